/*
 * The patterns that the kernel holds inodes for. It drops inodes only when it runs short of
 * memory, so it may hold millions: all but the first megabyte of their names go to a scratch file.
 * Space is reused a segment at a time, once the kernel has forgotten every pattern in it.
 */
#ifndef GAMMAFS_FS_PATTERN_LOG_H
#define GAMMAFS_FS_PATTERN_LOG_H

#include "magic_path.h"

struct pattern {
    uint64_t search; /* the inode of the directory that it was looked up in */
    char name[MAGIC_MAX_NAME + 1];
};

struct pattern_log;

struct pattern_log *pattern_log_new(void);
void pattern_log_free(struct pattern_log *log);

/* Both give 0 or an errno value. Each record is new, and starts with one hold. */
int pattern_log_add(struct pattern_log *log, uint64_t search, const char *name, uint32_t *record);
int pattern_log_get(struct pattern_log *log, uint32_t record, struct pattern *pattern);
/* A record lasts until all its holds are forgotten. */
void pattern_log_hold(struct pattern_log *log, uint32_t record);
void pattern_log_forget(struct pattern_log *log, uint32_t record, uint64_t holds);

#endif
