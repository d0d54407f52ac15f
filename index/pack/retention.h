/* Which snapshots the rules of `prune` keep. They are those of `restic forget` in restic 0.14. */
#ifndef GAMMAFS_PACK_RETENTION_H
#define GAMMAFS_PACK_RETENTION_H

#include "support/job.h"

struct judged_snapshot {
    gammafs_entry entry;
    gammafs_bytes name;
    gammafs_snapshot_info info; /* of two with one time, that with the higher serial is newer */
    bool is_spared;             /* it is kept, and no rule counts it */
    bool is_kept;
};

/* Refuses rules that keep nothing, and a `within` that is no duration. */
bool retention_check(const gammafs_retention *rules, gammafs_error *error);
/* Whether some rule keeps only one snapshot of an hour, a day or a longer period. */
bool retention_has_periods(const gammafs_retention *rules);
/* Sets `is_kept`, and leaves the order as it is. At least one snapshot of any is kept. */
bool retention_apply(const gammafs_retention *rules, struct judged_snapshot *snapshots,
                     size_t count, gammafs_error *error);
/*
 * Gives a notice if the rules seem to have played one series against another: "db-0301" goes for
 * the sake of "site-0301" of the same day, and no "db-" is left.
 */
bool retention_notice_lost_series(const struct judged_snapshot *snapshots, size_t count,
                                  const struct job *job, gammafs_error *error);

#endif
