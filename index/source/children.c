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
#include "source/import.h"
#include "support/bits.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    /* Each holds a descriptor and a decompressor. As many as read a directory (directory.c). */
    MAX_FILE_THREADS = 32
};

enum child_kind {
    CHILD_LEFT_OUT,
    CHILD_DIRECTORY,
    CHILD_ARCHIVE,
    CHILD_FILE
};

struct child {
    gammafs_source source; /* with one path */
    enum child_kind kind;
    char *own_name; /* NULL where the caller has named it */
    gammafs_bytes name;
    bool has_bytes;       /* it is a regular file that is not empty */
    collection_node node; /* an empty folder, until the source is read */
};

struct family {
    const struct import_request *request;
    struct child *children;
    size_t count;
    size_t file_count;               /* the children that are no directories */
    struct interner own_names;       /* of the children, before --decompress */
    struct numbers own_name_holders; /* for each of them the index of a child */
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
    if (collection_find(request->collection, request->root, name) != COLLECTION_NO_NODE)
        return fail(error, GAMMAFS_ERROR_EXISTS,
                    "%.*s: already exists in %s; choose another name with --as", (int)name.length,
                    (const char *)name.bytes,
                    request->image_name != NULL ? request->image_name : "the image");
    return collection_put(request->collection, request->root, name, &folder, node, error);
}

/* One of several sources may be left out. A single one is all that was asked for. */
static bool leave_out(const struct family *family, struct child *child, const gammafs_error *cause,
                      gammafs_error *error)
{
    child->kind = CHILD_LEFT_OUT;
    if (child->node != COLLECTION_ROOT)
        collection_remove(family->request->collection, child->node);
    if (family->count > 1)
        return import_skip(family->request, cause, error);
    *error = *cause;
    return false;
}

/* ---- Names ---- */

static bool find_kind(const struct family *family, struct child *child, gammafs_error *error)
{
    const char *path = child->source.path;
    struct stat status = {0};
    if (strcmp(path, "-") != 0 && stat(path, &status) != 0)
        return fail_system(error, errno, "%s", path);
    struct import_request request = *family->request;
    request.source = &child->source;
    bool is_one_file = false;
    gammafs_error cause;
    error_clear(&cause);
    if (!source_is_one_file(&request, &is_one_file, &cause))
        return leave_out(family, child, &cause, error);
    child->kind = is_one_file ? CHILD_FILE : CHILD_ARCHIVE;
    child->has_bytes = is_one_file && status.st_size > 0;
    if (S_ISDIR(status.st_mode))
        child->kind = CHILD_DIRECTORY;
    return true;
}

static bool check_distinct(const struct family *family, const struct child *child,
                           gammafs_error *error)
{
    const struct import_request *request = family->request;
    const collection_node taken = collection_find(request->collection, request->root, child->name);
    for (const struct child *other = family->children; taken != COLLECTION_NO_NODE && other < child;
         other++)
        if (other->node == taken)
            return fail(error, GAMMAFS_ERROR_EXISTS,
                        "%s and %s would both be named %.*s; `gammafs add --as NAME` can give one "
                        "of them another name",
                        other->source.path, child->source.path, (int)child->name.length,
                        (const char *)child->name.bytes);
    return true;
}

static bool name_child(struct family *family, struct child *child, const char *name,
                       gammafs_error *error)
{
    if (name == NULL) {
        name = child->own_name = source_name(child->source.path, error);
        if (name == NULL)
            return false;
        if (family->count > 1 && exclusions_match_source(&family->request->summary->exclusions,
                                                         child->source.path, name))
            return true;
    }
    if (!find_kind(family, child, error) || child->kind == CHILD_LEFT_OUT)
        return !failed(error);
    child->name = catalog_bytes_of(name);
    if (child->own_name != NULL && child->kind == CHILD_ARCHIVE)
        child->name = source_name_stem(child->name);
    family->file_count += child->kind != CHILD_DIRECTORY;
    uint64_t number = 0;
    return interner_add(&family->own_names, child->name.bytes, child->name.length, &number,
                        error) &&
           (number < family->own_name_holders.count ||
            numbers_push(&family->own_name_holders, (uint64_t)(child - family->children), error));
}

static enum sibling find_sibling(const void *context, gammafs_bytes name)
{
    const struct family *family = context;
    const uint64_t number = interner_find(&family->own_names, name.bytes, name.length);
    if (number == INTERNER_ABSENT)
        return SIBLING_NONE;
    return family->children[family->own_name_holders.values[number]].has_bytes ? SIBLING_WITH_BYTES
                                                                               : SIBLING_OTHER;
}

/* Once all children have their own names, it is known which of them --decompress can shorten. */
static bool place_child(const struct family *family, struct child *child, gammafs_error *error)
{
    if (child->kind == CHILD_LEFT_OUT)
        return true;
    if (child->own_name != NULL && child->kind == CHILD_FILE) {
        child->name =
            decompress_choose_name(family->request, child->source.path, child->name,
                                   !child->has_bytes, &(struct siblings){find_sibling, family});
        if (child->own_name[child->name.length] == '\0')
            child->source.decompress = child->source.unpack = false;
    }
    return check_distinct(family, child, error) &&
           make_folder(family->request, child->name, &child->node, error);
}

