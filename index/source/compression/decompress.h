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
 * The name that a regular file gets unless another file has that name. An archive that --unpack
 * will open keeps its own name.
 */
gammafs_bytes decompress_plain_name(const gammafs_source *source, gammafs_bytes name);

/* What a folder of the source has under a given name. Excluded entries do not count. */
enum sibling {
    SIBLING_NONE,
    SIBLING_WITH_BYTES, /* a regular file that is not empty */
    SIBLING_OTHER
};

/* Looks up names in the folder of a file. Each kind of source has its own way to do that. */
struct siblings {
    enum sibling (*find)(const void *context, gammafs_bytes name);
    const void *context;
};

/* A `find` whose context is a dictionary from each name to its enum sibling. */
enum sibling sibling_in_dictionary(const void *context, gammafs_bytes name);

/*
 * The name under which the regular file `path` is stored: shorter than `name` if the file is to be
 * decompressed. A file that is empty, or whose plain name another file will have, keeps its name,
 * with a notice. The result does not depend on the order in which files are read. `siblings` may be
 * NULL.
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

/* Mends each symlink, from the node `first` on, whose target has lost its suffix. */
bool decompress_retarget_symlinks(const struct import_request *request, collection_node first,
                                  gammafs_error *error);

/*
 * Decompresses the members of an archive, which are below the request's root. They were stored as
 * they came, since a later member may have the plain name of an earlier one, and a stream cannot be
 * read twice. No other thread may use the tree meanwhile.
 */
bool decompress_stored(const struct import_request *request, gammafs_error *error);

#endif
