/*
 * Writes the container of an image: one new layer, and new segments, after the parts that it keeps
 * of other images. The sections of a part stand in the file in the order in which they are given.
 */
#ifndef GAMMAFS_CONTAINER_WRITER_H
#define GAMMAFS_CONTAINER_WRITER_H

#include "container/container.h"

struct writer;

/*
 * Large parts wait in scratch files in `directory`. Messages call the image `name`. The image has
 * no parity unless it keeps layers that have, or writer_set_parity() asks for it.
 */
struct writer *writer_new(const char *directory, const char *name, const struct job *job,
                          gammafs_error *error);
void writer_free(struct writer *writer);
void writer_set_parity(struct writer *writer, uint32_t percent);

/*
 * Starts from the layers of `base`. Only columns given later continue its own. The first `count`
 * stay, and the others merge into the new layer: the writer carries their growing columns over, and
 * their other sections are dropped. Of an earlier format `count` is 0, and the columns that are
 * extended are carried over. The writer takes its own reference to each container that it is given.
 */
void writer_keep_layers(struct writer *writer, struct container *base, uint32_t count);
/* Keeps the first `count` segments of an image of format 2 or later, before any new segment. */
bool writer_keep_segments(struct writer *writer, struct container *container, uint32_t count,
                          gammafs_error *error);

/* The sections between these two make the next segment. All others go to the new layer. */
bool writer_begin_segment(struct writer *writer, gammafs_error *error);
void writer_end_segment(struct writer *writer);

/*
 * zstd takes microseconds to decode even a small chunk. In the columns that follow, it is used only
 * where it saves a chunk this many bytes more than it usually must. The price starts at 0.
 */
void writer_set_zstd_price(struct writer *writer, size_t bytes);

/*
 * A fork is a writer that another thread may give sections meanwhile. Joining moves those to the
 * end of the part that `writer` is writing. The fork is then only to be freed.
 */
struct writer *writer_fork(const struct writer *writer, gammafs_error *error);
bool writer_join(struct writer *writer, struct writer *fork, gammafs_error *error);

/*
 * Each adds a column in chunks of 2^chunk_shift values. Larger chunks compress repeats that lie
 * further apart; smaller ones make a first read cheaper. Ascending, constant and repeating numbers
 * cost little without help from the caller.
 */
bool writer_numbers(struct writer *writer, const char *name, const uint64_t *values, uint64_t count,
                    uint32_t chunk_shift, gammafs_error *error);
bool writer_bytes(struct writer *writer, const char *name, const uint8_t *bytes, uint64_t count,
                  uint32_t chunk_shift, gammafs_error *error);
/*
 * Each adds values to a growing column, after all that the base has of it, or starts that column.
 * A column that the base has keeps its chunk shift. A writer extends each column at most once.
 */
bool writer_extend_numbers(struct writer *writer, const char *name, const uint64_t *values,
                           uint64_t count, uint32_t chunk_shift, gammafs_error *error);
bool writer_extend_bytes(struct writer *writer, const char *name, const uint8_t *bytes,
                         uint64_t count, uint32_t chunk_shift, gammafs_error *error);

#define COLUMN_END UINT64_MAX

/*
 * As writer_extend_numbers(), but the values take the place of the base's from `first` on, which no
 * kept layer may have. COLUMN_END replaces nothing.
 */
bool writer_replace_numbers(struct writer *writer, const char *name, uint64_t first,
                            const uint64_t *values, uint64_t count, uint32_t chunk_shift,
                            gammafs_error *error);

/* writer_bytes() in parts, for a column too large to hold. No other section may start meanwhile. */
bool writer_begin_bytes(struct writer *writer, const char *name, uint32_t chunk_shift,
                        gammafs_error *error);
bool writer_more_bytes(struct writer *writer, const uint8_t *bytes, uint64_t count,
                       gammafs_error *error);
bool writer_end_bytes(struct writer *writer, gammafs_error *error);

/* Starts a section of kind SECTION_CHUNKS, which takes every chunk until the next one starts. */
bool writer_begin_chunks(struct writer *writer, const char *name, gammafs_error *error);
bool writer_chunk(struct writer *writer, const uint8_t *bytes, size_t length, gammafs_error *error);

/* The stored size of the chunks so far of the part that is being written. */
uint64_t writer_body_bytes(const struct writer *writer);
/* By how much an append of the new parts so far would make a file grow, with their parity. */
uint64_t writer_growth(struct writer *writer);

/* Writes a whole image to the empty file `descriptor`, with a copy of each kept part. No sync. */
bool writer_finish(struct writer *writer, int descriptor, uint64_t *image_bytes,
                   gammafs_error *error);
/*
 * Appends to the image `descriptor`, and syncs. The caller holds the writers' lock. After FLOW_STOP
 * the image is unchanged, and writer_finish() may follow: the writer keeps no part of that image,
 * or has another parity, or the file system cannot write in place.
 */
enum flow writer_append(struct writer *writer, int descriptor, uint64_t *image_bytes,
                        gammafs_error *error);

#endif
