/* Reads revisions of a git repository into a collection, one folder for each, with no checkout. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_H
#define GAMMAFS_SOURCE_GIT_GIT_H

#include "source/common/request.h"

bool import_git(const struct import_request *request, gammafs_error *error);

#endif
