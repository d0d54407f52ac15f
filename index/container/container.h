/* Reads the container of an image: named sections, each a sequence of checksummed chunks. */
#ifndef GAMMAFS_CONTAINER_CONTAINER_H
#define GAMMAFS_CONTAINER_CONTAINER_H

#include "container/column.h"
#include "format/container.h"
#include "support/job.h"
#include "support/memory.h"

struct decoder;
struct container;

struct section {
    char name[SECTION_NAME_BYTES];
    enum section_kind kind;
    uint64_t first_chunk;
    uint64_t chunk_count;
    uint64_t stored_bytes;
    struct column column; /* empty for SECTION_CHUNKS */
};

/* Reads a duplicate of `descriptor`. Messages call the image `name`. */
struct container *container_open(int descriptor, const char *name, gammafs_error *error);
void container_close(struct container *container);

const char *container_name(const struct container *container);
uint32_t container_version(const struct container *container);
uint64_t container_image_bytes(const struct container *container);
/* The header's checksum, which through the tables covers every byte of the image. */
uint64_t container_checksum(const struct container *container);
/* Reads the file as it is. A range that the file lacks is damage. */
bool container_read_raw(const struct container *container, uint64_t offset, void *bytes,
                        size_t length, gammafs_error *error);
uint32_t container_section_count(const struct container *container);
const struct section *container_section_at(const struct container *container, uint32_t index);

/*
 * The sections whose names end in one suffix. Each part of an image opens from a group, so a
 * container can hold several parts of one kind. The suffix outlives whatever opens from it.
 */
struct section_group {
    struct container *container;
    const char *suffix;
};

bool group_has_section(struct section_group group, const char *name);
/* NULL, with the image reported as damaged, when it lacks such a section. */
const struct section *group_section(struct section_group group, const char *name,
                                    enum section_kind kind, gammafs_error *error);
/* These fill `column` with a handle that is valid while the container is open, and read nothing. */
bool group_numbers(struct section_group group, const char *name, struct column *column,
                   gammafs_error *error);
bool group_bytes(struct section_group group, const char *name, struct column *column,
                 gammafs_error *error);

/* Replaces the content of `chunk` with the stored bytes of a chunk, once its checksum is right. */
bool container_read_chunk(struct container *container, const struct section *section,
                          uint64_t index, struct buffer *chunk, gammafs_error *error);

/* Lends a decoder to the calling thread, until it gives it back. */
struct decoder *container_take_decoder(struct container *container, gammafs_error *error);
void container_give_decoder(struct container *container, struct decoder *decoder);
/* Reads and decodes one chunk of a column, unless that has happened. */
bool container_load_chunk(const struct column *column, uint64_t chunk, gammafs_error *error);

/* Loads whole columns, the smallest first, while they take no more than `most_bytes` together. */
bool container_preload(struct container *container, uint64_t most_bytes, const struct job *job,
                       gammafs_error *error);

/*
 * Checks the file's length and every chunk, with a notice for each damaged part, and counts those
 * in `*damaged`. False only when the check itself could not run.
 */
bool container_verify(struct container *container, const struct job *job, uint64_t *damaged,
                      gammafs_error *error);

/* Whether a failure is the fault of the image, or of the disk that holds it. */
bool error_is_damage(const gammafs_error *error);
/*
 * For a part that failed to open with `cause`. If that is damage, it is remembered and opening may
 * go on without the part. Any other cause becomes the `error`. Only the thread that opens the image
 * may call this.
 */
bool container_tolerate(struct container *container, const gammafs_error *cause,
                        gammafs_error *error);
/* Fails with the first damage that was tolerated. */
bool container_opened_whole(const struct container *container, gammafs_error *error);

/* Sets GAMMAFS_ERROR_DAMAGED with "IMAGE: damaged image: WHAT", and is false. */
#define fail_damaged(error, container, what) \
    fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: %s", container_name(container), what)

#endif
