/* A hash table that gives the end of the latest window of the text with some hash. It may forget.
 */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_WINDOW_TABLE_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_WINDOW_TABLE_H

#include "support/bits.h"
#include "support/error.h"

enum {
    /* Repetitive text has few distinct windows, so a table starts at 4 MiB. */
    FIRST_TABLE_SHIFT = 19,
    /* These bits of a slot hold any position of a text, and leave 16 bits to the hash. */
    SLOT_POSITION_BITS = 48
};

/* A thread that fills a table writes to this, so no other table shares its line of the cache. */
struct window_table {
    _Alignas(64) uint64_t *slots; /* the end of a window, and 16 more bits of its hash */
    uint32_t shift;
    uint32_t last_shift;
    uint64_t filled_slots;
};

/* The table will grow to about 2^last_shift slots at most. Free it after a failure too. */
bool window_table_start(struct window_table *table, uint32_t last_shift, gammafs_error *error);
/* Grows a crowded table. `is_late` tells that most of the text has been entered. */
bool window_table_make_room(struct window_table *table, bool is_late, gammafs_error *error);
void window_table_free(struct window_table *table);

static inline uint64_t *window_table_slot(const struct window_table *table, uint64_t hash)
{
    return &table->slots[hash >> (64 - table->shift)];
}

static inline void window_table_prefetch(const struct window_table *table, uint64_t hash)
{
    __builtin_prefetch(window_table_slot(table, hash), 1);
}

/* Enters a window, and gives the end of the window with that hash before it, or 0. */
static inline uint64_t window_table_enter(struct window_table *table, uint64_t hash, uint64_t end)
{
    const uint64_t position_mask = power_of_two(SLOT_POSITION_BITS) - 1;
    uint64_t *slot = window_table_slot(table, hash);
    const uint64_t earlier = *slot;
    *slot = (hash << FIRST_TABLE_SHIFT & ~position_mask) | end;
    table->filled_slots += earlier == 0;
    return (earlier ^ *slot) <= position_mask ? earlier & position_mask : 0;
}

#endif
