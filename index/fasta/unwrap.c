/* Goes through the lines of a FASTA file, and joins those of one width into stretches. */
#include "fasta/unwrap.h"

#include "fasta/lines.h"
#include "fasta/upper_case.h"

#include <stdlib.h>

struct unwrapper {
    struct line_reader reader;
    struct upper_case text;
    struct layout_builder *tables;
    uint64_t done;     /* the bytes of the file that have their place in the layout */
    uint64_t newlines; /* among them */

    /* The open stretch, and the text that it has after its last line break. */
    uint64_t stretch[MAX_FIELDS];
    uint64_t rest;

    /* The open record. Its sequence has not begun while its start is 0. */
    uint64_t record[MAX_FIELDS];
    bool has_record;

    /* The comments since the last sequence line: they move if another one follows. */
    uint64_t comments_start;
    uint64_t comments_end;
    struct numbers moved; /* the start and the end in the file of each group that did */
    uint64_t moved_bytes;
};

/* Closes the open stretch before its last `carried` bytes of text, which open the next one. */
static bool next_stretch(struct unwrapper *state, uint64_t carried, gammafs_error *error)
{
    const uint64_t file = state->done - carried;
    if (file > state->stretch[STRETCH_FILE] &&
        !layout_builder_push(state->tables, TABLE_STRETCHES, state->stretch, error))
        return false;
    state->stretch[FIELD_TEXT] = upper_case_offset(&state->text) - carried;
    state->stretch[STRETCH_FILE] = file;
    state->stretch[STRETCH_NEWLINES] = state->newlines;
    state->stretch[STRETCH_WIDTH] = 0;
    state->stretch[STRETCH_BREAK] = BREAK_NONE;
    state->rest = carried;
    return true;
}

/* Steps over one line, or over its part before `limit`, which ends the open stretch. */
static bool pass_line(struct unwrapper *state, uint64_t limit, gammafs_error *error)
{
    state->done = limit;
    state->newlines += state->reader.bytes[limit - 1] == '\n';
    return next_stretch(state, 0, error);
}

/* Puts the bytes up to `end` into the text as they are. */
static bool keep(struct unwrapper *state, uint64_t end, gammafs_error *error)
{
    while (state->done < end) {
        const uint64_t limit = line_end(&state->reader, state->done, end);
        if (!upper_case_add_other(&state->text, state->reader.bytes + state->done,
                                  limit - state->done, error) ||
            !pass_line(state, limit, error))
            return false;
    }
    return true;
}

static uint64_t break_symbol(uint8_t byte)
{
    uint64_t symbol = 0;
    while (symbol < 3 && (uint8_t)BREAK_BYTES[symbol] != byte)
        symbol++;
    return symbol;
}

/* Takes the white space up to `end` out of the text. */
static bool remove_break(struct unwrapper *state, uint64_t end, gammafs_error *error)
{
    uint64_t *stretch = state->stretch;
    while (state->done < end) {
        const uint64_t limit = minimum(end, state->done + BREAK_MAX_LENGTH);
        uint64_t code = BREAK_NONE;
        uint64_t newlines = 0;
        for (uint64_t offset = state->done; offset < limit; offset++) {
            code = code * 4 + break_symbol(state->reader.bytes[offset]);
            newlines += state->reader.bytes[offset] == '\n';
        }
        if (code != stretch[STRETCH_BREAK] || state->rest != stretch[STRETCH_WIDTH]) {
            if (!next_stretch(state, state->rest, error))
                return false;
            stretch[STRETCH_WIDTH] = state->rest;
            stretch[STRETCH_BREAK] = code;
        }
        state->rest = 0;
        state->done = limit;
        state->newlines += newlines;
    }
    return true;
}

/* Sets the lines up to `end` aside for the end of the text. */
static bool move_comments(struct unwrapper *state, uint64_t end, gammafs_error *error)
{
    if (!numbers_push(&state->moved, state->done, error) ||
        !numbers_push(&state->moved, end, error) || !next_stretch(state, 0, error))
        return false;
    while (state->done < end) {
        const uint64_t limit = line_end(&state->reader, state->done, end);
        const uint64_t row[MAX_FIELDS] = {state->moved_bytes,
                                          state->tables->kinds[TABLE_STRETCHES].count};
        state->stretch[STRETCH_WIDTH] = state->moved_bytes;
        state->stretch[STRETCH_BREAK] = BREAK_MOVED;
        state->moved_bytes += limit - state->done;
        if (!layout_builder_push(state->tables, TABLE_MOVED, row, error) ||
            !pass_line(state, limit, error))
            return false;
    }
    return true;
}

