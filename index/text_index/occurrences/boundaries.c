/* Tries each split of a pattern: a prefix search in X and in Y, then the grid. */
#include "text_index/occurrences/boundaries.h"

#include "support/interner.h"

#include <stdlib.h>

enum {
    /* Most comparisons end early, and a short read touches fewer leaves. */
    FIRST_READ_BYTES = 24,
    /* An exact search of one side reads about as many places of the text as this many checks. */
    FEW_POINTS = 16,
    /* The search of a long pattern polls for cancellation this often. */
    SPLITS_PER_POLL = 256,
    /* The search of a long pattern remembers this many distinct splits, whose keys take 2 MiB. */
    MOST_KNOWN_SPLITS = 4096,
    /* The check polls for cancellation this often. */
    POINTS_PER_POLL = 4096
};

static bool open_heads(struct boundaries *boundaries, enum side side, gammafs_error *error)
{
    const struct section_group sections = boundaries->tree->sections;
    struct column *heads = &boundaries->heads[side];
    return !group_has_section(sections, side_heads_name(side)) ||
           (group_numbers(sections, side_heads_name(side), heads, error) &&
            (heads->count == divide_up(boundaries->points.count, TRIE_SAMPLE) ||
             fail_damaged(error, sections.container, "its heads do not fit its points")));
}

bool boundaries_open(struct boundaries *boundaries, const struct gamma_tree *tree,
                     gammafs_error *error)
{
    const struct section_group sections = tree->sections;
    boundaries->tree = tree;
    return group_numbers(sections, SECTION_POINTS, &boundaries->points, error) &&
           (boundaries->points.count == excess(tree->span_count, 1) ||
            fail_damaged(error, sections.container, "its points do not fit its tree")) &&
           grid_open(&boundaries->grid, sections, tree->literals->kernels, boundaries->points.count,
                     error) &&
           zfast_trie_open(&boundaries->tries[SIDE_X], sections, side_trie_names(SIDE_X), error) &&
           zfast_trie_open(&boundaries->tries[SIDE_Y], sections, side_trie_names(SIDE_Y), error) &&
           open_heads(boundaries, SIDE_X, error) && open_heads(boundaries, SIDE_Y, error) &&
           split_filter_open(&boundaries->filter, sections, error);
}

/* The first `length` bytes of the key of the boundary before `span`. */
static bool read_key(const struct gamma_tree *tree, enum side side, uint64_t span, uint8_t *key,
                     size_t length, gammafs_error *error)
{
    const uint64_t position = gamma_tree_span_start(tree, span, error);
    const size_t available = minimum(
        length, side == SIDE_X ? tree->length - position
                               : excess(position, gamma_tree_span_start(tree, span - 1, error)));
    uint8_t bytes[KEY_BYTES];
    if (failed(error) ||
        !gamma_tree_extract(tree, tree->start + position - (side == SIDE_X ? 0 : available),
                            available, bytes, error))
        return false;
    key_fill(side, side == SIDE_X ? bytes : bytes + available, available, key, length);
    return true;
}

static uint64_t row_of(const struct boundaries *boundaries, enum side side, uint64_t rank,
                       gammafs_error *error)
{
    return side == SIDE_X ? grid_row(&boundaries->grid, rank, error) : rank;
}

/* Narrows down both ends of the range of the strings that start with `key`. */
struct prefix_search {
    const struct boundaries *boundaries;
    enum side side;
    uint8_t key[KEY_BYTES];
    size_t length;
    struct interval first; /* the ranks at which the range may start, both ends included */
    struct interval end;
};

static int compare(const struct prefix_search *search, uint64_t rank, gammafs_error *error)
{
    const struct boundaries *boundaries = search->boundaries;
    const uint64_t span =
        column_get(&boundaries->points, row_of(boundaries, search->side, rank, error), error);
    uint8_t key[KEY_BYTES];
    for (size_t length = minimum(search->length, FIRST_READ_BYTES);; length = search->length) {
        if (!read_key(boundaries->tree, search->side, span, key, length, error))
            return 0;
        const int order = memcmp(key, search->key, length);
        if (order != 0 || length == search->length)
            return order;
    }
}

static bool contains(struct interval range, uint64_t rank)
{
    return range.start <= rank && rank < range.end;
}

