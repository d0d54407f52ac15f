/* Writes heads and text into a template. A long line goes out in parts. */
#include "view/line_text.h"

#include "support/bits.h"
#include "support/utf8.h"

enum {
    /* Read at once, onto the stack. */
    SEQUENCE_PIECE_BYTES = 4 << 10
};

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

static bool write_bases(struct renderer *renderer, const struct match *match, gammafs_error *error)
{
    const struct term *term = match->term;
    const struct content *content = renderer->finder.content;
    const uint64_t end = match->text_offset +
                         (match->bases > 0 ? match->bases : term->text.length + term->rest_length);
    uint8_t bases[SEQUENCE_PIECE_BYTES];
    for (uint64_t from = match->text_offset; from < end && !renderer->abandoned;
         from += sizeof bases) {
        const size_t length = minimum(sizeof bases, end - from);
        if (!finder_extract(&renderer->finder, from, length, bases, error) ||
            !content->transform->functions->restore_case(content, from, length, bases, error) ||
            !append_piece(renderer, (gammafs_bytes){bases, length}, error))
            return false;
    }
    return true;
}

bool line_write_only_match(struct renderer *renderer, const struct match *match,
                           gammafs_error *error)
{
    const struct location *location = &match->location;
    const bool has_bases =
        location->in_sequence && (match->term->regex == NULL || match->bases > 0);
    /* A history compares the bare matches, and colours them as it prints its rows. */
    const bool is_bare = renderer->view->compares_lines;
    return (is_bare || append_colour(&renderer->bytes, renderer->style, COLOUR_MATCH, error)) &&
           (has_bases ? write_bases(renderer, match, error)
                      : line_write_text(renderer, location->offset,
                                        location->offset + location->length, error)) &&
           (is_bare || append_colour(&renderer->bytes, renderer->style, COLOUR_END, error));
}

bool line_write_end(struct renderer *renderer, gammafs_error *error)
{
    return append_byte(&renderer->bytes, renderer->style->line_end, error) &&
           template_close(renderer, error);
}
