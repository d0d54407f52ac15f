/* --decompress: the names and contents of compressed files, and the symlinks to them. */
#include "source/compression/decompress.h"

#include "catalog/rules.h"
#include "source/common/names.h"
#include "source/common/stored_files.h"
#include "source/compression/decompressor.h"
#include "support/dictionary.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    /* How many kept files get a notice. A web site may have a compressed twin of every file. */
    MOST_NAMED_FILES = 10
};

gammafs_bytes decompress_plain_name(const gammafs_source *source, gammafs_bytes name)
{
    return decompress_is_wanted(source) && !(source->unpack && source_name_is_archive(name))
               ? compression_plain_name(name)
               : name;
}

enum sibling sibling_in_dictionary(const void *context, gammafs_bytes name)
{
    return (enum sibling)dictionary_find(context, name.bytes, name.length, SIBLING_NONE);
}

/*
 * Whether another file will have the name `plain`: one that has it and keeps it, or one that gets
 * it by losing a suffix which takes precedence over that of `name`.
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
            ? spool_store_stream(request->collection->spool, decompressor_read, NULL, decompressor,
                                 NULL, content, error)
            : fail(error, GAMMAFS_ERROR_INPUT,
                   "%s: truncated, or not compressed with gzip, xz, zstd or bzip2", path);
    decompressor_free(decompressor);
    request->summary->has_decompressed = true;
    return stored && collection_mark_decompressed(request->collection, *content, error);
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
        const struct attributes *attributes = collection_attributes(request->collection, node);
        if (S_ISLNK(attributes->mode) && ++*symlinks <= PATH_MAX_SYMLINKS)
            directory = find_directory(request, directory, attributes->link_target, symlinks);
        else
            directory = S_ISDIR(attributes->mode) ? node : COLLECTION_NO_NODE;
    }
    return directory;
}

static bool is_decompressed(const struct import_request *request, collection_node node)
{
    return node != COLLECTION_NO_NODE &&
           S_ISREG(collection_attributes(request->collection, node)->mode) &&
           collection_is_decompressed(request->collection,
                                      collection_attributes(request->collection, node)->content);
}

/* The length of the suffix that the file at a symlink's target has lost, or 0. */
static size_t lost_suffix(const struct import_request *request, collection_node link)
{
    struct collection *collection = request->collection;
    const gammafs_bytes target = collection_attributes(request->collection, link)->link_target;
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
    /* An entry with the old name is still the target, unless decompression gave it that name. */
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
        struct attributes attributes = *collection_attributes(request->collection, node);
        const size_t suffix = S_ISLNK(attributes.mode) ? lost_suffix(request, node) : 0;
        attributes.link_target.length -= suffix;
        if (suffix > 0 && !collection_update(request->collection, node, &attributes, error))
            return false;
    }
    return true;
}

/* ---- The members of an archive ---- */

/* Files are chosen while all have their old names, then unpacked on all threads, then renamed. */

/* What became of one of the chosen files. */
struct decompression_result {
    uint64_t inode; /* before decompression; hard links share it */
    uint64_t content;
    bool is_unpacked;
};

struct decompression_batch {
    const struct import_request *request;
    struct stored_files files;
    struct decompression_result *outcomes;
};

struct stored_folder {
    struct collection *collection;
    collection_node node;
};

static enum sibling find_sibling(const void *context, gammafs_bytes name)
{
    const struct stored_folder *folder = context;
    const collection_node node = collection_find(folder->collection, folder->node, name);
    if (node == COLLECTION_NO_NODE)
        return SIBLING_NONE;
    const struct attributes *attributes = collection_attributes(folder->collection, node);
    return S_ISREG(attributes->mode) && attributes->content != CONTENT_NONE ? SIBLING_WITH_BYTES
                                                                            : SIBLING_OTHER;
}

static bool is_chosen(void *context, const struct stored_file *file, gammafs_error *error)
{
    (void)error;
    const struct decompression_batch *batch = context;
    const struct stored_folder folder = {batch->request->collection, file->parent};
    const gammafs_bytes name = stored_file_name(file);
    return decompress_choose_name(batch->request, file->path, name,
                                  file->attributes.content == CONTENT_NONE,
                                  &(struct siblings){find_sibling, &folder})
               .length < name.length;
}

