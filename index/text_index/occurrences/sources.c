/* Follows an occurrence to its secondary occurrences, through the sources that cover it. */
#include "text_index/occurrences/sources.h"

#include "text_index/tree/tree_tables.h"

static bool measure_tables(struct sources *sources, gammafs_error *error)
{
    const struct gamma_tree *tree = sources->tree;
    const uint64_t count = sources->tables[SOURCES_STARTS].count;
    sources->directory_shift =
        directory_shift_for(source_positions(tree->length, tree->start), count);
    uint64_t groups = count;
    for (uint32_t tier = 1; tier < SOURCES_MAX_TIERS; tier++) {
        groups = divide_up(groups, SOURCES_FAN_OUT);
        sources->tier_offsets[tier] = sources->tier_offsets[tier - 1] + groups;
    }
    if (sources->tables[SOURCES_LENGTHS].count != count ||
        sources->tables[SOURCES_TARGETS].count != count)
        return fail_damaged(error, tree->sections.container,
                            "the tables of its sources differ in length");
    atomic_store(&sources->is_ready, true);
    return true;
}

bool sources_open(struct sources *sources, const struct gamma_tree *tree, gammafs_error *error)
{
    sources->tree = tree;
    sources->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    sources->is_stored = tree->span_count > MOST_SPANS_WITHOUT_SOURCES ||
                         container_version(tree->sections.container) == 1 ||
                         group_has_section(tree->sections, SECTION_SOURCES_STARTS);
    for (enum source_table table = 0; sources->is_stored && table < SOURCE_TABLES; table++)
        if (!group_numbers(tree->sections, source_table_name(table), &sources->tables[table],
                           error))
            return false;
    return !sources->is_stored || measure_tables(sources, error);
}

void sources_close(struct sources *sources)
{
    for (enum source_table table = 0; table < SOURCE_TABLES; table++)
        numbers_free(&sources->derived[table]);
}

static bool derive_tables(struct sources *sources, gammafs_error *error)
{
    const struct gamma_tree *tree = sources->tree;
    struct spans spans = {0};
    const bool derived = tree_tables_read_spans(tree, &spans, error) &&
                         sources_derive(&spans, tree->start, sources->derived, error);
    spans_free(&spans);
    if (!derived) {
        sources_close(sources);
        return false;
    }
    for (enum source_table table = 0; table < SOURCE_TABLES; table++) {
        sources->only_chunks[table] = sources->derived[table].values;
        sources->tables[table] = (struct column){.count = sources->derived[table].count,
                                                 .chunks = &sources->only_chunks[table],
                                                 .chunk_shift = MAX_TEXT_SHIFT,
                                                 .width = sizeof(uint64_t),
                                                 .section = tree->distances.section,
                                                 .container = tree->sections.container};
    }
    return measure_tables(sources, error);
}

bool sources_prepare(struct sources *sources, gammafs_error *error)
{
    if (atomic_load_explicit(&sources->is_ready, memory_order_acquire))
        return true;
    pthread_mutex_lock(&sources->lock);
    atomic_store(&sources->is_being_derived, true);
    const bool ready = atomic_load(&sources->is_ready) || derive_tables(sources, error);
    atomic_store(&sources->is_being_derived, false);
    pthread_mutex_unlock(&sources->lock);
    return ready;
}

bool sources_are_busy(const struct sources *sources)
{
    while (sources != NULL &&
           !atomic_load_explicit(&sources->is_being_derived, memory_order_relaxed))
        sources = sources->later;
    return sources != NULL;
}

/* The last group up to `group` whose greatest end is at least `end`; the reaches promise one. */
static uint64_t last_group_reaching(const struct sources *sources, uint64_t group, uint64_t end,
                                    gammafs_error *error)
{
    uint32_t tier = 0;
    while (true) {
        if (column_get(&sources->tables[SOURCES_MAXIMA], sources->tier_offsets[tier] + group,
                       error) >= end) {
            if (tier == 0)
                return group;
            tier--;
            group = group * SOURCES_FAN_OUT + SOURCES_FAN_OUT - 1;
        } else if (group == 0) {
            return fail_damaged(error, sources->tree->sections.container,
                                "its range maxima are wrong");
        } else if (group % SOURCES_FAN_OUT == 0) {
            tier++;
            group = group / SOURCES_FAN_OUT - 1;
        } else {
            group--;
        }
    }
}

static enum flow follow(const struct sources *sources, uint64_t position, uint32_t hops,
                        struct occurrences *occurrences, gammafs_error *error);

