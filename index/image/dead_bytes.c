/*
 * Estimates what a compaction would give back, from evenly spaced samples. A part of the text is
 * needed while it, or a copy of it, lies in a content that some entry holds. So a pruned file whose
 * bytes serve a later version is not dead. docs/design.md has the reasons.
 */
#include "catalog/files.h"
#include "image/image.h"
#include "text_index/text_index.h"

#include <stdlib.h>

enum {
    /* For the whole image. Near a third, the standard error is then at most 2% of the file. */
    SAMPLES = 512,
    /* For each kind of thing in a segment, however small, so that a recent night shows. */
    LEAST_SAMPLES = 16
};

enum holding {
    HOLDING_UNKNOWN,
    HOLDING_HELD,
    HOLDING_DROPPED
};

struct estimate {
    struct occurrences copies; /* first, since its `flush` gets its address */
    const gammafs_image *image;
    uint8_t *holdings; /* an enum holding for each content */
};

/* The functions that judge a sample leave it to their callers to check `error`. */
static bool is_held(struct estimate *estimate, uint64_t content, gammafs_error *error)
{
    if (failed(error) || content >= contents_count(estimate->image->contents))
        return true;
    if (estimate->holdings[content] == HOLDING_UNKNOWN)
        estimate->holdings[content] =
            catalog_holds_content(estimate->image->catalog, content, error) ? HOLDING_HELD
                                                                            : HOLDING_DROPPED;
    return estimate->holdings[content] == HOLDING_HELD;
}

static bool lies_in_held(struct estimate *estimate, uint64_t position, gammafs_error *error)
{
    return is_held(estimate, content_at(estimate->image->contents, position, 0, error), error);
}

static enum flow stop_at_held(struct occurrences *copies, gammafs_error *error)
{
    while (copies->count > 0)
        if (lies_in_held((struct estimate *)copies, copies->positions[--copies->count], error))
            return failed(error) ? FLOW_FAILED : FLOW_STOP;
    return FLOW_CONTINUE;
}

static bool is_needed(struct estimate *estimate, uint64_t position, uint64_t length,
                      gammafs_error *error)
{
    struct occurrences *copies = &estimate->copies;
    copies->length = length;
    copies->count = 0;
    return lies_in_held(estimate, position, error) ||
           sources_follow(estimate->image->index->sources, position, copies, error) !=
               FLOW_CONTINUE ||
           stop_at_held(copies, error) != FLOW_CONTINUE;
}

/* ---- Samples ---- */

static uint64_t scale(uint64_t value, uint64_t numerator, uint64_t denominator)
{
    return (uint64_t)((double)value * (double)numerator / (double)maximum(denominator, 1));
}

/* Samples of some things that take `bytes` of the image together. */
struct sampling {
    uint64_t bytes;
    uint64_t things;
    uint64_t samples;
    uint64_t dead_samples;
};

static struct sampling start_sampling(const gammafs_image *image, uint64_t bytes, uint64_t things)
{
    const uint64_t share = scale(SAMPLES, bytes, container_image_bytes(image->container));
    return (struct sampling){bytes, things, minimum(maximum(share, LEAST_SAMPLES), things), 0};
}

/* One thing from each of equal parts. Its place there varies, since files may repeat in step. */
static uint64_t draw(const struct sampling *sampling, uint64_t sample)
{
    const uint64_t first = scale(sampling->things, sample, sampling->samples);
    const uint64_t end = scale(sampling->things, sample + 1, sampling->samples);
    return first + mix(sample + sampling->things) % maximum(end - first, 1);
}

static uint64_t dead_bytes_of(const struct sampling *sampling)
{
    return scale(sampling->bytes, sampling->dead_samples, sampling->samples);
}

/* The position in the whole text of a byte of a decoded frame. */
static uint64_t find_literal(const struct gamma_tree *tree, uint64_t frame, uint64_t offset,
                             gammafs_error *error)
{
    const struct slices *slices = &tree->literals->slices;
    uint64_t low = 0;
    uint64_t high = 0;
    uint64_t number = 0;
    struct slice slice = {0};
    slices_of_frame(slices, frame, &low, &high, error);
    while (high > low + 1 && !failed(error)) {
        const uint64_t middle = low + (high - low) / 2;
        slices_get(slices, frame, middle, &(uint64_t){0}, &number, &slice, error);
        *(slice.offset <= offset ? &low : &high) = middle;
    }
    if (failed(error) || !slices_get(slices, frame, low, &(uint64_t){0}, &number, &slice, error))
        return 0;
    const uint64_t literal =
        slice.start + minimum(excess(offset, slice.offset), excess(slice.length, 1));
    struct span span;
    uint64_t end = 0;
    if (!gamma_tree_span(tree, gamma_tree_span_of_literal(tree, number, 0, literal, error), &span,
                         &end, error))
        return 0;
    return tree->start + minimum(span.start + (literal - span.literal), end - 1);
}

