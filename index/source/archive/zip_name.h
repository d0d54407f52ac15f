/*
 * The name of a zip member as its header has it. libarchive gives a name that is marked as UTF-8
 * either not at all or, in a UTF-8 locale, with its accents composed, which is another name.
 */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_NAME_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_NAME_H

#include "support/memory.h"

/* Bytes of the archive that end with a member's local header, or with a symlink's target after it.
 */
struct zip_window {
    uint64_t start;
    uint64_t end;
    bool is_symlink;
};

/* Appends the name, without a NUL. `path` is what a message calls the archive. */
bool zip_name_read(int descriptor, const char *path, struct zip_window window, struct buffer *name,
                   gammafs_error *error);

#endif
