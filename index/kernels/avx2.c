/* The kernels with AVX2. */
#include "kernels/variants.h"

#ifdef __x86_64__

#include "format/text_index.h"

#include <immintrin.h>

enum {
    VECTOR = 32,
    WORDS = VECTOR / 4,
    PREFETCH_BYTES = 1024
};

AVX2_INLINE __m256i load(const void *bytes)
{
    return _mm256_loadu_si256((const __m256i *)bytes);
}

struct probes {
    __m256i wanted[NEEDLE_PROBES];
    __m256i masks[NEEDLE_PROBES];
    size_t offsets[NEEDLE_PROBES];
};

AVX2_INLINE __m256i test_probes(const struct probes *probes, uint32_t count, const uint8_t *bytes)
{
    __m256i passed = _mm256_set1_epi8(-1);
    for (uint32_t probe = 0; probe < count; probe++) {
        const __m256i text =
            _mm256_or_si256(load(bytes + probes->offsets[probe]), probes->masks[probe]);
        passed = _mm256_and_si256(passed, _mm256_cmpeq_epi8(text, probes->wanted[probe]));
    }
    return passed;
}

/* `count` is a constant at each call, so the probes stay in registers. */
AVX2_INLINE size_t find_with(const struct needle *needle, uint32_t count, const uint8_t *bytes,
                             size_t length)
{
    struct probes probes;
    for (uint32_t probe = 0; probe < count; probe++) {
        const uint8_t mask = probe_mask(needle, probe);
        probes.offsets[probe] = needle->probes[probe];
        probes.masks[probe] = _mm256_set1_epi8((char)mask);
        probes.wanted[probe] =
            _mm256_set1_epi8((char)(needle->bytes[needle->probes[probe]] | mask));
    }
    size_t offset = 0;
    for (; offset + needle->length + 2 * (size_t)VECTOR <= length + 1;
         offset += 2 * (size_t)VECTOR) {
        __builtin_prefetch(bytes + offset + PREFETCH_BYTES);
        const __m256i low = test_probes(&probes, count, bytes + offset);
        const __m256i high = test_probes(&probes, count, bytes + offset + VECTOR);
        if (_mm256_movemask_epi8(_mm256_or_si256(low, high)) == 0)
            continue;
        uint64_t candidates = (uint32_t)_mm256_movemask_epi8(low) |
                              (uint64_t)(uint32_t)_mm256_movemask_epi8(high) << VECTOR;
        for (; candidates != 0; candidates &= candidates - 1) {
            const size_t candidate = offset + (size_t)__builtin_ctzll(candidates);
            if (needle_matches(needle, bytes + candidate))
                return candidate;
        }
    }
    for (; offset + needle->length <= length; offset++)
        if (needle_matches(needle, bytes + offset))
            return offset;
    return length;
}

AVX2 static size_t find(const struct needle *needle, const uint8_t *bytes, size_t length)
{
    /* In a run, matches follow each other, and setting the probes up would be most of the work. */
    if (needle->length <= length && needle_matches(needle, bytes))
        return 0;
    return needle->probe_count == NEEDLE_PROBES ? find_with(needle, NEEDLE_PROBES, bytes, length)
                                                : find_with(needle, 3, bytes, length);
}

AVX2 static size_t count_byte(const uint8_t *bytes, size_t length, uint8_t byte)
{
    const __m256i wanted = _mm256_set1_epi8((char)byte);
    size_t count = 0;
    size_t offset = 0;
    for (; offset + VECTOR <= length; offset += VECTOR)
        count += (size_t)__builtin_popcount(
            (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes + offset), wanted)));
    return count + portable_kernels.count_byte(bytes + offset, length - offset, byte);
}

AVX2 static uint64_t count_bits(const uint8_t *bytes, uint64_t bits)
{
    return ones_among(bytes, bits);
}

AVX2_INLINE __m256i test_pairs(const __m256i *wanted, const uint8_t *bytes)
{
    const __m256i words = load(bytes);
    __m256i passed = _mm256_setzero_si256();
    for (size_t choice = 0; choice < PAIR_CHOICES; choice++)
        passed = _mm256_or_si256(passed, _mm256_cmpeq_epi16(words, wanted[choice]));
    return passed;
}

