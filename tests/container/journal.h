/*
 * Records the writes, syncs and renames of the library, through the linker's --wrap, and works out
 * what an image's name may lead to if the power fails after any of them.
 */
#ifndef GAMMAFS_TESTS_CONTAINER_JOURNAL_H
#define GAMMAFS_TESTS_CONTAINER_JOURNAL_H

#include "files.h"

/* Starts to record. The image at `path` counts as synced. One thread may write. */
void journal_begin(const char *path);
/* Stops, and gives the number of calls. */
size_t journal_end(void);
void journal_free(void);

/* From now on, each write to the file at `path` fails with EIO. */
void journal_refuse_writes(const char *path);
/* Whether the calls have replaced the file, rather than written to it. */
bool journal_has_rename(void);
/* The image as a reader sees it after so many calls. */
struct buffer journal_seen_after(size_t calls);
/*
 * The image after a power cut that follows so many calls. Each call since the last sync of its file
 * is kept, lost or torn, whatever became of the others. A torn write keeps, loses or garbles each
 * sector, or only a part of one. `*is_garbled` tells whether any byte is one that nobody wrote.
 */
struct buffer journal_cut_after(size_t calls, struct random *random, bool *is_garbled);

#endif
