/* The views that need no more of a content than its number of hits. */
#include "view/view.h"

#include <sys/stat.h>

/* Renders the file's path, and stops at the first match. */
static enum flow render_file(struct renderer *renderer, const struct match *match,
                             gammafs_error *error)
{
    (void)match;
    return template_open(renderer, PREFIX_PATH, error) &&
                   append_byte(&renderer->bytes, renderer->style->line_end, error) &&
                   template_close(renderer, error)
               ? FLOW_STOP
               : FLOW_FAILED;
}

static const struct rendering file_rendering = {.match = render_file};

const struct view view_files = {.by_line = true,
                                .any_size = true,
                                .first_hits = true,
                                .has_colour = true,
                                .rendering = &file_rendering,
                                .print = printer_print_template};

/* The state of -L is the first entry that it has not passed. */
static void start_at_first_file(struct printer *printer)
{
    *(gammafs_entry *)printer->state = printer->scope->first;
}

/* Prints the regular files from the last matching one up to `end`. Empty files are among them. */
static bool print_files_before(struct printer *printer, gammafs_entry end, gammafs_error *error)
{
    const struct catalog *catalog = printer->scope->image->catalog;
    gammafs_entry *next_entry = printer->state;
    for (gammafs_entry entry = scope_next_entry(printer->scope, *next_entry);
         entry < end && job_continues(printer->job, error);
         entry = scope_next_entry(printer->scope, entry + 1)) {
        if (S_ISREG(catalog_mode(catalog, entry, error)) &&
            scope_admits(printer->scope, entry, error) &&
            printer_append_path(printer, entry, error) &&
            append_byte(&printer->out, printer->style->line_end, error))
            printer_flush_if_full(printer, error);
        if (failed(error))
            return false;
    }
    *next_entry = end + 1;
    return !failed(error);
}

static enum flow pass_matching_file(struct printer *printer, gammafs_entry entry,
                                    gammafs_bytes fragments, uint64_t hits, gammafs_error *error)
{
    (void)fragments;
    (void)hits;
    return flow_after(print_files_before(printer, entry, error));
}

static bool print_last_files(struct printer *printer, gammafs_error *error)
{
    return print_files_before(printer, printer->scope->end, error);
}

const struct view view_files_without_match = {.by_line = true,
                                              .any_size = true,
                                              .has_colour = true,
                                              .rendering = &file_rendering,
                                              .state_bytes = sizeof(gammafs_entry),
                                              .start = start_at_first_file,
                                              .print = pass_matching_file,
                                              .finish = print_last_files};

static bool print_count(struct printer *printer, gammafs_error *error)
{
    return append_buffer(&printer->out, &printer->style->label, error) &&
           append_number(&printer->out, printer->hits, error) &&
           append_byte(&printer->out, printer->style->line_end, error);
}

const struct view view_count = {.any_size = true, .finish = print_count};

/* The state of a summary: how many snapshots it has printed, and the sum of their hits. */
struct summary {
    size_t snapshots;
    uint64_t hits;
};

static bool print_snapshot(struct printer *printer, gammafs_error *error)
{
    const struct style *style = printer->style;
    struct buffer *out = &printer->out;
    struct summary *summary = printer->state;
    const gammafs_bytes name = printer->scope->snapshots.items[summary->snapshots++].name;
    const uint64_t hits = printer->hits - summary->hits;
    summary->hits = printer->hits;
    return append_buffer(out, &style->label, error) &&
           append_escaped(out, name, style->name_escapes, error) && append_byte(out, '\t', error) &&
           append_number(out, hits, error) && append_byte(out, style->line_end, error) &&
           printer_flush_if_full(printer, error);
}

/* A search without candidates has gone through no snapshot. */
static bool print_remaining_snapshots(struct printer *printer, gammafs_error *error)
{
    const struct summary *summary = printer->state;
    while (summary->snapshots < printer->scope->snapshots.count)
        if (!print_snapshot(printer, error))
            return false;
    return true;
}

const struct view view_summary = {.any_size = true,
                                  .needs_snapshots = true,
                                  .has_columns = true,
                                  .state_bytes = sizeof(struct summary),
                                  .take_snapshot = print_snapshot,
                                  .finish = print_remaining_snapshots};

static enum flow end_search(struct printer *printer, gammafs_entry entry, gammafs_bytes fragments,
                            uint64_t hits, gammafs_error *error)
{
    (void)printer;
    (void)entry;
    (void)fragments;
    (void)hits;
    (void)error;
    return FLOW_STOP;
}

const struct view view_quiet = {.by_line = true,
                                .any_size = true,
                                .any_hit = true,
                                .rendering = &file_rendering,
                                .print = end_search};

/* The notes need to know no more than whether there is a hit. */
const struct view view_notes = {.by_line = true,
                                .any_size = true,
                                .any_hit = true,
                                .prints_notes = true,
                                .rendering = &file_rendering,
                                .print = end_search};
