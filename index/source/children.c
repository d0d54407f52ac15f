/*
 * Names all sources first, so that a name that is taken costs no reading. Directories are then read
 * one after another, each on all threads, and the other sources side by side.
 */
#include "source/children.h"

#include "catalog/rules.h"
#include "collection/collection.h"
#include "source/common/exclude.h"
#include "source/common/names.h"
#include "source/common/top_folder.h"
#include "source/compression/decompress.h"
#include "source/git/annex.h"
#include "support/bits.h"
#include "support/dictionary.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    /* Each thread holds a descriptor and a decompressor. directory.c has the same limit. */
    MAX_FILE_THREADS = 32
};

enum child_kind {
    CHILD_LEFT_OUT,
    CHILD_DIRECTORY,
    CHILD_ARCHIVE,
    CHILD_FILE
};

struct child_source {
    gammafs_source source; /* with one path */
    enum child_kind kind;
    char *own_name; /* from its path; NULL if the caller has named it */
    gammafs_bytes name;
    bool has_bytes;       /* it is a regular file that is not empty */
    collection_node node; /* an empty folder, until the source is read */
};

/* All paths of one source. */
struct source_set {
    const struct import_request *request;
    struct child_source *children;
    size_t count;
    size_t file_count;           /* the children that are no directories */
    struct dictionary own_names; /* the enum sibling of each child's name before --decompress */
    _Atomic uint64_t files_done;
};

static bool make_folder(const struct import_request *request, gammafs_bytes name,
                        collection_node *node, gammafs_error *error)
{
    const struct attributes folder = {.mode = S_IFDIR | 0755};
    if (!catalog_is_name(name))
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "'%.*s' cannot name a folder: give --as 1 to %d bytes without a slash",
                    (int)name.length, (const char *)name.bytes, GAMMAFS_MAX_NAME);
    if (import_has_name(request, name, error))
        return fail(error, GAMMAFS_ERROR_EXISTS,
                    "%.*s: already exists in %s; choose another name with --as", (int)name.length,
                    (const char *)name.bytes,
                    request->image_name != NULL ? request->image_name : "the image");
    return !failed(error) &&
           collection_put(request->collection, request->root, name, &folder, node, error);
}

/* With --skip-unreadable, one of several sources may be left out. A single source never is. */
static bool leave_out(const struct source_set *sources, struct child_source *child,
                      const gammafs_error *cause, gammafs_error *error)
{
    child->kind = CHILD_LEFT_OUT;
    if (child->node != COLLECTION_ROOT)
        collection_remove(sources->request->collection, child->node);
    return sources->count > 1 ? import_skip(sources->request, cause, error)
                              : fail_with(error, cause);
}

/* ---- Names ---- */

static bool find_kind(const struct source_set *sources, struct child_source *child,
                      gammafs_error *error)
{
    const char *path = child->source.path;
    struct stat status = {0};
    if (strcmp(path, "-") != 0 && stat(path, &status) != 0)
        return fail_system(error, errno, "%s", path);
    struct import_request request = *sources->request;
    request.source = &child->source;
    bool is_one_file = false;
    gammafs_error cause;
    error_clear(&cause);
    if (!source_is_one_file(&request, &is_one_file, &cause))
        return leave_out(sources, child, &cause, error);
    child->kind = is_one_file ? CHILD_FILE : CHILD_ARCHIVE;
    child->has_bytes = is_one_file && status.st_size > 0;
    if (S_ISDIR(status.st_mode))
        child->kind = CHILD_DIRECTORY;
    return true;
}

static bool check_distinct(const struct source_set *sources, const struct child_source *child,
                           gammafs_error *error)
{
    const struct import_request *request = sources->request;
    const collection_node taken = collection_find(request->collection, request->root, child->name);
    for (const struct child_source *other = sources->children;
         taken != COLLECTION_NO_NODE && other < child; other++)
        if (other->node == taken)
            return fail(error, GAMMAFS_ERROR_EXISTS,
                        "%s and %s would both be named %.*s; `gammafs add --as NAME` can give one "
                        "of them another name",
                        other->source.path, child->source.path, (int)child->name.length,
                        (const char *)child->name.bytes);
    return true;
}

static bool name_child(struct source_set *sources, struct child_source *child, const char *name,
                       gammafs_error *error)
{
    if (name == NULL) {
        name = child->own_name = source_name(child->source.path, error);
        if (name == NULL)
            return false;
        if (sources->count > 1 && exclusions_match_source(&sources->request->summary->exclusions,
                                                          child->source.path, name))
            return true;
    }
    if (!find_kind(sources, child, error) || child->kind == CHILD_LEFT_OUT)
        return !failed(error);
    child->name = bytes_of(name);
    if (child->own_name != NULL && child->kind == CHILD_ARCHIVE)
        child->name = source_name_stem(child->name);
    sources->file_count += child->kind != CHILD_DIRECTORY;
    return dictionary_add(&sources->own_names, child->name.bytes, child->name.length,
                          child->has_bytes ? SIBLING_WITH_BYTES : SIBLING_OTHER, error);
}

/*
 * Makes the child's empty folder. All children must have their own names by now, since those decide
 * which names --decompress can shorten.
 */
