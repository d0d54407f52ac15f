/* Chooses the files while all still have their names, unpacks them on all threads, and renames. */
#include "source/decompress_stored.h"

#include "collection/nodes.h"
#include "source/decompress.h"
#include "source/stored_files.h"

#include <stdlib.h>
#include <sys/stat.h>

/* What became of one of the files. */
struct outcome {
    uint64_t inode; /* that it had, and shared with its hard links */
    uint64_t content;
    bool is_unpacked;
};

struct batch {
    const struct import_request *request;
    struct stored_files files;
    struct outcome *outcomes;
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
    const struct attributes *attributes =
        &collection_inode_of(folder->collection, node)->attributes;
    return S_ISREG(attributes->mode) && attributes->content != CONTENT_NONE ? SIBLING_WITH_BYTES
                                                                            : SIBLING_OTHER;
}

static bool is_chosen(void *context, const struct stored_file *file, gammafs_error *error)
{
    (void)error;
    const struct batch *batch = context;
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

static bool links_to_previous(const struct batch *batch, size_t index)
{
    return index > 0 && batch->outcomes[index - 1].inode == batch->outcomes[index].inode;
}

/* The first name of a file unpacks it for all. If that fails, each name gets its own message. */
static bool unpack_task(void *context, uint64_t first, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct batch *batch = context;
    if (links_to_previous(batch, first))
        return true;
    for (size_t index = first;
         index == first || (index < batch->files.count && links_to_previous(batch, index));
         index++) {
        const struct stored_file *file = &batch->files.items[index];
        struct outcome *outcome = &batch->outcomes[index];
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
static bool rename_files(const struct batch *batch, gammafs_error *error)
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

static bool replace_files(struct batch *batch, gammafs_error *error)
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
    struct batch batch = {.request = request};
    const bool replaced =
        stored_files_find(request, COLLECTION_ROOT, is_chosen, &batch, &batch.files, error) &&
        (batch.files.count == 0 || replace_files(&batch, error));
    stored_files_free(&batch.files);
    free(batch.outcomes);
    return replaced;
}
