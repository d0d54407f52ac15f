/*
 * Decodes rows of the gram map with AVX2. Each bit of a row waits for the one before it, so each
 * lane takes a row of its own.
 */
#include "kernels/variants.h"

#ifdef __x86_64__

#include "format/text_index.h"

#include <immintrin.h>

enum {
    /* Two bits for each frame of a stripe. Only a row that its model fits badly is longer. */
    LANE_CODE_BYTES = MAX_STRIPE_FRAMES / 4,
    /* A lane reads a word at a time, and zeros past its end. */
    LANE_BYTES = LANE_CODE_BYTES + sizeof(uint32_t),
    /* Measured: all lanes together take less time than two rows, one after the other. */
    FEW_ROWS = 1,
    /* A shuffle of bytes stays within one half of a vector. */
    HALF_LANES = MOST_ROWS_AT_ONCE / 2
};

struct lane_inputs {
    uint8_t codes[MOST_ROWS_AT_ONCE][LANE_BYTES]; /* copies, since a gather takes small offsets */
    /* By class, byte of the number, lane within a half, half and history: tables for a shuffle. */
    uint8_t probabilities[FRAME_CLASSES][2][HALF_LANES][2][ROW_HISTORIES];
    int32_t starts[MOST_ROWS_AT_ONCE];
    int32_t ends[MOST_ROWS_AT_ONCE];
};

struct lanes {
    __m256i low;
    __m256i high;
    __m256i point;
    __m256i history;
    __m256i ahead; /* the bytes of the code that follow `point`, the first on top */
    __m256i spent; /* the bits that have left `ahead` since it was read */
    __m256i next;  /* the offset in `codes` that it was read from */
    __m256i end;
};

AVX2_INLINE __m256i all(int32_t value)
{
    return _mm256_set1_epi32(value);
}

AVX2_INLINE void read_ahead(struct lanes *lanes, const struct lane_inputs *inputs)
{
    const __m256i reversal = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12));
    lanes->next = _mm256_min_epi32(
        _mm256_add_epi32(lanes->next, _mm256_srli_epi32(lanes->spent, 3)), lanes->end);
    lanes->ahead = _mm256_shuffle_epi8(
        _mm256_i32gather_epi32((const void *)inputs->codes, lanes->next, 1), reversal);
    lanes->spent = all(0);
}

/* Moves the next `bits` bits of each code into its point: whole bytes, and at most 32. */
AVX2_INLINE void shift_in(struct lanes *lanes, const struct lane_inputs *inputs, __m256i bits)
{
    /* A gather is slow, and one serves many steps. */
    const __m256i runs_out = _mm256_cmpgt_epi32(_mm256_add_epi32(lanes->spent, bits), all(32));
    if (_mm256_movemask_epi8(runs_out) != 0)
        read_ahead(lanes, inputs);
    lanes->point =
        _mm256_or_si256(_mm256_sllv_epi32(lanes->point, bits),
                        _mm256_srlv_epi32(lanes->ahead, _mm256_sub_epi32(all(32), bits)));
    lanes->ahead = _mm256_sllv_epi32(lanes->ahead, bits);
    lanes->spent = _mm256_add_epi32(lanes->spent, bits);
}

/* The part of row_context() that the history gives. */
AVX2_INLINE __m256i history_context(__m256i history)
{
    const __m256i upper_levels =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5));
    const __m256i upper = _mm256_shuffle_epi8(
        upper_levels, _mm256_min_epi32(_mm256_srli_epi32(history, 12), all(15)));
    /* A comparison that holds gives -1. */
    const __m256i lower = _mm256_add_epi32(_mm256_cmpgt_epi32(history, all(127)),
                                           _mm256_cmpgt_epi32(history, all(2047)));
    return _mm256_or_si256(_mm256_slli_epi32(_mm256_sub_epi32(upper, lower), 1),
                           _mm256_and_si256(history, all(1)));
}

/* Each lane looks its context up in its own table. The byte that it finds is its lowest. */
AVX2_INLINE __m256i look_up(const uint8_t tables[HALF_LANES][2][ROW_HISTORIES], __m256i contexts)
{
    /* A byte with its top bit set shuffles to zero. */
    const __m256i places = _mm256_or_si256(contexts, all(~0xFF));
    __m256i found[HALF_LANES];
    for (size_t lane = 0; lane < HALF_LANES; lane++)
        found[lane] = _mm256_shuffle_epi8(_mm256_loadu_si256((const void *)tables[lane]), places);
    return _mm256_blend_epi32(_mm256_blend_epi32(found[0], found[1], 0x22),
                              _mm256_blend_epi32(found[2], found[3], 0x88), 0xCC);
}

