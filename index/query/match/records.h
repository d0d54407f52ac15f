/* What the matchers of sequences share: a walk over the records of the open FASTA file. */
#ifndef GAMMAFS_QUERY_MATCH_RECORDS_H
#define GAMMAFS_QUERY_MATCH_RECORDS_H

#include "query/match/finder.h"

/* A record whose sequence is not empty, and its range of the finder's candidates. */
struct searched_record {
    uint64_t number;
    struct record place;
    size_t first_key;
    size_t end_key;
};

typedef enum flow (*record_search)(struct finder *finder, const struct searched_record *record,
                                   gammafs_error *error);

/* Searches the records that start in text[from, to): all in a scan, or those with candidates. */
enum flow records_search(struct finder *finder, uint64_t from, uint64_t to, record_search search,
                         gammafs_error *error);

/*
 * Whether a record is no protein. Most amino acids share their letter with a base or an IUPAC code,
 * so a pattern of bases could match one. The caller checks `error`.
 */
bool record_holds_bases(const struct finder *finder, uint64_t record, gammafs_error *error);

#endif
