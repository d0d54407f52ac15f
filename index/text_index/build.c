/* Runs the stages of construction in order: attractor, tree, frames, map, boundaries, sources. */
#include "text_index/build.h"

#include "text_index/attractor/stream.h"
#include "text_index/rebuild.h"
#include "text_index/tree/literals_writer.h"
#include "text_index/tree/tree_builder.h"
#include "text_index/tree/tree_tables.h"

#include <stdlib.h>

struct build {
    const struct index_request *request;
    uint64_t shape[TREE_FIELDS];
    const char *attractor_name;
    struct leaves leaves;
    struct spans spans;
    struct literal_text literals;
    uint8_t *codecs; /* of each frame */
};

static bool find_attractor(struct build *build, struct attractor *attractor, const char **path,
                           gammafs_error *error)
{
    const struct index_request *request = build->request;
    struct attractor_request wanted = {.text = request->text, .job = request->job};
    if (request->base != NULL) {
        const struct gamma_tree *base = request->base->tree;
        memcpy(build->shape, base->shape, sizeof build->shape);
        build->attractor_name = base->attractor;
        return tree_tables_read(base, &build->leaves, error) &&
               stream_extend(&wanted, base->length, attractor, error);
    }
    build->shape[TREE_FRAME_SHIFT] =
        request->frame_shift != 0 ? request->frame_shift : FRAME_DEFAULT_SHIFT;
    const struct attractor_producer *producer = attractor_choose(
        request->attractor, request->text.length, request->job->memory, &wanted.path, error);
    if (producer == NULL)
        return false;
    build->attractor_name = producer->name;
    *path = wanted.path;
    return producer->produce(&wanted, attractor, error);
}

static bool build_tree(struct build *build, gammafs_error *error)
{
    const struct index_request *request = build->request;
    struct attractor attractor = {0};
    const char *path = NULL;
    bool built = find_attractor(build, &attractor, &path, error);
    const struct tree_request wanted = {
        .text = request->text,
        .attractor = &attractor,
        .attractor_name = path != NULL ? path : build->attractor_name,
        .leaf_bytes = request->base != NULL ? 0 : request->leaf_bytes,
        .fingerprint_bits = request->fingerprint_bits,
        .kernels = request->kernels,
        .job = request->job,
    };
    built = built && tree_build(&wanted, &build->leaves, error);
    build->shape[TREE_ATTRACTOR_SIZE] += attractor.size;
    attractor_free(&attractor);
    return built && spans_from_leaves(&build->leaves, &build->spans, error);
}

static bool write_tree(struct build *build, struct writer *writer, gammafs_error *error)
{
    const struct table_sink sink = {.writer = writer};
    uint64_t *shape = build->shape;
    shape[TREE_TEXT_LENGTH] = build->leaves.text_length;
    shape[TREE_TOP_SHIFT] = build->leaves.top_shift;
    shape[TREE_LEAF_SHIFT] = build->leaves.leaf_shift;
    shape[TREE_LITERAL_BYTES] = spans_literal_bytes(&build->spans);
    if (build->request->base == NULL)
        shape[TREE_BUILT_COST] = tree_cost(shape[TREE_LITERAL_BYTES], build->spans.count);
    const bool written =
        writer_numbers(writer, SECTION_TREE_SHAPE, shape, TREE_FIELDS, CHUNK_MIN_SHIFT, error) &&
        writer_bytes(writer, SECTION_TREE_ATTRACTOR, (const uint8_t *)build->attractor_name,
                     strlen(build->attractor_name), CHUNK_MIN_SHIFT, error) &&
        tree_tables_write(&build->leaves, &build->spans, &sink, error) &&
        tree_tables_write_frame_spans(&build->spans, (uint32_t)shape[TREE_FRAME_SHIFT], &sink,
                                      error);
    leaves_free(&build->leaves);
    return written;
}

static bool read_new_frame(const void *context, uint64_t frame, struct buffer *bytes, bool *raw,
                           gammafs_error *error)
{
    const struct build *build = context;
    *raw = build->codecs[frame] == FRAME_RAW;
    return literal_text_frame(&build->literals, frame, bytes, error);
}

static bool read_new_text(const void *context, uint64_t position, size_t length, uint8_t *bytes,
                          gammafs_error *error)
{
    (void)error;
    const struct index_request *request = ((const struct build *)context)->request;
    job_relieve(request->job, mix(position));
    memcpy(bytes, request->text.bytes + position, length);
    return true;
}

static bool write_literals(struct build *build, struct writer *writer, gammafs_error *error)
{
    const struct index_request *request = build->request;
    build->literals = (struct literal_text){request->text.bytes, &build->spans,
                                            (uint32_t)build->shape[TREE_FRAME_SHIFT], request->job};
    const uint64_t frames = literal_text_frames(&build->literals);
    build->codecs = allocate(frames, 1, error);
    if (build->codecs == NULL ||
        !literals_write(&build->literals,
                        request->base == NULL ? NULL : request->base->tree->literals, writer,
                        build->codecs, error))
        return false;
    const struct map_source source = {.spans = &build->spans,
                                      .frames = frames,
                                      .frame_shift = build->literals.frame_shift,
                                      .read_frame = read_new_frame,
                                      .read_text = read_new_text,
                                      .context = build,
                                      .kernels = request->kernels,
                                      .job = request->job};
    return frame_map_write(&source, request->stripe_frames, writer, error);
}

bool text_index_write(const struct index_request *request, struct writer *writer,
                      gammafs_error *error)
{
    const struct table_sink sink = {.writer = writer};
    struct build build = {.request = request};
    /* What reads need comes first, so an image that is cut short loses its searches first. */
    const bool written = build_tree(&build, error) && write_tree(&build, writer, error) &&
                         write_literals(&build, writer, error) &&
                         boundaries_write(request->text.bytes, &build.spans,
                                          request->fingerprint_bits, request->job, writer, error) &&
                         sources_write(&build.spans, &sink, error);
    free(build.codecs);
    spans_free(&build.spans);
    leaves_free(&build.leaves);
    return written;
}
