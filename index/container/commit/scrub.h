/*
 * Checks every byte of an image file against the checksums of its commits: the parity, and the
 * parts that later commits have replaced, as well. It can write back what the parity mends.
 */
#ifndef GAMMAFS_CONTAINER_COMMIT_SCRUB_H
#define GAMMAFS_CONTAINER_COMMIT_SCRUB_H

#include "container/commit/newest.h"
#include "support/job.h"

/* A place is an unbroken range of damaged blocks. */
struct scrub_report {
    uint64_t mendable_places;
    uint64_t lost_places; /* which the parity cannot mend */
};

/* Writes nothing, and gives a notice for each place. A writer may be at work meanwhile. */
bool scrub_check(struct image_file file, const struct job *job, struct scrub_report *report,
                 gammafs_error *error);
/*
 * Writes right bytes over wrong ones and nothing else, so it may be killed at any moment. If no
 * place is lost, it also clears away what an unfinished append has left. The caller holds the
 * writers' lock.
 */
bool scrub_repair(struct image_file file, const struct job *job, struct scrub_report *report,
                  gammafs_error *error);
/* Only clears away what follows the newest commit. The rolling parity must be up to date. */
bool scrub_drop_tail(struct image_file file, const struct file_state *state, const struct job *job,
                     gammafs_error *error);

#endif