AVX2 static size_t find_pair(const uint16_t pairs[PAIR_CHOICES], const uint8_t *bytes,
                             size_t length)
{
    __m256i wanted[PAIR_CHOICES];
    for (size_t choice = 0; choice < PAIR_CHOICES; choice++)
        wanted[choice] = _mm256_set1_epi16((int16_t)pairs[choice]);
    size_t offset = 0;
    for (; offset + VECTOR < length; offset += VECTOR) {
        const __m256i even = test_pairs(wanted, bytes + offset);
        const __m256i odd = test_pairs(wanted, bytes + offset + 1);
        if (_mm256_movemask_epi8(_mm256_or_si256(even, odd)) != 0)
            return offset +
                   (size_t)__builtin_ctz(((uint32_t)_mm256_movemask_epi8(even) & 0x55555555) |
                                         ((uint32_t)_mm256_movemask_epi8(odd) & 0xAAAAAAAA));
    }
    return offset + portable_kernels.find_pair(pairs, bytes + offset, length - offset);
}

AVX2 static void unpack_bases(const uint8_t *packed, size_t bases, uint8_t *letters)
{
    const __m256i alphabet = _mm256_set1_epi32('A' | 'C' << 8 | 'T' << 16 | 'G' << 24);
    size_t base = 0;
    for (; base + VECTOR <= bases; base += VECTOR) {
        /* Each packed byte gets a word, and two shifts move its four pairs to the word's bytes. */
        __m256i words = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)(packed + base / 4)));
        words = _mm256_or_si256(words, _mm256_slli_epi32(words, 12));
        words = _mm256_or_si256(words, _mm256_slli_epi32(words, 6));
        words = _mm256_and_si256(words, _mm256_set1_epi8(3));
        _mm256_storeu_si256((void *)(letters + base), _mm256_shuffle_epi8(alphabet, words));
    }
    portable_kernels.unpack_bases(packed + base / 4, bases - base, letters + base);
}

/* The eight words that start at consecutive bytes. Reads 16 bytes. */
AVX2_INLINE __m256i sliding_words(const uint8_t *bytes)
{
    const __m256i spread = _mm256_setr_epi8(0, 1, 2, 3, 1, 2, 3, 4, 2, 3, 4, 5, 3, 4, 5, 6, 4, 5, 6,
                                            7, 5, 6, 7, 8, 6, 7, 8, 9, 7, 8, 9, 10);
    const __m256i both = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)bytes));
    return _mm256_shuffle_epi8(both, spread);
}

/* The comparison is signed, so the range is first moved to the lowest values. */
AVX2_INLINE __m256i bytes_within(__m256i bytes, char first, char count)
{
    const __m256i moved = _mm256_add_epi8(bytes, _mm256_set1_epi8((char)(INT8_MIN - first)));
    return _mm256_cmpgt_epi8(_mm256_set1_epi8((char)(INT8_MIN + count)), moved);
}

