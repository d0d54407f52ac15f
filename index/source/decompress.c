/* --decompress: the names and contents of compressed files, and the symlinks to them. */
#include "source/decompress.h"

#include "collection/nodes.h"
#include "collection/path.h"
#include "source/decompressor.h"
#include "source/source_name.h"

#include <string.h>
#include <sys/stat.h>

gammafs_bytes decompress_stored_name(const gammafs_source *source, gammafs_bytes name)
{
    return decompress_is_wanted(source) && !(source->unpack && source_name_is_archive(name))
               ? compression_plain_name(name)
               : name;
}

bool decompress_store(const struct import_request *request, const char *path, content_reader read,
                      void *context, uint64_t *content, gammafs_error *error)
{
    struct decompressor *decompressor = decompressor_new(request, path, NULL, read, context, error);
    if (decompressor == NULL)
        return false;
    const bool stored =
        decompressor_is_compressed(decompressor)
            ? collection_store_stream(request->collection, decompressor_read, decompressor, content,
                                      error)
            : fail(error, GAMMAFS_ERROR_INPUT,
                   "%s: truncated, or not compressed with gzip, xz, zstd or bzip2", path);
    decompressor_free(decompressor);
    return stored && collection_mark_decompressed(request->collection, *content, error);
}

static const struct attributes *attributes_of(const struct import_request *request,
                                              collection_node node)
{
    return &collection_inode_of(request->collection, node)->attributes;
}

/* The directory that a relative path leads to without leaving the source, or COLLECTION_NO_NODE. */
static collection_node find_directory(const struct import_request *request, collection_node start,
                                      gammafs_bytes path, uint32_t *symlinks)
{
    if (path.length > 0 && path.bytes[0] == '/')
        return COLLECTION_NO_NODE;
    collection_node directory = start;
    for (gammafs_bytes name;
         directory != COLLECTION_NO_NODE && (name = path_take_component(&path)).length > 0;) {
        if (path_is_dot_dot(name)) {
            directory = directory == request->root ? COLLECTION_NO_NODE
                                                   : request->collection->nodes[directory].parent;
            continue;
        }
        const collection_node node = collection_find(request->collection, directory, name);
        if (node == COLLECTION_NO_NODE)
            return node;
        const struct attributes *attributes = attributes_of(request, node);
        if (S_ISLNK(attributes->mode) && ++*symlinks <= PATH_MAX_SYMLINKS)
            directory = find_directory(request, directory, attributes->link_target, symlinks);
        else
            directory = S_ISDIR(attributes->mode) ? node : COLLECTION_NO_NODE;
    }
    return directory;
}

/* The length of the suffix that the file at a symlink's target has lost, or 0. */
static size_t lost_suffix(const struct import_request *request, collection_node link)
{
    struct collection *collection = request->collection;
    const gammafs_bytes target = attributes_of(request, link)->link_target;
    const uint8_t *slash = memrchr(target.bytes, '/', target.length);
    const gammafs_bytes folder = {target.bytes,
                                  slash != NULL ? (size_t)(slash + 1 - target.bytes) : 0};
    const gammafs_bytes name = {target.bytes + folder.length, target.length - folder.length};
    const gammafs_bytes stem = compression_plain_name(name);
    if (source_name_stem(name).length == name.length)
        return 0;
    uint32_t symlinks = 0;
    const collection_node directory =
        find_directory(request, collection->nodes[link].parent, folder, &symlinks);
    if (directory == COLLECTION_NO_NODE)
        return 0;
    if (collection_is_unpacked(collection, directory, name) ||
        (stem.length < name.length && collection_is_unpacked(collection, directory, stem)))
        return name.length - source_name_stem(name).length;
    /* Only regular files are renamed, so anything else of that name is still the target. */
    const collection_node named = collection_find(collection, directory, name);
    const collection_node file = collection_find(collection, directory, stem);
    if ((named != COLLECTION_NO_NODE && !S_ISREG(attributes_of(request, named)->mode)) ||
        file == COLLECTION_NO_NODE || !S_ISREG(attributes_of(request, file)->mode) ||
        !collection_is_decompressed(collection, attributes_of(request, file)->content))
        return 0;
    return name.length - stem.length;
}

bool decompress_retarget_symlinks(const struct import_request *request, collection_node first,
                                  gammafs_error *error)
{
    for (collection_node node = first; node < collection_node_count(request->collection); node++) {
        struct attributes attributes = *attributes_of(request, node);
        const size_t suffix = S_ISLNK(attributes.mode) ? lost_suffix(request, node) : 0;
        attributes.link_target.length -= suffix;
        if (suffix > 0 && !collection_update(request->collection, node, &attributes, error))
            return false;
    }
    return true;
}
