/* Matching lines and their context, as `grep -rn` prints them. A long line goes out in parts. */
#include "view/view.h"

#include "support/bits.h"

static bool is_history(const struct renderer *renderer)
{
    return renderer->style->options.view == GAMMAFS_VIEW_HISTORY;
}

/* Leaves a character that the window cuts to the next piece, or a terminal would see it escaped. */
static gammafs_bytes next_piece(struct renderer *renderer, uint64_t from, uint64_t to,
                                gammafs_error *error)
{
    enum {
        CHARACTER_BYTES = 4
    };
    if (reader_range(&renderer->reader, from, minimum(from + 2 * CHARACTER_BYTES, to), error) ==
        NULL)
        return (gammafs_bytes){0};
    gammafs_bytes piece = reader_piece(&renderer->reader, from, to, error);
    const bool is_cut = piece.length < to - from && piece.length > CHARACTER_BYTES;
    for (size_t back = 1; is_cut && back < CHARACTER_BYTES; back++) {
        if (piece.bytes[piece.length - back] >= 0xC0)
            return (gammafs_bytes){piece.bytes, piece.length - back};
    }
    return piece;
}

/* Adds the file's bytes up to `to` to the open fragment, and leaves a fragment open. */
static bool copy_text(struct renderer *renderer, uint64_t to, gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    while (lines->next < to && !renderer->abandoned) {
        const gammafs_bytes piece = next_piece(renderer, lines->next, to, error);
        if (piece.bytes == NULL ||
            !append_escaped(&renderer->bytes, piece, renderer->style->text_escapes, error))
            return false;
        lines->next += piece.length;
        if (renderer->bytes.length > renderer->room &&
            !(template_close(renderer, error) && template_open(renderer, PREFIX_NOTHING, error)))
            return false;
    }
    return true;
}

/* Opens the line that starts at `lines->next`. */
static bool open_line(struct renderer *renderer, const char *separator, gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    lines->open = true;
    lines->end = reader_line_end(&renderer->reader, lines->next, error);
    if (failed(error) || !template_open(renderer, PREFIX_PATH, error))
        return false;
    return is_history(renderer) ||
           (append_position(&renderer->bytes, renderer->style, separator, lines->mark.newlines + 1,
                            error) &&
            append_separator(&renderer->bytes, renderer->style, separator, error));
}

static bool close_line(struct renderer *renderer, gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    if (!lines->open)
        return true;
    if (!copy_text(renderer, lines->end, error))
        return false;
    lines->open = false;
    lines->next = lines->end + 1;
    lines->mark = (struct line_mark){lines->next, lines->mark.newlines + 1};
    return append_byte(&renderer->bytes, renderer->style->line_end, error) &&
           template_close(renderer, error);
}

/* Closes the open line, and renders the context that is still due, as far as `limit`. */
static bool render_context(struct renderer *renderer, uint64_t limit, gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    if (!close_line(renderer, error))
        return false;
    for (; !renderer->abandoned && lines->context_left > 0 && lines->next < limit;
         lines->context_left--) {
        if (!open_line(renderer, "-", error) || !close_line(renderer, error))
            return false;
    }
    return true;
}

static bool start_group(struct renderer *renderer, gammafs_error *error)
{
    renderer->lines.any = true;
    return !renderer->style->options.separate_groups ||
           (template_open(renderer, PREFIX_GROUP, error) && template_close(renderer, error));
}

static bool open_matching_line(struct renderer *renderer, const struct location *location,
                               gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    const gammafs_view_options *options = &renderer->style->options;
    if (!close_line(renderer, error))
        return false;
    const uint64_t start = reader_line_start(&renderer->reader, location->offset, error);
    if (failed(error) || !render_context(renderer, start, error))
        return false;
    uint64_t first = start;
    uint64_t before = 0;
    for (; before < options->lines_before && first > lines->next; before++)
        first = reader_line_start(&renderer->reader, first - 1, error);
    if ((first > lines->next || !lines->any) && !start_group(renderer, error))
        return false;
    if (location->line > 0)
        lines->mark = (struct line_mark){first, location->line - 1 - before};
    else if (!is_history(renderer) &&
             !reader_move_mark(&renderer->reader, &lines->mark, first, error))
        return false;
    lines->next = first;
    lines->context_left = before;
    if (!render_context(renderer, start, error))
        return false;
    lines->context_left = options->lines_after;
    return open_line(renderer, ":", error);
}

static bool render_binary_notice(struct renderer *renderer, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    return start_group(renderer, error) && template_open(renderer, PREFIX_PATH, error) &&
           (is_history(renderer) ||
            (append_separator(out, renderer->style, ":", error) && append_byte(out, ' ', error))) &&
           append_text(out, "binary file matches", error) &&
           append_byte(out, renderer->style->line_end, error) && template_close(renderer, error);
}

enum flow render_matching_line(struct renderer *renderer, const struct match *match,
                               gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    const struct location *location = &match->location;
    if (renderer->finder.content->binary && !renderer->style->options.binary_as_text)
        return render_binary_notice(renderer, error) ? FLOW_STOP : FLOW_FAILED;
    if ((!lines->open || location->offset > lines->end) &&
        !open_matching_line(renderer, location, error))
        return FLOW_FAILED;
    const uint64_t end = minimum(location->offset + location->length, lines->end);
    if (!renderer->style->options.colour || end <= maximum(location->offset, lines->next))
        return FLOW_CONTINUE;
    return flow_after(copy_text(renderer, location->offset, error) &&
                      append_text(&renderer->bytes, COLOUR_MATCH, error) &&
                      copy_text(renderer, end, error) &&
                      append_text(&renderer->bytes, COLOUR_END, error));
}

bool render_last_lines(struct renderer *renderer, gammafs_error *error)
{
    return render_context(renderer, renderer->finder.content->size, error);
}

const struct view view_lines = {.by_line = true,
                                .reads_files = true,
                                .render_match = render_matching_line,
                                .render_end = render_last_lines,
                                .print = printer_print_template};
