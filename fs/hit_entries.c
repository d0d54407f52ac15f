/* Lists, finds and reads the entries of `.search/PATTERN`, from its cached array of hits. */
#include "hit_entries.h"

#include "hit_name.h"
#include "pattern_result.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    BATCH_HITS = 64 /* for one read of the array: more than a listing reply of one page holds */
};

struct hit_list {
    struct filesystem *filesystem;
    gammafs_entry scope;
    const struct spill_buffer *hits;
    uint64_t count;
    char *path; /* of the file that was named last: hits come a file at a time */
    gammafs_entry path_entry;
};

static int open_list(struct hit_list *list, fuse_req_t request, const struct pattern *pattern)
{
    *list = (struct hit_list){.filesystem = fuse_req_userdata(request),
                              .scope = inode_scope(pattern->search)};
    const int failure = pattern_result_get(request, pattern, RESULT_HIT_LIST, &list->hits);
    if (failure == 0)
        list->count = list->hits->length / sizeof(gammafs_hit);
    return failure;
}

static void close_list(struct hit_list *list)
{
    pattern_result_release(list->filesystem, list->hits);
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

/* Without attributes: an entry's size takes an extraction, and `ls` has no use for it. */
static int list_from(struct hit_list *list, uint64_t first, uint32_t record,
                     struct listing *listing)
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
 * thread that reads on after EOVERFLOW gets another error. One that starts a new listing shows
 * itself by asking for `.` and `..`, and gets EOVERFLOW again.
 */
static int overflow_errno(fuse_req_t request, fuse_ino_t directory, const struct listing *listing)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    const uint32_t thread = (uint32_t)fuse_req_ctx(request)->pid;
    const uint64_t lister = listing->used > 0 ? 0 : directory | thread;
    const uint64_t previous =
        atomic_exchange(&filesystem->overflowed_listers[thread % OVERFLOWED_LISTERS], lister);
    return previous == lister ? ECANCELED : EOVERFLOW;
}

int hit_entries_list(fuse_req_t request, const struct pattern *pattern, fuse_ino_t directory,
                     struct listing *listing)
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
    for (char *rest = parsed->path; rest != NULL;) {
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

int hit_entries_find(fuse_req_t request, const struct pattern *pattern, const char *name,
                     uint64_t *index)
{
    /* A name that no hit could have, such as a shell's probe for `.git`, costs no search. */
    struct hit_name parsed;
    if (!hit_name_parse(name, &parsed))
        return ENOENT;
    int failure = resolve_file(fuse_req_userdata(request), inode_scope(pattern->search), &parsed);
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

int hit_entries_write(fuse_req_t request, const struct pattern *pattern, uint64_t index,
                      struct spill_buffer *content)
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
        failure = pattern_result_finish(list.filesystem, content, &error);
    }
    close_list(&list);
    return failure;
}
