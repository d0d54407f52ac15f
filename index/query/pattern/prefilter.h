/*
 * Scans for many expressions at once, at one table lookup for each byte. It finds a superset of the
 * matching lines, so PCRE2 has to confirm each of them.
 */
#ifndef GAMMAFS_QUERY_PATTERN_PREFILTER_H
#define GAMMAFS_QUERY_PATTERN_PREFILTER_H

#include "query/pattern/nfa.h"

/* Each thread has its own. */
struct prefilter;

/* `nfa` has at least one expression, and must outlive the prefilter. */
struct prefilter *prefilter_new(const struct nfa *nfa, gammafs_error *error);
void prefilter_free(struct prefilter *prefilter);

/* `offset` lies in a line where the member may match, or at the end of that line. */
typedef bool (*prefilter_visitor)(void *context, size_t offset, size_t member,
                                  gammafs_error *error);

/*
 * Scans whole lines, and visits the matches by offset. Gives false, and visits none, for lines on
 * which the prefilter does not pay. The caller checks `error`.
 */
bool prefilter_scan(struct prefilter *prefilter, gammafs_bytes lines, prefilter_visitor visit,
                    void *context, gammafs_error *error);
/*
 * Appends, ascending, the start of each window of `length` bytes at whose end a match may end. The
 * automaton must lack context, and the text may start and end anywhere.
 */
bool prefilter_find_windows(struct prefilter *prefilter, gammafs_bytes text, size_t length,
                            struct numbers *offsets, gammafs_error *error);

#endif
