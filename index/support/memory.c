/* Allocation that cannot overflow, mapped regions, and a radix sort. */
#include "support/memory.h"

#include "support/bits.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static void prefer_huge_pages(void *bytes, size_t length)
{
    const size_t before = (uintptr_t)bytes % (size_t)sysconf(_SC_PAGESIZE);
    /*
     * Only advice: without it the memory works the same. It covers the page with malloc's header
     * too, since realloc() could not move a mapping that the advice had split.
     */
    (void)madvise((char *)bytes - before, before + length, MADV_HUGEPAGE);
}

/*
 * An array that is not zeroed is about to be filled, so huge pages pay. One of less than two huge
 * pages may not cover a whole one.
 */
static void advise_array(void *items, size_t total)
{
    if (items != NULL && total >= 2 * (size_t)HUGE_PAGE_BYTES)
        prefer_huge_pages(items, malloc_usable_size(items));
}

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
    advise_array(items, total);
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
    advise_array(array, total);
    memcpy(items, &array, sizeof array);
    *capacity = count;
    return true;
}

/* Linux aligns a mapping for huge pages when its length is a multiple of theirs. */
static uint64_t mapped_length(uint64_t bytes)
{
    return bytes < HUGE_PAGE_BYTES / 4 ? maximum(bytes, 1)
                                       : divide_up(bytes, HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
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
    prefer_huge_pages(region, mapped_length(bytes));
}

void *region_map_dense(uint64_t bytes, gammafs_error *error)
{
    void *region = region_map(bytes, error);
    if (region != NULL)
        region_prefer_huge_pages(region, bytes);
    return region;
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

static void insertion_sort(uint64_t *keys, uint64_t *companions, size_t count)
{
    for (size_t next = 1; next < count; next++) {
        const uint64_t key = keys[next];
        size_t place = next;
        for (; place > 0 && keys[place - 1] > key; place--)
            keys[place] = keys[place - 1];
        keys[place] = key;
        if (companions == NULL)
            continue;
        const uint64_t companion = companions[next];
        memmove(companions + place + 1, companions + place, (next - place) * sizeof companion);
        companions[place] = companion;
    }
}

enum {
    DIGIT_BITS = 11,
    DIGITS = 1 << DIGIT_BITS
};

struct sort_arrays {
    uint64_t *keys;
    uint64_t *companions;
};

static void sort_by_digit(struct sort_arrays from, struct sort_arrays to, size_t count,
                          uint32_t shift)
{
    size_t places[DIGITS + 1] = {0};
    for (size_t index = 0; index < count; index++)
        places[(from.keys[index] >> shift) % DIGITS + 1]++;
    for (size_t digit = 1; digit < DIGITS; digit++)
        places[digit] += places[digit - 1];
    for (size_t index = 0; index < count; index++) {
        const size_t place = places[(from.keys[index] >> shift) % DIGITS]++;
        to.keys[place] = from.keys[index];
        if (from.companions != NULL)
            to.companions[place] = from.companions[index];
    }
}

bool numbers_sort_pairs(uint64_t *keys, uint64_t *companions, size_t count, gammafs_error *error)
{
    enum {
        FEW = 128
    };
    if (count <= FEW) {
        insertion_sort(keys, companions, count);
        return true;
    }
    uint64_t *spare = allocate(count, (companions == NULL ? 1 : 2) * sizeof *spare, error);
    if (spare == NULL)
        return false;
    uint64_t varying = 0;
    for (size_t index = 0; index < count; index++)
        varying |= keys[index] ^ keys[0];
    struct sort_arrays from = {keys, companions};
    struct sort_arrays to = {spare, companions == NULL ? NULL : spare + count};
    for (uint32_t shift = 0; shift < 64; shift += DIGIT_BITS) {
        if ((varying >> shift) % DIGITS == 0)
            continue;
        sort_by_digit(from, to, count, shift);
        const struct sort_arrays sorted = to;
        to = from;
        from = sorted;
    }
    if (from.keys != keys)
        memcpy(keys, spare, count * sizeof *keys);
    if (from.keys != keys && companions != NULL)
        memcpy(companions, spare + count, count * sizeof *companions);
    free(spare);
    return true;
}

int numbers_compare(const void *first, const void *second)
{
    const uint64_t one = *(const uint64_t *)first;
    const uint64_t other = *(const uint64_t *)second;
    return (one > other) - (one < other);
}

bool numbers_sort(uint64_t *values, size_t count, gammafs_error *error)
{
    return numbers_sort_pairs(values, NULL, count, error);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (struct buffer){0};
}
