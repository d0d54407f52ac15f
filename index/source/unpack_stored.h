/*
 * --unpack for archives that are in a collection already, as files: those inside an archive or a
 * git revision. No other thread may use the collection meanwhile.
 */
#ifndef GAMMAFS_SOURCE_UNPACK_STORED_H
#define GAMMAFS_SOURCE_UNPACK_STORED_H

#include "source/import.h"

/* Turns each archive below the request's root, from the node `first` on, into a folder. */
bool unpack_stored(const struct import_request *request, collection_node first,
                   gammafs_error *error);
/* The same for the layers alone, where the root is a container image as `docker save` writes it. */
bool unpack_stored_layers(const struct import_request *request, gammafs_error *error);

#endif
