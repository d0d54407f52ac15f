/* Fills the paths into templates, and passes the output on in large writes. */
#include "view/printer.h"

#include "catalog/catalog.h"
#include "view/template.h"

enum {
    FLUSH_BYTES = 60 << 10
};

bool style_prepare(struct style *style, const gammafs_view_options *options, bool is_inverted,
                   gammafs_error *error)
{
    const gammafs_view view = options->view;
    const bool is_history = view == GAMMAFS_VIEW_HISTORY || view == GAMMAFS_VIEW_LOG;
    const bool is_table = view == GAMMAFS_VIEW_SUMMARY || is_history || view == GAMMAFS_VIEW_BED ||
                          view == GAMMAFS_VIEW_RECORDS;
    *style = (struct style){.options = *options, .line_end = '\n'};
    if (view != GAMMAFS_VIEW_HITS && view != GAMMAFS_VIEW_LINES && view != GAMMAFS_VIEW_FILES &&
        view != GAMMAFS_VIEW_FILES_WITHOUT_MATCH && (!is_history || options->json))
        style->options.colour = false;
    if (options->line_format >= 2 * (uint64_t)GAMMAFS_LINES_COLUMN)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown format of lines");
    if (view != GAMMAFS_VIEW_LINES)
        style->options.lines_before = style->options.lines_after = style->options.line_format = 0;
    /* The lines of an inverted search hold no match that a history could follow. */
    if (is_history && !is_inverted)
        style->options.line_format = options->line_format & GAMMAFS_LINES_ONLY_MATCHING;
    style->options.separate_groups =
        view == GAMMAFS_VIEW_LINES &&
        (options->separate_groups || options->lines_before > 0 || options->lines_after > 0);
    style->name_escapes = options->terminal ? ESCAPE_TERMINAL : 0;
    style->text_escapes = is_history ? 0 : style->name_escapes;
    if (options->null_separated)
        style->line_end = '\0';
    else
        style->name_escapes |= ESCAPE_NAME | (is_table ? ESCAPE_TAB : 0);
    return options->image_label == NULL ||
           (append_escaped(&style->label, bytes_of(options->image_label), style->name_escapes,
                           error) &&
            append_separator(&style->label, style, ":", error));
}

bool append_separator(struct buffer *out, const struct style *style, const char *separator,
                      gammafs_error *error)
{
    if (!style->options.colour && separator[1] == '\0')
        return append_byte(out, separator[0], error);
    return append_colour(out, style, COLOUR_SEPARATOR, error) &&
           append_text(out, separator, error) && append_colour(out, style, COLOUR_END, error);
}

bool append_position(struct buffer *out, const struct style *style, const char *separator,
                     uint64_t number, gammafs_error *error)
{
    if (!style->options.colour)
        return append_byte(out, separator[0], error) && append_number(out, number, error);
    return append_separator(out, style, separator, error) &&
           append_text(out, COLOUR_NUMBER, error) && append_number(out, number, error) &&
           append_text(out, COLOUR_END, error);
}

void printer_start(struct printer *printer, const struct style *style, struct scope *scope,
                   const struct job *job, gammafs_write_function write, void *context)
{
    *printer = (struct printer){.style = style,
                                .scope = scope,
                                .job = job,
                                .next_entry = scope->first,
                                .write = write,
                                .context = context,
                                .shown_entry = GAMMAFS_ROOT};
}

void printer_free(struct printer *printer)
{
    buffer_free(&printer->out);
    buffer_free(&printer->path);
    buffer_free(&printer->shown_path);
    buffer_free(&printer->record_name);
    matching_lines_free(&printer->lines);
    numbers_free(&printer->snapshot_lines);
    numbers_free(&printer->run_starts);
    numbers_free(&printer->listed_starts);
}

bool printer_allows_hits(const struct printer *printer, uint64_t hits, gammafs_error *error)
{
    return printer->max_hits == 0 || hits <= printer->max_hits ||
           fail(error, GAMMAFS_ERROR_LIMIT, "more than %" PRIu64 " hits", printer->max_hits);
}

