/*
 * Packs FASTA files: splits each into its text and its layout. The unwrapper goes through the lines
 * and joins those of one width into stretches. The text passes through a buffer that turns the
 * sequences to upper case.
 */
#include "container/codec.h"
#include "fasta/layout.h"
#include "fasta/lines.h"
#include "kernels/lanes.h"
#include "support/interner.h"

#include <stdlib.h>

/* ---- Layouts ---- */

enum {
    /* A search reads a few rows of most chunks or of very few, and decodes each in microseconds. */
    FASTA_CHUNK_SHIFT = 12
};

/*
 * The rows that the open layout has in one table. A soft-masked genome or a file of reads has
 * millions, so each number is held as a varint of its difference from the row before.
 */
struct table_builder {
    struct buffer bytes;
    uint64_t count;
    uint64_t last[MAX_FIELDS];
};

/* Starts zeroed. */
struct layout_builder {
    struct table_builder kinds[TABLE_COUNT];
    uint32_t letters;
    struct interner rows;    /* the `bytes` of finished tables */
    struct interner layouts; /* each is a `struct finished_table` for each kind of table */
};

struct finished_table {
    uint64_t rows; /* their number in the interner */
    uint64_t count;
};

static void layout_builder_free(struct layout_builder *tables)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++)
        buffer_free(&tables->kinds[kind].bytes);
    interner_free(&tables->rows);
    interner_free(&tables->layouts);
}

/* Adds a row to the open layout. */
static bool layout_builder_push(struct layout_builder *tables, enum table_kind kind,
                                const uint64_t *row, gammafs_error *error)
{
    struct table_builder *table = &tables->kinds[kind];
    const uint32_t field_count = table_schema(kind)->field_count;
    uint8_t bytes[MAX_FIELDS * VARINT_MAX_BYTES];
    size_t length = 0;
    for (uint32_t field = 0; field < field_count; field++) {
        length += varint_write(bytes + length, zigzag(row[field] - table->last[field]));
        table->last[field] = row[field];
    }
    table->count++;
    return append_bytes(&table->bytes, bytes, length, error);
}

/*
 * Closes the open layout, and gives its number. Equal layouts share one number, as genomes of one
 * length and one header length do.
 */
static bool layout_builder_finish(struct layout_builder *tables, uint64_t *number,
                                  gammafs_error *error)
{
    struct finished_table layout[TABLE_COUNT];
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        struct table_builder *table = &tables->kinds[kind];
        layout[kind].count = table->count;
        if (!interner_add(&tables->rows, table->bytes.bytes, table->bytes.length,
                          &layout[kind].rows, error))
            return false;
        buffer_free(&table->bytes);
        *table = (struct table_builder){0};
    }
    return interner_add(&tables->layouts, layout, sizeof layout, number, error);
}

static struct finished_table table_of(const struct layout_builder *tables, uint64_t layout,
                                      enum table_kind kind)
{
    const struct finished_table *kinds = (const void *)interner_get(&tables->layouts, layout).bytes;
    return kinds[kind];
}

static void decode_field(const struct layout_builder *tables, enum table_kind kind, uint32_t wanted,
                         uint64_t *values)
{
    const uint32_t field_count = table_schema(kind)->field_count;
    for (uint64_t layout = 0; layout < interner_count(&tables->layouts); layout++) {
        const gammafs_bytes rows = interner_get(&tables->rows, table_of(tables, layout, kind).rows);
        const uint8_t *cursor = rows.bytes;
        uint64_t value = 0;
        uint64_t difference = 0;
        for (uint32_t field = 0; varint_read(&cursor, rows.bytes + rows.length, &difference);) {
            if (field == wanted) {
                value += unzigzag(difference);
                *values++ = value;
            }
            field = field + 1 == field_count ? 0 : field + 1;
        }
    }
}

/* `base` is the table that the rows continue, or NULL. */
static bool write_table(const struct layout_builder *tables, enum table_kind kind,
                        const struct layout_table *base, struct writer *writer,
                        gammafs_error *error)
{
    const struct table_schema *schema = table_schema(kind);
    const uint64_t layouts = interner_count(&tables->layouts);
    uint64_t rows = 0;
    for (uint64_t layout = 0; layout < layouts; layout++)
        rows += table_of(tables, layout, kind).count;
    uint64_t *values = allocate_zeroed(maximum(rows, layouts + 1), sizeof *values, error);
    if (values == NULL)
        return false;
    /* The base's last value says where its rows end, and so where the first new layout starts. */
    const size_t known = base != NULL;
    values[0] = base != NULL ? base->fields[0].count : 0;
    for (uint64_t layout = 0; layout < layouts; layout++)
        values[layout + 1] = values[layout] + table_of(tables, layout, kind).count;
    bool written = writer_extend_numbers(writer, schema->firsts, values + known,
                                         layouts + 1 - known, FASTA_CHUNK_SHIFT, error);
    for (uint32_t field = 0; written && field < schema->field_count; field++) {
        decode_field(tables, kind, field, values);
        written = writer_extend_numbers(writer, schema->fields[field], values, rows,
                                        FASTA_CHUNK_SHIFT, error);
    }
    free(values);
    return written;
}

