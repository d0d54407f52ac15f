/* --decompress: stores a compressed file unpacked, under its name without the suffix. */
#ifndef GAMMAFS_SOURCE_COMPRESSION_DECOMPRESS_H
#define GAMMAFS_SOURCE_COMPRESSION_DECOMPRESS_H

#include "source/common/request.h"
#include "support/compression.h"

static inline bool decompress_is_wanted(const gammafs_source *source)
{
    return source->decompress || source->unpack;
}

/*
 * The name that a regular file gets if nothing stands in the way. An archive that --unpack will
 * open keeps its own.
 */
gammafs_bytes decompress_plain_name(const gammafs_source *source, gammafs_bytes name);

/* What a folder of the source has under a name, of all that is not excluded. */
enum sibling {
    SIBLING_NONE,
    SIBLING_WITH_BYTES, /* a regular file that is not empty */
    SIBLING_OTHER
};

struct siblings {
    enum sibling (*find)(const void *context, gammafs_bytes name);
    const void *context;
};

/*
 * The name under which the regular file `path` is stored: shorter than `name` if the file is to be
 * decompressed. One that is empty, or whose plain name another will have, keeps its name, with a
 * notice. The order in which files are read does not matter. `siblings` may be NULL.
 */
gammafs_bytes decompress_choose_name(const struct import_request *request, const char *path,
                                     gammafs_bytes name, bool is_empty,
                                     const struct siblings *siblings);

/*
 * Stores the unpacked form of all that `read` gives. A truncated or corrupt file is an error that
 * calls it `path`. Several threads may call it at once.
 */
bool decompress_store(const struct import_request *request, const char *path, content_reader read,
                      void *context, uint64_t *content, gammafs_error *error);

/* Makes each symlink from the node `first` on follow a file or archive that has lost its suffix. */
bool decompress_retarget_symlinks(const struct import_request *request, collection_node first,
                                  gammafs_error *error);

/* Replaces the compressed files below the request's root. No other thread may use its tree. */
bool decompress_stored(const struct import_request *request, gammafs_error *error);

#endif
