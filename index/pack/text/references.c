/* Chooses ranges of the kept text by path and through the index, and copies them out. */
#include "pack/text/references.h"

#include "pack/text/likeness.h"
#include "text_index/locate/locate.h"

#include <stdlib.h>

enum {
    /* The text around a source that a merged segment had is likely to serve as a source too. */
    SOURCE_MARGIN_BYTES = 1 << 10,
    /*
     * The first probes into a large index decode tens of MB of its tables. New text below both this
     * share of the image and this length could save too little for that.
     */
    PROBED_DIVISOR = 512,
    ALWAYS_PROBED_BYTES = 256 << 10
};

struct gathering {
    struct prober prober;
    bool may_probe;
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
    const struct new_content *known =
        numbering_new_content(numbering, numbering_spooled(numbering, number));
    const bool is_in_history =
        known->is_version && work->prober.packing->policy.trusts_version_order;
    uint64_t predecessor = known->predecessor;
    /*
     * In a long history, each version follows the one before it in the new text. Only the first
     * content of a segment needs a reference, which is the last kept content.
     */
    if (predecessor == CONTENT_NONE && is_in_history) {
        if (number > work->prober.packing->kept_contents)
            return true;
        predecessor = number - 1;
    }
    const struct interval content = text_layout_range(work->prober.layout, number, error);
    const uint64_t length = content.end - content.start;
    work->prober.probes_left += work->may_probe ? length / BYTES_PER_PROBE : 0;
    struct interval range = {0};
    if (predecessor != CONTENT_NONE) {
        range = text_layout_range(work->prober.layout, predecessor, error);
        range = range_around(range, range.start, 0, 2 * length);
    }
    if (predecessor == CONTENT_NONE &&
        (work->likeness == NULL || likeness_is_in_cluster(work->likeness, number, error)))
        return choose_unchecked(work, content, error);
    if (work->likeness == NULL || is_in_history)
        return choose(work, range, error);
    return !failed(error) && likeness_choose(work->likeness, number, range, &work->chosen, error);
}

/* The pointers of a segment that is merged tell which earlier text its files resemble. */
static bool choose_sources(struct gathering *work, const struct gamma_tree *tree,
                           gammafs_error *error)
{
    for (uint64_t index = 0; index < tree->span_count; index++) {
        struct span span;
        uint64_t end = 0;
        if (!gamma_tree_span(tree, index, &span, &end, error))
            return false;
        if (span.source == SPAN_LITERAL || span.source < tree->length)
            continue;
        const uint64_t source = span.source - earlier_origin(tree->length);
        const uint64_t length = end - span.start;
        const uint64_t margin = minimum(length / 2, SOURCE_MARGIN_BYTES);
        if (!choose(work, (struct interval){excess(source, margin), source + length + margin},
                    error))
            return false;
    }
    return true;
}

/*
 * Merges the ranges that meet, and places as many as fit in the room, a byte apart. Text that the
 * segment holds itself needs no reference.
 */
static bool place_references(struct gathering *work, gammafs_error *error)
{
    struct references *list = &work->references->list;
    const uint64_t room = work->prober.text->room;
    const uint64_t limit = work->prober.text->start;
    struct interval *ranges = work->chosen.items;
    const size_t count = work->chosen.count;
    interval_list_sort(&work->chosen);
    uint64_t used = 1;
    for (size_t index = 0; index < count && ranges[index].start < limit && used + 1 < room;) {
        const uint64_t origin = ranges[index].start;
        uint64_t end = origin;
        for (; index < count && ranges[index].start <= end; index++)
            end = maximum(end, minimum(ranges[index].end, limit));
        const struct reference reference = {used, minimum(end - origin, room - used - 1), origin};
        if (!reserve(&list->items, &list->capacity, list->count + 1, sizeof reference, error))
            return false;
        list->items[list->count++] = reference;
        used += reference.length + 1;
    }
    work->references->skipped_bytes = (room - used) >> SEGMENT_TOP_SHIFT << SEGMENT_TOP_SHIFT;
    return true;
}

