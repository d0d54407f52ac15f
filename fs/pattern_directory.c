/*
 * `.search/PATTERN` and its views.
 *
 * A process that waits for another's lookup cannot be interrupted, so looking up a view starts no
 * search either. The lookup gives a placeholder size that has expired already, and the search runs
 * in the `getattr` that the kernel sends before stat(), lseek() or read().
 */
#include "handlers.h"
#include "hit_entries.h"
#include "pattern_result.h"

#include <errno.h>
#include <unistd.h>

/* One page: see correct_size(). */
static uint64_t placeholder_size(void)
{
    return (uint64_t)sysconf(_SC_PAGESIZE);
}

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
    filesystem_describe_magic(filesystem, inode, S_IFREG, placeholder_size(), entry);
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

static void describe_view(struct filesystem *filesystem, const struct pattern *pattern,
                          fuse_ino_t inode, struct fuse_entry_param *entry)
{
    uint64_t size;
    if (pattern_result_peek(filesystem, pattern, view_of(inode), &size))
        filesystem_describe_magic(filesystem, inode, S_IFREG, size, entry);
    else
        describe_unsized(filesystem, inode, entry);
}

static int lookup_item(fuse_req_t request, fuse_ino_t parent, const char *name,
                       struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    const uint32_t record = inode_record(parent);
    struct pattern pattern;
    int failure = get_pattern(filesystem, parent, &pattern);
    if (failure != 0)
        return failure;

    uint32_t view;
    if (magic_view(name, &view)) {
        describe_view(filesystem, &pattern, inode_of_item(record, ITEM_FIRST_VIEW + view), entry);
    } else {
        uint64_t index;
        failure = hit_entries_find(request, &pattern, name, &index);
        if (failure == 0)
            failure = describe_item(request, inode_of_item(record, ITEM_FIRST_HIT + index), entry);
    }
    /* An inotify watch keeps an item, and its pages, after the kernel has forgotten its parent. */
    if (failure == 0)
        pattern_table_retain(filesystem->patterns, record);
    return failure;
}

static int list_items(fuse_req_t request, fuse_ino_t inode, struct listing *listing)
{
    struct pattern pattern;
    const int failure = get_pattern(fuse_req_userdata(request), inode, &pattern);
    return failure != 0 ? failure : hit_entries_list(request, &pattern, inode, listing);
}

/*
 * sendfile() and splice() ask for no attributes, and read the one page of the placeholder size. A
 * short reply shrinks a smaller view to its size. A larger one grows when its last byte is stored.
 * That byte's page must not be one of this request's, which stay locked until the reply.
 */
static int correct_size(fuse_req_t request, fuse_ino_t inode, uint64_t size)
{
    uint8_t last_byte;
    struct read_range range = {size - 1, &last_byte, 1};
    const int failure = read_content(request, inode, &range, &size);
    if (failure != 0)
        return failure;
    struct filesystem *filesystem = fuse_req_userdata(request);
    return filesystem_store(filesystem, inode, &range) ? 0 : EIO;
}

static int read_item(fuse_req_t request, fuse_ino_t inode, struct read_range *range)
{
    uint64_t size;
    const int failure = read_content(request, inode, range, &size);
    if (failure == 0 && range->offset == 0 && range->length <= placeholder_size() &&
        size > placeholder_size())
        return correct_size(request, inode, size);
    return failure;
}

const struct handlers pattern_handlers = {lookup_item, describe_item, list_items, read_item};
