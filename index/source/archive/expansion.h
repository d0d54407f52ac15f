/*
 * How far an archive that --unpack has found may expand. Nobody chose that file by name, and a few
 * crafted kilobytes can stand for more than any disk or memory holds.
 */
#ifndef GAMMAFS_SOURCE_ARCHIVE_EXPANSION_H
#define GAMMAFS_SOURCE_ARCHIVE_EXPANSION_H

#include "source/archive/common/member.h"

/* In bytes. The archives inside an archive share its budget, on several threads. */
struct expansion_budget {
    const char *archive; /* its name in messages */
    uint64_t limit;
    _Atomic uint64_t used;
};

uint64_t expansion_limit(uint64_t archive_bytes);

/* The next two succeed for a NULL `expansion`, which has no limit. */

/* Charges a member: the size that it declares, its xattrs, and the `entries` that it makes. */
bool expansion_count(struct expansion_budget *expansion, const struct archive_member *member,
                     uint64_t entries, gammafs_error *error);
/* Checks the length of a whole tar, which may have any amount of padding beside its members. */
bool expansion_allows(const struct expansion_budget *expansion, uint64_t bytes,
                      gammafs_error *error);

#endif
