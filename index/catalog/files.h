/* Leads from contents to the files that have them, and steps through files in path order. */
#ifndef GAMMAFS_CATALOG_FILES_H
#define GAMMAFS_CATALOG_FILES_H

#include "catalog/catalog.h"

/* ---- The files of one content ---- */

/*
 * Finds up to `most` files of the content, preferably from `first` on, and gives their count. Where
 * subtrees have identities, it may miss all the files from `first` on. The caller checks `error`.
 */
size_t catalog_sample_files(const struct catalog *catalog, uint64_t content, gammafs_entry first,
                            gammafs_entry *files, size_t most, gammafs_error *error);

/* Whether any entry was dropped since the image was last packed whole. */
bool catalog_has_dropped(const struct catalog *catalog);
/* Whether some content may still be laid out as a release before 3.0 read its file. */
bool catalog_may_have_old_text(const struct catalog *catalog);
/* Whether an entry of the tree or the annex has the content. The caller checks `error`. */
bool catalog_holds_content(const struct catalog *catalog, uint64_t content, gammafs_error *error);

/* ---- What is still held after entries have been dropped (held.c) ---- */

enum {
    HELD_BY_TREE = 1 << TOP_ROOT,
    HELD_BY_ANNEX = 1 << TOP_ANNEX
};

/* Gives those bits for each content, or NULL. The caller calls free(). */
uint8_t *catalog_find_held_contents(const struct catalog *catalog, gammafs_error *error);
/*
 * Estimates the stored bytes of the pieces and rows that only dropped entries had. It reads nothing
 * if none was dropped. The caller checks `error`.
 */
uint64_t catalog_dead_bytes(const struct catalog *catalog, gammafs_error *error);

/*
 * ---- The files of some contents ----
 *
 * Equal files share a key. The contents of a set get the keys from 0, in the order in which they
 * are added. A NULL set stands for all files, and a file's key is then its content.
 */

struct listed_file {
    gammafs_entry entry;
    uint64_t key;
};

/* For files in `range`. An entry of the range and any key must fit in 64 bits together. */
struct file_set *file_set_new(const struct catalog *catalog, struct entry_range range,
                              uint32_t key_bits, gammafs_error *error);
/* False if no file of the content can be in range: it then gets no key. Check `error` too. */
bool file_set_add(struct file_set *set, uint64_t content, gammafs_error *error);
/* After the last content, and before any other use. */
bool file_set_finish(struct file_set *set, gammafs_error *error);
/* An upper bound on the number of files. */
uint64_t file_set_most_files(const struct file_set *set);
void file_set_free(struct file_set *set);
/* All keys of the set, which may be NULL, are less than this count. */
uint64_t catalog_key_count(const struct catalog *catalog, const struct file_set *set);

/* ---- A walk through files in path order ---- */

/* It goes through the files of the set in `ranges`, which ascend and must outlive the walk. */
struct file_walk *file_walk_new(const struct catalog *catalog, const struct file_set *files,
                                const struct entry_range *ranges, size_t range_count,
                                gammafs_error *error);
/*
 * From now on, the walk skips a subtree if it has been through an equal one without a call of
 * file_walk_keep(). The files of such subtrees also leave the set.
 */
bool file_walk_prune(struct file_walk *walk, gammafs_error *error);
bool file_walk_has_more(const struct file_walk *walk);
/* Only while there are more. The key CONTENT_NONE stands for no file, and is to be passed over. */
struct listed_file file_walk_next(struct file_walk *walk, gammafs_error *error);
/* No file of the walk with this key comes after the entry. The caller checks `error`. */
gammafs_entry file_walk_last_file(struct file_walk *walk, uint64_t key, uint64_t content,
                                  gammafs_error *error);
/* Says that the file which was given last matters, and so do its copies in equal subtrees. */
void file_walk_keep(struct file_walk *walk);
void file_walk_free(struct file_walk *walk);

#endif