/* Reports an occurrence in the whole text, and its copies in the segments from `later` on. */
static inline enum flow emit(struct sources *later, uint64_t position,
                             struct occurrences *occurrences, gammafs_error *error)
{
    occurrences->positions[occurrences->count++] = position;
    enum flow flow = occurrences->count < OCCURRENCE_BATCH ? FLOW_CONTINUE
                                                           : occurrences->flush(occurrences, error);
    /* A step into earlier text is not counted among the pointers of the segment. */
    for (; later != NULL && flow == FLOW_CONTINUE; later = later->later)
        flow = sources_prepare(later, error)
                   ? follow(later, earlier_origin(later->tree->length) + position,
                            later->tree->levels + 1, occurrences, error)
                   : FLOW_FAILED;
    return flow;
}

/* Follows those sources of one group, from `first` up to `end`, that cover the occurrence. */
static inline enum flow follow_group(const struct sources *sources, uint64_t first, uint64_t end,
                                     uint64_t position, uint32_t hops,
                                     struct occurrences *occurrences, gammafs_error *error)
{
    /* A chunk holds whole groups. */
    if (!column_ready(&sources->tables[SOURCES_STARTS], first, error) ||
        !column_ready(&sources->tables[SOURCES_LENGTHS], first, error))
        return FLOW_FAILED;
    const uint32_t shift = sources->tree->leaf_shift;
    const uint64_t needed = position + occurrences->length;
    uint32_t covering = 0;
    for (uint64_t index = first; index < end; index++)
        covering |=
            (uint32_t)(column_peek(&sources->tables[SOURCES_STARTS], index) +
                           (column_peek(&sources->tables[SOURCES_LENGTHS], index) << shift) >=
                       needed)
            << (index - first);
    if (covering != 0 && !column_ready(&sources->tables[SOURCES_TARGETS], first, error))
        return FLOW_FAILED;
    enum flow flow = FLOW_CONTINUE;
    for (; flow == FLOW_CONTINUE && covering != 0; covering &= covering - 1) {
        const uint64_t index = first + (uint64_t)__builtin_ctz(covering);
        const uint64_t target = column_peek(&sources->tables[SOURCES_TARGETS], index);
        const uint64_t copy = (target >> 1 << shift) + position -
                              column_peek(&sources->tables[SOURCES_STARTS], index);
        if (hops == 0 || copy >= excess(sources->tree->length + 1, occurrences->length))
            return flow_after(fail_damaged(error, sources->tree->sections.container,
                                           "its sources form a cycle, or lead out of the text"));
        flow = emit(sources->later, sources->tree->start + copy, occurrences, error);
        if (flow == FLOW_CONTINUE && (target & 1) != 0)
            flow = follow(sources, copy, hops - 1, occurrences, error);
    }
    return flow;
}

/* Reports the secondary occurrences that copy the one at `position`, as deep as the tree is high.
 */
static enum flow follow(const struct sources *sources, uint64_t position, uint32_t hops,
                        struct occurrences *occurrences, gammafs_error *error)
{
    const uint64_t entry = position >> sources->directory_shift;
    const uint64_t needed = position + occurrences->length;
    const uint64_t high = minimum(column_get(&sources->tables[SOURCES_DIRECTORY], entry + 1, error),
                                  sources->tables[SOURCES_STARTS].count);
    uint64_t end = column_upper_bound(
        &sources->tables[SOURCES_STARTS],
        minimum(high, column_get(&sources->tables[SOURCES_DIRECTORY], entry, error)), high,
        position, error);
    while (end > 0 && column_get(&sources->tables[SOURCES_REACHES], (end - 1) / SOURCES_FAN_OUT,
                                 error) >= needed) {
        const uint64_t first =
            SOURCES_FAN_OUT *
            last_group_reaching(sources, (end - 1) / SOURCES_FAN_OUT, needed, error);
        if (failed(error))
            return FLOW_FAILED;
        const enum flow flow = follow_group(sources, first, minimum(end, first + SOURCES_FAN_OUT),
                                            position, hops, occurrences, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        end = first;
    }
    return flow_after(!failed(error));
}

enum flow sources_follow(struct sources *sources, uint64_t position,
                         struct occurrences *occurrences, gammafs_error *error)
{
    while (sources->later != NULL && sources->later->tree->start < position + occurrences->length)
        sources = sources->later;
    const struct gamma_tree *tree = sources->tree;
    const enum flow flow = emit(sources->later, position, occurrences, error);
    /* No source of a segment lies partly in it and partly before it. */
    if (flow != FLOW_CONTINUE || position < tree->start)
        return flow;
    return sources_prepare(sources, error)
               ? follow(sources, position - tree->start, tree->levels, occurrences, error)
               : FLOW_FAILED;
}
