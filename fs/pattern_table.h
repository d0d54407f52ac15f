/*
 * The patterns that the kernel holds inodes for. It drops inodes only when it runs short of
 * memory, so it may hold millions: all but the first megabyte of their names go to a scratch file.
 * Space is reused a segment at a time, once the kernel has forgotten every pattern in it.
 */
#ifndef GAMMAFS_FS_PATTERN_TABLE_H
#define GAMMAFS_FS_PATTERN_TABLE_H

#include "magic_path.h"

struct pattern {
    uint64_t search;               /* the inode of the directory that it was looked up in */
    char name[MAGIC_MAX_PATH + 1]; /* and after it the names that followed, as a path */
};

struct pattern_table;

struct pattern_table *pattern_table_new(void);
void pattern_table_free(struct pattern_table *table);

/* Both give 0 or an errno value. Each record is new, and starts with one reference. */
int pattern_table_add(struct pattern_table *table, uint64_t search, const char *name,
                      uint32_t *record);
int pattern_table_get(struct pattern_table *table, uint32_t record, struct pattern *pattern);
/* A record lasts until all its references are forgotten. */
void pattern_table_retain(struct pattern_table *table, uint32_t record);
void pattern_table_forget(struct pattern_table *table, uint32_t record, uint64_t references);

#endif
