/*
 * The text has a short stub of zero bytes for each hole of a file. These functions tell whether a
 * pattern could match the stub otherwise than it matches the hole.
 */
#ifndef GAMMAFS_QUERY_PATTERN_ZERO_RUNS_H
#define GAMMAFS_QUERY_PATTERN_ZERO_RUNS_H

#include "format/contents.h"
#include "query/pattern/regex_literals.h"

enum {
    /*
     * A pattern that counts no more zeros than this cannot see from one end of a stub to the other,
     * even if its match starts this far inside the stub.
     */
    STUB_MARGIN_BYTES = HOLE_STUB_BYTES / 4
};

/* Whether the text, or one of the literals, holds more than STUB_MARGIN_BYTES zeros in a row. */
bool has_long_zero_run(gammafs_bytes text);
bool requires_long_zero_run(const struct regex_literals *required);
/* Whether a PCRE2 expression may tell apart two runs of more zeros than that. */
bool may_count_many_zeros(gammafs_bytes expression, bool unicode);

#endif
