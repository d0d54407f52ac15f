/* One member of a tar or zip archive, as both readers describe it. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_MEMBER_H
#define GAMMAFS_SOURCE_ARCHIVE_MEMBER_H

#include "collection/collection.h"

/* Its pointers last until the next member is read. */
struct member {
    const char *path;
    const char *hard_link; /* the path of an earlier member, or NULL */
    struct attributes attributes;
    uint64_t size; /* of the content that can be read; even a link or a directory may have some */
};

#endif
