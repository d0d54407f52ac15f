/* Runs the stages of a segment in order: attractor, tree, frames, map, boundaries, sources. */
#include "text_index/build.h"

#include "text_index/attractor/producers.h"
#include "text_index/tree/tree_tables.h"

#include <stdlib.h>

enum {
    /* The dictionary is read whole, so it takes the largest chunks. */
    DICTIONARY_CHUNK_SHIFT = 17,
    /* A search reads dozens of chunks of the grid, and a large segment can afford them plain. */
    BYTES_PER_ZSTD_PRICE = 128 << 10,
    MOST_ZSTD_PRICE = 2048,
    /* The memory that the stages after the plan hold, for the sorting of X and Y above all. */
    MEMORY_PER_SPAN = 112,
    /* What two stages hold at once: those bytes, an excerpt of the text, and the map's matrix. */
    MEMORY_PER_PAIRED_SPAN = MEMORY_PER_SPAN + KEY_BYTES,
    PAIRED_MEMORY = 128 << 20,
    /* The tables of sources take about 4 bytes a span to store, and 100 ns a span to derive. */
    SOURCE_BYTES_PER_SPAN = 4,
    /* They are left out where they would add more than this fraction to the segment. */
    SOURCES_DIVISOR = 6
};

struct build {
    const struct index_request *request;
    const struct gamma_tree *earlier; /* of the last segment that is kept, or NULL */
    struct text text;                 /* of the new segment */
    struct frame_policy frame_policy;
    uint64_t shape[TREE_FIELDS];
    const char *attractor_name;
    struct leaves leaves;
    struct frame_plan plan;
    struct literal_text literals;
    uint8_t *codecs; /* of each frame */
};

static bool build_tree(struct build *build, gammafs_error *error)
{
    const struct index_request *request = build->request;
    struct attractor_request parse = {
        .text = request->text,
        .start = request->start,
        .references = &request->references,
        .job = request->job,
        .kernels = request->kernels,
        .landmark_spacing = request->leaf_bytes == 0 ? request->policy->landmark_spacing : 0,
        .keeps_tables_small = request->leaf_bytes == 0 && request->policy->keeps_tables_small};
    const struct attractor_producer *producer =
        build->earlier != NULL || request->text.pieces != NULL
            ? &stream_producer
            : attractor_choose(request->attractor, request->text.length, request->job->memory,
                               &parse.path, error);
    if (producer == NULL)
        return false;
    build->attractor_name = producer->name;
    struct attractor attractor = {0};
    const struct tree_request wanted = {
        .text = request->text,
        .start = request->start,
        .references = &request->references,
        .attractor = &attractor,
        .attractor_name = parse.path != NULL ? parse.path : producer->name,
        .leaf_bytes = request->leaf_bytes,
        .least_leaf_shift = request->policy->leaf_shift,
        .fingerprint_bits = request->fingerprint_bits,
        .kernels = request->kernels,
        .job = request->job,
    };
    const bool built = attractor_produce(producer, &parse, &attractor, error) &&
                       tree_build(&wanted, &build->leaves, error);
    build->shape[TREE_ATTRACTOR_SIZE] = attractor.size;
    attractor_free(&attractor);
    return built;
}

static bool plan_frames(struct build *build, gammafs_error *error)
{
    gammafs_bytes dictionary = {0};
    if (build->earlier != NULL) {
        const struct column *stored = &build->earlier->literals->dictionary_bytes;
        dictionary = (gammafs_bytes){column_bytes(stored, 0, stored->count, error), stored->count};
    }
    const struct plan_request request = {.text = &build->text,
                                         .policy = &build->frame_policy,
                                         .keeps_leaves = build->request->leaf_bytes != 0,
                                         .dictionary = build->earlier != NULL ? &dictionary : NULL,
                                         .job = build->request->job};
    while (true) {
        struct spans spans = {0};
        if (failed(error) || !spans_from_leaves(&build->leaves, &spans, error) ||
            !frame_plan_make(&request, spans, &build->plan, error))
            return false;
        /* Only the plan tells how many spans are worth their price. */
        if (build->plan.spans.count * MEMORY_PER_SPAN <= request.job->memory)
            break;
        frame_plan_free(&build->plan);
        build->plan = (struct frame_plan){0};
        tree_coarsen(build->request->leaf_bytes, &build->leaves, error);
    }
    leaves_keep_pointers(&build->leaves, &build->plan.spans);
    if (request.keeps_leaves)
        return true;
    /* The literal bytes stay as they are, and so does the layout of the frames. */
    spans_free(&build->plan.spans);
    return tree_align(build->text, request.job, &build->leaves, error) &&
           spans_from_leaves(&build->leaves, &build->plan.spans, error);
}

