/*
 * The conditions of a query, --and and --not, decide which contents the search may report. Each
 * condition is a small search of its own, for one match in each content that is still left.
 */
#ifndef GAMMAFS_VIEW_CONDITIONS_H
#define GAMMAFS_VIEW_CONDITIONS_H

#include "view/pipeline.h"

struct condition {
    gammafs_query query; /* the search's own, with the condition's pattern alone */
    struct plan plan;
    bool is_required; /* a file must have the pattern; otherwise it must lack it */
    bool is_applied;
    bool is_never_found; /* some files were searched for the pattern, and none had it */
};

struct conditions {
    struct condition *items; /* the required ones first */
    size_t count;
};

/* Compiles the query's conditions. Free them after a failure too. */
bool conditions_build(struct conditions *conditions, const gammafs_query *query,
                      gammafs_error *error);
void conditions_free(struct conditions *conditions);

/*
 * Takes the place of candidates_find() for the search's own plan, and leaves out the contents that
 * fail a condition. There is at least one condition. Free the candidates after a failure too.
 */
bool conditions_find_candidates(struct conditions *conditions, struct plan *plan,
                                const struct pipeline_request *request,
                                struct candidates *candidates, gammafs_error *error);

#endif
