/* Tunes glibc's malloc. Every step is only advice, so one that fails changes no result. */
#include "heap.h"

#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    /* At this size a result leaves memory (fs/search/spill_buffer.c), so anything larger is
     * short-lived.
     */
    KEPT_HEAP_BYTES = 1 << 20,
    HUGE_PAGE_BYTES = 2 << 20,
    /* Holds what most searches allocate. Only the pages that are touched cost memory. */
    HUGE_HEAP_BYTES = 24 << 20,
    /* A larger array is mapped by itself, so that it can grow without leaving a gap. */
    LARGEST_IN_HEAP_BYTES = 8 << 20,
    /* Only the first arena has the huge pages, but many threads would queue for its lock. */
    MOST_PROCESSORS_OF_ONE_ARENA = 4
};

void *heap_prefer_huge_pages(void)
{
    if (mallopt(M_MMAP_THRESHOLD, HUGE_HEAP_BYTES + HUGE_PAGE_BYTES) != 1)
        return NULL;
    mallopt(M_TRIM_THRESHOLD, 2 * HUGE_HEAP_BYTES);
    if (sysconf(_SC_NPROCESSORS_ONLN) <= MOST_PROCESSORS_OF_ONE_ARENA)
        mallopt(M_ARENA_MAX, 1);
    char *room = malloc(HUGE_HEAP_BYTES);
    mallopt(M_MMAP_THRESHOLD, LARGEST_IN_HEAP_BYTES);
    if (room == NULL)
        return NULL;
    /* The part before the first huge page stays taken, so that later allocations pass over it. */
    const size_t before = HUGE_PAGE_BYTES - (uintptr_t)room % HUGE_PAGE_BYTES;
    (void)madvise(room + before, HUGE_HEAP_BYTES - HUGE_PAGE_BYTES, MADV_HUGEPAGE);
    char *taken = realloc(room, before);
    return taken != NULL ? taken : room;
}

void heap_keep_small(void)
{
    malloc_trim(0);
    mallopt(M_MMAP_THRESHOLD, KEPT_HEAP_BYTES);
    mallopt(M_TRIM_THRESHOLD, KEPT_HEAP_BYTES);
}
