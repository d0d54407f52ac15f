/*
 * A read-only mapping of scratch files that stays within a memory budget. Mapped pages count as
 * resident, so they are dropped when the process nears the budget. A guard thread does that, and so
 * do the loops that jump about faster than the guard could follow. The pages stay in the page
 * cache, and come back on the next access. While pages are being dropped, a fault that maps 64 KiB
 * for a few bytes is wasted, so jumps read the file instead.
 */
#ifndef GAMMAFS_TEXT_INDEX_TEXT_MAPPING_H
#define GAMMAFS_TEXT_INDEX_TEXT_MAPPING_H

#include "support/bits.h"
#include "support/error.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    MAPPING_MAX_FILES = 32,
    MAPPING_VISITED_AREAS = 1024,
    /* A place names a byte: these bits have its offset, and those above the number of its file. */
    PLACE_OFFSET_BITS = 56
};

struct file_range {
    int descriptor;
    uint64_t offset;
    uint64_t length;
};

struct mapped_file {
    uint8_t *pages;
    struct file_range range; /* of the pages */
};

struct mapping {
    const uint8_t *bytes; /* of the first range */
    struct mapped_file files[MAPPING_MAX_FILES];
    size_t file_count;
    uint64_t length; /* of all pages */
    uint32_t covered_holes;
    uint64_t budget;
    bool guarded;
    int statistics; /* /proc/self/statm */
    _Atomic uint64_t last_look;
    _Atomic uint64_t last_drop;
    atomic_bool pressed; /* the pages were dropped a moment ago */
    /* A hash table of 64 KiB areas. A slot packs an area's number with a count of its reads. */
    _Atomic uint64_t visits[MAPPING_VISITED_AREAS];
    atomic_bool closing;
    pthread_t guard;
};

/* Stands in for a mapping where the bytes are in memory already. */
static inline struct mapping mapping_of_memory(const uint8_t *bytes)
{
    return (struct mapping){.bytes = bytes, .statistics = -1};
}

/* Maps up to MAPPING_MAX_FILES ranges. `mapping` must stay where it is until it is closed. */
bool mapping_open(struct mapping *mapping, const struct file_range *ranges, size_t count,
                  uint64_t budget, gammafs_error *error);
void mapping_close(struct mapping *mapping);

static inline uint64_t mapping_place(uint64_t file, uint64_t offset)
{
    return file << PLACE_OFFSET_BITS | offset;
}

static inline const uint8_t *mapping_at(const struct mapping *mapping, uint64_t place)
{
    const struct mapped_file *file = &mapping->files[place >> PLACE_OFFSET_BITS];
    return file->pages + (place % power_of_two(PLACE_OFFSET_BITS) - file->range.offset);
}

/* Drops the pages if the process is near its budget. Any thread may call it. */
void mapping_relieve(struct mapping *mapping);

static inline bool mapping_is_pressed(struct mapping *mapping)
{
    return atomic_load_explicit(&mapping->pressed, memory_order_relaxed);
}

/* Copies bytes with pread(). False if the mapping is the better or the only way to them. */
bool mapping_read(struct mapping *mapping, uint64_t place, size_t length, uint8_t *copy);

#endif
