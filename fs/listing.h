/*
 * Builds the reply to `readdirplus`. An entry's position is its index, after `.` and `..`, so a
 * listing resumes anywhere in constant time.
 */
#ifndef GAMMAFS_FS_LISTING_H
#define GAMMAFS_FS_LISTING_H

#include "filesystem.h"

struct listing {
    fuse_req_t request;
    uint64_t position;
    char *bytes;
    size_t used;
    size_t capacity;
};

/* A full reply is no failure: the kernel asks for the rest in its next request. */
enum listing_outcome {
    LISTING_ADDED,
    LISTING_FULL
};

/* Adds `.` and `..` where they are due, and gives the index of the next entry. */
uint64_t listing_begin(struct listing *listing, fuse_ino_t self, fuse_ino_t parent);
/* The kernel keeps the entry as if it had looked it up. */
enum listing_outcome listing_add(struct listing *listing, const char *name,
                                 const struct fuse_entry_param *entry);
/* The same without attributes, which leaves nothing in the kernel but the name. */
enum listing_outcome listing_add_name(struct listing *listing, const char *name, fuse_ino_t inode,
                                      mode_t type);

#endif
