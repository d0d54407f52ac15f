/* Reads a directory into a collection, a level of the tree at a time, on all threads. */
#ifndef GAMMAFS_IMPORT_DIRECTORY_H
#define GAMMAFS_IMPORT_DIRECTORY_H

#include "import/import.h"

bool import_directory(const struct import_request *request, gammafs_error *error);

#endif
