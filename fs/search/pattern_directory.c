/*
 * `.search/PATTERN`: its entries, one for each hit, its views, and the modes that follow it. Each
 * of those modes is a directory like the pattern's own, and so has its own record in the pattern
 * table. So have `.diff/OLD`, which holds only views, and `.find/GLOB`, which is one.
 *
 * A process that waits for another's lookup cannot be interrupted, so looking up a view starts no
 * search. The search runs when the kernel needs the size or the content: see view_size.h.
 */
#include "search/history.h"
#include "search/hit_name.h"
#include "search/match_tree.h"
#include "search/results.h"
#include "search/search.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

/* The items of a pattern, as inode.h numbers them: its directory, its views, and its hits. */
enum {
    ITEM_PATTERN = 0,
    ITEM_FIRST_VIEW = 1,
    ITEM_FIRST_HIT = ITEM_FIRST_VIEW + MAGIC_MAX_VIEWS
};

enum {
    BATCH_HITS = 64 /* read at once: more than a listing reply of one page holds */
};

/* The cached array of a pattern's hits, in the order of their entries and offsets. */
struct hit_list {
    struct filesystem *filesystem;
    gammafs_entry scope;
    const struct spill_buffer *hits;
    uint64_t count;
    char *path; /* of the file that was named last: hits come a file at a time */
    gammafs_entry path_entry;
};

static int open_list(struct hit_list *list, const struct request *request,
                     const struct pattern_record *pattern)
{
    *list =
        (struct hit_list){.filesystem = request->filesystem, .scope = inode_scope(pattern->search)};
    const int failure = pattern_result_get(request, pattern, RESULT_HIT_LIST, &list->hits);
    if (failure == 0)
        list->count = list->hits->length / sizeof(gammafs_hit);
    return failure;
}

static void close_list(struct hit_list *list)
{
    result_release(list->filesystem, list->hits);
    free(list->path);
}

static int get_hits(const struct hit_list *list, uint64_t first, size_t count, gammafs_hit *hits)
{
    return spill_buffer_read(list->hits, first * sizeof *hits, hits, count * sizeof *hits);
}

static int name_hit(struct hit_list *list, const gammafs_hit *hit, char name[GAMMAFS_MAX_NAME + 1])
{
    if (list->path == NULL || list->path_entry != hit->entry) {
        char *path;
        gammafs_error error;
        if (gammafs_get_path(list->filesystem->image, list->scope, hit->entry, &path, &error) !=
            GAMMAFS_OK)
            return filesystem_errno(list->filesystem, &error);
        free(list->path);
        list->path = path;
        list->path_entry = hit->entry;
    }
    hit_name_write(name, list->path, hit->entry, hit->offset);
    return 0;
}

/* Lists names alone: an entry's size takes an extraction, and `ls` has no use for it. */
static int list_from(struct hit_list *list, uint64_t first, uint32_t record,
                     struct listing_reply *listing)
{
    gammafs_hit batch[BATCH_HITS];
    for (uint64_t index = first; index < list->count; index++) {
        const size_t place = (index - first) % BATCH_HITS;
        int failure = 0;
        if (place == 0)
            failure = get_hits(list, index, length_inside(list->count, index, BATCH_HITS), batch);
        char name[GAMMAFS_MAX_NAME + 1];
        if (failure == 0)
            failure = name_hit(list, &batch[place], name);
        const fuse_ino_t inode = inode_of_item(record, ITEM_FIRST_HIT + index);
        if (failure != 0 || listing_add_name(listing, name, inode, S_IFREG) == LISTING_FULL)
            return failure;
    }
    return 0;
}

/*
 * To GNU ls, EOVERFLOW from readdir() means one bad entry, and it would ask again for ever. So a
 * thread that reads on after EOVERFLOW gets ECANCELED. A thread that starts a new listing asks for
 * `.` and `..` first, and so is told apart and gets EOVERFLOW again.
 */
static int overflow_errno(const struct request *request, fuse_ino_t directory,
                          const struct listing_reply *listing)
{
    struct filesystem *filesystem = request->filesystem;
    const uint32_t thread = (uint32_t)fuse_req_ctx(request->handle)->pid;
    const uint64_t lister = listing->used > 0 ? 0 : directory | thread;
    const uint64_t previous = atomic_exchange(
        &filesystem->mount->search->overflowed_listers[thread % OVERFLOWED_LISTERS], lister);
    return previous == lister ? ECANCELED : EOVERFLOW;
}

