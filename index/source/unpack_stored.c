/* Finds the archives among the files of a collection, and then unpacks them on all threads. */
#include "source/unpack_stored.h"

#include "catalog/rules.h"
#include "collection/nodes.h"
#include "source/source_name.h"
#include "source/unpack.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct stored_archive {
    char *path; /* for messages; it ends in the file's name */
    collection_node node;
    collection_node parent;
    struct attributes attributes; /* they point into an inode that nothing changes any more */
    bool is_layer;
};

struct survey {
    const struct import_request *request;
    collection_node first;
    bool wants_only_layers;
    struct buffer path; /* the source's name, and from `top` on the path below its root */
    size_t top;
    bool *is_plain; /* for each content: its bytes are known to start no archive */
    struct stored_archive *archives;
    size_t count;
    size_t capacity;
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
static collection_node find_image(const struct survey *survey, const struct stored_archive *stored)
{
    struct collection *collection = survey->request->collection;
    uint32_t depth = 0;
    if (!unpack_is_layer_path(stored->path + survey->top, &depth))
        return COLLECTION_NO_NODE;
    collection_node folder = stored->parent;
    for (; depth > 0; depth--)
        folder = collection->nodes[folder].parent;
    return is_image_top(collection, folder) ? folder : COLLECTION_NO_NODE;
}

static struct found_archive describe(const struct survey *survey,
                                     const struct stored_archive *stored)
{
    const struct collection *collection = survey->request->collection;
    const uint64_t content = stored->attributes.content;
    const char *slash = strrchr(stored->path + survey->top, '/');
    return (struct found_archive){
        .file = {.name = stored->path,
                 .size = collection_content_size(collection, content),
                 .collection = collection,
                 .content = content},
        .attributes = &stored->attributes,
        .parent = stored->parent,
        .is_layer = stored->is_layer,
        .name = catalog_bytes_of(slash != NULL ? slash + 1 : stored->path + survey->top)};
}

static bool consider_file(struct survey *survey, struct stored_archive stored, gammafs_error *error)
{
    const collection_node image = find_image(survey, &stored);
    stored.is_layer = image != COLLECTION_NO_NODE;
    if (survey->wants_only_layers && image != survey->request->root)
        return true;
    const struct found_archive found = describe(survey, &stored);
    const uint64_t content = stored.attributes.content;
    if (!source_name_is_archive(found.name) &&
        (content == CONTENT_NONE || survey->is_plain[content]))
        return true;
    bool is_archive = false;
    if (!unpack_recognise(survey->request, &found, &is_archive, error))
        return false;
    if (!is_archive) {
        if (content != CONTENT_NONE)
            survey->is_plain[content] = true;
        return true;
    }
    if (!reserve(&survey->archives, &survey->capacity, survey->count + 1, sizeof stored, error))
        return false;
    stored.path = strdup(stored.path);
    survey->archives[survey->count++] = stored;
    return stored.path != NULL || fail_memory(error);
}

static bool survey_folder(struct survey *survey, collection_node folder, gammafs_error *error)
{
    const struct collection *collection = survey->request->collection;
    const size_t length = survey->path.length;
    bool going = job_continues(survey->request->job, error);
    for (uint32_t child = collection_inode_of(collection, folder)->first_child; going && child != 0;
         child = collection->nodes[child].next_sibling) {
        const gammafs_bytes name = collection_name(collection, child);
        const struct attributes *attributes = &collection_inode_of(collection, child)->attributes;
        if (child < survey->first)
            continue;
        survey->path.length = length;
        going = buffer_append(&survey->path, name.bytes, name.length, error) &&
                buffer_append(&survey->path, S_ISDIR(attributes->mode) ? "/" : "", 1, error);
        if (going && S_ISDIR(attributes->mode))
            going = survey_folder(survey, child, error);
        else if (going && S_ISREG(attributes->mode))
            going = consider_file(
                survey,
                (struct stored_archive){(char *)survey->path.bytes, child, folder, *attributes, false},
                error);
    }
    return going;
}

/* Takes the files out, and holds the name of each folder with an empty file. */
static bool claim_names(const struct survey *survey, gammafs_error *error)
{
    struct collection *collection = survey->request->collection;
    const struct attributes placeholder = {.mode = S_IFREG, .content = CONTENT_NONE};
    for (size_t index = 0; index < survey->count; index++)
        collection_remove(collection, survey->archives[index].node);
    for (size_t index = 0; index < survey->count; index++) {
        struct stored_archive *stored = &survey->archives[index];
        const gammafs_bytes name = source_name_stem(describe(survey, stored).name);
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
    const struct found_archive found = describe(survey, &survey->archives[index]);
    gammafs_error cause;
    error_clear(&cause);
    if (!unpack_archive(request, &found, survey->count, &cause)) {
        collection_remove(request->collection, survey->archives[index].node);
        return import_skip(request, &cause, error);
    }
    job_progress(request->job, "unpacking", atomic_fetch_add(&survey->done, 1) + 1, survey->count);
    return true;
}

static bool unpack_all(struct survey *survey, gammafs_error *error)
{
    const struct import_request *request = survey->request;
    const char *path = request->source->path;
    const char *name = strcmp(path, "-") == 0 ? "standard input" : path;
    survey->top = strlen(name) + strlen(": ");
    survey->is_plain =
        allocate_zeroed(spool_count(request->collection->spool), sizeof *survey->is_plain, error);
    const bool unpacked =
        survey->is_plain != NULL && buffer_append(&survey->path, name, strlen(name), error) &&
        buffer_append(&survey->path, ": ", strlen(": "), error) &&
        survey_folder(survey, request->root, error) && claim_names(survey, error) &&
        job_run(request->job, survey->count, unpack_task, survey, error);
    for (size_t index = 0; index < survey->count; index++)
        free(survey->archives[index].path);
    free(survey->archives);
    free(survey->is_plain);
    buffer_free(&survey->path);
    return unpacked;
}

bool unpack_stored(const struct import_request *request, collection_node first,
                   gammafs_error *error)
{
    struct survey survey = {.request = request, .first = first};
    return unpack_all(&survey, error);
}

bool unpack_stored_layers(const struct import_request *request, gammafs_error *error)
{
    struct survey survey = {.request = request, .wants_only_layers = true};
    return !is_image_top(request->collection, request->root) || unpack_all(&survey, error);
}
