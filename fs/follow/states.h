/*
 * The states of the image that a mount has open, each as a `struct filesystem`.
 *
 * Without `-o follow` there is one. With it, the newest state serves the root and every snapshot
 * that it has. An older state stays open while a request uses it, or while the kernel holds an
 * inode that only this state can serve: one in a dropped snapshot, or one of its searches.
 */
#ifndef GAMMAFS_FS_FOLLOW_STATES_H
#define GAMMAFS_FS_FOLLOW_STATES_H

#include "filesystem.h"

/* Takes over the image, also on failure, which gives NULL. */
struct states *states_new(struct mount *mount, gammafs_image *image, gammafs_error *error);
void states_free(struct states *states);

/* ---- For requests ---- */

/*
 * Finds the state that serves the published number `*inode`, and makes that number local. Gives
 * ESTALE if there is none. After success the request must end with states_end_request().
 */
int states_begin_request(struct request *request, fuse_req_t handle, fuse_ino_t *inode);
void states_end_request(const struct request *request);
/* Turns the local number of an entry into the published one, and sets what goes with that. */
void states_publish(const struct request *request, struct fuse_entry_param *entry);
/* Notes that the kernel has taken, or with a negative count dropped, references to an inode. */
void states_count_lookups(struct mount *mount, fuse_ino_t published, int64_t lookups);

/* A name that the kernel must look up again after the next change of the image. */
struct expiring_name {
    fuse_ino_t parent; /* published */
    const char *name;
};

/* Gives false if the kernel must not keep the answer that `request` has for this name. */
bool states_expire_at_change(const struct request *request, const struct expiring_name *name);

/* ---- For the follower ---- */

/*
 * Makes `image` the current state, and takes it over, also on failure. `*names` becomes a tsearch()
 * tree of the expiring names so far, which the caller frees with tdestroy() and free().
 */
bool states_advance(struct states *states, gammafs_image *image, void **names,
                    gammafs_error *error);
/* The current state, to be given back with states_release(). */
struct filesystem *states_hold_current(struct states *states);
void states_release(struct filesystem *filesystem);
/* The next older state, or NULL. Only the thread that calls states_close_unused() may ask. */
struct filesystem *states_older(const struct filesystem *filesystem);
/* Whether the kernel has looked up an entry of a dropped snapshot since the last call. */
bool states_take_dropped_lookups(struct states *states);
/* Whether the kernel holds inodes of a snapshot that only this older state has. */
bool states_is_held(struct states *states, const struct mapped_snapshot *snapshot);
void states_close_unused(struct states *states);

#endif
