/* Holds the rows of layouts compactly, stores equal layouts once, and writes them as columns. */
#include "fasta/layout_builder.h"

#include "container/codec.h"

#include <stdlib.h>
#include <xxhash.h>

void layout_builder_free(struct layout_builder *tables)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        buffer_free(&tables->kinds[kind].bytes);
        numbers_free(&tables->kinds[kind].offsets);
        numbers_free(&tables->kinds[kind].counts);
    }
    free(tables->slots);
}

bool layout_builder_push(struct layout_builder *tables, enum table_kind kind, const uint64_t *row,
                         gammafs_error *error)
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
    return buffer_append(&table->bytes, bytes, length, error);
}

static uint64_t finished_layouts(const struct layout_builder *tables)
{
    return tables->kinds[0].offsets.count;
}

/* The rows of a finished layout, or of the open one. */
static gammafs_bytes encoded_rows(const struct table_builder *table, uint64_t layout)
{
    const uint64_t start = layout == 0 ? 0 : table->offsets.values[layout - 1];
    const uint64_t end =
        layout == table->offsets.count ? table->bytes.length : table->offsets.values[layout];
    if (start == end)
        return (gammafs_bytes){.bytes = (const uint8_t *)""};
    return (gammafs_bytes){.bytes = table->bytes.bytes + start, .length = end - start};
}

static bool layouts_equal(const struct layout_builder *tables, uint64_t first, uint64_t second)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        const gammafs_bytes one = encoded_rows(&tables->kinds[kind], first);
        const gammafs_bytes other = encoded_rows(&tables->kinds[kind], second);
        if (one.length != other.length || memcmp(one.bytes, other.bytes, one.length) != 0)
            return false;
    }
    return true;
}

/* The slot that holds an equal layout, or else the free one where this layout belongs. */
static uint64_t *find_slot(const struct layout_builder *tables, uint64_t layout)
{
    uint64_t hash = 0;
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        const gammafs_bytes rows = encoded_rows(&tables->kinds[kind], layout);
        hash = XXH3_64bits_withSeed(rows.bytes, rows.length, hash);
    }
    for (;; hash++) {
        uint64_t *slot = &tables->slots[hash & (tables->slot_count - 1)];
        if (*slot == 0 || layouts_equal(tables, *slot - 1, layout))
            return slot;
    }
}

static bool grow_slots(struct layout_builder *tables, gammafs_error *error)
{
    const uint64_t slot_count = maximum(64, 2 * tables->slot_count);
    uint64_t *slots = allocate_zeroed(slot_count, sizeof *slots, error);
    if (slots == NULL)
        return false;
    free(tables->slots);
    tables->slots = slots;
    tables->slot_count = slot_count;
    for (uint64_t layout = 0; layout < finished_layouts(tables); layout++)
        *find_slot(tables, layout) = layout + 1;
    return true;
}

bool layout_builder_finish(struct layout_builder *tables, uint64_t *number, gammafs_error *error)
{
    const uint64_t open = finished_layouts(tables);
    if (2 * open >= tables->slot_count && !grow_slots(tables, error))
        return false;
    uint64_t *slot = find_slot(tables, open);
    if (*slot == 0)
        *slot = open + 1;
    *number = *slot - 1;
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        struct table_builder *table = &tables->kinds[kind];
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

static void decode_field(const struct table_builder *table, uint32_t field_count, uint32_t wanted,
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

static bool write_table(const struct table_builder *table, const struct table_schema *schema,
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

bool layout_builder_write(const struct layout_builder *tables, struct writer *writer,
                          gammafs_error *error)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++)
        if (!write_table(&tables->kinds[kind], table_schema(kind), writer, error))
            return false;
    return true;
}
