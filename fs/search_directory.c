/* `.search`, the modes below it, and `.help`. Nothing here searches. */
#include "handlers.h"
#include "help.h"

#include <errno.h>
#include <string.h>

static int describe_search(fuse_req_t request, fuse_ino_t inode, struct fuse_entry_param *entry)
{
    const bool is_help = inode_kind(inode) == INODE_HELP;
    filesystem_describe_magic(fuse_req_userdata(request), inode, is_help ? S_IFREG : S_IFDIR,
                              is_help ? strlen(search_help) : 0, entry);
    return 0;
}

static int lookup_search(fuse_req_t request, fuse_ino_t parent, const char *name,
                         struct fuse_entry_param *entry)
{
    const gammafs_entry scope = inode_scope(parent);
    magic_modes modes = inode_modes(parent);
    switch (magic_step(&modes, name)) {
    case MAGIC_STEP_PATTERN:
        return pattern_create(fuse_req_userdata(request), parent, name, entry);
    case MAGIC_STEP_MODE:
        return describe_search(request, inode_of_search(INODE_SEARCH, modes, scope), entry);
    case MAGIC_STEP_HELP:
        return describe_search(request, inode_of_search(INODE_HELP, modes, scope), entry);
    case MAGIC_STEP_TOO_LONG:
        return ENAMETOOLONG;
    case MAGIC_STEP_BAD_MODE:
    case MAGIC_STEP_OTHER:
        break;
    }
    return EINVAL;
}

static int list_search(fuse_req_t request, fuse_ino_t inode, struct listing *listing)
{
    (void)request;
    const gammafs_entry scope = inode_scope(inode);
    const magic_modes modes = inode_modes(inode);
    const fuse_ino_t parent = modes == 0
                                  ? inode_of_entry(scope)
                                  : inode_of_search(INODE_SEARCH, magic_modes_above(modes), scope);
    if (listing_begin(listing, inode, parent) == 0)
        (void)listing_add_name(listing, MAGIC_HELP_NAME, inode_of_search(INODE_HELP, modes, scope),
                               S_IFREG);
    return 0;
}

static int read_help(fuse_req_t request, fuse_ino_t inode, struct read_range *range)
{
    (void)request;
    (void)inode;
    range->length = length_inside(strlen(search_help), range->offset, range->length);
    if (range->length > 0)
        memcpy(range->buffer, search_help + range->offset, range->length);
    return 0;
}

const struct handlers search_handlers = {lookup_search, describe_search, list_search, read_help};
