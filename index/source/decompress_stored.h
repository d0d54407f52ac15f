/*
 * --decompress for the members of an archive. They are stored as they are first, since a later
 * member may have the plain name of an earlier one, and a stream cannot be read twice.
 */
#ifndef GAMMAFS_SOURCE_DECOMPRESS_STORED_H
#define GAMMAFS_SOURCE_DECOMPRESS_STORED_H

#include "source/import.h"

/* Replaces the compressed files below the request's root. No other thread may use its tree. */
bool decompress_stored(const struct import_request *request, gammafs_error *error);

#endif
