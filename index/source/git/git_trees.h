/* The distinct trees of a repository, each read once and kept in git's own compact form. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_TREES_H
#define GAMMAFS_SOURCE_GIT_GIT_TREES_H

#include "source/git/git_reader.h"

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

struct git_tree {
    uint64_t entries_below; /* at any depth; for the caller to fill in */
    size_t length;
    char bytes[]; /* well formed */
};

/* Starts zeroed. */
struct git_trees {
    struct interner ids;
    struct git_tree **items; /* by the numbers of `ids` */
    size_t capacity;
};

/* NULL if it was not read yet. A tree lasts until all are freed. */
struct git_tree *git_trees_find(const struct git_trees *trees, const struct git_id *id);
/* For a tree that was not read yet; NULL on failure. `label` is what a message calls it. */
struct git_tree *git_trees_read(struct git_trees *trees, struct git_reader *reader,
                                const struct git_id *id, const char *label, gammafs_error *error);
void git_trees_free(struct git_trees *trees);

/* Gives the entry at `*offset`, which starts as 0, and moves on. False after the last. */
bool git_tree_next(const struct git_tree *tree, const struct git_format *format, size_t *offset,
                   struct git_entry *entry);

#endif
