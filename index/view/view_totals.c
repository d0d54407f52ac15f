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

const struct view view_count = {
    .any_size = true, .only_counts = true, .print = printer_print_template, .finish = print_count};

/* The state of a summary: the first snapshot that is not printed yet, and its hits so far. */
struct summary {
    size_t snapshot;
    uint64_t hits;
};

/* Prints the snapshots that end before `entry`. */
static bool reach_snapshot(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    const struct snapshots *snapshots = &printer->scope->snapshots;
    const struct style *style = printer->style;
    struct buffer *out = &printer->out;
    struct summary *summary = printer->state;
    for (; summary->snapshot < snapshots->count &&
           snapshots->items[summary->snapshot].entries.end <= entry;
         summary->snapshot++, summary->hits = 0) {
        const gammafs_bytes name = snapshots->items[summary->snapshot].name;
        if (!append_buffer(out, &style->label, error) ||
            !append_escaped(out, name, style->name_escapes, error) ||
            !append_byte(out, '\t', error) || !append_number(out, summary->hits, error) ||
            !append_byte(out, style->line_end, error) || !printer_flush_if_full(printer, error))
            return false;
    }
    return true;
}

static enum flow add_to_snapshot(struct printer *printer, gammafs_entry entry,
                                 gammafs_bytes fragments, uint64_t hits, gammafs_error *error)
{
    (void)fragments;
    struct summary *summary = printer->state;
    if (!reach_snapshot(printer, entry, error))
        return FLOW_FAILED;
    summary->hits += hits;
    return FLOW_CONTINUE;
}

static bool print_last_snapshots(struct printer *printer, gammafs_error *error)
{
    return reach_snapshot(printer, printer->scope->end, error);
}

const struct view view_summary = {.any_size = true,
                                  .only_counts = true,
                                  .needs_snapshots = true,
                                  .has_columns = true,
                                  .state_bytes = sizeof(struct summary),
                                  .print = add_to_snapshot,
                                  .finish = print_last_snapshots};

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
