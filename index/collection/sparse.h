/*
 * Long runs of zeros, which should cost no disk space and little time: reading and writing files
 * with holes, and finding the holes that an image keeps.
 */
#ifndef GAMMAFS_COLLECTION_SPARSE_H
#define GAMMAFS_COLLECTION_SPARSE_H

#include "content/transform.h"
#include "support/file.h"

enum {
    /* A multiple of the block size of common file systems, so a skipped block is a hole. */
    SPARSE_BLOCK_BYTES = 64 << 10
};

bool sparse_is_zero(const uint8_t *bytes, size_t length);

/*
 * file_write_at() into a hole or past the file's end. It skips aligned blocks of zeros, so the
 * caller sets the file's length afterwards.
 */
bool sparse_write(int descriptor, const char *name, const uint8_t *bytes, size_t length,
                  uint64_t offset, gammafs_error *error);
/* file_read_at() of a range that the file had when it was measured. A hole is not read. */
bool sparse_read(int descriptor, const char *name, uint8_t *bytes, size_t length, uint64_t offset,
                 size_t *received, gammafs_error *error);

/* ---- Finding holes ---- */

/*
 * Splits a file into its holes and its text, which has a short stub of zeros for each hole. The
 * holes depend on the file's bytes alone, not on how it was stored or on the pieces in which it
 * arrives.
 */

/* Set `sink` and `context`, and leave the rest zero. The caller frees `rows`. */
struct hole_finder {
    text_sink sink;
    void *context;
    uint64_t size;       /* of the file so far */
    uint64_t zeros;      /* at the end of the file so far, and held back from the sink */
    uint64_t length;     /* of the text so far */
    struct numbers rows; /* two numbers for each hole, as in struct hole_map */
};

bool hole_finder_add(struct hole_finder *finder, gammafs_bytes piece, gammafs_error *error);
bool hole_finder_add_zeros(struct hole_finder *finder, uint64_t zeros, gammafs_error *error);
bool hole_finder_finish(struct hole_finder *finder, gammafs_error *error);

/* Whether a hole_finder would find a hole in this file. */
bool has_holes(gammafs_bytes file);

#endif
