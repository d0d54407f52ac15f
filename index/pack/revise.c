/* `add`, `remove` and `upgrade`: each writes a new image from the old one, under its lock. */
#include "catalog/catalog.h"
#include "pack/pack.h"
#include "pack/reload.h"
#include "source/import.h"
#include "support/bits.h"
#include "text_index/build.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

struct image_revision {
    struct packing packing;
    gammafs_image *image;
    bool rebuild; /* index all files anew, and keep no segment */
};

static bool begin_revision(struct image_revision *revision, const char *image_path,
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
                                error) != GAMMAFS_OK ||
        gammafs_opened_whole(revision->image, error) != GAMMAFS_OK)
        return false;
    const struct catalog_settings settings = catalog_settings(revision->image->catalog);
    if (settings.leaf_bytes > MAX_LEAF_BYTES ||
        (settings.leaf_bytes & (settings.leaf_bytes - 1)) != 0)
        return fail_damaged(error, revision->image->container, "an illegal leaf length");
    if (packing->options.leaf_bytes == 0)
        packing->options.leaf_bytes = settings.leaf_bytes;
    if (options == NULL || options->level == GAMMAFS_LEVEL_DEFAULT)
        packing->options.level = settings.level;
    revision->rebuild =
        packing->options.attractor != NULL || packing->options.leaf_bytes != settings.leaf_bytes ||
        packing->options.level != settings.level || (packing->options.raw && !settings.raw);
    packing->options.raw |= settings.raw;
    return packing_collect(packing, error);
}

static void close_image(struct image_revision *revision)
{
    if (revision->image != NULL)
        gammafs_close(revision->image);
    revision->image = NULL;
}

static bool reload(struct image_revision *revision, const struct numbers *removed,
                   gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    if (!reload_entries(packing->collection, revision->image, removed, error))
        return false;
    packing->first_new_node = collection_node_count(packing->collection);
    return spool_adopt(packing->collection->spool, revision->image->contents, error);
}

/* Finds the text and the contents that the kept segments hold. A segment ends with a separator. */
static bool keep_segments(struct packing *packing, const gammafs_image *image, gammafs_error *error)
{
    packing->base = image;
    packing->kept_index = image->index;
    packing->kept_bytes = gamma_tree_end(image->index->trees[packing->kept_segments - 1]);
    if (packing->kept_bytes == 0)
        return true;
    struct content last;
    packing->kept_contents = content_at(image->contents, packing->kept_bytes - 1, 0, error) + 1;
    return !failed(error) &&
           content_get(image->contents, packing->kept_contents - 1, &last, error) &&
           (last.text_start + last.text_length + 1 == packing->kept_bytes ||
            fail_damaged(error, image->container, "a segment ends inside a file"));
}

/*
 * How many of the old segments stay as they are. Merging those near the scratch limit would only
 * cut them again, so they stay too, up to three quarters of MAX_SEGMENTS.
 */
static uint32_t choose_kept_segments(const struct packing *packing, const gammafs_image *image)
{
    const struct text_index *index = image->index;
    const uint64_t added = spool_bytes(packing->collection->spool);
    uint32_t kept = text_index_segments_to_keep(index, added);
    if (container_version(image->container) < FORMAT_VERSION ||
        text_index_length(index) + added <= packing->scratch_limit)
        return kept;
    while (kept < minimum(index->segment_count, MAX_SEGMENTS - MAX_SEGMENTS / 4) &&
           index->trees[kept]->length >= packing->scratch_limit / 3)
        kept++;
    return kept;
}

static bool finish_revision(struct image_revision *revision, gammafs_pack_result *result,
                            gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    const gammafs_image *image = revision->image;
    if (!revision->rebuild)
        packing->kept_segments = choose_kept_segments(packing, image);
    if ((packing->kept_segments > 0 && !keep_segments(packing, image, error)) ||
        !reload_contents(packing->collection, image, packing->kept_contents, &packing->job, error))
        return false;
    /* A full spool has only noted some contents, and will read them from the image again. */
    if (packing->kept_segments == 0 && !spool_is_full(packing->collection->spool))
        close_image(revision);
    return packing_finish(packing, result, error);
}

static gammafs_status end_revision(struct image_revision *revision, const gammafs_error *error)
{
    close_image(revision);
    packing_end(&revision->packing);
    return error->status;
}

