/*
 * The names of the entries in `.search/PATTERN`: `path:offset`, with `/`, `%` and a leading `.`
 * escaped. Where that would be too long, `%~ENTRY~` replaces the middle of the path. No other name
 * holds `%~`, and the entry's number keeps the name unique and lets it be found without a listing.
 */
#ifndef GAMMAFS_FS_SEARCH_HIT_NAME_H
#define GAMMAFS_FS_SEARCH_HIT_NAME_H

#include "gammafs.h"

void hit_name_write(char name[GAMMAFS_MAX_NAME + 1], const char *path, gammafs_entry entry,
                    uint64_t offset);

struct hit_name {
    bool shortened;
    gammafs_entry entry;             /* when shortened */
    char path[GAMMAFS_MAX_NAME + 1]; /* otherwise */
    uint64_t offset;
};

/*
 * Also accepts some spellings that hit_name_write() never gives, so a caller that needs the exact
 * name writes it again and compares.
 */
bool hit_name_parse(const char *name, struct hit_name *parsed);

#endif
