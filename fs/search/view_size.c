/* Decides which replies can safely tell the kernel where a view ends. */
#include "search/view_size.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* A second in all: a thread that was runnable for so long has had its turn. */
enum {
    POLL_MICROSECONDS = 1000,
    MAX_POLLS = 1000
};

static bool is_runnable(pid_t thread)
{
    char line[128];
    (void)snprintf(line, sizeof line, "/proc/%d/stat", (int)thread);
    FILE *stat = fopen(line, "re");
    if (stat == NULL)
        return false;
    const char *name_end = fgets(line, sizeof line, stat) != NULL ? strrchr(line, ')') : NULL;
    (void)fclose(stat);
    return name_end != NULL && strncmp(name_end, ") R", strlen(") R")) == 0;
}

/*
 * Waits until the reader that last got a short reply for this view sleeps again. The reply only
 * wakes that reader, which then stores the size in the kernel's inode.
 */
static void await_last_reader(const struct view_sizes *sizes, const struct short_read *read)
{
    for (uint32_t age = 1; age <= VIEW_SIZE_HISTORY; age++) {
        const struct short_read *last = &sizes->replied[(sizes->replies - age) % VIEW_SIZE_HISTORY];
        if (last->inode != read->inode)
            continue;
        for (int poll = 0; poll < MAX_POLLS && is_runnable(last->reader); poll++)
            usleep(POLL_MICROSECONDS);
        return;
    }
}

static bool contains(const uint64_t inodes[static VIEW_SIZE_HISTORY], uint64_t inode)
{
    for (size_t index = 0; index < VIEW_SIZE_HISTORY; index++)
        if (inodes[index] == inode)
            return true;
    return false;
}

bool view_size_is_repeated_lookup(struct view_sizes *sizes, uint64_t inode)
{
    pthread_mutex_lock(&sizes->lock);
    const bool is_repeated = contains(sizes->looked_up, inode);
    sizes->looked_up[sizes->lookups++ % VIEW_SIZE_HISTORY] = inode;
    pthread_mutex_unlock(&sizes->lock);
    return is_repeated;
}

/*
 * Whether `read` repeats a failed read. A page has only one read under way at a time, so a read
 * that ends in a page of a failed one was sent after that failure.
 */
static bool is_retry(const struct view_sizes *sizes, const struct short_read *read)
{
    const uint64_t end = read->offset + read->received_bytes;
    for (size_t index = 0; index < VIEW_SIZE_HISTORY; index++) {
        const struct short_read *failed = &sizes->failed[index];
        if (failed->inode == read->inode && end >= failed->offset &&
            end - failed->offset < failed->asked_bytes)
            return true;
    }
    return false;
}

static void record_overestimate(struct view_sizes *sizes, uint64_t inode)
{
    sizes->overestimated[sizes->overestimates++ % VIEW_SIZE_HISTORY] = inode;
    for (size_t index = 0; index < VIEW_SIZE_HISTORY; index++)
        if (sizes->failed[index].inode == inode)
            sizes->failed[index].inode = 0;
}

int view_size_check(struct view_sizes *sizes, const struct short_read *read)
{
    /* A first read past the end always fails, so that mere readahead overestimates nothing. */
    if (read->is_past_end || contains(sizes->overestimated, read->inode)) {
        await_last_reader(sizes, read);
        if (!is_retry(sizes, read)) {
            sizes->failed[sizes->failures++ % VIEW_SIZE_HISTORY] = *read;
            return ENODATA;
        }
    }
    if (read->is_past_end)
        record_overestimate(sizes, read->inode);
    sizes->replied[sizes->replies++ % VIEW_SIZE_HISTORY] = *read;
    return 0;
}
