/* Fills the paths into templates, and passes the output on in large writes. */
#include "view/printer.h"

#include "catalog/catalog.h"
#include "view/view.h"

#include <stdlib.h>

enum {
    FLUSH_BYTES = 60 << 10
};

bool style_prepare(struct style *style, const struct view *view,
                   const gammafs_view_options *options, bool is_inverted, gammafs_error *error)
{
    *style = (struct style){.options = *options, .line_end = options->null_separated ? '\0' : '\n'};
    if (options->line_format >= 2 * (uint64_t)GAMMAFS_LINES_COLUMN)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown format of lines");
    gammafs_view_options *kept = &style->options;
    kept->json &= view->has_json_form;
    kept->colour &= view->has_colour && !kept->json;
    /* The lines of an inverted search hold no match that a history could follow. */
    kept->line_format &= view->compares_lines && is_inverted ? 0 : view->line_formats;
    kept->separate_groups &= view->has_context;
    if (!view->has_context)
        kept->lines_before = kept->lines_after = 0;
    kept->separate_groups |= kept->lines_before > 0 || kept->lines_after > 0;
    style->name_escapes = options->terminal ? ESCAPE_TERMINAL : 0;
    /* Lines are compared as they stand in the files, and escaped only when they are printed. */
    style->text_escapes = view->compares_lines ? 0 : style->name_escapes;
    if (!options->null_separated)
        style->name_escapes |= ESCAPE_NAME | (view->has_columns ? ESCAPE_TAB : 0);
    if (options->image_label != NULL &&
        append_escaped(&style->label, bytes_of(options->image_label), style->name_escapes, error))
        append_separator(&style->label, style, ":", error);
    const uint32_t folder_escapes =
        style->name_escapes | (options->null_separated ? 0 : ESCAPE_TAB);
    if (options->folder_label != NULL &&
        append_escaped(&style->label, bytes_of(options->folder_label), folder_escapes, error))
        append_byte(&style->label, '\t', error);
    return !failed(error);
}

static bool append_json_label(struct buffer *out, const char *key, const char *label,
                              gammafs_error *error)
{
    return label == NULL ||
           (append_json_member(out, key, bytes_of(label), error) && append_byte(out, ',', error));
}

bool open_json_object(struct buffer *out, const struct style *style, gammafs_error *error)
{
    return append_byte(out, '{', error) &&
           append_json_label(out, "image", style->options.image_label, error) &&
           append_json_label(out, "folder", style->options.folder_label, error);
}

bool append_path(struct buffer *out, const struct style *style, gammafs_bytes path,
                 gammafs_error *error)
{
    return append_colour(out, style, COLOUR_PATH, error) &&
           append_escaped(out, path, style->name_escapes, error) &&
           append_colour(out, style, COLOUR_END, error);
}

bool printer_start(struct printer *printer, gammafs_error *error)
{
    const struct view *view = printer->view;
    if (view->state_bytes == 0)
        return true;
    printer->state = allocate_zeroed(1, view->state_bytes, error);
    if (printer->state != NULL && view->start != NULL)
        view->start(printer);
    return printer->state != NULL;
}

void printer_free(struct printer *printer)
{
    if (printer->state != NULL && printer->view->free_state != NULL)
        printer->view->free_state(printer->state);
    free(printer->state);
    buffer_free(&printer->out);
    buffer_free(&printer->path);
    buffer_free(&printer->shown_path);
    path_list_clear(&printer->coming_paths);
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

/* Makes `entry` the printer's shown file. */
static bool show_path(struct printer *printer, gammafs_entry entry, gammafs_error *error)
{
    const struct scope *scope = printer->scope;
    const struct style *style = printer->style;
    struct buffer *shown = &printer->shown_path;
    shown->length = printer->path.length = 0;
    printer->shown_entry = entry;
    gammafs_bytes known;
    if (path_list_take(&printer->coming_paths, entry, &known)
            ? !append_bytes(&printer->path, known.bytes, known.length, error)
            : !catalog_append_path(scope->image->catalog, scope->base, entry, &printer->path,
                                   error))
        return false;
    const gammafs_bytes path = buffer_bytes(&printer->path);
    if (printer->view->format_path != NULL)
        return printer->view->format_path(shown, style, path, error);
    return append_buffer(shown, &style->label, error) && append_path(shown, style, path, error);
}

static bool print_group_separator(struct printer *printer, gammafs_error *error)
{
    const bool needed = printer->has_printed_group;
    printer->has_printed_group = true;
    return !needed || (append_separator(&printer->out, printer->style, "--", error) &&
                       append_byte(&printer->out, printer->style->line_end, error));
}

/* Flushes the output first, so that a terminal shows the earlier lines before the notice. */
static bool give_binary_notice(struct printer *printer, gammafs_error *error)
{
    struct buffer path = {0};
    printer->has_printed_group = true;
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
