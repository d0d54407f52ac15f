/* Checks the options of a run, and holds its collection and its output. */
#include "pack/common/packing.h"

#include "support/bits.h"
#include "text_index/build.h"

#include <string.h>

enum {
    DEFAULT_MEMORY_BYTES = 1 << 30,
    MIN_MEMORY_BYTES = 16 << 20,
    DEFAULT_PARITY_PERCENT = 1,
    /* Times the memory. Not measured: by default 8 GiB, which most disks have to spare. */
    SCRATCH_FACTOR = 8,
    /* By default 16 MiB of new files stay in memory, so an ordinary night writes no scratch file.
     */
    HELD_DIVISOR = 64
};

void packing_limit_memory(struct packing *packing, uint64_t bytes)
{
    packing->options.memory_bytes = minimum(packing->options.memory_bytes, bytes);
    /* The rest of the budget is for the mapped text. */
    packing->job.memory = packing->options.memory_bytes / 5 * 3;
}

bool packing_begin(struct packing *packing, const gammafs_pack_options *options,
                   gammafs_error *error)
{
    error_clear(error);
    *packing = (struct packing){.output = OUTPUT_UNPREPARED};
    if (options != NULL)
        packing->options = *options;
    if (packing->options.memory_bytes == 0)
        packing->options.memory_bytes = DEFAULT_MEMORY_BYTES;
    if (packing->options.level == GAMMAFS_LEVEL_DEFAULT)
        packing->options.level = GAMMAFS_LEVEL_NORMAL;
    options = &packing->options;
    packing->scratch_limit =
        minimum(options->memory_bytes, UINT64_MAX / SCRATCH_FACTOR) * SCRATCH_FACTOR;
    packing->memory_limit = options->memory_bytes / HELD_DIVISOR;
    packing->job = (struct job){.threads = job_thread_count(options->threads),
                                .observer = options->observer,
                                .is_quiet = (options->flags & GAMMAFS_PACK_QUIET) != 0};
    packing_limit_memory(packing, options->memory_bytes);
    if (options->memory_bytes < MIN_MEMORY_BYTES)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "--memory must be at least %dM",
                    MIN_MEMORY_BYTES >> 20);
    if (!is_legal_leaf(options->leaf_bytes))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "--leaf must be a power of two from 1 to %d",
                    MAX_LEAF_BYTES);
    if ((uint32_t)options->level > GAMMAFS_LEVEL_BEST)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "--level must be fast, default or best");
    packing->output.parity_percent =
        options->parity_percent != NULL ? *options->parity_percent : DEFAULT_PARITY_PERCENT;
    if (packing->output.parity_percent > PARITY_MAX_PERCENT)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "--parity must be from 0 to %d",
                    PARITY_MAX_PERCENT);
    packing->kernels = kernels_select(options->kernels, error);
    return packing->kernels != NULL && attractor_check_kind(options->attractor, error);
}

bool packing_wants_image(const struct packing *packing, gammafs_error *error)
{
    return packing->options.text_path == NULL ||
           fail(error, GAMMAFS_ERROR_ARGUMENT, "only gammafs_pack() can write the text");
}

bool packing_text_is_given(const struct packing *packing)
{
    const char *attractor = packing->options.attractor;
    return packing->options.text_path != NULL ||
           (attractor != NULL && strchr(attractor, ':') != NULL);
}

uint64_t packing_segment_start(const struct packing *packing)
{
    return packing->kept_segments == 0
               ? 0
               : gamma_tree_end(packing->kept_index->trees[packing->kept_segments - 1]);
}

bool packing_collect(struct packing *packing, gammafs_error *error)
{
    packing->collection = collection_new(packing->output.scratch_directory, &packing->job, error);
    if (packing->collection == NULL)
        return false;
    spool_set_limits(packing->collection->spool, packing->memory_limit, packing->scratch_limit);
    return true;
}

void packing_end(struct packing *packing)
{
    collection_free(packing->collection);
    stamps_close(packing->stamps);
    output_close(&packing->output);
}
