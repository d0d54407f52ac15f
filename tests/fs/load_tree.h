/* The seeded snapshots of the load test, which its clients hold in memory as their oracle. */
#ifndef GAMMAFS_TESTS_LOAD_TREE_H
#define GAMMAFS_TESTS_LOAD_TREE_H

#include <stddef.h>

enum {
    SNAPSHOTS = 8,
    FILES = 24
};

/* The file `vSNAPSHOT/fFILE`. */
struct load_file {
    char *bytes;
    size_t length;
};

struct load_tree {
    struct load_file files[SNAPSHOTS][FILES];
};

void load_tree_generate(struct load_tree *tree);
void load_tree_write(const struct load_tree *tree, const char *directory);
void load_tree_free(struct load_tree *tree);

#endif
