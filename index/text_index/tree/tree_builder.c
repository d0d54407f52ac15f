/* Chooses the levels and the way to build them, and joins the leaves into few spans. */
#include "text_index/tree/tree_builder.h"

#include "text_index/tree/construction.h"

enum {
    /* Where n/γ is small, a top level of the paper's length would be all marked. */
    LEAST_TOP_SHIFT = 12,
    /* The memory that the planning of frames holds. */
    BYTES_PER_LEAF = 32,
    BYTES_PER_SPAN = 48,
    /* An align_task() takes about a millisecond. */
    LEAVES_PER_TASK = 4096
};

struct builder {
    const struct tree_request *request;
    struct leaves *leaves;
};

/* Gives `leaf` the source that lines up with its neighbour's, where that is a true source. */
static void follow_neighbour(const struct tree_request *request, struct leaves *leaves,
                             struct leaf *leaf, const struct leaf *neighbour)
{
    const struct text *text = &request->text;
    const uint64_t source = neighbour->source + (leaf->start - neighbour->start);
    const uint64_t length = power_of_two(leaf->shift);
    if (source != leaf->source && source <= text->length - length &&
        leaves_allow_source(leaves, source, leaf->shift) &&
        text_ranges_are_equal(text, source, leaf->start, length) &&
        (source >= request->start ||
         reference_holding(request->references, source, length) != NULL))
        leaf->source = source;
}

static bool continues_run(const struct leaves *leaves, size_t index)
{
    return index > 0 && index < leaves->count &&
           leaf_end(&leaves->items[index - 1]) == leaves->items[index].start;
}

/*
 * Changes sources so that leaves continue each other where they can, which makes fewer spans. The
 * runs of adjacent leaves are independent, and a task takes those that start in its share.
 */
static bool align_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    const struct builder *builder = context;
    struct leaves *leaves = builder->leaves;
    struct leaf *items = leaves->items;
    const size_t end = minimum(leaves->count, (task + 1) * LEAVES_PER_TASK);
    for (size_t first = task * LEAVES_PER_TASK; first < end; first++) {
        if (continues_run(leaves, first))
            continue;
        size_t last = first;
        for (; continues_run(leaves, last + 1); last++)
            follow_neighbour(builder->request, leaves, &items[last + 1], &items[last]);
        for (; last > first; last--)
            follow_neighbour(builder->request, leaves, &items[last - 1], &items[last]);
    }
    return true;
}

bool tree_align(struct text text, const struct job *job, struct leaves *leaves,
                gammafs_error *error)
{
    const struct tree_request request = {.text = text, .job = job};
    struct builder builder = {&request, leaves};
    return job_run(job, divide_up(leaves->count, LEAVES_PER_TASK), align_task, &builder, error);
}

/* ---- The whole tree ---- */

bool tree_drop_levels(uint64_t asked_leaf_bytes, struct leaves *leaves, uint32_t shift,
                      gammafs_error *error)
{
    if (asked_leaf_bytes != 0 || shift == leaves->top_shift)
        return fail(error, GAMMAFS_ERROR_MEMORY,
                    "a tree with leaves of %" PRIu64 " bytes does not fit in the memory allowed; "
                    "raise --memory, or give a longer --leaf",
                    asked_leaf_bytes != 0 ? asked_leaf_bytes : power_of_two(shift));
    leaves->leaf_shift = shift + 1;
    return true;
}

bool tree_coarsen(uint64_t asked_leaf_bytes, struct leaves *leaves, gammafs_error *error)
{
    if (!tree_drop_levels(asked_leaf_bytes, leaves, leaves->leaf_shift, error))
        return false;
    size_t kept = 0;
    for (size_t index = 0; index < leaves->count; index++)
        if (leaves->items[index].shift >= leaves->leaf_shift)
            leaves->items[kept++] = leaves->items[index];
    leaves->count = kept;
    return true;
}

/* Gives up levels until the later stages can hold the leaves. */
static bool finish_leaves(const struct tree_request *request, struct leaves *leaves,
                          gammafs_error *error)
{
    struct builder builder = {request, leaves};
    do {
        if (leaves->leaf_shift != 0 &&
            !job_run(request->job, divide_up(leaves->count, LEAVES_PER_TASK), align_task, &builder,
                     error))
            return false;
        if (leaves->count * BYTES_PER_LEAF + leaves_count_spans(leaves) * BYTES_PER_SPAN <=
            request->job->memory)
            return true;
    } while (tree_coarsen(request->leaf_bytes, leaves, error));
    return false;
}

static void choose_lengths(const struct tree_request *request, struct leaves *leaves)
{
    const uint64_t length = request->text.length - request->start;
    const struct attractor *attractor = request->attractor;
    leaves->leaf_shift =
        request->leaf_bytes == 0 ? request->least_leaf_shift : bit_width(request->leaf_bytes) - 1;
    /*
     * The top level has the paper's n/γ bytes with --leaf 1. Otherwise it goes by the attractor's
     * intervals: positions come in clusters, and longer blocks between the clusters still repeat.
     */
    uint64_t top =
        request->leaf_bytes == 1
            ? bit_width(excess(divide_up(length, maximum(attractor->size, 1)), 1))
            : maximum(LEAST_TOP_SHIFT, bit_width(length / maximum(attractor->count, 1)) + 1);
    top = minimum(
        top, minimum(bit_width(length), request->start == 0 ? MAX_TOP_SHIFT : SEGMENT_TOP_SHIFT));
    leaves->top_shift = (uint32_t)maximum(top, leaves->leaf_shift);
}

/*
 * Makes positions count from the start of the segment, and moves each source that lies in a
 * reference to the earlier text that the reference copies.
 */
static void leave_references(const struct tree_request *request, struct leaves *leaves)
{
    leaves->text_length -= request->start;
    for (size_t index = 0; index < leaves->count; index++) {
        struct leaf *leaf = &leaves->items[index];
        leaf->start -= request->start;
        if (leaf->source >= request->start) {
            leaf->source -= request->start;
            continue;
        }
        const struct reference *reference = reference_holding(request->references, leaf->source, 1);
        leaf->source += earlier_origin(leaves->text_length) + reference->origin - reference->start;
    }
}

bool tree_build(const struct tree_request *request, struct leaves *leaves, gammafs_error *error)
{
    choose_lengths(request, leaves);
    leaves->text_length = request->text.length;
    const uint64_t least_copy = request->attractor->copies.least_length;
    const bool knows_copies = least_copy != 0 && least_copy <= power_of_two(leaves->leaf_shift);
    const bool built = (knows_copies ? leaves_from_copies(request, leaves, error)
                                     : leaves_from_positions(request, leaves, error)) &&
                       finish_leaves(request, leaves, error);
    if (built && request->start > 0)
        leave_references(request, leaves);
    return built;
}
