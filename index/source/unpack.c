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
#include "source/unpack_stored.h"
#include "support/bits.h"

#include <sys/stat.h>

bool unpack_recognise(const struct import_request *request, const struct found_archive *found,
                      bool *is_archive, gammafs_error *error)
{
    *is_archive = source_name_is_archive(found->name);
    return *is_archive || archive_probe_start(request, &found->file, is_archive, error);
}

collection_node unpack_top(struct collection *branch, gammafs_bytes name)
{
    const collection_node inner = collection_only_folder(branch, COLLECTION_ROOT);
    return inner != COLLECTION_NO_NODE && source_name_is_stem(collection_name(branch, inner), name)
               ? inner
               : COLLECTION_ROOT;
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

/* The members stay as they are, but for the layers of a container image. */
static bool fill_branch(const struct import_request *request, const struct found_archive *found,
                        struct collection *branch, uint64_t siblings, gammafs_error *error)
{
    gammafs_source source = *request->source;
    source.path = found->file.name;
    source.unpack = source.decompress = false;
    /* A layer that cannot be read takes its whole image along. */
    source.skip_unreadable = false;
    struct job job = *request->job;
    job.threads = (uint32_t)maximum(job.threads / siblings, 1);
    job.observer.progress = NULL;
    struct expansion expansion = {.archive = found->file.name,
                                  .limit = expansion_limit(found->file.size)};
    const bool is_layer = request->expansion != NULL;
    const struct import_request inner = {.source = &source,
                                         .collection = branch,
                                         .root = COLLECTION_ROOT,
                                         .job = &job,
                                         .expansion = is_layer ? request->expansion : &expansion};
    return describe_root(branch, found->attributes, error) &&
           import_archive(&inner, &found->file, error) &&
           (is_layer || (unpack_stored_layers(&inner, error) &&
                         decompress_retarget_symlinks(&inner, COLLECTION_ROOT, error)));
}

bool unpack_archive(const struct import_request *request, const struct found_archive *found,
                    uint64_t siblings, gammafs_error *error)
{
    const gammafs_bytes name = source_name_stem(found->name);
    struct collection *branch = collection_branch(request->collection, error);
    bool unpacked = branch != NULL && fill_branch(request, found, branch, siblings, error);
    if (unpacked) {
        const collection_node top = unpack_top(branch, name);
        unpacked = keep_private(branch, top, found->attributes, error) &&
                   collection_graft(branch, top, found->parent, name, error) &&
                   collection_mark_unpacked(request->collection, found->parent, found->name, error);
    }
    collection_free(branch);
    if (unpacked && found->attributes->xattr_count > 0)
        import_report_omission(request, OMITTED_METADATA,
                               "%s: the extended attributes of the archive itself are left out",
                               found->file.name);
    return unpacked;
}