static int list_hits(const struct request *request, const struct pattern_record *pattern,
                     fuse_ino_t directory, struct listing_reply *listing)
{
    struct hit_list list;
    int failure = open_list(&list, request, pattern);
    if (failure != 0 && failure != EOVERFLOW)
        return failure;
    const uint64_t first = listing_begin(listing, directory, pattern->search);
    if (failure == EOVERFLOW)
        return overflow_errno(request, directory, listing);
    failure = list_from(&list, first, inode_record(directory), listing);
    close_list(&list);
    return failure;
}

static int resolve_file(struct filesystem *filesystem, gammafs_entry scope, struct hit_name *parsed)
{
    if (parsed->shortened)
        return 0;
    parsed->entry = scope;
    /* A hit without a path lies in the message of the scope itself. */
    for (char *rest = *parsed->path != '\0' ? parsed->path : NULL; rest != NULL;) {
        gammafs_error error;
        const gammafs_status status = gammafs_lookup(filesystem->image, parsed->entry,
                                                     strsep(&rest, "/"), &parsed->entry, &error);
        if (status == GAMMAFS_ERROR_ARGUMENT)
            return ENOENT;
        if (status != GAMMAFS_OK)
            return filesystem_errno(filesystem, &error);
    }
    return 0;
}

static int bisect(const struct hit_list *list, const struct hit_name *wanted, uint64_t *index,
                  gammafs_hit *hit)
{
    uint64_t low = 0;
    uint64_t high = list->count;
    while (low < high) {
        *index = low + (high - low) / 2;
        const int failure = get_hits(list, *index, 1, hit);
        if (failure != 0 || (hit->entry == wanted->entry && hit->offset == wanted->offset))
            return failure;
        if (hit->entry == wanted->entry ? hit->offset < wanted->offset : hit->entry < wanted->entry)
            low = *index + 1;
        else
            high = *index;
    }
    return ENOENT;
}

/* Gives the index of the hit that has this name, or ENOENT. */
static int find_hit(const struct request *request, const struct pattern_record *pattern,
                    const char *name, uint64_t *index)
{
    /* A name that no hit could have, such as a shell's probe for `.git`, costs no search. */
    struct hit_name parsed;
    if (!hit_name_parse(name, &parsed))
        return ENOENT;
    int failure = resolve_file(request->filesystem, inode_scope(pattern->search), &parsed);
    struct hit_list list;
    if (failure == 0)
        failure = open_list(&list, request, pattern);
    if (failure != 0)
        return failure;

    gammafs_hit hit;
    char true_name[GAMMAFS_MAX_NAME + 1];
    failure = bisect(&list, &parsed, index, &hit);
    if (failure == 0)
        failure = name_hit(&list, &hit, true_name);
    if (failure == 0 && strcmp(name, true_name) != 0)
        failure = ENOENT;
    close_list(&list);
    return failure;
}

/* Writes the content of a hit's entry to an empty buffer, which the caller frees in any case. */
static int write_excerpt(const struct request *request, const struct pattern_record *pattern,
                         uint64_t index, struct spill_buffer *content)
{
    struct hit_list list;
    int failure = open_list(&list, request, pattern);
    if (failure != 0)
        return failure;
    gammafs_hit hit;
    failure = index < list.count ? get_hits(&list, index, 1, &hit) : EIO;
    if (failure == 0) {
        gammafs_error error;
        error.status = gammafs_write_excerpt(list.filesystem->image, list.scope, &hit,
                                             spill_buffer_write, content, &error);
        failure = result_finish(list.filesystem, content, &error);
    }
    close_list(&list);
    return failure;
}

static int get_pattern(struct filesystem *filesystem, fuse_ino_t inode,
                       struct pattern_record *pattern)
{
    const int failure =
        pattern_table_get(filesystem->mount->search->patterns, inode_record(inode), pattern);
    /* All states of the image share the table, so it holds published numbers. */
    pattern->search = inode_map_localize(filesystem->inode_map, pattern->search);
    return filesystem_scratch_errno(filesystem, failure);
}

/* Whether the patterns in the directory `search` are files, and not directories. */
static bool holds_files(const struct filesystem *filesystem, fuse_ino_t search)
{
    return inode_is_history(search) ? inode_is_hidden(search, HIDDEN_FIND)
                                    : filesystem->mount->options->search_as_file;
}

