/* --exclude, for every kind of source. */
#ifndef GAMMAFS_SOURCE_EXCLUDE_H
#define GAMMAFS_SOURCE_EXCLUDE_H

#include "gammafs.h"

/*
 * As `tar --exclude`: a glob may match from the start of any component to the end of any, and its
 * wildcards match '/'. One that starts with "./" matches from the root alone. `relative_path` has
 * no leading "./" or '/'.
 */
bool import_excludes(const gammafs_source *source, const char *relative_path);

#endif
