/* Reads each archive that a source holds into a branch, and grafts the branch as a folder. */
#include "source/unpack.h"

#include "catalog/rules.h"
#include "source/archive/archive.h"
#include "source/archive/expansion.h"
#include "source/archive/input.h"
#include "source/common/names.h"
#include "source/common/stored_files.h"
#include "source/common/top_folder.h"
#include "source/compression/decompress.h"
#include "support/bits.h"

#include <fnmatch.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/stat.h>

bool unpack_recognise(const struct import_request *request, const struct found_archive *found,
                      bool *is_archive, gammafs_error *error)
{
    /* A layer that has neither a member nor an end marker stays the empty file that it is. */
    *is_archive =
        source_name_is_archive(found->name) && !(found->is_layer && found->file.size == 0);
    return *is_archive || archive_probe_start(request, &found->file, is_archive, error);
}

/* The layouts of podman and go-containerregistry, of Docker before version 25, and of the OCI. */
bool unpack_is_layer_path(const char *path, uint32_t *depth)
{
    static const char *const layouts[] = {"+([0-9a-f]).tar?(.gz)", "+([0-9a-f])/layer.tar",
                                          "blobs/+([a-z0-9])/+([0-9a-f])"};
    const char *end = path + strlen(path);
    for (*depth = 0; end != NULL && *depth < sizeof layouts / sizeof *layouts; ++*depth) {
        end = memrchr(path, '/', (size_t)(end - path));
        if (fnmatch(layouts[*depth], end != NULL ? end + 1 : path, FNM_EXTMATCH) == 0)
            return true;
    }
    return false;
}

const char *const unpack_image_markers[] = {"manifest.json", "oci-layout", NULL};

/* The folder has the file's owner and time, unless the archive describes its own root. */
static bool describe_root(struct collection *branch, const struct attributes *file,
                          gammafs_error *error)
{
    const struct attributes root = {.mode = S_IFDIR | 0755,
                                    .user = file->user,
                                    .group = file->group,
                                    .mtime_seconds = file->mtime_seconds,
                                    .mtime_nanoseconds = file->mtime_nanoseconds};
    return collection_update(branch, COLLECTION_ROOT, &root, error);
}

/* Whoever may not read the archive may not enter its folder. */
static bool keep_private(struct collection *branch, collection_node top,
                         const struct attributes *file, gammafs_error *error)
{
    struct attributes folder = *collection_attributes(branch, top);
    bool has_access_list = false;
    for (size_t index = 0; index < file->xattr_count; index++)
        has_access_list |= catalog_xattr_is_private(file->xattrs[index].name);
    const bool group_reads = !has_access_list && (file->mode & S_IRGRP) != 0;
    const bool others_read = !has_access_list && (file->mode & S_IROTH) != 0;
    if (group_reads && others_read)
        return true;
    folder.mode &= ~((group_reads ? 0U : S_IRWXG) | (others_read ? 0U : S_IRWXO));
    folder.user = file->user;
    folder.group = file->group;
    return collection_update(branch, top, &folder, error);
}

/*
 * Reads the archive into `branch`. Archives among its members stay files, except for the layers of
 * a container image. `*top` is the node of the branch that is to become the folder.
 */
static bool fill_branch(const struct import_request *request, const struct found_archive *found,
                        struct collection *branch, uint64_t siblings, collection_node *top,
                        gammafs_error *error)
{
    gammafs_source source = *request->source;
    source.path = found->file.name;
    source.unpack = source.decompress = false;
    /* If one layer cannot be read, the whole container image counts as unreadable. */
    source.skip_unreadable = false;
    /* A layer's only folder, such as etc, is a real part of its paths. */
    if (found->is_layer)
        source.flags &= ~(uint64_t)GAMMAFS_SOURCE_STRIP_TOP;
    struct job job = *request->job;
    job.threads = (uint32_t)maximum(job.threads / siblings, 1);
    job.observer.progress = NULL;
    struct expansion_budget expansion = {.archive = found->file.name,
                                         .limit = expansion_limit(found->file.size)};
    const bool is_nested = request->expansion != NULL;
    struct import_request inner = *request;
    inner.source = &source;
    inner.collection = branch;
    inner.root = COLLECTION_ROOT;
    inner.job = &job;
    inner.expansion = is_nested ? request->expansion : &expansion;
    inner.is_layer = found->is_layer;
    if (!describe_root(branch, found->attributes, error) ||
        !import_archive(&inner, &found->file, error))
        return false;
    top_folder_strip(&inner, found->file.name);
    if (!is_nested && !(unpack_stored(&inner, COLLECTION_ROOT, true, error) &&
                        decompress_retarget_symlinks(&inner, COLLECTION_ROOT, error)))
        return false;
    *top = top_folder_unwrap(&inner, found->file.name, source_name_stem(found->name));
    return true;
}

