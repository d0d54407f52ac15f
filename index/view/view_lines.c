/* Matching lines and their context, as grep prints them: whole, or a line for each match. */
#include "view/view.h"

#include "support/bits.h"
#include "support/utf8.h"
#include "view/matching_lines.h"

enum {
    /* The bases of a match are read in pieces of this size, onto the stack. */
    SEQUENCE_PIECE_BYTES = 4 << 10
};

static const char selected_separator[] = ":";
static const char context_separator[] = "-";

/* How far the lines of the current content have been rendered. Positions are offsets in it. */
struct line_progress {
    struct line_mark mark;
    uint64_t next;         /* the first byte that is neither rendered nor skipped */
    uint64_t context_left; /* how many lines of context are still due */
    bool has_group;        /* some line of the content has been rendered */
    bool open;             /* a line is being rendered, which the members below describe */
    uint64_t start;
    uint64_t end;
    const char *separator;
    bool by_match;   /* each match in the line makes a line of output */
    bool is_encoded; /* the line is in the query's encoding, and not in UTF-8 */
};

struct line_state {
    struct line_progress lines;
    struct finder context_finder; /* set up when an inverted search first needs it */
    struct buffer decoded;        /* a piece of an encoded line, as UTF-8 */
};

static struct line_progress *progress_of(const struct renderer *renderer)
{
    struct line_state *state = renderer->state;
    return &state->lines;
}

static bool has_format(const struct renderer *renderer, uint64_t format)
{
    return (renderer->style->options.line_format & format) != 0;
}

/* ---- Writing one line of output ---- */

static bool append_field(struct renderer *renderer, uint64_t number, const char *separator,
                         gammafs_error *error)
{
    return append_coloured_number(&renderer->bytes, renderer->style, number, error) &&
           append_separator(&renderer->bytes, renderer->style, separator, error);
}

/*
 * Opens a fragment with the path and the numbers that the style asks for, each followed by
 * `separator`. `match` gives the column, and may be NULL.
 */
static bool write_head(struct renderer *renderer, const char *separator, uint64_t offset,
                       const struct match *match, gammafs_error *error)
{
    const struct line_progress *lines = progress_of(renderer);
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
        append_field(renderer, excess(match->location.offset, lines->start) + 1, separator, error);
    if (has_format(renderer, GAMMAFS_LINES_OFFSET))
        append_field(renderer, content_file_offset(renderer->finder.content, offset, error),
                     separator, error);
    return !failed(error);
}

/*
 * Reads text from `from` on. A character that the reader's window cuts is left to the next piece,
 * since its halves would be escaped on a terminal.
 */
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

/* Ends the fragment when the renderer is full, so that a long line goes out in parts. */
static bool append_piece(struct renderer *renderer, gammafs_bytes piece, gammafs_error *error)
{
    struct line_state *state = renderer->state;
    if (state->lines.is_encoded) {
        state->decoded.length = 0;
        if (!encoding_decode(renderer->finder.plan->options.encoding, piece, &state->decoded,
                             error))
            return false;
        piece = buffer_bytes(&state->decoded);
    }
    return append_escaped(&renderer->bytes, piece, renderer->style->text_escapes, error) &&
           (renderer->bytes.length <= renderer->room ||
            (template_close(renderer, error) && template_open(renderer, PREFIX_NOTHING, error)));
}

/* Adds the bytes [from, to) of the open line to the open fragment, and leaves a fragment open. */
static bool write_text(struct renderer *renderer, uint64_t from, uint64_t to, gammafs_error *error)
{
    while (from < to && !renderer->abandoned) {
        const gammafs_bytes piece = next_piece(renderer, from, to, error);
        if (piece.bytes == NULL || !append_piece(renderer, piece, error))
            return false;
        from += piece.length;
    }
    return true;
}

/* As write_text(), in the colour of a match. */
static bool write_match(struct renderer *renderer, uint64_t from, uint64_t to, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    const bool is_marked = renderer->view->compares_lines;
    return from >= to ||
           (append_colour(out, renderer->style, is_marked ? MATCH_EDGE : COLOUR_MATCH, error) &&
            write_text(renderer, from, to, error) &&
            append_colour(out, renderer->style, is_marked ? MATCH_EDGE : COLOUR_END, error));
}