/* The kept text that is copied in one task. */
struct piece {
    uint64_t position;
    uint64_t offset;
    uint64_t length;
};

struct unpacking {
    const struct segment_text *text;
    struct piece *pieces;
    size_t count;
    size_t capacity;
};

static bool plan_copy(struct unpacking *work, struct piece range, gammafs_error *error)
{
    for (uint64_t done = 0; done < range.length; done += SPOOL_PIECE_BYTES) {
        if (!reserve(&work->pieces, &work->capacity, work->count + 1, sizeof range, error))
            return false;
        work->pieces[work->count++] =
            (struct piece){range.position + done, range.offset + done,
                           minimum(SPOOL_PIECE_BYTES, range.length - done)};
    }
    return true;
}

static bool copy_piece(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct unpacking *work = context;
    const struct packing *packing = work->text->packing;
    const struct piece piece = work->pieces[index];
    uint8_t *bytes = allocate(piece.length, 1, error);
    job_progress(&packing->job, "unpacking", index, work->count);
    const bool copied =
        bytes != NULL &&
        text_index_extract(packing->kept_index, piece.position, piece.length, bytes, error) &&
        segment_text_write(work->text, piece.offset, bytes, piece.length, error);
    free(bytes);
    return copied;
}

static bool unpack(const struct segment_text *text, const struct gathered_references *references,
                   gammafs_error *error)
{
    struct unpacking work = {.text = text};
    for (size_t index = 0; index < references->list.count; index++) {
        const struct reference reference = references->list.items[index];
        plan_copy(&work,
                  (struct piece){reference.origin, references->skipped_bytes + reference.start,
                                 reference.length},
                  error);
    }
    const struct piece merged = {text->start, text->room, text->packing->kept_bytes - text->start};
    const bool unpacked = !failed(error) && plan_copy(&work, merged, error) &&
                          job_run(&text->packing->job, work.count, copy_piece, &work, error);
    free(work.pieces);
    return unpacked;
}

static bool choose_all(struct gathering *work, const struct numbering *numbering,
                       gammafs_error *error)
{
    const struct packing *packing = work->prober.packing;
    const struct text_layout *layout = work->prober.layout;
    const struct text_index *kept = packing->kept_index;
    const struct segment_text *text = work->prober.text;
    struct mapping mapping;
    if (!segment_text_map(text, segment_text_offset(text, packing->kept_bytes), &mapping,
                          &work->prober.new_text, error))
        return false;
    if (packing->base != NULL)
        work->likeness = likeness_new(&work->prober, error);
    for (uint32_t segment = packing->kept_segments; segment < kept->segment_count && !failed(error);
         segment++)
        choose_sources(work, kept->trees[segment], error);
    for (size_t number = packing->kept_contents;
         number < layout->base_contents + layout->ends.count && !failed(error); number++)
        choose_for(work, numbering, number, error);
    mapping_close(&mapping);
    return !failed(error) && place_references(work, error);
}

static bool is_worth_probing(const struct packing *packing, const struct text_layout *layout)
{
    return packing->base == NULL ||
           layout->length - layout->base_bytes >=
               minimum(container_image_bytes(packing->base->container) / PROBED_DIVISOR,
                       ALWAYS_PROBED_BYTES);
}

bool references_gather(const struct numbering *numbering, const struct text_layout *layout,
                       const struct segment_text *text, struct gathered_references *references,
                       gammafs_error *error)
{
    const bool may_probe = is_worth_probing(text->packing, layout);
    struct gathering work = {.prober = {.packing = text->packing,
                                        .layout = layout,
                                        .text = text,
                                        .probes_left = may_probe ? FREE_PROBES : 0,
                                        .frames_left = (uint64_t)FREE_PROBES * FRAMES_PER_PROBE},
                             .may_probe = may_probe,
                             .references = references};
    const bool chosen = text->start == 0 || choose_all(&work, numbering, error);
    likeness_free(work.likeness);
    free(work.chosen.items);
    return chosen && unpack(text, references, error);
}
