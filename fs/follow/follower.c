/* Polls the image, and invalidates what the kernel has cached of its older states. */
#include "follow/follower.h"

#include "follow/states.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Polling also sees a writer on another host of a network file system. inotify would not. */
    POLL_NANOSECONDS = 200 * 1000 * 1000,
    NANOSECONDS = 1000 * 1000 * 1000,
    POLLS_PER_SWEEP = 10 /* a sweep costs the reader of a dropped snapshot its cached entries */
};

/* ---- Telling the kernel ---- */

/*
 * Expires the attributes of an inode, and tells whether the kernel holds it. Without a range of
 * pages this notification waits for no request, so the daemon may send it itself.
 */
static bool expire_attributes(const struct follower *follower, fuse_ino_t inode)
{
    return fuse_lowlevel_notify_inval_inode(follower->mount->session, inode, -1, 0) == 0;
}

static bool open_batch(struct follower *follower)
{
    struct mount *mount = follower->mount;
    const int failure = follower->is_batch_open
                            ? 0
                            : page_writer_await(&follower->writer, fuse_session_fd(mount->session),
                                                &mount->stopping);
    if (failure != 0 && failure != EBUSY)
        mount_log(mount, "cannot tell the kernel of a change", failure, "mount the image again");
    follower->is_batch_open = failure == 0;
    return follower->is_batch_open;
}

static void send_batch(struct follower *follower)
{
    if (follower->is_batch_open)
        (void)page_writer_flush(&follower->writer);
    follower->is_batch_open = false;
}

/* The kernel drops the name, and everything below it that no process uses. */
static void invalidate(struct follower *follower, fuse_ino_t parent, const char *name)
{
    while (open_batch(follower) && !page_writer_add_invalidation(&follower->writer, parent, name))
        send_batch(follower);
}

static void invalidate_entry(struct follower *follower, struct filesystem *filesystem,
                             gammafs_entry parent, gammafs_entry entry)
{
    char name[GAMMAFS_MAX_NAME + 1];
    if (filesystem_name(filesystem, entry, name) == 0)
        invalidate(follower, inode_map_publish(filesystem->inode_map, inode_of_entry(parent)),
                   name);
}

static void invalidate_expiring_name(const void *node, VISIT order, void *context)
{
    const struct expiring_name *const *name = node;
    if (order == postorder || order == leaf)
        invalidate(context, (*name)->parent, (*name)->name);
}

static void invalidate_dropped_snapshots(struct follower *follower, struct filesystem *before,
                                         const struct filesystem *after)
{
    const struct inode_map *map = before->inode_map;
    for (size_t index = 0; index < map->count; index++) {
        const struct mapped_snapshot *snapshot = &map->snapshots[index];
        if (inode_map_find(after->inode_map, snapshot->serial + map->serial_offset) == NULL)
            invalidate_entry(follower, before, GAMMAFS_ROOT, snapshot->entry);
    }
}

/*
 * Invalidates the names in each directory of a dropped snapshot that the kernel holds. The kernel
 * would otherwise keep a name that was in use, after its last user has left, and with that name the
 * whole older state.
 */
static void sweep_snapshot(struct follower *follower, struct filesystem *filesystem,
                           const struct mapped_snapshot *snapshot)
{
    for (gammafs_entry entry = snapshot->entry; entry < snapshot->entry + snapshot->entries;) {
        gammafs_stat stat;
        if (filesystem_stat(filesystem, entry, &stat) != 0)
            return;
        const bool is_held = expire_attributes(
            follower, inode_map_publish(filesystem->inode_map, inode_of_entry(stat.inode)));
        if (is_held && entry != snapshot->entry)
            invalidate_entry(follower, filesystem, stat.parent, entry);
        entry = is_held ? entry + 1 : stat.subtree_end;
    }
}

static void sweep(struct follower *follower, const struct filesystem *current)
{
    struct states *states = follower->mount->states;
    if (!states_take_dropped_lookups(states))
        return;
    for (struct filesystem *older = states_older(current); older != NULL;
         older = states_older(older))
        for (size_t index = 0; index < older->inode_map->count; index++)
            if (states_is_held(states, &older->inode_map->snapshots[index]))
                sweep_snapshot(follower, older, &older->inode_map->snapshots[index]);
    send_batch(follower);
}

/* ---- Watching the image ---- */

static bool advance(struct follower *follower, struct filesystem *before, gammafs_error *error)
{
    const struct mount *mount = follower->mount;
    gammafs_image *image;
    void *names;
    if (gammafs_open(mount->image_path, mount->open_options, &image, error) != GAMMAFS_OK)
        return false;
    /* A file that is still being copied may open without its index, and would stay so. */
    if (gammafs_opened_whole(image, error) != GAMMAFS_OK) {
        gammafs_close(image);
        return false;
    }
    if (!states_advance(mount->states, image, &names, error))
        return false;
    struct filesystem *after = states_hold_current(mount->states);
    /* The root's listing is renewed last, so that whoever sees a change in it sees all of it. */
    twalk_r(names, invalidate_expiring_name, follower);
    tdestroy(names, free);
    invalidate_dropped_snapshots(follower, before, after);
    send_batch(follower);
    sweep(follower, after);
    (void)expire_attributes(follower, FUSE_ROOT_ID);
    states_release(after);
    return true;
}

/* An image that is missing or does not open, as during a copy, leaves the mount as it is. */
static void poll_image(struct follower *follower, struct filesystem *current)
{
    const struct mount *mount = follower->mount;
    gammafs_error error;
    bool is_outdated = false;
    if (gammafs_is_outdated(current->image, mount->image_path, &is_outdated, &error) ==
            GAMMAFS_OK &&
        (!is_outdated || advance(follower, current, &error))) {
        follower->last_failure.message[0] = '\0';
    } else if (strcmp(error.message, follower->last_failure.message) != 0) {
        mount->events->log_error(mount->events->context, error.message);
        follower->last_failure = error;
    }
}

/* Gives false once the follower is to stop. */
static bool await_next_poll(struct follower *follower)
{
    struct timespec deadline;
    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_nsec += POLL_NANOSECONDS;
    deadline.tv_sec += deadline.tv_nsec / NANOSECONDS;
    deadline.tv_nsec %= NANOSECONDS;
    return sem_clockwait(&follower->stop, CLOCK_MONOTONIC, &deadline) != 0;
}

static void *follow(void *context)
{
    struct follower *follower = context;
    struct states *states = follower->mount->states;
    for (uint64_t polls = 1; await_next_poll(follower); polls++) {
        struct filesystem *current = states_hold_current(states);
        if (polls % POLLS_PER_SWEEP == 0)
            sweep(follower, current);
        poll_image(follower, current);
        states_release(current);
        states_close_unused(states);
    }
    return NULL;
}

int follower_start(struct follower *follower, struct mount *mount)
{
    if (sem_init(&follower->stop, 0, 0) != 0)
        return errno;
    follower->mount = mount;
    const int failure = pthread_create(&follower->thread, NULL, follow, follower);
    if (failure != 0)
        follower->mount = NULL;
    return failure;
}

void follower_stop(struct follower *follower)
{
    if (follower->mount == NULL)
        return;
    sem_post(&follower->stop);
    pthread_join(follower->thread, NULL);
    page_writer_stop(&follower->writer);
}
