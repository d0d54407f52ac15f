/* What each kind of inode does with the requests that all kinds get. */
#ifndef GAMMAFS_FS_HANDLERS_H
#define GAMMAFS_FS_HANDLERS_H

#include "listing.h"

struct handlers {
    int (*lookup)(fuse_req_t request, fuse_ino_t parent, const char *name,
                  struct fuse_entry_param *entry);
    int (*describe)(fuse_req_t request, fuse_ino_t inode, struct fuse_entry_param *entry);
    int (*list)(fuse_req_t request, fuse_ino_t inode, struct listing *listing);
    int (*read)(fuse_req_t request, fuse_ino_t inode, struct read_range *range);
};

extern const struct handlers packed_handlers;
extern const struct handlers search_handlers; /* INODE_SEARCH and INODE_HELP */
extern const struct handlers pattern_handlers;
extern const struct handlers image_handlers; /* of a regular file, so without `lookup` and `list` */

/* Moves an offset inside a packed file as SEEK_DATA or SEEK_HOLE does. */
int packed_seek(fuse_req_t request, fuse_ino_t inode, int whence, uint64_t *offset);

/* Looks up a name that is too long to be packed: ENAMETOOLONG, unless it is that of the image. */
int image_file_lookup(fuse_req_t request, const char *name, struct fuse_entry_param *entry);

extern const struct handlers fasta_index_handlers; /* of files and symlinks */

/* Looks up a name that a packed directory does not have: ENOENT, unless it is that of an index. */
int fasta_index_lookup(fuse_req_t request, fuse_ino_t parent, const char *name,
                       struct fuse_entry_param *entry);
void fasta_index_read_link(fuse_req_t request, fuse_ino_t inode);

/* Gives a new inode to a pattern, and starts no search. */
int pattern_create(struct filesystem *filesystem, fuse_ino_t search, const char *name,
                   struct fuse_entry_param *entry);
/* The kernel has let go of lookups of an inode, of any kind. */
void pattern_forget(struct filesystem *filesystem, fuse_ino_t inode, uint64_t lookups);

#endif
