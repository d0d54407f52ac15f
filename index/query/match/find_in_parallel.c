/* Searches one large content on all threads, a round of parts at a time. */
#include "query/match/finder.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Evens out parts that take unequal time. */
    PARTS_PER_THREAD = 4,
    /* Parts grow to this, so that starting the threads for a round costs little. */
    MOST_WINDOWS_PER_PART = 16,
    /* A smaller content is done sooner than threads would start. */
    LEAST_WINDOWS = 64
};

struct part {
    struct match_list matches;
    bool whole; /* otherwise it is scanned again in its turn, with nothing held back */
};

struct round {
    struct finder *finder;
    struct part *parts;
    size_t count;
    uint64_t from;
    uint64_t step;
    uint64_t end; /* of the content */
};

bool finder_would_split(const struct finder *finder, const struct content *content)
{
    /* A part cannot know how many lines matched before it, or where a fixed match ended. */
    const struct plan *plan = finder->plan;
    return finder->job->threads > 1 && plan->max_lines == 0 && (plan->regex || !plan->disjoint) &&
           content->size / LEAST_WINDOWS >= finder->tuning->window_bytes;
}

static enum flow find_in_part(struct finder *finder, const struct round *round, uint64_t index,
                              gammafs_error *error)
{
    const uint64_t from = round->from + index * round->step;
    return find_in_range(finder, from, minimum(from + round->step, round->end), error);
}

static bool scan_part(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct round *round = context;
    struct part *part = &round->parts[index];
    struct finder *helper = round->finder->helpers[worker];
    part->matches.count = 0;
    helper->sink = match_list_add;
    helper->context = &part->matches;
    const bool opened = finder_open(helper, round->finder->content, NULL, error);
    helper->keys = round->finder->keys;
    helper->key_count = round->finder->key_count;
    part->whole = opened && find_in_part(helper, round, index, error) == FLOW_CONTINUE;
    /* The search may end before it gets to a line that is too costly. */
    if (error->status == GAMMAFS_ERROR_LIMIT)
        error_clear(error);
    return !failed(error);
}

/* Sets `*crowded` if a part had more matches than it could hold. */
static enum flow deliver_round(const struct round *round, bool *crowded, gammafs_error *error)
{
    struct finder *finder = round->finder;
    enum flow flow = FLOW_CONTINUE;
    for (size_t index = 0; flow == FLOW_CONTINUE && index < round->count; index++) {
        const struct part *part = &round->parts[index];
        *crowded |= !part->whole;
        if (!part->whole)
            flow = find_in_part(finder, round, index, error);
        for (size_t match = 0; flow == FLOW_CONTINUE && part->whole && match < part->matches.count;
             match++)
            flow = finder->sink(finder->context, &part->matches.matches[match], error);
    }
    return flow;
}

enum flow find_in_parallel(struct finder *finder, uint64_t end, gammafs_error *error)
{
    const size_t most = PARTS_PER_THREAD * (size_t)finder->job->threads;
    const uint64_t window =
        maximum(finder->tuning->window_bytes, finder->plan->terms[0].text.length);
    struct round round = {.finder = finder,
                          .parts = allocate_zeroed(most, sizeof *round.parts, error),
                          .step = window,
                          .end = end};
    if (round.parts == NULL)
        return FLOW_FAILED;
    for (size_t index = 0; index < most; index++)
        round.parts[index].matches.limit =
            finder->tuning->template_bytes / most / sizeof(struct match);
    enum flow flow = FLOW_CONTINUE;
    while (flow == FLOW_CONTINUE && round.from < end) {
        bool crowded = false;
        round.count = minimum(most, divide_up(end - round.from, round.step));
        flow = job_run(finder->job, round.count, scan_part, &round, error)
                   ? deliver_round(&round, &crowded, error)
                   : FLOW_FAILED;
        round.from += round.count * round.step;
        round.step = crowded ? window : minimum(2 * round.step, MOST_WINDOWS_PER_PART * window);
    }
    for (size_t index = 0; index < most; index++)
        free(round.parts[index].matches.matches);
    free(round.parts);
    return flow;
}
