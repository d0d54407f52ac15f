#include "text_index/locate/self_index.h"

#include "text_index/attractor/stream.h"
#include "text_index/locate/search_index.h"
#include "text_index/tree/literals_writer.h"
#include "text_index/tree/tree_builder.h"
#include "text_index/tree/tree_tables.h"

#include <stdlib.h>

enum {
    /* Appended text compresses less well, so a rebuild is due once it is this part of the rest. */
    REBUILD_PART = 3
};

struct build {
    const struct index_request *request;
    uint64_t shape[TREE_FIELDS];
    const char *attractor_name;
    struct leaves leaves;
    struct spans spans;
    struct literal_text literals;
    uint8_t *codecs; /* of each frame */
};

static uint64_t tree_cost(uint64_t literal_bytes, uint64_t spans)
{
    return literal_bytes + SPAN_WORTH_BYTES * spans;
}

bool self_index_wants_rebuild(const struct gammafs_image *image)
{
    const struct gamma_tree *tree = image->tree;
    const uint64_t built = tree->shape[TREE_BUILT_COST];
    return tree->length == 0 || excess(tree_cost(tree->literals->length, tree->span_count), built) >
                                    built / REBUILD_PART;
}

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
        writer_numbers(writer, "tree.shape", shape, TREE_FIELDS, CHUNK_MIN_SHIFT, error) &&
        writer_bytes(writer, "tree.attractor", (const uint8_t *)build->attractor_name,
                     strlen(build->attractor_name), CHUNK_MIN_SHIFT, error) &&
        tree_tables_write(&build->leaves, &build->spans, &sink, error);
    leaves_free(&build->leaves);
    return written;
}

/* A frame that does not compress would fill its column of the map, and swell the image. */
static bool read_new_frame(const void *context, uint64_t frame, struct buffer *bytes, bool *mapped,
                           gammafs_error *error)
{
    const struct build *build = context;
    *mapped = build->codecs[frame] != FRAME_RAW;
    return !*mapped || literal_text_frame(&build->literals, frame, bytes, error);
}

static bool write_literals(struct build *build, struct writer *writer, gammafs_error *error)
{
    const struct index_request *request = build->request;
    const struct table_sink sink = {.writer = writer};
    build->literals = (struct literal_text){request->text.bytes, &build->spans,
                                            (uint32_t)build->shape[TREE_FRAME_SHIFT], request->job};
    const uint64_t frames = literal_text_frames(&build->literals);
    build->codecs = allocate(frames, 1, error);
    if (build->codecs == NULL ||
        !literals_write(&build->literals,
                        request->base == NULL ? NULL : request->base->tree->literals, writer,
                        build->codecs, error))
        return false;
    /* A row for each byte of a frame. Frames of bases are small and quick to scan, and take half.
     */
    const bool bases =
        request->kernels->count_byte(build->codecs, frames, FRAME_BASES) > frames / 2;
    const struct map_shape map = {.frames = frames,
                                  .frame_shift = build->literals.frame_shift,
                                  .row_shift = build->literals.frame_shift - bases,
                                  .segment_frames = request->segment_frames != 0
                                                        ? request->segment_frames
                                                        : SEGMENT_DEFAULT_FRAMES};
    return minimizer_map_write(map, read_new_frame, build, request->kernels, request->job, &sink,
                               error);
}

bool self_index_write(const struct index_request *request, struct writer *writer,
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

static bool is_consistent(struct frame_view view, const struct buffer *bytes)
{
    for (size_t offset = 0; view.packed != NULL && offset < bytes->length; offset++) {
        const uint8_t code = view.packed[offset / 4] >> offset % 4 * 2 & 3;
        if (code != base_code(bytes->bytes[offset]) ||
            (view.bytes == NULL && !is_base(bytes->bytes[offset])))
            return false;
    }
    return view.bytes == NULL || memcmp(view.bytes, bytes->bytes, bytes->length) == 0;
}

static bool read_stored_frame(const void *context, uint64_t frame, struct buffer *bytes,
                              bool *mapped, gammafs_error *error)
{
    const struct gamma_tree *tree = context;
    struct literals *literals = tree->literals;
    if (!store_read_chunk(tree->store, literals->frames, frame, bytes, error))
        return false;
    *mapped = bytes->length == 0 || bytes->bytes[0] != FRAME_RAW;
    bytes->length = frame_length(literals->length, literals->frame_shift, frame);
    /* Through the tree's own reads, so the overlap is checked against the next frame as well. */
    struct frame_hold hold = {0};
    struct buffer spare = {0};
    bool sound = reserve(&bytes->bytes, &bytes->capacity, bytes->length, 1, error) &&
                 literals_copy(literals, &hold, frame << literals->frame_shift, bytes->length,
                               bytes->bytes, error);
    struct frame_view view = {0};
    sound = sound && literals_view(literals, &hold, frame, &spare, &view, error) &&
            (is_consistent(view, bytes) ||
             fail_damaged(error, tree->store, "a frame contradicts itself or the next one"));
    literals_release(&hold);
    buffer_free(&spare);
    return sound;
}

bool self_index_verify(const struct gammafs_image *image, const struct job *job,
                       gammafs_error *error)
{
    const struct table_sink sink = {.expected = image->store};
    struct leaves leaves = {0};
    struct spans spans = {0};
    const bool sound = tree_tables_read(image->tree, &leaves, error) &&
                       spans_from_leaves(&leaves, &spans, error) &&
                       tree_tables_write(&leaves, &spans, &sink, error) &&
                       sources_write(&spans, &sink, error);
    leaves_free(&leaves);
    spans_free(&spans);
    return sound &&
           minimizer_map_write(image->index->map.shape, read_stored_frame, image->tree,
                               image->kernels, job, &sink, error) &&
           boundaries_verify(&image->index->boundaries, job, error);
}
