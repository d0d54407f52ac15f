/*
 * Two walks over the revisions: the first reads the trees and notes the distinct blobs, which all
 * threads then read, and the second makes the entries. Each tree and each blob is read once.
 */
#include "source/git/git.h"

#include "format/catalog.h"
#include "format/contents.h"
#include "source/decompress.h"
#include "source/exclude.h"
#include "source/git/git_blobs.h"
#include "source/git/git_revisions.h"
#include "source/git/git_trees.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

struct importer {
    const struct import_request *request;
    struct git_repository repository;
    struct git_reader reader; /* of tags, commits and trees */
    struct git_revisions revisions;
    struct git_trees trees;
    struct git_blobs blobs;
    struct git_omissions omissions;
    uint64_t entry_count;
    /* Where a walk stands. */
    const struct git_revision *revision;
    struct buffer path; /* from the revision's folder on, with a NUL past its length */
    uint32_t depth;
};

typedef bool (*entry_visitor)(struct importer *importer, const struct git_entry *entry,
                              collection_node parent, gammafs_error *error);

/* ---- Walking ---- */

static const char *current_path(const struct importer *importer)
{
    return (const char *)importer->path.bytes;
}

/* Cuts the path to `length` bytes and appends a name. */
static bool set_path(struct importer *importer, size_t length, const char *name,
                     gammafs_error *error)
{
    importer->path.length = length;
    if ((length > 0 && !buffer_append(&importer->path, "/", 1, error)) ||
        !buffer_append(&importer->path, name, strlen(name) + 1, error))
        return false;
    importer->path.length--;
    return true;
}

static bool is_file(const struct git_entry *entry)
{
    return entry->mode == GIT_MODE_FILE || entry->mode == GIT_MODE_EXECUTABLE;
}

static gammafs_bytes stored_name(const struct importer *importer, const struct git_entry *entry)
{
    const gammafs_bytes name = {(const uint8_t *)entry->name, strlen(entry->name)};
    return is_file(entry) ? decompress_stored_name(importer->request->source, name) : name;
}

static enum git_blob_use use_of(const struct importer *importer, const struct git_entry *entry)
{
    if (entry->mode == GIT_MODE_SYMLINK)
        return GIT_BLOB_SYMLINK;
    if (entry->name[stored_name(importer, entry).length] != '\0')
        return GIT_BLOB_COMPRESSED_FILE;
    return strcmp(entry->name, ".gitattributes") == 0 ? GIT_BLOB_ATTRIBUTES : GIT_BLOB_FILE;
}

static bool walk_tree(struct importer *importer, const struct git_tree *tree, entry_visitor visit,
                      collection_node folder, gammafs_error *error)
{
    const gammafs_source *source = importer->request->source;
    if (importer->depth >= GAMMAFS_MAX_DEPTH)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: more than %d directories deep",
                    source->path, current_path(importer), GAMMAFS_MAX_DEPTH);
    const size_t length = importer->path.length;
    const size_t inside = strlen(importer->revision->folder) + 1;
    bool going = job_continues(importer->request->job, error);
    importer->depth++;
    struct git_entry entry;
    for (size_t offset = 0;
         going && git_tree_next(tree, &importer->repository.format, &offset, &entry);)
        going = set_path(importer, length, entry.name, error) &&
                (import_excludes(source, current_path(importer) + inside) ||
                 visit(importer, &entry, folder, error));
    importer->depth--;
    return going;
}

static bool walk_revisions(struct importer *importer, entry_visitor visit, gammafs_error *error)
{
    for (size_t index = 0; index < importer->revisions.count; index++) {
        importer->revision = &importer->revisions.items[index];
        const struct git_entry entry = {importer->revision->folder, GIT_MODE_TREE,
                                        importer->revision->tree};
        if (!set_path(importer, 0, entry.name, error) ||
            !visit(importer, &entry, importer->request->root, error))
            return false;
    }
    return true;
}

/* ---- The first walk ---- */

static bool gather(struct importer *importer, const struct git_entry *entry, collection_node parent,
                   gammafs_error *error)
{
    const struct import_request *request = importer->request;
    if (importer->depth == 0 && collection_find(request->collection, parent,
                                                stored_name(importer, entry)) != COLLECTION_NO_NODE)
        return fail(error, GAMMAFS_ERROR_EXISTS, "%s: the image has a folder %s already",
                    request->source->path, current_path(importer));
    /* A few trees that hold each other many times can stand for more entries than memory holds. */
    if (++importer->entry_count >= CATALOG_MAX_ENTRIES)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: its revisions hold more than %d entries",
                    request->source->path, CATALOG_MAX_ENTRIES);
    if (entry->mode == GIT_MODE_SUBMODULE)
        return true;
    if (entry->mode != GIT_MODE_TREE)
        return git_blobs_note(&importer->blobs, &entry->id, use_of(importer, entry),
                              current_path(importer), error);
    struct git_tree *tree = git_trees_find(&importer->trees, &entry->id);
    /* A known tree has no new blob, unless an exclusion applied to it at another path. */
    if (tree != NULL && request->source->exclude_count == 0) {
        importer->entry_count += tree->entries_below;
        return true;
    }
    if (tree == NULL)
        tree = git_trees_read(&importer->trees, &importer->reader, &entry->id,
                              current_path(importer), error);
    const uint64_t before = importer->entry_count;
    if (tree == NULL || !walk_tree(importer, tree, gather, parent, error))
        return false;
    tree->entries_below = importer->entry_count - before;
    return true;
}

