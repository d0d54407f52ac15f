/* `add`, `remove` and `upgrade`: each writes a new image from the old one, under its lock. */
#include "catalog/catalog.h"
#include "catalog/rules.h"
#include "pack/packing.h"
#include "pack/reload.h"
#include "source/import.h"
#include "source/source_name.h"
#include "support/bits.h"
#include "text_index/build.h"
#include "text_index/rebuild.h"

#include <stdlib.h>
#include <sys/stat.h>

struct revision {
    struct packing packing;
    gammafs_image *image;
    bool rebuild; /* from the files alone, without the old index */
};

static bool begin_revision(struct revision *revision, const char *image_path,
                           const gammafs_pack_options *options, gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    revision->image = NULL;
    if (!packing_begin(packing, options, error) || !packing_wants_image(packing, error) ||
        !output_prepare(&packing->output, OUTPUT_REVISION, image_path, &packing->job, error))
        return false;
    const gammafs_open_options open_options = {.cache_bytes = packing->options.memory_bytes / 8,
                                               .threads = packing->job.threads,
                                               .kernels = packing->options.kernels};
    if (gammafs_open_descriptor(packing->output.locked, image_path, &open_options, &revision->image,
                                error) != GAMMAFS_OK)
        return false;
    const struct catalog_settings settings = catalog_settings(revision->image->catalog);
    if (settings.leaf_bytes > MAX_LEAF_BYTES ||
        (settings.leaf_bytes & (settings.leaf_bytes - 1)) != 0)
        return fail_damaged(error, revision->image->container, "an illegal leaf length");
    if (packing->options.leaf_bytes == 0)
        packing->options.leaf_bytes = settings.leaf_bytes;
    revision->rebuild =
        packing->options.attractor != NULL || packing->options.leaf_bytes != settings.leaf_bytes ||
        (packing->options.raw && !settings.raw) || text_index_wants_rebuild(revision->image->index);
    packing->options.raw |= settings.raw;
    return packing_collect(packing, error);
}

static void close_image(struct revision *revision)
{
    if (revision->image != NULL)
        gammafs_close(revision->image);
    revision->image = NULL;
}

static bool reload(struct revision *revision, const struct numbers *removed, gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    if (!reload_entries(packing->collection, revision->image, removed, error))
        return false;
    packing->first_new_node = collection_node_count(packing->collection);
    return spool_adopt(packing->collection->spool, revision->image->contents, error);
}

static bool finish_revision(struct revision *revision, gammafs_pack_result *result,
                            gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    /* The shape of the old index says little about a text that more than doubles. */
    if (revision->rebuild ||
        spool_bytes(packing->collection->spool) > text_index_length(revision->image->index)) {
        if (!reload_contents(packing->collection, revision->image, &packing->job, error))
            return false;
        close_image(revision);
    }
    packing->base = revision->image;
    return packing_finish(packing, result, error);
}

static gammafs_status end_revision(struct revision *revision, const gammafs_error *error)
{
    close_image(revision);
    packing_end(&revision->packing);
    return error->status;
}

static bool check_new_name(const gammafs_image *image, const char *name, gammafs_error *error)
{
    gammafs_entry entry = 0;
    if (!catalog_is_name(catalog_bytes_of(name)))
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "'%s' cannot name a folder: give --as 1 to %d bytes without a slash", name,
                    GAMMAFS_MAX_NAME);
    if (gammafs_lookup(image, GAMMAFS_ROOT, name, &entry, error) == GAMMAFS_OK)
        return fail(error, GAMMAFS_ERROR_EXISTS,
                    "%s: already exists in %s; choose another name with --as", name,
                    container_name(image->container));
    if (error->status == GAMMAFS_ERROR_NOT_FOUND)
        error_clear(error);
    return !failed(error);
}

