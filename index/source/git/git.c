/*
 * Two walks over the revisions: the first gathers the distinct blobs, which all threads then read,
 * and the second makes the entries. Each tree and each blob leaves the object store once.
 */
#include "source/git/git.h"

#include "catalog/layout.h"
#include "source/decompress.h"
#include "source/exclude.h"
#include "source/git/git_revisions.h"
#include "support/bits.h"

#include <search.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    /* Neighbours are deltas of each other, so one thread reads several in a row. */
    BLOBS_PER_TASK = 32
};

enum object_use {
    USE_TREE,
    USE_FILE,
    USE_UNPACKED_FILE,
    USE_SYMLINK
};

struct object {
    git_oid id;
    enum object_use use;
    git_tree *tree;
    uint64_t entries;     /* below a tree */
    char *path;           /* of a blob, where it was first met; its folder comes first */
    uint64_t order;       /* of that meeting */
    uint64_t content;     /* of a file */
    struct buffer target; /* of a symlink */
    struct object *older; /* in the list of all */
};

struct history {
    const struct import_request *request;
    struct repository repository;
    struct revisions revisions;
    void *objects; /* a tsearch() tree */
    struct object *newest;
    struct object **blobs;
    size_t blob_count;
    size_t blob_capacity;
    uint64_t entries;
    atomic_bool told_of_conversion;
    /* Where a walk stands. */
    const struct revision *revision;
    struct buffer path; /* from the revision's folder on, with a NUL outside its length */
    uint32_t depth;
};

/* An entry of a git tree. */
struct item {
    const git_oid *id;
    git_filemode_t mode;
    gammafs_bytes name; /* as it is stored */
    enum object_use use;
};

typedef bool (*item_visitor)(struct history *history, const struct item *item,
                             collection_node parent, gammafs_error *error);

static int compare_objects(const void *first_object, const void *second_object)
{
    const struct object *first = first_object;
    const struct object *second = second_object;
    const int order = memcmp(&first->id, &second->id, sizeof first->id);
    return order != 0 ? order : (int)first->use - (int)second->use;
}

static struct object *find_object(struct history *history, const struct item *item,
                                  gammafs_error *error)
{
    const struct object key = {.id = *item->id, .use = item->use, .older = history->newest};
    struct object *const *found = tfind(&key, &history->objects, compare_objects);
    if (found != NULL)
        return *found;
    struct object *object = allocate(1, sizeof *object, error);
    if (object == NULL)
        return NULL;
    *object = key;
    if (tsearch(object, &history->objects, compare_objects) != NULL)
        return history->newest = object;
    free(object);
    fail_memory(error);
    return NULL;
}

/* ---- Walking ---- */

static const char *current_path(const struct history *history)
{
    return (const char *)history->path.bytes;
}

/* Cuts the path to `length` bytes and appends a name. */
static bool set_path(struct history *history, size_t length, const char *name, gammafs_error *error)
{
    history->path.length = length;
    if ((length > 0 && !buffer_append(&history->path, "/", 1, error)) ||
        !buffer_append(&history->path, name, strlen(name) + 1, error))
        return false;
    history->path.length--;
    return true;
}

static struct item describe(const struct history *history, const git_tree_entry *entry,
                            const char *name)
{
    const struct repository *repository = &history->repository;
    struct item item = {repository->call.git_tree_entry_id(entry),
                        repository->call.git_tree_entry_filemode(entry),
                        {(const uint8_t *)name, strlen(name)},
                        USE_FILE};
    if (item.mode == GIT_FILEMODE_TREE || item.mode == GIT_FILEMODE_COMMIT) {
        item.use = USE_TREE;
    } else if (item.mode == GIT_FILEMODE_LINK) {
        item.use = USE_SYMLINK;
    } else if (history->request->source->decompress &&
               decompress_name(item.name).length < item.name.length) {
        item.name = decompress_name(item.name);
        item.use = USE_UNPACKED_FILE;
    }
    return item;
}

static bool walk_tree(struct history *history, const git_tree *tree, item_visitor visit,
                      collection_node folder, gammafs_error *error)
{
    const struct repository *repository = &history->repository;
    if (history->depth >= GAMMAFS_MAX_DEPTH)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: more than %d directories deep",
                    repository->path, current_path(history), GAMMAFS_MAX_DEPTH);
    const size_t length = history->path.length;
    const size_t inside = strlen(history->revision->folder) + 1;
    const size_t count = repository->call.git_tree_entrycount(tree);
    bool going = job_continues(repository->job, error);
    history->depth++;
    for (size_t index = 0; going && index < count; index++) {
        const git_tree_entry *entry = repository->call.git_tree_entry_byindex(tree, index);
        const char *name = repository->call.git_tree_entry_name(entry);
        const struct item item = describe(history, entry, name);
        going = set_path(history, length, name, error) &&
                (import_excludes(history->request->source, current_path(history) + inside) ||
                 visit(history, &item, folder, error));
    }
    history->depth--;
    return going;
}

