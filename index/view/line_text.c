/* Writes heads and text into a template. A long line goes out in parts. */
#include "view/line_text.h"

#include "content/utf8.h"
#include "support/bits.h"

static bool append_field(struct renderer *renderer, uint64_t number, const char *separator,
                         gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    if (!renderer->style->options.colour)
        return append_number(out, number, error) && append_byte(out, separator[0], error);
    return append_colour(out, renderer->style, COLOUR_NUMBER, error) &&
           append_number(out, number, error) &&
           append_colour(out, renderer->style, COLOUR_END, error) &&
           append_separator(out, renderer->style, separator, error);
}

bool line_write_head(struct renderer *renderer, const char *separator, uint64_t offset,
                     const struct match *match, gammafs_error *error)
{
    const struct line_progress *lines = &renderer->lines;
    const bool has_path = !has_format(renderer, GAMMAFS_LINES_NO_PATH);
    if (!template_open(renderer, has_path ? PREFIX_PATH : PREFIX_NOTHING, error))
        return false;
    if (renderer->view->compares_lines)
        return true;
    if (has_path)
        append_separator(&renderer->bytes, renderer->style, separator, error);
    if (!has_format(renderer, GAMMAFS_LINES_NO_NUMBER))
        append_field(renderer, lines->mark.newlines + 1, separator, error);
    if (match != NULL && has_format(renderer, GAMMAFS_LINES_COLUMN))
        append_field(renderer, match->location.offset - lines->start + 1, separator, error);
    if (has_format(renderer, GAMMAFS_LINES_OFFSET))
        append_field(renderer, content_file_offset(renderer->finder.content, offset, error),
                     separator, error);
    return !failed(error);
}

/* Leaves a character that the window cuts to the next piece, or a terminal would see it escaped. */
static gammafs_bytes next_piece(struct renderer *renderer, uint64_t from, uint64_t to,
                                gammafs_error *error)
{
    if (reader_range(&renderer->reader, from, minimum(from + 2 * UTF8_MAX_BYTES, to), error) ==
        NULL)
        return (gammafs_bytes){0};
    gammafs_bytes piece = reader_piece(&renderer->reader, from, to, error);
    const bool is_cut = piece.length < to - from && piece.length > UTF8_MAX_BYTES;
    for (size_t back = 1; is_cut && back < UTF8_MAX_BYTES; back++) {
        if (piece.bytes[piece.length - back] >= 0xC0)
            return (gammafs_bytes){piece.bytes, piece.length - back};
    }
    return piece;
}

static bool append_piece(struct renderer *renderer, gammafs_bytes piece, gammafs_error *error)
{
    if (renderer->lines.is_encoded) {
        renderer->scratch.length = 0;
        if (!encoding_decode(renderer->finder.plan->encoding, piece, &renderer->scratch, error))
            return false;
        piece = buffer_bytes(&renderer->scratch);
    }
    return append_escaped(&renderer->bytes, piece, renderer->style->text_escapes, error) &&
           (renderer->bytes.length <= renderer->room ||
            (template_close(renderer, error) && template_open(renderer, PREFIX_NOTHING, error)));
}

bool line_write_text(struct renderer *renderer, uint64_t from, uint64_t to, gammafs_error *error)
{
    while (from < to && !renderer->abandoned) {
        const gammafs_bytes piece = next_piece(renderer, from, to, error);
        if (piece.bytes == NULL || !append_piece(renderer, piece, error))
            return false;
        from += piece.length;
    }
    return true;
}

bool line_write_match(struct renderer *renderer, uint64_t from, uint64_t to, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    const bool is_marked = renderer->view->compares_lines;
    return from >= to ||
           (append_colour(out, renderer->style, is_marked ? MATCH_EDGE : COLOUR_MATCH, error) &&
            line_write_text(renderer, from, to, error) &&
            append_colour(out, renderer->style, is_marked ? MATCH_EDGE : COLOUR_END, error));
}

bool line_write_only_match(struct renderer *renderer, const struct location *location,
                           gammafs_error *error)
{
    const uint64_t end = location->offset + location->length;
    if (!location->in_sequence)
        return line_write_match(renderer, location->offset, end, error);
    append_colour(&renderer->bytes, renderer->style, COLOUR_MATCH, error);
    for (uint64_t offset = location->offset; offset < end && !renderer->abandoned;) {
        const uint64_t line_end = reader_find_newline(&renderer->reader, offset, end, error);
        const uint8_t *bytes = reader_range(&renderer->reader, offset, line_end, error);
        if (bytes == NULL || failed(error))
            return false;
        gammafs_bytes bases = {bytes, line_end - offset};
        while (bases.length > 0 && is_white_space(bases.bytes[bases.length - 1]))
            bases.length--;
        while (bases.length > 0 && is_white_space(bases.bytes[0]))
            bases = (gammafs_bytes){bases.bytes + 1, bases.length - 1};
        if (bases.length > 0 && bases.bytes[0] != ';' && !append_piece(renderer, bases, error))
            return false;
        offset = line_end + 1;
    }
    return append_colour(&renderer->bytes, renderer->style, COLOUR_END, error);
}

bool line_write_end(struct renderer *renderer, gammafs_error *error)
{
    return append_byte(&renderer->bytes, renderer->style->line_end, error) &&
           template_close(renderer, error);
}
