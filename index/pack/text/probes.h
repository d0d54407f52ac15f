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
    /* A probe takes about as long as packing this much. */
    BYTES_PER_PROBE = 16 << 10,
    /* What the smallest `add` may spend, a second at most on a large image. */
    FREE_PROBES = 256,
    /* A file gets these probes, but no more than one for so many bytes. */
    LEAST_PROBES_OF_FILE = 3,
    LEAST_BYTES_PER_PROBE = 4 * PROBE_BYTES,
    /* The map rules out few frames of what does not compress, so probes share a budget of scans. */
    FRAMES_PER_PROBE = 16,
    /* Of a much larger file, a reference takes the new one's length and this on either side. */
    MARGIN_BYTES = 256 << 10
};

struct prober {
    const struct packing *packing;
    const struct text_layout *layout;
    int descriptor; /* of the scratch file that has the new text */
    uint64_t probes_left;
    uint64_t frames_left;
};

/* Where a content lies in the whole text, with its separator. */
static inline struct interval prober_content(const struct prober *prober, uint64_t number)
{
    const uint64_t *bounds = prober->layout->starts.values + number;
    return (struct interval){bounds[0], bounds[1]};
}

/* Copies bytes of the whole text, which are all kept or all new. */
bool prober_read(const struct prober *prober, uint64_t position, size_t length, uint8_t *bytes,
                 gammafs_error *error);
/*
 * Charges a probe to the budget, and starts `frames` as those that it must scan. False if the
 * budget lacks that many, or on failure. The caller frees `frames` in any case.
 */
bool prober_afford(struct prober *prober, gammafs_bytes pattern, struct frame_set *frames,
                   gammafs_error *error);
/* Where the kept content that holds a position lies. */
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
