/*
 * The text that is being indexed. It lies in memory, in one mapped file, or in pieces of several
 * files. Pieces let a large text stay where its files were spooled, and let the versions of a file
 * share their bytes. The functions here read all three kinds.
 */
#ifndef GAMMAFS_TEXT_INDEX_TEXT_TEXT_H
#define GAMMAFS_TEXT_INDEX_TEXT_TEXT_H

#include "text_index/text/lookup.h"
#include "text_index/text/mapping.h"

/* A piece reaches up to the start of the next. */
struct text_piece {
    uint64_t start;
    uint64_t place; /* in the mapping */
};

struct text_pieces {
    struct text_piece *items; /* none is empty, and the last only marks the end */
    size_t count;
    size_t capacity;
    struct start_directory directory;
};

struct text {
    const uint8_t *bytes; /* NULL if the text is in pieces */
    uint64_t length;
    struct mapping *mapping;          /* NULL if the text is in memory */
    const struct text_pieces *pieces; /* or NULL */
    uint64_t offset; /* of the text's first byte among the pieces, or else in the mapped file */
};

/* The text from `start` on. */
static inline struct text text_suffix(struct text text, uint64_t start)
{
    text.bytes = text.bytes == NULL ? NULL : text.bytes + start;
    text.length -= start;
    text.offset += start;
    return text;
}

/*
 * Loops that jump about in the text call this at each jump, with a number that varies. One jump can
 * map megabytes, which is too fast for another thread to watch.
 */
static inline void text_relieve(const struct text *text, uint64_t jumps)
{
    if (jumps % 16 == 0 && text->mapping != NULL && text->mapping->guarded)
        mapping_relieve(text->mapping);
}

/* Where a byte lies. The bytes after it are the text's up to the end of its piece. */
const uint8_t *text_in_place(const struct text *text, uint64_t position);

/* text_fetch() for a text that is not in memory. */
const uint8_t *text_fetch_mapped(const struct text *text, uint64_t position, size_t length,
                                 uint8_t *room);

/*
 * Gives a range of the text where it lies. If it lies in several pieces, or a copy spares a page
 * fault, this gives a copy in `room` instead, which holds `length` bytes.
 */
static inline const uint8_t *text_fetch(const struct text *text, uint64_t position, size_t length,
                                        uint8_t *room)
{
    return text->mapping == NULL ? text->bytes + position
                                 : text_fetch_mapped(text, position, length, room);
}

static inline void text_copy_range(const struct text *text, uint64_t position, size_t length,
                                   uint8_t *copy)
{
    const uint8_t *bytes = text_fetch(text, position, length, copy);
    if (bytes != copy)
        memcpy(copy, bytes, length);
}

/* Compares the bytes at a `far` position with those that a loop meets in order. */
bool text_ranges_are_equal(const struct text *text, uint64_t far, uint64_t near, uint64_t length);
/* How many bytes agree from two positions on, up to `limit`. */
uint64_t text_common_prefix(const struct text *text, uint64_t far, uint64_t near, uint64_t limit);
/* How many bytes agree before two positions, up to `limit`. */
uint64_t text_common_suffix(const struct text *text, uint64_t far, uint64_t near, uint64_t limit);

#endif
