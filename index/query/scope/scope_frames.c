/* Weighs the frames that a scope could save against the cost of listing and following its files. */
#include "query/scope/scope_frames.h"

#include "query/scope/distinct_files.h"
#include "support/bits.h"

/* Rough nanoseconds in a fresh process, from profiles of searches in Linux. Only ratios matter. */
enum {
    FRAME_COST = 50000, /* to decode and scan a frame, on two threads */
    ENTRY_COST = 100,
    FILTERED_ENTRY_COST = 400,
    RANGE_COST = 2000,
    SPAN_COST = 300
};

enum {
    /* More versions than this add few literal bytes each, and so few frames to those of a file. */
    MOST_VERSIONS = 4
};

/*
 * The nanoseconds that narrowing would have saved on the frames proposed so far, if the part of the
 * text draws on `bytes` of the literal bytes.
 */
static uint64_t likely_saving(const struct scope_frames *part, const struct text_index *index,
                              uint64_t bytes)
{
    gammafs_info info;
    gamma_tree_describe(index->tree, &info);
    const uint64_t literal_bytes = info.literal_bytes;
    const double share = (double)excess(literal_bytes, bytes) / (double)maximum(literal_bytes, 1);
    return (uint64_t)(share * (double)part->proposed * FRAME_COST);
}

/* This assumes that files are of average size, and that filters leave out most of them. */
static bool is_worth_listing(const struct scope_frames *part, const struct text_index *index)
{
    const struct scope *scope = part->scope;
    gammafs_info info = {0};
    catalog_describe(scope->image->catalog, &info);
    const uint64_t entries = scope->entries;
    if (scope->rule_count > 0)
        return likely_saving(part, index, 0) > 2 * entries * FILTERED_ENTRY_COST;
    return entries + 1 < info.entries &&
           likely_saving(part, index, info.bytes / info.entries * entries) >
               2 * entries * ENTRY_COST;
}

static bool add_range(struct scope_frames *part, uint64_t start, uint64_t end, gammafs_error *error)
{
    part->bytes += end - start;
    return interval_list_push(&part->listed, start, end, error);
}

static bool list_files(struct scope_frames *part, gammafs_error *error)
{
    struct scope *scope = part->scope;
    const struct job job = {.threads = 1};
    struct distinct_files list;
    bool going = distinct_files_start(&list, scope, NULL, &job, error);
    for (size_t range = 0; going && range < scope->range_count; range++)
        going = distinct_files_add(&list, scope->ranges[range], error);
    struct content content;
    for (size_t index = 0; going && index < list.count; index++)
        going =
            content_get(scope->image->contents, list.files[index].key, &content, error) &&
            add_range(part, content.text_start, content.text_start + content.text_length, error);
    distinct_files_free(&list);
    return going;
}

static bool list_ranges(struct scope_frames *part, gammafs_error *error)
{
    part->is_listed = true;
    if (part->scope != NULL)
        return list_files(part, error);
    for (size_t range = 0; range < part->ranges->count; range++)
        if (!add_range(part, part->ranges->items[range].start, part->ranges->items[range].end,
                       error))
            return false;
    return true;
}

static bool is_worth_following(const struct scope_frames *part, const struct text_index *index)
{
    gammafs_info info;
    gamma_tree_describe(index->tree, &info);
    const uint64_t span_bytes = divide_up(info.text_bytes, maximum(info.spans, 1));
    /* The versions of a file share frames, so one late snapshot of a history draws on nearly all.
     */
    const uint64_t versions =
        minimum(info.text_bytes / maximum(info.literal_bytes, 1), MOST_VERSIONS);
    return likely_saving(part, index, part->bytes * maximum(versions, 1)) >
           part->listed.count * RANGE_COST + part->bytes / maximum(span_bytes, 1) * SPAN_COST;
}

bool scope_frames_narrow(struct scope_frames *part, const struct text_index *index,
                         struct frame_set *frames, gammafs_error *error)
{
    part->proposed += frame_set_count(frames);
    if (!part->is_listed && (part->scope == NULL || is_worth_listing(part, index)) &&
        !list_ranges(part, error))
        return false;
    if (part->is_listed && part->origins.words == NULL && is_worth_following(part, index) &&
        !(frame_set_start(&part->origins, frames->frames, error) &&
          origins_in_text(index->tree, &part->listed, &part->origins, error)))
        return false;
    if (part->origins.words != NULL)
        frame_set_intersect(frames, &part->origins);
    return true;
}

void scope_frames_free(struct scope_frames *part)
{
    free(part->listed.items);
    frame_set_free(&part->origins);
}
