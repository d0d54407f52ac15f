/* The matchers, and which of them serves a query. */
#ifndef GAMMAFS_QUERY_MATCH_MATCHERS_H
#define GAMMAFS_QUERY_MATCH_MATCHERS_H

#include "query/matcher.h"

/* Gives a matcher for any modes. plan_build() refuses those that do not go together. */
struct matcher matcher_for(const gammafs_query *query);

extern const struct matcher fixed_matcher;
extern const struct matcher expression_matcher;
extern const struct matcher multiline_matcher;
extern const struct matcher motif_matcher;
extern const struct matcher primer_matcher;
extern const struct matcher circular_primer_matcher;
extern const struct matcher gene_matcher;
extern const struct matcher screen_matcher;
/* A matcher that joins the matches of `sites`, two by two, into the products of a PCR. */
struct matcher amplicon_matcher(const struct matcher *sites);

#endif
