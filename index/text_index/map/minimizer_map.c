/* Intersects a pattern's rows in a map of format 1, and checks such a map against its frames. */
#include "text_index/map/minimizer_map.h"

#include "text_index/map/grams.h"

/* The rows that minimizers hash to. One more row lists the raw frames, which are in no other. */
static uint64_t hashed_rows(const struct minimizer_map *map)
{
    return power_of_two(map->row_shift);
}

static uint64_t row_bytes(const struct minimizer_map *map, uint64_t first_frame)
{
    return divide_up(minimum(map->stripe_frames, map->frames - first_frame), 8);
}

static uint64_t stripe_offset(const struct minimizer_map *map, uint64_t first_frame)
{
    return (hashed_rows(map) + 1) * divide_up(first_frame, 8);
}

/* Writes the row of each window, and counts them. `rows` has room for one for each byte. */
static size_t window_rows(const struct minimizer_map *map, gammafs_bytes text, uint32_t *rows)
{
    const size_t windows = excess(text.length + 1, MINIMIZER_WINDOW);
    map->literals->kernels->hash_grams(text.bytes, text.length, MINIMIZER_GRAM, rows);
    for (size_t window = 0; window < windows; window++) {
        uint32_t least = rows[window];
        for (size_t gram = 1; gram <= MINIMIZER_WINDOW - MINIMIZER_GRAM; gram++)
            least = rows[window + gram] < least ? rows[window + gram] : least;
        /* The least of several hashes has small top bits, so they are mixed again. */
        rows[window] = ((least ^ least >> 16) * GRAM_FIRST_FACTOR) >> (32 - map->row_shift);
    }
    return windows;
}

bool minimizer_map_open(struct minimizer_map *map, const struct gamma_tree *tree,
                        gammafs_error *error)
{
    const struct section_group sections = tree->sections;
    const uint64_t frames = tree->literals->slices.frame_count;
    struct column shape;
    if (!group_numbers(sections, SECTION_MAP_SHAPE, &shape, error) ||
        !group_bytes(sections, SECTION_MAP_ROWS, &map->rows, error))
        return false;
    const uint64_t stripe = column_get(&shape, 0, error);
    const uint64_t row_shift = column_get(&shape, 1, error);
    *map = (struct minimizer_map){tree->literals, frames, stripe, (uint32_t)row_shift, map->rows};
    return (row_shift != 0 && row_shift <= FORMAT_1_FRAME_MAX_SHIFT && stripe != 0 &&
            stripe % 8 == 0 && stripe <= MAX_MINIMIZER_STRIPE_FRAMES &&
            map->rows.count == stripe_offset(map, frames)) ||
           fail_damaged(error, sections.container, "its minimizer map does not fit its frames");
}

uint64_t minimizer_map_rarity(const struct minimizer_map *map, gammafs_bytes fragment)
{
    uint32_t rows[FRAGMENT_BYTES];
    return keep_distinct_rows(rows, window_rows(map, fragment, rows));
}

static bool narrow_stripe(const struct minimizer_map *map, uint64_t first_frame,
                          const uint32_t *rows, size_t count, struct frame_set *frames,
                          gammafs_error *error)
{
    const uint64_t stride = row_bytes(map, first_frame);
    const uint64_t offset = stripe_offset(map, first_frame);
    uint8_t common[MAX_MINIMIZER_STRIPE_FRAMES / 8];
    memset(common, 0xFF, stride);
    for (size_t index = 0; index < count; index++) {
        const uint8_t *row = column_bytes(&map->rows, offset + rows[index] * stride, stride, error);
        if (row == NULL)
            return false;
        for (size_t byte = 0; byte < stride; byte++)
            common[byte] &= row[byte];
    }
    const uint8_t *raw =
        column_bytes(&map->rows, offset + hashed_rows(map) * stride, stride, error);
    for (size_t byte = 0; raw != NULL && byte < stride; byte++) {
        const uint64_t frame = first_frame + 8 * byte;
        frames->words[frame / 64] &=
            ~((uint64_t)(uint8_t) ~(common[byte] | raw[byte]) << frame % 64);
    }
    return raw != NULL;
}

bool minimizer_map_narrow(const struct minimizer_map *map, gammafs_bytes fragment,
                          struct frame_set *frames, gammafs_error *error)
{
    uint32_t rows[FRAGMENT_BYTES];
    const size_t count = keep_distinct_rows(rows, window_rows(map, fragment, rows));
    for (uint64_t first = 0; count > 0 && first < map->frames; first += map->stripe_frames)
        if (!narrow_stripe(map, first, rows, count, frames, error))
            return false;
    return true;
}

struct map_check {
    const struct minimizer_map *map;
    const struct map_source *source;
};

/* Derives the byte that eight frames share in each row. */
static bool derive_column(const struct map_check *check, uint64_t first_frame, uint32_t *rows,
                          uint8_t *column, gammafs_error *error)
{
    const struct minimizer_map *map = check->map;
    struct buffer bytes = {0};
    for (uint64_t frame = first_frame; frame < minimum(first_frame + 8, map->frames); frame++) {
        const uint8_t bit = (uint8_t)(1U << frame % 8);
        bool raw = false;
        if (!check->source->read_frame(check->source->context, frame, &bytes, &raw, error))
            break;
        column[hashed_rows(map)] |= raw ? bit : 0;
        const size_t count =
            raw ? 0 : window_rows(map, (gammafs_bytes){bytes.bytes, bytes.length}, rows);
        for (size_t window = 0; window < count; window++)
            column[rows[window]] |= bit;
    }
    buffer_free(&bytes);
    return !failed(error);
}

static bool check_column(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct map_check *check = context;
    const struct minimizer_map *map = check->map;
    const uint64_t first_frame = 8 * index / map->stripe_frames * map->stripe_frames;
    const uint64_t stride = row_bytes(map, first_frame);
    const uint64_t row_count = hashed_rows(map) + 1;
    uint32_t *rows = allocate(slices_longest_frame(&map->literals->slices), sizeof *rows, error);
    uint8_t *column = allocate_zeroed(row_count, 1, error);
    const uint8_t *stripe =
        column_bytes(&map->rows, stripe_offset(map, first_frame), row_count * stride, error);
    bool equal = rows != NULL && column != NULL && stripe != NULL &&
                 derive_column(check, 8 * index, rows, column, error);
    for (uint64_t row = 0; equal && row < row_count; row++)
        equal = column[row] == stripe[row * stride + index - first_frame / 8];
    free(rows);
    free(column);
    return equal ||
           fail_damaged(error, map->rows.container, SECTION_MAP_ROWS " does not fit the text");
}

bool minimizer_map_verify(const struct minimizer_map *map, const struct map_source *source,
                          gammafs_error *error)
{
    struct map_check check = {map, source};
    return job_run(source->job, divide_up(map->frames, 8), check_column, &check, error);
}
