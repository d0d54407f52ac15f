/* Opens the FASTA layouts of an image as a transform. */
#include "content/oriented.h"
#include "fasta/layout.h"

#include <stdlib.h>

static uint64_t record_count(const struct content *content, gammafs_error *error)
{
    struct layout layout;
    struct rows records;
    return layout_get(content, &layout, error) &&
                   rows_get(layout.fasta, TABLE_RECORDS, layout.number, &records, error)
               ? records.count
               : 0;
}

static bool get_record(const struct content *content, uint64_t number, struct record *record,
                       gammafs_error *error)
{
    struct layout layout;
    struct rows records;
    return layout_get(content, &layout, error) &&
           rows_get(layout.fasta, TABLE_RECORDS, layout.number, &records, error) &&
           record_get(&layout, &records, number, record, error);
}

static uint32_t sequence_letters(const struct transform *transform, gammafs_error *error)
{
    uint32_t letters = fasta_letters((const struct fasta *)transform, error);
    for (uint8_t letter = 'A'; flip_count(transform) > 0 && letter <= (uint8_t)'Z'; letter++)
        if ((letters & letter_bit(letter)) != 0)
            letters |= letter_bit(complement_base(letter));
    return letters;
}

static void close_fasta(struct transform *transform)
{
    free(transform);
}

static const struct transform_functions fasta_functions = {
    .read = fasta_read,
    .newlines_before = fasta_newlines_before,
    .locate = fasta_locate,
    .complete_location = fasta_complete_location,
    .moved_start = fasta_moved_start,
    .changes_case = fasta_has_lower_case,
    .restore_case = fasta_restore_case,
    .record_count = record_count,
    .get_record = get_record,
    .append_record_name = fasta_append_record_name,
    .sequence_letters = sequence_letters,
    .verify = fasta_verify,
    .close = close_fasta,
};

static bool open_table(struct fasta *fasta, struct section_group sections, enum table_kind kind,
                       gammafs_error *error)
{
    const struct table_schema *schema = table_schema(kind);
    struct table *table = &fasta->tables[kind];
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
                  (fasta->letters.count == 1 ||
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
