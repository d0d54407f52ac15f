/* Collects the layouts of the FASTA files that are packed. */
#include "fasta/lines.h"
#include "fasta/unwrap.h"

#include <stdlib.h>

struct fasta_builder {
    struct transform_builder interface;
    struct layout_builder tables;
    struct numbers layouts; /* of each file */
};

static bool copy_layout(struct layout_builder *tables, const struct fasta *base, uint64_t layout,
                        uint64_t *number, gammafs_error *error)
{
    for (enum table_kind kind = 0; kind < TABLE_COUNT; kind++) {
        struct rows rows;
        if (!rows_get(base, kind, layout, &rows, error))
            return false;
        for (uint64_t row = 0; row < rows.count; row++) {
            uint64_t values[MAX_FIELDS] = {0};
            for (uint32_t field = 0; field < table_schema(kind)->field_count; field++)
                values[field] = rows_value(&rows, row, field, error);
            if (failed(error) || !layout_builder_push(tables, kind, values, error))
                return false;
        }
    }
    return layout_builder_finish(tables, number, error);
}

/* Layouts are numbered in the order of their first use, and no two are equal. */
static bool copy_base(struct fasta_builder *builder, const struct fasta *base, uint64_t kept,
                      gammafs_error *error)
{
    builder->tables.letters = fasta_letters(base, error);
    uint64_t copied = 0;
    for (uint64_t file = 0; file < kept; file++) {
        const uint64_t layout = column_get(&base->layouts, file, error);
        uint64_t number = layout;
        if (layout == copied && !copy_layout(&builder->tables, base, copied++, &number, error))
            return false;
        if (number != layout || layout >= copied)
            return fail_damaged(error, base->container, "the FASTA layouts are out of order");
        if (failed(error) || !numbers_push(&builder->layouts, layout, error))
            return false;
    }
    return !failed(error);
}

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
    *number = builder->layouts.count;
    uint64_t layout = 0;
    return fasta_unwrap(file.bytes, file.length, sink, context, &builder->tables, error) &&
           layout_builder_finish(&builder->tables, &layout, error) &&
           numbers_push(&builder->layouts, layout, error);
}

static bool write_sections(const struct transform_builder *interface, struct writer *writer,
                           gammafs_error *error)
{
    const struct fasta_builder *builder = (const struct fasta_builder *)interface;
    const uint64_t letters = builder->tables.letters;
    return writer_numbers(writer, SECTION_FASTA_LAYOUTS, builder->layouts.values,
                          builder->layouts.count, FASTA_CHUNK_SHIFT, error) &&
           writer_numbers(writer, SECTION_FASTA_LETTERS, &letters, 1, FASTA_CHUNK_SHIFT, error) &&
           layout_builder_write(&builder->tables, writer, error);
}

struct transform_builder *fasta_builder_new(const struct transform *base, uint64_t kept,
                                            gammafs_error *error)
{
    struct fasta_builder *builder = allocate_zeroed(1, sizeof *builder, error);
    if (builder == NULL)
        return NULL;
    builder->interface =
        (struct transform_builder){fasta_recognise, add_file, write_sections, free_builder};
    if (kept == 0 || copy_base(builder, (const struct fasta *)base, kept, error))
        return &builder->interface;
    free_builder(&builder->interface);
    return NULL;
}
