/* The notes on a finished search: what it may have missed or ignored, with a cure. */
#ifndef GAMMAFS_VIEW_NOTES_NOTES_H
#define GAMMAFS_VIEW_NOTES_NOTES_H

#include "query/pattern/plan.h"
#include "query/scope/scope.h"

struct finished_search {
    const gammafs_query *query;
    const struct plan *plan;
    struct scope *scope;
    bool has_hit;
};

/* Appends each note and a NUL. A note is UTF-8 without control characters. */
bool notes_gather(const struct finished_search *search, struct buffer *notes, gammafs_error *error);

#endif
