/* Matching lines and their context, as `grep -rn` prints them. A line goes out a piece at a time.
 */
#include "view/view.h"

#include "support/bits.h"

static bool is_history(const struct drafter *drafter)
{
    return drafter->style->options.view == GAMMAFS_VIEW_HISTORY;
}

/* Leaves a character that the window cuts to the next piece, or a terminal would see it escaped. */
static gammafs_bytes next_piece(struct drafter *drafter, uint64_t from, uint64_t to,
                                gammafs_error *error)
{
    enum {
        CHARACTER_BYTES = 4
    };
    if (reader_range(&drafter->reader, from, minimum(from + 2 * CHARACTER_BYTES, to), error) ==
        NULL)
        return (gammafs_bytes){0};
    gammafs_bytes piece = reader_piece(&drafter->reader, from, to, error);
    const bool is_cut = piece.length < to - from && piece.length > CHARACTER_BYTES;
    for (size_t back = 1; is_cut && back < CHARACTER_BYTES; back++) {
        if (piece.bytes[piece.length - back] >= 0xC0)
            return (gammafs_bytes){piece.bytes, piece.length - back};
    }
    return piece;
}

/* Adds the file's bytes up to `to` to the open piece, and leaves a piece open. */
static bool copy_text(struct drafter *drafter, uint64_t to, gammafs_error *error)
{
    struct line_progress *lines = &drafter->lines;
    while (lines->next < to) {
        const gammafs_bytes piece = next_piece(drafter, lines->next, to, error);
        if (piece.bytes == NULL ||
            !append_escaped(&drafter->bytes, piece, drafter->style->text_escapes, error))
            return false;
        lines->next += piece.length;
        if (drafter->bytes.length > drafter->room &&
            !(draft_close(drafter, error) && draft_open(drafter, LEAD_NOTHING, error)))
            return false;
    }
    return true;
}

/* Opens the line that starts at `lines->next`. */
static bool open_line(struct drafter *drafter, const char *separator, gammafs_error *error)
{
    struct line_progress *lines = &drafter->lines;
    lines->open = true;
    lines->end = reader_line_end(&drafter->reader, lines->next, error);
    if (failed(error) || !draft_open(drafter, LEAD_PATH, error))
        return false;
    return is_history(drafter) ||
           (append_position(&drafter->bytes, drafter->style, separator, lines->mark.newlines + 1,
                            error) &&
            append_separator(&drafter->bytes, drafter->style, separator, error));
}

static bool close_line(struct drafter *drafter, gammafs_error *error)
{
    struct line_progress *lines = &drafter->lines;
    if (!lines->open)
        return true;
    if (!copy_text(drafter, lines->end, error))
        return false;
    lines->open = false;
    lines->next = lines->end + 1;
    lines->mark = (struct line_mark){lines->next, lines->mark.newlines + 1};
    return append_byte(&drafter->bytes, drafter->style->line_end, error) &&
           draft_close(drafter, error);
}

/* Closes the open line, and drafts the context that is still due, as far as `limit`. */
static bool draft_context(struct drafter *drafter, uint64_t limit, gammafs_error *error)
{
    struct line_progress *lines = &drafter->lines;
    if (!close_line(drafter, error))
        return false;
    for (; lines->context_left > 0 && lines->next < limit; lines->context_left--) {
        if (!open_line(drafter, "-", error) || !close_line(drafter, error))
            return false;
    }
    return true;
}

static bool start_group(struct drafter *drafter, gammafs_error *error)
{
    drafter->lines.any = true;
    return !drafter->style->options.separate_groups ||
           (draft_open(drafter, LEAD_GROUP, error) && draft_close(drafter, error));
}

static bool open_matching_line(struct drafter *drafter, const struct fasta_place *place,
                               gammafs_error *error)
{
    struct line_progress *lines = &drafter->lines;
    const gammafs_view_options *options = &drafter->style->options;
    if (!close_line(drafter, error))
        return false;
    const uint64_t start = reader_line_start(&drafter->reader, place->offset, error);
    if (failed(error) || !draft_context(drafter, start, error))
        return false;
    uint64_t first = start;
    uint64_t before = 0;
    for (; before < options->lines_before && first > lines->next; before++)
        first = reader_line_start(&drafter->reader, first - 1, error);
    if ((first > lines->next || !lines->any) && !start_group(drafter, error))
        return false;
    if (place->line > 0)
        lines->mark = (struct line_mark){first, place->line - 1 - before};
    else if (!is_history(drafter) &&
             !reader_move_mark(&drafter->reader, &lines->mark, first, error))
        return false;
    lines->next = first;
    lines->context_left = before;
    if (!draft_context(drafter, start, error))
        return false;
    lines->context_left = options->lines_after;
    return open_line(drafter, ":", error);
}

static bool draft_binary_notice(struct drafter *drafter, gammafs_error *error)
{
    struct buffer *out = &drafter->bytes;
    return start_group(drafter, error) && draft_open(drafter, LEAD_PATH, error) &&
           (is_history(drafter) ||
            (append_separator(out, drafter->style, ":", error) && append_byte(out, ' ', error))) &&
           append_text(out, "binary file matches", error) &&
           append_byte(out, drafter->style->line_end, error) && draft_close(drafter, error);
}

bool draft_matching_line(struct drafter *drafter, const struct match *match, gammafs_error *error)
{
    struct line_progress *lines = &drafter->lines;
    const struct fasta_place *place = &match->place;
    if (drafter->finder.content->binary && !drafter->style->options.binary_as_text) {
        draft_binary_notice(drafter, error);
        return false;
    }
    if ((!lines->open || place->offset > lines->end) && !open_matching_line(drafter, place, error))
        return false;
    const uint64_t end = minimum(place->offset + place->length, lines->end);
    if (!drafter->style->options.colour || end <= maximum(place->offset, lines->next))
        return true;
    return copy_text(drafter, place->offset, error) &&
           append_text(&drafter->bytes, COLOUR_MATCH, error) && copy_text(drafter, end, error) &&
           append_text(&drafter->bytes, COLOUR_END, error);
}

bool draft_last_lines(struct drafter *drafter, gammafs_error *error)
{
    return draft_context(drafter, drafter->finder.content->size, error);
}

const struct view view_lines = {.by_line = true,
                                .reads_files = true,
                                .draft_match = draft_matching_line,
                                .draft_end = draft_last_lines,
                                .print = printer_print_draft};
