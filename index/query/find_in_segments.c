/* Scans one large content on all threads, a round of segments at a time. */
#include "query/finder.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    SEGMENTS_PER_THREAD = 4,
    MOST_WINDOWS_PER_SEGMENT = 16,
    LEAST_WINDOWS = 64
};

struct segment {
    struct match_list matches;
    bool whole; /* otherwise it is scanned again in its turn, with nothing held back */
};

struct round {
    struct finder *finder;
    struct segment *segments;
    size_t count;
    uint64_t from;
    uint64_t step;
    uint64_t end; /* of the content */
};

bool finder_would_split(const struct finder *finder, const struct content *content)
{
    return finder->job->threads > 1 && finder->plan->max_lines == 0 &&
           content->size / LEAST_WINDOWS >= finder->tuning->window_bytes;
}

static bool find_in_segment(struct finder *finder, const struct round *round, uint64_t index,
                            gammafs_error *error)
{
    const uint64_t from = round->from + index * round->step;
    return find_in_range(finder, from, minimum(from + round->step, round->end), error);
}

static bool scan_segment(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct round *round = context;
    struct segment *segment = &round->segments[index];
    struct finder *helper = round->finder->helpers[worker];
    segment->matches.count = 0;
    helper->sink = match_list_add;
    helper->context = &segment->matches;
    segment->whole = finder_open(helper, round->finder->content, NULL, error) &&
                     find_in_segment(helper, round, index, error);
    /* The search may end before it gets to a line that is too costly. */
    if (error->status == GAMMAFS_ERROR_LIMIT)
        error_clear(error);
    return !failed(error);
}

/* Sets `*crowded` if a segment had more matches than it could hold. */
static bool deliver_round(const struct round *round, bool *crowded, gammafs_error *error)
{
    struct finder *finder = round->finder;
    for (size_t index = 0; index < round->count; index++) {
        const struct segment *segment = &round->segments[index];
        *crowded |= !segment->whole;
        if (!segment->whole && !find_in_segment(finder, round, index, error))
            return false;
        for (size_t match = 0; segment->whole && match < segment->matches.count; match++) {
            if (!finder->sink(finder->context, &segment->matches.matches[match], error))
                return false;
        }
    }
    return true;
}

bool find_in_segments(struct finder *finder, uint64_t end, gammafs_error *error)
{
    const size_t most = SEGMENTS_PER_THREAD * (size_t)finder->job->threads;
    const uint64_t window =
        maximum(finder->tuning->window_bytes, finder->plan->terms[0].text.length);
    struct round round = {.finder = finder,
                          .segments = allocate_zeroed(most, sizeof *round.segments, error),
                          .step = window,
                          .end = end};
    if (round.segments == NULL)
        return false;
    for (size_t index = 0; index < most; index++)
        round.segments[index].matches.limit =
            finder->tuning->draft_bytes / most / sizeof(struct match);
    bool goes_on = true;
    while (goes_on && round.from < end) {
        bool crowded = false;
        round.count = minimum(most, divide_up(end - round.from, round.step));
        goes_on = job_run(finder->job, round.count, scan_segment, &round, error) &&
                  deliver_round(&round, &crowded, error);
        round.from += round.count * round.step;
        round.step = crowded ? window : minimum(2 * round.step, MOST_WINDOWS_PER_SEGMENT * window);
    }
    for (size_t index = 0; index < most; index++)
        free(round.segments[index].matches.matches);
    free(round.segments);
    return goes_on;
}
