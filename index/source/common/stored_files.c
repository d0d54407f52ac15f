/* Walks the tree of a collection, and keeps the path of each file that is wanted. */
#include "source/common/stored_files.h"

#include "source/common/names.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct stored_file_walk {
    const struct import_request *request;
    collection_node first;
    stored_file_test test;
    void *context;
    struct stored_files *files;
    struct buffer path;
    size_t root_length;
};

static bool consider_file(struct stored_file_walk *walk, struct stored_file file,
                          gammafs_error *error)
{
    struct stored_files *files = walk->files;
    if (!walk->test(walk->context, &file, error))
        return !failed(error);
    if (!reserve(&files->items, &files->capacity, files->count + 1, sizeof file, error))
        return false;
    file.path = strdup(file.path);
    files->items[files->count++] = file;
    return file.path != NULL || fail_memory(error);
}

static bool walk_folder(struct stored_file_walk *walk, collection_node folder, gammafs_error *error)
{
    const struct collection *collection = walk->request->collection;
    const size_t length = walk->path.length;
    bool going = job_continues(walk->request->job, error);
    for (uint32_t child = collection_first_child(collection, folder); going && child != 0;
         child = collection->nodes[child].next_sibling) {
        const gammafs_bytes name = collection_name(collection, child);
        const struct attributes *attributes = collection_attributes(collection, child);
        if (child < walk->first)
            continue;
        walk->path.length = length;
        going = append_bytes(&walk->path, name.bytes, name.length, error) &&
                append_bytes(&walk->path, S_ISDIR(attributes->mode) ? "/" : "", 1, error);
        if (going && S_ISDIR(attributes->mode))
            going = walk_folder(walk, child, error);
        else if (going && S_ISREG(attributes->mode))
            going = consider_file(walk,
                                  (struct stored_file){(char *)walk->path.bytes, walk->root_length,
                                                       child, folder, *attributes},
                                  error);
    }
    return going;
}

bool stored_files_find(const struct import_request *request, collection_node first,
                       stored_file_test test, void *context, struct stored_files *files,
                       gammafs_error *error)
{
    const char *name = source_label(request->source->path);
    struct stored_file_walk walk = {.request = request,
                                    .first = first,
                                    .test = test,
                                    .context = context,
                                    .files = files,
                                    .root_length = strlen(name) + strlen(": ")};
    const bool found = append_text(&walk.path, name, error) &&
                       append_text(&walk.path, ": ", error) &&
                       walk_folder(&walk, request->root, error);
    buffer_free(&walk.path);
    return found;
}

void stored_files_free(struct stored_files *files)
{
    for (size_t index = 0; index < files->count; index++)
        free(files->items[index].path);
    free(files->items);
}

gammafs_bytes stored_file_name(const struct stored_file *file)
{
    return bytes_of(basename(file->path + file->root_length));
}
