#include "fasta/draft.h"

#include "container/codec.h"

#include <stdlib.h>
#include <xxhash.h>

void draft_free(struct draft *draft)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        buffer_free(&draft->tables[kind].bytes);
        numbers_free(&draft->tables[kind].offsets);
        numbers_free(&draft->tables[kind].counts);
    }
    free(draft->slots);
}

bool draft_push(struct draft *draft, enum table_kind kind, const uint64_t *row,
                gammafs_error *error)
{
    struct draft_table *table = &draft->tables[kind];
    const uint32_t field_count = table_schema(kind)->field_count;
    uint8_t bytes[MAX_FIELDS * VARINT_MAX_BYTES];
    size_t length = 0;
    for (uint32_t field = 0; field < field_count; field++) {
        length += varint_write(bytes + length, zigzag(row[field] - table->last[field]));
        table->last[field] = row[field];
    }
    table->count++;
    return buffer_append(&table->bytes, bytes, length, error);
}

static uint64_t finished_layouts(const struct draft *draft)
{
    return draft->tables[0].offsets.count;
}

/* The rows of a finished layout, or of the open one. */
static gammafs_bytes encoded_rows(const struct draft_table *table, uint64_t layout)
{
    const uint64_t start = layout == 0 ? 0 : table->offsets.values[layout - 1];
    const uint64_t end =
        layout == table->offsets.count ? table->bytes.length : table->offsets.values[layout];
    if (start == end)
        return (gammafs_bytes){.bytes = (const uint8_t *)""};
    return (gammafs_bytes){.bytes = table->bytes.bytes + start, .length = end - start};
}

static bool layouts_equal(const struct draft *draft, uint64_t first, uint64_t second)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        const gammafs_bytes one = encoded_rows(&draft->tables[kind], first);
        const gammafs_bytes other = encoded_rows(&draft->tables[kind], second);
        if (one.length != other.length || memcmp(one.bytes, other.bytes, one.length) != 0)
            return false;
    }
    return true;
}

/* The slot that holds an equal layout, or else the free one where this layout belongs. */
static uint64_t *find_slot(const struct draft *draft, uint64_t layout)
{
    uint64_t hash = 0;
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        const gammafs_bytes rows = encoded_rows(&draft->tables[kind], layout);
        hash = XXH3_64bits_withSeed(rows.bytes, rows.length, hash);
    }
    for (;; hash++) {
        uint64_t *slot = &draft->slots[hash & (draft->slot_count - 1)];
        if (*slot == 0 || layouts_equal(draft, *slot - 1, layout))
            return slot;
    }
}

static bool grow_slots(struct draft *draft, gammafs_error *error)
{
    const uint64_t slot_count = maximum(64, 2 * draft->slot_count);
    uint64_t *slots = allocate_zeroed(slot_count, sizeof *slots, error);
    if (slots == NULL)
        return false;
    free(draft->slots);
    draft->slots = slots;
    draft->slot_count = slot_count;
    for (uint64_t layout = 0; layout < finished_layouts(draft); layout++)
        *find_slot(draft, layout) = layout + 1;
    return true;
}

bool draft_finish_layout(struct draft *draft, uint64_t *number, gammafs_error *error)
{
    const uint64_t open = finished_layouts(draft);
    if (2 * open >= draft->slot_count && !grow_slots(draft, error))
        return false;
    uint64_t *slot = find_slot(draft, open);
    if (*slot == 0)
        *slot = open + 1;
    *number = *slot - 1;
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        struct draft_table *table = &draft->tables[kind];
        if (*number != open)
            table->bytes.length -= encoded_rows(table, open).length;
        else if (!numbers_push(&table->offsets, table->bytes.length, error) ||
                 !numbers_push(&table->counts, table->count, error))
            return false;
        table->count = 0;
        memset(table->last, 0, sizeof table->last);
    }
    return true;
}

static void decode_field(const struct draft_table *table, uint32_t field_count, uint32_t wanted,
                         uint64_t *values)
{
    for (uint64_t layout = 0; layout < table->counts.count; layout++) {
        const gammafs_bytes rows = encoded_rows(table, layout);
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

static bool write_table(const struct draft_table *table, const struct table_schema *schema,
                        struct writer *writer, gammafs_error *error)
{
    const uint64_t layouts = table->counts.count;
    uint64_t rows = 0;
    for (uint64_t layout = 0; layout < layouts; layout++)
        rows += table->counts.values[layout];
    uint64_t *values = allocate_zeroed(maximum(rows, layouts + 1), sizeof *values, error);
    if (values == NULL)
        return false;
    for (uint64_t layout = 0; layout < layouts; layout++)
        values[layout + 1] = values[layout] + table->counts.values[layout];
    bool written =
        writer_numbers(writer, schema->firsts, values, layouts + 1, FASTA_CHUNK_SHIFT, error);
    for (uint32_t field = 0; written && field < schema->field_count; field++) {
        decode_field(table, schema->field_count, field, values);
        written =
            writer_numbers(writer, schema->fields[field], values, rows, FASTA_CHUNK_SHIFT, error);
    }
    free(values);
    return written;
}

bool draft_write(const struct draft *draft, struct writer *writer, gammafs_error *error)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++)
        if (!write_table(&draft->tables[kind], table_schema(kind), writer, error))
            return false;
    return true;
}
