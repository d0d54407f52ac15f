/* Reads the gram map: finds the rows of a pattern, and intersects them, rarest first. */
#include "text_index/map/gram_map.h"

#include "text_index/map/row_coder.h"

enum {
    STRIPE_WORDS = MAX_STRIPE_FRAMES / 64,
    /* Each byte of a fragment starts a trigram, a long gram and a gram of bases. */
    MOST_FRAGMENT_ROWS = 3 * FRAGMENT_BYTES,
    /* 32 MiB of cache hold all rows of a few hundred MB of literals, or the common rows of more. */
    MOST_CACHE_WORDS = 4 << 20,
    /* Decoding and scanning a frame takes about as long as decoding this many bits of rows. */
    BITS_PER_FRAME = 16384,
    /* Loading the code of a row costs about as much as decoding this many of its bits. */
    BITS_PER_LOAD = 2048,
    /* Rows that remove no frame may take a quarter of the time that the scan will take. */
    FRUITLESS_DIVISOR = 4
};

static uint64_t stripe_count(const struct gram_map *map)
{
    return divide_up(map->frames, map->shape[GRAMS_STRIPE_FRAMES]);
}

static bool is_possible(const uint64_t *shape)
{
    for (size_t family = 0; family < GRAM_FAMILIES; family++)
        if (shape[GRAMS_ROWS + family] > MAX_FAMILY_ROWS)
            return false;
    const uint64_t stripe = shape[GRAMS_STRIPE_FRAMES];
    return shape[GRAMS_ROWS + GRAMS_WORD] > 0 && shape[GRAMS_ROWS + GRAMS_OTHER] > 0 &&
           stripe > 0 && stripe % 64 == 0 && stripe <= MAX_STRIPE_FRAMES &&
           shape[GRAMS_LONG_SHARE] < GRAM_SHARE_WHOLE && shape[GRAMS_BASE_SHARE] < GRAM_SHARE_WHOLE;
}

static bool open_cache(struct gram_map *map, gammafs_error *error)
{
    const uint64_t table_words = divide_up(map->densities.count, 2) + 1;
    map->cache_words =
        minimum(MOST_CACHE_WORDS, gram_scheme_rows(&map->scheme) * divide_up(map->frames, 64));
    map->region_bytes = (table_words + map->cache_words) * sizeof(uint64_t);
    void *region = region_map(map->region_bytes, error);
    if (region == NULL)
        return false;
    map->cached = region;
    map->cache = (uint64_t *)region + table_words;
    return true;
}

bool gram_map_open(struct gram_map *map, struct section_group sections,
                   const struct kernels *kernels, uint64_t frames, gammafs_error *error)
{
    struct column shape;
    if (!group_numbers(sections, SECTION_GRAMS_SHAPE, &shape, error) ||
        !group_numbers(sections, SECTION_GRAMS_VOCABULARY, &map->vocabulary, error) ||
        !group_bytes(sections, SECTION_GRAMS_FRAMES, &map->descriptions, error) ||
        !group_bytes(sections, SECTION_GRAMS_DENSITIES, &map->densities, error) ||
        !group_numbers(sections, SECTION_GRAMS_MODELS, &map->models, error) ||
        !group_numbers(sections, SECTION_GRAMS_STARTS, &map->starts, error) ||
        !group_bytes(sections, SECTION_GRAMS_ROWS, &map->rows, error))
        return false;
    for (size_t field = 0; field < GRAMS_FIELDS; field++)
        map->shape[field] = column_get(&shape, field, error);
    if (failed(error) || !is_possible(map->shape))
        return fail_damaged(error, sections.container, "the shape of its gram map is impossible");
    map->frames = frames;
    map->scheme = gram_scheme_of(map->shape, kernels);
    if (map->vocabulary.count != map->shape[GRAMS_ROWS + GRAMS_OWN] ||
        map->descriptions.count != frames ||
        map->densities.count != stripe_count(map) * gram_scheme_rows(&map->scheme) ||
        map->starts.count != map->densities.count + 1 ||
        map->models.count != stripe_count(map) * MODEL_CONTEXTS)
        return fail_damaged(error, sections.container, "its gram map does not fit its frames");
    return open_cache(map, error);
}

void gram_map_close(struct gram_map *map)
{
    region_unmap(map->cached, map->region_bytes);
}

/* The distinct rows of a fragment, each with GRAM_WORD where that applies. */
struct fragment_rows {
    uint32_t rows[MOST_FRAGMENT_ROWS];
    size_t count;
};

static uint32_t trigram_row(const struct gram_map *map, uint32_t slot, gammafs_error *error)
{
    const struct column *vocabulary = &map->vocabulary;
    const uint64_t above =
        column_upper_bound(vocabulary, 0, vocabulary->count, 2 * slot + 1, error);
    const uint64_t value = above == 0 ? UINT64_MAX : column_get(vocabulary, above - 1, error);
    return value / 2 == slot ? gram_own_row(&map->scheme, above - 1, value)
                             : gram_hashed_row(&map->scheme, slot);
}

