/* Grows a table of windows from the bits of the hash that its slots keep. */
#include "text_index/attractor/window_table.h"

#include "support/memory.h"

enum {
    /* Tiny texts still get a table in which collisions are rare. */
    LEAST_TABLE_SHIFT = 10,
    /* Growing uses up a slot's bits of the hash, and half must remain to tell windows apart. */
    MOST_TABLE_SHIFT = FIRST_TABLE_SHIFT + 8,
    GROWTH_SHIFT = 2,
    /*
     * A table grows once half its slots are taken. A quarter of the windows have been displaced by
     * then, but one window is enough to find a copy.
     */
    FILLED_DIVISOR = 2
};

static uint64_t table_bytes(uint32_t shift)
{
    return power_of_two(shift) * sizeof(uint64_t);
}

static bool resize(struct window_table *table, uint32_t shift, gammafs_error *error)
{
    uint64_t *old = table->slots;
    const uint32_t old_shift = table->shift;
    table->shift = (uint32_t)minimum(shift, table->last_shift);
    table->slots = region_map_dense(table_bytes(table->shift), error);
    const uint32_t more = table->shift - old_shift;
    /* The old table is given back a part at a time, so that the two are never both whole. */
    const uint64_t part = power_of_two(FIRST_TABLE_SHIFT);
    for (uint64_t first = 0; old != NULL && first < power_of_two(old_shift); first += part) {
        /* A slot stores the bits of the hash that follow its index, and they give its new index. */
        for (uint64_t slot = first; table->slots != NULL && slot < first + part; slot++)
            if (old[slot] != 0)
                table->slots[slot << more | (old[slot] << (old_shift - FIRST_TABLE_SHIFT) >>
                                             (64 - more))] = old[slot];
        region_unmap(old + first, table_bytes(FIRST_TABLE_SHIFT));
    }
    return table->slots != NULL;
}

bool window_table_start(struct window_table *table, uint32_t last_shift, gammafs_error *error)
{
    *table = (struct window_table){
        .last_shift = (uint32_t)maximum(LEAST_TABLE_SHIFT, minimum(last_shift, MOST_TABLE_SHIFT))};
    return resize(table, FIRST_TABLE_SHIFT, error);
}

bool window_table_make_room(struct window_table *table, bool is_late, gammafs_error *error)
{
    /* In the second half of a text, twice the slots are enough. */
    return table->shift == table->last_shift ||
           table->filled_slots <= power_of_two(table->shift) / FILLED_DIVISOR ||
           resize(table, table->shift + (is_late ? 1 : GROWTH_SHIFT), error);
}

void window_table_free(struct window_table *table)
{
    region_unmap(table->slots, table_bytes(table->shift));
}
