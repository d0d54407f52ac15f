/* The name of a zip member, as a path with slashes, and in UTF-8 where its encoding is known. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_NAME_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_NAME_H

#include "source/archive/zip_directory.h"

/*
 * Replaces `path` with the name and a NUL. `name_crc` is the CRC-32 of the entry's name, by which a
 * Unicode path field shows that it is still up to date.
 */
bool zip_name_decode(const struct zip_entry *entry, gammafs_bytes local_extra, uint32_t name_crc,
                     struct buffer *path, gammafs_error *error);

#endif
