/*
 * The metadata of an archive's members that an image cannot hold. Most members of an archive have
 * the same kinds, so each kind is reported once, with its first member and a count.
 */
#ifndef GAMMAFS_SOURCE_ARCHIVE_OMISSION_LOG_H
#define GAMMAFS_SOURCE_ARCHIVE_OMISSION_LOG_H

#include "source/import.h"
#include "support/interner.h"

/* Set `request` and `archive`, and leave the rest zero. */
struct omission_log {
    const struct import_request *request;
    const char *archive; /* its name in messages */
    struct interner kinds;
    struct numbers counts;       /* for each kind */
    struct buffer first_members; /* for each kind a path and a NUL */
};

/* The format gives what is left out, such as "its comment". */
__attribute__((format(printf, 4, 5))) bool omission_log_add(struct omission_log *log,
                                                            const char *member,
                                                            gammafs_error *error,
                                                            const char *format, ...);
void omission_log_report(const struct omission_log *log);
void omission_log_free(struct omission_log *log);

#endif
