/* Finds the archives among the files of a collection, and then unpacks them on all threads. */
#include "source/unpack_stored.h"

#include "catalog/rules.h"
#include "collection/nodes.h"
#include "source/source_name.h"
#include "source/stored_files.h"
#include "source/unpack.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/stat.h>

struct survey {
    const struct import_request *request;
    bool wants_only_layers;
    bool *is_plain; /* for each content: its bytes are known to start no archive */
    struct stored_files archives;
    bool *is_layer; /* for each of them */
    _Atomic uint64_t done;
};

static bool is_image_top(struct collection *collection, collection_node folder)
{
    const char *marker = NULL;
    for (size_t index = 0; (marker = unpack_image_marker(index)) != NULL; index++)
        if (collection_find(collection, folder, catalog_bytes_of(marker)) != COLLECTION_NO_NODE)
            return true;
    return false;
}

/* The top of the container image that has this file as a layer, or COLLECTION_NO_NODE. */
static collection_node find_image(const struct survey *survey, const struct stored_file *stored)
{
    struct collection *collection = survey->request->collection;
    uint32_t depth = 0;
    if (!unpack_is_layer_path(stored->path + stored->root_length, &depth))
        return COLLECTION_NO_NODE;
    collection_node folder = stored->parent;
    for (; depth > 0; depth--)
        folder = collection->nodes[folder].parent;
    return is_image_top(collection, folder) ? folder : COLLECTION_NO_NODE;
}

static struct found_archive describe(const struct survey *survey, const struct stored_file *stored,
                                     bool is_layer)
{
    const struct collection *collection = survey->request->collection;
    const uint64_t content = stored->attributes.content;
    return (struct found_archive){.file = {.name = stored->path,
                                           .size = collection_content_size(collection, content),
                                           .collection = collection,
                                           .content = content},
                                  .attributes = &stored->attributes,
                                  .parent = stored->parent,
                                  .name = stored_file_name(stored),
                                  .is_layer = is_layer};
}

static bool is_wanted_archive(void *context, const struct stored_file *stored, gammafs_error *error)
{
    const struct survey *survey = context;
    const collection_node image = find_image(survey, stored);
    if (survey->wants_only_layers && image != survey->request->root)
        return false;
    const struct found_archive found = describe(survey, stored, image != COLLECTION_NO_NODE);
    const uint64_t content = stored->attributes.content;
    if (!source_name_is_archive(found.name) &&
        (content == CONTENT_NONE || survey->is_plain[content]))
        return false;
    bool is_archive = false;
    if (!unpack_recognise(survey->request, &found, &is_archive, error))
        return false;
    if (!is_archive && content != CONTENT_NONE)
        survey->is_plain[content] = true;
    return is_archive;
}

/* Takes the files out, and holds the name of each folder with an empty file. */
static bool claim_names(struct survey *survey, gammafs_error *error)
{
    struct collection *collection = survey->request->collection;
    const struct stored_files *archives = &survey->archives;
    const struct attributes placeholder = {.mode = S_IFREG, .content = CONTENT_NONE};
    survey->is_layer = allocate(archives->count, sizeof *survey->is_layer, error);
    if (survey->is_layer == NULL)
        return false;
    for (size_t index = 0; index < archives->count; index++) {
        survey->is_layer[index] = find_image(survey, &archives->items[index]) != COLLECTION_NO_NODE;
        collection_remove(collection, archives->items[index].node);
    }
    for (size_t index = 0; index < archives->count; index++) {
        struct stored_file *stored = &archives->items[index];
        const gammafs_bytes name = source_name_stem(stored_file_name(stored));
        if (collection_find(collection, stored->parent, name) != COLLECTION_NO_NODE)
            return fail_unpack_collision(error, stored->path);
        if (!collection_put(collection, stored->parent, name, &placeholder, &stored->node, error))
            return false;
    }
    return true;
}

static bool unpack_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct survey *survey = context;
    const struct import_request *request = survey->request;
    const struct found_archive found =
        describe(survey, &survey->archives.items[index], survey->is_layer[index]);
    gammafs_error cause;
    error_clear(&cause);
    if (!unpack_archive(request, &found, survey->archives.count, &cause)) {
        collection_remove(request->collection, survey->archives.items[index].node);
        return import_skip(request, &cause, error);
    }
    job_progress(request->job, "unpacking", atomic_fetch_add(&survey->done, 1) + 1,
                 survey->archives.count);
    return true;
}

static bool unpack_all(struct survey *survey, collection_node first, gammafs_error *error)
{
    const struct import_request *request = survey->request;
    survey->is_plain =
        allocate_zeroed(spool_count(request->collection->spool), sizeof *survey->is_plain, error);
    const bool unpacked =
        survey->is_plain != NULL &&
        stored_files_find(request, first, is_wanted_archive, survey, &survey->archives, error) &&
        claim_names(survey, error) &&
        job_run(request->job, survey->archives.count, unpack_task, survey, error);
    stored_files_free(&survey->archives);
    free(survey->is_layer);
    free(survey->is_plain);
    return unpacked;
}

bool unpack_stored(const struct import_request *request, collection_node first,
                   gammafs_error *error)
{
    struct survey survey = {.request = request};
    return unpack_all(&survey, first, error);
}

bool unpack_stored_layers(const struct import_request *request, gammafs_error *error)
{
    struct survey survey = {.request = request, .wants_only_layers = true};
    return !is_image_top(request->collection, request->root) ||
           unpack_all(&survey, COLLECTION_ROOT, error);
}
