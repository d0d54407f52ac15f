/* Builds the rows of the minimizer map, and intersects those of a pattern. */
#include "text_index/locate/minimizer_map.h"

#include <stdlib.h>

enum {
    /* 64 rows of a full segment: few to decode, and enough for zstd to gain. */
    CHUNK_SHIFT = 13,
    /* A limit of the format. */
    MOST_SEGMENT_FRAMES = 4096,
    /* The pieces of a long pattern among which the most selective is chosen. */
    ANCHOR_TRIALS = 8
};

/* One more row lists the unmapped frames. */
static uint64_t hashed_rows(const struct map_shape *shape)
{
    return power_of_two(shape->row_shift);
}

static inline uint32_t row_of(const struct map_shape *shape, uint32_t hash)
{
    /* The least of several hashes has small top bits, so they are mixed again. */
    return ((hash ^ hash >> 16) * UINT32_C(0x9E3779B1)) >> (32 - shape->row_shift);
}

static uint64_t row_bytes(const struct map_shape *shape, uint64_t first_frame)
{
    return divide_up(minimum(shape->segment_frames, shape->frames - first_frame), 8);
}

static uint64_t segment_offset(const struct map_shape *shape, uint64_t first_frame)
{
    return (hashed_rows(shape) + 1) * divide_up(first_frame, 8);
}

struct map_worker {
    struct buffer frame;
    uint32_t *hashes;
    uint8_t *rows; /* one byte of each */
};

struct map_builder {
    struct map_shape shape;
    frame_reader read;
    const void *context;
    const struct kernels *kernels;
    uint64_t first_frame;
    uint8_t *segment;
    struct map_worker workers[JOB_MAX_THREADS];
};

/* Fills the byte that eight frames share in each row. */
static bool map_task(void *context, uint64_t index, uint32_t thread, gammafs_error *error)
{
    struct map_builder *builder = context;
    const struct map_shape *shape = &builder->shape;
    struct map_worker *worker = &builder->workers[thread];
    const uint64_t rows = hashed_rows(shape) + 1;
    if (worker->hashes == NULL) {
        worker->hashes =
            allocate(power_of_two(shape->frame_shift) + FRAME_OVERLAP, sizeof(uint32_t), error);
        worker->rows = allocate(rows, 1, error);
    }
    if (worker->hashes == NULL || worker->rows == NULL)
        return false;
    memset(worker->rows, 0, rows);
    const uint64_t first = builder->first_frame + 8 * index;
    for (uint64_t frame = first; frame < minimum(first + 8, shape->frames); frame++) {
        const uint8_t bit = (uint8_t)(1U << frame % 8);
        bool mapped = true;
        if (!builder->read(builder->context, frame, &worker->frame, &mapped, error))
            return false;
        if (!mapped)
            worker->rows[rows - 1] |= bit;
        if (!mapped || worker->frame.length < MINIMIZER_WINDOW)
            continue;
        builder->kernels->minimizers(worker->frame.bytes, worker->frame.length, worker->hashes);
        for (size_t window = 0; window + MINIMIZER_WINDOW <= worker->frame.length; window++)
            worker->rows[row_of(shape, worker->hashes[window])] |= bit;
    }
    const uint64_t stride = row_bytes(shape, builder->first_frame);
    for (uint64_t row = 0; row < rows; row++)
        builder->segment[row * stride + index] = worker->rows[row];
    return true;
}

static bool write_segments(struct map_builder *builder, const struct job *job,
                           const struct table_sink *sink, gammafs_error *error)
{
    const struct map_shape *shape = &builder->shape;
    struct column_stream stream = {.name = SECTION_MAP_ROWS,
                                   .count = segment_offset(shape, shape->frames),
                                   .chunk_shift = CHUNK_SHIFT};
    bool written = sink_begin_bytes(sink, &stream, error);
    for (; written && builder->first_frame < shape->frames;
         builder->first_frame += shape->segment_frames) {
        job_progress(job, "mapping literals", builder->first_frame, shape->frames);
        const uint64_t stride = row_bytes(shape, builder->first_frame);
        written = job_run(job, stride, map_task, builder, error) &&
                  sink_more_bytes(sink, &stream, builder->segment,
                                  stride * (hashed_rows(shape) + 1), error);
    }
    return written;
}