static bool write_bases(struct renderer *renderer, const struct match *match, gammafs_error *error)
{
    const struct content *content = renderer->finder.content;
    const uint64_t end = match->text_offset + match->bases;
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

static bool has_bases(const struct match *match)
{
    return match->location.in_sequence && match->bases > 0;
}

/* Writes a match alone. In a FASTA sequence, that is its bases without line breaks and numbers. */
static bool write_only_match(struct renderer *renderer, const struct match *match,
                             gammafs_error *error)
{
    const struct location *location = &match->location;
    /* A history compares the bare matches, and colours them as it prints its rows. */
    const bool is_bare = renderer->view->compares_lines;
    return (is_bare || append_colour(&renderer->bytes, renderer->style, COLOUR_MATCH, error)) &&
           (has_bases(match) ? write_bases(renderer, match, error)
                             : write_text(renderer, location->offset,
                                          location->offset + location->length, error)) &&
           (is_bare || append_colour(&renderer->bytes, renderer->style, COLOUR_END, error));
}

/* Ends the line of output, and closes its fragment. */
static bool write_end(struct renderer *renderer, gammafs_error *error)
{
    return append_byte(&renderer->bytes, renderer->style->line_end, error) &&
           template_close(renderer, error);
}

/* ---- Choosing the lines ---- */

/*
 * Opens the line that starts at `lines->next`. With --vimgrep, a line that `has_matches` is written
 * once for each match.
 */
static bool open_line(struct renderer *renderer, const char *separator, bool has_matches,
                      gammafs_error *error)
{
    struct line_progress *lines = progress_of(renderer);
    lines->open = true;
    lines->separator = separator;
    lines->start = lines->next;
    lines->end = reader_line_end(&renderer->reader, lines->next, error);
    lines->is_encoded = renderer->finder.plan->options.encoding != NULL &&
                        !reader_is_utf8(&renderer->reader, lines->start, lines->end, error);
    lines->by_match = has_format(renderer, GAMMAFS_LINES_ONLY_MATCHING) ||
                      (has_matches && has_format(renderer, GAMMAFS_LINES_COLUMN));
    return !failed(error) &&
           (lines->by_match || write_head(renderer, separator, lines->start, NULL, error));
}

static bool close_line(struct renderer *renderer, gammafs_error *error)
{
    struct line_progress *lines = progress_of(renderer);
    if (!lines->open)
        return true;
    if (!lines->by_match &&
        !(write_text(renderer, lines->next, lines->end, error) && write_end(renderer, error)))
        return false;
    lines->open = false;
    lines->next = lines->end + 1;
    lines->mark = (struct line_mark){lines->next, lines->mark.newlines + 1};
    return true;
}

/*
 * Whether the match selects each line that it touches. As in ripgrep, --vimgrep shows only the
 * first. A history follows a whole match, and the bases of a match print without line breaks.
 */
static bool is_shown_by_line(const struct renderer *renderer, const struct match *match)
{
    if (!renderer->finder.plan->options.multiline)
        return false;
    if (has_format(renderer, GAMMAFS_LINES_ONLY_MATCHING))
        return !renderer->view->compares_lines && !has_bases(match);
    return !has_format(renderer, GAMMAFS_LINES_COLUMN);
}

/* Renders the part of a match that lies in the open line. */
static enum flow render_in_line(void *context, const struct match *match, gammafs_error *error)
{
    struct renderer *renderer = context;
    struct line_progress *lines = progress_of(renderer);
    const uint64_t offset = match->location.offset;
    const uint64_t start = maximum(offset, lines->start);
    const uint64_t end = minimum(offset + match->location.length, lines->end);
    if (has_format(renderer, GAMMAFS_LINES_ONLY_MATCHING)) {
        const bool is_part = is_shown_by_line(renderer, match);
        return flow_after((is_part ? start >= end : match->location.length == 0) ||
                          (write_head(renderer, lines->separator, offset, match, error) &&
                           (is_part ? write_match(renderer, start, end, error)
                                    : write_only_match(renderer, match, error)) &&
                           write_end(renderer, error)));
    }
    if (lines->by_match)
        return flow_after(write_head(renderer, lines->separator, start, match, error) &&
                          write_text(renderer, lines->start, start, error) &&
                          write_match(renderer, start, end, error) &&
                          write_text(renderer, end, lines->end, error) &&
                          write_end(renderer, error));
    const uint64_t from = lines->next;
    if (!renderer->style->options.colour || end <= maximum(start, from))
        return FLOW_CONTINUE;
    lines->next = end;
    return flow_after(write_text(renderer, from, start, error) &&
                      write_match(renderer, maximum(start, from), end, error));
}

/*
 * In an inverted search the matches lie in the context, so each line of it is searched again. A
 * match across lines cannot be found that way.
 */
static bool render_context_matches(struct renderer *renderer, gammafs_error *error)
{
    const struct finder *finder = &renderer->finder;
    const struct content *content = finder->content;
    const struct plan *plan = finder->plan;
    struct line_state *state = renderer->state;
    if (!plan->invert || plan->starts_only || plan->term_count == 0 || plan->options.multiline ||
        (content->transform != NULL && plan->matcher.unit != UNIT_LINE))
        return true;
    if (state->context_finder.plan == NULL) {
        state->context_finder = (struct finder){.image = finder->image,
                                                .job = finder->job,
                                                .plan = plan,
                                                .candidates = finder->candidates,
                                                .tuning = finder->tuning,
                                                .sink = render_in_line,
                                                .context = renderer};
    }
    return finder_run_range(&state->context_finder, content, state->lines.start,
                            minimum(state->lines.end + 1, content->size), error);
}

/* Closes the open line, and renders the context that is still due, as far as `limit`. */
static bool render_context(struct renderer *renderer, uint64_t limit, gammafs_error *error)
{
    struct line_progress *lines = progress_of(renderer);
    if (!close_line(renderer, error))
        return false;
    for (; !renderer->abandoned && lines->context_left > 0 && lines->next < limit;
         lines->context_left--) {
        if (!open_line(renderer, context_separator, false, error) ||
            !render_context_matches(renderer, error) || !close_line(renderer, error))
            return false;
    }
    return true;
}

static bool start_group(struct renderer *renderer, gammafs_error *error)
{
    progress_of(renderer)->has_group = true;
    return !renderer->style->options.separate_groups ||
           (template_open(renderer, PREFIX_GROUP, error) && template_close(renderer, error));
}

static bool open_selected_line(struct renderer *renderer, const struct location *location,
                               bool has_matches, gammafs_error *error)
{
    struct line_progress *lines = progress_of(renderer);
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
    if ((first > lines->next || !lines->has_group) && !start_group(renderer, error))
        return false;
    if (location->line > 0)
        lines->mark = (struct line_mark){first, location->line - 1 - before};
    else if (!renderer->view->compares_lines && !has_format(renderer, GAMMAFS_LINES_NO_NUMBER) &&
             !reader_move_mark(&renderer->reader, &lines->mark, first, error))
        return false;
    lines->next = first;
    lines->context_left = before;
    if (!render_context(renderer, start, error))
        return false;
    lines->context_left = options->lines_after;
    return open_line(renderer, selected_separator, has_matches, error);
}

static bool render_binary_notice(struct renderer *renderer, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    if (renderer->style->options.line_format != 0 && !renderer->view->compares_lines)
        return template_open(renderer, PREFIX_BINARY_NOTICE, error) &&
               template_close(renderer, error);
    return start_group(renderer, error) && template_open(renderer, PREFIX_PATH, error) &&
           (renderer->view->compares_lines ||
            (append_separator(out, renderer->style, ":", error) && append_byte(out, ' ', error))) &&
           append_text(out, BINARY_NOTICE, error) && write_end(renderer, error);
}

static enum flow render_matching_line(struct renderer *renderer, const struct match *match,
                                      gammafs_error *error)
{
    const struct line_progress *lines = progress_of(renderer);
    if (renderer->finder.content->binary && !renderer->style->options.binary_as_text)
        return render_binary_notice(renderer, error) ? FLOW_STOP : FLOW_FAILED;
    if ((!lines->open || match->location.offset > lines->end) &&
        !open_selected_line(renderer, &match->location, match->term != NULL, error))
        return FLOW_FAILED;
    if (match->term == NULL)
        return FLOW_CONTINUE;
    const uint64_t end =
        is_shown_by_line(renderer, match) ? match->location.offset + match->location.length : 0;
    for (;;) {
        if (!renderer->finder.plan->starts_only &&
            render_in_line(renderer, match, error) == FLOW_FAILED)
            return FLOW_FAILED;
        const struct location next_line = {.offset = lines->end + 1};
        if (next_line.offset >= end || renderer->abandoned)
            return FLOW_CONTINUE;
        if (!open_selected_line(renderer, &next_line, true, error))
            return FLOW_FAILED;
    }
}

static bool render_last_lines(struct renderer *renderer, gammafs_error *error)
{
    return render_context(renderer, renderer->finder.content->size, error);
}

static void start_lines(struct renderer *renderer)
{
    *progress_of(renderer) = (struct line_progress){0};
}

static void free_line_state(void *context)
{
    struct line_state *state = context;
    finder_free(&state->context_finder);
    buffer_free(&state->decoded);
}

const struct rendering line_rendering = {.state_bytes = sizeof(struct line_state),
                                         .start = start_lines,
                                         .match = render_matching_line,
                                         .end = render_last_lines,
                                         .free_state = free_line_state};

const struct view view_lines = {.by_line = true,
                                .prints_lines = true,
                                .reads_files = true,
                                .has_colour = true,
                                .has_context = true,
                                .line_formats = UINT64_MAX,
                                .rendering = &line_rendering,
                                .print = printer_print_template};
