/* Generates PCRE2 expressions around given words, rich in what could mislead an analysis. */
#ifndef GAMMAFS_TESTS_QUERY_EXPRESSIONS_H
#define GAMMAFS_TESTS_QUERY_EXPRESSIONS_H

#include "support/random.h"

enum {
    EXPRESSION_BYTES = 1024
};

/* The words are made of letters, digits and underscores. A few expressions are not valid. */
void expression_make(struct random *random, const char *const *words, size_t word_count,
                     char expression[EXPRESSION_BYTES]);
/*
 * A short expression over a, b and c, rich in alternations of unequal lengths and in repeats. It is
 * valid in PCRE2, and with `portable` it is an extended expression of POSIX too.
 */
void expression_make_branching(struct random *random, bool portable,
                               char expression[EXPRESSION_BYTES]);

#endif