/* A pattern that is a file itself has the first view. */
static uint32_t view_of(fuse_ino_t inode)
{
    const uint32_t item = inode_item(inode);
    return item == ITEM_PATTERN ? MAGIC_VIEW_HITS : item - ITEM_FIRST_VIEW;
}

static void describe_unsized(const struct filesystem *filesystem, fuse_ino_t inode,
                             struct fuse_entry_param *entry)
{
    filesystem_describe_magic(filesystem, inode, S_IFREG, VIEW_PLACEHOLDER_SIZE, entry);
    entry->attr_timeout = 0;
}

/* A record is reused, so an old file handle must not open the result of another pattern. */
static uint32_t generation_of(const struct filesystem *filesystem, fuse_ino_t search,
                              const char *name)
{
    return (uint32_t)XXH3_64bits_withSeed(name, strlen(name), filesystem->info.checksum ^ search);
}

int pattern_create(struct filesystem *filesystem, fuse_ino_t search, const char *name,
                   struct fuse_entry_param *entry)
{
    uint32_t record;
    const int failure =
        pattern_table_add(filesystem->mount->search->patterns,
                          inode_map_publish(filesystem->inode_map, search), name, &record);
    if (failure != 0)
        return filesystem_scratch_errno(filesystem, failure);
    const fuse_ino_t inode = inode_of_item(record, ITEM_PATTERN);
    if (holds_files(filesystem, search))
        describe_unsized(filesystem, inode, entry);
    else
        filesystem_describe_magic(filesystem, inode, S_IFDIR, 0, entry);
    entry->generation = generation_of(filesystem, search, name);
    return 0;
}

void pattern_forget(struct mount *mount, fuse_ino_t inode, uint64_t lookups)
{
    if (inode_kind(inode) == INODE_PATTERN)
        pattern_table_forget(mount->search->patterns, inode_record(inode), lookups);
}

/* Reads from a view or from the entry of a hit. */
static int read_item(const struct request *request, const struct pattern_record *pattern,
                     fuse_ino_t inode, struct read_range *range)
{
    int failure;
    if (inode_item(inode) >= ITEM_FIRST_HIT) {
        struct spill_buffer excerpt = {0};
        failure = write_excerpt(request, pattern, inode_item(inode) - ITEM_FIRST_HIT, &excerpt);
        if (failure == 0)
            failure = result_read(&excerpt, range);
        spill_buffer_free(&excerpt);
        return failure;
    }
    const struct spill_buffer *view;
    const struct result_key key = {pattern->search, view_of(inode), pattern->name};
    failure = inode_is_history(pattern->search)
                  ? result_get(request, &key, history_write, &view)
                  : pattern_result_get(request, pattern, key.kind, &view);
    if (failure == 0) {
        failure = result_read(view, range);
        result_release(request->filesystem, view);
    }
    return failure;
}

/* `.notes` tells whether the image has changed, so the kernel must ask for its size each time. */
static void describe_sized(const struct filesystem *filesystem, fuse_ino_t inode, uint64_t size,
                           struct fuse_entry_param *entry)
{
    filesystem_describe_magic(filesystem, inode, S_IFREG, size, entry);
    if (inode_item(inode) == ITEM_FIRST_VIEW + MAGIC_VIEW_NOTES)
        entry->attr_timeout = 0;
}

static int describe_item(const struct request *request, const struct pattern_record *pattern,
                         fuse_ino_t inode, struct fuse_entry_param *entry)
{
    const struct filesystem *filesystem = request->filesystem;
    if (inode_item(inode) == ITEM_PATTERN && !holds_files(filesystem, pattern->search)) {
        filesystem_describe_magic(filesystem, inode, S_IFDIR, 0, entry);
        return 0;
    }
    struct read_range nothing = {0};
    const int failure = read_item(request, pattern, inode, &nothing);
    describe_sized(filesystem, inode, nothing.size, entry);
    return failure;
}

/* Describes a view. Only a repeated lookup may search, since nobody waits behind it. */
static int describe_view(const struct request *request, const struct pattern_record *pattern,
                         fuse_ino_t inode, struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = request->filesystem;
    uint64_t size;
    const struct result_key key = {pattern->search, view_of(inode), pattern->name};
    if (result_cache_peek(filesystem->searches->results, &key, &size)) {
        describe_sized(filesystem, inode, size, entry);
        return 0;
    }
    if (view_size_is_repeated_lookup(&filesystem->mount->search->view_sizes, inode)) {
        /* A search that fails says so when the view is read. */
        const int failure = describe_item(request, pattern, inode, entry);
        if (failure == 0 || failure == EINTR)
            return failure;
    }
    describe_unsized(filesystem, inode, entry);
    return 0;
}

