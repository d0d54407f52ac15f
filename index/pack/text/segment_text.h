/*
 * The text of the segment that is being built, with room for its references in front. A small text
 * stays in memory. A larger one borrows the contents whose text stands in the spool, and only the
 * rest is written, to a scratch file. Offsets count from the start of the room. An offset among the
 * written bytes is less by the bytes that are borrowed before it.
 */
#ifndef GAMMAFS_PACK_TEXT_SEGMENT_TEXT_H
#define GAMMAFS_PACK_TEXT_SEGMENT_TEXT_H

#include "pack/common/packing.h"
#include "text_index/text/text.h"

enum {
    /* A segment's references may have this many times its own bytes, and some MiB more. */
    ROOM_FACTOR = 2
};

struct segment_text {
    const struct packing *packing;
    uint64_t start; /* of the segment in the whole text */
    uint64_t room;  /* 0 for a first segment */
    int descriptor; /* -1 if the text is in memory */
    size_t write_bytes;
    uint8_t *memory;
    uint64_t memory_bytes;
    uint64_t written_end;
    size_t most_pieces;        /* 0 if the text must be in one piece */
    struct text_pieces pieces; /* none until a content is borrowed */
    uint64_t borrowed_bytes;
    /* The spool's files that hold pieces. Duplicates of their descriptors outlast the spool. */
    struct lent_file {
        int original;
        struct file_range range;
    } lent_files[SPOOL_FILES];
    size_t lent_count;
};

#define SEGMENT_TEXT_CLOSED ((struct segment_text){.descriptor = -1})

/* Makes room for the segments that the packing merges, and for `count` contents of the spool. */
bool segment_text_open(struct segment_text *text, const struct packing *packing,
                       const struct numbers *contents, size_t first, size_t count,
                       gammafs_error *error);
/* For --write-text: the whole text goes to a duplicate of `descriptor`. */
bool segment_text_open_file(struct segment_text *text, const struct packing *packing,
                            int descriptor, gammafs_error *error);
void segment_text_close(struct segment_text *text);

/* The offset of a position of the whole text that lies in the segment. */
static inline uint64_t segment_text_offset(const struct segment_text *text, uint64_t position)
{
    return text->room + (position - text->start);
}

/*
 * Makes `ranges` of the spool the text at `offset`, which is its end so far, and written bytes must
 * follow them. False, without an error, if they are to be written instead.
 */
bool segment_text_borrow(struct segment_text *text, uint64_t offset,
                         const struct file_ranges *ranges, gammafs_error *error);
/* `offset` is among the written bytes. Each is written once. Several threads may write at once. */
bool segment_text_write(const struct segment_text *text, uint64_t offset, const uint8_t *bytes,
                        size_t length, gammafs_error *error);
/* Ends the written bytes at `offset`. Mapping and flipping come after this. */
bool segment_text_end(struct segment_text *text, uint64_t offset, gammafs_error *error);
/*
 * Gives the text from `offset` on, before which nothing is borrowed, for as long as `mapping` is
 * open.
 */
bool segment_text_map(const struct segment_text *text, uint64_t offset, struct mapping *mapping,
                      struct text *mapped, gammafs_error *error);
/* Replaces a range of the text, which lies in one piece, with its reverse complement. */
bool segment_text_flip(const struct segment_text *text, struct interval offsets,
                       gammafs_error *error);

#endif
