/* Shows those packed entries that are a matching file, or that have one below them. */
#include "search/match_tree.h"

#include "search/results.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static gammafs_entry entry_of(const struct pattern_record *pattern, fuse_ino_t inode)
{
    return inode_scope(pattern->search) + inode_item(inode);
}

static fuse_ino_t inode_beside(const struct pattern_record *pattern, fuse_ino_t other,
                               gammafs_entry entry)
{
    return inode_of_item(inode_record(other), entry - inode_scope(pattern->search));
}

static size_t count_slashes(const char *path)
{
    size_t count = 0;
    for (; *path != '\0'; path++)
        count += *path == '/';
    return count;
}

/*
 * Gives the target of the symlink to `file`, for the caller to free. The target is relative, so it
 * works wherever the mount is seen.
 */
static int find_target(struct filesystem *filesystem, const struct pattern_record *pattern,
                       gammafs_entry file, char **target)
{
    char *path = NULL;
    gammafs_error error;
    if (gammafs_get_path(filesystem->image, inode_scope(pattern->search), file, &path, &error) !=
        GAMMAFS_OK)
        return filesystem_errno(filesystem, &error);
    /* Up through the link's directories, the pattern and what follows it, and `.search`. */
    size_t levels = count_slashes(path) + (count_slashes(pattern->name) + 1) + 1;
    for (magic_modes modes = inode_modes(pattern->search); modes != 0;
         modes = magic_modes_above(modes))
        levels++;
    *target = malloc(levels * strlen("../") + strlen(path) + 1);
    if (*target != NULL) {
        char *end = *target;
        for (; levels > 0; levels--)
            end = stpcpy(end, "../");
        memcpy(end, path, strlen(path) + 1);
    }
    free(path);
    return *target == NULL ? ENOMEM : 0;
}

/* A hit in a commit's message leads to the commit's folder, which then stands as a file would. */
static bool is_link(const struct filesystem *filesystem, const struct pattern_record *pattern,
                    gammafs_entry entry, const gammafs_stat *stat)
{
    gammafs_error error;
    return !S_ISDIR(stat->mode) ||
           (entry != inode_scope(pattern->search) && magic_matches_messages(pattern->name) &&
            gammafs_read_message(filesystem->image, entry, 0, NULL, 0, &(size_t){0}, &error) ==
                GAMMAFS_OK);
}

int match_tree_describe(const struct request *request, const struct pattern_record *pattern,
                        fuse_ino_t inode, struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = request->filesystem;
    gammafs_stat stat;
    char *target = NULL;
    int failure = filesystem_stat(filesystem, entry_of(pattern, inode), &stat);
    if (failure == 0 && is_link(filesystem, pattern, entry_of(pattern, inode), &stat))
        failure = find_target(filesystem, pattern, entry_of(pattern, inode), &target);
    filesystem_describe_magic(filesystem, inode, target == NULL ? S_IFDIR : S_IFLNK,
                              target == NULL ? 0 : strlen(target), entry);
    free(target);
    return failure;
}

int match_tree_read_link(const struct request *request, const struct pattern_record *pattern,
                         fuse_ino_t inode, struct read_range *range)
{
    char *target = NULL;
    int failure = find_target(request->filesystem, pattern, entry_of(pattern, inode), &target);
    if (target != NULL) {
        range->length = (size_t)snprintf(range->buffer, PATH_MAX, "%s", target);
        failure = range->length < PATH_MAX ? 0 : ENAMETOOLONG;
    }
    free(target);
    return failure;
}

/* Gives the first matching file whose entry is `from` or later, or UINT64_MAX. */
static int next_file(const struct spill_buffer *files, gammafs_entry from, gammafs_entry *file)
{
    *file = UINT64_MAX;
    for (uint64_t low = 0, high = files->length / sizeof(gammafs_hit); low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        gammafs_hit hit;
        const int failure = spill_buffer_read(files, middle * sizeof hit, &hit, sizeof hit);
        if (failure != 0)
            return failure;
        if (hit.entry < from) {
            low = middle + 1;
        } else {
            high = middle;
            *file = hit.entry;
        }
    }
    return 0;
}

