/* Sorts X and Y (section 4.3), and builds the grid, the tries and the filter over them. */
#include "text_index/occurrences/boundaries.h"

#include "text_index/occurrences/excerpt.h"

#include <stdlib.h>

enum {
    /* The filter of words may add this fraction to a segment, or in any case this many bytes. */
    WORD_FILTER_DIVISOR = 360,
    FREE_FILTER_BYTES = 256,
    /* The bytes of a key that fit in a sort code, beside its place relative to the pivot. */
    CODE_BYTES = 6,
    PREFETCHED_KEYS = 8
};

struct sorted_side {
    const struct text *text;
    const struct spans *spans;
    enum side side;
    uint64_t *points; /* the span after each boundary, in order of key */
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
    const uint8_t *bytes =
        text_fetch(sorted->text, forwards ? position + depth : position - depth - used, used, room);
    key_fill(sorted->side, forwards ? bytes : bytes + used, used, key, length);
}

/*
 * Keys that share `depth` bytes with a pivot sort as their codes do. A code tells on which side of
 * the pivot the key lies, after how many more bytes they differ, and the key's bytes from there.
 */
static uint64_t sort_code(const struct sorted_side *sorted, uint64_t span, size_t depth,
                          const uint8_t *pivot)
{
    const size_t length = KEY_BYTES - depth;
    uint8_t key[KEY_BYTES + sizeof(uint64_t)];
    /* Most keys differ early. */
    size_t filled = minimum(length, 2 * sizeof(uint64_t));
    fill_key(sorted, span, depth, key, filled);
    size_t shared = common_prefix(key, pivot, filled, false);
    if (shared + CODE_BYTES > filled && filled < length) {
        fill_key(sorted, span, depth, key, filled = length);
        shared = common_prefix(key, pivot, length, false);
    }
    store_64(key + filled, 0);
    const uint64_t place =
        shared < length && key[shared] < pivot[shared] ? shared : 2 * length - shared;
    return place << 8 * CODE_BYTES | key_head(key + shared) >> 8 * (sizeof place - CODE_BYTES);
}

/*
 * Sorts points whose keys share `depth` bytes. The keys of versions share long stretches, which a
 * comparison with a pivot passes in one step. Equal keys stay in the order of the text.
 */
static bool sort_points(const struct sorted_side *sorted, uint64_t *points, uint64_t *codes,
                        size_t count, size_t depth, gammafs_error *error)
{
    if (count < 2 || depth >= KEY_BYTES)
        return true;
    const size_t length = KEY_BYTES - depth;
    uint8_t pivot[KEY_BYTES];
    fill_key(sorted, points[count / 2], depth, pivot, length);
    for (size_t index = 0; index < count; index++) {
        const uint64_t ahead = points[minimum(index + PREFETCHED_KEYS, count - 1)];
        __builtin_prefetch(text_in_place(sorted->text, sorted->spans->items[ahead].start -
                                                           (sorted->side == SIDE_Y)));
        codes[index] = sort_code(sorted, points[index], depth, pivot);
    }
    if (!numbers_sort_pairs(codes, points, count, error))
        return false;
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && codes[end] == codes[first])
            end++;
        const uint64_t place = codes[first] >> 8 * CODE_BYTES;
        if (!sort_points(sorted, points + first, codes + first, end - first,
                         depth + minimum(place, 2 * length - place) + CODE_BYTES, error))
            return false;
    }
    return true;
}

static bool sort_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct sorted_side *sorted = (struct sorted_side *)context + index;
    const uint64_t count = excess(sorted->spans->count, 1);
    sorted->points = allocate(count, sizeof *sorted->points, error);
    uint64_t *codes = allocate(count, sizeof *codes, error);
    const bool has_room = sorted->points != NULL && codes != NULL;
    for (uint64_t point = 0; has_room && point < count; point++)
        sorted->points[point] = point + 1;
    const bool done = has_room && sort_points(sorted, sorted->points, codes, count, 0, error);
    free(codes);
    return done;
}

static void read_ranked_key(const void *context, uint64_t rank, uint8_t *key)
{
    const struct sorted_side *sorted = context;
    fill_key(sorted, sorted->points[rank], 0, key, KEY_BYTES);
}

static bool write_points(const struct sorted_side *sides, uint64_t count,
                         const struct table_sink *sink, gammafs_error *error)
{
    uint64_t *values = allocate(count, sizeof *values, error);
    uint64_t *row_of_span = allocate(count + 1, sizeof *row_of_span, error);
    bool written = values != NULL && row_of_span != NULL;
    for (uint64_t row = 0; written && row < count; row++) {
        values[row] = sides[SIDE_Y].points[row];
        row_of_span[values[row]] = row;
    }
    written = written && sink_table(sink, SECTION_POINTS, values, count, error);
    for (uint64_t column = 0; written && column < count; column++)
        values[column] = row_of_span[sides[SIDE_X].points[column]];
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
        fill_key(sorted, sorted->points[sample * TRIE_SAMPLE], 0, key, KEY_HEAD_BYTES);
        heads[sample] = key_head(key);
    }
    const bool written =
        heads != NULL && sink_table(sink, side_heads_name(sorted->side), heads, samples, error);
    free(heads);
    return written;
}

static bool write_filters(const struct text *text, const struct spans *spans,
                          uint64_t segment_bytes, const struct table_sink *sink,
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
            const uint64_t split = spans->items[span].start;
            const uint64_t start = excess(split, SPLIT_REACH);
            const size_t length = minimum(split + SPLIT_REACH, text->length) - start;
            uint8_t room[2 * SPLIT_REACH];
            const gammafs_bytes around = {text_fetch(text, start, length, room), length};
            written = split_filter_collect(kind, around, split - start, &grams, error);
        }
        written = written && split_filter_write(kind, &grams, most_bytes[kind], sink, error);
    }
    numbers_free(&grams);
    return written;
}

static bool write_boundaries(const struct text *text, const struct spans *spans,
                             uint32_t fingerprint_bits, uint64_t segment_bytes,
                             const struct job *job, struct writer *writer, gammafs_error *error)
{
    const struct table_sink sink = {.writer = writer};
    const uint64_t count = excess(spans->count, 1);
    struct sorted_side sides[SIDES] = {{text, spans, SIDE_X, NULL}, {text, spans, SIDE_Y, NULL}};
    job_progress(job, "sorting boundaries", 0, 0);
    bool written =
        job_run(job, SIDES, sort_task, sides, error) && write_points(sides, count, &sink, error);
    for (enum side side = SIDE_X; side < SIDES; side++) {
        written = written && write_heads(&sides[side], count, &sink, error) &&
                  zfast_trie_write(count, read_ranked_key, &sides[side], fingerprint_bits,
                                   side_trie_names(side), writer, error);
        free(sides[side].points);
    }
    return written && write_filters(text, spans, segment_bytes, &sink, error);
}

bool boundaries_write(const struct text *text, const struct spans *spans, uint32_t fingerprint_bits,
                      uint64_t segment_bytes, const struct job *job, struct writer *writer,
                      gammafs_error *error)
{
    if (!excerpt_is_wanted(spans, job))
        return write_boundaries(text, spans, fingerprint_bits, segment_bytes, job, writer, error);
    struct boundary_excerpt excerpt;
    const bool written = excerpt_make(&excerpt, text, spans, job, error) &&
                         write_boundaries(&excerpt.text, &excerpt.spans, fingerprint_bits,
                                          segment_bytes, job, writer, error);
    excerpt_free(&excerpt);
    return written;
}
