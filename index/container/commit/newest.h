/*
 * The start of an image file, which says which commit is the newest: the header, and two slots that
 * both hold that commit's record. Two copies, rather than the last two commits, mean that damage to
 * one slot cannot bring back an earlier state.
 */
#ifndef GAMMAFS_CONTAINER_COMMIT_NEWEST_H
#define GAMMAFS_CONTAINER_COMMIT_NEWEST_H

#include "container/commit/commit.h"
#include "support/job.h"

struct image_file {
    int descriptor;
    const char *name; /* for messages */
};

/* Reads zeros for sectors that the disk refuses, and for what the file lacks. */
bool image_file_read(struct image_file file, void *bytes, size_t length, uint64_t offset,
                     gammafs_error *error);

struct file_state {
    uint8_t start[FIRST_COMMIT_OFFSET];
    uint64_t file_bytes;
    bool is_header_intact;
    bool may_have_commits; /* unless an intact header names another format */
    bool has_commit;
    bool is_start_damaged;
    struct commit newest;
};

/* If both slots are damaged or stale, this takes the newest commit from the end of the file. */
bool file_state_read(struct image_file file, struct file_state *state, gammafs_error *error);
/* Searches backwards for the last commit that ends by `end`. Without one, `commit->end` is 0. */
bool file_scan_for_commit(struct image_file file, const struct file_state *state, uint64_t end,
                          const struct job *job, struct commit *commit, gammafs_error *error);
/* What the first FIRST_COMMIT_OFFSET bytes of a file are while `commit` is the newest. */
void file_start_fill(const struct commit *commit, uint8_t *bytes);
/*
 * Makes `commit` the newest, and writes only the slots that lack it. Each slot is synced before the
 * other is touched. `*is_switched` becomes true once readers may have seen the commit.
 */
bool file_start_switch(struct image_file file, const struct commit *commit, bool *is_switched,
                       gammafs_error *error);

#endif
