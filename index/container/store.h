/* Reads the container of an image: named sections, each a sequence of checksummed chunks. */
#ifndef GAMMAFS_CONTAINER_STORE_H
#define GAMMAFS_CONTAINER_STORE_H

#include "container/column.h"
#include "container/format.h"
#include "support/job.h"
#include "support/memory.h"

struct decoder;
struct store;

struct section {
    char name[SECTION_NAME_BYTES];
    enum section_kind kind;
    uint64_t first_chunk;
    uint64_t chunk_count;
    uint64_t stored_bytes;
    struct column column; /* empty for SECTION_CHUNKS */
};

/* Reads a duplicate of `descriptor`. Messages call the image `name`. */
struct store *store_open(int descriptor, const char *name, gammafs_error *error);
void store_close(struct store *store);

const char *store_name(const struct store *store);
uint64_t store_image_bytes(const struct store *store);
uint32_t store_section_count(const struct store *store);
const struct section *store_section_at(const struct store *store, uint32_t index);
/* NULL, with the image reported as damaged, when it lacks such a section. */
const struct section *store_section(const struct store *store, const char *name,
                                    enum section_kind kind, gammafs_error *error);
/* Fill `column` with a handle that is valid while the store is open. Neither reads the file. */
bool store_numbers(const struct store *store, const char *name, struct column *column,
                   gammafs_error *error);
bool store_bytes(const struct store *store, const char *name, struct column *column,
                 gammafs_error *error);

/* Replaces the content of `chunk` with the stored bytes of a chunk, once its checksum is right. */
bool store_read_chunk(struct store *store, const struct section *section, uint64_t index,
                      struct buffer *chunk, gammafs_error *error);

/* Lends a decoder to the calling thread, until it gives it back. */
struct decoder *store_take_decoder(struct store *store, gammafs_error *error);
void store_give_decoder(struct store *store, struct decoder *decoder);
/* Reads and decodes one chunk of a column, unless that has happened. */
bool store_load_chunk(const struct column *column, uint64_t chunk, gammafs_error *error);

/*
 * Checks the file's length and every chunk, with a notice for each damaged part, and counts those
 * in `*damaged`. False only when the check itself could not run.
 */
bool store_verify(struct store *store, const struct job *job, uint64_t *damaged,
                  gammafs_error *error);

/* Sets GAMMAFS_ERROR_DAMAGED with "IMAGE: damaged image: WHAT", and is false. */
#define fail_damaged(error, store, what) \
    fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: %s", store_name(store), what)

#endif
