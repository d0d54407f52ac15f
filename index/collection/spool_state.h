/* What the files of the spool share. */
#ifndef GAMMAFS_COLLECTION_SPOOL_STATE_H
#define GAMMAFS_COLLECTION_SPOOL_STATE_H

#include "collection/spool.h"
#include "support/interner.h"

#include <limits.h>
#include <pthread.h>

enum {
    /* Not measured: the threads that may write at once. More would wait on the same disk. */
    SPOOL_FILES = 16,
    /* Not measured: two pieces are compared while they are in the L2 cache. */
    COMPARED_BYTES = 256 << 10
};

/* A stream's length is unknown until its end, so each writer has a file to itself. */
struct spool_file {
    int descriptor;
    bool busy;
    uint64_t end;
};

struct spool {
    const char *directory;
    char name[PATH_MAX]; /* of its files, in messages */
    const struct job *job;
    const struct contents *base;
    pthread_mutex_t lock;
    pthread_cond_t file_returned;
    struct spool_file files[SPOOL_FILES];
    struct spooled *contents;
    size_t count;
    size_t capacity;
    uint64_t bytes;
    uint64_t limit;
    struct origin_state *origin_states;
    struct interner keys;
    struct numbers key_contents;
    /* The sizes of the base's contents that may have long runs of zeros in full, as in format 1. */
    struct interner full_sizes;
};

/* A file to be stored: in memory at `bytes`, and in a scratch file once it has a descriptor. */
struct candidate {
    const uint8_t *bytes;
    struct spooled place;
    bool is_trial;               /* it is only looked up */
    const struct origin *origin; /* to be noted in place of a copy, or NULL */
};

/* Waits for a scratch file that no other thread is writing. */
struct spool_file *spool_borrow_file(struct spool *spool, gammafs_error *error);
void spool_return_file(struct spool *spool, struct spool_file *file);

/*
 * Finds a content that equals the candidate. Without one, the candidate becomes a new content, but
 * a trial gives CONTENT_NONE.
 */
bool spool_deduplicate(struct spool *spool, const struct candidate *candidate, uint64_t *content,
                       gammafs_error *error);
/*
 * Deduplicates a candidate at the end of a borrowed file, and cuts it off again unless it is new.
 * It takes over the candidate's holes and returns the file, after an earlier failure too.
 */
bool spool_finish_file(struct spool *spool, struct spool_file *file, struct candidate *candidate,
                       uint64_t *content, gammafs_error *error);

/* As spool_read_content() and spool_find_data(), of a file that is not in the base image. */
bool spooled_read(const struct spool *spool, const struct spooled *place, uint64_t offset,
                  size_t length, uint8_t *bytes, gammafs_error *error);
struct interval spooled_find_data(const struct spooled *place, uint64_t offset,
                                  gammafs_error *error);

#endif
