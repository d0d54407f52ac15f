/*
 * The text of the segment that is being built, with room for its references in front. A text stays
 * in memory where the budget has room, and else goes to a scratch file. Offsets count from the
 * start of the room.
 */
#ifndef GAMMAFS_PACK_TEXT_SEGMENT_TEXT_H
#define GAMMAFS_PACK_TEXT_SEGMENT_TEXT_H

#include "pack/common/packing.h"
#include "pack/text/mapping.h"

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

/* Each byte is written once. Several threads may write at once. */
bool segment_text_write(const struct segment_text *text, uint64_t offset, const uint8_t *bytes,
                        size_t length, gammafs_error *error);
/* Ends the text at `offset`. Reading, mapping and flipping come after this. */
bool segment_text_end(const struct segment_text *text, uint64_t offset, gammafs_error *error);
bool segment_text_read(const struct segment_text *text, uint64_t offset, size_t length,
                       uint8_t *bytes, gammafs_error *error);
bool segment_text_map(const struct segment_text *text, uint64_t offset, uint64_t length,
                      struct mapping *mapping, gammafs_error *error);
/* Replaces a range with its reverse complement. */
bool segment_text_flip(const struct segment_text *text, struct interval offsets,
                       gammafs_error *error);

#endif
