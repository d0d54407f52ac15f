/* Allocation that cannot overflow, mapped regions, and a radix sort. */
#include "support/memory.h"

#include "support/bits.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static bool total_size(uint64_t count, size_t size, size_t *total)
{
    return !__builtin_mul_overflow(maximum(count, 1), size, total) && *total <= PTRDIFF_MAX;
}

void *allocate(uint64_t count, size_t size, gammafs_error *error)
{
    size_t total = 0;
    void *items = total_size(count, size, &total) ? malloc(total) : NULL;
    if (items == NULL)
        fail_memory(error);
    return items;
}

void *allocate_zeroed(uint64_t count, size_t size, gammafs_error *error)
{
    size_t total = 0;
    void *items = total_size(count, size, &total) ? calloc(1, total) : NULL;
    if (items == NULL)
        fail_memory(error);
    return items;
}

bool reserve(void *items, size_t *capacity, uint64_t needed, size_t size, gammafs_error *error)
{
    if (needed <= *capacity)
        return true;
    const uint64_t count = maximum(needed, maximum(*capacity + *capacity / 2, 16));
    void *array = NULL;
    memcpy(&array, items, sizeof array);
    size_t total = 0;
    array = total_size(count, size, &total) ? realloc(array, total) : NULL;
    if (array == NULL)
        return fail_memory(error);
    memcpy(items, &array, sizeof array);
    *capacity = count;
    return true;
}

enum {
    HUGE_PAGE = 2 << 20
};

/* Linux aligns a mapping for huge pages when its length is a multiple of theirs. */
static uint64_t mapped_length(uint64_t bytes)
{
    return bytes < HUGE_PAGE / 4 ? maximum(bytes, 1) : divide_up(bytes, HUGE_PAGE) * HUGE_PAGE;
}

void *region_map(uint64_t bytes, gammafs_error *error)
{
    void *region = mmap(NULL, mapped_length(bytes), PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (region != MAP_FAILED)
        return region;
    fail_system(error, errno, "cannot reserve %" PRIu64 " bytes", bytes);
    return NULL;
}

void region_prefer_huge_pages(void *region, uint64_t bytes)
{
    /* Only advice: without it the region works the same. */
    (void)madvise(region, mapped_length(bytes), MADV_HUGEPAGE);
}

void region_unmap(void *region, uint64_t bytes)
{
    if (region != NULL)
        munmap(region, mapped_length(bytes));
}

bool numbers_append(struct numbers *numbers, const uint64_t *values, size_t count,
                    gammafs_error *error)
{
    if (count == 0)
        return true;
    if (!reserve(&numbers->values, &numbers->capacity, numbers->count + count, sizeof *values,
                 error))
        return false;
    memcpy(numbers->values + numbers->count, values, count * sizeof *values);
    numbers->count += count;
    return true;
}

void numbers_free(struct numbers *numbers)
{
    free(numbers->values);
    *numbers = (struct numbers){0};
}

static void insertion_sort(uint64_t *values, size_t count)
{
    for (size_t next = 1; next < count; next++) {
        const uint64_t value = values[next];
        size_t place = next;
        for (; place > 0 && values[place - 1] > value; place--)
            values[place] = values[place - 1];
        values[place] = value;
    }
}

bool numbers_sort(uint64_t *values, size_t count, gammafs_error *error)
{
    enum {
        DIGIT_BITS = 11,
        DIGITS = 1 << DIGIT_BITS,
        FEW = 128
    };
    if (count <= FEW) {
        insertion_sort(values, count);
        return true;
    }
    uint64_t *spare = allocate(count, sizeof *spare, error);
    if (spare == NULL)
        return false;
    uint64_t varying = 0;
    for (size_t index = 0; index < count; index++)
        varying |= values[index] ^ values[0];
    uint64_t *from = values;
    uint64_t *to = spare;
    for (uint32_t shift = 0; shift < 64; shift += DIGIT_BITS) {
        if ((varying >> shift) % DIGITS == 0)
            continue;
        size_t places[DIGITS + 1] = {0};
        for (size_t index = 0; index < count; index++)
            places[(from[index] >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            places[digit] += places[digit - 1];
        for (size_t index = 0; index < count; index++)
            to[places[(from[index] >> shift) % DIGITS]++] = from[index];
        uint64_t *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != values)
        memcpy(values, from, count * sizeof *values);
    free(spare);
    return true;
}

bool buffer_append(struct buffer *buffer, const void *bytes, size_t length, gammafs_error *error)
{
    if (length == 0)
        return true;
    if (!reserve(&buffer->bytes, &buffer->capacity, buffer->length + length, 1, error))
        return false;
    memcpy(buffer->bytes + buffer->length, bytes, length);
    buffer->length += length;
    return true;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (struct buffer){0};
}
