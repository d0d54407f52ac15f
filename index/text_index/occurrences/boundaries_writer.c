/* Sorts X and Y (section 4.3), and builds the grid, the tries and the filter over them. */
#include "text_index/occurrences/boundaries.h"

#include "text_index/occurrences/excerpt.h"

#include <stdlib.h>

enum {
    /* The filter of words may add this fraction to a segment, or in any case this many bytes. */
    WORD_FILTER_DIVISOR = 400,
    FREE_FILTER_BYTES = 256
};

struct point {
    uint64_t head; /* 8 bytes of its key, in their order */
    uint64_t span;
};

struct sorted_side {
    const uint8_t *text;
    const struct spans *spans;
    const struct job *job;
    enum side side;
    struct point *points;
};

/* Writes `length` bytes of the key of the boundary before `span`, from byte `depth` of it on. */
static void fill_key(const struct sorted_side *sorted, uint64_t span, size_t depth, uint8_t *key,
                     size_t length)
{
    const struct span *items = sorted->spans->items;
    const uint64_t position = items[span].start;
    const bool forwards = sorted->side == SIDE_X;
    const uint64_t available =
        forwards ? items[sorted->spans->count].start - position : position - items[span - 1].start;
    depth = minimum(depth, available);
    const size_t used = minimum(available - depth, length);
    uint8_t room[KEY_BYTES];
    const uint8_t *bytes = job_fetch(
        sorted->job, sorted->text + (forwards ? position + depth : position - depth - used), used,
        room);
    key_fill(sorted->side, forwards ? bytes : bytes + used, used, key, length);
}

static int compare_points(const void *first, const void *second)
{
    const struct point *one = first;
    const struct point *other = second;
    if (one->head != other->head)
        return one->head < other->head ? -1 : 1;
    return (one->span > other->span) - (one->span < other->span);
}

/* How many leading bytes the keys of all these points share, which is at least `depth`. */
static size_t shared_depth(const struct sorted_side *sorted, const struct point *points,
                           size_t count, size_t depth)
{
    size_t shared = KEY_BYTES - depth;
    uint8_t keys[2][KEY_BYTES];
    fill_key(sorted, points[0].span, depth, keys[0], shared);
    for (size_t index = 1; index < count && shared > 0; index++) {
        fill_key(sorted, points[index].span, depth, keys[1], shared);
        shared = common_prefix(keys[0], keys[1], shared, false);
    }
    return depth + shared;
}

/* Sorts by the next eight bytes that differ, then each run that is still equal. */
static void sort_points(const struct sorted_side *sorted, struct point *points, size_t count,
                        size_t depth)
{
    depth = count < 2 ? KEY_BYTES : shared_depth(sorted, points, count, depth);
    if (depth == KEY_BYTES)
        return;
    const size_t length = minimum(sizeof points->head, KEY_BYTES - depth);
    for (size_t index = 0; index < count; index++) {
        uint8_t head[sizeof points->head] = {0};
        fill_key(sorted, points[index].span, depth, head, length);
        points[index].head = key_head(head);
    }
    qsort(points, count, sizeof *points, compare_points);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && points[end].head == points[first].head)
            end++;
        sort_points(sorted, points + first, end - first, depth + length);
    }
}

static bool sort_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct sorted_side *sorted = (struct sorted_side *)context + index;
    const uint64_t count = excess(sorted->spans->count, 1);
    sorted->points = allocate(count, sizeof *sorted->points, error);
    if (sorted->points == NULL)
        return false;
    for (uint64_t point = 0; point < count; point++)
        sorted->points[point].span = point + 1;
    sort_points(sorted, sorted->points, count, 0);
    return true;
}

static void read_ranked_key(const void *context, uint64_t rank, uint8_t *key)
{
    const struct sorted_side *sorted = context;
    fill_key(sorted, sorted->points[rank].span, 0, key, KEY_BYTES);
}

