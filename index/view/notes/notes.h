/* The notes on a finished search: what it may have missed or ignored, with a cure. */
#ifndef GAMMAFS_VIEW_NOTES_NOTES_H
#define GAMMAFS_VIEW_NOTES_NOTES_H

#include "query/pattern/plan.h"
#include "query/scope/scope.h"

struct finished_search {
    const struct plan *plan;
    struct scope *scope;
    bool has_hit;
    struct buffer *notes;
};

/* Appends each note and a NUL to `notes`. A note is UTF-8 without control characters. */
bool notes_gather(const struct finished_search *search, gammafs_error *error);
/*
 * The same for the plan of an --and or a --not that matched nowhere. A misread pattern there would
 * keep all files or none, which looks like an answer.
 */
bool notes_gather_for_condition(const struct finished_search *search, gammafs_error *error);

#endif