static bool walk_revisions(struct history *history, item_visitor visit, gammafs_error *error)
{
    for (size_t index = 0; index < history->revisions.count; index++) {
        const struct revision *revision = history->revision = &history->revisions.items[index];
        const struct item item = {&revision->tree,
                                  GIT_FILEMODE_TREE,
                                  {(const uint8_t *)revision->folder, strlen(revision->folder)},
                                  USE_TREE};
        if (!set_path(history, 0, revision->folder, error) ||
            !visit(history, &item, history->request->root, error))
            return false;
    }
    return true;
}

/* ---- The first walk ---- */

static bool gather_blob(struct history *history, struct object *blob, gammafs_error *error)
{
    if (blob->path != NULL)
        return true;
    if (!reserve(&history->blobs, &history->blob_capacity, history->blob_count + 1,
                 sizeof(struct object *), error))
        return false;
    blob->order = history->blob_count;
    history->blobs[history->blob_count++] = blob;
    blob->path = strdup(current_path(history));
    return blob->path != NULL || fail_memory(error);
}

static bool gather(struct history *history, const struct item *item, collection_node parent,
                   gammafs_error *error)
{
    const struct repository *repository = &history->repository;
    if (history->depth == 0 &&
        collection_find(history->request->collection, parent, item->name) != COLLECTION_NO_NODE)
        return fail(error, GAMMAFS_ERROR_EXISTS, "%s: the image has a folder %s already",
                    repository->path, current_path(history));
    /* A few trees that hold each other many times can stand for more entries than memory holds. */
    if (++history->entries >= CATALOG_MAX_ENTRIES)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: its revisions hold more than %d entries",
                    repository->path, CATALOG_MAX_ENTRIES);
    if (item->mode == GIT_FILEMODE_COMMIT)
        return true;
    struct object *object = find_object(history, item, error);
    if (object == NULL || item->use != USE_TREE)
        return object != NULL && gather_blob(history, object, error);
    /* A known tree has no new blob, unless an exclusion applied to it at another path. */
    if (object->tree != NULL && history->request->source->exclude_count == 0) {
        history->entries += object->entries;
        return true;
    }
    if (object->tree == NULL &&
        !repository_check(
            repository,
            repository->call.git_tree_lookup(&object->tree, repository->handles[0], item->id),
            current_path(history), error))
        return false;
    const uint64_t before = history->entries;
    const bool walked = walk_tree(history, object->tree, gather, parent, error);
    object->entries = history->entries - before;
    return walked;
}

/* ---- Reading blobs ---- */

/* The versions of one path follow each other, so that libgit2 finds their delta bases cached. */
static int compare_reading_order(const void *first_blob, const void *second_blob)
{
    const struct object *first = *(struct object *const *)first_blob;
    const struct object *second = *(struct object *const *)second_blob;
    const int order = strcmp(strchr(first->path, '/'), strchr(second->path, '/'));
    return order != 0 ? order : (first->order > second->order) - (first->order < second->order);
}

static bool read_memory(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                        gammafs_error *error)
{
    (void)error;
    gammafs_bytes *rest = context;
    *received = minimum(capacity, rest->length);
    memcpy(bytes, rest->bytes, *received);
    *rest = (gammafs_bytes){rest->bytes + *received, rest->length - *received};
    return true;
}

static void tell_of_conversion(struct history *history, const char *path, gammafs_bytes bytes)
{
    static const char *const conversions[] = {"eol=crlf",
                                              "filter=", "working-tree-encoding=", " ident"};
    if (strcmp(strrchr(path, '/'), "/.gitattributes") != 0)
        return;
    for (size_t index = 0; index < sizeof conversions / sizeof *conversions; index++)
        if (memmem(bytes.bytes, bytes.length, conversions[index], strlen(conversions[index])) !=
                NULL &&
            !atomic_exchange(&history->told_of_conversion, true))
            job_notice(history->repository.job,
                       "%s: %s converts files on checkout; they are stored as they were committed",
                       history->repository.path, path);
}

