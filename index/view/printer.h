/* The output of a search: buffered, in order, and with the paths filled in. */
#ifndef GAMMAFS_VIEW_PRINTER_H
#define GAMMAFS_VIEW_PRINTER_H

#include "catalog/snapshots.h"
#include "query/scope.h"
#include "view/escape.h"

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
    uint32_t text_escapes;
    struct buffer label; /* "IMAGE:", or empty */
};

/* Free the label after a failure too. */
bool style_prepare(struct style *style, const gammafs_view_options *options, gammafs_error *error);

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

struct history;

struct printer {
    const struct style *style;
    struct scope *scope;
    const struct job *job;
    gammafs_write_function write;
    void *context;
    struct buffer out;
    bool any_group;
    uint64_t hits;

    struct buffer path;
    struct buffer shown_path;
    gammafs_entry shown_entry;

    /* For the views that also print what has no hit: the first entry and record still to come. */
    gammafs_entry next_entry;
    uint64_t next_record;
    struct buffer record_name;

    /* For the views that go by snapshot: all in the view's order, the current one, and its hits. */
    struct snapshots snapshots;
    size_t closed_snapshots;
    gammafs_entry snapshot;
    uint64_t snapshot_hits;
    struct history *history;
};

void printer_start(struct printer *printer, const struct style *style, struct scope *scope,
                   const struct job *job, gammafs_write_function write, void *context);
void printer_free(struct printer *printer);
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
bool printer_print_name(struct printer *printer, gammafs_entry entry, gammafs_error *error);

typedef bool (*snapshot_closer)(struct printer *printer, gammafs_error *error);

/* Lists the snapshots of the scope, and makes the first the current one. */
bool printer_list_snapshots(struct printer *printer, bool by_release, gammafs_error *error);
/* Closes snapshots until the current one holds `entry`. The end of the scope closes them all. */
bool printer_reach_snapshot(struct printer *printer, gammafs_entry entry, snapshot_closer close,
                            gammafs_error *error);

#endif
