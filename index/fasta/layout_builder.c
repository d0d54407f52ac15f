/* Holds the rows of layouts compactly, stores equal layouts once, and writes them as columns. */
#include "fasta/layout_builder.h"

#include "container/codec.h"

#include <stdlib.h>

struct finished_table {
    uint64_t rows; /* their number in the interner */
    uint64_t count;
};

void layout_builder_free(struct layout_builder *tables)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++)
        buffer_free(&tables->kinds[kind].bytes);
    interner_free(&tables->rows);
    interner_free(&tables->layouts);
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
    return append_bytes(&table->bytes, bytes, length, error);
}

bool layout_builder_finish(struct layout_builder *tables, uint64_t *number, gammafs_error *error)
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

static bool write_table(const struct layout_builder *tables, enum table_kind kind,
                        struct writer *writer, gammafs_error *error)
{
    const struct table_schema *schema = table_schema(kind);
    const uint64_t layouts = interner_count(&tables->layouts);
    uint64_t rows = 0;
    for (uint64_t layout = 0; layout < layouts; layout++)
        rows += table_of(tables, layout, kind).count;
    uint64_t *values = allocate_zeroed(maximum(rows, layouts + 1), sizeof *values, error);
    if (values == NULL)
        return false;
    for (uint64_t layout = 0; layout < layouts; layout++)
        values[layout + 1] = values[layout] + table_of(tables, layout, kind).count;
    bool written =
        writer_numbers(writer, schema->firsts, values, layouts + 1, FASTA_CHUNK_SHIFT, error);
    for (uint32_t field = 0; written && field < schema->field_count; field++) {
        decode_field(tables, kind, field, values);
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
        if (!write_table(tables, kind, writer, error))
            return false;
    return true;
}
