/*
 * Rules out text in which a gene cannot match, at a fraction of the cost of an alignment. An edit
 * spoils at most q of the gene's words of q bases, so a match holds all the others (the q-gram
 * lemma).
 */
#ifndef GAMMAFS_DNA_GRAMS_H
#define GAMMAFS_DNA_GRAMS_H

#include "dna/dna.h"

struct gram_filter;

/* Release it with free(). */
struct gram_filter *gram_filter_new(const struct primer *primer, uint32_t edits,
                                    gammafs_error *error);
/*
 * Appends the start and the end of each stretch of `text` that may hold matches on the strand. They
 * ascend, and none overlaps another. `scratch` is for its own use.
 */
bool gram_filter_run(const struct gram_filter *filter, uint32_t strand, gammafs_bytes text,
                     struct buffer *scratch, struct numbers *stretches, gammafs_error *error);

#endif
