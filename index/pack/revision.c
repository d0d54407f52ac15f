/* Opens the image that is to change, and hands the change on to the stages of a pack. */
#include "pack/revision.h"

#include "catalog/annex.h"
#include "pack/pack.h"
#include "pack/reload.h"

enum {
    /* The share of the memory for decoded frames. Twice as much compares a night no faster. */
    CACHE_DIVISOR = 16,
    /* Without comparisons, a frame is seldom wanted twice. */
    QUICK_CACHE_DIVISOR = 128,
    /* The share for the tables of the catalog. It holds those of one tree of 100,000 files. */
    WINDOW_DIVISOR = 256
};

bool revision_begin(struct revision *revision, const char *image_path,
                    const gammafs_pack_options *options, gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    *revision = (struct revision){0};
    if (!packing_begin(packing, options, error) || !packing_wants_image(packing, error) ||
        !output_prepare(&packing->output, OUTPUT_REVISION, image_path, &packing->job, error))
        return false;
    const bool is_quick = (packing->options.flags & GAMMAFS_PACK_QUICK) != 0;
    const uint64_t cache_bytes =
        packing->options.memory_bytes / (is_quick ? QUICK_CACHE_DIVISOR : CACHE_DIVISOR);
    const gammafs_open_options open_options = {.cache_bytes = cache_bytes,
                                               .threads = packing->job.threads,
                                               .kernels = packing->options.kernels,
                                               .observer = &packing->job.observer};
    if (gammafs_open_descriptor(packing->output.locked, image_path, &open_options, &revision->image,
                                error) != GAMMAFS_OK ||
        gammafs_opened_whole(revision->image, error) != GAMMAFS_OK ||
        !image_check_settings(revision->image, error))
        return false;
    gammafs_info info;
    gammafs_get_info(revision->image, &info);
    packing->output.was_private = info.has_private_entries;
    if (packing->options.parity_percent == NULL && info.format_version == FORMAT_VERSION)
        packing->output.parity_percent = (uint32_t)info.parity_percent;
    const struct catalog_settings settings = catalog_settings(revision->image->catalog);
    if (packing->options.leaf_bytes == 0)
        packing->options.leaf_bytes = settings.leaf_bytes;
    if (options == NULL || options->level == GAMMAFS_LEVEL_DEFAULT)
        packing->options.level = settings.level;
    revision->changes_settings =
        packing->options.attractor != NULL || packing->options.leaf_bytes != settings.leaf_bytes ||
        packing->options.level != settings.level || (packing->options.raw && !settings.raw);
    packing->options.raw |= settings.raw;
    return packing_collect(packing, error);
}

static void close_image(struct revision *revision)
{
    if (revision->image != NULL)
        gammafs_close(revision->image);
    revision->image = NULL;
}

/* An edit needs only the root in the collection. Otherwise all entries that stay are reloaded. */
static bool load(struct revision *revision, bool rebuilds, gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    const gammafs_image *image = revision->image;
    if (revision->is_loaded)
        return true;
    revision->is_loaded = true;
    const bool edits = !rebuilds && catalog_can_be_edited(image->catalog);
    packing->catalog.base = edits ? image->catalog : NULL;
    packing->catalog.least_window_bytes = packing->options.memory_bytes / WINDOW_DIVISOR;
    packing->catalog.dropped = edits ? &revision->dropped : NULL;
    if (!numbers_sort(revision->dropped.values, revision->dropped.count, error) ||
        !(edits ? reload_child(packing->collection, image, GAMMAFS_ROOT, error)
                : reload_entries(packing->collection, image, &revision->dropped, error)))
        return false;
    packing->first_new_node = collection_node_count(packing->collection);
    return spool_adopt(packing->collection->spool, image->contents, error);
}

bool revision_load(struct revision *revision, gammafs_error *error)
{
    return load(revision, revision->changes_settings, error);
}

bool revision_load_to_grow(struct revision *revision, gammafs_entry child, gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    if (!numbers_push(&revision->dropped, child, error) || !revision_load(revision, error) ||
        !reload_child(packing->collection, revision->image, child, error))
        return false;
    packing->first_new_node = collection_node_count(packing->collection);
    return true;
}

static bool finish(struct revision *revision, bool rebuilds, gammafs_pack_result *result,
                   gammafs_error *error)
{
    struct packing *packing = &revision->packing;
    const gammafs_image *image = revision->image;
    /* A revision that is loaded drops a child only to put it back grown, so its annex stays. */
    if ((!revision->is_loaded && !annex_drop_with(image->catalog, &revision->dropped, error)) ||
        !load(revision, rebuilds, error))
        return false;
    if (packing->catalog.base != NULL) {
        packing->catalog.kept_layers = container_layers_to_keep(image->container);
        if (!numbers_sort(revision->dropped.values, revision->dropped.count, error) ||
            !reload_disturbed_links(packing->collection, image, &revision->dropped, error))
            return false;
    }
    if (!rebuilds && container_version(image->container) > 1) {
        for (uint32_t layer = packing->catalog.kept_layers;
             layer < container_layer_count(image->container); layer++)
            packing->replaced_bytes += container_layer_bytes(image->container, layer);
        packing->base = image;
        packing->layers = (struct layer_base){image->container, packing->catalog.kept_layers};
        packing->kept_index = image->index;
        packing->kept_contents = contents_count(image->contents);
        packing->kept_bytes = text_index_length(image->index);
        return packing_finish(packing, result, error);
    }
    packing->replaced_bytes =
        container_image_bytes(image->container) - container_spare_bytes(image->container);
    if (!reload_contents(packing->collection, image, &packing->job, error))
        return false;
    /* A full spool has only noted some contents, and will read them from the image again. */
    if (!spool_is_full(packing->collection->spool))
        close_image(revision);
    return packing_finish(packing, result, error);
}

bool revision_commit(struct revision *revision, gammafs_pack_result *result, gammafs_error *error)
{
    return finish(revision, revision->changes_settings, result, error);
}

bool revision_rebuild(struct revision *revision, gammafs_pack_result *result, gammafs_error *error)
{
    revision->packing.catalog.erases = revision->dropped.count > 0;
    return finish(revision, true, result, error);
}

gammafs_status revision_end(struct revision *revision, const gammafs_error *error)
{
    close_image(revision);
    numbers_free(&revision->dropped);
    packing_end(&revision->packing);
    return error->status;
}

static void notice_idle_options(const struct job *job, const gammafs_pack_options *options)
{
    const char *const idle[] = {options->attractor != NULL ? "--attractor" : NULL,
                                options->leaf_bytes != 0 ? "--leaf" : NULL,
                                options->level != GAMMAFS_LEVEL_DEFAULT ? "--level" : NULL,
                                options->raw ? "--raw" : NULL,
                                options->parity_percent != NULL ? "--parity" : NULL};
    for (size_t index = 0; index < sizeof idle / sizeof *idle; index++)
        if (idle[index] != NULL)
            job_notice(job, "%s has no effect: the image is not written again", idle[index]);
}

void revision_abandon(const struct revision *revision, const gammafs_pack_options *options,
                      gammafs_pack_result *result)
{
    if (options != NULL)
        notice_idle_options(&revision->packing.job, options);
    gammafs_info info;
    gammafs_get_info(revision->image, &info);
    if (result != NULL)
        *result = (gammafs_pack_result){
            .files = info.files, .bytes = info.bytes, .image_bytes = info.image_bytes};
}
