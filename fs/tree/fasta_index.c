/*
 * `X.fai` beside each FASTA file X, for tools that would write one, and `X.seqkit.fai` for seqkit.
 * No listing shows them. Beside a symlink, each is a symlink to the index of its target.
 */
#include "search/results.h"
#include "tree/tree.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

static const char *const suffixes[] = {
    [GAMMAFS_NAMES_FIRST_WORD] = ".fai", [GAMMAFS_NAMES_WHOLE_HEADER] = ".seqkit.fai"};

/* The key holds the inode of the index. EINVAL, which the cache keeps, means that there is none. */
static int write_index(struct filesystem *filesystem, const struct result_key *key,
                       const gammafs_observer *observer, struct spill_buffer *output)
{
    gammafs_error error;
    if (gammafs_write_fasta_index(filesystem->image, inode_scope(key->search),
                                  inode_record_names(key->search), observer, spill_buffer_write,
                                  output, &error) == GAMMAFS_ERROR_INPUT)
        return EINVAL;
    return result_finish(filesystem, output, &error);
}

static int read_index(const struct request *request, fuse_ino_t inode, struct read_range *range)
{
    const struct result_key key = {.search = inode, .name = ""};
    const struct spill_buffer *index = NULL;
    int failure = result_get(request, &key, write_index, &index);
    if (failure != 0)
        return failure == EINVAL ? ENOENT : failure;
    failure = result_read(index, range);
    result_release(request->filesystem, index);
    return failure;
}

/* An index has the owner, the time and the read permissions of its file. */
static int describe_index(const struct request *request, fuse_ino_t inode,
                          struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = request->filesystem;
    gammafs_stat stat;
    int failure = filesystem_stat(filesystem, inode_scope(inode), &stat);
    if (failure != 0)
        return failure;
    failure = packed_handlers.describe(request, inode_of_entry(inode_scope(inode)), entry);
    uint64_t size = stat.size + strlen(suffixes[inode_record_names(inode)]);
    if (failure == 0 && !S_ISLNK(stat.mode)) {
        struct read_range nothing = {0};
        failure = read_index(request, inode, &nothing);
        size = nothing.size;
        /* An ACL may refuse what the mode grants, and the index has none. */
        const bool owner_only = filesystem->guards_entries && stat.xattrs > 0;
        entry->attr.st_mode &= S_IFMT | (owner_only ? 0400U : 0444U);
    }
    if (failure != 0)
        return failure;
    entry->attr.st_ino = inode;
    entry->attr.st_nlink = 1;
    entry->attr.st_size = (off_t)size;
    filesystem_finish_entry(filesystem, entry, entry->attr.st_mtim);
    return 0;
}

int fasta_index_lookup(const struct request *request, fuse_ino_t parent, const char *name,
                       struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = request->filesystem;
    const size_t length = strlen(name);
    for (uint32_t names = 0; names < sizeof suffixes / sizeof suffixes[0]; names++) {
        const size_t stem = length - strlen(suffixes[names]);
        if (stem == 0 || stem > GAMMAFS_MAX_NAME || strcmp(name + stem, suffixes[names]) != 0)
            continue;
        char file_name[GAMMAFS_MAX_NAME + 1];
        (void)snprintf(file_name, sizeof file_name, "%.*s", (int)stem, name);
        gammafs_entry file;
        gammafs_error error;
        if (gammafs_lookup(filesystem->image, inode_entry(parent), file_name, &file, &error) ==
            GAMMAFS_OK)
            return describe_index(request, inode_of_fasta_index(file, names), entry);
        if (error.status != GAMMAFS_ERROR_NOT_FOUND)
            return filesystem_errno(filesystem, &error);
    }
    return ENOENT;
}

static int read_index_link(const struct request *request, fuse_ino_t inode,
                           struct read_range *range)
{
    const int failure =
        packed_handlers.read_link(request, inode_of_entry(inode_scope(inode)), range);
    if (failure != 0)
        return failure;
    range->length +=
        (size_t)snprintf((char *)range->buffer + range->length, PATH_MAX - range->length, "%s",
                         suffixes[inode_record_names(inode)]);
    return range->length < PATH_MAX ? 0 : ENAMETOOLONG;
}

const struct handlers fasta_index_handlers = {
    .describe = describe_index, .read = read_index, .read_link = read_index_link};
