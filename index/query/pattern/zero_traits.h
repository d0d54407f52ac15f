/* Tells whether patterns can tell a hole from the stub that the text has for it. */
#ifndef GAMMAFS_QUERY_PATTERN_ZERO_TRAITS_H
#define GAMMAFS_QUERY_PATTERN_ZERO_TRAITS_H

#include "format/contents.h"
#include "query/pattern/plan.h"

enum {
    /* A pattern that counts no more zeros than this cannot see from one end of a stub to the other,
     * even from a start that lies as far inside. */
    STUB_MARGIN_BYTES = HOLE_STUB_BYTES / 4
};

/* Sets what the plan says of zeros, once its terms are compiled. */
void zero_traits_find(struct plan *plan);

#endif
