/* Collects the layouts of the FASTA files that are packed. */
#include "fasta/unwrap.h"

#include <stdlib.h>

struct fasta_builder {
    struct draft draft;
    struct numbers layouts; /* of each file */
};

static bool copy_layout(struct draft *draft, const struct fasta *base, uint64_t layout,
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
            if (failed(error) || !draft_push(draft, kind, values, error))
                return false;
        }
    }
    return draft_finish_layout(draft, number, error);
}

/* Layouts are numbered in the order of their first use, and no two are equal. */
static bool copy_base(struct fasta_builder *builder, const struct fasta *base, gammafs_error *error)
{
    builder->draft.letters = fasta_letters(base, error);
    uint64_t copied = 0;
    for (uint64_t file = 0; file < fasta_count(base); file++) {
        const uint64_t layout = column_get(&base->layouts, file, error);
        uint64_t number = layout;
        if (layout == copied && !copy_layout(&builder->draft, base, copied++, &number, error))
            return false;
        if (number != layout || layout >= copied)
            return fail_damaged(error, base->container, "the FASTA layouts are out of order");
        if (failed(error) || !numbers_push(&builder->layouts, layout, error))
            return false;
    }
    return !failed(error);
}

struct fasta_builder *fasta_builder_new(const struct gammafs_image *base, gammafs_error *error)
{
    struct fasta_builder *builder = allocate_zeroed(1, sizeof *builder, error);
    if (builder == NULL || base == NULL || copy_base(builder, base->fasta, error))
        return builder;
    fasta_builder_free(builder);
    return NULL;
}

void fasta_builder_free(struct fasta_builder *builder)
{
    if (builder == NULL)
        return;
    draft_free(&builder->draft);
    numbers_free(&builder->layouts);
    free(builder);
}

bool fasta_builder_add(struct fasta_builder *builder, const uint8_t *bytes, uint64_t size,
                       text_sink sink, void *context, uint64_t *fasta, gammafs_error *error)
{
    *fasta = builder->layouts.count;
    uint64_t layout = 0;
    return fasta_unwrap(bytes, size, sink, context, &builder->draft, error) &&
           draft_finish_layout(&builder->draft, &layout, error) &&
           numbers_push(&builder->layouts, layout, error);
}

bool fasta_builder_write(const struct fasta_builder *builder, struct writer *writer,
                         gammafs_error *error)
{
    const uint64_t letters = builder->draft.letters;
    return writer_numbers(writer, SECTION_FASTA_LAYOUTS, builder->layouts.values,
                          builder->layouts.count, FASTA_CHUNK_SHIFT, error) &&
           writer_numbers(writer, SECTION_FASTA_LETTERS, &letters, 1, FASTA_CHUNK_SHIFT, error) &&
           draft_write(&builder->draft, writer, error);
}
