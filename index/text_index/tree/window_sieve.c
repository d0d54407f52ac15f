/* Lists the landmarks of a run of the text, and looks their keys up together. */
#include "text_index/tree/window_sieve.h"

#include "support/memory.h"

enum {
    /* Half a window has this many landmarks on average, and so none about once in fifty. */
    LANDMARKS_PER_HALF = 4,
    /* With landmarks this far apart, looking them up already costs less than finding them. */
    MOST_SPACING = 64,
    /* With three bits set in one word, under one key in a hundred passes by chance. */
    BITS_PER_KEY = 16,
    /* A run has enough landmarks to hide the latency of memory behind their prefetches. */
    RUN_BYTES = 2048,
    /* Starting to roll anew costs as much as rolling on over an eighth of a window. */
    RESTART_DIVISOR = 8,
    NO_LANDMARK = 0
};

#define LANDMARK_FACTOR UINT64_C(0x9E3779B97F4A7C15)

static uint64_t words_for(uint64_t blocks)
{
    return power_of_two(bit_width(blocks * BITS_PER_KEY / 64));
}

bool window_sieve_start(struct window_sieve *sieve, uint64_t length, uint64_t most_blocks,
                        const struct kernels *kernels, gammafs_error *error)
{
    const uint64_t spacing = minimum(maximum(length / 2 / LANDMARKS_PER_HALF, 1), MOST_SPACING);
    *sieve = (struct window_sieve){.length = length,
                                   .landmark_limit = (uint32_t)(UINT32_MAX / spacing),
                                   .kernels = kernels,
                                   .capacity = words_for(most_blocks)};
    sieve->words = region_map_dense(sieve->capacity * sizeof *sieve->words, error);
    return sieve->words != NULL;
}

void window_sieve_free(struct window_sieve *sieve)
{
    region_unmap(sieve->words, sieve->capacity * sizeof *sieve->words);
    sieve->words = NULL;
}

/* Hashes four words that are spread over the half window after a landmark. */
static inline uint64_t landmark_key(const uint8_t *landmark, uint64_t half)
{
    const uint64_t front = load_64(landmark) * LANDMARK_FACTOR + load_64(landmark + half / 4);
    const uint64_t back =
        load_64(landmark + half / 2) * LANDMARK_FACTOR + load_64(landmark + half - 8);
    return mix(mix(front) + back) | 1;
}

static inline uint64_t key_bits(uint64_t key)
{
    return power_of_two((uint32_t)(key >> 58)) | power_of_two(key >> 52 & 63) |
           power_of_two(key >> 46 & 63);
}

static inline uint64_t *key_word(const struct window_sieve *sieve, uint64_t key)
{
    return &sieve->words[key >> 1 & sieve->mask];
}

uint64_t window_sieve_key(const struct window_sieve *sieve, const uint8_t *block)
{
    const uint64_t half = sieve->length / 2;
    for (uint64_t offset = 0; sieve->length >= LEAST_SIEVED_BYTES && offset < half; offset++)
        if (is_landmark(block + offset, sieve->landmark_limit))
            return landmark_key(block + offset, half);
    return NO_LANDMARK;
}

void window_sieve_clear(struct window_sieve *sieve, uint64_t blocks)
{
    sieve->mask = words_for(blocks) - 1;
    sieve->has_block_without_landmark = false;
    memset(sieve->words, 0, (sieve->mask + 1) * sizeof *sieve->words);
}

void window_sieve_prefetch(const struct window_sieve *sieve, uint64_t key)
{
    __builtin_prefetch(key_word(sieve, key));
}

void window_sieve_add(struct window_sieve *sieve, uint64_t key)
{
    if (key == NO_LANDMARK)
        sieve->has_block_without_landmark = true;
    else
        *key_word(sieve, key) |= key_bits(key);
}

struct sieve_pass {
    const struct window_sieve *sieve;
    const uint8_t *text;
    uint64_t end;
    window_visitor visit;
    void *context;
    uint64_t undecided;  /* the first window whose first landmark has not come yet */
    uint64_t kept_first; /* the windows that wait for their visit */
    uint64_t kept_end;
};

static inline void keep(struct sieve_pass *pass, uint64_t first, uint64_t end)
{
    end = minimum(end, pass->end);
    if (first >= end)
        return;
    if (first > pass->kept_end + pass->sieve->length / RESTART_DIVISOR ||
        pass->kept_first == pass->kept_end) {
        if (pass->kept_first < pass->kept_end)
            pass->visit(pass->context, pass->kept_first, pass->kept_end);
        pass->kept_first = first;
    }
    pass->kept_end = end;
}

static void sieve_run(struct sieve_pass *pass, uint64_t start, size_t length)
{
    const struct window_sieve *sieve = pass->sieve;
    const uint8_t *bytes = pass->text + start;
    const uint64_t half = sieve->length / 2;
    uint16_t offsets[RUN_BYTES];
    uint64_t keys[RUN_BYTES];
    const size_t count =
        sieve->kernels->list_landmarks(bytes, length, sieve->landmark_limit, offsets);
    for (size_t index = 0; index < count; index++) {
        keys[index] = landmark_key(bytes + offsets[index], half);
        __builtin_prefetch(key_word(sieve, keys[index]));
    }
    for (size_t index = 0; index < count; index++) {
        const uint64_t landmark = start + offsets[index];
        const uint64_t reached = maximum(pass->undecided, excess(landmark + 1, half));
        if (reached > pass->undecided && sieve->has_block_without_landmark)
            keep(pass, pass->undecided, reached);
        if ((~*key_word(sieve, keys[index]) & key_bits(keys[index])) == 0)
            keep(pass, reached, landmark + 1);
        pass->undecided = landmark + 1;
    }
}

void window_sieve_run(const struct window_sieve *sieve, const uint8_t *text, uint64_t first,
                      uint64_t end, window_visitor visit, void *context)
{
    struct sieve_pass pass = {sieve, text, end, visit, context, first, first, first};
    const uint64_t last = sieve->length < LEAST_SIEVED_BYTES ? first : end + sieve->length / 2 - 1;
    for (uint64_t start = first; start < last && pass.undecided < end; start += RUN_BYTES)
        sieve_run(&pass, start, minimum(RUN_BYTES, last - start));
    if (sieve->has_block_without_landmark)
        keep(&pass, pass.undecided, end);
    if (pass.kept_first < pass.kept_end)
        visit(context, pass.kept_first, pass.kept_end);
}
