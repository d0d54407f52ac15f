/*
 * Tells an archive from any other file. A damaged archive counts as an archive, so that reading it
 * names the damage; so does any file with an archive's name.
 */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_PROBE_H
#define GAMMAFS_SOURCE_ARCHIVE_ARCHIVE_PROBE_H

#include "source/archive/archive_file.h"
#include "source/import.h"

/* For a regular file that the user has named. A zip may follow other bytes there. */
bool archive_probe_source(const struct import_request *request, const struct archive_file *file,
                          bool *is_archive, gammafs_error *error);
/* For a file inside a source, by its first bytes alone: it must start with a member. */
bool archive_probe_start(const struct import_request *request, const struct archive_file *file,
                         bool *is_archive, gammafs_error *error);

#endif
