/* The distinct blobs of the chosen revisions: noted one by one, then read on all threads. */
#ifndef GAMMAFS_SOURCE_GIT_BLOBS_H
#define GAMMAFS_SOURCE_GIT_BLOBS_H

#include "source/git/omissions.h"

/* A blob is read once for each of these uses that it has. */
enum git_blob_use {
    GIT_BLOB_FILE,
    GIT_BLOB_COMPRESSED_FILE, /* which --decompress unpacks */
    GIT_BLOB_ATTRIBUTES,      /* a file named .gitattributes */
    GIT_BLOB_SYMLINK
};

struct git_blob {
    uint64_t size; /* 0 unless git_families_find() has asked for it */
    struct git_id id;
    enum git_blob_use use;
    char *path;   /* where it was first met, from the revision's folder on */
    bool is_held; /* the image has its content, so it is not read */
    /* The next blob on the way to its family's head, and in the head the number of the others. */
    struct git_blob *relative;
    uint32_t relatives;
    uint32_t run; /* of the reading, from 1; 0 if it is held */
    /* Known once it is read. */
    bool is_read;
    enum git_blob_omission omission;
    uint64_t content;     /* of a file */
    struct buffer target; /* of a symlink */
};

/* Starts zeroed. */
struct git_blobs {
    struct interner keys;
    struct git_blob *items; /* by the numbers of `keys` */
    size_t capacity;
    uint64_t path_bytes;
};

/* Gives the blob's number. A blob that was noted before with this use keeps its first path. */
bool git_blobs_note(struct git_blobs *blobs, const struct git_id *id, enum git_blob_use use,
                    const char *path, uint64_t *number, gammafs_error *error);
/* NULL unless the blob was noted with this use. */
struct git_blob *git_blobs_find(const struct git_blobs *blobs, const struct git_id *id,
                                enum git_blob_use use);
/* Reads the noted blobs that are not held, and stores the files in the request's spool. */
bool git_blobs_read(struct git_blobs *blobs, const struct git_repository *repository,
                    const struct import_request *request, gammafs_error *error);
void git_blobs_free(struct git_blobs *blobs);

#endif
