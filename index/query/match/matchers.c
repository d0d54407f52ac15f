/* Chooses the matcher for the modes of a query. */
#include "query/match/matchers.h"

#include "query/pattern/plan.h"

/* The first row that fits a query gives its matcher. */
static const struct matcher_row {
    uint32_t any_of; /* the query has one of these modes */
    uint32_t all_of; /* and every one of these */
    const struct matcher *matcher;
} rows[] = {
    {GAMMAFS_MODE_DNA, GAMMAFS_MODE_SCREEN, &screen_matcher},
    {GAMMAFS_MODE_DNA, GAMMAFS_MODE_EDITS, &gene_matcher},
    {GAMMAFS_MODE_DNA, GAMMAFS_MODE_CIRCULAR, &circular_primer_matcher},
    {GAMMAFS_MODE_DNA, 0, &primer_matcher},
    {EXPRESSION_MODES, GAMMAFS_MODE_SEQUENCE, &motif_matcher},
    {EXPRESSION_MODES, GAMMAFS_MODE_MULTILINE, &multiline_matcher},
    {EXPRESSION_MODES, 0, &expression_matcher},
};

static const struct matcher *find_row(const gammafs_query *query)
{
    for (const struct matcher_row *row = rows; row < rows + sizeof rows / sizeof rows[0]; row++) {
        if (query_has_mode(query, row->any_of) && (query->modes & row->all_of) == row->all_of)
            return row->matcher;
    }
    return &fixed_matcher;
}

struct matcher matcher_for(const gammafs_query *query)
{
    const struct matcher *matcher = find_row(query);
    return query_has_mode(query, GAMMAFS_MODE_AMPLICONS) ? amplicon_matcher(matcher) : *matcher;
}
