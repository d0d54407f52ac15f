#include "search/exact_matcher.h"

enum {
    PAIR_BASES = 8,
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

static bool match_range(const struct exact_matcher *matcher, const uint8_t *bytes, size_t offset,
                        size_t end, struct numbers *offsets, gammafs_error *error)
{
    for (;; offset++) {
        offset += matcher->kernels->find(&matcher->needle, bytes + offset, end - offset);
        if (offset == end)
            return true;
        if (!numbers_push(offsets, offset, error))
            return false;
    }
}

bool exact_matcher_run(const struct exact_matcher *matcher, struct frame_view view, size_t length,
                       struct numbers *offsets, gammafs_error *error)
{
    if (view.packed == NULL || matcher->needle.length < LEAST_PACKED_LENGTH)
        return match_range(matcher, view.bytes, 0, length, offsets, error);
    const size_t packed = length / 4;
    for (size_t offset = 0;; offset++) {
        offset +=
            matcher->kernels->find_pair(matcher->pairs, view.packed + offset, packed - offset);
        if (offset == packed)
            return true;
        if (!match_range(matcher, view.bytes, excess(4 * offset, PAIR_CHOICES - 1),
                         minimum(length, 4 * offset + matcher->needle.length), offsets, error))
            return false;
    }
}