/* The bits of the leading bytes that both ends of the interval share. */
AVX2_INLINE __m256i settled_bits(const struct lanes *lanes)
{
    const __m256i difference = _mm256_xor_si256(lanes->low, lanes->high);
    __m256i bytes = all(0);
    for (int shift = 0; shift < 32; shift += 8)
        bytes = _mm256_sub_epi32(bytes,
                                 _mm256_cmpeq_epi32(_mm256_srli_epi32(difference, shift), all(0)));
    return _mm256_slli_epi32(bytes, 3);
}

/* All bits of a lane are set where it decodes a one. */
AVX2_INLINE __m256i decode_bit(struct lanes *lanes, const struct lane_inputs *inputs,
                               uint8_t description)
{
    const __m256i contexts = history_context(lanes->history);
    const size_t frame_class = description % FRAME_CLASSES;
    const __m256i probability = _mm256_or_si256(
        look_up(inputs->probabilities[frame_class][0], contexts),
        _mm256_slli_epi32(look_up(inputs->probabilities[frame_class][1], contexts), 8));
    const __m256i unit =
        _mm256_srli_epi32(_mm256_sub_epi32(lanes->high, lanes->low), PROBABILITY_BITS);
    const __m256i split = _mm256_add_epi32(lanes->low, _mm256_mullo_epi32(unit, probability));
    const __m256i one = _mm256_cmpeq_epi32(_mm256_min_epu32(lanes->point, split), lanes->point);
    const __m256i faded = _mm256_sub_epi32(lanes->history, _mm256_srli_epi32(lanes->history, 3));
    lanes->history = _mm256_add_epi32(_mm256_andnot_si256(all(1), faded),
                                      _mm256_and_si256(one, all((1 << 13) + 1)));
    lanes->high = _mm256_blendv_epi8(lanes->high, split, one);
    lanes->low = _mm256_blendv_epi8(_mm256_add_epi32(split, all(1)), lanes->low, one);
    const __m256i bits = settled_bits(lanes);
    lanes->low = _mm256_sllv_epi32(lanes->low, bits);
    lanes->high = _mm256_or_si256(_mm256_sllv_epi32(lanes->high, bits),
                                  _mm256_srlv_epi32(all(-1), _mm256_sub_epi32(all(32), bits)));
    shift_in(lanes, inputs, bits);
    return one;
}

/* Lanes without a row repeat the first. */
static void gather_inputs(const struct coded_row *rows, size_t count, struct lane_inputs *inputs)
{
    for (size_t lane = 0; lane < MOST_ROWS_AT_ONCE; lane++) {
        const struct coded_row *row = &rows[lane < count ? lane : 0];
        if (row->code.length > 0)
            memcpy(inputs->codes[lane], row->code.bytes, row->code.length);
        memset(inputs->codes[lane] + row->code.length, 0, sizeof(uint32_t));
        inputs->starts[lane] = (int32_t)(lane * LANE_BYTES);
        inputs->ends[lane] = (int32_t)(lane * LANE_BYTES + row->code.length);
        for (size_t frame_class = 0; frame_class < FRAME_CLASSES; frame_class++)
            for (size_t byte = 0; byte < 2; byte++)
                for (size_t history = 0; history < ROW_HISTORIES; history++)
                    inputs->probabilities[frame_class][byte][lane % HALF_LANES][lane / HALF_LANES]
                                         [history] =
                        (uint8_t)(row->probabilities[frame_class * ROW_HISTORIES + history] >>
                                  8 * byte);
    }
}

AVX2 void avx2_decode_rows(const struct coded_row *rows, size_t count, struct row_frames frames)
{
    bool fits = count > FEW_ROWS;
    for (size_t lane = 0; lane < count; lane++)
        fits &= rows[lane].code.length <= LANE_CODE_BYTES;
    if (!fits) {
        portable_kernels.decode_rows(rows, count, frames);
        return;
    }
    struct lane_inputs inputs;
    gather_inputs(rows, count, &inputs);
    struct lanes lanes = {.high = all(-1),
                          .next = _mm256_loadu_si256((const void *)inputs.starts),
                          .end = _mm256_loadu_si256((const void *)inputs.ends)};
    read_ahead(&lanes, &inputs);
    shift_in(&lanes, &inputs, all(32));
    for (size_t first = 0; first < frames.count; first += 32) {
        const size_t steps = minimum(32, frames.count - first);
        __m256i decoded = all(0);
        for (size_t step = 0; step < steps; step++) {
            const __m256i one = decode_bit(&lanes, &inputs, frames.descriptions[first + step]);
            decoded = _mm256_or_si256(_mm256_srli_epi32(decoded, 1), _mm256_slli_epi32(one, 31));
        }
        uint32_t halves[MOST_ROWS_AT_ONCE];
        _mm256_storeu_si256((void *)halves, decoded);
        for (size_t lane = 0; lane < count; lane++) {
            uint64_t *word = &rows[lane].words[first / 64];
            const uint64_t half = halves[lane] >> (32 - steps);
            *word = first % 64 == 0 ? half : *word | half << 32;
        }
    }
}

#endif