/* ---- Upper case ---- */

enum {
    UPPER_CASE_BYTES = 32 << 10
};

/* Text on its way to the sink. It starts with `sink`, `context`, `tables` and `bytes` set. */
struct upper_case {
    text_sink sink;
    void *context;
    struct layout_builder *tables; /* takes the runs of lower case, and the letters seen */
    uint64_t passed;               /* the number of bytes that the sink has had */
    size_t length;
    size_t settled; /* the bytes from here to `length` are sequence in the file's own case */
    bool in_lower_case;
    uint8_t thymine; /* the last T or U seen */
    uint8_t *bytes;  /* UPPER_CASE_BYTES */
};

static uint64_t upper_case_offset(const struct upper_case *text)
{
    return text->passed + text->length;
}

/* Records that a run of lower case starts or ends at `offset` in the buffer. */
static bool toggle(struct upper_case *text, size_t offset, gammafs_error *error)
{
    const uint64_t row[MAX_FIELDS] = {text->passed + offset};
    text->in_lower_case = !text->in_lower_case;
    return layout_builder_push(text->tables, TABLE_CASES, row, error);
}

/* Converts blocks while they hold only the usual bases, all in the case of the current run. */
static size_t convert_usual(struct upper_case *text, size_t offset)
{
    const lanes flip = lanes_repeat(text->in_lower_case ? 0x20 : 0);
    const lanes thymine = lanes_repeat(text->thymine == 0 ? 'A' : text->thymine);
    uint8_t *const bytes = text->bytes;
    for (const size_t length = text->length; offset + LANES <= length; offset += LANES) {
        const lanes block = lanes_load(bytes + offset) ^ flip;
        if (lanes_any(~((block == 'A') | (block == 'C') | (block == 'G') | (block == 'N') |
                        (block == thymine))))
            break;
        memcpy(bytes + offset, &block, sizeof block);
    }
    return offset;
}

static bool convert_byte(struct upper_case *text, size_t offset, gammafs_error *error)
{
    const uint8_t byte = text->bytes[offset];
    const uint8_t letter = byte & 0xDF;
    if (letter < 'A' || letter > 'Z')
        return true;
    text->bytes[offset] = letter;
    text->tables->letters |= letter_bit(letter);
    if (letter == 'T' || letter == 'U')
        text->thymine = letter;
    return (byte != letter) == text->in_lower_case || toggle(text, offset, error);
}

/* Converts the sequence that has been added since the last call. */
static bool settle(struct upper_case *text, gammafs_error *error)
{
    /* convert_usual() accepts these letters without recording which of them it saw. */
    text->tables->letters |= letter_bit('A') | letter_bit('C') | letter_bit('G') | letter_bit('N');
    for (size_t offset = text->settled; offset < text->length;) {
        offset = convert_usual(text, offset);
        for (const size_t end = minimum(offset + LANES, text->length); offset < end; offset++)
            if (!convert_byte(text, offset, error))
                return false;
    }
    text->settled = text->length;
    return true;
}

static bool flush(struct upper_case *text, gammafs_error *error)
{
    if (!settle(text, error) ||
        (text->length > 0 && !text->sink(text->context, text->bytes, text->length, error)))
        return false;
    text->passed += text->length;
    text->length = 0;
    text->settled = 0;
    return true;
}

static bool upper_case_add(struct upper_case *text, const uint8_t *bytes, uint64_t length,
                           bool sequence, gammafs_error *error)
{
    while (length > 0) {
        if (text->length == UPPER_CASE_BYTES && !flush(text, error))
            return false;
        const size_t piece = minimum(length, UPPER_CASE_BYTES - text->length);
        memcpy(text->bytes + text->length, bytes, piece);
        text->length += piece;
        if (!sequence)
            text->settled = text->length;
        bytes += piece;
        length -= piece;
    }
    return true;
}

static bool end_sequence(struct upper_case *text, gammafs_error *error)
{
    return settle(text, error) && (!text->in_lower_case || toggle(text, text->length, error));
}

