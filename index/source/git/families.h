/* A family is a set of blobs that git has stored as deltas of each other. */
#ifndef GAMMAFS_SOURCE_GIT_FAMILIES_H
#define GAMMAFS_SOURCE_GIT_FAMILIES_H

#include "source/git/blobs.h"
#include "source/git/repository.h"

/*
 * Joins the families of the plain files among `wanted` that the spool takes in one piece. A blob
 * that git cannot describe stays alone, and reading it tells why.
 */
bool git_families_find(const struct git_blobs *blobs, struct git_blob *const *wanted, size_t count,
                       const struct git_repository *repository, gammafs_error *error);
/* The blob that stands for the family of `blob`, which may be `blob` itself. */
struct git_blob *git_family_head(struct git_blob *blob);

#endif
