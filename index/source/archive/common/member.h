/*
 * What the readers of tar and zip give: one member after another, and a log of the metadata that
 * they drop.
 */
#ifndef GAMMAFS_SOURCE_ARCHIVE_COMMON_MEMBER_H
#define GAMMAFS_SOURCE_ARCHIVE_COMMON_MEMBER_H

#include "collection/collection.h"
#include "source/common/request.h"
#include "support/interner.h"

/* One member of an archive. Its pointers last until the next member is read. */
struct archive_member {
    const char *path;
    const char *hard_link; /* the path of an earlier member, or NULL */
    struct attributes attributes;
    uint64_t size; /* of the content that can be read; even a link or a directory may have some */
};

/* The reader of each format starts with this table, and is the context of its functions. */
struct member_reader {
    /* Fills a zeroed `member`. FLOW_STOP comes at the end, once the archive has proved whole. */
    enum flow (*next)(void *reader, struct archive_member *member, gammafs_error *error);
    content_reader read;    /* the content of the current member, with its holes as zeros */
    hole_skipper skip_hole; /* NULL for a format without holes */
    void (*free)(void *reader);
};

/* ---- Omitted metadata ---- */

/*
 * The metadata of an archive's members that an image cannot hold. Most members of an archive have
 * the same kinds, so each kind is reported once, with its first member and a count.
 */

/* Set `request` and `archive`, and leave the rest zero. */
struct omission_log {
    const struct import_request *request;
    const char *archive; /* its name in messages */
    struct interner kinds;
    struct numbers counts;       /* for each kind */
    struct buffer first_members; /* for each kind a path and a NUL */
};

/* `format` describes what is left out of `member`, such as "its comment". */
__attribute__((format(printf, 4, 5))) bool omission_log_add(struct omission_log *log,
                                                            const char *member,
                                                            gammafs_error *error,
                                                            const char *format, ...);
void omission_log_report(const struct omission_log *log);
void omission_log_free(struct omission_log *log);

#endif
