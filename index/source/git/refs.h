/* Lists the refs that an image keeps: HEAD, the branches, the remote branches and the tags. */
#ifndef GAMMAFS_SOURCE_GIT_REFS_H
#define GAMMAFS_SOURCE_GIT_REFS_H

#include "source/git/history.h"

struct git_ref {
    char *name; /* in full */
    struct git_id commit;
};

/* Starts zeroed. */
struct git_refs {
    struct git_ref *items;
    size_t count;
    size_t capacity;
};

/*
 * Lists the refs that lead to a commit, in the order above. Under --all, it reports each other ref.
 * `histories` knows some commits, which saves asking git. Free the list whatever the result.
 */
bool git_refs_list(const struct import_request *request, const struct git_repository *repository,
                   const struct git_histories *histories, struct git_refs *refs,
                   gammafs_error *error);
void git_refs_free(struct git_refs *refs);

#endif
