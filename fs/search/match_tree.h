/*
 * `.search/PATTERN/.matches`: the matching files, as a tree of symlinks to them. The tree has its
 * own record in the pattern table. The item of each inode is the number of its packed entry, less
 * that of the directory searched. A lookup or a listing may have to search.
 */
#ifndef GAMMAFS_FS_SEARCH_MATCH_TREE_H
#define GAMMAFS_FS_SEARCH_MATCH_TREE_H

#include "filesystem.h"
#include "search/pattern_table.h"

int match_tree_describe(const struct request *request, const struct pattern_record *pattern,
                        fuse_ino_t inode, struct fuse_entry_param *entry);
int match_tree_lookup(const struct request *request, const struct pattern_record *pattern,
                      fuse_ino_t parent, const char *name, struct fuse_entry_param *entry);
int match_tree_list(const struct request *request, const struct pattern_record *pattern,
                    fuse_ino_t inode, struct listing_reply *listing);
int match_tree_read_link(const struct request *request, const struct pattern_record *pattern,
                         fuse_ino_t inode, struct read_range *range);

#endif
