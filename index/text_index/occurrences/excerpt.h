/*
 * A copy of a text in which each long span has lost its middle. The keys of the boundaries stay the
 * same, and sorting them no longer jumps about in a text that does not fit in memory.
 */
#ifndef GAMMAFS_TEXT_INDEX_OCCURRENCES_EXCERPT_H
#define GAMMAFS_TEXT_INDEX_OCCURRENCES_EXCERPT_H

#include "support/job.h"
#include "text_index/text/text.h"
#include "text_index/tree/leaves.h"

struct boundary_excerpt {
    uint8_t *bytes;
    struct text text;   /* of those bytes */
    struct spans spans; /* only their starts are set */
};

/* Whether the text is larger than the job's memory, and its excerpt fits in half of that. */
bool excerpt_is_wanted(const struct spans *spans, const struct job *job);
/* Free the excerpt after a failure too. */
bool excerpt_make(struct boundary_excerpt *excerpt, const struct text *text,
                  const struct spans *spans, const struct job *job, gammafs_error *error);
void excerpt_free(struct boundary_excerpt *excerpt);

#endif
