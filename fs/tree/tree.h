/* The inodes of the packed tree, and the hidden files beside them: the image and FASTA indexes. */
#ifndef GAMMAFS_FS_TREE_TREE_H
#define GAMMAFS_FS_TREE_TREE_H

#include "filesystem.h"

extern const struct handlers packed_handlers;
extern const struct handlers image_handlers;
extern const struct handlers fasta_index_handlers;

/*
 * Turns a file handle, as NFS and open_by_handle_at() use them, back into an inode. When the kernel
 * has forgotten an inode, it looks up "." in that number, and then ".." to find a directory's way
 * up. `name` is one of the two. Gives ESTALE if the number stands for no packed entry.
 */
int packed_lookup_handle(const struct request *request, fuse_ino_t inode, const char *name,
                         struct fuse_entry_param *entry);
/* Moves an offset inside a packed file as SEEK_DATA or SEEK_HOLE does. */
int packed_seek(const struct request *request, fuse_ino_t inode, int whence, uint64_t *offset);

/* Looks up a name that a packed directory does not have: ENOENT, unless it is that of an index. */
int fasta_index_lookup(const struct request *request, fuse_ino_t parent, const char *name,
                       struct fuse_entry_param *entry);

/* Whether any entry of the image may have an attribute that only root may read. */
bool xattrs_include_trusted(const struct filesystem *filesystem);
/* The FUSE operations `getxattr` and `listxattr`. Each replies to its request. */
void xattrs_get(const struct request *request, fuse_ino_t inode, const char *name, size_t room);
void xattrs_list(const struct request *request, fuse_ino_t inode, size_t room);

#endif
