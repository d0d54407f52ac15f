/*
 * Members that a later member of the same name replaces, as `tar -r` and `tar -u` write them. Only
 * at the archive's end is it known whether their bytes live on under another name.
 */
#ifndef GAMMAFS_SOURCE_ARCHIVE_REPLACEMENT_LOG_H
#define GAMMAFS_SOURCE_ARCHIVE_REPLACEMENT_LOG_H

#include "source/archive/omission_log.h"

/* Set `omissions` and `first_node`, and leave the rest zero. */
struct replacement_log {
    struct omission_log *omissions;
    collection_node first_node; /* the first that the archive adds to the collection */
    struct numbers contents;    /* of each replaced regular file */
    struct buffer paths;        /* and its path, with a NUL */
};

/* Call it before `successor` takes the place of the entry `old`. */
bool replacement_log_add(struct replacement_log *log, const char *path, collection_node old,
                         const struct attributes *successor, gammafs_error *error);
/* Reports the lost bytes, and adds the lost metadata to the omissions. */
bool replacement_log_finish(struct replacement_log *log, gammafs_error *error);
void replacement_log_free(struct replacement_log *log);

#endif
