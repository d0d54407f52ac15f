/* Guesses what a pattern was meant to find. Only notes depend on the guesses, never hits. */
#ifndef GAMMAFS_VIEW_NOTES_PATTERN_INTENT_H
#define GAMMAFS_VIEW_NOTES_PATTERN_INTENT_H

#include "content/transform.h"
#include "query/pattern/plan.h"

/* Whether a fixed pattern has signs that are common in expressions, and rare in code and prose. */
bool looks_like_expression(gammafs_bytes pattern);
/* Whether a fixed pattern is a run of letters that the image's sequences have. */
bool looks_like_sequence(gammafs_bytes pattern, const struct transform *transform,
                         gammafs_error *error);
/* Whether a fixed pattern is bases with spaces among them, as copied from a file in blocks. */
bool looks_like_blocks(gammafs_bytes pattern);
/* False for a valid expression that needs a byte which no sequence has, such as '>' or a digit. */
bool may_match_sequence(gammafs_bytes expression, const struct transform *transform,
                        gammafs_error *error);
/* Whether the pattern has \n, as a backslash and a letter. */
bool has_escaped_newline(gammafs_bytes source);
/* Whether an expression names a newline, or has an idiom for any character including one. */
bool means_to_cross_lines(const struct plan *plan, const struct term *term);
/* Whether the term looks for the end of a line, and makes no allowance for a CR there. */
bool may_miss_before_return(const struct plan *plan, const struct term *term);

#endif
