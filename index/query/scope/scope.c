/* Finds the ranges of entries that a scope covers. filters.c leaves files out of them. */
#include "query/scope/scope.h"

#include "support/bits.h"
#include "text_index/text_index.h"

#include <stdlib.h>
#include <sys/stat.h>

enum {
    /* scope_bytes() adds up the files of a scope only up to this many entries. */
    MAX_MEASURED_ENTRIES = 2048,
    /* The files of a larger scope are taken to be this many times as large as the average. */
    ESTIMATE_FACTOR = 2
};

static bool measure_ranges(struct scope *scope, gammafs_error *error)
{
    scope->entries = 0;
    for (size_t index = 0; index < scope->range_count; index++)
        scope->entries += excess(scope->ranges[index].end, scope->ranges[index].first);
    scope->repeats_subtrees =
        !failed(error) &&
        catalog_repeats_subtrees(scope->image->catalog, scope->ranges, scope->range_count, error);
    return !failed(error);
}

bool scope_open(struct scope *scope, const struct gammafs_image *image, gammafs_entry under,
                gammafs_error *error)
{
    const uint64_t entries = catalog_entry_count(image->catalog);
    *scope = (struct scope){.image = image,
                            .base = under,
                            .first = under + 1,
                            .end = entries,
                            .most_bytes = UINT64_MAX};
    if (under >= entries)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "%s has no entry %" PRIu64,
                    container_name(image->container), under);
    struct cursor cursor;
    if (under != GAMMAFS_ROOT && cursor_open(&cursor, image->catalog, under, error)) {
        scope->end = cursor.end;
        if (!S_ISDIR(cursor_mode(&cursor, error))) {
            scope->base = cursor.parent;
            scope->first = under;
        }
    }
    scope->whole = (struct entry_range){scope->first, scope->end};
    scope->ranges = &scope->whole;
    scope->range_count = 1;
    return measure_ranges(scope, error);
}

bool scope_narrow(struct scope *scope, gammafs_error *error)
{
    struct snapshots *snapshots = &scope->snapshots;
    size_t kept = 0;
    for (size_t index = 0; index < snapshots->count; index++)
        if (snapshots->items[index].is_selected || snapshots->items[index].is_baseline)
            snapshots->items[kept++] = snapshots->items[index];
    snapshots->count = kept;
    snapshots_sort_by_path(snapshots);
    struct entry_range *ranges = allocate(kept, sizeof *ranges, error);
    if (ranges == NULL)
        return false;
    size_t count = 0;
    scope->end = scope->first;
    for (size_t index = 0; index < kept; index++) {
        const struct entry_range range = snapshots->items[index].entries;
        if (count == 0)
            scope->first = range.first;
        if (count == 0 || ranges[count - 1].end != range.first)
            ranges[count++].first = range.first;
        scope->end = ranges[count - 1].end = range.end;
    }
    scope->ranges = ranges;
    scope->range_count = count;
    return measure_ranges(scope, error);
}

gammafs_entry scope_next_entry(const struct scope *scope, gammafs_entry entry)
{
    size_t low = 0;
    for (size_t high = scope->range_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (scope->ranges[middle].end <= entry)
            low = middle + 1;
        else
            high = middle;
    }
    return low == scope->range_count ? scope->end : maximum(entry, scope->ranges[low].first);
}

uint64_t scope_bytes(const struct scope *scope, gammafs_error *error)
{
    const struct gammafs_image *image = scope->image;
    const uint64_t text_bytes = minimum(text_index_length(image->index), scope->most_bytes);
    if (scope->entries + 1 == catalog_entry_count(image->catalog))
        return text_bytes;
    if (scope->entries > MAX_MEASURED_ENTRIES) {
        gammafs_info info = {0};
        catalog_describe(image->catalog, &info);
        const uint64_t entry_bytes = ESTIMATE_FACTOR * (info.bytes / maximum(info.entries, 1) + 1);
        return scope->entries > text_bytes / maximum(entry_bytes, 1) ? text_bytes
                                                                     : scope->entries * entry_bytes;
    }
    uint64_t bytes = 0;
    struct file_walk *walk =
        file_walk_new(image->catalog, NULL, scope->ranges, scope->range_count, error);
    while (!failed(error) && file_walk_has_more(walk) && bytes < text_bytes) {
        const uint64_t number = file_walk_next(walk, error).key;
        struct content content = {0};
        if (number != CONTENT_NONE && content_get(image->contents, number, &content, error))
            bytes += content.text_length;
    }
    file_walk_free(walk);
    return minimum(bytes, text_bytes);
}

void scope_free(struct scope *scope)
{
    scope_free_filters(scope);
    snapshots_free(&scope->snapshots);
    if (scope_is_narrowed(scope))
        free(scope->ranges);
}

bool scope_has_fasta(struct scope *scope, gammafs_entry entry, struct content *content,
                     gammafs_error *error)
{
    const struct gammafs_image *image = scope->image;
    const uint64_t number = catalog_content(image->catalog, entry, error);
    return !failed(error) && number != CONTENT_NONE &&
           content_get(image->contents, number, content, error) && content->transform != NULL &&
           scope_admits(scope, entry, error);
}