static bool write_tree(struct build *build, struct writer *writer, gammafs_error *error)
{
    const struct table_sink sink = {.writer = writer};
    const struct text text = build->text;
    uint64_t *shape = build->shape;
    shape[TREE_TEXT_LENGTH] = text.length;
    shape[TREE_TOP_SHIFT] = build->leaves.top_shift;
    shape[TREE_LEAF_SHIFT] = build->leaves.leaf_shift;
    shape[TREE_LITERAL_BYTES] = spans_literal_bytes(&build->plan.spans);
    shape[TREE_FRAME_SHIFT] = build->frame_policy.frame_shift + build->frame_policy.frame_growth;
    uint8_t room = 0;
    shape[TREE_LAST_BYTE] = text.length == 0 ? 0 : *text_fetch(&text, text.length - 1, 1, &room);
    const bool written =
        writer_numbers(writer, SECTION_TREE_SHAPE, shape, TREE_FIELDS, CHUNK_MIN_SHIFT, error) &&
        writer_bytes(writer, SECTION_TREE_ATTRACTOR, (const uint8_t *)build->attractor_name,
                     strlen(build->attractor_name), CHUNK_MIN_SHIFT, error) &&
        tree_tables_write(&build->leaves, &build->plan.spans, &sink, error) &&
        frame_layout_write(&build->plan.layout, &sink, error);
    leaves_free(&build->leaves);
    return written;
}

static bool read_new_frame(const void *context, uint64_t frame, struct buffer *bytes, bool *raw,
                           gammafs_error *error)
{
    const struct build *build = context;
    *raw = build->codecs[frame] == FRAME_RAW;
    return literal_text_frame(&build->literals, &build->plan.layout, frame, bytes, error);
}

static bool read_new_text(const void *context, uint64_t position, size_t length, uint8_t *bytes,
                          gammafs_error *error)
{
    (void)error;
    const struct build *build = context;
    text_copy_range(&build->text, position, length, bytes);
    return true;
}

static bool write_literals(struct build *build, struct writer *writer, gammafs_error *error)
{
    const struct frame_plan *plan = &build->plan;
    build->codecs = allocate(plan->layout.frame_count, 1, error);
    return build->codecs != NULL &&
           (build->earlier != NULL ||
            writer_bytes(writer, SECTION_LITERALS_DICTIONARY, plan->trained_dictionary.bytes,
                         plan->trained_dictionary.length, DICTIONARY_CHUNK_SHIFT, error)) &&
           literals_write(&build->literals, plan, writer, build->codecs, error);
}

/*
 * The size against which the optional tables of the new segment are weighed. A search pays for a
 * missing table in each segment, however small that is beside the image. So a share of the kept
 * segments counts too, by which all segments together at most double what those tables may add.
 */
static uint64_t weighed_bytes(const struct build *build, uint64_t own_bytes)
{
    uint64_t kept_bytes = 0;
    for (uint32_t segment = 0; build->earlier != NULL && segment < build->request->kept_segments;
         segment++)
        kept_bytes += container_segment_bytes(build->earlier->sections.container, segment);
    return own_bytes + kept_bytes / MAX_SEGMENTS;
}

/* Stages that have long serial parts run in pairs, so that each fills the other's gaps. */
struct stage_pairs {
    struct build *build;
    struct writer *writer;
    struct writer *fork; /* takes the sections of the boundaries */
    struct map_source source;
    struct cut_lines cut;
    uint64_t reading_bytes; /* of the sections that reads need */
};

static bool reading_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct stage_pairs *work = context;
    return task == 0 ? write_tree(work->build, work->writer, error) &&
                           write_literals(work->build, work->writer, error)
                     : cut_lines_find(&work->source, &work->cut, error);
}

