/* A view turns the matches of each content into a template, and the templates of files into output.
 */
#ifndef GAMMAFS_VIEW_VIEW_H
#define GAMMAFS_VIEW_VIEW_H

#include "view/printer.h"
#include "view/template.h"

/* Any function may be NULL, except that a view has `print` unless it compares lines. */
struct view {
    bool by_line;        /* an empty match of a regex counts */
    bool any_size;       /* `max_hits` does not apply */
    bool reads_files;    /* which makes each hit far more work */
    bool any_hit;        /* one hit is enough, and it need not be the first */
    bool sequences_only; /* a match outside the sequences of FASTA files is no hit */
    bool only_counts;    /* `print` may get a snapshot, and all its hits, in place of its files */
    bool compares_lines; /* it takes the lines of each snapshot as a set, in release order */
    /* On any thread. Stopping ends the content. */
    enum flow (*render_match)(struct renderer *renderer, const struct match *match,
                              gammafs_error *error);
    bool (*render_end)(struct renderer *renderer, gammafs_error *error);
    /* For each file with hits, in order. A long template comes in parts, each with its new hits.
     * Stopping ends the search. */
    enum flow (*print)(struct printer *printer, gammafs_entry entry, gammafs_bytes fragments,
                       uint64_t hits, gammafs_error *error);
    /* After each set that is added to printer->snapshot_lines. */
    bool (*take_snapshot)(struct printer *printer, gammafs_error *error);
    /* A view with these needs only the last of those sets. Between them, its lines get new numbers.
     */
    bool (*before_forgetting)(struct printer *printer, gammafs_error *error);
    bool (*after_forgetting)(struct printer *printer, gammafs_error *error);
    bool (*finish)(struct printer *printer, gammafs_error *error);
};

extern const struct view view_hits;
extern const struct view view_lines;
extern const struct view view_files;
extern const struct view view_files_without_match;
extern const struct view view_count;
extern const struct view view_summary;
extern const struct view view_history;
extern const struct view view_log;
extern const struct view view_json;
extern const struct view view_bed;
extern const struct view view_records;
extern const struct view view_quiet;
/* Writes whole gammafs_hit structures. */
extern const struct view view_structures;
/* The same for the first hit of each matching file. */
extern const struct view view_first_structures;

/* The templates of `view_lines`, on which the history and the log build. */
enum flow render_matching_line(struct renderer *renderer, const struct match *match,
                               gammafs_error *error);
bool render_last_lines(struct renderer *renderer, gammafs_error *error);

#endif
