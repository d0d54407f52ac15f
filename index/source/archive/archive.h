/* Reads a tar or zip archive, or a tar stream, into a collection as `tar -x` would leave it. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_H

#include "source/import.h"

/* The source's path names the archive, and "-" is the standard input. */
bool import_archive(const struct import_request *request, gammafs_error *error);

#endif
