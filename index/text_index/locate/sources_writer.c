/* Builds the array R and the tables that search it (section 4.4). */
#include "text_index/locate/sources.h"

#include "text_index/tree/tree_tables.h"

#include <stdlib.h>

struct source {
    uint64_t start;
    uint64_t end;
    uint64_t target;
};

struct source_list {
    struct source *items;
    size_t count;
    uint64_t *values; /* room for any one table */
    const struct table_sink *sink;
};

static int compare_sources(const void *first, const void *second)
{
    const struct source *one = first;
    const struct source *other = second;
    if (one->start != other->start)
        return one->start < other->start ? -1 : 1;
    return (one->target > other->target) - (one->target < other->target);
}

static bool put(const struct source_list *list, const char *name, uint64_t count,
                gammafs_error *error)
{
    return sink_numbers(list->sink, name, list->values, count, TABLE_CHUNK_SHIFT, error);
}

/* `reaches[index]` is the greatest end among the sources up to that one. */
static bool is_copied(const struct source_list *list, const uint64_t *reaches, uint64_t start,
                      uint64_t end)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (list->items[middle].start < end)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && reaches[low - 1] > start;
}

static bool write_array(const struct source_list *list, const uint64_t *reaches, uint32_t shift,
                        gammafs_error *error)
{
    const struct source *items = list->items;
    for (size_t index = 0; index < list->count; index++)
        list->values[index] = items[index].start;
    if (!put(list, SECTION_SOURCES_STARTS, list->count, error))
        return false;
    for (size_t index = 0; index < list->count; index++)
        list->values[index] = (items[index].end - items[index].start) >> shift;
    if (!put(list, SECTION_SOURCES_LENGTHS, list->count, error))
        return false;
    for (size_t index = 0; index < list->count; index++) {
        const uint64_t target = items[index].target;
        list->values[index] =
            target >> shift << 1 |
            is_copied(list, reaches, target, target + (items[index].end - items[index].start));
    }
    return put(list, SECTION_SOURCES_TARGETS, list->count, error);
}

static bool write_directory(const struct source_list *list, uint64_t text_length,
                            gammafs_error *error)
{
    const uint32_t shift = directory_shift_for(text_length, list->count);
    const uint64_t entries = (text_length >> shift) + 2;
    size_t before = 0;
    for (uint64_t entry = 0; entry < entries; entry++) {
        while (before < list->count && list->items[before].start < entry << shift)
            before++;
        list->values[entry] = before;
    }
    return put(list, SECTION_SOURCES_DIRECTORY, entries, error);
}

static bool write_maxima(const struct source_list *list, const uint64_t *reaches,
                         gammafs_error *error)
{
    uint64_t *values = list->values;
    uint64_t groups = divide_up(list->count, SOURCES_FAN_OUT);
    for (uint64_t group = 0; group < groups; group++)
        values[group] = reaches[minimum(list->count, (group + 1) * SOURCES_FAN_OUT) - 1];
    if (!put(list, SECTION_SOURCES_REACHES, groups, error))
        return false;
    memset(values, 0, (list->count + 3) * sizeof *values);
    for (size_t index = 0; index < list->count; index++)
        values[index / SOURCES_FAN_OUT] =
            maximum(values[index / SOURCES_FAN_OUT], list->items[index].end);
    uint64_t tier = 0;
    for (; groups > 1; tier += groups, groups = divide_up(groups, SOURCES_FAN_OUT))
        for (uint64_t group = 0; group < groups; group++) {
            uint64_t *above = &values[tier + groups + group / SOURCES_FAN_OUT];
            *above = maximum(*above, values[tier + group]);
        }
    return put(list, SECTION_SOURCES_MAXIMA, tier + groups, error);
}

bool sources_write(const struct spans *spans, const struct table_sink *sink, gammafs_error *error)
{
    struct source_list list = {.items = allocate(spans->count, sizeof *list.items, error),
                               .values = allocate(spans->count + 3, sizeof *list.values, error),
                               .sink = sink};
    uint64_t *reaches = allocate(spans->count, sizeof *reaches, error);
    bool written = list.items != NULL && list.values != NULL && reaches != NULL;
    if (written) {
        for (const struct span *span = spans->items; span < spans->items + spans->count; span++)
            if (span->source != SPAN_LITERAL)
                list.items[list.count++] = (struct source){
                    span->source, span->source + (span[1].start - span->start), span->start};
        qsort(list.items, list.count, sizeof *list.items, compare_sources);
        for (size_t index = 0; index < list.count; index++)
            reaches[index] = maximum(index == 0 ? 0 : reaches[index - 1], list.items[index].end);
        written = write_array(&list, reaches, spans->leaf_shift, error) &&
                  write_directory(&list, spans->items[spans->count].start, error) &&
                  write_maxima(&list, reaches, error);
    }
    free(reaches);
    free(list.values);
    free(list.items);
    return written;
}
