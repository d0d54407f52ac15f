/* The notes on a finished search: what it may have missed or ignored, with a cure. */
#ifndef GAMMAFS_VIEW_NOTES_NOTES_H
#define GAMMAFS_VIEW_NOTES_NOTES_H

#include "view/conditions.h"

struct finished_search {
    const struct plan *plan;
    struct scope *scope;
    bool has_hit;
    struct buffer *notes;
    const struct conditions *conditions;
};

/* Appends each note and a NUL to `notes`. A note is UTF-8 without control characters. */
bool notes_gather(const struct finished_search *search, gammafs_error *error);

#endif