/* ---- Reading ---- */

static bool read_directory(const struct family *family, struct child *child, gammafs_error *error)
{
    struct import_request request = *family->request;
    request.source = &child->source;
    request.root = child->node;
    gammafs_error cause;
    error_clear(&cause);
    return import_part(&request, &cause) || leave_out(family, child, &cause, error);
}

/* An archive that the caller has named keeps its top folder, whatever that is called. */
static collection_node top_of(const struct import_request *request, const struct child *child)
{
    if (child->kind == CHILD_FILE)
        return collection_only_child(request->collection, request->root);
    const char *path = child->source.path;
    return top_folder_unwrap(request, strcmp(path, "-") == 0 ? "standard input" : path,
                             child->own_name != NULL ? child->name : catalog_bytes_of(""));
}

static bool read_file(const struct family *family, const struct child *child, gammafs_error *error)
{
    struct job job = *family->request->job;
    job.threads = (uint32_t)maximum(job.threads / family->file_count, 1);
    if (family->file_count > 1)
        job.observer.progress = NULL;
    struct collection *branch = collection_branch(family->request->collection, error);
    struct import_request request = *family->request;
    request.source = &child->source;
    request.collection = branch;
    request.root = COLLECTION_ROOT;
    request.job = &job;
    bool read = branch != NULL && import_part(&request, error);
    const collection_node top = read ? top_of(&request, child) : COLLECTION_NO_NODE;
    /* The file was looked at for its name, and is opened again to be read. */
    if (read && top == COLLECTION_NO_NODE)
        read = fail_changed(error, child->source.path);
    read = read && collection_graft(branch, top, family->request->root, child->name, error);
    collection_free(branch);
    return read;
}

static bool read_file_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct family *family = context;
    struct child *child = &family->children[index];
    if (child->kind != CHILD_ARCHIVE && child->kind != CHILD_FILE)
        return true;
    gammafs_error cause;
    error_clear(&cause);
    if (!read_file(family, child, &cause))
        return leave_out(family, child, &cause, error);
    job_progress(family->request->job, "reading", atomic_fetch_add(&family->files_done, 1) + 1,
                 family->file_count);
    return true;
}

static bool import_paths(const struct import_request *request, const char *name,
                         gammafs_error *error)
{
    const gammafs_source *source = request->source;
    struct family family = {.request = request, .count = source_path_count(source)};
    family.children = allocate_zeroed(family.count, sizeof *family.children, error);
    if (family.children == NULL)
        return false;
    bool going = true;
    for (size_t index = 0; going && index < family.count; index++) {
        struct child *child = &family.children[index];
        child->source = *source;
        child->source.path = source_path(source, index);
        child->source.more_path_count = 0;
        going = job_continues(request->job, error) && name_child(&family, child, name, error);
    }
    for (size_t index = 0; going && index < family.count; index++)
        going = place_child(&family, &family.children[index], error);
    for (size_t index = 0; going && index < family.count; index++)
        if (family.children[index].kind == CHILD_DIRECTORY)
            going = read_directory(&family, &family.children[index], error);
    struct job job = *request->job;
    job.threads = (uint32_t)minimum(job.threads, MAX_FILE_THREADS);
    going = going && job_run(&job, family.count, read_file_task, &family, error);
    if (going && family.file_count > 0)
        top_folders_compare_snapshots(request);
    for (size_t index = 0; index < family.count; index++)
        free(family.children[index].own_name);
    free(family.children);
    interner_free(&family.own_names);
    numbers_free(&family.own_name_holders);
    return going;
}

/* The folder of that name if it can take more commits or tags, as a revision cannot; otherwise
 * none. */
static collection_node find_history(const struct import_request *request, const char *name)
{
    const collection_node node =
        collection_find(request->collection, request->root, catalog_bytes_of(name));
    if ((!source_selects(request->source, GAMMAFS_SELECT_COMMITS) &&
         !source_selects(request->source, GAMMAFS_SELECT_TAGS)) ||
        node == COLLECTION_NO_NODE)
        return COLLECTION_NO_NODE;
    const struct attributes *attributes =
        &collection_inode_of(request->collection, node)->attributes;
    return S_ISDIR(attributes->mode) && attributes->tree == 0 ? node : COLLECTION_NO_NODE;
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
    inside.root = find_history(request, name);
    const bool is_new = inside.root == COLLECTION_NO_NODE;
    if ((is_new && !make_folder(request, catalog_bytes_of(name), &inside.root, error)) ||
        !import_part(&inside, error))
        return false;
    const collection_node revision = collection_only_folder(request->collection, inside.root);
    if (is_git && is_new && !source_selects(source, GAMMAFS_SELECT_COMMITS) &&
        revision != COLLECTION_NO_NODE)
        collection_hoist(request->collection, inside.root, revision);
    return true;
}