/* Finds a view, or the entry of a hit. */
static int lookup_item(const struct request *request, const struct pattern_record *pattern,
                       uint32_t record, const char *name, struct fuse_entry_param *entry)
{
    uint32_t view;
    const bool is_diff = inode_is_history(pattern->search);
    if (is_diff ? history_diff_view(name, &view) : magic_view(name, &view))
        return describe_view(request, pattern, inode_of_item(record, ITEM_FIRST_VIEW + view),
                             entry);
    uint64_t index;
    const int failure = is_diff ? ENOENT : find_hit(request, pattern, name, &index);
    return failure != 0 ? failure
                        : describe_item(request, pattern,
                                        inode_of_item(record, ITEM_FIRST_HIT + index), entry);
}

static int lookup_in_pattern(const struct request *request, fuse_ino_t parent, const char *name,
                             struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = request->filesystem;
    struct pattern_record pattern;
    int failure = get_pattern(filesystem, parent, &pattern);
    if (failure != 0)
        return failure;
    if (magic_is_matches(pattern.name)) {
        failure = match_tree_lookup(request, &pattern, parent, name, entry);
    } else {
        const enum magic_step step =
            inode_is_history(pattern.search)
                ? MAGIC_STEP_OTHER
                : magic_follow(inode_modes(pattern.search), pattern.name, name);
        if (step == MAGIC_STEP_MODE)
            return pattern_create(filesystem, pattern.search, pattern.name, entry);
        if (step != MAGIC_STEP_OTHER)
            return step == MAGIC_STEP_TOO_LONG ? ENAMETOOLONG : EINVAL;
        failure = lookup_item(request, &pattern, inode_record(parent), name, entry);
    }
    if (failure != 0)
        return failure;
    entry->generation = generation_of(filesystem, pattern.search, pattern.name);
    /* An inotify watch keeps an item, and its pages, after the kernel has forgotten its parent. */
    pattern_table_retain(filesystem->mount->search->patterns, inode_record(parent));
    return 0;
}

static int describe_in_pattern(const struct request *request, fuse_ino_t inode,
                               struct fuse_entry_param *entry)
{
    struct pattern_record pattern;
    const int failure = get_pattern(request->filesystem, inode, &pattern);
    if (failure != 0)
        return failure;
    return magic_is_matches(pattern.name) ? match_tree_describe(request, &pattern, inode, entry)
                                          : describe_item(request, &pattern, inode, entry);
}

static void list_diff_views(const struct pattern_record *pattern, fuse_ino_t directory,
                            struct listing_reply *listing)
{
    const char *name;
    for (uint64_t view = listing_begin(listing, directory, pattern->search);
         (name = history_diff_view_name(view)) != NULL; view++)
        if (listing_add_name(listing, name,
                             inode_of_item(inode_record(directory), ITEM_FIRST_VIEW + view),
                             S_IFREG) == LISTING_FULL)
            return;
}

static int list_in_pattern(const struct request *request, fuse_ino_t inode,
                           struct listing_reply *listing)
{
    struct pattern_record pattern;
    const int failure = get_pattern(request->filesystem, inode, &pattern);
    if (failure != 0)
        return failure;
    if (inode_is_history(pattern.search)) {
        list_diff_views(&pattern, inode, listing);
        return 0;
    }
    return magic_is_matches(pattern.name) ? match_tree_list(request, &pattern, inode, listing)
                                          : list_hits(request, &pattern, inode, listing);
}

static int read_in_pattern(const struct request *request, fuse_ino_t inode,
                           struct read_range *range)
{
    struct pattern_record pattern;
    const int failure = get_pattern(request->filesystem, inode, &pattern);
    return failure != 0 ? failure : read_item(request, &pattern, inode, range);
}

static int read_link_in_pattern(const struct request *request, fuse_ino_t inode,
                                struct read_range *range)
{
    struct pattern_record pattern;
    const int failure = get_pattern(request->filesystem, inode, &pattern);
    return failure != 0 ? failure : match_tree_read_link(request, &pattern, inode, range);
}

const struct handlers pattern_handlers = {lookup_in_pattern, describe_in_pattern, list_in_pattern,
                                          read_in_pattern, read_link_in_pattern};
