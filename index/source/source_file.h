/* A source that is no directory: an archive, a tar stream, or any other regular file. */
#ifndef GAMMAFS_SOURCE_SOURCE_FILE_H
#define GAMMAFS_SOURCE_SOURCE_FILE_H

#include "source/import.h"

/* The root receives the members of an archive, and otherwise the file itself under its name. */
bool import_file(const struct import_request *request, gammafs_error *error);

/* Whether the source is a regular file and no archive, and so becomes one entry. */
bool source_is_one_file(const struct import_request *request, bool *is_one_file,
                        gammafs_error *error);

#endif