bool unpack_archive(const struct import_request *request, const struct found_archive *found,
                    uint64_t siblings, gammafs_error *error)
{
    const gammafs_bytes name = source_name_stem(found->name);
    struct collection *branch = collection_branch(request->collection, error);
    collection_node top = COLLECTION_ROOT;
    const bool unpacked =
        branch != NULL && fill_branch(request, found, branch, siblings, &top, error) &&
        keep_private(branch, top, found->attributes, error) &&
        collection_graft(branch, top, found->parent, name, error) &&
        collection_mark_unpacked(request->collection, found->parent, found->name, error);
    collection_free(branch);
    request->summary->has_unpacked = true;
    if (unpacked && found->attributes->xattr_count > 0)
        import_report_omission(request, OMITTED_METADATA,
                               "%s: the extended attributes of the archive itself are left out",
                               found->file.name);
    return unpacked;
}

/* ---- Archives that are in the collection already ---- */

/* The archives are found first, and then unpacked on all threads. */

struct stored_archives {
    const struct import_request *request;
    bool wants_only_layers;
    bool *is_plain; /* for each content: its bytes are known to start no archive */
    struct stored_files archives;
    bool *is_layer; /* for each archive */
    _Atomic uint64_t done;
};

static bool is_image_top(struct collection *collection, collection_node folder)
{
    for (const char *const *marker = unpack_image_markers; *marker != NULL; marker++)
        if (collection_find(collection, folder, bytes_of(*marker)) != COLLECTION_NO_NODE)
            return true;
    return false;
}

/* The top of the container image that has this file as a layer, or COLLECTION_NO_NODE. */
static collection_node find_image(const struct stored_archives *batch,
                                  const struct stored_file *stored)
{
    struct collection *collection = batch->request->collection;
    uint32_t depth = 0;
    if (!unpack_is_layer_path(stored->path + stored->root_length, &depth))
        return COLLECTION_NO_NODE;
    collection_node folder = stored->parent;
    for (; depth > 0; depth--)
        folder = collection->nodes[folder].parent;
    return is_image_top(collection, folder) ? folder : COLLECTION_NO_NODE;
}

static struct found_archive describe(const struct stored_archives *batch,
                                     const struct stored_file *stored, bool is_layer)
{
    const struct collection *collection = batch->request->collection;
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
    const struct stored_archives *batch = context;
    const collection_node image = find_image(batch, stored);
    if (batch->wants_only_layers && image != batch->request->root)
        return false;
    const struct found_archive found = describe(batch, stored, image != COLLECTION_NO_NODE);
    const uint64_t content = stored->attributes.content;
    if (!source_name_is_archive(found.name) &&
        (content == CONTENT_NONE || batch->is_plain[content]))
        return false;
    bool is_archive = false;
    if (!unpack_recognise(batch->request, &found, &is_archive, error))
        return false;
    if (!is_archive && content != CONTENT_NONE)
        batch->is_plain[content] = true;
    return is_archive;
}

/* Removes the archives' entries, and reserves the name of each folder with an empty file. */
static bool claim_names(struct stored_archives *batch, gammafs_error *error)
{
    struct collection *collection = batch->request->collection;
    const struct stored_files *archives = &batch->archives;
    const struct attributes placeholder = {.mode = S_IFREG, .content = CONTENT_NONE};
    batch->is_layer = allocate(archives->count, sizeof *batch->is_layer, error);
    if (batch->is_layer == NULL)
        return false;
    for (size_t index = 0; index < archives->count; index++) {
        batch->is_layer[index] = find_image(batch, &archives->items[index]) != COLLECTION_NO_NODE;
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
    struct stored_archives *batch = context;
    const struct import_request *request = batch->request;
    const struct found_archive found =
        describe(batch, &batch->archives.items[index], batch->is_layer[index]);
    gammafs_error cause;
    error_clear(&cause);
    if (!unpack_archive(request, &found, batch->archives.count, &cause)) {
        collection_remove(request->collection, batch->archives.items[index].node);
        return import_skip(request, &cause, error);
    }
    job_progress(request->job, "unpacking", atomic_fetch_add(&batch->done, 1) + 1,
                 batch->archives.count);
    return true;
}

bool unpack_stored(const struct import_request *request, collection_node first, bool only_layers,
                   gammafs_error *error)
{
    if (only_layers && !is_image_top(request->collection, request->root))
        return true;
    struct stored_archives batch = {
        .request = request,
        .wants_only_layers = only_layers,
        .is_plain = allocate_zeroed(spool_count(request->collection->spool), sizeof(bool), error)};
    const bool unpacked =
        batch.is_plain != NULL &&
        stored_files_find(request, first, is_wanted_archive, &batch, &batch.archives, error) &&
        claim_names(&batch, error) &&
        job_run(request->job, batch.archives.count, unpack_task, &batch, error);
    stored_files_free(&batch.archives);
    free(batch.is_layer);
    free(batch.is_plain);
    return unpacked;
}
