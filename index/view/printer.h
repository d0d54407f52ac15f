/* The output of a search: buffered, in order, and with the paths filled in. */
#ifndef GAMMAFS_VIEW_PRINTER_H
#define GAMMAFS_VIEW_PRINTER_H

#include "query/scope/scope.h"
#include "support/escape.h"
#include "view/matching_lines.h"

/* The colours of GNU grep. */
#define COLOUR_MATCH "\033[01;31m\033[K"
#define COLOUR_PATH "\033[35m\033[K"
#define COLOUR_NUMBER "\033[32m\033[K"
#define COLOUR_SEPARATOR "\033[36m\033[K"
#define COLOUR_END "\033[m\033[K"

#define BINARY_NOTICE "binary file matches"

/* The options of a view, in the form that writing needs. */
struct style {
    gammafs_view_options options;
    char line_end;
    uint32_t name_escapes;
    uint32_t text_escapes; /* in a template */
    struct buffer label;   /* "IMAGE:", or empty */
};

/* Free the label after a failure too. */
bool style_prepare(struct style *style, const gammafs_view_options *options, bool is_inverted,
                   gammafs_error *error);

static inline bool style_has_only_matches(const struct style *style)
{
    return (style->options.line_format & GAMMAFS_LINES_ONLY_MATCHING) != 0;
}

static inline bool append_colour(struct buffer *out, const struct style *style, const char *colour,
                                 gammafs_error *error)
{
    return !style->options.colour || append_text(out, colour, error);
}

bool append_separator(struct buffer *out, const struct style *style, const char *separator,
                      gammafs_error *error);
/* A separator and a number. */
bool append_position(struct buffer *out, const struct style *style, const char *separator,
                     uint64_t number, gammafs_error *error);

struct printer {
    const struct style *style;
    struct scope *scope;
    const struct job *job;
    gammafs_write_function write;
    void *context;
    struct buffer out;
    bool any_group;
    uint64_t hits;
    uint64_t max_hits; /* or 0 */

    struct buffer path;
    struct buffer shown_path;
    gammafs_entry shown_entry;

    /* For the views that also print what has no hit: the first entry and record still to come. */
    gammafs_entry next_entry;
    uint64_t next_record;
    struct buffer record_name;

    /* For a summary: the current snapshot of the scope, and its hits so far. */
    size_t snapshot;
    uint64_t snapshot_hits;

    /* For a history and a log. */
    struct matching_lines lines;
    struct numbers snapshot_lines; /* the set of each snapshot so far */
    uint64_t rows;
    struct numbers run_starts; /* for each line of the last snapshot */
    struct numbers listed_starts;
};

void printer_start(struct printer *printer, const struct style *style, struct scope *scope,
                   const struct job *job, gammafs_write_function write, void *context);
void printer_free(struct printer *printer);
/* Fails past `max_hits`. */
bool printer_allows_hits(const struct printer *printer, uint64_t hits, gammafs_error *error);
bool printer_flush(struct printer *printer, gammafs_error *error);
/* Flushes once enough has gathered. */
bool printer_flush_if_full(struct printer *printer, gammafs_error *error);

/* Sets printer->path to the path of a file of the scope. */
bool printer_find_path(struct printer *printer, gammafs_entry entry, gammafs_error *error);
/* Prints a template for one file. */
enum flow printer_print_template(struct printer *printer, gammafs_entry entry,
                                 gammafs_bytes fragments, uint64_t hits, gammafs_error *error);
/* Prints the path of a file at the start of a line, or as a whole one. */
bool printer_append_path(struct printer *printer, gammafs_entry entry, gammafs_error *error);
bool printer_print_path(struct printer *printer, gammafs_entry entry, gammafs_error *error);

#endif
