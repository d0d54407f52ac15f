/* Detects a sequential reader of files, and stores the files that it will read next. */
#include "readahead.h"

#include "filesystem.h"

#include <unistd.h>

enum {
    POLL_MICROSECONDS = 1000,
    MAX_GAP = 64, /* entries without content between two files that are read in turn */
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
    const struct readahead *readahead = &filesystem->readahead;
    if (reader != readahead->reader || file < readahead->next || file - readahead->next > MAX_GAP)
        return false;
    for (gammafs_entry entry = readahead->next; entry < file; entry++) {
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
    struct read_range range = {.buffer = bytes};
    gammafs_error error;
    return size <= sizeof bytes &&
           gammafs_read(filesystem->image, file, 0, bytes, size, &range.length, &error) ==
               GAMMAFS_OK &&
           filesystem_store(filesystem, inode_of_entry(file), &range);
}

/* Stops at a directory: the kernel has no inodes for its files until the reader lists it. */
static void store_files(struct filesystem *filesystem, uint64_t budget)
{
    struct readahead *readahead = &filesystem->readahead;
    gammafs_stat stat;
    for (uint64_t spent = 0; spent < budget;
         spent += FILE_COST_BYTES + stat.size, readahead->next++)
        if (!get_stat(filesystem, readahead->next, &stat) || S_ISDIR(stat.mode) ||
            (needs_reading(readahead->next, &stat) &&
             !store_file(filesystem, readahead->next, stat.size)))
            return;
}

void readahead_advance(struct filesystem *filesystem, pid_t reader, gammafs_entry file)
{
    struct readahead *readahead = &filesystem->readahead;
    if (atomic_exchange(&readahead->busy, true))
        return;
    if (is_expected(filesystem, reader, file))
        readahead->streak += readahead->streak < MAX_STREAK;
    else
        readahead->streak = reader == readahead->reader ? readahead->streak / 2 : 0;
    readahead->reader = reader;
    readahead->next = file + 1;
    if (readahead->streak >= FIRST_STREAK)
        store_files(filesystem, (uint64_t)STREAK_BYTES << readahead->streak);
    atomic_store(&readahead->busy, false);
}

void readahead_stop(struct readahead *readahead)
{
    while (atomic_exchange(&readahead->busy, true))
        usleep(POLL_MICROSECONDS);
}
