/* What a source is called when it becomes a folder of an image. */
#ifndef GAMMAFS_SOURCE_SOURCE_NAME_H
#define GAMMAFS_SOURCE_SOURCE_NAME_H

#include "support/error.h"

/* A directory's own name, or an archive's without its extensions. The caller frees it. */
char *source_name(const char *path, gammafs_error *error);

#endif
