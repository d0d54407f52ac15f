/* Takes batches of occurrences until one has a place that will do. */
#include "text_index/locate/latest.h"

#include "text_index/locate/locate.h"

enum {
    /* A piece of a run may have billions of occurrences, and all of them past the end. */
    MOST_BATCHES = 64
};

struct probe {
    uint64_t end;
    uint64_t latest;
    uint32_t batches;
};

static enum flow take_latest(void *context, const uint64_t *positions, size_t count,
                             gammafs_error *error)
{
    (void)error;
    struct probe *probe = context;
    for (size_t index = 0; index < count; index++)
        if (positions[index] < probe->end)
            probe->latest = maximum(probe->latest, positions[index] + 1);
    return probe->latest != 0 || ++probe->batches == MOST_BATCHES ? FLOW_STOP : FLOW_CONTINUE;
}

uint64_t locate_latest(struct text_index *index, gammafs_bytes pattern, uint64_t end,
                       const struct frame_set *frames, const struct job *job, gammafs_error *error)
{
    /* On one thread, the batches are always the same. */
    const struct job alone = {.threads = 1, .observer = job->observer};
    struct probe probe = {.end = end};
    const struct locate_request request = {.pattern = pattern.bytes,
                                           .length = pattern.length,
                                           .job = &alone,
                                           .sink = take_latest,
                                           .context = &probe,
                                           .frames = frames};
    return locate(index, &request, error) == FLOW_FAILED ? 0 : probe.latest;
}
