/*
 * Narrows a lookup to the frames that a part of the text is copied from. No other frame can hold
 * the primary occurrence of a hit in that part. Finding those frames takes time too, so it is done
 * only once the frames that it could save are worth it.
 */
#ifndef GAMMAFS_QUERY_SCOPE_SCOPE_FRAMES_H
#define GAMMAFS_QUERY_SCOPE_SCOPE_FRAMES_H

#include "query/scope/scope.h"
#include "text_index/tree/origins.h"

/* One of the first two members is set, and the rest starts zeroed. One thread uses it at a time. */
struct scope_frames {
    struct scope *scope;
    const struct interval_list *ranges; /* of the text */

    uint64_t proposed; /* the count of frames in all calls so far */
    bool is_listed;
    struct interval_list listed; /* the part's ranges of the text */
    uint64_t bytes;              /* of those ranges */
    struct frame_set origins;    /* the frames; `words` is NULL until they are found */
};

/* Removes from `frames` those on which the part does not draw, where that saves time. */
bool scope_frames_narrow(struct scope_frames *part, const struct text_index *index,
                         struct frame_set *frames, gammafs_error *error);
void scope_frames_free(struct scope_frames *part);

#endif
