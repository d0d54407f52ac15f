/* Turns an access control list in the text of `tar --acls` into Linux's extended attribute. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_TAR_ACL_H
#define GAMMAFS_SOURCE_ARCHIVE_TAR_ACL_H

#include "support/memory.h"

/* Starts zeroed, and can be used again. */
struct tar_acl {
    /* Empty if the text is malformed, or has a name whose number only its own machine knows. */
    struct buffer xattr_value;
    uint32_t permissions; /* the bits of the mode that go with the list */
    bool is_minimal;      /* it says no more than those */
    struct numbers entries;
};

bool tar_acl_convert(struct tar_acl *acl, const char *text, gammafs_error *error);
void tar_acl_free(struct tar_acl *acl);

#endif
