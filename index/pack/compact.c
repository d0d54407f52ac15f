/* `compact` and `upgrade`: each packs all that an image holds into a new file. */
#include "pack/compact.h"

#include "pack/revision.h"
#include "text_index/merge.h"

enum {
    /* A compaction then writes at most twice the bytes that it gives back. */
    DEAD_DIVISOR = 3,
    /*
     * The parts that merges have replaced go much sooner. A copy without them is as quick as the
     * disk, and rsync finds the other parts unchanged.
     */
    REPLACED_DIVISOR = 16,
    LEAST_REPLACED_BYTES = 256 << 10,
    /* Each commit leaves 5 kB or more behind, so without this a tiny image would never append. */
    LEAST_DEAD_BYTES = 64 << 10,
    /*
     * Only a pack makes the versions of a file neighbours, which shrinks releases with dense edits.
     * It is made for this share of the image, if its text is short enough to take about a minute.
     */
    SAVING_DIVISOR = 12,
    LEAST_SAVED_BYTES = 64 << 10,
    MOST_REORDERED_BYTES = 512 << 20
};

gammafs_status gammafs_compact(const char *image_path, const gammafs_pack_options *options,
                               gammafs_pack_result *result, gammafs_error *error)
{
    struct revision revision;
    if (!revision_begin(&revision, image_path, options, error))
        return revision_end(&revision, error);
    const uint64_t before = container_image_bytes(revision.image->container);
    if (revision_rebuild(&revision, result, error) && result != NULL)
        result->freed_bytes = excess(before, result->image_bytes);
    return revision_end(&revision, error);
}

bool compact_by_copy(struct packing *packing, struct container *container, uint64_t *image_bytes,
                     gammafs_error *error)
{
    struct image_output *output = &packing->output;
    struct writer *writer =
        writer_new(output->scratch_directory, output->name, &packing->job, error);
    if (writer == NULL)
        return false;
    writer_keep_layers(writer, container, container_layer_count(container));
    const bool written =
        writer_keep_segments(writer, container, container_segment_count(container), error) &&
        output_create(output, false, error) &&
        writer_finish(writer, output->descriptor, image_bytes, error);
    writer_free(writer);
    return written && output_publish(output, &packing->job, error);
}

/* As gammafs_compact(), but by compact_by_copy(). It sets only the sizes in `result`. */
static gammafs_status drop_replaced(const char *image_path, const gammafs_pack_options *options,
                                    gammafs_pack_result *result, gammafs_error *error)
{
    struct revision revision;
    if (revision_begin(&revision, image_path, options, error) &&
        compact_by_copy(&revision.packing, revision.image->container, &result->image_bytes, error))
        result->freed_bytes =
            excess(container_image_bytes(revision.image->container), result->image_bytes);
    return revision_end(&revision, error);
}

typedef gammafs_status (*compactor)(const char *image_path, const gammafs_pack_options *options,
                                    gammafs_pack_result *result, gammafs_error *error);

static bool is_worth_reordering(const gammafs_image *image, uint64_t live_bytes,
                                gammafs_error *error)
{
    return text_index_length(image->index) <= MOST_REORDERED_BYTES &&
           text_index_estimate_saving(image->index, error) >=
               maximum(live_bytes / SAVING_DIVISOR, LEAST_SAVED_BYTES);
}

/* NULL if no compaction is due, or on failure. */
static compactor choose_compactor(const char *image_path, const gammafs_pack_options *options,
                                  gammafs_error *error)
{
    const gammafs_open_options open_options = {.threads = 1, .kernels = options->kernels};
    gammafs_image *image = NULL;
    compactor chosen = NULL;
    if (gammafs_open(image_path, &open_options, &image, error) == GAMMAFS_OK) {
        const uint64_t bytes = container_image_bytes(image->container);
        const uint64_t dead = image_count_dead_bytes(image, bytes / DEAD_DIVISOR, error);
        const uint64_t replaced = container_spare_bytes(image->container);
        if (excess(dead, replaced) >= divide_up(bytes - replaced, DEAD_DIVISOR) ||
            is_worth_reordering(image, bytes - replaced, error))
            chosen = gammafs_compact;
        else if (dead >= maximum(divide_up(bytes, DEAD_DIVISOR), LEAST_DEAD_BYTES) ||
                 replaced >= maximum(bytes / REPLACED_DIVISOR, LEAST_REPLACED_BYTES))
            chosen = drop_replaced;
    }
    gammafs_close(image);
    return failed(error) ? NULL : chosen;
}

void compact_if_due(const char *image_path, const gammafs_pack_options *options,
                    gammafs_pack_result *result)
{
    gammafs_pack_options given = options != NULL ? *options : (gammafs_pack_options){0};
    given.flags &= ~(uint64_t)GAMMAFS_PACK_QUICK;
    gammafs_pack_result compacted = {0};
    gammafs_error error;
    error_clear(&error);
    const compactor compact = (given.flags & GAMMAFS_PACK_NO_COMPACT) == 0
                                  ? choose_compactor(image_path, &given, &error)
                                  : NULL;
    if (compact != NULL && compact(image_path, &given, &compacted, &error) == GAMMAFS_OK &&
        result != NULL) {
        result->image_bytes = compacted.image_bytes;
        result->freed_bytes = compacted.freed_bytes;
    }
    if (failed(&error))
        job_notice(&(struct job){.observer = given.observer},
                   "%s is as you asked, but is not compacted: %s", image_path, error.message);
}

gammafs_status gammafs_upgrade(const char *image_path, const gammafs_pack_options *options,
                               gammafs_pack_result *result, gammafs_error *error)
{
    struct revision revision;
    if (!revision_begin(&revision, image_path, options, error))
        return revision_end(&revision, error);
    if (container_version(revision.image->container) == FORMAT_VERSION) {
        job_notice(&revision.packing.job, "%s has format %d already, and stays as it is",
                   image_path, FORMAT_VERSION);
        revision_abandon(&revision, options, result);
    } else {
        revision_rebuild(&revision, result, error);
    }
    return revision_end(&revision, error);
}
