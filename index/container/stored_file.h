/* The file of an open image. Each range that is read is checked, and mended if it has to be. */
#ifndef GAMMAFS_CONTAINER_STORED_FILE_H
#define GAMMAFS_CONTAINER_STORED_FILE_H

#include "container/commit/mender.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>

struct stored_file {
    struct image_file file;
    char *name;
    struct file_state state; /* as it was opened */
    struct job job;          /* its observer is told of the first mending */
    _Atomic bool has_mended;

    pthread_mutex_t mender_lock;
    struct mender *mender;     /* NULL until damage is met */
    struct stat mender_status; /* of the file when the mender began */
};

/* A table, a page of a chunk table or a chunk, as the file should have it. */
struct stored_range {
    uint64_t offset;
    size_t length;
    uint64_t checksum;
};

enum range_state {
    RANGE_RIGHT = 1,
    RANGE_WRONG,   /* its checksum differs */
    RANGE_MISSING, /* the file ends too early */
    RANGE_FAILED   /* the error says why */
};

/* Reads a duplicate of `descriptor`. stored_file_close() follows, even after a failure. */
bool stored_file_open(struct stored_file *stored, int descriptor, const char *name,
                      gammafs_error *error);
void stored_file_close(struct stored_file *stored);
/* Call this before other threads read. It gives the notice at once if opening has mended. */
void stored_file_observe(struct stored_file *stored, gammafs_observer observer);
/* Reads what the file holds now. Threads may call this at once. */
enum range_state stored_file_read(struct stored_file *stored, struct stored_range range,
                                  uint8_t *bytes, gammafs_error *error);

#endif
