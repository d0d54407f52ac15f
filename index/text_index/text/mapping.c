/* Maps scratch files, and watches the resident memory of the process. */
#include "text_index/text/mapping.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum {
    POLL_NANOSECONDS = 1000000,
    LOOK_NANOSECONDS = 150000,
    /* For this long after a drop, a page that is mapped would likely go before its next use. */
    PRESSED_NANOSECONDS = 250000000,
    /* The kernel maps 64 KiB at a fault, or more. */
    AREA_SHIFT = 16,
    /* This many reads of an area cost about as much as the fault that maps it. */
    FREQUENT_VISITS = 6,
    MIN_HEADROOM_BYTES = 96 << 20,
    /* A mapping below the budget divided by this is not worth dropping. */
    NEGLIGIBLE_SHARE = 8,
    /*
     * The pages of a text that exceeds the budget are dropped again and again. So at most the
     * budget divided by this stays mapped.
     */
    WINDOW_SHARE = 4,
    /* Each covered hole splits the mapping, and a process may have about 65,000 mappings. */
    MAX_COVERED_HOLES = 8192
};

static uint64_t page_bytes(void)
{
    return (uint64_t)sysconf(_SC_PAGESIZE);
}

/* Whether to drop the pages. Some budget is left for what the threads touch between two polls. */
static bool is_crowded(const struct mapping *mapping)
{
    const uint64_t budget = mapping->budget;
    char line[128] = {0};
    if (pread(mapping->statistics, line, sizeof line - 1, 0) <= 0)
        return false;
    char *field = line + strcspn(line, " ");
    const uint64_t resident = strtoull(field, &field, 10) * page_bytes();
    const uint64_t file_backed = strtoull(field, &field, 10) * page_bytes();
    if (mapping->length > budget && file_backed > budget / WINDOW_SHARE)
        return true;
    return resident + maximum(budget / 5, MIN_HEADROOM_BYTES) > budget &&
           file_backed > budget / NEGLIGIBLE_SHARE;
}

void mapping_relieve(struct mapping *mapping)
{
    struct timespec time = {0};
    clock_gettime(CLOCK_MONOTONIC, &time);
    const uint64_t now = (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
    if (now - atomic_load(&mapping->last_look) < LOOK_NANOSECONDS)
        return;
    if (is_crowded(mapping)) {
        for (size_t file = 0; file < mapping->file_count; file++)
            madvise(mapping->files[file].pages, mapping->files[file].range.length, MADV_DONTNEED);
        atomic_store(&mapping->last_drop, now);
    } else {
        atomic_store(&mapping->last_look, now);
    }
    atomic_store(&mapping->pressed, now < atomic_load(&mapping->last_drop) + PRESSED_NANOSECONDS);
}

/* Counts a visit. Threads may lose each other's counts, which costs a little time at most. */
static bool is_frequented(struct mapping *mapping, uint64_t area)
{
    _Atomic uint64_t *slot = &mapping->visits[area % MAPPING_VISITED_AREAS];
    const uint64_t none = area * (FREQUENT_VISITS + 1);
    const uint64_t visits = atomic_load_explicit(slot, memory_order_relaxed) - none;
    if (visits != FREQUENT_VISITS)
        atomic_store_explicit(slot, none + 1 + (visits < FREQUENT_VISITS ? visits : 0),
                              memory_order_relaxed);
    return visits == FREQUENT_VISITS;
}

bool mapping_read(struct mapping *mapping, uint64_t place, size_t length, uint8_t *copy)
{
    return mapping_is_pressed(mapping) && !is_frequented(mapping, place >> AREA_SHIFT) &&
           pread(mapping->files[place >> PLACE_OFFSET_BITS].range.descriptor, copy, length,
                 (off_t)(place % power_of_two(PLACE_OFFSET_BITS))) == (ssize_t)length;
}

/* The guard thread, which alone is enough for work that reads the text in order. */
static void *guard(void *context)
{
    struct mapping *mapping = context;
    while (!atomic_load(&mapping->closing)) {
        mapping_relieve(mapping);
        nanosleep(&(struct timespec){.tv_nsec = POLL_NANOSECONDS}, NULL);
    }
    return NULL;
}

/*
 * Maps anonymous pages over the file's holes. Reading a hole through a file mapping fills the page
 * cache with zeros, and on tmpfs takes real space. The kernel's shared page of zeros does neither.
 */
static bool cover_holes(struct mapping *mapping, const struct mapped_file *file)
{
    const int descriptor = file->range.descriptor;
    const uint64_t page = page_bytes();
    const uint64_t limit = file->range.offset + file->range.length;
    uint64_t offset = file->range.offset;
    for (; mapping->covered_holes < MAX_COVERED_HOLES && offset < limit; mapping->covered_holes++) {
        const off_t hole = lseek(descriptor, (off_t)offset, SEEK_HOLE);
        if (hole < 0 || (uint64_t)hole >= limit)
            break;
        const off_t data = lseek(descriptor, hole, SEEK_DATA);
        if (data < 0 && errno != ENXIO)
            break;
        offset = data < 0 ? limit : minimum((uint64_t)data, limit);
        const uint64_t start = divide_up((uint64_t)hole, page) * page;
        const size_t length = excess(offset / page * page, start);
        uint8_t *pages = file->pages + (start - file->range.offset);
        if (length == 0)
            continue;
        if (mmap(pages, length, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) ==
            MAP_FAILED)
            return false;
    }
    return true;
}

/* Maps a range from the start of its first page. Gives 0, or the code of the error. */
static int map_range(struct mapping *mapping, struct file_range range)
{
    struct mapped_file *file = &mapping->files[mapping->file_count++];
    if (range.length == 0)
        return 0;
    const uint64_t lead = range.offset % page_bytes();
    range = (struct file_range){range.descriptor, range.offset - lead, lead + range.length};
    mapping->length += range.length;
    void *pages =
        mmap(NULL, range.length, PROT_READ, MAP_SHARED, range.descriptor, (off_t)range.offset);
    if (pages == MAP_FAILED)
        return errno;
    *file = (struct mapped_file){pages, range};
    return cover_holes(mapping, file) ? 0 : errno;
}

bool mapping_open(struct mapping *mapping, const struct file_range *ranges, size_t count,
                  uint64_t budget, gammafs_error *error)
{
    *mapping = (struct mapping){.bytes = (const uint8_t *)"", .budget = budget, .statistics = -1};
    int code = 0;
    for (size_t file = 0; code == 0 && file < count; file++)
        code = map_range(mapping, ranges[file]);
    if (mapping->files[0].pages != NULL)
        mapping->bytes = mapping_at(mapping, ranges[0].offset);
    /* Without /proc the pages stay, and the kernel still takes them back when it needs them. */
    if (code == 0 && mapping->length > budget / NEGLIGIBLE_SHARE)
        mapping->statistics = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (mapping->statistics >= 0) {
        code = pthread_create(&mapping->guard, NULL, guard, mapping);
        mapping->guarded = code == 0;
    }
    if (code == 0)
        return true;
    mapping_close(mapping);
    return fail_system(error, code, "cannot map a temporary file of %" PRIu64 " bytes",
                       mapping->length);
}

void mapping_close(struct mapping *mapping)
{
    atomic_store(&mapping->closing, true);
    if (mapping->guarded)
        pthread_join(mapping->guard, NULL);
    for (size_t file = 0; file < mapping->file_count; file++)
        if (mapping->files[file].pages != NULL)
            munmap(mapping->files[file].pages, mapping->files[file].range.length);
    if (mapping->statistics >= 0)
        close(mapping->statistics);
}
