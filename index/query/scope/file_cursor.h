/* Steps through the files that may have hits, in path order. */
#ifndef GAMMAFS_QUERY_SCOPE_FILE_CURSOR_H
#define GAMMAFS_QUERY_SCOPE_FILE_CURSOR_H

#include "catalog/shared_walk.h"
#include "query/lookup/candidates.h"

struct listed_file {
    gammafs_entry entry;
    uint64_t key; /* as candidates_key() */
};

struct file_cursor {
    const struct catalog *catalog;
    const struct candidates *candidates;
    const struct entry_range *ranges;
    size_t range_count;
    size_t opened; /* how many ranges have been begun */
    uint64_t next; /* in the open range: a listed candidate, or in a scan a row */
    uint64_t end;
    uint64_t next_anchor; /* in the open range */
    uint64_t end_anchor;
    struct shared_walk walk; /* below the anchor before `next_anchor` */
    uint8_t *scanned_pieces; /* what that walk wants in a scan that prunes */
};

/* Goes through `ranges` in turn, which must outlive it. Free it after a failure too. */
bool file_cursor_start(struct file_cursor *cursor, const struct catalog *catalog,
                       const struct candidates *candidates, const struct entry_range *ranges,
                       size_t range_count, gammafs_error *error);
/*
 * From now on, it passes over a piece of the shared trees that it has once been through without a
 * file_cursor_keep(). It takes the marks of such pieces off the candidates.
 */
bool file_cursor_prune(struct file_cursor *cursor, gammafs_error *error);
void file_cursor_free(struct file_cursor *cursor);

static inline bool file_cursor_has_more(const struct file_cursor *cursor)
{
    return cursor->next < cursor->end || cursor->next_anchor < cursor->end_anchor ||
           cursor->walk.depth > 0;
}

/* Only while there are more. The key CONTENT_NONE stands for no file, and is to be passed over. */
struct listed_file file_cursor_next(struct file_cursor *cursor, gammafs_error *error);

/* Says that the file which was given last may have a hit, here or wherever else it stands. */
static inline void file_cursor_keep(struct file_cursor *cursor)
{
    if (cursor->walk.depth > 0)
        shared_walk_keep(&cursor->walk);
}

#endif
