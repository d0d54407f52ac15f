/*
 * The difference of two subtrees. It reads no file, since equal files share a content, and it skips
 * the subtrees that both sides share. So between shared trees its time follows the difference.
 */
#ifndef GAMMAFS_CATALOG_DIFFERENCE_H
#define GAMMAFS_CATALOG_DIFFERENCE_H

#include "catalog/cursor.h"
#include "catalog/wanted_names.h"

struct difference_request {
    bool compares_times;
    bool ignores_attributes; /* equal shapes are skipped, whatever their owners and the like */
    /* If set, a subtree without such a name may count as absent, and is then not entered. */
    struct wanted_names *names;
    const struct job *job;
    gammafs_change_function visit;
    void *context;
};

/* As gammafs_diff(). Both cursors belong to one catalog. */
bool catalog_difference(const struct cursor *before, const struct cursor *after,
                        const struct difference_request *request, gammafs_error *error);

#endif