int match_tree_lookup(const struct request *request, const struct pattern_record *pattern,
                      fuse_ino_t parent, const char *name, struct fuse_entry_param *entry)
{
    /* A name that was not packed, such as a shell's probe for `.git`, costs no search. */
    struct filesystem *filesystem = request->filesystem;
    if (strlen(name) > GAMMAFS_MAX_NAME)
        return ENAMETOOLONG;
    gammafs_entry child;
    gammafs_error error;
    if (gammafs_lookup(filesystem->image, entry_of(pattern, parent), name, &child, &error) !=
        GAMMAFS_OK)
        return filesystem_errno(filesystem, &error);
    gammafs_stat stat;
    const struct spill_buffer *files;
    int failure = filesystem_stat(filesystem, child, &stat);
    if (failure == 0)
        failure = pattern_result_get(request, pattern, RESULT_FILE_LIST, &files);
    if (failure != 0)
        return failure;
    gammafs_entry file;
    failure = next_file(files, child, &file);
    result_release(filesystem, files);
    if (failure != 0 || file >= stat.subtree_end)
        return failure != 0 ? failure : ENOENT;
    return match_tree_describe(request, pattern, inode_beside(pattern, parent, child), entry);
}

struct listed_child {
    gammafs_entry entry;
    gammafs_stat stat;
    char name[GAMMAFS_MAX_NAME + 1];
};

/* The child of `directory` that is `file`, or that holds it. */
static int find_child(struct filesystem *filesystem, gammafs_entry directory, gammafs_entry file,
                      struct listed_child *child)
{
    for (child->entry = file;; child->entry = child->stat.parent) {
        const int failure = filesystem_stat(filesystem, child->entry, &child->stat);
        if (failure != 0 || child->stat.parent >= child->entry || child->stat.subtree_end <= file)
            return failure != 0 ? failure : EIO;
        if (child->stat.parent == directory)
            return filesystem_name(filesystem, child->entry, child->name);
    }
}

/* A position in the listing counts all packed entries below the directory, shown or not. */
static int list_children(struct filesystem *filesystem, const struct pattern_record *pattern,
                         const struct spill_buffer *files, fuse_ino_t inode,
                         struct listing_reply *listing)
{
    const gammafs_entry directory = entry_of(pattern, inode);
    gammafs_stat stat;
    int failure = filesystem_stat(filesystem, directory, &stat);
    if (failure != 0)
        return failure;
    const fuse_ino_t parent =
        inode_item(inode) == 0 ? pattern->search : inode_beside(pattern, inode, stat.parent);
    for (gammafs_entry from = directory + 1 + listing_begin(listing, inode, parent);;) {
        gammafs_entry file;
        struct listed_child child;
        failure = next_file(files, from, &file);
        if (failure != 0 || from <= directory || file >= stat.subtree_end)
            return failure;
        failure = find_child(filesystem, directory, file, &child);
        if (failure != 0)
            return failure;
        listing->position += child.stat.subtree_end - from - 1;
        from = child.stat.subtree_end;
        if (listing_add_name(listing, child.name, inode_beside(pattern, inode, child.entry),
                             is_link(filesystem, pattern, child.entry, &child.stat)
                                 ? S_IFLNK
                                 : S_IFDIR) == LISTING_FULL)
            return 0;
    }
}

int match_tree_list(const struct request *request, const struct pattern_record *pattern,
                    fuse_ino_t inode, struct listing_reply *listing)
{
    struct filesystem *filesystem = request->filesystem;
    const struct spill_buffer *files;
    int failure = pattern_result_get(request, pattern, RESULT_FILE_LIST, &files);
    /* ls would ask for ever after EOVERFLOW, which here means a limit of PCRE2. */
    if (failure != 0)
        return failure == EOVERFLOW ? EINVAL : failure;
    failure = list_children(filesystem, pattern, files, inode, listing);
    result_release(filesystem, files);
    return failure;
}
