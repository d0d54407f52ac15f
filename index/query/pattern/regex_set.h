/*
 * Finds, in one pass over many lines, those in which any of a set of expressions may match. Each
 * expression takes its cheapest way. Those with a literal share one scan for all their literals.
 * The others share that of the prefilter, and PCRE2 scans for what that cannot take.
 */
#ifndef GAMMAFS_QUERY_PATTERN_REGEX_SET_H
#define GAMMAFS_QUERY_PATTERN_REGEX_SET_H

#include "kernels/kernels.h"
#include "query/pattern/regex.h"

struct regex_set;

/* Accelerates the expressions, which must outlive the set. A member is an index of `regexes`. */
struct regex_set *regex_set_new(const struct kernels *kernels, struct regex *const *regexes,
                                size_t count, gammafs_error *error);
void regex_set_free(struct regex_set *set);

/* One thread's scan with one set. */
struct regex_scan;

/* `scratch` and `job` must outlive the scan. */
struct regex_scan *regex_scan_new(const struct regex_set *set, struct regex_scratch *scratch,
                                  const struct job *job, gammafs_error *error);
void regex_scan_free(struct regex_scan *scan);

struct proposed_line {
    size_t start;
    size_t end;                    /* where it has its newline, if it has one */
    const struct numbers *members; /* that may match there, each once; valid until the next line */
};

/*
 * Starts on whole lines, of which the last may lack its newline. A match that needs a byte-order
 * mark taken off its line may be missed.
 */
bool regex_scan_start(struct regex_scan *scan, gammafs_bytes lines, gammafs_error *error);
/* Gives the next line with a proposal, or false. The caller checks `error`. */
bool regex_scan_next(struct regex_scan *scan, struct proposed_line *line, gammafs_error *error);

#endif