/* The samples are stored bytes, since a photo takes far more room than a log of its length. */
static uint64_t count_dead_literals(struct estimate *estimate, const struct gamma_tree *tree,
                                    uint64_t bytes, gammafs_error *error)
{
    const struct literals *literals = tree->literals;
    struct sampling sampling =
        start_sampling(estimate->image, bytes, literals->frames->stored_bytes);
    uint64_t sample = 0;
    for (uint64_t frame = 0, start = 0; frame < literals->slices.frame_count && !failed(error);
         frame++) {
        uint64_t stored = 0;
        container_locate_chunk(estimate->image->container, literals->frames, frame, &(uint64_t){0},
                               &stored, error);
        for (; sample < sampling.samples && draw(&sampling, sample) < start + stored; sample++) {
            const uint64_t offset = scale(slices_frame_length(&literals->slices, frame, error),
                                          excess(draw(&sampling, sample), start), stored);
            sampling.dead_samples +=
                !is_needed(estimate, find_literal(tree, frame, offset, error), 1, error);
        }
        start += stored;
    }
    return dead_bytes_of(&sampling);
}

/* A span is there for the change at its start, so the two bytes around that place stand for it. */
static uint64_t count_dead_spans(struct estimate *estimate, const struct gamma_tree *tree,
                                 uint64_t bytes, gammafs_error *error)
{
    struct sampling sampling = start_sampling(estimate->image, bytes, tree->span_count);
    for (uint64_t sample = 0; sample < sampling.samples && !failed(error); sample++) {
        const uint64_t start = gamma_tree_span_start(tree, draw(&sampling, sample), error);
        sampling.dead_samples +=
            !is_needed(estimate, tree->start + excess(start, 1), start > 0 ? 2 : 1, error);
    }
    return dead_bytes_of(&sampling);
}

static uint64_t count_dead_contents(struct estimate *estimate, uint64_t bytes, gammafs_error *error)
{
    const gammafs_image *image = estimate->image;
    struct sampling sampling = start_sampling(image, bytes, contents_count(image->contents));
    for (uint64_t sample = 0; sample < sampling.samples && !failed(error); sample++)
        sampling.dead_samples += !is_held(estimate, draw(&sampling, sample), error);
    return dead_bytes_of(&sampling);
}

/* ---- The whole image ---- */

/* Adds up the sections of a segment, or with MAX_SEGMENTS of none, whose names have a prefix. */
static uint64_t measure_sections(const struct container *container, uint32_t segment,
                                 const char *prefix)
{
    uint64_t bytes = 0;
    for (uint32_t index = 0; index < container_section_count(container); index++) {
        const struct section *section = container_section_at(container, index);
        if (section->segment == segment && bytes_start_with(bytes_of(section->name), prefix))
            bytes += section->stored_bytes;
    }
    return bytes;
}

static uint64_t count_dead_text(struct estimate *estimate, gammafs_error *error)
{
    const struct container *container = estimate->image->container;
    const struct text_index *index = estimate->image->index;
    uint64_t dead = count_dead_contents(
        estimate, measure_sections(container, MAX_SEGMENTS, "contents."), error);
    for (uint32_t segment = 0; segment < index->segment_count && !failed(error); segment++) {
        const struct gamma_tree *tree = index->trees[segment];
        const uint64_t of_literals = measure_sections(container, segment, "literals.") +
                                     measure_sections(container, segment, "search.grams.");
        const uint64_t of_spans = container_segment_bytes(container, segment) - of_literals;
        dead += count_dead_literals(estimate, tree, of_literals, error);
        dead += count_dead_spans(estimate, tree, of_spans, error);
    }
    return dead;
}

uint64_t image_count_dead_bytes(const gammafs_image *image, uint64_t enough, gammafs_error *error)
{
    uint64_t bytes = container_spare_bytes(image->container);
    if (!catalog_has_dropped(image->catalog) || !container_opened_whole(image->container, error) ||
        !text_index_is_searchable(image->index, error))
        return bytes;
    struct estimate estimate = {.copies = {.flush = stop_at_held},
                                .image = image,
                                .holdings =
                                    allocate_zeroed(contents_count(image->contents), 1, error)};
    if (estimate.holdings != NULL)
        bytes += count_dead_text(&estimate, error);
    free(estimate.holdings);
    if (!failed(error) &&
        bytes + measure_sections(image->container, MAX_SEGMENTS, "catalog.") >= enough)
        bytes += catalog_dead_bytes(image->catalog, error);
    return minimum(bytes, container_image_bytes(image->container));
}

gammafs_status gammafs_count_dead_bytes(const gammafs_image *image, uint64_t *bytes,
                                        gammafs_error *error)
{
    error_clear(error);
    *bytes = image_count_dead_bytes(image, 0, error);
    return error->status;
}
