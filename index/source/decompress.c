/* --decompress: the names and contents of compressed files, and the symlinks to them. */
#include "source/decompress.h"

#include "catalog/rules.h"
#include "collection/nodes.h"
#include "collection/path.h"
#include "source/decompressor.h"
#include "source/source_name.h"

#include <string.h>
#include <sys/stat.h>

enum {
    /* A web site may have a compressed twin of every file, and a history has each many times. */
    MOST_NAMED_FILES = 10
};

gammafs_bytes decompress_plain_name(const gammafs_source *source, gammafs_bytes name)
{
    return decompress_is_wanted(source) && !(source->unpack && source_name_is_archive(name))
               ? compression_plain_name(name)
               : name;
}

/* Whether a sibling has `plain` for good, or gets it by a suffix that comes before that of `name`.
 */
static bool is_taken(const gammafs_source *source, gammafs_bytes name, gammafs_bytes plain,
                     const struct siblings *siblings)
{
    const enum sibling holder = siblings->find(siblings->context, plain);
    const gammafs_bytes holders_plain = decompress_plain_name(source, plain);
    if (holder == SIBLING_OTHER ||
        (holder == SIBLING_WITH_BYTES && (holders_plain.length == plain.length ||
                                          is_taken(source, plain, holders_plain, siblings))))
        return true;
    uint8_t bytes[GAMMAFS_MAX_NAME];
    const char *suffix = NULL;
    for (size_t index = 0; (suffix = compression_suffix(index)) != NULL; index++) {
        const gammafs_bytes rival = {bytes, plain.length + strlen(suffix)};
        if (rival.length > sizeof bytes)
            continue;
        memcpy(bytes, plain.bytes, plain.length);
        memcpy(bytes + plain.length, suffix, rival.length - plain.length);
        if (catalog_compare_bytes(rival, name) == 0)
            break;
        if (siblings->find(siblings->context, rival) == SIBLING_WITH_BYTES)
            return true;
    }
    return false;
}

gammafs_bytes decompress_choose_name(const struct import_request *request, const char *path,
                                     gammafs_bytes name, bool is_empty,
                                     const struct siblings *siblings)
{
    const gammafs_bytes plain = decompress_plain_name(request->source, name);
    if (plain.length == name.length ||
        (!is_empty && (siblings == NULL || !is_taken(request->source, name, plain, siblings))))
        return plain;
    const uint64_t earlier = collection_count_kept_compressed(request->collection);
    if (earlier < MOST_NAMED_FILES)
        import_advise(request, "%s: --decompress keeps it as it is, because %s", path,
                      is_empty ? "it is empty" : "its plain name is taken");
    if (earlier == MOST_NAMED_FILES)
        import_advise(request, "--decompress keeps more files as they are, which are not named");
    return name;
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
    request->summary->has_decompressed = true;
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

static bool is_decompressed(const struct import_request *request, collection_node node)
{
    return node != COLLECTION_NO_NODE && S_ISREG(attributes_of(request, node)->mode) &&
           collection_is_decompressed(request->collection, attributes_of(request, node)->content);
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
    /* What has that name is still the target, unless it came from a file with one more suffix. */
    const collection_node named = collection_find(collection, directory, name);
    if ((named != COLLECTION_NO_NODE && !is_decompressed(request, named)) ||
        !is_decompressed(request, collection_find(collection, directory, stem)))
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
