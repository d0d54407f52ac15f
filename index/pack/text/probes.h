/*
 * A probe looks a few bytes of the new text up in the index of the kept text. All probes of a
 * segment share a budget that grows with the new text, so their time follows the change.
 */
#ifndef GAMMAFS_PACK_TEXT_PROBES_H
#define GAMMAFS_PACK_TEXT_PROBES_H

#include "pack/text/layout.h"
#include "text_index/tree/origins.h"

enum {
    /* Long enough to be no stock phrase, and short enough to fall between two edits. */
    PROBE_BYTES = 48,
    /* A probe takes about as long as packing this many bytes, so each such amount earns one. */
    BYTES_PER_PROBE = 16 << 10,
    /* The probes that an `add` starts with: a second at most on a large image. */
    FREE_PROBES = 256,
    /* A file gets this many probes, but at most one for each LEAST_BYTES_PER_PROBE bytes. */
    LEAST_PROBES_OF_FILE = 3,
    LEAST_BYTES_PER_PROBE = 4 * PROBE_BYTES,
    /*
     * The frames that a probe may scan, on average. The frame map rules out few frames of
     * incompressible text.
     */
    FRAMES_PER_PROBE = 16,
    /* A reference into a much larger file has the new file's length, and this on either side. */
    MARGIN_BYTES = 256 << 10
};

struct prober {
    const struct packing *packing;
    const struct text_layout *layout;
    const struct segment_text *text;
    struct text new_text; /* what follows the kept text */
    uint64_t probes_left;
    uint64_t frames_left;
};

/* Copies a range of the whole text. The range must be all kept or all new. */
bool prober_read(const struct prober *prober, uint64_t position, size_t length, uint8_t *bytes,
                 gammafs_error *error);
/*
 * Reads the bytes of a probe at `position`, charges it to the budget, and sets `frames` to the
 * frames that it must scan. False if the budget lacks that many frames, or on failure. The caller
 * frees `frames` in any case.
 */
bool prober_prepare(struct prober *prober, uint64_t position, uint8_t bytes[PROBE_BYTES],
                    struct frame_set *frames, gammafs_error *error);
/* Gives the range of the kept content that holds a position. */
bool prober_find_content(const struct prober *prober, uint64_t position, struct interval *content,
                         gammafs_error *error);

/*
 * The part of a kept content that a new text of `length` bytes would cover, with the margins, if
 * its byte at `offset` lay at `position`.
 */
static inline struct interval range_around(struct interval content, uint64_t position,
                                           uint64_t offset, uint64_t length)
{
    return (struct interval){maximum(content.start, excess(position, offset + MARGIN_BYTES)),
                             minimum(content.end, position + (length - offset) + MARGIN_BYTES)};
}

#endif
