/* Turns file handles back into inodes, and keeps an old handle from opening another file. */
#include "export.h"

#include "handlers.h"
#include "pattern_table.h"

#include <errno.h>
#include <string.h>
#include <xxhash.h>

int export_lookup(fuse_req_t request, fuse_ino_t inode, const char *name,
                  struct fuse_entry_param *entry)
{
    struct filesystem *filesystem = fuse_req_userdata(request);
    /* The kernel finds a directory's name by listing its parent, and no listing shows `.search`. */
    if (inode_kind(inode) != INODE_PACKED || inode_entry(inode) >= filesystem->info.entries)
        return ESTALE;
    gammafs_stat stat;
    const int failure = filesystem_stat(filesystem, inode_entry(inode), &stat);
    if (failure != 0)
        return failure;
    if (inode_of_entry(stat.inode) != inode)
        return ESTALE;
    return packed_handlers.describe(
        request, strcmp(name, "..") == 0 ? inode_of_entry(stat.parent) : inode, entry);
}

uint32_t export_generation(const struct filesystem *filesystem, fuse_ino_t inode)
{
    /* The kernel makes the root itself, and takes no other generation for it. */
    if (inode == FUSE_ROOT_ID)
        return 0;
    /* In any other image, the same inode number may belong to another file. */
    uint64_t hash = filesystem->info.checksum;
    struct pattern pattern;
    if (inode_kind(inode) == INODE_PATTERN &&
        pattern_table_get(filesystem->patterns, inode_record(inode), &pattern) == 0)
        hash = XXH3_64bits_withSeed(pattern.name, strlen(pattern.name), hash ^ pattern.search);
    /* The kernel keeps 32 bits of it. */
    return (uint32_t)hash;
}
