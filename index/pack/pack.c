/*
 * Packs a source into a new image. packing_finish() runs the stages in order: numbering, text,
 * catalog, index, output.
 */
#include "pack/pack.h"

#include "pack/advice.h"
#include "pack/catalog/writer.h"
#include "pack/order/predecessors.h"
#include "pack/order/similarity.h"
#include "pack/text/layout.h"
#include "pack/text/references.h"
#include "source/import.h"
#include "support/bits.h"
#include "support/file.h"
#include "text_index/build.h"
#include "text_index/merge.h"

#include <malloc.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* A text of up to the memory budget divided by this stays mapped beside the work on it. */
    MAPPED_DIVISOR = 2,
    /* The rest of an image's segments are left for `add`. */
    MOST_NEW_SEGMENTS = MAX_SEGMENTS / 2,
    /* The memory budget divided by this caches frames of the segments so far. */
    CACHE_DIVISOR = 8,
    /* Scratch files of this size take some 20 ms to free. */
    SLOW_RELEASE_BYTES = 128 << 20,
    /* Guesses of how far a new file shrinks, and a new version of a file. */
    NEW_FILE_RATIO = 8,
    VERSION_RATIO = 256,
    /*
     * The memory that an add may take for its segment: at least so much, or so many times the new
     * text, and beyond that so many times the stored bytes that it merges.
     */
    LEAST_ADD_MEMORY = 160 << 20,
    MEMORY_PER_NEW_BYTE = 6,
    MEMORY_PER_MERGED_BYTE = 32
};

static bool brings_private_entries(const struct packing *packing, const struct numbering *numbering)
{
    for (gammafs_entry entry = 0; numbering->has_private_entries && entry < numbering->count;
         entry++)
        if (numbering->entries[entry].node >= packing->first_new_node &&
            numbering_is_private(numbering, entry))
            return true;
    return false;
}

/* What the stages hand on to each other. */
struct stages {
    struct numbering numbering;
    struct text_layout layout;
    struct writer *writer;
    struct segment_text text;
    struct gathered_references references;
    int descriptor;              /* of a scratch file with the segments so far, or -1 */
    struct container *container; /* of that file, or NULL */
    struct text_index *index;    /* of that container */
    struct catalog_receipt receipt;
    bool is_private;
    gammafs_pack_result result;
};

/* For --write-text: the output is the text, and no image. */
static bool write_text_alone(struct packing *packing, struct stages *stages, gammafs_error *error)
{
    const bool written =
        output_create(&packing->output, stages->is_private, error) &&
        segment_text_open_file(&stages->text, packing, packing->output.descriptor, error) &&
        text_layout_extend(&stages->layout, &stages->numbering,
                           numbering_content_count(&stages->numbering), &stages->text, error);
    segment_text_close(&stages->text);
    stages->result.image_bytes = stages->layout.length;
    return written;
}

static bool lay_out_text(const struct packing *packing, struct stages *stages, size_t end,
                         gammafs_error *error)
{
    const char *attractor_path = NULL;
    if (!segment_text_open(&stages->text, packing, &stages->numbering.contents,
                           packing->kept_contents - stages->numbering.base_contents,
                           end - packing->kept_contents, error) ||
        !text_layout_extend(&stages->layout, &stages->numbering, end, &stages->text, error) ||
        (packing->kept_segments == 0 &&
         attractor_choose(packing->options.attractor, stages->layout.length, packing->job.memory,
                          &attractor_path, error) == NULL))
        return false;
    return references_gather(&stages->numbering, &stages->layout, &stages->text,
                             &stages->references, error);
}

