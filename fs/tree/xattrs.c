/* Replies to `getxattr` and `listxattr` from the attributes in the image. */
#include "tree/tree.h"

#include <errno.h>
#include <linux/limits.h>
#include <string.h>

static const char trusted_prefix[] = "trusted.";

static bool is_trusted(const gammafs_bytes *name)
{
    return name->length >= sizeof trusted_prefix - 1 &&
           memcmp(name->bytes, trusted_prefix, sizeof trusted_prefix - 1) == 0;
}

/* An image before format 3 records only whether it has any attribute, so its entries are read. */
bool xattrs_include_trusted(const struct filesystem *filesystem)
{
    if (!filesystem->info.has_trusted_xattrs || filesystem->info.format_version >= 3)
        return filesystem->info.has_trusted_xattrs;
    for (gammafs_entry entry = 0; entry < filesystem->info.entries;) {
        gammafs_stat stat;
        gammafs_error error;
        if (gammafs_get_stat(filesystem->image, entry, &stat, &error) != GAMMAFS_OK)
            return true;
        for (uint32_t index = 0; index < stat.xattrs; index++) {
            gammafs_bytes name;
            gammafs_bytes value;
            if (gammafs_get_xattr(filesystem->image, entry, index, &name, &value, &error) !=
                    GAMMAFS_OK ||
                is_trusted(&name))
                return true;
        }
        entry = stat.shared_tree != 0 ? stat.subtree_end : entry + 1;
    }
    return false;
}

/* Gives the attribute number `index` of an inode, or ENODATA past the last one. */
static int get_xattr(struct filesystem *filesystem, fuse_ino_t inode, uint32_t index,
                     gammafs_bytes *name, gammafs_bytes *value)
{
    if (inode_kind(inode) != INODE_PACKED)
        return ENODATA;
    gammafs_error error;
    const gammafs_status status =
        gammafs_get_xattr(filesystem->image, inode_entry(inode), index, name, value, &error);
    if (status == GAMMAFS_ERROR_NOT_FOUND)
        return ENODATA;
    return status == GAMMAFS_OK ? 0 : filesystem_errno(filesystem, &error);
}

static void reply(const struct request *request, int failure, const void *bytes, size_t length,
                  size_t room)
{
    if (failure != 0)
        fuse_reply_err(request->handle, failure);
    else if (room == 0)
        fuse_reply_xattr(request->handle, length);
    else if (length > room)
        fuse_reply_err(request->handle, ERANGE);
    else
        fuse_reply_buf(request->handle, bytes, length);
}

void xattrs_get(const struct request *request, fuse_ino_t inode, const char *name, size_t room)
{
    struct filesystem *filesystem = request->filesystem;
    const size_t length = strlen(name);
    gammafs_bytes stored = {0};
    gammafs_bytes value = {0};
    /*
     * After ENOSYS the kernel stops asking, which saves `ls -l` two round trips a file. It would
     * then also miss the ACLs that a later state of the image brings.
     */
    int failure = filesystem->mount->options->follows || filesystem->info.has_xattrs ? 0 : ENOSYS;
    for (uint32_t index = 0; failure == 0; index++) {
        failure = get_xattr(filesystem, inode, index, &stored, &value);
        if (failure == 0 && stored.length == length && memcmp(stored.bytes, name, length) == 0)
            break;
    }
    reply(request, failure, value.bytes, value.length, room);
}

/* As on other filesystems, only root learns of `trusted.` attributes. */
static bool is_visible(const struct request *request, const gammafs_bytes *name)
{
    return fuse_req_ctx(request->handle)->uid == 0 || !is_trusted(name);
}

/* Never ENOSYS: `getfattr` and others take "not supported" for an error. */
void xattrs_list(const struct request *request, fuse_ino_t inode, size_t room)
{
    char names[XATTR_LIST_MAX];
    size_t used = 0;
    int failure = 0;
    for (uint32_t index = 0; failure == 0; index++) {
        gammafs_bytes name;
        gammafs_bytes value;
        failure = get_xattr(request->filesystem, inode, index, &name, &value);
        if (failure != 0 || !is_visible(request, &name))
            continue;
        if (name.length >= sizeof names - used) {
            failure = E2BIG;
        } else {
            memcpy(names + used, name.bytes, name.length);
            used += name.length;
            names[used++] = '\0';
        }
    }
    reply(request, failure == ENODATA ? 0 : failure, names, used, room);
}