static bool find_rows(const struct gram_map *map, gammafs_bytes fragment,
                      struct fragment_rows *found, gammafs_error *error)
{
    found->count = 0;
    if (fragment.length < 3)
        return true;
    uint32_t *rows = found->rows;
    map->scheme.kernels->trigram_slots(fragment.bytes, fragment.length, rows);
    for (size_t trigram = 0; trigram + 3 <= fragment.length; trigram++)
        rows[trigram] = trigram_row(map, rows[trigram], error);
    const size_t count = grams_add_long(&map->scheme, fragment.bytes, fragment.length, rows);
    found->count = keep_distinct_rows(rows, count);
    return !failed(error);
}

/* The number of a row among those of all stripes. */
static uint64_t row_number(const struct gram_map *map, uint64_t stripe, uint32_t row)
{
    return stripe * gram_scheme_rows(&map->scheme) + (row & GRAM_ROW_MASK);
}

static uint8_t density_of(const struct gram_map *map, uint64_t number, gammafs_error *error)
{
    if (!column_ready(&map->densities, number, error))
        return DENSITY_FULL;
    return (uint8_t)minimum(map->densities.bytes[number], DENSITY_FULL);
}

uint64_t gram_map_rarity(const struct gram_map *map, gammafs_bytes fragment, gammafs_error *error)
{
    struct fragment_rows found;
    uint64_t rarity = 0;
    if (map->frames == 0 || !find_rows(map, fragment, &found, error))
        return 0;
    /* One stripe stands for all. A density is a logarithm of odds, so a sum multiplies the odds. */
    for (size_t index = 0; index < found.count; index++)
        rarity += DENSITY_FULL -
                  density_of(map, row_number(map, stripe_count(map) / 2, found.rows[index]), error);
    return rarity;
}

/* The state of intersecting a fragment's rows within one stripe. */
struct intersection {
    struct gram_map *map;
    bool caches_rows;
    uint64_t stripe;
    struct row_frames frames;
    uint64_t *candidates;
    size_t words;
    uint64_t left;                     /* how many candidates remain */
    uint64_t fruitless_bits;           /* bits decoded since a row last removed a candidate */
    uint64_t words_only[STRIPE_WORDS]; /* the frames that have FRAME_WORDS_ONLY */
};

/* Rows that are decoded together. */
struct row_batch {
    size_t count;
    uint32_t rows[MOST_ROWS_AT_ONCE];
    struct coded_row coded[MOST_ROWS_AT_ONCE];
    uint16_t probabilities[MOST_ROWS_AT_ONCE][ROW_CONTEXTS];
    uint64_t bits[MOST_ROWS_AT_ONCE][STRIPE_WORDS];
};

static bool load_row(const struct intersection *work, uint32_t row, uint8_t density,
                     struct row_batch *batch, gammafs_error *error)
{
    const struct gram_map *map = work->map;
    const uint64_t number = row_number(map, work->stripe, row);
    const uint64_t start = column_get(&map->starts, number, error);
    const uint64_t length = column_get(&map->starts, number + 1, error) - start;
    const gammafs_bytes code = {column_bytes(&map->rows, start, length, error), length};
    const uint64_t first =
        work->stripe * MODEL_CONTEXTS +
        row_first_context(gram_family_of(&map->scheme, row & GRAM_ROW_MASK), density);
    if (failed(error) || !column_load_range(&map->models, first, ROW_CONTEXTS, error))
        return false;
    const size_t place = batch->count++;
    for (size_t context = 0; context < ROW_CONTEXTS; context++)
        batch->probabilities[place][context] =
            (uint16_t)(column_peek(&map->models, first + context) % power_of_two(PROBABILITY_BITS));
    batch->rows[place] = row;
    batch->coded[place] = (struct coded_row){code, batch->probabilities[place], batch->bits[place]};
    return true;
}

static void cache_row(const struct intersection *work, uint32_t row, const uint64_t *bits)
{
    struct gram_map *map = work->map;
    const uint64_t place = atomic_fetch_add(&map->cache_used, work->words);
    if (place + work->words > map->cache_words)
        return;
    memcpy(map->cache + place, bits, work->words * sizeof *bits);
    atomic_store_explicit(&map->cached[row_number(map, work->stripe, row)], (uint32_t)place + 1,
                          memory_order_release);
}

static void intersect(struct intersection *work, uint32_t row, const uint64_t *bits)
{
    const uint64_t exempt = (row & GRAM_WORD) != 0 ? 0 : UINT64_MAX;
    for (size_t word = 0; word < work->words; word++)
        work->candidates[word] &= bits[word] | (work->words_only[word] & exempt);
    const uint64_t left =
        work->map->scheme.kernels->count_bits((const uint8_t *)work->candidates, 64 * work->words);
    work->fruitless_bits = left < work->left ? 0 : work->fruitless_bits;
    work->left = left;
}