static bool write_points(const struct sorted_side *sides, uint64_t count,
                         const struct table_sink *sink, gammafs_error *error)
{
    uint64_t *values = allocate(count, sizeof *values, error);
    uint64_t *row_of_span = allocate(count + 1, sizeof *row_of_span, error);
    bool written = values != NULL && row_of_span != NULL;
    for (uint64_t row = 0; written && row < count; row++) {
        values[row] = sides[SIDE_Y].points[row].span;
        row_of_span[values[row]] = row;
    }
    written = written && sink_table(sink, SECTION_POINTS, values, count, error);
    for (uint64_t column = 0; written && column < count; column++)
        values[column] = row_of_span[sides[SIDE_X].points[column].span];
    free(row_of_span);
    written = written && grid_write(values, count, sink, error);
    free(values);
    return written;
}

static bool write_heads(const struct sorted_side *sorted, uint64_t count,
                        const struct table_sink *sink, gammafs_error *error)
{
    const uint64_t samples = divide_up(count, TRIE_SAMPLE);
    uint64_t *heads = allocate(samples, sizeof *heads, error);
    for (uint64_t sample = 0; heads != NULL && sample < samples; sample++) {
        uint8_t key[KEY_HEAD_BYTES];
        fill_key(sorted, sorted->points[sample * TRIE_SAMPLE].span, 0, key, KEY_HEAD_BYTES);
        heads[sample] = key_head(key);
    }
    const bool written =
        heads != NULL && sink_table(sink, side_heads_name(sorted->side), heads, samples, error);
    free(heads);
    return written;
}

static bool write_filters(const uint8_t *text, const struct spans *spans, uint64_t segment_bytes,
                          const struct job *job, const struct table_sink *sink,
                          gammafs_error *error)
{
    const uint64_t most_bytes[SPLIT_GRAM_KINDS] = {
        [SPLIT_GRAMS_OF_TEXT] = UINT64_MAX,
        [SPLIT_GRAMS_OF_WORDS] = maximum(segment_bytes / WORD_FILTER_DIVISOR, FREE_FILTER_BYTES)};
    struct numbers grams = {0};
    bool written = true;
    for (enum split_grams kind = 0; written && kind < SPLIT_GRAM_KINDS; kind++) {
        grams.count = 0;
        for (size_t span = 1; written && span < spans->count; span++) {
            job_relieve(job, span);
            written = split_filter_collect(kind, (gammafs_bytes){text, spans_text_length(spans)},
                                           spans->items[span].start, &grams, error);
        }
        written = written && split_filter_write(kind, &grams, most_bytes[kind], sink, error);
    }
    numbers_free(&grams);
    return written;
}

static bool write_boundaries(const uint8_t *text, const struct spans *spans,
                             uint32_t fingerprint_bits, uint64_t segment_bytes,
                             const struct job *job, struct writer *writer, gammafs_error *error)
{
    const struct table_sink sink = {.writer = writer};
    const uint64_t count = excess(spans->count, 1);
    struct sorted_side sides[SIDES] = {{text, spans, job, SIDE_X, NULL},
                                       {text, spans, job, SIDE_Y, NULL}};
    job_progress(job, "sorting boundaries", 0, 0);
    bool written =
        job_run(job, SIDES, sort_task, sides, error) && write_points(sides, count, &sink, error);
    for (enum side side = SIDE_X; side < SIDES; side++) {
        written = written && write_heads(&sides[side], count, &sink, error) &&
                  zfast_trie_write(count, read_ranked_key, &sides[side], fingerprint_bits,
                                   side_trie_names(side), writer, error);
        free(sides[side].points);
    }
    return written && write_filters(text, spans, segment_bytes, job, &sink, error);
}

bool boundaries_write(const uint8_t *text, const struct spans *spans, uint32_t fingerprint_bits,
                      uint64_t segment_bytes, const struct job *job, struct writer *writer,
                      gammafs_error *error)
{
    if (!excerpt_is_wanted(spans, job))
        return write_boundaries(text, spans, fingerprint_bits, segment_bytes, job, writer, error);
    struct boundary_excerpt excerpt;
    const bool written = excerpt_make(&excerpt, text, spans, job, error) &&
                         write_boundaries(excerpt.text, &excerpt.spans, fingerprint_bits,
                                          segment_bytes, job, writer, error);
    excerpt_free(&excerpt);
    return written;
}