static bool write_catalog(const struct packing *packing, struct stages *stages,
                          gammafs_error *error)
{
    const gammafs_pack_options *options = &packing->options;
    const struct layer_base base = packing->layers;
    struct catalog_edit edit = packing->catalog;
    edit.settings = (struct catalog_settings){options->raw, options->leaf_bytes, options->level};
    if (edit.base != NULL)
        writer_keep_layers(stages->writer, base.container, base.kept_layers);
    if (!catalog_write(packing->collection, &stages->numbering, &edit, stages->writer,
                       &stages->receipt, error))
        return false;
    /* Of format 2, the catalog has been written whole, and only the other columns are continued. */
    if (edit.base == NULL && base.container != NULL)
        writer_keep_layers(stages->writer, base.container, 0);
    return true;
}

struct preparation {
    const struct packing *packing;
    struct stages *stages;
};

static bool preparation_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct preparation *work = context;
    struct stages *stages = work->stages;
    return task == 0 ? lay_out_text(work->packing, stages,
                                    numbering_content_count(&stages->numbering), error)
                     : write_catalog(work->packing, stages, error);
}

/* The text and the catalog each take one thread, and do not depend on each other. */
static bool prepare_one_segment(const struct packing *packing, struct stages *stages,
                                gammafs_error *error)
{
    struct job job = packing->job;
    /* An edit of the catalog unloads tables of the base, so it must have that to itself. */
    if (packing->catalog.base != NULL)
        job.threads = 1;
    return job_run(&job, 2, preparation_task, &(struct preparation){packing, stages}, error);
}

static uint64_t number_in_image(const void *context, uint64_t spooled)
{
    const struct numbering *numbering = context;
    return spooled < numbering->base_contents || numbering_new_content(numbering, spooled)->is_held
               ? numbering_text_number(numbering, spooled)
               : CONTENT_NONE;
}

static bool write_content_tables(const struct packing *packing, struct stages *stages,
                                 gammafs_error *error)
{
    return text_layout_write(&stages->layout, packing->layers, stages->writer, error) &&
           stamps_write(packing->stamps, number_in_image, &stages->numbering, packing->layers,
                        stages->writer, error);
}

static bool write_index(const struct packing *packing, const struct stages *stages,
                        struct writer *writer, gammafs_error *error)
{
    struct mapping mapping;
    struct text text;
    /* The room that no reference has taken is left out. */
    const uint64_t skipped = stages->references.skipped_bytes;
    if (!segment_text_map(&stages->text, skipped, &mapping, &text, error))
        return false;
    const struct index_request request = {
        .text = text,
        .attractor = packing->options.attractor,
        .leaf_bytes = packing->options.leaf_bytes,
        .base = packing->kept_segments == 0 ? NULL : packing->kept_index,
        .kept_segments = packing->kept_segments,
        .start = stages->text.room - skipped,
        .references = stages->references.list,
        .policy = &packing->policy.index,
        .kernels = packing->kernels,
        .job = &packing->job,
    };
    const bool written = text_index_write(&request, writer, error);
    mapping_close(&mapping);
    return written;
}

static void release_descriptions(struct packing *packing, struct stages *stages)
{
    text_layout_free(&stages->layout);
    numbering_free(&stages->numbering);
    collection_free(packing->collection);
    packing->collection = NULL;
}

static void release_text(struct stages *stages)
{
    free(stages->references.list.items);
    stages->references = (struct gathered_references){0};
    segment_text_close(&stages->text);
}

static void close_segments(struct packing *packing, struct stages *stages)
{
    text_index_close(stages->index);
    container_close(stages->container);
    packing->kept_index = stages->index = NULL;
    stages->container = NULL;
}

static void release_segments(struct packing *packing, struct stages *stages)
{
    close_segments(packing, stages);
    if (stages->descriptor >= 0)
        close(stages->descriptor);
    stages->descriptor = -1;
}

/* Opens the file of the segments so far as the kept text, with nothing of it loaded. */
static bool open_segments(struct packing *packing, struct stages *stages, gammafs_error *error)
{
    close_segments(packing, stages);
    stages->container = container_open(stages->descriptor, packing->output.name, error);
    if (stages->container != NULL)
        stages->index = text_index_open(stages->container, packing->kernels,
                                        packing->options.memory_bytes / CACHE_DIVISOR, NULL, error);
    packing->kept_index = stages->index;
    return stages->index != NULL;
}

