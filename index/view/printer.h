/* A search's style, and its printer, which fills paths into templates and buffers the output. */
#ifndef GAMMAFS_VIEW_PRINTER_H
#define GAMMAFS_VIEW_PRINTER_H

#include "query/scope/messages.h"
#include "support/escape.h"
#include "support/memory.h"
#include "view/path_list.h"

/* The colours of GNU grep. */
#define COLOUR_MATCH "\033[01;31m\033[K"
#define COLOUR_PATH "\033[35m\033[K"
#define COLOUR_NUMBER "\033[32m\033[K"
#define COLOUR_SEPARATOR "\033[36m\033[K"
#define COLOUR_END "\033[m\033[K"

#define BINARY_NOTICE "binary file matches"

struct plan;
struct tuning;
struct view;

/* The options of a search, cut down to those that its view follows, and what they imply. */
struct style {
    gammafs_view_options options;
    char line_end;
    uint32_t name_escapes; /* for paths and other names */
    uint32_t text_escapes; /* for text from files, as it enters a template */
    struct buffer label;   /* "IMAGE:", then the folder and a tab; either may be absent */
};

/* Free the label after a failure too. */
bool style_prepare(struct style *style, const struct view *view,
                   const gammafs_view_options *options, bool is_inverted, gammafs_error *error);

static inline bool style_has_only_matches(const struct style *style)
{
    return (style->options.line_format & GAMMAFS_LINES_ONLY_MATCHING) != 0;
}

static inline bool append_colour(struct buffer *out, const struct style *style, const char *colour,
                                 gammafs_error *error)
{
    return !style->options.colour || append_text(out, colour, error);
}

static inline bool append_separator(struct buffer *out, const struct style *style,
                                    const char *separator, gammafs_error *error)
{
    if (!style->options.colour && separator[1] == '\0')
        return append_byte(out, separator[0], error);
    return append_colour(out, style, COLOUR_SEPARATOR, error) &&
           append_text(out, separator, error) && append_colour(out, style, COLOUR_END, error);
}

static inline bool append_coloured_number(struct buffer *out, const struct style *style,
                                          uint64_t number, gammafs_error *error)
{
    return append_colour(out, style, COLOUR_NUMBER, error) && append_number(out, number, error) &&
           append_colour(out, style, COLOUR_END, error);
}

/* Appends a '{', and a member with a comma for each label. */
bool open_json_object(struct buffer *out, const struct style *style, gammafs_error *error);
/* A path, escaped and in its colour. */
bool append_path(struct buffer *out, const struct style *style, gammafs_bytes path,
                 gammafs_error *error);

/* The caller sets the members up to `max_hits`, zeroes the rest, and calls printer_start(). */
struct printer {
    const struct view *view;
    const struct style *style;
    const struct plan *plan;
    const struct tuning *tuning;
    struct scope *scope;
    const struct messages *messages; /* if the scope lies among them; otherwise NULL */
    const struct job *job;
    gammafs_write_function write;
    void *context;     /* for `write` */
    uint64_t max_hits; /* or 0 */

    void *state;       /* of the view */
    struct buffer out; /* the output that `write` has not got yet */
    uint64_t hits;
    bool has_printed_group;
    /* The file whose path was needed last, its path, and that path as the view formats it. */
    gammafs_entry shown_entry;
    struct buffer path;
    struct buffer shown_path;
    struct path_list coming_paths;
};

/* Free the printer after a failure too. */
bool printer_start(struct printer *printer, gammafs_error *error);
void printer_free(struct printer *printer);
/* Fails if `hits` is past `max_hits`. */
bool printer_allows_hits(const struct printer *printer, uint64_t hits, gammafs_error *error);
bool printer_flush(struct printer *printer, gammafs_error *error);
/* Flushes once the output is worth a write. */
bool printer_flush_if_full(struct printer *printer, gammafs_error *error);

/* Prints a template for one file. This is the `print` of most views. */
enum flow printer_print_template(struct printer *printer, gammafs_entry entry,
                                 gammafs_bytes fragments, uint64_t hits, gammafs_error *error);
/* Appends the formatted path of a file to the output. */
bool printer_append_path(struct printer *printer, gammafs_entry entry, gammafs_error *error);

#endif
