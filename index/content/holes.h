/*
 * A hole is a long run of zeros in a file. The text holds only a stub for it, of HOLE_STUB_BYTES
 * zeros. The map of a file's holes converts between offsets in the file and in its text, both for a
 * file in an image and for one that is being packed.
 */
#ifndef GAMMAFS_CONTENT_HOLES_H
#define GAMMAFS_CONTENT_HOLES_H

#include "container/container.h"
#include "format/contents.h"

struct hole_columns {
    struct column stubs;
    struct column ends;
};

/* One file's holes; zeroed if it has none. After a function that gives a number, check `error`. */
struct hole_map {
    const struct hole_columns *columns; /* of an image, from row `first` on; or NULL */
    const uint64_t *rows; /* without `columns`: each hole's stub offset and file end */
    uint64_t first;
    uint64_t count;
    uint64_t text_start;
    uint64_t text_length;
    uint64_t size;
};

/* A range of the file. */
struct hole {
    uint64_t start;
    uint64_t end;
    uint64_t shift; /* how many bytes of the file before it are not in the text */
};

/* For `number` equal to map->count, and on failure, gives an empty hole at the end of the file. */
struct hole hole_get(const struct hole_map *map, uint64_t number, gammafs_error *error);
/* The first hole that ends after `offset`. The map must have holes. */
struct hole hole_after(const struct hole_map *map, uint64_t offset, gammafs_error *error);

/* The first offset from `offset` on that lies in no hole. */
uint64_t holes_skip(const struct hole_map *map, uint64_t offset, gammafs_error *error);
/* Gives the start of the hole that holds the byte before `offset`, or `offset` if none does. */
uint64_t holes_skip_back(const struct hole_map *map, uint64_t offset, gammafs_error *error);
/* Converts a file offset to a text offset. Every offset in a hole gives the start of its stub. */
uint64_t holes_text_offset(const struct hole_map *map, uint64_t offset, gammafs_error *error);
/*
 * Converts a text offset to a file offset. The first half of a stub stands for the start of its
 * hole, and the second half for the end. An offset more than `margin` from both ends of its stub
 * gives UINT64_MAX.
 */
uint64_t holes_file_offset(const struct hole_map *map, uint64_t text_offset, uint64_t margin,
                           gammafs_error *error);

static inline uint64_t holes_bytes(const struct hole_map *map)
{
    return map->size - map->text_length + map->count * HOLE_STUB_BYTES;
}

/* The hash of a content: `text_hash`, with the place of each hole mixed in. */
uint64_t holes_hash(const struct hole_map *map, uint64_t text_hash, gammafs_error *error);

/* Copies a range of the content's own text. */
typedef bool (*text_reader)(const void *context, uint64_t text_offset, size_t length,
                            uint8_t *bytes, gammafs_error *error);

/* Reads a range that lies inside the file. */
bool holes_read(const struct hole_map *map, text_reader read, const void *context, uint64_t offset,
                size_t length, uint8_t *bytes, gammafs_error *error);

#endif