AVX2 static void trigram_slots(const uint8_t *bytes, size_t length, uint32_t *slots)
{
    const __m256i three_bytes = _mm256_set1_epi32(0xFFFFFF);
    const __m256i case_bit = _mm256_set1_epi8(0x20);
    size_t trigram = 0;
    for (; trigram + sizeof(__m128i) <= length; trigram += WORDS) {
        const __m256i text = _mm256_and_si256(sliding_words(bytes + trigram), three_bytes);
        const __m256i letters = bytes_within(_mm256_or_si256(text, case_bit), 'a', 26);
        const __m256i folded = _mm256_or_si256(text, _mm256_and_si256(letters, case_bit));
        const __m256i digits = bytes_within(text, '0', 10);
        const __m256i in_words = _mm256_or_si256(_mm256_or_si256(letters, digits),
                                                 _mm256_cmpeq_epi8(text, _mm256_set1_epi8('_')));
        const __m256i codes = _mm256_or_si256(_mm256_and_si256(text, _mm256_set1_epi8(0x1F)),
                                              _mm256_and_si256(digits, case_bit));
        const __m256i word_slots =
            _mm256_madd_epi16(_mm256_maddubs_epi16(codes, _mm256_set1_epi32(1 | 64 << 8 | 1 << 16)),
                              _mm256_set1_epi32(1 | 4096 << 16));
        const __m256i hashes =
            _mm256_mullo_epi32(folded, _mm256_set1_epi32((int32_t)GRAM_FIRST_FACTOR));
        const __m256i other_slots =
            _mm256_add_epi32(_mm256_srli_epi32(hashes, 14), _mm256_set1_epi32(TRIGRAM_WORD_SLOTS));
        _mm256_storeu_si256(
            (void *)(slots + trigram),
            _mm256_blendv_epi8(other_slots, word_slots, _mm256_cmpeq_epi32(in_words, three_bytes)));
    }
    portable_kernels.trigram_slots(bytes + trigram, length - trigram, slots + trigram);
}

AVX2_INLINE __m256i gram_round(__m256i hash, const uint8_t *bytes, uint32_t factor)
{
    const __m256i words = _mm256_or_si256(sliding_words(bytes), _mm256_set1_epi8(0x20));
    hash = _mm256_xor_si256(_mm256_xor_si256(hash, _mm256_srli_epi32(hash, 15)), words);
    return _mm256_mullo_epi32(hash, _mm256_set1_epi32((int32_t)factor));
}

AVX2 static void hash_grams(const uint8_t *bytes, size_t length, size_t gram_bytes,
                            uint32_t *hashes)
{
    const size_t last = gram_bytes - 4;
    size_t gram = 0;
    for (; gram + last + sizeof(__m128i) <= length; gram += WORDS) {
        __m256i hash = gram_round(_mm256_setzero_si256(), bytes + gram, GRAM_FIRST_FACTOR);
        hash = gram_round(hash, bytes + gram + last / 2, GRAM_SECOND_FACTOR);
        hash = gram_round(hash, bytes + gram + last, GRAM_THIRD_FACTOR);
        _mm256_storeu_si256((void *)(hashes + gram), hash);
    }
    portable_kernels.hash_grams(bytes + gram, length - gram, gram_bytes, hashes + gram);
}

AVX2_INLINE __m256i hashed_rows_of(struct hashed_rows rows, __m256i hashes)
{
    const __m256i mixed =
        _mm256_mullo_epi32(_mm256_xor_si256(hashes, _mm256_srli_epi32(hashes, 16)),
                           _mm256_set1_epi32((int32_t)GRAM_FIRST_FACTOR));
    const __m256i count = _mm256_set1_epi32((int32_t)rows.count);
    const __m256i even = _mm256_srli_epi64(_mm256_mul_epu32(mixed, count), 32);
    const __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64(mixed, 32), count);
    return _mm256_add_epi32(_mm256_blend_epi32(even, odd, 0xAA),
                            _mm256_set1_epi32((int32_t)rows.first));
}

AVX2_INLINE __m256i has_flag(__m256i rows, int32_t flag)
{
    const __m256i flags = _mm256_set1_epi32(flag);
    return _mm256_cmpeq_epi32(_mm256_and_si256(rows, flags), flags);
}

AVX2 static void place_long_grams(const uint32_t *trigrams, size_t count, struct hashed_rows rows,
                                  uint32_t share, uint32_t *grams)
{
    size_t gram = 0;
    for (; gram + WORDS <= count; gram += WORDS) {
        const __m256i first = load(trigrams + gram);
        __m256i all = first;
        for (size_t trigram = 1; trigram + 3 <= LONG_GRAM_BYTES; trigram++)
            all = _mm256_and_si256(all, load(trigrams + gram + trigram));
        const __m256i hashes = load(grams + gram);
        const __m256i is_sampled =
            _mm256_cmpgt_epi32(_mm256_set1_epi32((int32_t)share), _mm256_srli_epi32(hashes, 24));
        const __m256i is_taken = _mm256_and_si256(
            has_flag(all, GRAM_COMMON), _mm256_or_si256(has_flag(all, GRAM_WORD), is_sampled));
        _mm256_storeu_si256((void *)(grams + gram),
                            _mm256_blendv_epi8(first, hashed_rows_of(rows, hashes), is_taken));
    }
    portable_kernels.place_long_grams(trigrams + gram, count - gram, rows, share, grams + gram);
}

