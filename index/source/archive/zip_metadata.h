/* The type, mode, owner and time of a zip member. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_METADATA_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_METADATA_H

#include "source/archive/member.h"
#include "source/archive/omission_log.h"
#include "source/archive/zip_directory.h"

/* Fills in the attributes of a member that has its path, but for a symlink's target. */
bool zip_metadata_describe(const struct zip_entry *entry, gammafs_bytes local_extra,
                           struct member *member, struct omission_log *log, gammafs_error *error);

#endif
