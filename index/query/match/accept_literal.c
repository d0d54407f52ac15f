/* Decides whether the bytes of a fixed term, found in a file, are a match of its pattern. */
#include "query/match/finder.h"
#include "support/bits.h"
#include "support/utf8.h"

enum {
    /* Most comparisons end within a word or two, so the text is extracted in small pieces. */
    PIECE_BYTES = 128
};

/* The encoding of the line that holds `offset`, or NULL for UTF-8. The caller checks `error`. */
static const struct encoding *encoding_at(struct finder *finder, uint64_t offset,
                                          gammafs_error *error)
{
    struct reader *reader = &finder->reader;
    if (finder->plan->encoding == NULL)
        return NULL;
    if (offset >= finder->judged_line_end) {
        const uint64_t start = reader_line_start(reader, offset, error);
        finder->judged_line_end = reader_line_end(reader, offset, error);
        finder->is_encoded = !reader_is_utf8(reader, start, finder->judged_line_end, error);
    }
    return finder->is_encoded ? finder->plan->encoding : NULL;
}

static struct character read_character(gammafs_bytes text, size_t index,
                                       const struct encoding *encoding)
{
    if (index >= text.length)
        return (struct character){0};
    return encoding == NULL ? utf8_read(text, index)
                            : (struct character){encoding->codes[text.bytes[index]], 1};
}

/* Compares the rest of the pattern with the text after the term, and extends the match over it. */
static bool matches_rest(struct finder *finder, struct match *match,
                         const struct encoding *encoding, gammafs_error *error)
{
    const struct content *content = finder->content;
    const struct case_table *cases = &finder->plan->cases;
    const gammafs_bytes rest = term_rest(match->term);
    uint8_t bytes[PIECE_BYTES];
    gammafs_bytes piece = {bytes, 0};
    uint64_t end = match->text_offset + match->term->text.length;
    for (size_t index = 0, used = 0; index < rest.length;) {
        if (used + UTF8_MAX_BYTES > piece.length) {
            piece.length = minimum(sizeof bytes, excess(content->text_length, end));
            used = 0;
            if (!finder_extract(finder, end, piece.length, bytes, error))
                return false;
        }
        const struct character wanted = utf8_read(rest, index);
        const struct character found = read_character(piece, used, encoding);
        if (found.length == 0 ||
            case_table_key(cases, found.code) != case_table_key(cases, wanted.code))
            return false;
        index += wanted.length;
        used += found.length;
        end += found.length;
    }
    match->location.length = end - match->text_offset;
    return content->transform == NULL ||
           (content->transform->functions->locate(
                content, match->text_offset, end - match->text_offset, &match->location, error) &&
            match->location.is_hit &&
            (match->location.in_sequence || !finder->plan->sequences_only));
}

/* Of the character beyond ASCII that ends at `offset`, or with `after` starts there. */
static bool is_word_character(struct finder *finder, uint64_t offset, bool after,
                              gammafs_error *error)
{
    const struct encoding *encoding = finder->is_encoded ? finder->plan->encoding : NULL;
    const uint64_t reach = encoding == NULL ? UTF8_MAX_BYTES : 1;
    const uint64_t from = after ? offset : excess(offset, reach);
    const uint64_t to = after ? minimum(offset + reach, finder->content->size) : offset;
    const gammafs_bytes text = {reader_range(&finder->reader, from, to, error), to - from};
    if (finder->regex_scratch == NULL)
        finder->regex_scratch = regex_scratch_new(error);
    if (text.bytes == NULL || finder->regex_scratch == NULL)
        return false;
    const struct character character = after || encoding != NULL
                                           ? read_character(text, 0, encoding)
                                           : utf8_read_before(text, text.length);
    uint8_t bytes[UTF8_MAX_BYTES];
    struct regex_span span;
    return regex_match(finder->plan->word_class, finder->regex_scratch,
                       (gammafs_bytes){bytes, utf8_write(character.code, bytes)}, 0, &span,
                       error) &&
           span.start != REGEX_NO_MATCH;
}

/* Whether the byte at `offset` is the CR that ends a line. The caller checks `error`. */
static bool is_final_return(struct finder *finder, uint64_t offset, gammafs_error *error)
{
    const uint64_t end = minimum(offset + 2, finder->content->size);
    const uint8_t *bytes = reader_range(&finder->reader, offset, end, error);
    return bytes != NULL && bytes[0] == '\r' && (end == offset + 1 || bytes[1] == '\n');
}

/* Whether a byte-order mark is all that comes before `offset`. The caller checks `error`. */
static bool follows_mark(struct finder *finder, uint64_t offset, gammafs_error *error)
{
    const uint8_t *bytes =
        offset == UTF8_MARK_BYTES ? reader_range(&finder->reader, 0, offset, error) : NULL;
    return bytes != NULL && utf8_mark_length((gammafs_bytes){bytes, offset}) > 0;
}

/* Whether a match may begin, or with `is_end` end, at `offset` under -w or -x. */
static inline bool is_boundary(struct finder *finder, uint64_t offset, bool is_end,
                               gammafs_error *error)
{
    if (is_end ? offset >= finder->content->size
               : offset == 0 || follows_mark(finder, offset, error))
        return true;
    const uint64_t beyond = is_end ? offset : offset - 1;
    const uint8_t *byte = reader_range(&finder->reader, beyond, beyond + 1, error);
    if (byte == NULL || finder->plan->whole_line)
        return byte != NULL && (*byte == '\n' || (is_end && finder->plan->crlf &&
                                                  is_final_return(finder, offset, error)));
    if (*byte >= ASCII_END)
        return !finder->plan->unicode || !is_word_character(finder, offset, is_end, error);
    return *byte != '_' && (uint8_t)(*byte - '0') >= 10 && (uint8_t)(fold_byte(*byte) - 'a') >= 26;
}

/* Whether the term is spelt as its line is, and the rest follows. The caller checks `error`. */
static bool complete_spelling(struct finder *finder, struct match *match, gammafs_error *error)
{
    const struct term *term = match->term;
    const struct encoding *encoding = encoding_at(finder, match->location.offset, error);
    if (term->is_encoded != (encoding != NULL))
        return false;
    return term->rest_length == 0 || matches_rest(finder, match, encoding, error);
}

enum flow accept_literal(void *context, const struct match *match, gammafs_error *error)
{
    struct finder *finder = context;
    const struct plan *plan = finder->plan;
    const uint64_t offset = match->location.offset;
    if (offset < finder->next_start)
        return FLOW_CONTINUE;
    struct match whole;
    if (plan->unicode) {
        whole = *match;
        match = &whole;
        if (!complete_spelling(finder, &whole, error))
            return flow_after(!failed(error));
    }
    if ((plan->word || plan->whole_line) &&
        !(is_boundary(finder, offset, false, error) &&
          is_boundary(finder, offset + match->location.length, true, error)))
        return flow_after(!failed(error));
    if (plan->disjoint)
        finder->next_start = offset + match->location.length;
    if (plan->max_lines > 0 && offset >= finder->next_line) {
        if (finder->lines++ == plan->max_lines)
            return FLOW_STOP;
        finder->next_line = reader_line_end(&finder->reader, offset, error) + 1;
    }
    return failed(error) ? FLOW_FAILED : finder->sink(finder->context, match, error);
}
