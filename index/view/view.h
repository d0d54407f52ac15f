/* A view turns the matches of each content into a draft, and the drafts of files into output. */
#ifndef GAMMAFS_VIEW_VIEW_H
#define GAMMAFS_VIEW_VIEW_H

#include "query/draft.h"
#include "view/printer.h"

enum snapshot_order {
    SNAPSHOTS_UNUSED, /* the view knows files only, and takes them in path order */
    SNAPSHOTS_BY_PATH,
    SNAPSHOTS_BY_RELEASE
};

/* Any function but `print` may be NULL. */
struct view {
    bool by_line;        /* an empty match of a regex counts */
    bool any_size;       /* `max_hits` does not apply */
    bool reads_files;    /* which makes each hit far more work */
    bool any_hit;        /* one hit is enough, and it need not be the first */
    bool sequences_only; /* a match outside the sequences of FASTA files is no hit */
    enum snapshot_order snapshot_order;
    /* On any thread. False ends the content, and is a failure only with `error` set. */
    bool (*draft_match)(struct drafter *drafter, const struct match *match, gammafs_error *error);
    bool (*draft_end)(struct drafter *drafter, gammafs_error *error);
    /* For each file with hits, in order. A long draft comes in parts, each with its new hits.
     * False ends the search, and is a failure only with `error` set. */
    bool (*print)(struct printer *printer, gammafs_entry entry, gammafs_bytes draft, uint64_t hits,
                  gammafs_error *error);
    bool (*finish)(struct printer *printer, gammafs_error *error);
    void (*release)(struct printer *printer);
};

extern const struct view view_hits;
extern const struct view view_lines;
extern const struct view view_files;
extern const struct view view_count;
extern const struct view view_summary;
extern const struct view view_history;
extern const struct view view_json;
extern const struct view view_bed;
extern const struct view view_quiet;
/* Writes whole gammafs_hit structures. */
extern const struct view view_structures;

/* The drafts of `view_lines`, on which the history builds. */
bool draft_matching_line(struct drafter *drafter, const struct match *match, gammafs_error *error);
bool draft_last_lines(struct drafter *drafter, gammafs_error *error);

#endif
