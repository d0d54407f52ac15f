/*
 * Finds and names what a checkout would hold and the image does not: submodules, converted files,
 * and large files that git only points to. Each counts as lost data where the source holds it.
 */
#ifndef GAMMAFS_SOURCE_GIT_GIT_OMISSIONS_H
#define GAMMAFS_SOURCE_GIT_GIT_OMISSIONS_H

#include "source/git/git_repository.h"
#include "source/import.h"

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

/* Starts with the first two set, and all else zeroed. */
struct git_omissions {
    const struct import_request *request;
    const struct git_repository *repository;
    struct interner seen; /* so that each omission is named once, and not for each revision */
    struct buffer key;
};

/* In both, `path` starts with the revision's folder. */
bool git_omissions_report_blob(struct git_omissions *omissions, enum git_blob_omission omission,
                               const char *path, gammafs_error *error);
/* `gitmodules` is the revision's file of that name, or NULL. */
bool git_omissions_report_submodule(struct git_omissions *omissions, const char *path,
                                    const struct git_id *gitmodules, gammafs_error *error);
/* Looks at info/attributes, which applies to every revision. */
bool git_omissions_report_local_attributes(const struct git_omissions *omissions,
                                           gammafs_error *error);
void git_omissions_free(struct git_omissions *omissions);

#endif