/* What was loaded of the kept text for comparisons and references would lie idle beside the index.
 */
static bool unload_kept_text(struct packing *packing, struct stages *stages, gammafs_error *error)
{
    if (stages->container != NULL)
        return open_segments(packing, stages, error);
    const struct text_index *kept = packing->kept_index;
    for (uint32_t segment = 0; kept != NULL && segment < kept->segment_count; segment++)
        frame_cache_empty(&kept->trees[segment]->literals->cache);
    return true;
}

/* Writes the segments so far to a scratch file, and opens them as the next one's kept text. */
static bool keep_written(struct packing *packing, struct stages *stages, struct writer *writer,
                         gammafs_error *error)
{
    release_text(stages);
    release_segments(packing, stages);
    stages->descriptor = file_open_scratch(packing->output.scratch_directory, error);
    packing->kept_segments++;
    packing->kept_contents = stages->layout.base_contents + stages->layout.ends.count;
    packing->kept_bytes = stages->layout.length;
    uint64_t bytes = 0;
    return stages->descriptor >= 0 && writer_finish(writer, stages->descriptor, &bytes, error) &&
           open_segments(packing, stages, error);
}

/* Frees the disk space of the contents up to `end`, which the segment's text may have borrowed. */
static void release_contents(const struct packing *packing, const struct numbering *numbering,
                             size_t end)
{
    struct spool *spool = packing->collection->spool;
    for (size_t number = packing->kept_contents; number < end; number++) {
        const uint64_t spooled = numbering_spooled(numbering, number);
        const struct spooled place = spool_describe(spool, spooled);
        spool_release(spool, spooled, 0, spooled_length(&place));
    }
}

/* Indexes the contents up to `end` as a segment that others will follow. */
static bool write_early_segment(struct packing *packing, struct stages *stages, size_t end,
                                gammafs_error *error)
{
    if (!lay_out_text(packing, stages, end, error) || !unload_kept_text(packing, stages, error))
        return false;
    malloc_trim(0);
    struct writer *writer =
        writer_new(packing->output.scratch_directory, packing->output.name, &packing->job, error);
    bool written = writer != NULL && write_index(packing, stages, writer, error);
    release_contents(packing, &stages->numbering, end);
    written = written && keep_written(packing, stages, writer, error);
    writer_free(writer);
    return written;
}

/*
 * Cuts a text past the scratch limit into segments, indexes all but the last, and lays that one
 * out. Text in a later segment costs more, so equal segments would make the image jump in size at
 * the limit. The catalog comes first, so that the entries leave their memory to the index.
 */
static bool prepare_several_segments(struct packing *packing, struct stages *stages,
                                     gammafs_error *error)
{
    struct numbering *numbering = &stages->numbering;
    if (!write_catalog(packing, stages, error))
        return false;
    numbering_free_entries(numbering);
    collection_free_entries(packing->collection);
    const uint64_t most = minimum(MOST_NEW_SEGMENTS, MAX_SEGMENTS - packing->kept_segments);
    const uint64_t share = maximum(packing->scratch_limit, divide_up(numbering->new_bytes, most));
    uint64_t length = 0;
    for (size_t end = 1; end < numbering->contents.count; end++) {
        length += numbering_text_bytes(numbering, end - 1, end);
        if (length < share)
            continue;
        length = 0;
        if (!write_early_segment(packing, stages, numbering->base_contents + end, error))
            return false;
    }
    return lay_out_text(packing, stages, numbering_content_count(numbering), error);
}

/*
 * Chooses the segments of the base that stay as they are. A merge takes no more text than stays
 * mapped, which bounds its time, and leaves the segments that a pack has cut alone.
 *
 * The merged text does not raise the budget, since a year of versions is long but has few spans.
 * Text that does not fit passes through a scratch file, as in a large pack.
 */
