/*
 * Opens the FASTA layouts of an image as a transform, and verifies their whole structure, of which
 * a read checks only what it touches.
 */
#include "content/oriented.h"
#include "fasta/layout.h"

#include <stdlib.h>

enum {
    /* This much text is read at once, onto the stack. */
    PIECE_BYTES = 16 << 10
};

/* Checks that the stretches start at 0, count their lines, and agree with the moved comments. */
static bool check_stretches(const struct layout *layout, gammafs_error *error)
{
    struct rows moved;
    if (!rows_get(layout->fasta, TABLE_MOVED, layout->number, &moved, error))
        return false;
    uint64_t moved_row = 0;
    uint64_t moved_text = layout->moved_start;
    for (uint64_t row = 0; row < layout->stretches.count; row++) {
        struct fasta_stretch stretch;
        if (!stretch_get(layout, row, &stretch, error))
            return false;
        const uint64_t in_breaks =
            stretch.lines * stretch_break_newlines(&stretch, stretch.break_length);
        const uint64_t after = rows_value(&layout->stretches, row + 1, STRETCH_NEWLINES, error);
        if (after - stretch.newlines - in_breaks > 1 ||
            (row == 0 && (stretch.text | stretch.file | stretch.newlines) != 0))
            return fail_layout(layout, error);
        if (stretch.break_code != BREAK_MOVED)
            continue;
        if (moved_row == moved.count || stretch.moved_text != moved_text ||
            rows_value(&moved, moved_row, FIELD_TEXT, error) != stretch.width ||
            rows_value(&moved, moved_row, MOVED_STRETCH, error) != row)
            return fail_layout(layout, error);
        moved_row++;
        moved_text += stretch.file_length;
    }
    return (moved_row == moved.count && moved_text == layout->text_length && !failed(error)) ||
           fail_layout(layout, error);
}

/* Checks that the records are in order, and that each run of lower case lies in a sequence. */
static bool check_records(const struct layout *layout, gammafs_error *error)
{
    struct rows records;
    struct rows cases;
    if (!rows_get(layout->fasta, TABLE_RECORDS, layout->number, &records, error) ||
        !rows_get(layout->fasta, TABLE_CASES, layout->number, &cases, error))
        return false;
    uint64_t done = 0;
    uint64_t case_row = 0;
    for (uint64_t row = 0; row < records.count; row++) {
        struct record record;
        if (!record_get(layout, &records, row, &record, error))
            return false;
        if (record.start < done)
            return fail_layout(layout, error);
        for (done = record.sequence_start; case_row + 1 < cases.count; case_row += 2) {
            const uint64_t start = rows_value(&cases, case_row, FIELD_TEXT, error);
            const uint64_t end = rows_value(&cases, case_row + 1, FIELD_TEXT, error);
            if (start >= record.sequence_end)
                break;
            if (start < done || end <= start || end > record.sequence_end)
                return fail_layout(layout, error);
            done = end;
        }
        done = record.sequence_end;
    }
    return (records.count > 0 && case_row == cases.count && !failed(error)) ||
           fail_layout(layout, error);
}

static bool check_piece(const struct content *content, uint64_t position, size_t length,
                        gammafs_error *error)
{
    uint8_t bytes[PIECE_BYTES];
    bool seen[UINT8_MAX + 1] = {false};
    const uint32_t letters = fasta_letters(fasta_of(content), error);
    if (failed(error) || !oriented_extract(content->transform, position, length, bytes, error))
        return false;
    for (size_t offset = 0; offset < length; offset++)
        seen[bytes[offset]] = true;
    for (uint8_t letter = 'A'; letter <= (uint8_t)'Z'; letter++) {
        if (seen[fold_byte(letter)] || (seen[letter] && (letters & letter_bit(letter)) == 0))
            return fail_damaged(error, fasta_of(content)->container,
                                "a FASTA sequence has an undeclared letter");
    }
    return true;
}

/* Searches look only for the declared letters, and in upper case, so any other would hide hits. */
static bool check_letters(const struct content *content, const struct job *job,
                          gammafs_error *error)
{
    struct layout layout;
    struct rows records;
    if (!layout_get_records(content, &layout, &records, error))
        return false;
    for (uint64_t row = 0; row < records.count; row++) {
        struct record record;
        if (!record_get(&layout, &records, row, &record, error))
            return false;
        for (uint64_t from = record.sequence_start; from < record.sequence_end;
             from += PIECE_BYTES) {
            if (!job_continues(job, error) ||
                !check_piece(content, content->text_start + from,
                             minimum(PIECE_BYTES, record.sequence_end - from), error))
                return false;
        }
    }
    return true;
}

