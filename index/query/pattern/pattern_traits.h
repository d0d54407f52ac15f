/* The modes that a query leaves to its patterns: smart case, and Unicode where they need it. */
#ifndef GAMMAFS_QUERY_PATTERN_PATTERN_TRAITS_H
#define GAMMAFS_QUERY_PATTERN_PATTERN_TRAITS_H

#include "support/error.h"

/* All are UTF-8, and one is beyond ASCII or is an expression of PCRE2 with a \p{...}. */
bool patterns_need_unicode(const gammafs_query *query);
/*
 * The test of smart case: the patterns have a letter, and none in upper case. The letters of an
 * expression's syntax, as in \W, do not count. The caller checks `error`.
 */
bool patterns_are_lower_case(const gammafs_query *query, bool are_expressions,
                             gammafs_error *error);

#endif
