/* The records of a pax header, "LENGTH KEYWORD=VALUE\n" each, which override a member's header. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_TAR_PAX_H
#define GAMMAFS_SOURCE_ARCHIVE_TAR_PAX_H

#include "source/archive/common/member.h"

struct pax_record {
    char *keyword;
    gammafs_bytes value;      /* a NUL follows it, unless it is an extended attribute's */
    gammafs_bytes xattr_name; /* decoded; empty unless the record is an extended attribute */
};

/* Starts zeroed. The records point into `body`. */
struct pax_header {
    struct buffer body;
    struct pax_record *records;
    size_t count;
    size_t capacity;
};

/* Splits and decodes `body` in place. `archive` is the name for messages. */
bool pax_parse(struct pax_header *header, const char *archive, gammafs_error *error);
void pax_free(struct pax_header *header);

/* The last record with this keyword, or NULL. */
const struct pax_record *pax_find(const struct pax_header *header, const char *keyword);
/* Notes in `log` each keyword that the tar reader has no use for. */
bool pax_log_unused(const struct pax_header *header, const char *member, struct omission_log *log,
                    gammafs_error *error);

/* Moves `*text` past a decimal number. False if there is none, or if it passes INT64_MAX. */
bool pax_take_number(const char **text, int64_t *value);
/* Whether all of `text` is a number. */
bool pax_parse_number(const char *text, int64_t *value);
/* Whether `text` is a time, such as -1.75, which is 250,000,000 nanoseconds after second -2. */
bool pax_parse_time(const char *text, int64_t *seconds, uint32_t *nanoseconds);

#endif
