/* --unpack: an archive inside a source becomes a folder that holds what `tar -x` would leave. */
#ifndef GAMMAFS_SOURCE_UNPACK_H
#define GAMMAFS_SOURCE_UNPACK_H

#include "source/archive/common/bytes.h"
#include "source/common/request.h"

struct found_archive {
    struct archive_file file;
    const struct attributes *attributes; /* of the archive's file */
    collection_node parent;
    gammafs_bytes name; /* of the file; the folder gets source_name_stem() of it */
    bool is_layer;      /* of a container image */
};

/* Tells whether a file is an archive, by its name, or else by its first bytes. */
bool unpack_recognise(const struct import_request *request, const struct found_archive *found,
                      bool *is_archive, gammafs_error *error);

/*
 * Puts the archive's folder into the collection, whole or not at all. Several threads may call this
 * at once: `siblings` is the number of files that share the job's threads.
 */
bool unpack_archive(const struct import_request *request, const struct found_archive *found,
                    uint64_t siblings, gammafs_error *error);

/*
 * Whether `path` has the shape of a layer's path in a container image. If so, `*depth` is the
 * number of folders between the image's top and the file.
 */
bool unpack_is_layer_path(const char *path, uint32_t *depth);
/* The names that show a folder to be the top of a container image. NULL follows the last. */
extern const char *const unpack_image_markers[];

#define fail_unpack_collision(error, path) \
    fail(error, GAMMAFS_ERROR_INPUT,       \
         "%s: --unpack would give it and another file the same name; --exclude one of them", path)

/*
 * For the files that an archive or a git revision has put into the collection: turns each archive
 * below the request's root, from the node `first` on, into a folder. With `only_layers`, those are
 * just the layers, if the root is a container image from `docker save`. No other thread may use the
 * collection meanwhile.
 */
bool unpack_stored(const struct import_request *request, collection_node first, bool only_layers,
                   gammafs_error *error);

#endif
