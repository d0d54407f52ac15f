/* The entries of `.search/PATTERN`, one for each hit. All of these may have to search. */
#ifndef GAMMAFS_FS_HIT_ENTRIES_H
#define GAMMAFS_FS_HIT_ENTRIES_H

#include "listing.h"
#include "pattern_table.h"
#include "spill_buffer.h"

int hit_entries_list(fuse_req_t request, const struct pattern *pattern, fuse_ino_t directory,
                     struct listing *listing);
/* The index of the hit that has this name, or ENOENT. */
int hit_entries_find(fuse_req_t request, const struct pattern *pattern, const char *name,
                     uint64_t *index);
/* Writes an entry's content to an empty buffer, which the caller frees in any case. */
int hit_entries_write(fuse_req_t request, const struct pattern *pattern, uint64_t index,
                      struct spill_buffer *content);

#endif
