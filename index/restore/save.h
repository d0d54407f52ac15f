/* Saves one entry that is no directory: whole, or not at all. */
#ifndef GAMMAFS_RESTORE_SAVE_H
#define GAMMAFS_RESTORE_SAVE_H

#include "restore/findings.h"
#include "restore/metadata.h"
#include "restore/open_path.h"

/* What all threads of an extraction share. */
struct extraction {
    const gammafs_image *image;
    struct job job;
    bool overwrite;
    struct findings findings;   /* of entries that are not saved */
    struct findings incomplete; /* of entries that are saved without some attribute */
    struct metadata_losses losses;
    uint64_t total_bytes;
    _Atomic uint64_t saved_bytes;
    struct entry_writer *writers; /* one for each worker */
};

/* What one thread uses for entry after entry. */
struct entry_writer {
    struct extraction *extraction;
    struct open_path path;
    struct open_path original_path; /* for the other end of a hard link */
    uint8_t *buffer;
    bool owns_all_threads; /* no other writer is at work, so this one may use all threads */
};

/*
 * Makes `entry` a hard link to `*original`, which is saved already. Where that is GAMMAFS_ROOT, or
 * the file system cannot link the two, the entry gets the content itself and becomes `*original`.
 */
bool save_entry(struct entry_writer *writer, gammafs_entry entry, gammafs_entry *original,
                gammafs_error *error);

/* Tells which attributes a saved entry has lost to damage, if any. */
void report_lost_attributes(struct extraction *extraction, gammafs_entry entry,
                            const struct metadata *metadata);

#define fail_exists(error) fail(error, GAMMAFS_ERROR_EXISTS, "it exists (--overwrite replaces it)")

#endif
