/* The views that need no more of a content than its number of hits. */
#include "view/view.h"

#include <sys/stat.h>

/* The first match settles it. */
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

const struct view view_files = {.by_line = true,
                                .any_size = true,
                                .render_match = render_file,
                                .print = printer_print_template};

/* Prints the regular files from the last matching one up to `end`. Empty files are among them. */
static bool print_files_before(struct printer *printer, gammafs_entry end, gammafs_error *error)
{
    const struct catalog *catalog = printer->scope->image->catalog;
    for (gammafs_entry entry = scope_next_entry(printer->scope, printer->next_entry);
         entry < end && job_continues(printer->job, error);
         entry = scope_next_entry(printer->scope, entry + 1)) {
        if (S_ISREG(catalog_mode(catalog, entry, error)) &&
            scope_admits(printer->scope, entry, error))
            printer_print_path(printer, entry, error);
        if (failed(error))
            return false;
    }
    printer->next_entry = end + 1;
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
                                              .render_match = render_file,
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

/* Prints the snapshots that end before `entry`. */
static bool reach_snapshot(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    const struct snapshots *snapshots = &printer->scope->snapshots;
    const struct style *style = printer->style;
    struct buffer *out = &printer->out;
    for (; printer->snapshot < snapshots->count &&
           snapshots->items[printer->snapshot].entries.end <= entry;
         printer->snapshot++, printer->snapshot_hits = 0) {
        const gammafs_bytes name = snapshots->items[printer->snapshot].name;
        if (!append_buffer(out, &style->label, error) ||
            !append_escaped(out, name, style->name_escapes, error) ||
            !append_byte(out, '\t', error) || !append_number(out, printer->snapshot_hits, error) ||
            !append_byte(out, style->line_end, error) || !printer_flush_if_full(printer, error))
            return false;
    }
    return true;
}

static enum flow add_to_snapshot(struct printer *printer, gammafs_entry entry,
                                 gammafs_bytes fragments, uint64_t hits, gammafs_error *error)
{
    (void)fragments;
    if (!reach_snapshot(printer, entry, error))
        return FLOW_FAILED;
    printer->snapshot_hits += hits;
    return FLOW_CONTINUE;
}

static bool print_last_snapshots(struct printer *printer, gammafs_error *error)
{
    return reach_snapshot(printer, printer->scope->end, error);
}

const struct view view_summary = {.any_size = true,
                                  .only_counts = true,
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
                                .render_match = render_file,
                                .print = end_search};