static int compare_inodes(const void *first_file, const void *second_file, void *collection)
{
    const uint64_t first =
        collection_inode(collection, ((const struct stored_file *)first_file)->node);
    const uint64_t second =
        collection_inode(collection, ((const struct stored_file *)second_file)->node);
    return (first > second) - (first < second);
}

struct stored_reader {
    const struct collection *collection;
    uint64_t content;
    uint64_t offset;
};

static bool read_stored(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                        gammafs_error *error)
{
    struct stored_reader *reader = context;
    const uint64_t offset = reader->offset;
    *received =
        minimum(capacity, collection_content_size(reader->collection, reader->content) - offset);
    reader->offset += *received;
    return collection_read_content(reader->collection, reader->content, offset, *received, bytes,
                                   error);
}

static bool links_to_previous(const struct decompression_batch *batch, size_t index)
{
    return index > 0 && batch->outcomes[index - 1].inode == batch->outcomes[index].inode;
}

/* The first of a file's hard links unpacks it for all. If that fails, each gets its own message. */
static bool unpack_task(void *context, uint64_t first, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct decompression_batch *batch = context;
    if (links_to_previous(batch, first))
        return true;
    for (size_t index = first;
         index == first || (index < batch->files.count && links_to_previous(batch, index));
         index++) {
        const struct stored_file *file = &batch->files.items[index];
        struct decompression_result *outcome = &batch->outcomes[index];
        struct stored_reader reader = {batch->request->collection, file->attributes.content, 0};
        gammafs_error cause;
        error_clear(&cause);
        outcome->is_unpacked = (index > first && batch->outcomes[first].is_unpacked) ||
                               decompress_store(batch->request, file->path, read_stored, &reader,
                                                &outcome->content, &cause);
        if (!outcome->is_unpacked && !import_skip(batch->request, &cause, error))
            return false;
    }
    return true;
}

/* All old names go first, since x.gz.gz gets the one that x.gz gives up. */
static bool rename_files(const struct decompression_batch *batch, gammafs_error *error)
{
    struct collection *collection = batch->request->collection;
    for (size_t index = 0; index < batch->files.count; index++)
        collection_remove(collection, batch->files.items[index].node);
    collection_node node = COLLECTION_NO_NODE;
    for (size_t index = 0; index < batch->files.count && !failed(error); index++) {
        const struct stored_file *file = &batch->files.items[index];
        const gammafs_bytes name = compression_plain_name(stored_file_name(file));
        struct attributes attributes = file->attributes;
        attributes.content = batch->outcomes[index].content;
        if (!batch->outcomes[index].is_unpacked)
            continue;
        if (links_to_previous(batch, index) && batch->outcomes[index - 1].is_unpacked)
            collection_link(collection, file->parent, name, node, error);
        else
            collection_put(collection, file->parent, name, &attributes, &node, error);
    }
    return !failed(error);
}

static bool replace_files(struct decompression_batch *batch, gammafs_error *error)
{
    struct collection *collection = batch->request->collection;
    const struct stored_files *files = &batch->files;
    qsort_r(files->items, files->count, sizeof *files->items, compare_inodes, collection);
    batch->outcomes = allocate_zeroed(files->count, sizeof *batch->outcomes, error);
    if (batch->outcomes == NULL)
        return false;
    for (size_t index = 0; index < files->count; index++)
        batch->outcomes[index].inode = collection_inode(collection, files->items[index].node);
    return job_run(batch->request->job, files->count, unpack_task, batch, error) &&
           rename_files(batch, error);
}

bool decompress_stored(const struct import_request *request, gammafs_error *error)
{
    struct decompression_batch batch = {.request = request};
    const bool replaced =
        stored_files_find(request, COLLECTION_ROOT, is_chosen, &batch, &batch.files, error) &&
        (batch.files.count == 0 || replace_files(&batch, error));
    stored_files_free(&batch.files);
    free(batch.outcomes);
    return replaced;
}
