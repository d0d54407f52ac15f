/*
 * Landmarks are positions that are sampled by the bytes before them, so that both occurrences of a
 * repeat have the same ones. They are listed a portion of the text at a time, on any thread.
 */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_LANDMARKS_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_LANDMARKS_H

#include "text_index/attractor/attractor.h"
#include "text_index/attractor/window_table.h"

enum {
    /* The short window, which ends at a landmark. */
    SHORT_WINDOW_BYTES = 32,
    LANDMARK_STRETCH_BYTES = 1 << 13,
    /* A stretch with more landmarks than this has a short period, and gets none. */
    MOST_STRETCH_LANDMARKS = LANDMARK_STRETCH_BYTES / 4,
    /* A portion is listed in about a third of a millisecond. */
    MOST_PORTION_STRETCHES = 64
};

struct landmark {
    uint64_t hash;    /* of its short window */
    uint64_t earlier; /* the end of an earlier window with that hash, or 0 */
    uint32_t end;     /* counts from the start of its portion */
    uint32_t digest;  /* of the bytes since the landmark before */
};

/* Some stretches in a row. */
struct text_portion {
    struct interval range;
    struct landmark *landmarks;          /* with room for the most that its stretches may have */
    size_t ends[MOST_PORTION_STRETCHES]; /* where each stretch's landmarks end in `landmarks` */
    size_t count;
};

/* The ends of the short windows in the stretch at `start`. */
static inline struct interval stretch_window_ends(const struct text *text, uint64_t start)
{
    const uint64_t first = maximum(start + 1, SHORT_WINDOW_BYTES);
    return (struct interval){
        first, maximum(first, minimum(text->length, start + LANDMARK_STRETCH_BYTES) + 1)};
}

/*
 * Lists the landmarks of the portion's range, `spacing` bytes apart on average. `room` holds the
 * range and a short window.
 */
void landmarks_list(const struct attractor_request *request, uint64_t spacing, uint8_t *room,
                    struct text_portion *portion);
/* Enters the short windows in `table`, and sets `earlier`. Gives the number of those that are new.
 */
uint64_t landmarks_look_up(struct landmark *landmarks, size_t count, uint64_t start,
                           struct window_table *table);

#endif
