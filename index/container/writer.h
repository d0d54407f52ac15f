/* Writes the container of an image. Sections stand in the file in the order they are given. */
#ifndef GAMMAFS_CONTAINER_WRITER_H
#define GAMMAFS_CONTAINER_WRITER_H

#include "container/container.h"

struct writer;

/* Chunks wait in a scratch file in `directory`. Messages call the image `name`. */
struct writer *writer_new(const char *directory, const char *name, const struct job *job,
                          gammafs_error *error);
void writer_free(struct writer *writer);
/* Puts `suffix` after the names of the sections that follow. It starts empty, and is not copied. */
void writer_set_suffix(struct writer *writer, const char *suffix);
/* Adds a section of another image as it is stored, once the checksum of each chunk is right. */
bool writer_copy_section(struct writer *writer, struct container *container,
                         const struct section *section, gammafs_error *error);

/*
 * Each adds a column in chunks of 2^chunk_shift values. Larger chunks compress repeats that lie
 * further apart; smaller ones make a first read cheaper. Ascending, constant and repeating numbers
 * cost little without help from the caller.
 */
bool writer_numbers(struct writer *writer, const char *name, const uint64_t *values, uint64_t count,
                    uint32_t chunk_shift, gammafs_error *error);
bool writer_bytes(struct writer *writer, const char *name, const uint8_t *bytes, uint64_t count,
                  uint32_t chunk_shift, gammafs_error *error);

/* writer_bytes() in parts, for a column too large to hold. No other section may start meanwhile. */
bool writer_begin_bytes(struct writer *writer, const char *name, uint32_t chunk_shift,
                        gammafs_error *error);
bool writer_more_bytes(struct writer *writer, const uint8_t *bytes, uint64_t count,
                       gammafs_error *error);
bool writer_end_bytes(struct writer *writer, gammafs_error *error);

/* Starts a section of kind SECTION_CHUNKS, which takes every chunk until the next one starts. */
bool writer_begin_chunks(struct writer *writer, const char *name, gammafs_error *error);
bool writer_chunk(struct writer *writer, const uint8_t *bytes, size_t length, gammafs_error *error);

/* The stored size of all chunks so far. */
uint64_t writer_body_bytes(const struct writer *writer);

/* Writes the image from offset 0 of the empty file `descriptor`. It does not sync. */
bool writer_finish(struct writer *writer, int descriptor, uint64_t *image_bytes,
                   gammafs_error *error);

#endif
