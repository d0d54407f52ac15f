/*
 * The index knows bytes, and the case of ASCII letters alone. A Unicode pattern is therefore looked
 * up in each of its spellings: in the cases of its other letters, and in the query's encoding.
 */
#ifndef GAMMAFS_QUERY_PATTERN_SPELLING_H
#define GAMMAFS_QUERY_PATTERN_SPELLING_H

#include "query/pattern/options.h"
#include "query/pattern/regex_literals.h"

/*
 * Spells the start of a fixed pattern in every way, in `encoding` or else in UTF-8. It takes as
 * much of the pattern as has at most `most` spellings, and gives the rest. `cases` is NULL where
 * case matters. There is no spelling if the encoding lacks a character. Free `spellings` after a
 * failure too.
 */
bool spell_prefix(gammafs_bytes pattern, struct case_table *cases, const struct encoding *encoding,
                  size_t most, struct strings *spellings, gammafs_bytes *rest,
                  gammafs_error *error);

/*
 * Rewrites a Unicode expression as one on bytes, with the spellings of each character as
 * alternatives. The result is meant for regex_literals_extract(), and not for matching.
 */
bool spell_expression(gammafs_bytes expression, const struct pattern_options *options,
                      struct buffer *out, gammafs_error *error);

#endif
