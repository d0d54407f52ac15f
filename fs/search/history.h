/*
 * The hidden directories that ask a history: `.at`, `.diff` and `.find`. `.diff/OLD` and
 * `.find/GLOB` have records in the pattern table, so that their files are computed, cached and
 * cancelled as the views of a pattern are.
 */
#ifndef GAMMAFS_FS_SEARCH_HISTORY_H
#define GAMMAFS_FS_SEARCH_HISTORY_H

#include "search/results.h"

extern const struct handlers history_handlers; /* for the three, and the symlinks in `.at` */

/* The inode of the hidden directory `name` in a packed directory, or 0 if there is none. */
fuse_ino_t history_directory(gammafs_entry parent, const char *name);

/* Gives the number of the view `name` of `.diff/OLD`. */
bool history_diff_view(const char *name, uint32_t *view);
/* The name of a view of `.diff/OLD`, or NULL past the last. */
const char *history_diff_view_name(uint64_t view);
/* Writes the file `.find/GLOB`, or a view of `.diff/OLD`. */
int history_write(struct filesystem *filesystem, const struct result_key *key,
                  const gammafs_observer *observer, struct spill_buffer *output);

#endif