static void choose_merge(struct packing *packing, const struct numbering *numbering)
{
    const struct new_text added = {
        .bytes = numbering->new_bytes,
        .stored_bytes = (numbering->new_bytes - numbering->version_bytes) / NEW_FILE_RATIO +
                        numbering->version_bytes / VERSION_RATIO};
    if (packing->base == NULL)
        return;
    packing->kept_segments = text_index_segments_to_keep(
        packing->kept_index, added, packing->options.memory_bytes / MAPPED_DIVISOR);
    uint64_t merged_bytes = 0;
    for (uint32_t segment = packing->kept_segments; segment < packing->kept_index->segment_count;
         segment++)
        merged_bytes += container_segment_bytes(packing->base->container, segment);
    packing->replaced_bytes += merged_bytes;
    packing_limit_memory(packing, maximum(LEAST_ADD_MEMORY, added.bytes * MEMORY_PER_NEW_BYTE) +
                                      merged_bytes * MEMORY_PER_MERGED_BYTE);
}

/* The part of the last segment's text that an add brings. A rebuild cannot tell, and gives 0. */
static double new_share_of_segment(const struct packing *packing, const struct text_layout *layout)
{
    const uint64_t length = layout->length - packing_segment_start(packing);
    return packing->base == NULL || length == 0
               ? 0
               : (double)(layout->length - packing->kept_bytes) / (double)length;
}

/*
 * The cost of an add is what it writes, less the parts that it replaces. A merge or a conversion
 * may save more than that, so the add pays at least for its share of the segment. 0 would mean
 * unknown.
 */
static bool write_index_and_costs(const struct packing *packing, struct stages *stages,
                                  double share, gammafs_error *error)
{
    writer_set_parity(stages->writer, packing->output.parity_percent);
    const uint64_t without_segment = writer_growth(stages->writer);
    if (!write_index(packing, stages, stages->writer, error))
        return false;
    const uint64_t growth = writer_growth(stages->writer);
    const uint64_t least = (uint64_t)(share * (double)excess(growth, without_segment));
    stages->result.files = stages->receipt.files;
    stages->result.bytes = stages->receipt.bytes;
    if (packing->catalog.records_cost)
        stages->result.added_bytes =
            maximum(excess(growth, packing->replaced_bytes), maximum(least, 1));
    return catalog_write_costs(&stages->receipt, stages->result.added_bytes, stages->writer, error);
}

/* The kernel takes a while to free a large scratch file, so that is done beside the next stage. */
struct handover {
    struct packing *packing;
    struct stages *stages;
    double share; /* see new_share_of_segment() */
};

static bool indexing_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct handover *work = context;
    if (task == 1)
        return write_index_and_costs(work->packing, work->stages, work->share, error);
    release_descriptions(work->packing, work->stages);
    /* The index counts on having the budget to itself. */
    malloc_trim(0);
    return true;
}

static bool output_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct handover *work = context;
    struct stages *stages = work->stages;
    if (task == 1)
        return output_write(&work->packing->output, stages->writer, stages->is_private,
                            &stages->result.image_bytes, error);
    release_text(stages);
    return true;
}

static bool write_image(struct packing *packing, struct stages *stages, gammafs_error *error)
{
    choose_merge(packing, &stages->numbering);
    stages->writer =
        writer_new(packing->output.scratch_directory, packing->output.name, &packing->job, error);
    const bool is_cut =
        stages->numbering.new_bytes > packing->scratch_limit && !packing_text_is_given(packing);
    /* The tables come before the index, so that an image that is cut short keeps its names. */
    bool written = stages->writer != NULL &&
                   (is_cut ? prepare_several_segments(packing, stages, error)
                           : prepare_one_segment(packing, stages, error)) &&
                   write_content_tables(packing, stages, error) &&
                   unload_kept_text(packing, stages, error);
    struct handover work = {packing, stages,
                            written ? new_share_of_segment(packing, &stages->layout) : 0};
    struct job job = packing->job;
    if (stages->numbering.new_bytes < SLOW_RELEASE_BYTES)
        job.threads = 1;
    written = written && job_run(&job, 2, indexing_task, &work, error);
    release_segments(packing, stages);
    written = written && job_run(&job, 2, output_task, &work, error);
    release_text(stages);
    writer_free(stages->writer);
    catalog_receipt_free(&stages->receipt);
    return written;
}

