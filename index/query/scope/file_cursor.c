/*
 * Steps through ranges of entries: every entry in a scan, and otherwise those with candidates.
 * The files that have rows are merged with those below the anchors.
 */
#include "query/scope/file_cursor.h"

#include "support/bits.h"

#include <stdlib.h>

/* Where the files with a row from `entry` on begin, in the units of `next`. */
static uint64_t position_of(const struct file_cursor *cursor, gammafs_entry entry)
{
    const struct candidate_files *files = &cursor->candidates->files;
    if (!cursor->candidates->found)
        return catalog_rows_before(cursor->catalog, entry);
    size_t low = 0;
    for (size_t high = files->listed.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (files->listed.values[middle] >> files->group_bits < entry)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void skip_ended_ranges(struct file_cursor *cursor)
{
    while (!file_cursor_has_more(cursor) && cursor->opened < cursor->range_count) {
        const struct entry_range range = cursor->ranges[cursor->opened++];
        cursor->next = position_of(cursor, range.first);
        cursor->end = position_of(cursor, range.end);
        if (cursor->candidates->found && cursor->walk.wanted == NULL)
            continue;
        /* The range may begin below an anchor. */
        cursor->next_anchor = excess(catalog_anchors_before(cursor->catalog, range.first), 1);
        cursor->end_anchor = catalog_anchors_before(cursor->catalog, range.end);
    }
}

bool file_cursor_start(struct file_cursor *cursor, const struct catalog *catalog,
                       const struct candidates *candidates, const struct entry_range *ranges,
                       size_t range_count, gammafs_error *error)
{
    *cursor =
        (struct file_cursor){.catalog = catalog,
                             .candidates = candidates,
                             .ranges = ranges,
                             .range_count = range_count,
                             .walk = {.catalog = catalog, .wanted = candidates->files.pieces}};
    if (!catalog_load_anchors(catalog, error))
        return false;
    skip_ended_ranges(cursor);
    return true;
}

bool file_cursor_prune(struct file_cursor *cursor, gammafs_error *error)
{
    if (!cursor->candidates->found) {
        const uint64_t count = catalog_piece_count(cursor->catalog);
        cursor->scanned_pieces = allocate(count, 1, error);
        if (cursor->scanned_pieces == NULL)
            return false;
        cursor->walk.wanted = memset(cursor->scanned_pieces, 1, count);
    }
    cursor->walk.prunes = true;
    return true;
}

void file_cursor_free(struct file_cursor *cursor)
{
    free(cursor->scanned_pieces);
    shared_walk_free(&cursor->walk);
}

static struct listed_file next_shared_file(struct file_cursor *cursor, gammafs_error *error)
{
    const struct candidates *candidates = cursor->candidates;
    struct listed_file file = {0};
    struct slot slot;
    while (shared_walk_next(&cursor->walk, &file.entry, &slot, error) == FLOW_CONTINUE) {
        file.key = slot_content(slot.kind, slot.target);
        if (!candidates->found)
            return file;
        if (file.key <= candidates->groups[candidates->group_count - 1].content &&
            candidates->files.contents[file.key] != 0) {
            file.key = candidates_key(candidates, file.key);
            return file;
        }
    }
    return (struct listed_file){.key = CONTENT_NONE};
}

static gammafs_entry next_listed_entry(const struct file_cursor *cursor)
{
    const struct candidate_files *files = &cursor->candidates->files;
    return cursor->candidates->found ? files->listed.values[cursor->next] >> files->group_bits
                                     : catalog_row_entry(cursor->catalog, cursor->next);
}

static struct listed_file next_file(struct file_cursor *cursor, gammafs_error *error)
{
    if (cursor->walk.depth > 0)
        return next_shared_file(cursor, error);
    const gammafs_entry entry = cursor->next < cursor->end ? next_listed_entry(cursor) : UINT64_MAX;
    if (cursor->next_anchor < cursor->end_anchor) {
        const struct anchor anchor = catalog_anchor(cursor->catalog, cursor->next_anchor);
        if (anchor.entry < entry) {
            cursor->next_anchor++;
            shared_walk_start(&cursor->walk, anchor, cursor->ranges[cursor->opened - 1], error);
            return next_shared_file(cursor, error);
        }
    }
    const struct candidate_files *files = &cursor->candidates->files;
    const uint64_t position = cursor->next++;
    return (struct listed_file){.entry = entry,
                                .key = cursor->candidates->found
                                           ? files->listed.values[position] &
                                                 (power_of_two(files->group_bits) - 1)
                                           : catalog_row_content(cursor->catalog, position, error)};
}

struct listed_file file_cursor_next(struct file_cursor *cursor, gammafs_error *error)
{
    const struct listed_file file = next_file(cursor, error);
    skip_ended_ranges(cursor);
    return file;
}
