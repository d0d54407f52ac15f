/* Sketches the start of each new content, and lets similar ones move together. */
#include "pack/content_order.h"

#include "pack/similar_order.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* All of a viral genome, and enough of a larger file to know it again. */
    SKETCHED_BYTES = 64 << 10,
    /* The names and the numbering hold the rest of the memory. */
    MEMORY_DIVISOR = 2
};

struct sketching {
    struct spool *spool;
    const struct kernels *kernels;
    const uint64_t *contents;
    struct sketch *sketches;
    uint8_t *buffers; /* one for each thread */
};

/* The same genome comes in lines of any width and in either case. */
static size_t join_lines(uint8_t *bytes, size_t length)
{
    size_t kept = 0;
    for (size_t start = 0, next = 0; start < length; start = next + 1) {
        const uint8_t *newline = memchr(bytes + start, '\n', length - start);
        size_t end = next = newline == NULL ? length : (size_t)(newline - bytes);
        while (end > start && bytes[end - 1] <= ' ')
            end--;
        memmove(bytes + kept, bytes + start, end - start);
        kept += end - start;
    }
    for (size_t offset = 0; offset < kept; offset++)
        bytes[offset] |= 0x20;
    return kept;
}

static bool sketch_content(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct sketching *work = context;
    uint8_t *bytes = work->buffers + (size_t)worker * SKETCHED_BYTES;
    const size_t length =
        minimum(SKETCHED_BYTES, spool_describe(work->spool, work->contents[index]).size);
    if (!spool_read_content(work->spool, work->contents[index], 0, length, bytes, error))
        return false;
    sketch_make(&work->sketches[index],
                (gammafs_bytes){bytes, bytes[0] == '>' ? join_lines(bytes, length) : length},
                work->kernels);
    return true;
}

/* `order` has room for the contents. */
static bool reorder(const struct job *job, struct sketching *work, uint64_t *contents, size_t count,
                    uint64_t *order, gammafs_error *error)
{
    work->contents = contents;
    if (!job_run(job, count, sketch_content, work, error) ||
        !similar_order(work->sketches, count, job, order, error))
        return false;
    for (size_t index = 0; index < count; index++)
        order[index] = contents[order[index]];
    memcpy(contents, order, count * sizeof *order);
    return true;
}

bool content_order_refine(const struct packing *packing, struct numbering *numbering,
                          gammafs_error *error)
{
    const struct job *job = &packing->job;
    const size_t end = numbering->contents.count;
    if (!packing->policy.orders_by_similarity || packing_text_is_given(packing))
        return true;
    /* More contents than fit are ordered a batch at a time. */
    const size_t batch =
        minimum(end - packing->kept_contents,
                minimum(job->memory / MEMORY_DIVISOR / ORDER_BYTES_PER_FILE, INT32_MAX));
    struct sketching work = {.spool = packing->collection->spool,
                             .kernels = packing->kernels,
                             .sketches = allocate(batch, sizeof *work.sketches, error),
                             .buffers = allocate(job->threads, SKETCHED_BYTES, error)};
    uint64_t *order = allocate(batch, sizeof *order, error);
    bool ordered = work.sketches != NULL && work.buffers != NULL && order != NULL;
    for (size_t first = packing->kept_contents; ordered && first < end; first += batch) {
        job_progress(job, "comparing", first, end);
        ordered = reorder(job, &work, numbering->contents.values + first,
                          minimum(batch, end - first), order, error);
    }
    for (size_t number = packing->kept_contents; ordered && number < end; number++)
        numbering->text_numbers[numbering->contents.values[number]] = number;
    free(work.sketches);
    free(work.buffers);
    free(order);
    return ordered;
}