static bool fasta_verify(const struct content *content, const struct job *job, gammafs_error *error)
{
    struct layout layout;
    return layout_get(content, &layout, error) && check_stretches(&layout, error) &&
           check_records(&layout, error) && check_letters(content, job, error);
}

static bool check_ends(const struct transform *transform, gammafs_error *error)
{
    const struct fasta *fasta = (const struct fasta *)transform;
    const uint64_t layouts = fasta_layout_count(fasta);
    if (layouts > transform->count)
        return fail_damaged(error, fasta->container, "the FASTA columns have wrong lengths");
    for (const struct layout_table *table = fasta->tables; table < fasta->tables + TABLE_COUNT;
         table++)
        if (column_get(&table->firsts, layouts, error) != table->fields[0].count)
            return fail_damaged(error, fasta->container, "a FASTA table has rows of no layout");
    return !failed(error);
}

static uint32_t sequence_letters(const struct transform *transform, gammafs_error *error)
{
    uint32_t letters = fasta_letters((const struct fasta *)transform, error);
    for (uint8_t letter = 'A'; flip_count(transform) > 0 && letter <= (uint8_t)'Z'; letter++)
        if ((letters & letter_bit(letter)) != 0)
            letters |= letter_bit(complement_base(letter));
    return letters;
}

static const struct transform_functions fasta_functions = {
    .read = fasta_read,
    .newlines_before = fasta_newlines_before,
    .locate = fasta_locate,
    .complete_location = fasta_complete_location,
    .moved_start = fasta_moved_start,
    .changes_case = fasta_has_lower_case,
    .restore_case = fasta_restore_case,
    .record_count = fasta_record_count,
    .get_record = fasta_get_record,
    .append_record_name = fasta_append_record_name,
    .sequence_letters = sequence_letters,
    .verify = fasta_verify,
    .check_ends = check_ends,
};

static bool open_table(struct fasta *fasta, struct section_group sections, enum table_kind kind,
                       gammafs_error *error)
{
    const struct table_schema *schema = table_schema(kind);
    struct layout_table *table = &fasta->tables[kind];
    if (!group_numbers(sections, schema->firsts, &table->firsts, error))
        return false;
    bool sound = table->firsts.count > 0 && table->firsts.count == fasta->tables[0].firsts.count;
    for (uint32_t field = 0; field < schema->field_count; field++) {
        if (!group_numbers(sections, schema->fields[field], &table->fields[field], error))
            return false;
        sound = sound && table->fields[field].count == table->fields[0].count;
    }
    return sound || fail_damaged(error, fasta->container, "the FASTA columns differ in length");
}

static bool open_flips(struct column *flips, struct section_group sections, gammafs_error *error)
{
    return !group_has_section(sections, SECTION_FASTA_FLIPS) ||
           (group_numbers(sections, SECTION_FASTA_FLIPS, flips, error) &&
            (flips->count % 2 == 0 ||
             fail_damaged(error, sections.container, "a flipped sequence has no end")));
}

struct transform *fasta_open(struct section_group sections, const struct text_index *index,
                             gammafs_error *error)
{
    struct fasta *fasta = allocate_zeroed(1, sizeof *fasta, error);
    if (fasta == NULL)
        return NULL;
    fasta->container = sections.container;
    bool opened = group_numbers(sections, SECTION_FASTA_LAYOUTS, &fasta->layouts, error) &&
                  group_numbers(sections, SECTION_FASTA_LETTERS, &fasta->letters, error) &&
                  (fasta->letters.count > 0 ||
                   fail_damaged(error, fasta->container, "the FASTA columns have wrong lengths"));
    for (enum table_kind kind = 0; opened && kind < TABLE_COUNT; kind++)
        opened = open_table(fasta, sections, kind, error);
    fasta->transform = (struct transform){
        .functions = &fasta_functions, .index = index, .count = fasta->layouts.count};
    if (opened && open_flips(&fasta->transform.flips, sections, error))
        return &fasta->transform;
    free(fasta);
    return NULL;
}