/* ---- The second walk ---- */

static bool report_submodule(struct importer *importer, gammafs_error *error)
{
    const struct git_tree *top = git_trees_find(&importer->trees, &importer->revision->tree);
    struct git_entry entry;
    bool found = false;
    for (size_t offset = 0;
         !found && git_tree_next(top, &importer->repository.format, &offset, &entry);)
        found = is_file(&entry) && strcmp(entry.name, ".gitmodules") == 0;
    return git_omissions_report_submodule(&importer->omissions, current_path(importer),
                                          found ? &entry.id : NULL, error);
}

/* Gives the attributes of an entry, and reports what they cannot hold. */
static bool describe(struct importer *importer, const struct git_entry *entry,
                     struct attributes *attributes, gammafs_error *error)
{
    *attributes = (struct attributes){
        .mode = S_IFDIR | 0755, .mtime_seconds = importer->revision->time, .content = CONTENT_NONE};
    if (entry->mode == GIT_MODE_TREE)
        return true;
    if (entry->mode == GIT_MODE_SUBMODULE)
        return report_submodule(importer, error);
    const struct git_blob *blob =
        git_blobs_get(&importer->blobs, &entry->id, use_of(importer, entry));
    if (entry->mode == GIT_MODE_SYMLINK) {
        attributes->mode = S_IFLNK | ACCESSPERMS;
        attributes->link_target = (gammafs_bytes){blob->target.bytes, blob->target.length};
    } else {
        attributes->mode = S_IFREG | (entry->mode == GIT_MODE_EXECUTABLE ? 0755U : 0644U);
        attributes->content = blob->content;
    }
    return git_omissions_report_blob(&importer->omissions, blob->omission, current_path(importer),
                                     error);
}

static bool place(struct importer *importer, const struct git_entry *entry, collection_node parent,
                  gammafs_error *error)
{
    const struct import_request *request = importer->request;
    const gammafs_bytes name = stored_name(importer, entry);
    if (collection_find(request->collection, parent, name) != COLLECTION_NO_NODE)
        return decompress_is_wanted(request->source)
                   ? fail_decompress_collision(error, current_path(importer))
                   : fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: its tree holds this name twice",
                          request->source->path, current_path(importer));
    struct attributes attributes;
    collection_node node = COLLECTION_NO_NODE;
    return describe(importer, entry, &attributes, error) &&
           collection_put(request->collection, parent, name, &attributes, &node, error) &&
           (entry->mode != GIT_MODE_TREE ||
            walk_tree(importer, git_trees_find(&importer->trees, &entry->id), place, node, error));
}

/* The root takes the time of the latest commit, unless it is the root of other snapshots too. */
static bool date_root(const struct importer *importer, gammafs_error *error)
{
    const struct import_request *request = importer->request;
    struct numbers children = {0};
    const bool listed = collection_children(request->collection, request->root, &children, error);
    const bool shared = children.count > importer->revisions.count;
    numbers_free(&children);
    if (!listed || shared)
        return listed;
    struct attributes attributes = {.mode = S_IFDIR | 0755, .content = CONTENT_NONE};
    for (size_t index = 0; index < importer->revisions.count; index++)
        if (importer->revisions.items[index].time > attributes.mtime_seconds)
            attributes.mtime_seconds = importer->revisions.items[index].time;
    return collection_update(request->collection, request->root, &attributes, error);
}

bool import_git(const struct import_request *request, gammafs_error *error)
{
    struct importer importer = {.request = request};
    struct git_repository *repository = &importer.repository;
    importer.reader.repository = repository;
    importer.omissions = (struct git_omissions){.request = request, .repository = repository};
    bool done = git_repository_open(repository, request->source->path, request->job, error) &&
                git_revisions_resolve(request, &importer.reader, &importer.revisions, error) &&
                walk_revisions(&importer, gather, error);
    git_reader_close(&importer.reader);
    done = done && git_blobs_read(&importer.blobs, repository, request, error) &&
           git_omissions_report_local_attributes(&importer.omissions, error) &&
           walk_revisions(&importer, place, error) && date_root(&importer, error);
    git_omissions_free(&importer.omissions);
    git_blobs_free(&importer.blobs);
    git_trees_free(&importer.trees);
    free(importer.revisions.items);
    buffer_free(&importer.path);
    git_repository_close(repository);
    return done;
}
