/*
 * Reads the container of an image: named sections, each a sequence of checksummed chunks. Sections
 * are stored in parts. A part is a segment of the text, or a layer of the other tables.
 */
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
    bool grows;           /* a column that each layer may continue */
    uint32_t segment;     /* that it belongs to, or MAX_SEGMENTS */
    uint64_t chunk_count; /* as stored: each layer has its own share of a chunk that several fill */
    uint64_t stored_bytes;
    struct column column; /* empty for SECTION_CHUNKS */
    uint32_t first_extent;
    uint32_t last_extent;
};

/* Reads a duplicate of `descriptor`. Messages call the image `name`. */
struct container *container_open(int descriptor, const char *name, gammafs_error *error);
/* Gives another reference. Each is released by container_close(). */
struct container *container_retain(struct container *container);
void container_close(struct container *container);
/* `observer` gets one notice when parity first mends a read. Call this before threads share it. */
void container_observe(struct container *container, gammafs_observer observer);

const char *container_name(const struct container *container);
uint32_t container_version(const struct container *container);
uint64_t container_image_bytes(const struct container *container);
/* The checksum of the header or the commit, which through the tables covers every live byte. */
uint64_t container_checksum(const struct container *container);
/* 0 before format 3. */
uint32_t container_parity_percent(const struct container *container);
/* What follows the chunks in an image with just the live parts: the parity and its checksums. */
uint64_t container_trailer_bytes(const struct container *container);
/* What a copy of the live parts would give back: replaced parts, and what each commit adds. */
uint64_t container_spare_bytes(const struct container *container);
/* Whether `path` is another file by now, or has a newer commit. */
bool container_is_outdated(const struct container *container, const char *path, bool *is_outdated,
                           gammafs_error *error);
/* Reads the file as it was opened, without checksums. A range that the file lacks is damage. */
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

uint32_t container_segment_count(const struct container *container);
struct section_group container_segment(struct container *container, uint32_t segment);
/* The stored bytes of its chunks. */
uint64_t container_segment_bytes(const struct container *container, uint32_t segment);

/* Formats 1 and 2 have one layer. */
uint32_t container_layer_count(const struct container *container);
/* What a layer takes in the file. In formats 1 and 2, that is all but the segments. */
uint64_t container_layer_bytes(const struct container *container, uint32_t layer);
/* The sections of one layer alone. A growing column is found with the suffix "", as in layer 0. */
struct section_group container_layer(struct container *container, uint32_t layer);
/* How many values of a column lie in the layers before `layer`. */
uint64_t container_values_before(const struct column *column, uint32_t layer);
/* How many layers the next writer should keep, so that they stay few and are seldom rewritten. */
uint32_t container_layers_to_keep(const struct container *container);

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

/* Where a stored chunk lies in the file, and its length. This reads at most a page of its table. */
bool container_locate_chunk(struct container *container, const struct section *section,
                            uint64_t index, uint64_t *offset, uint64_t *length,
                            gammafs_error *error);

/* Lends a decoder to the calling thread, until it gives it back. */
struct decoder *container_take_decoder(struct container *container, gammafs_error *error);
void container_give_decoder(struct container *container, struct decoder *decoder);
/* Reads and decodes one chunk of a column, unless that has happened. */
bool container_load_chunk(const struct column *column, uint64_t chunk, gammafs_error *error);

/* What a container has loaded at one moment. */
struct container_mark {
    uint64_t pool_bytes;
    int64_t read_ahead_room;
};

struct container_mark container_mark(const struct container *container);
/*
 * Forgets the chunks of numbers that were loaded since the mark, if they take more than
 * `most_bytes`, and tells whether it did. No other thread may use the container from the mark on.
 */
bool container_unload(struct container *container, struct container_mark mark, uint64_t most_bytes);

/* Loads whole columns, the smallest first, while they take no more than `most_bytes` together. */
bool container_preload(struct container *container, uint64_t most_bytes, const struct job *job,
                       gammafs_error *error);

struct container_damage {
    uint64_t lost_chunks; /* in formats 1 and 2, a wrong length of the file counts as one */
    uint64_t places;      /* of the file that are wrong, even if nothing is lost by them */
};

/* Checks every byte of the file, with a notice for each damage. False if it could not run. */
bool container_verify(struct container *container, const struct job *job,
                      struct container_damage *damage, gammafs_error *error);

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