bool minimizer_map_write(struct map_shape shape, frame_reader read, const void *context,
                         const struct kernels *kernels, const struct job *job,
                         const struct table_sink *sink, gammafs_error *error)
{
    struct map_builder builder = {
        .shape = shape,
        .read = read,
        .context = context,
        .kernels = kernels,
        .segment = allocate(hashed_rows(&shape) + 1, maximum(1, row_bytes(&shape, 0)), error),
    };
    const bool written = builder.segment != NULL &&
                         sink_numbers(sink, SECTION_MAP_SHAPE,
                                      (const uint64_t[]){shape.segment_frames, shape.row_shift}, 2,
                                      CHUNK_MIN_SHIFT, error) &&
                         write_segments(&builder, job, sink, error);
    for (size_t index = 0; index < JOB_MAX_THREADS; index++) {
        buffer_free(&builder.workers[index].frame);
        free(builder.workers[index].hashes);
        free(builder.workers[index].rows);
    }
    free(builder.segment);
    return written;
}

bool minimizer_map_open(struct minimizer_map *map, struct section_group sections,
                        const struct kernels *kernels, uint64_t frames, uint32_t frame_shift,
                        gammafs_error *error)
{
    struct column shape;
    if (!group_numbers(sections, SECTION_MAP_SHAPE, &shape, error) ||
        !group_bytes(sections, SECTION_MAP_ROWS, &map->rows, error))
        return false;
    map->kernels = kernels;
    const uint64_t segment = column_get(&shape, 0, error);
    const uint64_t row_shift = column_get(&shape, 1, error);
    map->shape = (struct map_shape){frames, frame_shift, (uint32_t)row_shift, segment};
    return (row_shift != 0 && row_shift <= FRAME_MAX_SHIFT && segment != 0 && segment % 8 == 0 &&
            segment <= MOST_SEGMENT_FRAMES &&
            map->rows.count == segment_offset(&map->shape, frames)) ||
           fail_damaged(error, sections.container, "its minimizer map does not fit its frames");
}

/* Replaces the hashes of a piece's windows with its different rows, and counts those. */
static size_t list_rows(const struct minimizer_map *map, const uint8_t *piece, size_t length,
                        uint32_t rows[ANCHOR_BYTES])
{
    map->kernels->minimizers(piece, length, rows);
    size_t count = 0;
    for (size_t window = 0; window + MINIMIZER_WINDOW <= length; window++) {
        const uint32_t row = row_of(&map->shape, rows[window]);
        size_t known = 0;
        while (known < count && rows[known] != row)
            known++;
        if (known == count)
            rows[count++] = row;
    }
    return count;
}

size_t minimizer_map_anchor(const struct minimizer_map *map, const uint8_t *pattern, size_t length)
{
    size_t best = 0;
    size_t most = 0;
    for (size_t trial = 0; length > ANCHOR_BYTES && trial < ANCHOR_TRIALS; trial++) {
        uint32_t rows[ANCHOR_BYTES];
        const size_t offset = (length - ANCHOR_BYTES) * trial / (ANCHOR_TRIALS - 1);
        const size_t count = list_rows(map, pattern + offset, ANCHOR_BYTES, rows);
        if (count > most) {
            most = count;
            best = offset;
        }
    }
    return best;
}

static bool segment_frames(const struct minimizer_map *map, uint64_t first_frame,
                           const uint32_t *rows, size_t count, struct numbers *frames,
                           gammafs_error *error)
{
    const uint64_t stride = row_bytes(&map->shape, first_frame);
    const uint64_t offset = segment_offset(&map->shape, first_frame);
    uint8_t common[MOST_SEGMENT_FRAMES / 8];
    memset(common, 0xFF, stride);
    for (size_t index = 0; index < count; index++) {
        const uint8_t *row = column_bytes(&map->rows, offset + rows[index] * stride, stride, error);
        if (row == NULL)
            return false;
        for (size_t byte = 0; byte < stride; byte++)
            common[byte] &= row[byte];
    }
    const uint8_t *unmapped =
        column_bytes(&map->rows, offset + hashed_rows(&map->shape) * stride, stride, error);
    for (size_t byte = 0; unmapped != NULL && byte < stride; byte++)
        for (uint32_t bits = common[byte] | unmapped[byte]; bits != 0; bits &= bits - 1) {
            const uint64_t frame = first_frame + 8 * byte + (uint64_t)__builtin_ctz(bits);
            if (frame < map->shape.frames && !numbers_push(frames, frame, error))
                return false;
        }
    return unmapped != NULL;
}

bool minimizer_map_frames(const struct minimizer_map *map, const uint8_t *piece, size_t length,
                          struct numbers *frames, gammafs_error *error)
{
    uint32_t rows[ANCHOR_BYTES];
    const size_t count = list_rows(map, piece, length, rows);
    for (uint64_t first = 0; first < map->shape.frames; first += map->shape.segment_frames)
        if (!segment_frames(map, first, rows, count, frames, error))
            return false;
    return true;
}
