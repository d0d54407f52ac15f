/*
 * The attractor of the run-length Burrows–Wheeler transform: the text position of the first byte of
 * each run. Of the occurrences of a substring, take the one whose suffix sorts first. If none of
 * its bytes began a run, the row above would spell the substring too.
 */
#include "text_index/attractor/producers.h"
#include "text_index/attractor/suffix_array.h"

#include <stdlib.h>

enum {
    /* The sentinel ends the text and sorts below every byte. It has no position. */
    SENTINEL = -1
};

static bool mark_runs(const struct attractor_request *request, struct position_array suffixes,
                      struct position_set *set, gammafs_error *error)
{
    const struct text text = request->text;
    int previous = SENTINEL;
    for (uint64_t row = 0; row <= text.length; row++) {
        if (!step_continues(request->job, "finding runs", row, text.length, error))
            return false;
        const uint64_t suffix = row == 0 ? text.length : position_get(suffixes, row - 1);
        const int symbol = suffix == 0 ? SENTINEL : text.bytes[suffix - 1];
        if (symbol != previous && symbol != SENTINEL)
            position_set_add(set, suffix - 1);
        previous = symbol;
    }
    return true;
}

static bool find_run_heads(const struct attractor_request *request, struct position_set *set,
                           gammafs_error *error)
{
    struct position_array suffixes = {.width = position_width(request->text.length)};
    const bool done =
        suffix_array_build(request, &suffixes, error) && mark_runs(request, suffixes, set, error);
    free(suffixes.values);
    return done;
}

static uint64_t memory_needed(uint64_t text_length)
{
    return text_length * position_width(text_length) + position_set_bytes(text_length) +
           SUFFIX_SORT_BUCKET_BYTES;
}

const struct attractor_producer bwt_producer = {
    .name = "bwt", .memory_needed = memory_needed, .find_positions = find_run_heads};
