/* Chooses ranges of the kept text by path and through the index, and copies them out. */
#include "pack/references.h"

#include "collection/sparse.h"
#include "text_index/locate/latest.h"
#include "text_index/locate/locate.h"

#include <stdlib.h>

enum {
    /* Long enough to be no stock phrase, and short enough to fall between two edits. */
    PROBE_BYTES = 48,
    /* A probe takes about as long as packing this much. */
    BYTES_PER_PROBE = 16 << 10,
    /* What the smallest `add` may spend, a second at most on a large image. */
    FREE_PROBES = 256,
    LEAST_PROBES_OF_FILE = 3,
    /* The map rules out few frames of what does not compress, so probes share a budget of scans. */
    FRAMES_PER_PROBE = 16,
    /* Of a much larger file, a reference takes the new one's length and this on either side. */
    MARGIN_BYTES = 256 << 10
};

struct gathering {
    const struct packing *packing;
    const struct text_layout *layout;
    int descriptor;
    struct numbers starts; /* of the chosen ranges, in the kept text */
    struct numbers ends;
    uint64_t probes_left;
    uint64_t frames_left;
    struct gathered_references *references;
};

/* Takes the part of a kept content around where `offset` of a new text would lie at `position`. */
static bool choose_around(struct gathering *work, uint64_t number, uint64_t position,
                          uint64_t offset, uint64_t length, gammafs_error *error)
{
    const uint64_t *bounds = work->layout->starts.values + number;
    const uint64_t start = maximum(bounds[0], excess(position, offset + MARGIN_BYTES));
    const uint64_t end = minimum(bounds[1], position + (length - offset) + MARGIN_BYTES);
    return numbers_push(&work->starts, start, error) && numbers_push(&work->ends, end, error);
}

/* The kept content that holds a position of the kept text. */
static uint64_t find_kept(const struct gathering *work, uint64_t position)
{
    uint64_t low = 0;
    for (uint64_t high = work->packing->kept_contents; high - low > 1;) {
        const uint64_t middle = low + (high - low) / 2;
        if (work->layout->starts.values[middle] <= position)
            low = middle;
        else
            high = middle;
    }
    return low;
}

static bool probe_at(struct gathering *work, uint64_t start, uint64_t offset, uint64_t length,
                     gammafs_error *error)
{
    const struct packing *packing = work->packing;
    uint8_t bytes[PROBE_BYTES];
    size_t received = 0;
    if (!sparse_read(work->descriptor, packing->output.name, bytes, sizeof bytes,
                     work->layout->room + (start + offset - packing->kept_bytes), &received, error))
        return false;
    const gammafs_bytes pattern = {bytes, received};
    uint64_t latest = 0;
    struct frame_set frames;
    work->frames_left += FRAMES_PER_PROBE;
    if (locate_propose_frames(packing->kept_index, pattern, &frames, error) &&
        frame_set_count(&frames) <= work->frames_left) {
        work->frames_left -= frame_set_count(&frames);
        latest = locate_latest(packing->kept_index, pattern, packing->kept_bytes, &frames,
                               &packing->job, error);
    }
    frame_set_free(&frames);
    if (failed(error) || latest == 0)
        return !failed(error);
    const uint64_t number = find_kept(work, latest - 1);
    const uint64_t *bounds = work->layout->starts.values + number;
    if (latest <= bounds[0] || latest > bounds[1])
        return fail_damaged(error, packing->kept_index->tree->sections.container,
                            "the contents are out of order");
    return choose_around(work, number, latest - 1, offset, length, error);
}

static bool choose_for(struct gathering *work, const struct numbering *numbering, size_t number,
                       gammafs_error *error)
{
    const uint64_t spooled = numbering->contents.values[number];
    uint64_t predecessor = numbering->predecessors[spooled];
    /* In a long history a version follows the one before it, which only the first can lack. */
    if (predecessor == 0 && numbering->are_versions[spooled] &&
        numbering_is_long_history(numbering)) {
        if (number > work->packing->kept_contents)
            return true;
        predecessor = number;
    }
    const uint64_t *starts = work->layout->starts.values;
    const uint64_t length = starts[number + 1] - starts[number];
    work->probes_left += length / BYTES_PER_PROBE;
    if (predecessor != 0)
        return choose_around(work, predecessor - 1, starts[predecessor - 1], 0, 2 * length, error);
    const uint64_t probes =
        minimum(minimum(work->probes_left, length / (4 * (uint64_t)PROBE_BYTES)),
                LEAST_PROBES_OF_FILE + length / MARGIN_BYTES);
    work->probes_left -= probes;
    for (uint64_t probe = 0; probe < probes; probe++)
        if (!probe_at(work, starts[number], length / (2 * probes) * (2 * probe + 1), length, error))
            return false;
    return true;
}

/* Merges the ranges that meet, and gives them places, a byte apart, as far as the room goes. */
static bool place_references(struct gathering *work, gammafs_error *error)
{
    struct references *list = &work->references->list;
    const uint64_t room = work->layout->room;
    const uint64_t *starts = work->starts.values;
    if (!numbers_sort_pairs(work->starts.values, work->ends.values, work->starts.count, error))
        return false;
    uint64_t used = 1;
    for (size_t index = 0; index < work->starts.count && used + 1 < room;) {
        const uint64_t origin = starts[index];
        uint64_t end = origin;
        for (; index < work->starts.count && starts[index] <= end; index++)
            end = maximum(end, work->ends.values[index]);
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
    const struct packing *packing = work->packing;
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
                 sparse_write(work->descriptor, packing->output.name, bytes, length, offset + done,
                              error);
    }
    free(bytes);
    return copied;
}

bool references_gather(const struct packing *packing, const struct numbering *numbering,
                       const struct text_layout *layout, int descriptor,
                       struct gathered_references *references, gammafs_error *error)
{
    struct gathering work = {.packing = packing,
                             .layout = layout,
                             .descriptor = descriptor,
                             .probes_left = FREE_PROBES,
                             .frames_left = (uint64_t)FREE_PROBES * FRAMES_PER_PROBE,
                             .references = references};
    bool gathered = true;
    for (size_t number = packing->kept_contents; gathered && number + 1 < layout->starts.count;
         number++)
        gathered = choose_for(&work, numbering, number, error);
    gathered = gathered && place_references(&work, error) &&
               job_run(&packing->job, references->list.count, copy_reference, &work, error);
    numbers_free(&work.starts);
    numbers_free(&work.ends);
    return gathered;
}
