/*
 * Finds and names what a checkout would hold and the image does not: submodules, converted files,
 * and large files that git only points to. Each counts as lost data if the repository holds the
 * data.
 */
#ifndef GAMMAFS_SOURCE_GIT_OMISSIONS_H
#define GAMMAFS_SOURCE_GIT_OMISSIONS_H

#include "source/common/request.h"
#include "source/git/repository.h"

/* What is missing from an image that holds a blob as it was committed. */
enum git_blob_omission {
    GIT_OMITS_NOTHING,
    GIT_OMITS_CONVERSION,         /* attributes that change files on checkout */
    GIT_OMITS_UNKNOWN_CONVERSION, /* attributes too long to look through */
    GIT_OMITS_LFS_FILE,           /* a pointer to a file that the repository holds */
    GIT_OMITS_ANNEXED_FILE        /* the same for git-annex */
};

/* Both take a whole blob, with a NUL past its length. Several threads may call them at once. */
enum git_blob_omission git_omission_of_attributes(const struct buffer *blob);
enum git_blob_omission git_omission_of_pointer(const struct git_repository *repository,
                                               const struct buffer *blob);

struct git_listings;
struct git_revisions;

/* Reports each omission with its path, once the trees and blobs are read. */
bool git_omissions_report(const struct git_listings *listings,
                          const struct git_revisions *revisions, gammafs_error *error);

#endif
