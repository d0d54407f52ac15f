/* --unpack: an archive inside a source becomes a folder that holds what `tar -x` would leave. */
#ifndef GAMMAFS_SOURCE_UNPACK_H
#define GAMMAFS_SOURCE_UNPACK_H

#include "source/archive/archive_file.h"
#include "source/import.h"

struct found_archive {
    struct archive_file file;
    const struct attributes *attributes; /* of the file */
    collection_node parent;
    gammafs_bytes name; /* the file's; the folder's is source_name_stem() of it */
};

/* By its name, or else by its first bytes. */
bool unpack_recognise(const struct import_request *request, const struct found_archive *found,
                      bool *is_archive, gammafs_error *error);

/*
 * Puts the folder into the collection, whole or not at all. Several threads may call it at once:
 * `siblings` is the number of files that share the job's threads.
 */
bool unpack_archive(const struct import_request *request, const struct found_archive *found,
                    uint64_t siblings, gammafs_error *error);

/* The root of an archive's branch, or the only folder in it if that has the name `name`. */
collection_node unpack_top(struct collection *branch, gammafs_bytes name);

#define fail_unpack_collision(error, path) \
    fail(error, GAMMAFS_ERROR_INPUT,       \
         "%s: --unpack would give it and another file the same name; --exclude one of them", path)

#endif
