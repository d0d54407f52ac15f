/* Reads one archive that was found in a source into a branch, and grafts that as a folder. */
#include "source/unpack.h"

#include "catalog/rules.h"
#include "collection/branch.h"
#include "collection/nodes.h"
#include "source/archive/archive.h"
#include "source/archive/archive_probe.h"
#include "source/archive/expansion.h"
#include "source/decompress.h"
#include "source/source_name.h"
#include "source/top_folder.h"
#include "source/unpack_stored.h"
#include "support/bits.h"

#include <fnmatch.h>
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

const char *unpack_image_marker(size_t index)
{
    static const char *const markers[] = {"manifest.json", "oci-layout", NULL};
    return markers[index];
}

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
    struct attributes folder;
    collection_attributes(branch, top, &folder);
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
 * The members stay as they are, but for the layers of a container image. `*top` is the node of the
 * branch that is to become the folder.
 */
static bool fill_branch(const struct import_request *request, const struct found_archive *found,
                        struct collection *branch, uint64_t siblings, collection_node *top,
                        gammafs_error *error)
{
    gammafs_source source = *request->source;
    source.path = found->file.name;
    source.unpack = source.decompress = false;
    /* A layer that cannot be read takes its whole image along. */
    source.skip_unreadable = false;
    /* The one folder of a layer is a part of its paths, such as etc. */
    if (found->is_layer)
        source.flags &= ~(uint64_t)GAMMAFS_SOURCE_STRIP_TOP;
    struct job job = *request->job;
    job.threads = (uint32_t)maximum(job.threads / siblings, 1);
    job.observer.progress = NULL;
    struct expansion expansion = {.archive = found->file.name,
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
    if (!is_nested && !(unpack_stored_layers(&inner, error) &&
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
