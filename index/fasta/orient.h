/* Chooses the sequences that a new text is to store as their reverse complement. */
#ifndef GAMMAFS_FASTA_ORIENT_H
#define GAMMAFS_FASTA_ORIENT_H

#include "content/oriented.h"

struct orient_request {
    gammafs_bytes text;             /* the new text, which follows the kept one */
    const struct numbers *contents; /* the start and the end of each FASTA content in it */
    struct text_index *kept;        /* or NULL, where it holds no sequence */
    uint64_t kept_bytes;
    const struct job *job;
};

/* Appends the start and the end in the whole text of each range to flip, ascending. */
bool orient_choose(const struct orient_request *request, struct numbers *flips,
                   gammafs_error *error);

#endif
