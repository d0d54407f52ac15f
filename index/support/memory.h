/* Checked allocation, and the growing arrays and strings that most of the library needs. */
#ifndef GAMMAFS_SUPPORT_MEMORY_H
#define GAMMAFS_SUPPORT_MEMORY_H

#include "support/error.h"

#include <string.h>

/* NULL only on failure, even for a count of 0. Release with free(). */
void *allocate(uint64_t count, size_t size, gammafs_error *error) __attribute__((malloc));
void *allocate_zeroed(uint64_t count, size_t size, gammafs_error *error) __attribute__((malloc));

/* Makes room for `needed` items. `items` is the address of the array's pointer. */
bool reserve(void *items, size_t *capacity, uint64_t needed, size_t size, gammafs_error *error);

enum {
    HUGE_PAGE_BYTES = 2 << 20
};

/* Zeroed address space that costs memory only where it is touched. */
void *region_map(uint64_t bytes, gammafs_error *error);
/* Asks for huge pages, at a tenth of the cost in faults. For a small or a dense region. */
void region_prefer_huge_pages(void *region, uint64_t bytes);
/* region_map() on huge pages. */
void *region_map_dense(uint64_t bytes, gammafs_error *error);
void region_unmap(void *region, uint64_t bytes);

struct numbers {
    uint64_t *values;
    size_t count;
    size_t capacity;
};

static inline bool numbers_push(struct numbers *numbers, uint64_t value, gammafs_error *error)
{
    if (numbers->count == numbers->capacity &&
        !reserve(&numbers->values, &numbers->capacity, numbers->count + 1, sizeof value, error))
        return false;
    numbers->values[numbers->count++] = value;
    return true;
}

bool numbers_append(struct numbers *numbers, const uint64_t *values, size_t count,
                    gammafs_error *error);
void numbers_free(struct numbers *numbers);
/* Orders two uint64_t values, for bsearch(). */
int numbers_compare(const void *first, const void *second);
/* Sorts ascending, in linear time. */
bool numbers_sort(uint64_t *values, size_t count, gammafs_error *error);
/* A stable sort of `keys`. Each of `companions`, unless that is NULL, moves with its key. */
bool numbers_sort_pairs(uint64_t *keys, uint64_t *companions, size_t count, gammafs_error *error);

struct buffer {
    uint8_t *bytes;
    size_t length;
    size_t capacity;
};

/* Makes room for `needed` bytes in all, and leaves the length as it is. */
static inline bool buffer_reserve(struct buffer *buffer, uint64_t needed, gammafs_error *error)
{
    return reserve(&buffer->bytes, &buffer->capacity, needed, 1, error);
}

void buffer_free(struct buffer *buffer);

/* This is inline, because each hit of a search appends a few bytes at a time. */
static inline bool append_bytes(struct buffer *out, const void *bytes, size_t length,
                                gammafs_error *error)
{
    if (length == 0)
        return true;
    const bool has_room = out->bytes != NULL && length <= out->capacity - out->length;
    if (!has_room && !buffer_reserve(out, out->length + length, error))
        return false;
    memcpy(out->bytes + out->length, bytes, length);
    out->length += length;
    return true;
}

static inline bool append_text(struct buffer *out, const char *text, gammafs_error *error)
{
    return append_bytes(out, text, strlen(text), error);
}

static inline bool append_byte(struct buffer *out, char byte, gammafs_error *error)
{
    return append_bytes(out, &byte, 1, error);
}

static inline bool append_buffer(struct buffer *out, const struct buffer *more,
                                 gammafs_error *error)
{
    return append_bytes(out, more->bytes, more->length, error);
}

static inline gammafs_bytes buffer_bytes(const struct buffer *buffer)
{
    return (gammafs_bytes){buffer->bytes, buffer->length};
}

static inline gammafs_bytes bytes_of(const char *text)
{
    return (gammafs_bytes){(const uint8_t *)text, strlen(text)};
}

static inline bool bytes_start_with(gammafs_bytes text, const char *start)
{
    return text.length >= strlen(start) && memcmp(text.bytes, start, strlen(start)) == 0;
}

#endif
