/* What an entry may look like. Packing and reading apply the same rules. */
#ifndef GAMMAFS_CATALOG_RULES_H
#define GAMMAFS_CATALOG_RULES_H

#include "format/catalog.h"
#include "gammafs.h"

/* Whether the string has from 1 to `limit` bytes, none of them a NUL. */
bool catalog_is_string(gammafs_bytes string, size_t limit);
bool catalog_is_name(gammafs_bytes name);
bool catalog_is_mode(uint64_t mode);
/* The kind of slot that an entry of this mode gets. */
enum slot_kind catalog_slot_kind(uint32_t mode);
/* The usual mode of a kind, which is what a checkout by git gives. */
uint32_t catalog_slot_mode(enum slot_kind kind);
/* Whether the mode keeps some user from reading a file, or from listing a directory. */
bool catalog_mode_is_private(uint32_t mode);
/* Whether the attribute is an access control list, which may deny what the mode allows. */
bool catalog_xattr_is_private(gammafs_bytes name);
/* The SUMMARY_FLAG_ bits that an extended attribute of this name sets. */
uint32_t catalog_xattr_flags(gammafs_bytes name);

/* Path order, in which a directory lists its names: that of `ls -v`, and 0 only for equal bytes. */
int catalog_compare_names(gammafs_bytes first, gammafs_bytes second);
/* A name with a lower key comes earlier in path order. Equal keys say nothing. */
uint64_t catalog_name_key(gammafs_bytes name);
/* As strcmp(). */
int catalog_compare_bytes(gammafs_bytes first, gammafs_bytes second);
/* Copies a legal name to `text` with a NUL after it, and gives `text`. */
const char *catalog_name_text(gammafs_bytes name, char text[GAMMAFS_MAX_NAME + 1]);

#endif
