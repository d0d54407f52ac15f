/* Reads a tar or zip archive, or a tar stream, into a collection as `tar -x` would leave it. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_H

#include "source/archive/common/bytes.h"
#include "source/common/request.h"

bool import_archive(const struct import_request *request, const struct archive_file *file,
                    gammafs_error *error);

#endif
