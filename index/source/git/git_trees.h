/* git's tree objects, and what differs between two of them. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_TREES_H
#define GAMMAFS_SOURCE_GIT_GIT_TREES_H

#include "source/git/git_hash.h"
#include "support/memory.h"

/* The five modes that git reduces every entry's to. */
enum git_mode {
    GIT_MODE_TREE = 0040000,
    GIT_MODE_FILE = 0100644,
    GIT_MODE_EXECUTABLE = 0100755,
    GIT_MODE_SYMLINK = 0120000,
    GIT_MODE_SUBMODULE = 0160000
};

struct git_entry {
    const char *name;
    enum git_mode mode;
    struct git_id id;
};

/* Set `format` and the two trees, and leave the rest zero. `before` is well formed. */
struct git_tree_difference {
    const struct git_format *format;
    const struct buffer *before;
    const struct buffer *after;
    size_t before_offset;
    size_t after_offset;
};

enum git_change {
    GIT_CHANGE_REMOVED,
    GIT_CHANGE_ADDED,
    GIT_CHANGE_NONE, /* there are no more */
    GIT_CHANGE_MALFORMED
};

/* Gives the next entry that only one of the trees has. A changed one is removed, and then added. */
enum git_change git_tree_next_change(struct git_tree_difference *difference,
                                     struct git_entry *entry);

#endif
