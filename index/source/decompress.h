/* --decompress: stores a compressed file unpacked, under its name without the suffix. */
#ifndef GAMMAFS_SOURCE_DECOMPRESS_H
#define GAMMAFS_SOURCE_DECOMPRESS_H

#include "source/import.h"
#include "support/compression.h"

static inline bool decompress_is_wanted(const gammafs_source *source)
{
    return source->decompress || source->unpack;
}

/* The name under which a regular file is stored. An archive that --unpack will open keeps its own.
 */
gammafs_bytes decompress_stored_name(const gammafs_source *source, gammafs_bytes name);

/*
 * Stores the unpacked form of all that `read` gives. A truncated or corrupt file is an error that
 * calls it `path`. Several threads may call it at once.
 */
bool decompress_store(const struct import_request *request, const char *path, content_reader read,
                      void *context, uint64_t *content, gammafs_error *error);

/* Makes each symlink from the node `first` on follow a file or archive that has lost its suffix. */
bool decompress_retarget_symlinks(const struct import_request *request, collection_node first,
                                  gammafs_error *error);

/* The error for the file `path`, whose name and another's would be the same once unpacked. */
#define fail_decompress_collision(error, path) \
    fail(error, GAMMAFS_ERROR_INPUT,           \
         "%s: --decompress would give it and another file the same name", path)

#endif