static bool store_blob(struct history *history, struct object *blob, gammafs_bytes bytes,
                       gammafs_error *error)
{
    if (blob->use == USE_SYMLINK)
        return buffer_append(&blob->target, bytes.bytes, bytes.length, error);
    if (blob->use == USE_UNPACKED_FILE)
        return decompress_store(history->request, blob->path, read_memory, &bytes, &blob->content,
                                error);
    tell_of_conversion(history, blob->path, bytes);
    return collection_store_bytes(history->request->collection, bytes.bytes, bytes.length,
                                  &blob->content, error);
}

static bool read_some_blobs(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    struct history *history = context;
    struct repository *repository = &history->repository;
    git_repository *handle = repository_handle(repository, worker, error);
    const uint64_t end = minimum((task + 1) * BLOBS_PER_TASK, history->blob_count);
    bool going = handle != NULL;
    for (uint64_t index = task * BLOBS_PER_TASK; going && index < end; index++) {
        struct object *object = history->blobs[index];
        git_blob *blob = NULL;
        going = repository_check(repository,
                                 repository->call.git_blob_lookup(&blob, handle, &object->id),
                                 object->path, error) &&
                store_blob(history, object,
                           (gammafs_bytes){repository->call.git_blob_rawcontent(blob),
                                           repository->call.git_blob_rawsize(blob)},
                           error);
        repository->call.git_blob_free(blob);
    }
    job_progress(repository->job, "reading", end, history->blob_count);
    return going;
}

static bool read_blobs(struct history *history, gammafs_error *error)
{
    if (history->blob_count > 0)
        qsort(history->blobs, history->blob_count, sizeof(struct object *), compare_reading_order);
    return job_run(history->request->job, divide_up(history->blob_count, BLOBS_PER_TASK),
                   read_some_blobs, history, error);
}

/* ---- The second walk ---- */

static struct attributes attributes_of(const struct item *item, const struct object *object,
                                       int64_t time)
{
    struct attributes attributes = {
        .mode = S_IFDIR | 0755, .mtime_seconds = time, .content = CONTENT_NONE};
    if (item->use == USE_SYMLINK) {
        attributes.mode = S_IFLNK | ACCESSPERMS;
        attributes.link_target = (gammafs_bytes){object->target.bytes, object->target.length};
    } else if (item->use != USE_TREE) {
        attributes.mode = S_IFREG | (item->mode == GIT_FILEMODE_BLOB_EXECUTABLE ? 0755U : 0644U);
        attributes.content = object->content;
    }
    return attributes;
}

static bool place(struct history *history, const struct item *item, collection_node parent,
                  gammafs_error *error)
{
    struct collection *collection = history->request->collection;
    if (collection_find(collection, parent, item->name) != COLLECTION_NO_NODE)
        return history->request->source->decompress
                   ? fail_decompress_collision(error, current_path(history))
                   : fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: its tree holds this name twice",
                          history->repository.path, current_path(history));
    const struct object *object = find_object(history, item, error);
    if (object == NULL)
        return false;
    const struct attributes attributes = attributes_of(item, object, history->revision->time);
    collection_node node = COLLECTION_NO_NODE;
    return collection_put(collection, parent, item->name, &attributes, &node, error) &&
           (item->mode != GIT_FILEMODE_TREE ||
            walk_tree(history, object->tree, place, node, error));
}

/* The root takes the time of the latest commit, unless it is the root of other snapshots too. */
static bool date_root(const struct history *history, gammafs_error *error)
{
    const struct import_request *request = history->request;
    struct numbers children = {0};
    const bool listed = collection_children(request->collection, request->root, &children, error);
    const bool shared = children.count > history->revisions.count;
    numbers_free(&children);
    if (!listed || shared)
        return listed;
    struct attributes attributes = {.mode = S_IFDIR | 0755, .content = CONTENT_NONE};
    for (size_t index = 0; index < history->revisions.count; index++)
        if (history->revisions.items[index].time > attributes.mtime_seconds)
            attributes.mtime_seconds = history->revisions.items[index].time;
    return collection_update(request->collection, request->root, &attributes, error);
}

bool import_git(const struct import_request *request, gammafs_error *error)
{
    struct history history = {.request = request};
    const bool done =
        repository_open(&history.repository, request->source->path, request->job, error) &&
        revisions_resolve(&history.repository, request->source, &history.revisions, error) &&
        walk_revisions(&history, gather, error) && read_blobs(&history, error) &&
        walk_revisions(&history, place, error) && date_root(&history, error);
    for (struct object *object = history.newest; object != NULL; object = object->older) {
        history.repository.call.git_tree_free(object->tree);
        free(object->path);
        buffer_free(&object->target);
    }
    tdestroy(history.objects, free);
    free(history.blobs);
    free(history.revisions.items);
    buffer_free(&history.path);
    repository_close(&history.repository);
    return done;
}
