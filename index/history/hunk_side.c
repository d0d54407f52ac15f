/*
 * Reduces one side of a hunk to what white space cannot change, picks the word that the index looks
 * up, and compares the side with a file outwards from that word.
 */
#include "history/patch.h"
#include "support/utf8.h"

enum {
    /* As in patch(1). */
    MOST_FUZZ = 2,
    /* A longer seed is hardly rarer. */
    MOST_SEED_BYTES = 48,
    /* A shorter word is in most files, so a side gives up its fuzz to have a longer seed. */
    GOOD_SEED_BYTES = 4,
    FILE_EDGE = -1
};

static bool is_space(int byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

static bool is_word(int byte)
{
    return byte >= ASCII_END || (byte != FILE_EDGE && is_ascii_word_byte((uint8_t)byte));
}

bool hunk_side_add_line(struct hunk_side *side, gammafs_bytes line, gammafs_error *error)
{
    struct buffer *text = &side->text;
    const size_t mark = text->length == 0 ? utf8_mark_length(line) : 0;
    line = (gammafs_bytes){line.bytes + mark, line.length - mark};
    if (!buffer_reserve(text, text->length + line.length + 2, error) ||
        !append_bytes(&side->exact_text, line.bytes, line.length, error) ||
        !append_byte(&side->exact_text, '\n', error))
        return false;
    if (text->length == 0)
        text->bytes[text->length++] = '\n';
    const size_t start = text->length;
    for (size_t index = 0; index < line.length; index++) {
        const uint8_t byte = line.bytes[index];
        if (is_space(byte))
            continue;
        if (is_word(byte) && is_word(text->bytes[text->length - 1]) &&
            is_space(line.bytes[index - 1]))
            text->bytes[text->length++] = ' ';
        text->bytes[text->length++] = byte;
    }
    if (text->length > start) {
        text->bytes[text->length++] = '\n';
        side->lines++;
    }
    return true;
}

/* Takes the longest word outside the spare lines, since a long word is likely to be rare. */
static void choose_seed(struct hunk_side *side)
{
    const uint8_t *text = side->text.bytes;
    uint32_t line = 0;
    for (size_t start = 1; line + side->spare_lines[END_BOTTOM] < side->lines;) {
        size_t end = start;
        while (is_word(text[end]))
            end++;
        const size_t length = minimum(end - start, MOST_SEED_BYTES);
        if (line >= side->spare_lines[END_TOP] && length > side->seed_length) {
            side->seed_start = start;
            side->seed_length = length;
            side->seed_line = line;
        }
        line += text[end] == '\n';
        start = end + 1;
    }
}

void hunk_side_finish(struct hunk_side *side, const uint32_t context[END_COUNT])
{
    /* Without one line of context at each end, an insertion would have no place to be missed at. */
    for (enum side_end end = END_TOP; end < END_COUNT; end++)
        side->spare_lines[end] = (uint32_t)minimum(excess(context[end], 1), MOST_FUZZ);
    choose_seed(side);
    struct hunk_side strict = *side;
    strict.spare_lines[END_TOP] = strict.spare_lines[END_BOTTOM] = 0;
    choose_seed(&strict);
    if (side->seed_length == 0 ||
        (side->seed_length < GOOD_SEED_BYTES && strict.seed_length >= GOOD_SEED_BYTES))
        *side = strict;
    side->has_word = side->seed_length > 0;
    if (side->has_word)
        buffer_free(&side->exact_text);
    else if (side->lines > 0)
        side->seed_start = side->seed_length = 1;
}

void hunk_side_free(struct hunk_side *side)
{
    buffer_free(&side->text);
    buffer_free(&side->exact_text);
}

/* ---- Comparing ---- */

/* A comparison in one direction. Both places are those of the last byte that has matched. */
struct comparison {
    const struct hunk_side *side;
    struct reader *reader;
    enum side_end towards;
    size_t index;    /* in the side's text */
    uint64_t offset; /* in the file; it wraps below 0 */
    /* The whole lines that have matched, the seed's too, and the same two places at their end. */
    uint32_t lines;
    size_t whole_index;
    uint64_t whole_offset;
    bool is_at_edge; /* only white space follows them */
};

/* Gives FILE_EDGE after a failure too, and at a byte-order mark, which a copy may gain or lose. */
static int next_byte(struct comparison *at, gammafs_error *error)
{
    struct reader *reader = at->reader;
    at->offset = at->towards == END_TOP ? at->offset - 1 : at->offset + 1;
    if (at->offset >= reader->content->size)
        return FILE_EDGE;
    if (at->towards == END_TOP && at->offset == UTF8_MARK_BYTES - 1) {
        const uint8_t *start = reader_range(reader, 0, UTF8_MARK_BYTES, error);
        if (start == NULL || utf8_mark_length((gammafs_bytes){start, UTF8_MARK_BYTES}) > 0)
            return FILE_EDGE;
    }
    if (at->offset - reader->start >= reader->window.length) {
        /* The reader reads ahead by itself, but only forwards. */
        const uint64_t from = at->towards == END_TOP ? excess(at->offset, at->index) : at->offset;
        if (reader_range(reader, from, at->offset + 1, error) == NULL)
            return FILE_EDGE;
    }
    return reader->window.bytes[at->offset - reader->start];
}

static bool side_goes_on_with(struct comparison *at, int byte)
{
    at->index = at->towards == END_TOP ? at->index - 1 : at->index + 1;
    return at->side->text.bytes[at->index] == byte;
}

/* The text starts and ends with a newline, which no byte but the end of a line can pass. */
static void compare_lines(struct comparison *at, gammafs_error *error)
{
    const struct buffer *text = &at->side->text;
    for (;;) {
        const uint64_t last_offset = at->offset;
        bool has_space = false;
        bool ends_line = false;
        int byte;
        while (is_space(byte = next_byte(at, error))) {
            has_space = true;
            ends_line |= byte == '\n';
        }
        if (ends_line || byte == FILE_EDGE) {
            if (!side_goes_on_with(at, '\n'))
                return;
            at->lines++;
            at->whole_index = at->index;
            at->whole_offset = last_offset;
            at->is_at_edge = byte == FILE_EDGE;
            if (at->index == 0 || at->index == text->length - 1)
                return;
        } else if (has_space && is_word(text->bytes[at->index]) && is_word(byte) &&
                   !side_goes_on_with(at, ' ')) {
            return;
        }
        if (!side_goes_on_with(at, byte))
            return;
    }
}

static int next_byte_but_returns(struct comparison *at, gammafs_error *error)
{
    int byte;
    while ((byte = next_byte(at, error)) == '\r')
        continue;
    return byte;
}

/* Whether the file has the white space of a side too, whose first sign it has at `offset`. */
static bool has_exact_text(const struct hunk_side *side, struct reader *reader, uint64_t offset,
                           gammafs_error *error)
{
    const struct buffer *text = &side->exact_text;
    size_t first_sign = 0;
    while (is_space(text->bytes[first_sign]))
        first_sign++;
    struct comparison up = {.reader = reader, .towards = END_TOP, .offset = offset};
    for (up.index = first_sign; up.index > 0; up.index--)
        if (next_byte_but_returns(&up, error) != text->bytes[up.index - 1])
            return false;
    const int before = next_byte(&up, error);
    /* The last newline was compared already, and the last line of a file may lack it. */
    struct comparison down = {.reader = reader, .towards = END_BOTTOM, .offset = offset};
    for (size_t index = first_sign + 1; index + 1 < text->length; index++)
        if (next_byte_but_returns(&down, error) != text->bytes[index])
            return false;
    return before == '\n' || before == FILE_EDGE;
}

struct side_match hunk_side_compare(const struct hunk_side *side, struct reader *reader,
                                    uint64_t offset, uint64_t *work, gammafs_error *error)
{
    const size_t last = side->seed_length - 1;
    struct comparison ends[END_COUNT] = {{.side = side,
                                          .reader = reader,
                                          .towards = END_TOP,
                                          .index = side->seed_start,
                                          .offset = offset},
                                         {.side = side,
                                          .reader = reader,
                                          .towards = END_BOTTOM,
                                          .index = side->seed_start + last,
                                          .offset = offset + last}};
    const uint32_t lines[END_COUNT] = {side->seed_line + 1, side->lines - side->seed_line};
    uint32_t fuzz = 0;
    for (enum side_end end = END_TOP; end < END_COUNT; end++) {
        struct comparison *at = &ends[end];
        compare_lines(at, error);
        *work += end == END_TOP ? offset - at->offset : at->offset - offset;
        const uint32_t missing = lines[end] - at->lines;
        if (missing > side->spare_lines[end])
            return (struct side_match){0};
        /* The edge of the file counts as one more line of context. */
        fuzz = (uint32_t)maximum(fuzz, maximum(missing, side->is_at_edge[end] && !at->is_at_edge));
    }
    if (fuzz == 0 && !side->has_word && !has_exact_text(side, reader, offset, error))
        fuzz = 1;
    return (struct side_match){
        .is_found = true,
        .has_word = side->has_word,
        .fuzz = fuzz,
        .matched_bytes = (uint32_t)(ends[END_BOTTOM].whole_index - ends[END_TOP].whole_index),
        .place = {ends[END_TOP].whole_offset, ends[END_BOTTOM].whole_offset + 1}};
}
