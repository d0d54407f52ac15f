/* Builds the array R and the tables that search it (section 4.4). */
#include "text_index/occurrences/sources.h"

#include "text_index/tree/tree_tables.h"

#include <stdlib.h>

const char *source_table_name(enum source_table table)
{
    static const char *const names[SOURCE_TABLES] = {
        SECTION_SOURCES_STARTS,    SECTION_SOURCES_LENGTHS, SECTION_SOURCES_TARGETS,
        SECTION_SOURCES_DIRECTORY, SECTION_SOURCES_REACHES, SECTION_SOURCES_MAXIMA};
    return names[table];
}

static bool resize(struct numbers *table, size_t count, gammafs_error *error)
{
    table->count = count;
    return reserve(&table->values, &table->capacity, count + 1, sizeof *table->values, error);
}

/* Leaves the number of each source's span where its target will be. */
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

bool sources_derive(const struct spans *spans, uint64_t earlier_length,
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
    bool written = sources_derive(spans, earlier_length, tables, error);
    for (enum source_table table = 0; table < SOURCE_TABLES; table++) {
        written = written && sink_numbers(sink, source_table_name(table), tables[table].values,
                                          tables[table].count, TABLE_CHUNK_SHIFT, error);
        numbers_free(&tables[table]);
    }
    return written;
}
