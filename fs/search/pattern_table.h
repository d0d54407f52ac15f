/*
 * The patterns that the kernel holds inodes for. The kernel drops inodes only when it runs short of
 * memory, so it may hold millions, and all but the first megabyte of the names go to a scratch
 * file. Space is reused a block at a time, once the kernel has forgotten every pattern in that
 * block.
 */
#ifndef GAMMAFS_FS_SEARCH_PATTERN_TABLE_H
#define GAMMAFS_FS_SEARCH_PATTERN_TABLE_H

#include "search/magic_path.h"

struct pattern_record {
    uint64_t search;               /* the inode of the directory that holds the pattern */
    char name[MAGIC_MAX_PATH + 1]; /* the pattern and the modes after it, joined by slashes */
};

struct pattern_table;

struct pattern_table *pattern_table_new(void);
void pattern_table_free(struct pattern_table *table);

/* Adds a record with one reference, even for a pattern that has a record already. */
int pattern_table_add(struct pattern_table *table, uint64_t search, const char *name,
                      uint32_t *record);
int pattern_table_get(struct pattern_table *table, uint32_t record, struct pattern_record *pattern);
/* A record lasts until all its references are forgotten. */
void pattern_table_retain(struct pattern_table *table, uint32_t record);
void pattern_table_forget(struct pattern_table *table, uint32_t record, uint64_t references);

#endif