static bool searching_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct stage_pairs *work = context;
    const struct build *build = work->build;
    const struct index_request *request = build->request;
    if (task == 1)
        return boundaries_write(&build->text, &build->plan.spans, request->fingerprint_bits,
                                weighed_bytes(build, work->reading_bytes), request->job, work->fork,
                                error);
    const struct map_options options = {request->stripe_frames,
                                        request->policy->most_rows_per_two_grams};
    const bool written = frame_map_write(&work->source, &work->cut, &options, work->writer, error);
    cut_lines_free(&work->cut);
    work->cut = (struct cut_lines){0};
    return written;
}

/* Sections for reading come first, so an image that is cut short loses its searches first. */
static bool write_planned(struct build *build, struct writer *writer, gammafs_error *error)
{
    const struct index_request *request = build->request;
    const uint64_t bytes_before = writer_body_bytes(writer);
    build->literals = (struct literal_text){&build->text, &build->plan.spans, request->job};
    struct stage_pairs work = {.build = build,
                               .writer = writer,
                               .fork = writer_fork(writer, error),
                               .source = {.layout = &build->plan.layout,
                                          .earlier = build->earlier,
                                          .read_frame = read_new_frame,
                                          .read_text = read_new_text,
                                          .context = build,
                                          .kernels = request->kernels,
                                          .job = request->job}};
    struct job job = *request->job;
    if (build->plan.spans.count * MEMORY_PER_PAIRED_SPAN + PAIRED_MEMORY > job.memory)
        job.threads = 1;
    bool written = work.fork != NULL && job_run(&job, 2, reading_task, &work, error);
    work.reading_bytes = writer_body_bytes(writer) - bytes_before;
    if (written)
        writer_set_zstd_price(work.fork,
                              minimum(work.reading_bytes / BYTES_PER_ZSTD_PRICE, MOST_ZSTD_PRICE));
    written = written && job_run(&job, 2, searching_task, &work, error) &&
              writer_join(writer, work.fork, error);
    cut_lines_free(&work.cut);
    writer_free(work.fork);
    return written;
}

/* This goes by a ratio alone, so more data of one kind does not make the image jump in size. */
static bool derives_sources(const struct build *build, uint64_t segment_bytes)
{
    const uint64_t spans = build->plan.spans.count;
    return spans <= MOST_SPANS_WITHOUT_SOURCES &&
           spans * SOURCE_BYTES_PER_SPAN > segment_bytes / SOURCES_DIVISOR;
}

static bool write_segment(struct build *build, struct writer *writer, gammafs_error *error)
{
    const struct table_sink sink = {.writer = writer};
    const struct spans *spans = &build->plan.spans;
    const uint64_t earlier_length = build->earlier == NULL ? 0 : gamma_tree_end(build->earlier);
    const uint64_t bytes_before = writer_body_bytes(writer);
    if (build->text.length > power_of_two(MAX_TEXT_SHIFT) - earlier_length)
        return fail(error, GAMMAFS_ERROR_LIMIT, "the distinct files exceed the limit of 256 TiB");
    if (!build_tree(build, error) || !plan_frames(build, error) ||
        !write_planned(build, writer, error))
        return false;
    return derives_sources(build, weighed_bytes(build, writer_body_bytes(writer) - bytes_before)) ||
           sources_write(spans, earlier_length, &sink, error);
}

bool text_index_write(const struct index_request *request, struct writer *writer,
                      gammafs_error *error)
{
    struct build build = {.request = request,
                          .text = text_suffix(request->text, request->start),
                          .frame_policy = request->policy->frames};
    if (request->frame_shift != 0)
        build.frame_policy.frame_shift = request->frame_shift;
    if (request->base != NULL) {
        build.earlier = request->base->trees[request->kept_segments - 1];
        if (!writer_keep_segments(writer, build.earlier->sections.container, request->kept_segments,
                                  error))
            return false;
        if (build.text.length == 0)
            return true;
    }
    const bool written =
        writer_begin_segment(writer, error) && write_segment(&build, writer, error);
    writer_end_segment(writer);
    free(build.codecs);
    frame_plan_free(&build.plan);
    leaves_free(&build.leaves);
    return written;
}