static void probe(struct prefix_search *search, uint64_t rank, gammafs_error *error)
{
    if (!contains(search->first, rank) && !contains(search->end, rank))
        return;
    const int order = compare(search, rank, error);
    if (order < 0)
        search->first.start = maximum(search->first.start, rank + 1);
    else
        search->first.end = minimum(search->first.end, rank);
    if (order <= 0)
        search->end.start = maximum(search->end.start, rank + 1);
    else
        search->end.end = minimum(search->end.end, rank);
}

/* Starts a prefix search with the bounds that the heads give, which reads no text. */
static void start_prefix_search(struct prefix_search *search, const uint8_t *split,
                                size_t available, gammafs_error *error)
{
    const uint64_t count = search->boundaries->points.count;
    const struct column *heads = &search->boundaries->heads[search->side];
    search->length = minimum(available, KEY_BYTES);
    key_fill(search->side, split, available, search->key, maximum(search->length, KEY_HEAD_BYTES));
    search->first = search->end = (struct interval){0, count};
    if (heads->count == 0)
        return;
    const uint64_t least = key_head(search->key);
    const uint64_t greatest =
        search->length >= KEY_HEAD_BYTES ? least : least | UINT64_MAX >> 8 * search->length;
    const uint64_t below =
        least == 0 ? 0 : column_upper_bound(heads, 0, heads->count, least - 1, error);
    /* Most ranges hold no head, and then one comparison finds their end. */
    const uint64_t above = below == heads->count || column_get(heads, below, error) > greatest
                               ? below
                               : column_upper_bound(heads, below, heads->count, greatest, error);
    search->first = search->end = (struct interval){excess(below * TRIE_SAMPLE + 1, TRIE_SAMPLE),
                                                    minimum(count, above * TRIE_SAMPLE)};
}

/* The ranks that may still start with the key. */
static struct interval possible_ranks(const struct prefix_search *search)
{
    return (struct interval){search->first.start, maximum(search->first.start, search->end.end)};
}

/* Compares with the text until possible_ranks() are exactly those that start with the key. */
static void finish_prefix_search(struct prefix_search *search, gammafs_error *error)
{
    uint64_t pivots[TRIE_PIVOTS];
    const size_t count = zfast_trie_pivots(&search->boundaries->tries[search->side], search->key,
                                           search->length, pivots, error);
    for (size_t index = 0; index < count; index++)
        probe(search, pivots[index], error);
    while (search->first.start < search->first.end)
        probe(search, (search->first.start + search->first.end) / 2, error);
    while (search->end.start < search->end.end)
        probe(search, (search->end.start + search->end.end) / 2, error);
}

struct split {
    const struct boundaries *boundaries;
    size_t before; /* the bytes of the pattern before the boundary */
    size_t after;
    candidate_sink propose;
    void *context;
    struct numbers *kept; /* or NULL; gets the start and the end of the span before each point */
};

static enum flow propose_at(const struct split *split, uint64_t position, gammafs_error *error)
{
    const struct gamma_tree *tree = split->boundaries->tree;
    if (tree->length - position < split->after)
        return FLOW_CONTINUE;
    return split->propose(split->context, tree->start + position - split->before, error);
}

static enum flow visit_row(void *context, uint64_t row, gammafs_error *error)
{
    const struct split *split = context;
    const struct gamma_tree *tree = split->boundaries->tree;
    const uint64_t span = column_get(&split->boundaries->points, row, error);
    const uint64_t position = gamma_tree_span_start(tree, span, error);
    const uint64_t previous = gamma_tree_span_start(tree, span - 1, error);
    if (failed(error))
        return FLOW_FAILED;
    /* Only the first boundary that an occurrence crosses reports it. */
    if (excess(position, previous) < split->before)
        return FLOW_CONTINUE;
    if (split->kept != NULL &&
        !numbers_append(split->kept, (uint64_t[]){previous, position}, 2, error))
        return FLOW_FAILED;
    return propose_at(split, position, error);
}

/* The points of a rectangle, while they are few. */
struct few_points {
    uint64_t rows[FEW_POINTS];
    size_t count;
};

static enum flow collect_row(void *context, uint64_t row, gammafs_error *error)
{
    (void)error;
    struct few_points *few = context;
    if (few->count == FEW_POINTS)
        return FLOW_STOP;
    few->rows[few->count++] = row;
    return FLOW_CONTINUE;
}

