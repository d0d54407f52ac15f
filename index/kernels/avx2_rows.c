/*
 * Codes rows of the gram map with AVX2. Each bit of a row waits for the one before it, so each
 * lane takes a row of its own.
 */
#include "kernels/variants.h"

#ifdef __x86_64__

#include "kernels/row_model.h"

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

/* By class, byte of the number, lane within a half, half and history: tables for a shuffle. */
struct lane_models {
    uint8_t probabilities[FRAME_CLASSES][2][HALF_LANES][2][ROW_HISTORIES];
};

/* What the encoder and the decoder both keep. */
struct lane_coders {
    __m256i low;
    __m256i high;
    __m256i history;
};

AVX2_INLINE __m256i all(int32_t value)
{
    return _mm256_set1_epi32(value);
}

AVX2_INLINE __m256i reverse_bytes(__m256i words)
{
    return _mm256_shuffle_epi8(words, _mm256_broadcastsi128_si256(_mm_setr_epi8(
                                          3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12)));
}

/* ---- The model and the interval ---- */

/* row_history_after(). All bits of a lane of `one` are set where the row has a one. */
AVX2_INLINE __m256i history_after(__m256i history, __m256i one)
{
    const __m256i faded = _mm256_sub_epi32(history, _mm256_srli_epi32(history, 3));
    return _mm256_add_epi32(_mm256_andnot_si256(all(1), faded),
                            _mm256_and_si256(one, all((1 << 13) + 1)));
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

static void set_model(struct lane_models *models, size_t lane, const uint16_t *probabilities)
{
    for (size_t frame_class = 0; frame_class < FRAME_CLASSES; frame_class++)
        for (size_t byte = 0; byte < 2; byte++)
            for (size_t history = 0; history < ROW_HISTORIES; history++)
                models->probabilities[frame_class][byte][lane % HALF_LANES][lane / HALF_LANES]
                                     [history] =
                    (uint8_t)(probabilities[frame_class * ROW_HISTORIES + history] >> 8 * byte);
}

AVX2_INLINE __m256i find_split(const struct lane_coders *coders, const struct lane_models *models,
                               uint8_t description)
{
    const __m256i contexts = history_context(coders->history);
    const size_t frame_class = description % FRAME_CLASSES;
    const __m256i probability = _mm256_or_si256(
        look_up(models->probabilities[frame_class][0], contexts),
        _mm256_slli_epi32(look_up(models->probabilities[frame_class][1], contexts), 8));
    const __m256i unit =
        _mm256_srli_epi32(_mm256_sub_epi32(coders->high, coders->low), PROBABILITY_BITS);
    return _mm256_add_epi32(coders->low, _mm256_mullo_epi32(unit, probability));
}

/* Takes one side of the split. Gives the bits of the leading bytes that both ends then share. */
AVX2_INLINE __m256i narrow(struct lane_coders *coders, __m256i split, __m256i one)
{
    coders->history = history_after(coders->history, one);
    coders->high = _mm256_blendv_epi8(coders->high, split, one);
    coders->low = _mm256_blendv_epi8(_mm256_add_epi32(split, all(1)), coders->low, one);
    const __m256i difference = _mm256_xor_si256(coders->low, coders->high);
    __m256i bytes = all(0);
    for (int shift = 0; shift < 32; shift += 8)
        bytes = _mm256_sub_epi32(bytes,
                                 _mm256_cmpeq_epi32(_mm256_srli_epi32(difference, shift), all(0)));
    return _mm256_slli_epi32(bytes, 3);
}

/* Shifts `word` up by `bits`, at most 32, and fills it from the top of `more`. */
AVX2_INLINE __m256i shift_up(__m256i word, __m256i more, __m256i bits)
{
    return _mm256_or_si256(_mm256_sllv_epi32(word, bits),
                           _mm256_srlv_epi32(more, _mm256_sub_epi32(all(32), bits)));
}

AVX2_INLINE void widen(struct lane_coders *coders, __m256i bits)
{
    coders->low = _mm256_sllv_epi32(coders->low, bits);
    coders->high = shift_up(coders->high, all(-1), bits);
}

AVX2_INLINE bool overflows_word(__m256i used, __m256i bits)
{
    return _mm256_movemask_epi8(_mm256_cmpgt_epi32(_mm256_add_epi32(used, bits), all(32))) != 0;
}

/* ---- Counting and encoding ---- */

/* The bits of 32 frames. Lanes without a row repeat the first. */
AVX2_INLINE __m256i load_bits(const struct plain_row *rows, size_t count, size_t first_frame)
{
    uint32_t words[MOST_ROWS_AT_ONCE];
    for (size_t lane = 0; lane < MOST_ROWS_AT_ONCE; lane++)
        words[lane] = load_32(rows[lane < count ? lane : 0].bits + first_frame / 8);
    return _mm256_loadu_si256((const void *)words);
}

AVX2_INLINE __m256i take_bit(__m256i *bits)
{
    const __m256i one = _mm256_srai_epi32(_mm256_slli_epi32(*bits, 31), 31);
    *bits = _mm256_srli_epi32(*bits, 1);
    return one;
}

AVX2 void avx2_count_rows(const struct plain_row *rows, size_t count, struct row_frames frames,
                          uint32_t (*counts)[2])
{
    /* Each lane counts apart, so that no count waits for the lane before. */
    uint32_t own[MOST_ROWS_AT_ONCE][2 * ROW_CONTEXTS] = {0};
    __m256i history = all(0);
    for (size_t first = 0; first < frames.count; first += 32) {
        const size_t steps = minimum(32, frames.count - first);
        __m256i bits = load_bits(rows, count, first);
        uint32_t places[32][MOST_ROWS_AT_ONCE];
        for (size_t step = 0; step < steps; step++) {
            const __m256i one = take_bit(&bits);
            const __m256i contexts =
                _mm256_add_epi32(history_context(history), all(frames.descriptions[first + step] %
                                                               FRAME_CLASSES * ROW_HISTORIES));
            _mm256_storeu_si256((void *)places[step],
                                _mm256_sub_epi32(_mm256_slli_epi32(contexts, 1), one));
            history = history_after(history, one);
        }
        for (size_t step = 0; step < steps; step++)
            for (size_t lane = 0; lane < MOST_ROWS_AT_ONCE; lane++)
                own[lane][places[step][lane]]++;
    }
    for (size_t lane = 0; lane < count; lane++)
        for (size_t context = 0; context < ROW_CONTEXTS; context++)
            for (size_t bit = 0; bit < 2; bit++)
                counts[rows[lane].first_context + context][bit] += own[lane][2 * context + bit];
}

/* Appends the lowest `bits` of each lane of `pending` to its row's code. */
AVX2_INLINE void write_pending(struct plain_row *rows, size_t count, __m256i pending, __m256i bits)
{
    uint32_t words[MOST_ROWS_AT_ONCE];
    uint32_t lengths[MOST_ROWS_AT_ONCE];
    _mm256_storeu_si256((void *)words,
                        reverse_bytes(_mm256_sllv_epi32(pending, _mm256_sub_epi32(all(32), bits))));
    _mm256_storeu_si256((void *)lengths, _mm256_srli_epi32(bits, 3));
    for (size_t lane = 0; lane < count; lane++) {
        memcpy(rows[lane].code + rows[lane].code_length, &words[lane], sizeof *words);
        rows[lane].code_length += lengths[lane];
    }
}

AVX2 void avx2_encode_rows(struct plain_row *rows, size_t count, struct row_frames frames,
                           const uint16_t *model)
{
    struct lane_models models;
    for (size_t lane = 0; lane < MOST_ROWS_AT_ONCE; lane++)
        set_model(&models, lane, model + rows[lane < count ? lane : 0].first_context);
    for (size_t lane = 0; lane < count; lane++)
        rows[lane].code_length = 0;
    struct lane_coders coders = {.high = all(-1)};
    __m256i pending = all(0);
    __m256i pending_bits = all(0);
    __m256i bits = all(0);
    for (size_t frame = 0; frame < frames.count; frame++) {
        if (frame % 32 == 0)
            bits = load_bits(rows, count, frame);
        const __m256i split = find_split(&coders, &models, frames.descriptions[frame]);
        const __m256i settled = narrow(&coders, split, take_bit(&bits));
        if (overflows_word(pending_bits, settled)) {
            write_pending(rows, count, pending, pending_bits);
            pending_bits = all(0);
        }
        pending = shift_up(pending, coders.high, settled);
        pending_bits = _mm256_add_epi32(pending_bits, settled);
        widen(&coders, settled);
    }
    write_pending(rows, count, pending, pending_bits);
    uint32_t lows[MOST_ROWS_AT_ONCE];
    _mm256_storeu_si256((void *)lows, coders.low);
    for (size_t lane = 0; lane < count; lane++)
        row_code_finish(&rows[lane], lows[lane]);
}

/* ---- Decoding ---- */

struct lane_inputs {
    uint8_t codes[MOST_ROWS_AT_ONCE][LANE_BYTES]; /* copies, since a gather takes small offsets */
    struct lane_models models;
    int32_t starts[MOST_ROWS_AT_ONCE];
    int32_t ends[MOST_ROWS_AT_ONCE];
};

struct lanes {
    struct lane_coders coders;
    __m256i point;
    __m256i ahead; /* the bytes of the code that follow `point`, the first on top */
    __m256i spent; /* the bits that have left `ahead` since it was read */
    __m256i next;  /* the offset in `codes` that it was read from */
    __m256i end;
};

AVX2_INLINE void read_ahead(struct lanes *lanes, const struct lane_inputs *inputs)
{
    lanes->next = _mm256_min_epi32(
        _mm256_add_epi32(lanes->next, _mm256_srli_epi32(lanes->spent, 3)), lanes->end);
    lanes->ahead =
        reverse_bytes(_mm256_i32gather_epi32((const void *)inputs->codes, lanes->next, 1));
    lanes->spent = all(0);
}

/* Moves the next `bits` bits of each code into its point: whole bytes, and at most 32. */
AVX2_INLINE void shift_in(struct lanes *lanes, const struct lane_inputs *inputs, __m256i bits)
{
    /* A gather is slow, and one serves many steps. */
    if (overflows_word(lanes->spent, bits))
        read_ahead(lanes, inputs);
    lanes->point = shift_up(lanes->point, lanes->ahead, bits);
    lanes->ahead = _mm256_sllv_epi32(lanes->ahead, bits);
    lanes->spent = _mm256_add_epi32(lanes->spent, bits);
}

/* All bits of a lane are set where it decodes a one. */
AVX2_INLINE __m256i decode_bit(struct lanes *lanes, const struct lane_inputs *inputs,
                               uint8_t description)
{
    const __m256i split = find_split(&lanes->coders, &inputs->models, description);
    const __m256i one = _mm256_cmpeq_epi32(_mm256_min_epu32(lanes->point, split), lanes->point);
    const __m256i settled = narrow(&lanes->coders, split, one);
    widen(&lanes->coders, settled);
    shift_in(lanes, inputs, settled);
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
        set_model(&inputs->models, lane, row->probabilities);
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
    struct lanes lanes = {.coders.high = all(-1),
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
