/* Flips ranges of a new text in its scratch file, and checks those of an image. */
#ifndef GAMMAFS_FASTA_FLIPS_H
#define GAMMAFS_FASTA_FLIPS_H

#include "content/contents.h"
#include "content/oriented.h"

/* Replaces a range of a file with its reverse complement. */
bool flip_in_file(int descriptor, const char *name, struct interval range, const struct job *job,
                  gammafs_error *error);
/* Checks that each is a line of flippable bytes in a FASTA content, as searches assume. */
bool flips_verify(const struct transform *transform, const struct contents *contents,
                  const struct job *job, gammafs_error *error);

#endif
