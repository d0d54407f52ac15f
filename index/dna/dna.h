/* Primer searches: both strands, U as T, IUPAC codes in the pattern, and a few substitutions. */
#ifndef GAMMAFS_DNA_DNA_H
#define GAMMAFS_DNA_DNA_H

#include "content/oriented.h"

struct primer;

/* NULL, with GAMMAFS_ERROR_PATTERN, for a letter that is no base. */
struct primer *primer_new(const gammafs_pattern *pattern, uint32_t mismatches,
                          gammafs_error *error);
void primer_free(struct primer *primer);

enum {
    STRAND_NO_MATCH = UINT8_MAX
};

/* Mismatches on each strand, or STRAND_NO_MATCH where there are too many. */
struct strands {
    uint8_t forward;
    uint8_t reverse;
};

/* Compares the primer with as many bytes of text as it has bases. */
struct strands primer_compare(const struct primer *primer, const uint8_t *bytes);

/*
 * Reports each text position where either strand matches, once, through request->sink. `pattern`,
 * `length` and `fold` are not used. The caller drops positions outside sequences.
 */
enum flow primer_locate(struct sequences sequences, const struct primer *primer,
                        const struct locate_request *request, gammafs_error *error);
/* Like primer_locate(), but gives stored positions, which differ inside a flipped range. */
enum flow primer_locate_stored(struct sequences sequences, const struct primer *primer,
                               const struct locate_request *request, gammafs_error *error);
/* A window_matcher whose context is a primer. */
bool primer_scan(const void *primer, const uint8_t *bytes, size_t length, struct numbers *offsets,
                 gammafs_error *error);

#endif
