/* What an entry may look like. Packing and reading apply the same rules. */
#ifndef GAMMAFS_CATALOG_RULES_H
#define GAMMAFS_CATALOG_RULES_H

#include "format/catalog.h"
#include "gammafs.h"

/* From 1 to `limit` bytes, none of them a NUL. */
bool catalog_is_string(gammafs_bytes string, size_t limit);
bool catalog_is_name(gammafs_bytes name);
bool catalog_is_mode(uint64_t mode);
/* Of an entry in a shared tree. These are the modes of a checkout by git. */
uint32_t catalog_slot_mode(enum slot_kind kind);
/* Whether the mode keeps some user from reading a file, or from listing a directory. */
bool catalog_mode_is_private(uint32_t mode);
/* An access control list may deny what the mode allows. */
bool catalog_xattr_is_private(gammafs_bytes name);

/* As strcmp(). */
int catalog_compare_bytes(gammafs_bytes first, gammafs_bytes second);
gammafs_bytes catalog_bytes_of(const char *string);

#endif
