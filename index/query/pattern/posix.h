/* Translates POSIX expressions, with GNU's additions, into the syntax of PCRE2. */
#ifndef GAMMAFS_QUERY_PATTERN_POSIX_H
#define GAMMAFS_QUERY_PATTERN_POSIX_H

#include "query/pattern/options.h"

/*
 * Appends an expression that matches the same strings, in the syntax that regex_tokens.h knows.
 * Some faults, such as a range that runs backwards, are left for PCRE2 to find.
 */
bool posix_translate(gammafs_bytes expression, const struct pattern_options *options,
                     struct buffer *out, gammafs_error *error);

#endif