/* A bit for each of eight positions. Reads 16 bytes. */
AVX2_INLINE uint64_t landmark_bits(const uint8_t *bytes, __m256i signed_floor)
{
    const __m256i back = _mm256_setr_epi8(4, 5, 6, 7, 5, 6, 7, 8, 6, 7, 8, 9, 7, 8, 9, 10, 8, 9, 10,
                                          11, 9, 10, 11, 12, 10, 11, 12, 13, 11, 12, 13, 14);
    const __m256i both = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)bytes));
    const __m256i sums = _mm256_add_epi32(sliding_words(bytes),
                                          _mm256_slli_epi32(_mm256_shuffle_epi8(both, back), 3));
    const __m256i hashes = _mm256_mullo_epi32(sums, _mm256_set1_epi32((int32_t)GRAM_FIRST_FACTOR));
    const __m256i chosen =
        _mm256_cmpgt_epi32(_mm256_xor_si256(hashes, _mm256_set1_epi32(INT32_MIN)), signed_floor);
    return (uint64_t)_mm256_movemask_ps(_mm256_castsi256_ps(chosen));
}

AVX2 static size_t list_landmarks(const uint8_t *bytes, size_t positions, uint32_t limit,
                                  uint16_t *offsets)
{
    const __m256i signed_floor = _mm256_set1_epi32((int32_t)(~limit ^ UINT32_C(0x80000000)));
    size_t count = 0;
    size_t start = 0;
    for (; start + 64 < positions; start += 64) {
        uint64_t bits = 0;
        for (size_t part = 0; part < 64; part += WORDS)
            bits |= landmark_bits(bytes + start + part, signed_floor) << part;
        /* Eight at a time, the last of them perhaps in vain, so that the loop is predictable. */
        uint16_t *next = offsets + count;
        count += (size_t)__builtin_popcountll(bits);
        do
            for (size_t place = 0; place < 8; place++, bits &= bits - 1)
                *next++ = (uint16_t)(start + (size_t)__builtin_ctzll(bits | UINT64_C(1) << 63));
        while (bits != 0);
    }
    const size_t end = count + portable_kernels.list_landmarks(bytes + start, positions - start,
                                                               limit, offsets + count);
    for (; count < end; count++)
        offsets[count] = (uint16_t)(offsets[count] + start);
    return end;
}

AVX2 static void weigh(const struct weights *weights, const uint8_t *bytes, int32_t *sums)
{
    __m256i totals[WEIGHT_DIGITS] = {0};
    for (size_t index = 0; index < WEIGHED_BYTES; index += VECTOR / 2) {
        const __m256i wide = _mm256_cvtepu8_epi16(_mm_loadu_si128((const void *)(bytes + index)));
        for (size_t digit = 0; digit < WEIGHT_DIGITS; digit++)
            totals[digit] = _mm256_add_epi32(
                totals[digit], _mm256_madd_epi16(wide, load(&weights->digits[digit][index])));
    }
    const __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(totals[0], totals[1]),
                                             _mm256_hadd_epi32(totals[2], totals[3]));
    _mm_storeu_si128((void *)sums, _mm_add_epi32(_mm256_castsi256_si128(halves),
                                                 _mm256_extracti128_si256(halves, 1)));
}

const struct kernels avx2_kernels = {find,
                                     count_byte,
                                     count_bits,
                                     find_pair,
                                     unpack_bases,
                                     trigram_slots,
                                     hash_grams,
                                     place_long_grams,
                                     list_landmarks,
                                     weigh,
                                     avx2_count_rows,
                                     avx2_encode_rows,
                                     avx2_decode_rows,
                                     MOST_ROWS_AT_ONCE};

#endif
