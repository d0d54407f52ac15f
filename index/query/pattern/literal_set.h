/* Finds every occurrence of any of a set of byte strings in one pass, overlapping ones too. */
#ifndef GAMMAFS_QUERY_PATTERN_LITERAL_SET_H
#define GAMMAFS_QUERY_PATTERN_LITERAL_SET_H

#include "kernels/kernels.h"
#include "support/error.h"

struct literal_set;

/* There is at least one literal, none is empty, and their bytes outlive the set. */
struct literal_set *literal_set_new(const struct kernels *kernels, const gammafs_bytes *literals,
                                    size_t count, bool fold, gammafs_error *error);
void literal_set_free(struct literal_set *set);

typedef enum flow (*literal_visitor)(void *context, size_t offset, size_t literal,
                                     gammafs_error *error);

/*
 * Visits, by offset, the occurrences that start in the first `starts` bytes and end inside `text`.
 * If the literals were given longest first, the occurrences at one offset come in their order.
 */
enum flow literal_set_scan(const struct literal_set *set, gammafs_bytes text, size_t starts,
                           literal_visitor visit, void *context, gammafs_error *error);

/*
 * Whether the start of the literal recurs often in it. Comparing such a literal afresh at each
 * offset can take quadratic time.
 */
bool literal_is_repetitive(gammafs_bytes literal, bool fold);
/* Orders strings as memcmp() does, a prefix first. */
int literal_compare(gammafs_bytes first, gammafs_bytes second, bool fold);

#endif