/* One revision of git, or an archive that wraps its files in a folder of its own name. */
static void unwrap(struct collection *collection, collection_node folder,
                   const gammafs_source *source, bool named_by_caller)
{
    const collection_node inner = collection_only_folder(collection, folder);
    struct stat status;
    if (inner != COLLECTION_NO_NODE &&
        (source->kind == GAMMAFS_SOURCE_GIT ||
         (!named_by_caller && stat(source->path, &status) == 0 && !S_ISDIR(status.st_mode) &&
          catalog_compare_bytes(collection_name(collection, folder),
                                collection_name(collection, inner)) == 0)))
        collection_hoist(collection, folder, inner);
}

static bool add_source(struct revision *revision, const gammafs_source *source, const char *name,
                       bool named_by_caller, gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    struct import_request request = {source, packing->collection, COLLECTION_ROOT,
                                     packing->output.path, &packing->job};
    const struct attributes folder = {.mode = S_IFDIR | 0755};
    if (name == NULL)
        return reload(revision, &(struct numbers){0}, error) && import_source(&request, error);
    if (!check_new_name(revision->image, name, error) ||
        !reload(revision, &(struct numbers){0}, error) ||
        !collection_put(packing->collection, COLLECTION_ROOT, catalog_bytes_of(name), &folder,
                        &request.root, error) ||
        !import_source(&request, error))
        return false;
    unwrap(packing->collection, request.root, source, named_by_caller);
    return true;
}

gammafs_status gammafs_add(const char *image_path, const gammafs_source *source, const char *name,
                           const gammafs_pack_options *options, gammafs_pack_result *result,
                           gammafs_error *error)
{
    struct revision revision;
    char *own_name = NULL;
    if (begin_revision(&revision, image_path, options, error) && name == NULL &&
        source->kind == GAMMAFS_SOURCE_PATH && source->path != NULL)
        own_name = source_name(source->path, error);
    if (!failed(error) &&
        add_source(&revision, source, name != NULL ? name : own_name, name != NULL, error))
        finish_revision(&revision, result, error);
    free(own_name);
    return end_revision(&revision, error);
}

static bool resolve_removed(const gammafs_image *image, const char *const *paths, size_t count,
                            struct numbers *removed, gammafs_error *error)
{
    if (count == 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "no path to remove");
    for (size_t index = 0; index < count; index++) {
        gammafs_entry entry = 0;
        if (gammafs_resolve(image, paths[index], &entry, error) != GAMMAFS_OK)
            return false;
        if (entry == GAMMAFS_ROOT)
            return fail(error, GAMMAFS_ERROR_ARGUMENT, "'%s' is the root, which cannot be removed",
                        paths[index]);
        if (!numbers_push(removed, entry, error))
            return false;
    }
    return numbers_sort(removed->values, removed->count, error);
}

gammafs_status gammafs_remove(const char *image_path, const char *const *paths, size_t path_count,
                              const gammafs_pack_options *options, gammafs_pack_result *result,
                              gammafs_error *error)
{
    struct revision revision;
    struct numbers removed = {0};
    if (begin_revision(&revision, image_path, options, error) &&
        resolve_removed(revision.image, paths, path_count, &removed, error)) {
        revision.rebuild = true;
        if (reload(&revision, &removed, error))
            finish_revision(&revision, result, error);
    }
    numbers_free(&removed);
    return end_revision(&revision, error);
}

gammafs_status gammafs_upgrade(const char *image_path, const gammafs_pack_options *options,
                               gammafs_pack_result *result, gammafs_error *error)
{
    struct revision revision;
    if (!begin_revision(&revision, image_path, options, error))
        return end_revision(&revision, error);
    gammafs_info info;
    gammafs_get_info(revision.image, &info);
    revision.rebuild = true;
    if (info.format_version == FORMAT_VERSION) {
        job_notice(&revision.packing.job, "%s has format %d already, and stays as it is",
                   image_path, FORMAT_VERSION);
        if (result != NULL)
            *result = (gammafs_pack_result){
                .files = info.files, .bytes = info.bytes, .image_bytes = info.image_bytes};
    } else if (reload(&revision, &(struct numbers){0}, error)) {
        finish_revision(&revision, result, error);
    }
    return end_revision(&revision, error);
}