bool printer_flush(struct printer *printer, gammafs_error *error)
{
    const size_t length = printer->out.length;
    printer->out.length = 0;
    return length == 0 || printer->write(printer->context, printer->out.bytes, length) ||
           fail_cancelled(error);
}

bool printer_flush_if_full(struct printer *printer, gammafs_error *error)
{
    return printer->out.length < FLUSH_BYTES || printer_flush(printer, error);
}

bool printer_find_path(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    const struct scope *scope = printer->scope;
    printer->path.length = 0;
    return catalog_append_path(scope->image->catalog, scope->base, entry, &printer->path, error);
}

/* A path starts its line in every view but BED, so it brings the label along. */
static bool show_path(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    const struct style *style = printer->style;
    struct buffer *shown = &printer->shown_path;
    shown->length = 0;
    printer->shown_entry = entry;
    if (!printer_find_path(printer, entry, error))
        return false;
    if (style->options.view == GAMMAFS_VIEW_JSON)
        return append_byte(shown, '{', error) &&
               (style->options.image_label == NULL ||
                (append_json_member(shown, "image", bytes_of(style->options.image_label), error) &&
                 append_byte(shown, ',', error))) &&
               append_json_member(shown, "path", buffer_bytes(&printer->path), error);
    return (style->options.view == GAMMAFS_VIEW_BED ||
            append_buffer(shown, &style->label, error)) &&
           append_colour(shown, style, COLOUR_PATH, error) &&
           append_escaped(shown, buffer_bytes(&printer->path), style->name_escapes, error) &&
           append_colour(shown, style, COLOUR_END, error);
}

static bool print_group_separator(struct printer *printer, gammafs_error *error)
{
    const bool needed = printer->any_group;
    printer->any_group = true;
    return !needed || (append_separator(&printer->out, printer->style, "--", error) &&
                       append_byte(&printer->out, printer->style->line_end, error));
}

/* The lines before it go out first, so that a terminal shows both in order. */
static bool give_binary_notice(struct printer *printer, gammafs_error *error)
{
    struct buffer path = {0};
    printer->any_group = true;
    if (printer_flush(printer, error) &&
        append_escaped(&path, buffer_bytes(&printer->path), ESCAPE_NAME | ESCAPE_TERMINAL, error) &&
        append_byte(&path, '\0', error))
        job_notice(printer->job, "%s: " BINARY_NOTICE, (const char *)path.bytes);
    buffer_free(&path);
    return !failed(error);
}

enum flow printer_print_template(struct printer *printer, gammafs_entry entry,
                                 gammafs_bytes fragments, uint64_t hits, gammafs_error *error)
{
    (void)hits;
    if (fragments.length > 0 && entry != printer->shown_entry && !show_path(printer, entry, error))
        return FLOW_FAILED;
    for (struct fragment fragment; template_next(&fragments, &fragment);) {
        if ((fragment.prefix == PREFIX_GROUP && !print_group_separator(printer, error)) ||
            (fragment.prefix == PREFIX_BINARY_NOTICE && !give_binary_notice(printer, error)) ||
            (fragment.prefix == PREFIX_PATH &&
             !append_buffer(&printer->out, &printer->shown_path, error)) ||
            !append_bytes(&printer->out, fragment.text.bytes, fragment.text.length, error) ||
            !printer_flush_if_full(printer, error))
            return FLOW_FAILED;
    }
    return FLOW_CONTINUE;
}

bool printer_append_path(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    return (entry == printer->shown_entry || show_path(printer, entry, error)) &&
           append_buffer(&printer->out, &printer->shown_path, error);
}

bool printer_print_path(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    return printer_append_path(printer, entry, error) &&
           append_byte(&printer->out, printer->style->line_end, error) &&
           printer_flush_if_full(printer, error);
}
