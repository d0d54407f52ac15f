/*
 * `.search/PATTERN`, the modes that follow it, and their views. Each of those modes is a directory
 * like the pattern's own, and so has a record of its own in the pattern table.
 *
 * A process that waits for another's lookup cannot be interrupted, so looking up a view starts no
 * search either. The search runs when the kernel needs the size or the content: see view_size.h.
 */
#include "handlers.h"
#include "hit_entries.h"
#include "match_tree.h"
#include "pattern_result.h"

#include <errno.h>

static int get_pattern(struct filesystem *filesystem, fuse_ino_t inode, struct pattern *pattern)
{
    return filesystem_scratch_errno(
        filesystem, pattern_table_get(filesystem->patterns, inode_record(inode), pattern));
}

/* The pattern itself is a file only with `-o search=file`. */
static uint32_t view_of(fuse_ino_t inode)
{
    const uint32_t item = inode_item(inode);
    return item == ITEM_PATTERN ? GAMMAFS_VIEW_HITS : item - ITEM_FIRST_VIEW;
}

static void describe_unsized(const struct filesystem *filesystem, fuse_ino_t inode,
                             struct fuse_entry_param *entry)
{
    filesystem_describe_magic(filesystem, inode, S_IFREG, VIEW_PLACEHOLDER_SIZE, entry);
    entry->attr_timeout = 0;
}

int pattern_create(struct filesystem *filesystem, fuse_ino_t search, const char *name,
                   struct fuse_entry_param *entry)
{
    uint32_t record;
    const int failure = pattern_table_add(filesystem->patterns, search, name, &record);
    if (failure != 0)
        return filesystem_scratch_errno(filesystem, failure);
    const fuse_ino_t inode = inode_of_item(record, ITEM_PATTERN);
    if (filesystem->options->search_as_file)
        describe_unsized(filesystem, inode, entry);
    else
        filesystem_describe_magic(filesystem, inode, S_IFDIR, 0, entry);
    return 0;
}

void pattern_forget(struct filesystem *filesystem, fuse_ino_t inode, uint64_t lookups)
{
    if (inode_kind(inode) == INODE_PATTERN)
        pattern_table_forget(filesystem->patterns, inode_record(inode), lookups);
}

static int copy_out(const struct spill_buffer *content, struct read_range *range, uint64_t *size)
{
    *size = content->length;
    range->is_past_end = range->offset > *size;
    range->length = length_inside(*size, range->offset, range->length);
    return spill_buffer_read(content, range->offset, range->buffer, range->length);
}

/* Reads from a view or an entry, and gives its size. */
static int read_content(fuse_req_t request, fuse_ino_t inode, struct read_range *range,
                        uint64_t *size)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    struct pattern pattern;
    int failure = get_pattern(filesystem, inode, &pattern);
    if (failure != 0)
        return failure;

    if (inode_item(inode) >= ITEM_FIRST_HIT) {
        struct spill_buffer excerpt = {0};
        failure =
            hit_entries_write(request, &pattern, inode_item(inode) - ITEM_FIRST_HIT, &excerpt);
        if (failure == 0)
            failure = copy_out(&excerpt, range, size);
        spill_buffer_free(&excerpt);
        return failure;
    }
    const struct spill_buffer *view;
    failure = pattern_result_get(request, &pattern, view_of(inode), &view);
    if (failure == 0) {
        failure = copy_out(view, range, size);
        pattern_result_release(filesystem, view);
    }
    return failure;
}

static int describe_item(fuse_req_t request, fuse_ino_t inode, struct fuse_entry_param *entry)
{
    const struct filesystem *filesystem = fuse_req_userdata(request);
    const bool is_file = inode_item(inode) != ITEM_PATTERN || filesystem->options->search_as_file;
    struct read_range nothing = {0};
    uint64_t size = 0;
    const int failure = is_file ? read_content(request, inode, &nothing, &size) : 0;
    filesystem_describe_magic(filesystem, inode, is_file ? S_IFREG : S_IFDIR, size, entry);
    return failure;
}

/* Nobody waits behind a repeated lookup, so that one may search. */
static int describe_view(fuse_req_t request, const struct pattern *pattern, fuse_ino_t inode,
                         struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    uint64_t size;
    if (pattern_result_peek(filesystem, pattern, view_of(inode), &size)) {
        filesystem_describe_magic(filesystem, inode, S_IFREG, size, entry);
        return 0;
    }
    if (view_size_is_repeated_lookup(&filesystem->view_sizes, inode)) {
        /* A search that fails says so when the view is read. */
        const int failure = describe_item(request, inode, entry);
        if (failure == 0 || failure == EINTR)
            return failure;
    }
    describe_unsized(filesystem, inode, entry);
    return 0;
}

/* Finds a view, or the entry of a hit. */
static int lookup_item(fuse_req_t request, const struct pattern *pattern, uint32_t record,
                       const char *name, struct fuse_entry_param *entry)
{
    uint32_t view;
    if (magic_view(name, &view))
        return describe_view(request, pattern, inode_of_item(record, ITEM_FIRST_VIEW + view),
                             entry);
    uint64_t index;
    const int failure = hit_entries_find(request, pattern, name, &index);
    return failure != 0
               ? failure
               : describe_item(request, inode_of_item(record, ITEM_FIRST_HIT + index), entry);
}

static int lookup_in_pattern(fuse_req_t request, fuse_ino_t parent, const char *name,
                             struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    struct pattern pattern;
    int failure = get_pattern(filesystem, parent, &pattern);
    if (failure != 0)
        return failure;
    if (magic_is_matches(pattern.name)) {
        failure = match_tree_lookup(request, &pattern, parent, name, entry);
    } else {
        const enum magic_step step = magic_follow(inode_modes(pattern.search), pattern.name, name);
        if (step == MAGIC_STEP_MODE)
            return pattern_create(filesystem, pattern.search, pattern.name, entry);
        if (step != MAGIC_STEP_OTHER)
            return step == MAGIC_STEP_TOO_LONG ? ENAMETOOLONG : EINVAL;
        failure = lookup_item(request, &pattern, inode_record(parent), name, entry);
    }
    /* An inotify watch keeps an item, and its pages, after the kernel has forgotten its parent. */
    if (failure == 0)
        pattern_table_retain(filesystem->patterns, inode_record(parent));
    return failure;
}

static int describe_in_pattern(fuse_req_t request, fuse_ino_t inode, struct fuse_entry_param *entry)
{
    struct pattern pattern;
    const int failure = get_pattern(fuse_req_userdata(request), inode, &pattern);
    if (failure != 0)
        return failure;
    return magic_is_matches(pattern.name) ? match_tree_describe(request, &pattern, inode, entry)
                                          : describe_item(request, inode, entry);
}

static int list_in_pattern(fuse_req_t request, fuse_ino_t inode, struct listing *listing)
{
    struct pattern pattern;
    const int failure = get_pattern(fuse_req_userdata(request), inode, &pattern);
    if (failure != 0)
        return failure;
    return magic_is_matches(pattern.name) ? match_tree_list(request, &pattern, inode, listing)
                                          : hit_entries_list(request, &pattern, inode, listing);
}

static int read_item(fuse_req_t request, fuse_ino_t inode, struct read_range *range)
{
    uint64_t size;
    return read_content(request, inode, range, &size);
}

const struct handlers pattern_handlers = {lookup_in_pattern, describe_in_pattern, list_in_pattern,
                                          read_item};
