#include "walk.h"

#include "filesystem.h"

#include <unistd.h>

enum {
    POLL_MICROSECONDS = 1000,
    MAX_GAP = 64, /* entries without content between two files of a walk */
    FIRST_STREAK = 2,
    MAX_STREAK = 10,
    STREAK_BYTES = 4 << 10, /* doubles with each step of the streak, to 4 MiB */
    FILE_COST_BYTES = 4 << 10,
    MAX_FILE_BYTES = 256 << 10 /* the kernel's own readahead serves larger ones */
};

static bool get_stat(const struct filesystem *filesystem, gammafs_entry entry, gammafs_stat *stat)
{
    gammafs_error error;
    return entry < filesystem->info.entries &&
           gammafs_get_stat(filesystem->image, entry, stat, &error) == GAMMAFS_OK;
}

/* A later hard link finds the pages of the first. */
static bool needs_reading(gammafs_entry entry, const gammafs_stat *stat)
{
    return S_ISREG(stat->mode) && stat->size > 0 && stat->inode == entry;
}

static bool is_expected(const struct filesystem *filesystem, pid_t reader, gammafs_entry file)
{
    const struct walk *walk = &filesystem->walk;
    if (reader != walk->reader || file < walk->next || file - walk->next > MAX_GAP)
        return false;
    for (gammafs_entry entry = walk->next; entry < file; entry++) {
        gammafs_stat stat;
        if (!get_stat(filesystem, entry, &stat) || needs_reading(entry, &stat))
            return false;
    }
    return true;
}

/* A file that cannot be read is left to its own request, which reports the error. */
static bool store_file(const struct filesystem *filesystem, gammafs_entry file, uint64_t size)
{
    uint8_t bytes[MAX_FILE_BYTES];
    struct reading reading = {.buffer = bytes};
    gammafs_error error;
    return size <= sizeof bytes &&
           gammafs_read(filesystem->image, file, 0, bytes, size, &reading.length, &error) ==
               GAMMAFS_OK &&
           filesystem_store(filesystem, inode_of_entry(file), &reading);
}

/* Stops at a directory: the kernel has no inodes for its files until the reader lists it. */
static void store_files(struct filesystem *filesystem, uint64_t budget)
{
    struct walk *walk = &filesystem->walk;
    gammafs_stat stat;
    for (uint64_t spent = 0; spent < budget; spent += FILE_COST_BYTES + stat.size, walk->next++)
        if (!get_stat(filesystem, walk->next, &stat) || S_ISDIR(stat.mode) ||
            (needs_reading(walk->next, &stat) && !store_file(filesystem, walk->next, stat.size)))
            return;
}

void walk_advance(struct filesystem *filesystem, pid_t reader, gammafs_entry file)
{
    struct walk *walk = &filesystem->walk;
    if (atomic_exchange(&walk->busy, true))
        return;
    if (is_expected(filesystem, reader, file))
        walk->streak += walk->streak < MAX_STREAK;
    else
        walk->streak = reader == walk->reader ? walk->streak / 2 : 0;
    walk->reader = reader;
    walk->next = file + 1;
    if (walk->streak >= FIRST_STREAK)
        store_files(filesystem, (uint64_t)STREAK_BYTES << walk->streak);
    atomic_store(&walk->busy, false);
}

void walk_stop(struct walk *walk)
{
    while (atomic_exchange(&walk->busy, true))
        usleep(POLL_MICROSECONDS);
}
