/* Reads revisions of a git repository into a collection, a folder each, with no checkout. */
#ifndef GAMMAFS_IMPORT_GIT_H
#define GAMMAFS_IMPORT_GIT_H

#include "import/import.h"

bool import_git(const struct import_request *request, gammafs_error *error);

#endif
