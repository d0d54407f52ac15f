/*
 * A fold adds up the files in a range of entries, and remembers the total of each subtree that has
 * an identity. So its time follows the distinct subtrees, however many snapshots hold them.
 */
#ifndef GAMMAFS_CATALOG_FOLD_H
#define GAMMAFS_CATALOG_FOLD_H

#include "catalog/files.h"
#include "support/interner.h"

/* One step down a path. */
struct path_step {
    gammafs_entry entry;
    gammafs_bytes name;
    bool is_directory;
    bool is_first; /* the entry is a child of the fold's base */
};

/*
 * A total may depend on where its subtree stands, as it does under a filter of paths. The caller
 * therefore reduces each path to a class: a string that holds as much of the path as can matter.
 * A total is remembered for one subtree in one class.
 *
 * Set the first two members, and leave the rest zero. Folds with the same base may share classes.
 */
struct path_classes {
    /*
     * Turns `class`, which holds the class of the entry's directory, into that of the entry.
     * FLOW_STOP leaves the entry out, with all below it. The answer serves every entry with the
     * same name and type in a directory of that class. NULL if paths do not matter.
     */
    enum flow (*extend)(void *context, const struct path_step *step, struct buffer *class,
                        gammafs_error *error);
    void *context;

    struct interner classes;
    struct interner steps;       /* the number of a name, the class of a directory, and a type */
    struct numbers step_results; /* for each step, the number of the class that it leads to */
    struct buffer class;         /* room for `extend` */
};

void path_classes_free(struct path_classes *classes);

struct subtotal {
    uint64_t sum;
    uint32_t set; /* the caller's number for whatever else the files hold; 0 for nothing */
};

struct fold_request {
    const struct catalog *catalog;
    gammafs_entry base;           /* the directory where paths start */
    const struct file_set *files; /* or NULL for all */
    const uint8_t *wanted;        /* a byte for each key. The caller may change it at any time */
    struct path_classes *classes;
    const struct job *job;
    /* Gives the total of a wanted file, which starts as 0. Not called in a remembered subtree. */
    bool (*file)(void *context, struct listed_file file, gammafs_bytes class,
                 struct subtotal *total, gammafs_error *error);
    /* Unites two sets or more, which come in path order. NULL if no file has a set. */
    bool (*unite)(void *context, const uint32_t *sets, size_t count, uint32_t *united,
                  gammafs_error *error);
    void *context;
};

struct fold *fold_new(const struct fold_request *request, gammafs_error *error);
/* `range` is one child of the base with all below it, or several children that are neighbours. */
bool fold_range(struct fold *fold, struct entry_range range, struct subtotal *total,
                gammafs_error *error);
void fold_free(struct fold *fold);

#endif