static enum flow report_points(const struct prefix_search *searches, grid_visitor visit,
                               void *context, gammafs_error *error)
{
    const struct interval rows = possible_ranks(&searches[SIDE_Y]);
    if (failed(error) || rows.start == rows.end)
        return flow_after(!failed(error));
    return grid_report(&searches->boundaries->grid, possible_ranks(&searches[SIDE_X]), rows, visit,
                       context, error);
}

/*
 * Proposes the boundaries that fit one split of the pattern. Each comparison with the text may
 * decode a frame, so a side is searched exactly only where its heads leave too many points. A side
 * of up to KEY_HEAD_BYTES is never searched exactly, since the heads leave few false points.
 */
static enum flow search_split(struct split *split, const uint8_t *boundary, gammafs_error *error)
{
    const struct boundaries *boundaries = split->boundaries;
    const size_t lengths[SIDES] = {[SIDE_X] = split->after, [SIDE_Y] = split->before};
    struct prefix_search searches[SIDES];
    for (enum side side = SIDE_X; side < SIDES; side++) {
        searches[side].boundaries = boundaries;
        searches[side].side = side;
        start_prefix_search(&searches[side], boundary, lengths[side], error);
    }
    const enum side longer = split->after > split->before ? SIDE_X : SIDE_Y;
    for (uint32_t turn = 0; turn < SIDES; turn++) {
        const enum side side = turn == 0 ? longer : SIDE_X + SIDE_Y - longer;
        if (boundaries->heads[side].count > 0 && lengths[side] <= KEY_HEAD_BYTES)
            break;
        struct few_points few;
        few.count = 0;
        enum flow flow = turn == 0 && boundaries->heads[side].count == 0
                             ? FLOW_STOP
                             : report_points(searches, collect_row, &few, error);
        if (flow == FLOW_STOP) {
            finish_prefix_search(&searches[side], error);
            continue;
        }
        for (size_t point = 0; flow == FLOW_CONTINUE && point < few.count; point++)
            flow = visit_row(split, few.rows[point], error);
        return flow;
    }
    return report_points(searches, visit_row, split, error);
}

/*
 * The points of a split depend only on the KEY_BYTES on each side of it. A periodic pattern has few
 * distinct splits by that measure, so each is searched once.
 */
struct known_splits {
    struct interner keys;
    struct numbers ranges; /* for each key, where its part of `spans` starts and ends */
    struct numbers spans;  /* see `kept` in struct split */
};

/* Later splits have more bytes before the boundary, so a span that is too short goes for good. */
static enum flow repeat_split(const struct split *split, struct known_splits *known, size_t number,
                              gammafs_error *error)
{
    uint64_t *spans = known->spans.values;
    uint64_t *end = &known->ranges.values[2 * number + 1];
    enum flow flow = FLOW_CONTINUE;
    for (size_t next = known->ranges.values[2 * number]; flow == FLOW_CONTINUE && next < *end;) {
        if (spans[next + 1] - spans[next] < split->before) {
            *end -= 2;
            memmove(spans + next, spans + *end, 2 * sizeof *spans);
        } else {
            flow = propose_at(split, spans[next + 1], error);
            next += 2;
        }
    }
    return flow;
}

static enum flow search_split_once(struct split *split, const uint8_t *boundary,
                                   struct known_splits *known, gammafs_error *error)
{
    if (split->before < KEY_BYTES || split->after < KEY_BYTES)
        return search_split(split, boundary, error);
    const uint8_t *keys = boundary - KEY_BYTES;
    const uint32_t number = interner_find(&known->keys, keys, 2 * (size_t)KEY_BYTES);
    if (number < known->ranges.count / 2)
        return repeat_split(split, known, number, error);
    if (interner_count(&known->keys) == MOST_KNOWN_SPLITS) {
        interner_free(&known->keys);
        known->keys = (struct interner){0};
        known->ranges.count = known->spans.count = 0;
    }
    const uint64_t first = known->spans.count;
    split->kept = &known->spans;
    const enum flow flow = search_split(split, boundary, error);
    if (flow != FLOW_CONTINUE)
        return flow;
    return flow_after(
        interner_number(&known->keys, keys, 2 * (size_t)KEY_BYTES, error) != INTERNER_ABSENT &&
        numbers_append(&known->ranges, (uint64_t[]){first, known->spans.count}, 2, error));
}