static void notice_idle_options(const struct job *job, const gammafs_pack_options *options)
{
    const char *const idle[] = {options->attractor != NULL ? "--attractor" : NULL,
                                options->leaf_bytes != 0 ? "--leaf" : NULL,
                                options->level != GAMMAFS_LEVEL_DEFAULT ? "--level" : NULL,
                                options->raw ? "--raw" : NULL};
    for (size_t index = 0; index < sizeof idle / sizeof *idle; index++)
        if (idle[index] != NULL)
            job_notice(job, "%s has no effect: the image is not written again", idle[index]);
}

static void describe_unchanged(const struct image_revision *revision,
                               const gammafs_pack_options *options, gammafs_pack_result *result)
{
    if (options != NULL)
        notice_idle_options(&revision->packing.job, options);
    gammafs_info info;
    gammafs_get_info(revision->image, &info);
    if (result != NULL)
        *result = (gammafs_pack_result){
            .files = info.files, .bytes = info.bytes, .image_bytes = info.image_bytes};
}

static bool add_source(struct packing *packing, const gammafs_source *source, const char *name,
                       gammafs_error *error)
{
    const struct import_request request = {.source = source,
                                           .collection = packing->collection,
                                           .root = COLLECTION_ROOT,
                                           .image_path = packing->output.path,
                                           .image_name = packing->output.name,
                                           .job = &packing->job};
    return source_check(source, error) &&
           source_check_is_not(source, packing->output.name, error) &&
           import_as_children(&request, name, error);
}

static bool can_be_read_again(const gammafs_source *source)
{
    for (size_t index = 0; index < source_path_count(source); index++) {
        const char *path = source_path(source, index);
        struct stat status;
        if (strcmp(path, "-") == 0 || stat(path, &status) != 0 ||
            !(S_ISDIR(status.st_mode) || S_ISREG(status.st_mode)))
            return false;
    }
    return true;
}

/*
 * For an image that does not exist, and so cannot be locked. FLOW_CONTINUE means that another
 * writer has made it first, and the caller should add to that image.
 */
static enum flow add_to_new_image(const char *image_path, const gammafs_source *source,
                                  const char *name, const gammafs_pack_options *options,
                                  gammafs_pack_result *result, gammafs_error *error)
{
    struct packing packing;
    bool is_late = false;
    if (packing_begin(&packing, options, error) && packing_wants_image(&packing, error)) {
        if (!output_prepare(&packing.output, OUTPUT_NEW, image_path, &packing.job, error))
            is_late = error->status == GAMMAFS_ERROR_EXISTS;
        else if (packing_collect(&packing, error) && add_source(&packing, source, name, error) &&
                 !packing_finish(&packing, result, error) &&
                 error->status == GAMMAFS_ERROR_EXISTS) {
            error_clear(error);
            is_late = can_be_read_again(source) ||
                      fail(error, GAMMAFS_ERROR_EXISTS,
                           "%s: another writer has made it meanwhile, and a stream cannot be read "
                           "twice; add it again",
                           image_path);
        }
    }
    packing_end(&packing);
    if (is_late)
        return FLOW_CONTINUE;
    return failed(error) ? FLOW_FAILED : FLOW_STOP;
}

gammafs_status gammafs_add(const char *image_path, const gammafs_source *source, const char *name,
                           const gammafs_pack_options *options, gammafs_pack_result *result,
                           gammafs_error *error)
{
    struct stat status;
    if (image_path != NULL && lstat(image_path, &status) != 0 && errno == ENOENT &&
        add_to_new_image(image_path, source, name, options, result, error) != FLOW_CONTINUE)
        return error->status;
    struct image_revision revision;
    struct packing *packing = &revision.packing;
    if (!begin_revision(&revision, image_path, options, error) ||
        !reload(&revision, &(struct numbers){0}, error) ||
        !add_source(packing, source, name, error))
        return end_revision(&revision, error);
    if (source->kind == GAMMAFS_SOURCE_GIT &&
        collection_node_count(packing->collection) == packing->first_new_node) {
        job_notice(&packing->job, "%s has all those revisions already, and stays as it is",
                   image_path);
        describe_unchanged(&revision, options, result);
    } else {
        finish_revision(&revision, result, error);
    }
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
    struct image_revision revision;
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
    struct image_revision revision;
    if (!begin_revision(&revision, image_path, options, error))
        return end_revision(&revision, error);
    revision.rebuild = true;
    if (container_version(revision.image->container) == FORMAT_VERSION) {
        job_notice(&revision.packing.job, "%s has format %d already, and stays as it is",
                   image_path, FORMAT_VERSION);
        describe_unchanged(&revision, options, result);
    } else if (reload(&revision, &(struct numbers){0}, error)) {
        finish_revision(&revision, result, error);
    }
    return end_revision(&revision, error);
}
