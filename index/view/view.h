/*
 * A view is one form of a search's output, such as lines, JSON or a log. It works in two steps: its
 * `rendering` turns the matches of each distinct content into a template (view/template.h), and its
 * `print` turns the template of each file into output. Other code never asks which view it has,
 * only what the view's table says. `views` in search.c lists them by their public constants.
 */
#ifndef GAMMAFS_VIEW_VIEW_H
#define GAMMAFS_VIEW_VIEW_H

#include "view/printer.h"
#include "view/template.h"

/* Any function may be NULL. A view without `print` gets only totals (view/snapshot_search.h). */
struct view {
    /* What the view needs of the search. */
    bool by_line;         /* it selects lines, so an empty match of a regex is a hit */
    bool needs_lengths;   /* it shows where a match ends, although it selects lines */
    bool prints_lines;    /* it shows the text of lines, in which options may mark the matches */
    bool any_size;        /* the query's `max_hits` does not apply */
    bool reads_files;     /* it reads text around each hit, which makes a hit far more work */
    bool any_hit;         /* one hit is enough, and that need not be the first */
    bool first_hits;      /* the first hit of each file is enough */
    bool sequences_only;  /* a match outside the sequences of FASTA files is no hit */
    bool needs_bases;     /* it shows how well a pattern of bases aligns */
    bool needs_snapshots; /* it reads the scope's list of snapshots */
    bool compares_lines;  /* it takes the lines of each snapshot as a set, in release order */
    bool needs_parents;   /* the parents of the selected snapshots must be searched too */
    bool always_scans;    /* its patterns are too frequent for the index, and its files few */
    bool prints_notes;    /* the search's notes are its output */

    /* Which gammafs_view_options it follows. style_prepare() clears the others. */
    bool has_colour;
    bool has_columns; /* tabs set its fields apart, so a tab in a name is escaped */
    bool has_context;
    bool has_json_form;
    uint64_t line_formats; /* a set of GAMMAFS_LINES_ */

    const struct rendering *rendering; /* NULL for a view that only counts hits */

    /* The size of printer->state, which starts zeroed. The rest runs on one thread. */
    size_t state_bytes;
    void (*start)(struct printer *printer);
    /* Frees what the state points to. */
    void (*free_state)(void *state);
    /* Formats a path for the gaps of templates. The default is the label, then append_path(). */
    bool (*format_path)(struct buffer *out, const struct style *style, gammafs_bytes path,
                        gammafs_error *error);
    /*
     * Called for each file with hits, in order. A long template comes in parts, and `hits` counts
     * those of the part. FLOW_STOP ends the search.
     */
    enum flow (*print)(struct printer *printer, gammafs_entry entry, gammafs_bytes fragments,
                       uint64_t hits, gammafs_error *error);
    /* Called after a snapshot's hits have joined the printer's, and its lines the view's state. */
    bool (*take_snapshot)(struct printer *printer, gammafs_error *error);
    /*
     * A view with these two needs only the latest set, so the search may free the earlier ones.
     * Between the two calls, the lines of the latest set get new numbers.
     */
    bool (*before_forgetting)(struct printer *printer, gammafs_error *error);
    bool (*after_forgetting)(struct printer *printer, gammafs_error *error);
    /* Called at the end of a search, even of one without hits. */
    bool (*finish)(struct printer *printer, gammafs_error *error);
};

static inline bool view_shows_paths(const struct view *view)
{
    return view->print == printer_print_template;
}

extern const struct view view_hits, view_json, view_bed, view_lines, view_records, view_history,
    view_log, view_files, view_files_without_match, view_count, view_summary, view_quiet,
    view_notes, view_table, view_matrix, view_fasta;
/* These write gammafs_hit structures: for every hit, and for the first of each matching file. */
extern const struct view view_structures, view_first_structures;

/* The rendering of `view_lines`, which the history and the log share. */
extern const struct rendering line_rendering;

#endif