/* Notes a part of the file that is no sequence. It moves if more of the sequence follows. */
static void pass_comment(struct unwrapper *state, uint64_t start, uint64_t end)
{
    if (state->comments_end <= state->done)
        state->comments_start = start;
    state->comments_end = end;
}

/* Adds `length` bytes at `start` in the file to the sequence, and deals with what precedes them. */
static bool add_residues(struct unwrapper *state, uint64_t start, uint64_t length,
                         gammafs_error *error)
{
    if (state->record[RECORD_SEQUENCE_START] == 0) {
        if (!keep(state, start, error))
            return false;
        state->record[RECORD_SEQUENCE_START] = upper_case_offset(&state->text);
    } else if (state->comments_end > state->done) {
        if (!remove_break(state, state->comments_start, error) ||
            !move_comments(state, state->comments_end, error))
            return false;
    }
    if (!remove_break(state, start, error) ||
        !upper_case_add_sequence(&state->text, state->reader.bytes + start, length, error))
        return false;
    state->done += length;
    state->rest += length;
    return true;
}

/* The white space between blocks is stored as a line break is, and a number as a comment. */
static bool add_sequence_line(struct unwrapper *state, const struct line *line,
                              gammafs_error *error)
{
    gammafs_bytes rest = {state->reader.bytes + line->content_start,
                          line->content_end - line->content_start};
    if (!line->has_words)
        return add_residues(state, line->content_start, rest.length, error);
    while (rest.length > 0) {
        const gammafs_bytes word = take_word(&rest);
        const uint64_t start = (uint64_t)(word.bytes - state->reader.bytes);
        if (is_number(word))
            pass_comment(state, start, start + word.length);
        else if (!add_residues(state, start, word.length, error))
            return false;
    }
    return true;
}

/* Ends the open record, if any, at `end` in the file. */
static bool close_record(struct unwrapper *state, uint64_t end, gammafs_error *error)
{
    uint64_t *record = state->record;
    record[RECORD_SEQUENCE_END] = upper_case_offset(&state->text);
    if (!keep(state, end, error))
        return false;
    if (record[RECORD_SEQUENCE_START] == 0) {
        record[RECORD_SEQUENCE_START] = upper_case_offset(&state->text);
        record[RECORD_SEQUENCE_END] = record[RECORD_SEQUENCE_START];
    }
    return !state->has_record || layout_builder_push(state->tables, TABLE_RECORDS, record, error);
}

static bool add_line(struct unwrapper *state, const struct line *line, gammafs_error *error)
{
    if (line->kind == LINE_SEQUENCE && state->has_record)
        return add_sequence_line(state, line, error);
    if (line->kind == LINE_HEADER) {
        if (!close_record(state, line->content_start, error))
            return false;
        state->has_record = true;
        state->record[FIELD_TEXT] = upper_case_offset(&state->text);
        state->record[RECORD_SEQUENCE_START] = 0;
    } else if (line->kind != LINE_BLANK) {
        pass_comment(state, line->start, line->end);
    }
    return true;
}

static bool unwrap(struct unwrapper *state, gammafs_error *error)
{
    struct line line;
    while (line_next(&state->reader, &line))
        if (!add_line(state, &line, error))
            return false;
    /* The stretch that is open at the end of the file is the closing row. */
    if (!close_record(state, state->reader.size, error) || !next_stretch(state, 0, error) ||
        !layout_builder_push(state->tables, TABLE_STRETCHES, state->stretch, error))
        return false;
    for (size_t index = 0; index < state->moved.count; index += 2) {
        const uint64_t *group = state->moved.values + index;
        if (!upper_case_add_other(&state->text, state->reader.bytes + group[0], group[1] - group[0],
                                  error))
            return false;
    }
    return upper_case_finish(&state->text, error);
}

bool fasta_unwrap(const uint8_t *bytes, uint64_t size, text_sink sink, void *context,
                  struct layout_builder *tables, gammafs_error *error)
{
    struct unwrapper state = {
        .text = {.sink = sink, .context = context, .tables = tables},
        .tables = tables,
        .stretch = {[STRETCH_BREAK] = BREAK_NONE},
    };
    line_reader_start(&state.reader, bytes, size);
    state.text.bytes = allocate(UPPER_CASE_BYTES, 1, error);
    const bool unwrapped = state.text.bytes != NULL && unwrap(&state, error);
    free(state.text.bytes);
    numbers_free(&state.moved);
    return unwrapped;
}