/* Applies the rows that cost nothing: those that are empty or cached. Sets the rest's densities. */
static void apply_known_rows(struct intersection *work, const struct fragment_rows *found,
                             uint8_t *densities, gammafs_error *error)
{
    static const uint64_t empty[STRIPE_WORDS];
    const struct gram_map *map = work->map;
    for (size_t index = 0; index < found->count && work->left > 0; index++) {
        const uint64_t number = row_number(map, work->stripe, found->rows[index]);
        /* Until a row is cached, its page of the table is not worth a fault. */
        const uint32_t cached =
            atomic_load_explicit(&map->cache_used, memory_order_relaxed) == 0
                ? 0
                : atomic_load_explicit(&map->cached[number], memory_order_acquire);
        densities[index] = cached != 0 ? DENSITY_FULL : density_of(map, number, error);
        if (cached != 0 || densities[index] == DENSITY_EMPTY)
            intersect(work, found->rows[index], cached != 0 ? map->cache + cached - 1 : empty);
    }
}

static void apply_batch(struct intersection *work, struct row_batch *batch)
{
    work->map->scheme.kernels->decode_rows(batch->coded, batch->count, work->frames);
    for (size_t place = 0; place < batch->count; place++) {
        if (work->caches_rows)
            cache_row(work, batch->rows[place], batch->bits[place]);
        work->fruitless_bits += BITS_PER_LOAD + work->frames.count;
        intersect(work, batch->rows[place], batch->bits[place]);
    }
    batch->count = 0;
}

static bool narrow_stripe(struct intersection *work, const struct fragment_rows *found,
                          gammafs_error *error)
{
    uint8_t densities[MOST_FRAGMENT_ROWS];
    apply_known_rows(work, found, densities, error);
    /* A short row costs less to decode than to load, so none is loaded before it is needed. */
    const size_t at_once =
        work->frames.count < BITS_PER_LOAD ? 1 : work->map->scheme.kernels->rows_at_once;
    struct row_batch batch;
    batch.count = 0;
    for (uint32_t density = DENSITY_EMPTY + 1; density < DENSITY_FULL; density++) {
        for (size_t index = 0; index < found->count; index++) {
            if (work->fruitless_bits >= work->left * BITS_PER_FRAME / FRUITLESS_DIVISOR)
                return !failed(error);
            if (densities[index] != density)
                continue;
            if (!load_row(work, found->rows[index], densities[index], &batch, error))
                return false;
            if (batch.count == at_once)
                apply_batch(work, &batch);
        }
    }
    apply_batch(work, &batch);
    return !failed(error);
}

/* Sets the bit of each frame whose description has the flag. */
static void gather_flag(struct row_frames frames, uint8_t flag, uint64_t *words)
{
    const uint32_t shift = bit_width(flag) - 1;
    size_t frame = 0;
    /* The product moves the lowest bit of each of eight bytes into its top byte. */
    for (; frame + 8 <= frames.count; frame += 8)
        words[frame / 64] |=
            ((load_64(frames.descriptions + frame) >> shift & UINT64_C(0x0101010101010101)) *
                 UINT64_C(0x0102040810204080) >>
             56)
            << frame % 64;
    for (; frame < frames.count; frame++)
        words[frame / 64] |= (uint64_t)(frames.descriptions[frame] >> shift & 1) << frame % 64;
}

bool gram_map_narrow(struct gram_map *map, gammafs_bytes fragment, struct frame_set *frames,
                     gammafs_error *error)
{
    struct fragment_rows found;
    if (!find_rows(map, fragment, &found, error))
        return false;
    const uint64_t stripe_frames = map->shape[GRAMS_STRIPE_FRAMES];
    /* Each cached row costs a page fault, and most processes look up only one fragment. */
    const bool caches_rows = atomic_exchange(&map->has_narrowed, true);
    for (uint64_t first = 0; found.count > 0 && first < map->frames; first += stripe_frames) {
        const size_t count = minimum(stripe_frames, map->frames - first);
        struct intersection work = {.map = map,
                                    .caches_rows = caches_rows,
                                    .stripe = first / stripe_frames,
                                    .frames.count = count,
                                    .candidates = frames->words + first / 64,
                                    .words = divide_up(count, 64)};
        work.left =
            map->scheme.kernels->count_bits((const uint8_t *)work.candidates, 64 * work.words);
        if (work.left == 0)
            continue;
        work.frames.descriptions = column_bytes(&map->descriptions, first, count, error);
        if (work.frames.descriptions == NULL)
            return false;
        gather_flag(work.frames, FRAME_WORDS_ONLY, work.words_only);
        if (!narrow_stripe(&work, &found, error))
            return false;
    }
    return true;
}

bool gram_map_add_flagged(const struct gram_map *map, uint8_t flag, struct frame_set *frames,
                          gammafs_error *error)
{
    const struct row_frames all = {column_bytes(&map->descriptions, 0, map->frames, error),
                                   map->frames};
    if (!failed(error))
        gather_flag(all, flag, frames->words);
    return !failed(error);
}
