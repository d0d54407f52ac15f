/* Combines the headers that describe one tar member into its name and attributes. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_TAR_METADATA_H
#define GAMMAFS_SOURCE_ARCHIVE_TAR_METADATA_H

#include "source/archive/common/member.h"
#include "source/archive/tar/header.h"
#include "source/archive/tar/pax.h"
#include "support/memory.h"

/* An access control list from `tar --acls`, as Linux's extended attribute. Starts zeroed. */
struct tar_acl {
    /* Empty if the text is malformed, or has a name whose number only its own machine knows. */
    struct buffer xattr_value;
    uint32_t permissions; /* the bits of the mode that go with the list */
    bool is_minimal;      /* the list says no more than `permissions` */
    struct numbers entries;
};

/* Set `log`, and leave the rest zero. */
struct tar_metadata {
    struct omission_log *log;
    /* The headers that the reader has found. A later field here overrides an earlier one. */
    struct tar_header header;
    struct buffer long_name;
    struct buffer long_link;
    struct pax_header global;
    struct pax_header extended;
    /* The buffers that the member's pointers lead into. */
    struct buffer path;
    struct buffer link;
    struct xattr *xattrs;
    size_t xattr_capacity;
    struct tar_acl access_acl;
    struct tar_acl default_acl;
};

/* Fills in all of `member` but its size. */
bool tar_metadata_describe(struct tar_metadata *metadata, struct archive_member *member,
                           gammafs_error *error);
/* The value of a pax keyword for this member, or NULL. */
const char *tar_metadata_value(const struct tar_metadata *metadata, const char *keyword);
void tar_metadata_free(struct tar_metadata *metadata);

#endif
