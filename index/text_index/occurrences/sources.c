/* Derives the array R and its tables, and follows an occurrence through the sources over it. */
#include "text_index/occurrences/sources.h"

#include "text_index/tree/tree_tables.h"

static const char *source_table_name(enum source_table table)
{
    static const char *const names[SOURCE_TABLES] = {
        SECTION_SOURCES_STARTS,    SECTION_SOURCES_LENGTHS, SECTION_SOURCES_TARGETS,
        SECTION_SOURCES_DIRECTORY, SECTION_SOURCES_REACHES, SECTION_SOURCES_MAXIMA};
    return names[table];
}

/* The positions that the sources of a segment can have. */
static uint64_t source_positions(uint64_t text_length, uint64_t earlier_length)
{
    return earlier_length == 0 ? text_length : earlier_origin(text_length) + earlier_length;
}

/* ---- Deriving the tables (section 4.4) ---- */

static bool resize(struct numbers *table, size_t count, gammafs_error *error)
{
    table->count = count;
    return reserve(&table->values, &table->capacity, count + 1, sizeof *table->values, error);
}

/* Sorts the sources by start. Until describe_targets(), SOURCES_TARGETS holds numbers of spans. */
static bool sort_sources(const struct spans *spans, struct numbers *tables, gammafs_error *error)
{
    size_t count = 0;
    for (size_t span = 0; span < spans->count; span++)
        count += spans->items[span].source != SPAN_LITERAL;
    if (!resize(&tables[SOURCES_STARTS], count, error) ||
        !resize(&tables[SOURCES_TARGETS], count, error))
        return false;
    uint64_t *starts = tables[SOURCES_STARTS].values;
    uint64_t *targets = tables[SOURCES_TARGETS].values;
    for (size_t span = 0, index = 0; span < spans->count; span++) {
        starts[index] = spans->items[span].source;
        targets[index] = span;
        index += spans->items[span].source != SPAN_LITERAL;
    }
    return numbers_sort_pairs(starts, targets, count, error);
}

static uint64_t source_end(const struct numbers *tables, size_t index, uint32_t leaf_shift)
{
    return tables[SOURCES_STARTS].values[index] +
           (tables[SOURCES_LENGTHS].values[index] << leaf_shift);
}

static bool describe_targets(const struct spans *spans, struct numbers *tables,
                             gammafs_error *error)
{
    const size_t count = tables[SOURCES_STARTS].count;
    const struct span *items = spans->items;
    const uint32_t shift = spans->leaf_shift;
    uint8_t *is_copied = allocate(spans->count, 1, error);
    if (is_copied == NULL || !resize(&tables[SOURCES_LENGTHS], count, error)) {
        free(is_copied);
        return false;
    }
    uint64_t *targets = tables[SOURCES_TARGETS].values;
    for (size_t index = 0; index < count; index++)
        tables[SOURCES_LENGTHS].values[index] =
            (items[targets[index] + 1].start - items[targets[index]].start) >> shift;
    uint64_t reach = 0;
    for (size_t span = 0, index = 0; span < spans->count; span++) {
        for (; index < count && tables[SOURCES_STARTS].values[index] < items[span + 1].start;
             index++)
            reach = maximum(reach, source_end(tables, index, shift));
        is_copied[span] = reach > items[span].start;
    }
    for (size_t index = 0; index < count; index++)
        targets[index] = items[targets[index]].start >> shift << 1 | is_copied[targets[index]];
    free(is_copied);
    return true;
}

static bool derive_directory(struct numbers *tables, uint64_t positions, gammafs_error *error)
{
    const struct numbers *starts = &tables[SOURCES_STARTS];
    struct numbers *directory = &tables[SOURCES_DIRECTORY];
    const uint32_t shift = directory_shift_for(positions, starts->count);
    if (!resize(directory, (positions >> shift) + 2, error))
        return false;
    size_t before = 0;
    for (uint64_t entry = 0; entry < directory->count; entry++) {
        while (before < starts->count && starts->values[before] < entry << shift)
            before++;
        directory->values[entry] = before;
    }
    return true;
}

static bool derive_maxima(struct numbers *tables, uint32_t leaf_shift, gammafs_error *error)
{
    const size_t count = tables[SOURCES_STARTS].count;
    struct numbers *maxima = &tables[SOURCES_MAXIMA];
    uint64_t reach = 0;
    for (size_t first = 0; first < count; first += SOURCES_FAN_OUT) {
        uint64_t greatest = 0;
        for (size_t index = first; index < minimum(count, first + SOURCES_FAN_OUT); index++)
            greatest = maximum(greatest, source_end(tables, index, leaf_shift));
        reach = maximum(reach, greatest);
        if (!numbers_push(maxima, greatest, error) ||
            !numbers_push(&tables[SOURCES_REACHES], reach, error))
            return false;
    }
    for (size_t tier = 0, end = maxima->count; end - tier > 1; tier = end, end = maxima->count)
        for (size_t first = tier; first < end; first += SOURCES_FAN_OUT) {
            uint64_t greatest = 0;
            for (size_t index = first; index < minimum(end, first + SOURCES_FAN_OUT); index++)
                greatest = maximum(greatest, maxima->values[index]);
            if (!numbers_push(maxima, greatest, error))
                return false;
        }
    return true;
}

/* `tables` start zeroed, and are to be freed after a failure too. */
static bool derive_from_spans(const struct spans *spans, uint64_t earlier_length,
                              struct numbers tables[SOURCE_TABLES], gammafs_error *error)
{
    return sort_sources(spans, tables, error) && describe_targets(spans, tables, error) &&
           derive_directory(tables, source_positions(spans_text_length(spans), earlier_length),
                            error) &&
           derive_maxima(tables, spans->leaf_shift, error);
}

bool sources_write(const struct spans *spans, uint64_t earlier_length,
                   const struct table_sink *sink, gammafs_error *error)
{
    struct numbers tables[SOURCE_TABLES] = {{0}};
    bool written = derive_from_spans(spans, earlier_length, tables, error);
    for (enum source_table table = 0; table < SOURCE_TABLES; table++) {
        written = written && sink_table(sink, source_table_name(table), tables[table].values,
                                        tables[table].count, error);
        numbers_free(&tables[table]);
    }
    return written;
}

/* ---- Opening them ---- */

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
                         derive_from_spans(&spans, tree->start, sources->derived, error);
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

/* ---- Following an occurrence ---- */

/* The last group up to `group` whose greatest end is at least `end`. SOURCES_REACHES showed one. */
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

/* Reports the copies of the occurrence at `position`, and theirs, up to `hops` pointers deep. */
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
