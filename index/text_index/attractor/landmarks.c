/* Lists landmarks with their hashes, and finds an earlier occurrence of the window at each. */
#include "text_index/attractor/landmarks.h"

enum {
    /* The slot of a landmark is prefetched this many landmarks ahead. */
    PREFETCHED_SLOTS = 32
};

struct listing {
    const struct attractor_request *request;
    uint32_t threshold;
    const uint8_t *bytes; /* of the portion, with the window before it */
    uint64_t first;       /* the position of those bytes */
    uint64_t previous;    /* the last landmark so far */
    struct text_portion *portion;
};

static inline uint64_t window_hash(const struct listing *listing, uint64_t end)
{
    return mix_32_bytes(listing->bytes + (end - SHORT_WINDOW_BYTES - listing->first));
}

/* A window's last bytes decide whether it ends in a landmark. */
static void list_stretch(struct listing *shared, uint64_t start)
{
    /* A copy tells the compiler that writing a landmark changes none of these. */
    struct listing listing = *shared;
    struct text_portion *portion = listing.portion;
    const struct interval ends = stretch_window_ends(&listing.request->text, start);
    if (ends.start == ends.end)
        return;
    uint16_t offsets[LANDMARK_STRETCH_BYTES];
    const size_t count = listing.request->kernels->list_landmarks(
        listing.bytes + (ends.start - LANDMARK_CHOICE_BYTES - listing.first), ends.end - ends.start,
        listing.threshold, offsets);
    if (count > MOST_STRETCH_LANDMARKS)
        return;
    struct landmark *landmarks = portion->landmarks + portion->count;
    const uint64_t portion_start = portion->range.start;
    for (size_t index = 0; index < count; index++) {
        const uint64_t end = ends.start + offsets[index];
        const uint64_t hash = window_hash(&listing, end);
        uint64_t digest = hash;
        for (uint64_t rest = end - SHORT_WINDOW_BYTES; rest > listing.previous;
             rest -= SHORT_WINDOW_BYTES)
            digest += window_hash(&listing, rest);
        landmarks[index] = (struct landmark){.hash = hash,
                                             .end = (uint32_t)(end - portion_start),
                                             .digest = (uint32_t)(digest >> 32)};
        listing.previous = end;
    }
    portion->count += count;
    shared->previous = listing.previous;
}

void landmarks_list(const struct attractor_request *request, uint64_t spacing, uint8_t *room,
                    struct text_portion *portion)
{
    const struct interval range = portion->range;
    const uint64_t first = excess(range.start, SHORT_WINDOW_BYTES);
    struct listing listing = {.request = request,
                              .threshold = (uint32_t)(UINT32_MAX / spacing),
                              .bytes = text_fetch(&request->text, first, range.end - first, room),
                              .first = first,
                              .previous = first + SHORT_WINDOW_BYTES,
                              .portion = portion};
    portion->count = 0;
    size_t *stretch_end = portion->ends;
    for (uint64_t start = range.start; start < range.end; start += LANDMARK_STRETCH_BYTES) {
        list_stretch(&listing, start);
        *stretch_end++ = portion->count;
    }
}

uint64_t landmarks_look_up(struct landmark *landmarks, size_t count, uint64_t start,
                           struct window_table *table)
{
    uint64_t new_windows = 0;
    for (size_t index = 0; index < count; index++) {
        struct landmark *landmark = &landmarks[index];
        window_table_prefetch(table, landmarks[minimum(index + PREFETCHED_SLOTS, count - 1)].hash);
        landmark->earlier = window_table_enter(table, landmark->hash, start + landmark->end);
        new_windows += landmark->earlier == 0;
    }
    return new_windows;
}
