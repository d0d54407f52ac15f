/* Reads a directory into a collection, a level of the tree at a time, on all threads. */
#ifndef GAMMAFS_SOURCE_DIRECTORY_H
#define GAMMAFS_SOURCE_DIRECTORY_H

#include "source/common/request.h"

bool import_directory(const struct import_request *request, gammafs_error *error);

#endif