static bool place_child(const struct source_set *sources, struct child_source *child,
                        gammafs_error *error)
{
    if (child->kind == CHILD_LEFT_OUT)
        return true;
    if (child->own_name != NULL && child->kind == CHILD_FILE) {
        child->name = decompress_choose_name(
            sources->request, child->source.path, child->name, !child->has_bytes,
            &(struct siblings){sibling_in_dictionary, &sources->own_names});
        if (child->own_name[child->name.length] == '\0')
            child->source.decompress = child->source.unpack = false;
    }
    return check_distinct(sources, child, error) &&
           make_folder(sources->request, child->name, &child->node, error);
}

/* ---- Reading ---- */

static bool read_directory(const struct source_set *sources, struct child_source *child,
                           gammafs_error *error)
{
    struct import_request request = *sources->request;
    request.source = &child->source;
    request.root = child->node;
    request.held = NULL;
    gammafs_error cause;
    error_clear(&cause);
    return import_part(&request, &cause) || leave_out(sources, child, &cause, error);
}

/* The node that becomes the child. An archive that the caller has named keeps its top folder. */
static collection_node top_of(const struct import_request *request,
                              const struct child_source *child)
{
    if (child->kind == CHILD_FILE)
        return collection_only_child(request->collection, request->root);
    return top_folder_unwrap(request, source_label(child->source.path),
                             child->own_name != NULL ? child->name : bytes_of(""));
}

static bool read_file(const struct source_set *sources, const struct child_source *child,
                      gammafs_error *error)
{
    struct job job = *sources->request->job;
    job.threads = (uint32_t)maximum(job.threads / sources->file_count, 1);
    if (sources->file_count > 1)
        job.observer.progress = NULL;
    struct collection *branch = collection_branch(sources->request->collection, error);
    struct import_request request = *sources->request;
    request.source = &child->source;
    request.collection = branch;
    request.root = COLLECTION_ROOT;
    request.held = NULL;
    request.job = &job;
    bool read = branch != NULL && import_part(&request, error);
    const collection_node top = read ? top_of(&request, child) : COLLECTION_NO_NODE;
    /* A file that was no archive when it was named, and is one now, has changed. */
    if (read && top == COLLECTION_NO_NODE)
        read = fail_changed(error, child->source.path);
    read = read && collection_graft(branch, top, sources->request->root, child->name, error);
    collection_free(branch);
    return read;
}

static bool read_file_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct source_set *sources = context;
    struct child_source *child = &sources->children[index];
    if (child->kind != CHILD_ARCHIVE && child->kind != CHILD_FILE)
        return true;
    gammafs_error cause;
    error_clear(&cause);
    if (!read_file(sources, child, &cause))
        return leave_out(sources, child, &cause, error);
    job_progress(sources->request->job, "reading", atomic_fetch_add(&sources->files_done, 1) + 1,
                 sources->file_count);
    return true;
}

static bool import_paths(const struct import_request *request, const char *name,
                         gammafs_error *error)
{
    const gammafs_source *source = request->source;
    struct source_set sources = {.request = request, .count = source_path_count(source)};
    sources.children = allocate_zeroed(sources.count, sizeof *sources.children, error);
    if (sources.children == NULL)
        return false;
    bool going = true;
    for (size_t index = 0; going && index < sources.count; index++) {
        struct child_source *child = &sources.children[index];
        child->source = *source;
        child->source.path = source_path(source, index);
        child->source.more_path_count = 0;
        going = job_continues(request->job, error) && name_child(&sources, child, name, error);
    }
    for (size_t index = 0; going && index < sources.count; index++)
        going = place_child(&sources, &sources.children[index], error);
    for (size_t index = 0; going && index < sources.count; index++)
        if (sources.children[index].kind == CHILD_DIRECTORY)
            going = read_directory(&sources, &sources.children[index], error);
    struct job job = *request->job;
    job.threads = (uint32_t)minimum(job.threads, MAX_FILE_THREADS);
    going = going && job_run(&job, sources.count, read_file_task, &sources, error);
    going = going && (sources.file_count == 0 || top_folders_compare_snapshots(request, error));
    for (size_t index = 0; index < sources.count; index++)
        free(sources.children[index].own_name);
    free(sources.children);
    dictionary_free(&sources.own_names);
    return going;
}

bool import_continues_history(const struct import_request *request, const char *name,
                              struct cursor *folder, gammafs_error *error)
{
    if (name == NULL ||
        (!source_has_histories(request->source) &&
         !source_selects(request->source, GAMMAFS_SELECT_TAGS)) ||
        !import_find_held(request, bytes_of(name), folder, error) || !folder->is_directory)
        return false;
    return cursor_commit(folder, error).bytes == NULL && !failed(error);
}

bool import_children(const struct import_request *request, const char *name, gammafs_error *error)
{
    const gammafs_source *source = request->source;
    const bool is_git = source->kind == GAMMAFS_SOURCE_GIT;
    if (!is_git && (name == NULL || source->more_path_count == 0))
        return import_paths(request, name, error);
    if (name == NULL)
        return import_part(request, error);
    struct import_request inside = *request;
    struct cursor history;
    const bool is_new = !import_continues_history(request, name, &history, error);
    inside.root_name = name;
    inside.held = is_new ? NULL : &history;
    inside.root = collection_find(request->collection, request->root, bytes_of(name));
    if (failed(error) || (is_new && !make_folder(request, bytes_of(name), &inside.root, error)) ||
        !import_part(&inside, error))
        return false;
    const collection_node revision = collection_only_folder(request->collection, inside.root);
    if (is_git && is_new && !source_has_histories(source) && revision != COLLECTION_NO_NODE) {
        collection_hoist(request->collection, inside.root, revision);
        git_annex_hoist(request->collection, name);
    }
    return true;
}
