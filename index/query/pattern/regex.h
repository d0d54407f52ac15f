/*
 * Regular expressions, which PCRE2 matches one line at a time, as `grep -a` does. With the option
 * `multiline`, a whole file takes the place of the line.
 */
#ifndef GAMMAFS_QUERY_PATTERN_REGEX_H
#define GAMMAFS_QUERY_PATTERN_REGEX_H

#include "query/pattern/options.h"
#include "query/pattern/regex_reach.h"
#include "support/job.h"

struct regex;

/* NULL, with GAMMAFS_ERROR_PATTERN, for bad syntax. `expression` must outlive the result. */
struct regex *regex_new(gammafs_bytes expression, const struct pattern_options *options,
                        gammafs_error *error);
void regex_free(struct regex *regex);
/* The expression in the syntax of PCRE2. */
gammafs_bytes regex_expression(const struct regex *regex);
/* The literals that every match holds. In Unicode, finding any takes `cases` in the options. */
const struct regex_literals *regex_required(const struct regex *regex);
/* With `multiline`, the reach of the expression. Otherwise NULL: see regex_reach_measure(). */
const struct regex_reach *regex_reach_across_lines(const struct regex *regex);
/* What to look for in single lines: the expression itself, or with `multiline` its clue. */
struct regex *regex_for_lines(struct regex *regex);
/*
 * Whether PCRE2 skips quickly to where a match may start: to one byte, or for ^ to the next line.
 * Call regex_accelerate() first.
 */
bool regex_skips_to_starts(const struct regex *regex);
/* Compiles to machine code. With `scanning`, it also prepares regex_propose(). */
bool regex_accelerate(struct regex *regex, bool scanning, gammafs_error *error);

/* What one thread needs to match. */
struct regex_scratch;

/* Matching polls `job`, even inside a long line, unless that is NULL. */
struct regex_scratch *regex_scratch_new(const struct job *job, gammafs_error *error);
void regex_scratch_free(struct regex_scratch *scratch);

#define REGEX_NO_MATCH SIZE_MAX

struct regex_span {
    size_t start; /* or REGEX_NO_MATCH */
    size_t end;
};

/*
 * The part of a line that the expression is to run on. It lacks a byte-order mark of `mark_length`
 * bytes, which would hide the start of the line, and with `crlf` the CR at the end. A mark or a CR
 * stays if the expression names it.
 */
struct regex_span regex_part_of_line(const struct regex *regex, gammafs_bytes line,
                                     size_t mark_length);
/* Whether a PCRE2 expression has a CR, as itself or as an escape. */
bool regex_names_return(gammafs_bytes expression);

/*
 * Finds the first match at or after `from`, in a line without its newline. The first call on each
 * line must start at 0. Reaching one of PCRE2's limits is an error.
 */
bool regex_match(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes line,
                 size_t from, struct regex_span *span, gammafs_error *error);
/*
 * As regex_match(), but tries only the starts from `starts.start` up to and with `starts.end`. Call
 * regex_scratch_forget() before the first call on each text.
 */
bool regex_match_among(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes text,
                       struct regex_span starts, struct regex_span *span, gammafs_error *error);
void regex_scratch_forget(struct regex_scratch *scratch);
/* Extends a match of a POSIX expression to the longest one with the same start. */
bool regex_lengthen(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes line,
                    struct regex_span *span, gammafs_error *error);
/*
 * Gives a position in the first line that may match, or REGEX_NO_MATCH. `from` is the start of a
 * line. If PCRE2 reaches a limit, this sets `*gave_up`, and proposes every line while that is set.
 */
size_t regex_propose(const struct regex *regex, struct regex_scratch *scratch, gammafs_bytes lines,
                     size_t from, bool *gave_up);

#endif
