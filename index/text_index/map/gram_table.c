/* Looks up the rows of a text's trigrams in a table, since a writer meets billions of them. */
#include "text_index/map/gram_table.h"

bool gram_table_fill(struct gram_table *table, const struct kernels *kernels, gammafs_error *error)
{
    table->scheme = gram_scheme_of(table->shape, kernels);
    if (table->vocabulary.count == 0)
        return true;
    if (table->rows == NULL)
        table->rows = allocate(TRIGRAM_SLOTS, sizeof *table->rows, error);
    if (table->rows == NULL)
        return false;
    for (uint32_t slot = 0; slot < TRIGRAM_SLOTS; slot++)
        table->rows[slot] = gram_hashed_row(&table->scheme, slot);
    for (size_t rank = 0; rank < table->vocabulary.count; rank++) {
        const uint64_t value = table->vocabulary.values[rank];
        table->rows[value / 2] = gram_own_row(&table->scheme, rank, value);
    }
    return true;
}

bool gram_table_read(struct gram_table *table, const struct gram_map *map, gammafs_error *error)
{
    memcpy(table->shape, map->shape, sizeof table->shape);
    for (uint64_t rank = 0; rank < map->vocabulary.count; rank++) {
        const uint64_t value = column_get(&map->vocabulary, rank, error);
        if (failed(error) || value / 2 >= TRIGRAM_SLOTS ||
            (rank > 0 && value / 2 <= table->vocabulary.values[rank - 1] / 2))
            return fail_damaged(error, map->vocabulary.container, "its trigrams are out of order");
        if (!numbers_push(&table->vocabulary, value, error))
            return false;
    }
    return gram_table_fill(table, map->scheme.kernels, error);
}

void gram_table_free(struct gram_table *table)
{
    numbers_free(&table->vocabulary);
    free(table->rows);
}

void gram_table_mark(const struct gram_table *table, gammafs_bytes text, bool words_only,
                     uint8_t *marks)
{
    const uint32_t *row_of_slot = table->rows;
    uint32_t rows[3 * GRAM_BLOCK_BYTES];
    /* Blocks overlap, so that each gram lies wholly in one. */
    for (size_t start = 0; start + 3 <= text.length;
         start += GRAM_BLOCK_BYTES - (BASE_GRAM_BYTES - 1)) {
        const size_t length = minimum(GRAM_BLOCK_BYTES, text.length - start);
        table->scheme.kernels->trigram_slots(text.bytes + start, length, rows);
        for (size_t trigram = 0; row_of_slot != NULL && trigram + 3 <= length; trigram++)
            rows[trigram] = row_of_slot[rows[trigram]];
        for (size_t trigram = 0; row_of_slot == NULL && trigram + 3 <= length; trigram++)
            rows[trigram] = gram_hashed_row(&table->scheme, rows[trigram]);
        if (words_only) {
            for (size_t trigram = 0; trigram + 3 <= length; trigram++)
                if ((rows[trigram] & GRAM_WORD) != 0)
                    marks[rows[trigram] & GRAM_ROW_MASK] = 1;
            continue;
        }
        const size_t count = grams_add_long(&table->scheme, text.bytes + start, length, rows);
        for (size_t index = 0; index < count; index++)
            marks[rows[index] & GRAM_ROW_MASK] = 1;
    }
}