/* Ends the sequence, if any, and adds bytes as they are. */
static bool upper_case_add_other(struct upper_case *text, const uint8_t *bytes, uint64_t length,
                                 gammafs_error *error)
{
    return end_sequence(text, error) && upper_case_add(text, bytes, length, false, error);
}

/* ---- Unwrapping ---- */

struct unwrapper {
    struct line_reader reader;
    struct upper_case text;
    struct layout_builder *tables;
    uint64_t done;     /* the bytes of the file that have their place in the layout */
    uint64_t newlines; /* in those bytes */

    /* The open stretch, and the text that it has after its last line break. */
    uint64_t stretch[MAX_FIELDS];
    uint64_t rest;

    /* The open record. Its sequence has not begun while its start is 0. */
    uint64_t record[MAX_FIELDS];
    bool has_record;

    /* The comments since the last sequence line: they move if another one follows. */
    uint64_t comments_start;
    uint64_t comments_end;
    struct numbers moved; /* the start and the end in the file of each group that moved */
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

/* Steps over one line, or over its part before `limit`, and closes the open stretch there. */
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
        !upper_case_add(&state->text, state->reader.bytes + start, length, true, error))
        return false;
    state->done += length;
    state->rest += length;
    return true;
}

/* The white space between blocks is stored as a line break is, and a number as a comment. */
static bool add_sequence_line(struct unwrapper *state, const struct fasta_line *line,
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

static bool add_line(struct unwrapper *state, const struct fasta_line *line, gammafs_error *error)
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
    struct fasta_line line;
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
    return end_sequence(&state->text, error) && flush(&state->text, error);
}

/* Gives `sink` the text, and adds the rows of the layout to `tables`. */
static bool unwrap_file(const uint8_t *bytes, uint64_t size, text_sink sink, void *context,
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

/* ---- The transform_builder ---- */

struct fasta_builder {
    struct transform_builder interface;
    const struct fasta *base; /* or NULL */
    uint32_t base_letters;
    struct layout_builder tables;
    struct numbers layouts; /* the number of each file's layout */
};

static void free_builder(struct transform_builder *interface)
{
    struct fasta_builder *builder = (struct fasta_builder *)interface;
    layout_builder_free(&builder->tables);
    numbers_free(&builder->layouts);
    free(builder);
}

static bool add_file(struct transform_builder *interface, gammafs_bytes file, text_sink sink,
                     void *context, uint64_t *number, gammafs_error *error)
{
    struct fasta_builder *builder = (struct fasta_builder *)interface;
    const struct fasta *base = builder->base;
    const uint64_t base_layouts = base != NULL ? base->tables[0].firsts.count - 1 : 0;
    *number = (base != NULL ? base->transform.count : 0) + builder->layouts.count;
    uint64_t layout = 0;
    return unwrap_file(file.bytes, file.length, sink, context, &builder->tables, error) &&
           layout_builder_finish(&builder->tables, &layout, error) &&
           numbers_push(&builder->layouts, base_layouts + layout, error);
}

static bool write_sections(const struct transform_builder *interface, struct writer *writer,
                           gammafs_error *error)
{
    const struct fasta_builder *builder = (const struct fasta_builder *)interface;
    const struct fasta *base = builder->base;
    const uint64_t letters = builder->base_letters | builder->tables.letters;
    bool written = writer_extend_numbers(writer, SECTION_FASTA_LAYOUTS, builder->layouts.values,
                                         builder->layouts.count, FASTA_CHUNK_SHIFT, error) &&
                   writer_extend_numbers(writer, SECTION_FASTA_LETTERS, &letters,
                                         base == NULL || letters != builder->base_letters,
                                         FASTA_CHUNK_SHIFT, error);
    for (enum table_kind kind = 0; written && kind < TABLE_COUNT; kind++)
        written = write_table(&builder->tables, kind, base != NULL ? &base->tables[kind] : NULL,
                              writer, error);
    return written;
}

struct transform_builder *fasta_builder_new(const struct transform *base, gammafs_error *error)
{
    if (base != NULL && !base->functions->check_ends(base, error))
        return NULL;
    struct fasta_builder *builder = allocate_zeroed(1, sizeof *builder, error);
    if (builder == NULL)
        return NULL;
    builder->interface =
        (struct transform_builder){fasta_recognise, add_file, write_sections, free_builder};
    builder->base = (const struct fasta *)base;
    builder->base_letters = base != NULL ? fasta_letters(builder->base, error) : 0;
    if (!failed(error))
        return &builder->interface;
    free_builder(&builder->interface);
    return NULL;
}
