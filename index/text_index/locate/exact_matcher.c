/* Scans a frame for a string, in its bytes or in its packed bases. */
#include "text_index/locate/exact_matcher.h"

enum {
    /* Two packed bytes. */
    PAIR_BASES = 8,
    /* The shortest string that covers two whole packed bytes wherever it starts. */
    LEAST_PACKED_LENGTH = PAIR_BASES + PAIR_CHOICES - 1
};

void exact_matcher_start(struct exact_matcher *matcher, const struct kernels *kernels,
                         const uint8_t *bytes, size_t length, bool fold)
{
    *matcher = (struct exact_matcher){.kernels = kernels};
    needle_prepare(&matcher->needle, bytes, length, fold);
    for (size_t skipped = 0; length >= LEAST_PACKED_LENGTH && skipped < PAIR_CHOICES; skipped++)
        for (size_t base = 0; base < PAIR_BASES; base++)
            matcher->pairs[skipped] |= (uint16_t)(base_code(bytes[skipped + base]) << 2 * base);
}

bool exact_matcher_reads_packed(const struct exact_matcher *matcher)
{
    return matcher->needle.length >= LEAST_PACKED_LENGTH;
}

/* `bytes` starts at offset `start` of its frame. */
static bool match_bytes(const struct exact_matcher *matcher, const uint8_t *bytes, size_t length,
                        size_t start, struct numbers *offsets, gammafs_error *error)
{
    for (size_t offset = 0;; offset++) {
        offset += matcher->kernels->find(&matcher->needle, bytes + offset, length - offset);
        if (offset == length)
            return true;
        if (!numbers_push(offsets, start + offset, error))
            return false;
    }
}

bool exact_matcher_run(const struct exact_matcher *matcher, struct frame_view view, size_t length,
                       struct numbers *offsets, gammafs_error *error)
{
    if (view.packed == NULL || !exact_matcher_reads_packed(matcher))
        return match_bytes(matcher, view.bytes, length, 0, offsets, error);
    const size_t packed = length / 4;
    for (size_t offset = 0;; offset++) {
        offset +=
            matcher->kernels->find_pair(matcher->pairs, view.packed + offset, packed - offset);
        if (offset == packed)
            return true;
        const size_t start = excess(4 * offset, PAIR_CHOICES - 1);
        const size_t size = minimum(length, 4 * offset + matcher->needle.length) - start;
        uint8_t window[FRAME_OVERLAP + PAIR_CHOICES];
        frame_view_copy(view, matcher->kernels, start, size, window);
        if (!match_bytes(matcher, window, size, start, offsets, error))
            return false;
    }
}
