/* Gathers the runs of snapshots that have one find at one path, and gives them out in order. */
#ifndef GAMMAFS_HISTORY_RUNS_H
#define GAMMAFS_HISTORY_RUNS_H

#include "catalog/snapshots.h"
#include "view/line_sets.h"

/* What a snapshot has at one path. Finds that differ only in their fuzz share a run. */
struct find {
    gammafs_bytes path;
    const char *patch_path; /* or NULL; it must outlive the list */
    gammafs_patch_state state;
    uint32_t fuzz;
};

/* Starts zeroed. */
struct run_list {
    struct interner paths;
    struct numbers latest_runs; /* for each path */
    struct listed_run *runs;
    size_t count;
    size_t capacity;
};

/*
 * Says that the find comes with this snapshot, or if its path has an open run, that the run ended
 * before it. Snapshots come in order, and within one a path's old find goes before its new one.
 */
bool runs_toggle(struct run_list *list, struct find find, size_t snapshot, gammafs_error *error);

/* Fills `find` for a line of a set. False if the line stands for none. */
typedef bool (*line_describer)(void *context, struct matching_line line, struct find *find);

/* Makes the runs from each snapshot's set, in which a path has at most one line. */
bool runs_follow_sets(struct run_list *list, struct line_sets *sets,
                      const struct numbers *snapshot_sets, line_describer describe, void *context,
                      gammafs_error *error);
/* Ends the open runs with the last snapshot, and gives all runs to the request's `visit`. */
bool runs_visit(struct run_list *list, const struct snapshots *snapshots,
                const gammafs_run_request *request, gammafs_error *error);
void runs_free(struct run_list *list);

#endif
