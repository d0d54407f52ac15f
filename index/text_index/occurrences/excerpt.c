/* Makes an excerpt, which keeps KEY_BYTES at each end of every span. */
#include "text_index/occurrences/excerpt.h"

#include "format/text_index.h"
#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    /* A task takes some milliseconds, most of which go into mapping the text. */
    SPANS_PER_TASK = 4096
};

static uint64_t kept_bytes(const struct spans *spans, size_t span)
{
    return minimum(spans->items[span + 1].start - spans->items[span].start, 2 * KEY_BYTES);
}

static uint64_t excerpt_length(const struct spans *spans)
{
    uint64_t length = 0;
    for (size_t span = 0; span < spans->count; span++)
        length += kept_bytes(spans, span);
    return length;
}

bool excerpt_is_wanted(const struct spans *spans, const struct job *job)
{
    return spans_text_length(spans) > job->memory &&
           excerpt_length(spans) + spans->count * sizeof *spans->items <= job->memory / 2;
}

struct copying {
    const struct boundary_excerpt *excerpt;
    const struct text *text;
    const struct spans *spans;
};

static bool copy_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    const struct copying *work = context;
    const struct span *items = work->spans->items;
    const size_t end = minimum(work->spans->count, (task + 1) * SPANS_PER_TASK);
    for (size_t span = task * SPANS_PER_TASK; span < end; span++) {
        const uint64_t kept = kept_bytes(work->spans, span);
        const uint64_t half = kept / 2;
        uint8_t *copy = work->excerpt->bytes + work->excerpt->spans.items[span].start;
        text_copy_range(work->text, items[span].start, half, copy);
        text_copy_range(work->text, items[span + 1].start - (kept - half), kept - half,
                        copy + half);
    }
    return true;
}

bool excerpt_make(struct boundary_excerpt *excerpt, const struct text *text,
                  const struct spans *spans, const struct job *job, gammafs_error *error)
{
    struct span *items = allocate_zeroed(spans->count + 1, sizeof *items, error);
    const uint64_t length = excerpt_length(spans);
    uint8_t *bytes = allocate(length, 1, error);
    *excerpt = (struct boundary_excerpt){
        bytes, {.bytes = bytes, .length = length}, {.items = items, .count = spans->count}};
    if (items == NULL || bytes == NULL)
        return false;
    for (size_t span = 0; span < spans->count; span++)
        items[span + 1].start = items[span].start + kept_bytes(spans, span);
    struct copying work = {excerpt, text, spans};
    return job_run(job, divide_up(spans->count, SPANS_PER_TASK), copy_task, &work, error);
}

void excerpt_free(struct boundary_excerpt *excerpt)
{
    free(excerpt->bytes);
    spans_free(&excerpt->spans);
}