bool packing_finish(struct packing *packing, gammafs_pack_result *result, gammafs_error *error)
{
    struct stages stages = {.text = SEGMENT_TEXT_CLOSED, .descriptor = -1};
    spool_seal(packing->collection->spool);
    bool finished =
        numbering_build(&stages.numbering, packing->collection, packing->kept_contents, error);
    /* Versions of the base's files do not count, so the policy comes before their predecessors. */
    packing->policy = pack_policy_choose(packing->options.level, stages.numbering.new_bytes,
                                         stages.numbering.version_bytes);
    finished =
        finished &&
        (packing->base == NULL ||
         predecessors_find(packing->base->catalog, &stages.numbering, &packing->job, error)) &&
        content_order_refine(packing, &stages.numbering, error) &&
        advice_give(packing, &stages.numbering, error) &&
        text_layout_start(&stages.layout, packing, error);
    if (finished) {
        stages.is_private = brings_private_entries(packing, &stages.numbering);
        stages.result.files = stages.numbering.files;
        stages.result.bytes = stages.numbering.bytes;
        finished = packing->options.text_path != NULL ? write_text_alone(packing, &stages, error)
                                                      : write_image(packing, &stages, error);
    }
    release_descriptions(packing, &stages);
    finished = finished && output_publish(&packing->output, &packing->job, error);
    if (finished && result != NULL)
        *result = stages.result;
    return finished;
}

static bool pack_source(struct packing *packing, const gammafs_source *source,
                        enum output_kind kind, const char *path, gammafs_pack_result *result,
                        gammafs_error *error)
{
    if (!source_check(source, error) ||
        !output_prepare(&packing->output, kind, path, &packing->job, error))
        return false;
    const char *destination = packing->options.destination;
    if (!source_check_is_not(source, kind == OUTPUT_NAMELESS ? destination : path, error) ||
        !packing_collect(packing, error))
        return false;
    const struct import_request request = {
        .source = source,
        .collection = packing->collection,
        .root = COLLECTION_ROOT,
        .image_path = kind == OUTPUT_NAMELESS ? destination : packing->output.path,
        .is_text_given = packing_text_is_given(packing),
        .job = &packing->job};
    return import_source(&request, error) && packing_finish(packing, result, error);
}

gammafs_status gammafs_pack(const gammafs_source *source, const char *image_path,
                            const gammafs_pack_options *options, gammafs_pack_result *result,
                            gammafs_error *error)
{
    struct packing packing;
    if (packing_begin(&packing, options, error))
        pack_source(&packing, source, packing.options.force ? OUTPUT_FORCED : OUTPUT_NEW,
                    packing.options.text_path != NULL ? packing.options.text_path : image_path,
                    result, error);
    packing_end(&packing);
    return error->status;
}

gammafs_status gammafs_pack_temporary(const gammafs_source *source,
                                      const gammafs_pack_options *options, int *descriptor,
                                      gammafs_pack_result *result, gammafs_error *error)
{
    struct packing packing;
    *descriptor = -1;
    if (packing_begin(&packing, options, error) && packing_wants_image(&packing, error) &&
        pack_source(&packing, source, OUTPUT_NAMELESS, NULL, result, error)) {
        *descriptor = packing.output.descriptor;
        packing.output.descriptor = -1;
    }
    packing_end(&packing);
    return error->status;
}
