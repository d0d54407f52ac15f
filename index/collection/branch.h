/*
 * A branch is a collection of its own that stores its files in the spool of another, its trunk. So
 * each thread can read an archive into a tree that no other thread changes, and graft it when
 * whole.
 */
#ifndef GAMMAFS_COLLECTION_BRANCH_H
#define GAMMAFS_COLLECTION_BRANCH_H

#include "collection/collection.h"

/* Omissions are counted in the trunk, which must outlive it. collection_free() releases it. */
struct collection *collection_branch(struct collection *trunk, gammafs_error *error);

/*
 * Copies the entry `top` of a branch, with all below it, to `name` in the trunk's directory
 * `parent`. Several threads may graft at once, each its own branch.
 */
bool collection_graft(const struct collection *branch, collection_node top, collection_node parent,
                      gammafs_bytes name, gammafs_error *error);

#endif