enum flow boundaries_find(const struct boundaries *boundaries, gammafs_bytes pattern,
                          struct interval splits, const struct job *job, candidate_sink propose,
                          void *context, gammafs_error *error)
{
    struct known_splits known = {0};
    enum flow flow = FLOW_CONTINUE;
    for (size_t before = splits.start; before < splits.end && flow == FLOW_CONTINUE; before++) {
        struct split split = {boundaries, before, pattern.length - before, propose, context, NULL};
        if (before % SPLITS_PER_POLL == 0 && !job_continues(job, error))
            flow = FLOW_FAILED;
        else if (split_filter_allows(&boundaries->filter, pattern, before, error))
            flow = search_split_once(&split, pattern.bytes + before, &known, error);
        else
            flow = flow_after(!failed(error));
    }
    interner_free(&known.keys);
    numbers_free(&known.ranges);
    numbers_free(&known.spans);
    return flow;
}

/* ---- Checking the tables against the text. A trie only proposes, so any trie will do ---- */

struct order_check {
    const struct boundaries *boundaries;
    const uint64_t *rows; /* the row of the point in each column of the grid */
    const struct job *job;
};

static bool check_order(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct order_check *check = context;
    const struct boundaries *boundaries = check->boundaries;
    const enum side side = (enum side)index;
    const uint64_t count = boundaries->points.count;
    uint8_t keys[2][KEY_BYTES];
    uint64_t previous = 0;
    for (uint64_t rank = 0; rank < count; rank++) {
        const uint64_t span =
            column_get(&boundaries->points, side == SIDE_X ? check->rows[rank] : rank, error);
        if ((rank % POINTS_PER_POLL == 0 && !job_continues(check->job, error)) ||
            !read_key(boundaries->tree, side, span, keys[rank % 2], KEY_BYTES, error))
            return false;
        /* A strict order also shows that no boundary stands twice, and so that none is missing. */
        const int order = rank == 0 ? -1 : memcmp(keys[1 - rank % 2], keys[rank % 2], KEY_BYTES);
        if (span == 0 || span > count || order > 0 || (order == 0 && previous >= span))
            return fail_damaged(error, boundaries->tree->sections.container,
                                "its boundaries are out of order");
        const struct column *heads = &boundaries->heads[side];
        if (heads->count > 0 && rank % TRIE_SAMPLE == 0 &&
            column_get(heads, rank / TRIE_SAMPLE, error) != key_head(keys[rank % 2]))
            return fail_damaged(error, heads->container, "a head does not fit its boundary");
        previous = span;
    }
    return true;
}

static bool check_filter(const struct gamma_tree *tree, enum split_grams kind,
                         const struct table_sink *sink, gammafs_error *error)
{
    struct numbers grams = {0};
    bool sound = true;
    for (uint64_t span = 1; sound && span < tree->span_count; span++) {
        const uint64_t position = gamma_tree_span_start(tree, span, error);
        const uint64_t start = excess(position, SPLIT_REACH);
        const size_t length = minimum(tree->length, position + SPLIT_REACH) - start;
        uint8_t bytes[2 * SPLIT_REACH];
        sound = gamma_tree_extract(tree, tree->start + start, length, bytes, error) &&
                split_filter_collect(kind, (gammafs_bytes){bytes, length}, position - start, &grams,
                                     error);
    }
    sound = sound && split_filter_write(kind, &grams, UINT64_MAX, sink, error);
    numbers_free(&grams);
    return sound;
}

bool boundaries_verify(const struct boundaries *boundaries, const struct job *job,
                       gammafs_error *error)
{
    const struct table_sink sink = {.expected = boundaries->tree->sections};
    const uint64_t count = boundaries->points.count;
    uint64_t *rows = allocate(count, sizeof *rows, error);
    if (rows == NULL)
        return false;
    for (uint64_t column = 0; column < count; column++)
        rows[column] = grid_row(&boundaries->grid, column, error);
    struct order_check check = {boundaries, rows, job};
    bool sound = !failed(error) && job_run(job, SIDES, check_order, &check, error) &&
                 grid_write(rows, count, &sink, error);
    free(rows);
    for (enum split_grams kind = 0; sound && kind < SPLIT_GRAM_KINDS; kind++)
        sound = boundaries->filter.bits[kind].count == 0 ||
                check_filter(boundaries->tree, kind, &sink, error);
    return sound;
}
