/* Detects a sequential reader of files, and stores the files that it will read next. */
#include "tree/readahead.h"

#include <errno.h>

/*
 * Chosen, not measured. As in the kernel's readahead, the window starts small and doubles with each
 * sequential read, so a reader who stops has wasted about as much as it gained.
 */
enum {
    MIN_SEQUENTIAL_READS = 2, /* one could be chance */
    MAX_SEQUENTIAL_READS = 10,
    WINDOW_UNIT_BYTES = 4 << 10, /* so the window goes from 16 KiB to 4 MiB */
    FILE_COST_BYTES = 4 << 10,   /* the least that a file takes in the cache is a page */
    MAX_SKIPPED_ENTRIES = 64     /* that need no reading; bounds the cost to a random read */
};

enum batch_end {
    BATCH_FULL,
    BATCH_LAST /* the window is used up, or the next entry is left to the reader */
};

static bool get_stat(const struct filesystem *filesystem, gammafs_entry entry, gammafs_stat *stat)
{
    gammafs_error error;
    return entry < filesystem->info.entries &&
           gammafs_get_stat(filesystem->image, entry, stat, &error) == GAMMAFS_OK;
}

/* Only the first hard link of a file is read: the later ones share its pages. */
static bool needs_reading(gammafs_entry entry, const gammafs_stat *stat)
{
    return S_ISREG(stat->mode) && stat->size > 0 && stat->inode == entry;
}

static bool is_expected(const struct filesystem *filesystem, pid_t reader, gammafs_entry file)
{
    const struct readahead *readahead = filesystem->mount->readahead;
    if (reader != readahead->reader || file < readahead->next ||
        file - readahead->next > MAX_SKIPPED_ENTRIES)
        return false;
    for (gammafs_entry entry = readahead->next; entry < file; entry++) {
        gammafs_stat stat;
        if (!get_stat(filesystem, entry, &stat) || needs_reading(entry, &stat))
            return false;
    }
    return true;
}

/*
 * Reads files into a batch, and stops at a directory, because the kernel has no inodes for its
 * files until the reader lists it. A file that cannot be read is left to its own request, which
 * reports the error.
 */
static enum batch_end fill_batch(struct filesystem *filesystem, gammafs_entry *next,
                                 int64_t *window)
{
    struct page_writer *writer = &filesystem->mount->readahead->writer;
    gammafs_stat stat;
    for (; *window > 0 && get_stat(filesystem, *next, &stat) && !S_ISDIR(stat.mode); ++*next) {
        if (needs_reading(*next, &stat)) {
            if (stat.size > PAGE_WRITER_MAX_FILE_BYTES)
                return BATCH_LAST;
            void *content = page_writer_reserve(writer, stat.size);
            if (content == NULL)
                return BATCH_FULL;
            size_t length;
            gammafs_error error;
            if (gammafs_read(filesystem->image, *next, 0, content, stat.size, &length, &error) !=
                GAMMAFS_OK)
                return BATCH_LAST;
            page_writer_add(writer, inode_map_publish(filesystem->inode_map, inode_of_entry(*next)),
                            length);
            *window -= (int64_t)length;
        }
        *window -= FILE_COST_BYTES;
    }
    return BATCH_LAST;
}

static void store_files(struct filesystem *filesystem)
{
    struct readahead *readahead = filesystem->mount->readahead;
    int64_t window = (int64_t)WINDOW_UNIT_BYTES << readahead->sequential_reads;
    for (enum batch_end end = BATCH_FULL; end == BATCH_FULL;) {
        const int failure =
            page_writer_begin(&readahead->writer, fuse_session_fd(filesystem->mount->session));
        if (failure != 0) {
            if (failure != EBUSY)
                mount_log(filesystem->mount, "no readahead across files", failure,
                          "reads are slower");
            return;
        }
        end = fill_batch(filesystem, &readahead->next, &window);
        const uint64_t unknown_inode = page_writer_flush(&readahead->writer);
        if (unknown_inode != 0) {
            /* This reader opens files without listing them, so the rest was decoded in vain. */
            readahead->next = inode_entry(inode_map_localize(filesystem->inode_map, unknown_inode));
            readahead->sequential_reads = 0;
            return;
        }
    }
}

void readahead_advance(struct filesystem *filesystem, pid_t reader, gammafs_entry file)
{
    struct readahead *readahead = filesystem->mount->readahead;
    if (atomic_exchange(&readahead->busy, true))
        return;
    if (is_expected(filesystem, reader, file))
        readahead->sequential_reads += readahead->sequential_reads < MAX_SEQUENTIAL_READS;
    else if (reader == readahead->reader)
        readahead->sequential_reads /= 2;
    else
        readahead->sequential_reads = 0;
    readahead->reader = reader;
    readahead->next = file + 1;
    if (readahead->sequential_reads >= MIN_SEQUENTIAL_READS)
        store_files(filesystem);
    atomic_store(&readahead->busy, false);
}
