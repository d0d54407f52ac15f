/* Chooses ranges of the kept text by path and through the index, and copies them out. */
#include "pack/text/references.h"

#include "collection/sparse.h"
#include "pack/text/likeness.h"
#include "text_index/locate/locate.h"

#include <stdlib.h>

struct gathering {
    struct prober prober;
    struct likeness *likeness;   /* NULL without a base image */
    struct interval_list chosen; /* ranges of the kept text, in no order */
    struct gathered_references *references;
};

static bool choose(struct gathering *work, struct interval range, gammafs_error *error)
{
    return interval_list_push(&work->chosen, range.start, range.end, error);
}

static bool choose_around_hit(struct gathering *work, struct interval content, uint64_t offset,
                              gammafs_error *error)
{
    const struct packing *packing = work->prober.packing;
    uint8_t bytes[PROBE_BYTES];
    const gammafs_bytes pattern = {bytes, sizeof bytes};
    uint64_t latest = 0;
    struct frame_set frames = {0};
    if (prober_prepare(&work->prober, content.start + offset, bytes, &frames, error))
        latest = locate_latest(packing->kept_index, pattern, packing->kept_bytes, &frames,
                               &packing->job, error);
    frame_set_free(&frames);
    if (failed(error) || latest == 0)
        return !failed(error);
    struct interval kept;
    return prober_find_content(&work->prober, latest - 1, &kept, error) &&
           choose(work, range_around(kept, latest - 1, offset, content.end - content.start), error);
}

/*
 * Takes the ranges that a few evenly spaced probes hit, without comparing them. That is enough for
 * a content that has a similar neighbour in the new text: one in a cluster, or in a later segment
 * of a pack.
 */
static bool choose_unchecked(struct gathering *work, struct interval content, gammafs_error *error)
{
    const uint64_t length = content.end - content.start;
    const uint64_t probes =
        minimum(minimum(work->prober.probes_left, length / LEAST_BYTES_PER_PROBE),
                LEAST_PROBES_OF_FILE + length / MARGIN_BYTES);
    for (uint64_t probe = 0; probe < probes; probe++)
        if (!choose_around_hit(work, content, length / (2 * probes) * (2 * probe + 1), error))
            return false;
    return true;
}

/* Chooses the references of the new content with this number in text order. */
static bool choose_for(struct gathering *work, const struct numbering *numbering, size_t number,
                       gammafs_error *error)
{
    const uint64_t spooled = numbering->contents.values[number];
    const bool is_in_history =
        numbering->are_versions[spooled] && work->prober.packing->policy.trusts_version_order;
    uint64_t predecessor = numbering->predecessors[spooled];
    /*
     * In a long history, each version follows the one before it in the new text. Only the first
     * content of a segment needs a reference, which is the last kept content.
     */
    if (predecessor == 0 && is_in_history) {
        if (number > work->prober.packing->kept_contents)
            return true;
        predecessor = number;
    }
    const struct interval content = prober_content(&work->prober, number);
    const uint64_t length = content.end - content.start;
    work->prober.probes_left += length / BYTES_PER_PROBE;
    struct interval range = {0};
    if (predecessor != 0) {
        range = prober_content(&work->prober, predecessor - 1);
        range = range_around(range, range.start, 0, 2 * length);
    }
    if (predecessor == 0 &&
        (work->likeness == NULL || likeness_is_in_cluster(work->likeness, number, error)))
        return choose_unchecked(work, content, error);
    if (work->likeness == NULL || is_in_history)
        return choose(work, range, error);
    return !failed(error) && likeness_choose(work->likeness, number, range, &work->chosen, error);
}

/* Merges the ranges that meet, and places as many as fit in the room, a byte apart. */
static bool place_references(struct gathering *work, gammafs_error *error)
{
    struct references *list = &work->references->list;
    const uint64_t room = work->prober.layout->room;
    struct interval *ranges = work->chosen.items;
    const size_t count = work->chosen.count;
    interval_list_sort(&work->chosen);
    uint64_t used = 1;
    for (size_t index = 0; index < count && used + 1 < room;) {
        const uint64_t origin = ranges[index].start;
        uint64_t end = origin;
        for (; index < count && ranges[index].start <= end; index++)
            end = maximum(end, ranges[index].end);
        const struct reference reference = {used, minimum(end - origin, room - used - 1), origin};
        if (!reserve(&list->items, &list->capacity, list->count + 1, sizeof reference, error))
            return false;
        list->items[list->count++] = reference;
        used += reference.length + 1;
    }
    work->references->skipped_bytes = (room - used) >> SEGMENT_TOP_SHIFT << SEGMENT_TOP_SHIFT;
    return true;
}

static bool copy_reference(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct gathering *work = context;
    const struct packing *packing = work->prober.packing;
    const struct reference reference = work->references->list.items[index];
    const uint64_t offset = work->references->skipped_bytes + reference.start;
    uint8_t *bytes = allocate(minimum(reference.length, SPOOL_PIECE_BYTES), 1, error);
    bool copied = bytes != NULL;
    job_progress(&packing->job, "unpacking", index, work->references->list.count);
    for (uint64_t done = 0; copied && done < reference.length; done += SPOOL_PIECE_BYTES) {
        const size_t length = minimum(SPOOL_PIECE_BYTES, reference.length - done);
        copied = job_continues(&packing->job, error) &&
                 text_index_extract(packing->kept_index, reference.origin + done, length, bytes,
                                    error) &&
                 sparse_write(work->prober.descriptor, packing->output.name, bytes, length,
                              offset + done, error);
    }
    free(bytes);
    return copied;
}

bool references_gather(const struct packing *packing, const struct numbering *numbering,
                       const struct text_layout *layout, int descriptor,
                       struct gathered_references *references, gammafs_error *error)
{
    struct gathering work = {.prober = {.packing = packing,
                                        .layout = layout,
                                        .descriptor = descriptor,
                                        .probes_left = FREE_PROBES,
                                        .frames_left = (uint64_t)FREE_PROBES * FRAMES_PER_PROBE},
                             .references = references};
    if (packing->base != NULL)
        work.likeness = likeness_new(&work.prober, error);
    bool gathered = !failed(error);
    for (size_t number = packing->kept_contents; gathered && number + 1 < layout->starts.count;
         number++)
        gathered = choose_for(&work, numbering, number, error);
    gathered = gathered && place_references(&work, error) &&
               job_run(&packing->job, references->list.count, copy_reference, &work, error);
    likeness_free(work.likeness);
    free(work.chosen.items);
    return gathered;
}
