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

/* file_write_at() over a hole or past the end, leaving out each aligned block of zeros. */
bool sparse_write(int descriptor, const char *name, const uint8_t *bytes, size_t length,
                  uint64_t offset, gammafs_error *error);
/* Zeros that were left out at the end of a file count only after this. */
bool sparse_resize(int descriptor, const char *name, uint64_t length, gammafs_error *error);
/* file_read_at() of a range that the file had when it was measured. A hole is not read. */
bool sparse_read(int descriptor, const char *name, uint8_t *bytes, size_t length, uint64_t offset,
                 size_t *received, gammafs_error *error);

/* ---- Finding holes ---- */

/*
 * Turns a file into its text and its holes as it streams past. They depend on its bytes alone, not
 * on how it was stored or how it is cut into pieces.
 */

/* Starts zeroed, except for the first two. The caller frees `rows`. */
struct hole_finder {
    text_sink sink;
    void *context;
    uint64_t size;       /* of the file so far */
    uint64_t zeros;      /* at its end, which the sink has not had yet */
    uint64_t length;     /* of the text so far */
    struct numbers rows; /* as those of a hole map */
};

bool hole_finder_add(struct hole_finder *finder, gammafs_bytes piece, gammafs_error *error);
bool hole_finder_add_zeros(struct hole_finder *finder, uint64_t zeros, gammafs_error *error);
bool hole_finder_finish(struct hole_finder *finder, gammafs_error *error);

/* Of a whole file. */
bool has_holes(gammafs_bytes file);

#endif
