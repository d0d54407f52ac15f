/* What a source or an archive is called when it becomes a folder of an image. */
#ifndef GAMMAFS_SOURCE_SOURCE_NAME_H
#define GAMMAFS_SOURCE_SOURCE_NAME_H

#include "support/error.h"

/* The last name in `path`, or the directory's own for "." and the like. The caller frees it. */
char *source_name(const char *path, gammafs_error *error);
/* An archive's name without its extensions. */
gammafs_bytes source_name_stem(gammafs_bytes name);
/* Whether a file of this name claims to be a tar or zip archive. */
bool source_name_is_archive(gammafs_bytes name);

#endif
