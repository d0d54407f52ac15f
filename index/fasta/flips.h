/*
 * Flipped ranges: the sequences that the text holds as their reverse complement. These functions
 * choose them (orient.c), flip them in the scratch file of a new text, and check those of an image.
 */
#ifndef GAMMAFS_FASTA_FLIPS_H
#define GAMMAFS_FASTA_FLIPS_H

#include "content/contents.h"
#include "content/oriented.h"
#include "text_index/text/text.h"

struct orient_request {
    const struct text *text; /* the new text, which follows the text kept from an old image */
    /* The start and the end of each FASTA content in it. None lies in more than one piece. */
    const struct numbers *contents;
    struct text_index *kept; /* NULL if the kept text holds no sequence */
    uint64_t kept_bytes;
    const struct job *job;
};

/* Appends the start and the end, in the whole text, of each range to flip. They ascend. */
bool orient_choose(const struct orient_request *request, struct numbers *flips,
                   gammafs_error *error);
/* Replaces a range of a file with its reverse complement. */
bool flip_in_file(int descriptor, const char *name, struct interval range, const struct job *job,
                  gammafs_error *error);
/* Checks that each range is a line of flippable bytes in a FASTA content, as searches assume. */
bool flips_verify(const struct transform *transform, const struct contents *contents,
                  const struct job *job, gammafs_error *error);

#endif
