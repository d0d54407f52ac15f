/*
 * Reads fuzz input as a script of changes to a sound image. A script names sections by a hash, so
 * it keeps its meaning when the format gains or loses one.
 */
#ifndef GAMMAFS_TESTS_TRUST_MUTATION_H
#define GAMMAFS_TESTS_TRUST_MUTATION_H

#include "trust/parts.h"

enum {
    MUTATION_BYTES = 8
};

/*
 * Gives a descriptor of the changed image, with valid checksums. Only sections whose names start
 * with `prefix` change; with an empty prefix, the stored bytes of the image may change too.
 */
int mutate(const struct parts *sound, const char *prefix, gammafs_bytes script);
/*
 * Damages the stored bytes of an image instead: it overwrites runs, flips bits and cuts the file.
 * It may also forge a field of a commit's record, under a right checksum, and then gives true.
 */
bool harm(struct buffer *image, gammafs_bytes script);

#endif
