/*
 * `.search/PATTERN/.matches`: the matching files, as a tree of symlinks to them. It has a record of
 * its own in the pattern table, and the item of each inode is the distance of its packed entry from
 * the directory searched. All of these may have to search, except for describing an inode.
 */
#ifndef GAMMAFS_FS_MATCH_TREE_H
#define GAMMAFS_FS_MATCH_TREE_H

#include "listing.h"
#include "pattern_table.h"

int match_tree_describe(fuse_req_t request, const struct pattern *pattern, fuse_ino_t inode,
                        struct fuse_entry_param *entry);
int match_tree_lookup(fuse_req_t request, const struct pattern *pattern, fuse_ino_t parent,
                      const char *name, struct fuse_entry_param *entry);
int match_tree_list(fuse_req_t request, const struct pattern *pattern, fuse_ino_t inode,
                    struct listing *listing);
/* Replies to `readlink`. */
void match_tree_read_link(fuse_req_t request, fuse_ino_t inode);

#endif
