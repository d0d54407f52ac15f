/* The kernels in plain C. The vector forms also use them for their last few bytes. */
#include "kernels/row_model.h"
#include "kernels/variants.h"

static size_t find(const struct needle *needle, const uint8_t *bytes, size_t length)
{
    if (!needle->fold) {
        const uint8_t *match = memmem(bytes, length, needle->bytes, needle->length);
        return match == NULL ? length : (size_t)(match - bytes);
    }
    const size_t probe = needle->probes[0];
    const uint8_t mask = probe_mask(needle, 0);
    const uint8_t wanted = needle->bytes[probe] | mask;
    for (size_t offset = 0; offset + needle->length <= length; offset++)
        if ((bytes[offset + probe] | mask) == wanted && needle_matches(needle, bytes + offset))
            return offset;
    return length;
}

static size_t count_byte(const uint8_t *bytes, size_t length, uint8_t byte)
{
    size_t count = 0;
    for (size_t offset = 0; offset < length; offset++)
        count += bytes[offset] == byte;
    return count;
}

static uint64_t count_bits(const uint8_t *bytes, uint64_t bits)
{
    return ones_among(bytes, bits);
}

static size_t find_pair(const uint16_t pairs[PAIR_CHOICES], const uint8_t *bytes, size_t length)
{
    for (size_t offset = 0; offset + 1 < length; offset++)
        for (size_t choice = 0; choice < PAIR_CHOICES; choice++)
            if ((bytes[offset] | bytes[offset + 1] << 8) == pairs[choice])
                return offset;
    return length;
}

static void unpack_bases(const uint8_t *packed, size_t bases, uint8_t *letters)
{
    for (size_t base = 0; base < bases; base++)
        letters[base] = base_letter((uint8_t)(packed[base / 4] >> base % 4 * 2));
}

static uint32_t word_code(uint8_t folded)
{
    const bool is_word =
        folded == '_' || (uint8_t)(folded - '0') < 10 || (uint8_t)(folded - 'a') < 26;
    return !is_word ? 0 : folded >= 0x40 ? folded & 0x1FU : folded;
}

static void trigram_slots(const uint8_t *bytes, size_t length, uint32_t *slots)
{
    uint32_t letters = 0;
    uint32_t codes = 0;
    size_t run = 0;
    for (size_t end = 1; end <= length; end++) {
        const uint8_t folded = fold_byte(bytes[end - 1]);
        const uint32_t code = word_code(folded);
        letters = letters >> 8 | (uint32_t)folded << 16;
        codes = codes >> 6 | code << 12;
        run = code != 0 ? run + 1 : 0;
        if (end >= 3)
            slots[end - 3] =
                run >= 3 ? codes : TRIGRAM_WORD_SLOTS + (letters * GRAM_FIRST_FACTOR >> 14);
    }
}

/* Four bytes of a gram, with the bit set that tells lower from upper case. */
static uint32_t gram_word(const uint8_t *bytes)
{
    return load_32(bytes) | UINT32_C(0x20202020);
}

static void hash_grams(const uint8_t *bytes, size_t length, size_t gram_bytes, uint32_t *hashes)
{
    const size_t last = gram_bytes - 4;
    for (size_t gram = 0; gram + gram_bytes <= length; gram++) {
        uint32_t hash = gram_word(bytes + gram) * GRAM_FIRST_FACTOR;
        hash = (hash ^ hash >> 15 ^ gram_word(bytes + gram + last / 2)) * GRAM_SECOND_FACTOR;
        hashes[gram] = (hash ^ hash >> 15 ^ gram_word(bytes + gram + last)) * GRAM_THIRD_FACTOR;
    }
}

static void place_long_grams(const uint32_t *trigrams, size_t count, struct hashed_rows rows,
                             uint32_t share, uint32_t *grams)
{
    for (size_t gram = 0; gram < count; gram++) {
        uint32_t all = trigrams[gram];
        for (size_t trigram = 1; trigram + 3 <= LONG_GRAM_BYTES; trigram++)
            all &= trigrams[gram + trigram];
        const bool is_taken =
            ((all & GRAM_COMMON) != 0) & (((all & GRAM_WORD) != 0) | (grams[gram] >> 24 < share));
        grams[gram] = is_taken ? hashed_row(rows, grams[gram]) : trigrams[gram];
    }
}

/* Writes each offset and then counts it or not, since a branch would mispredict. */
static size_t list_landmarks(const uint8_t *bytes, size_t positions, uint32_t limit,
                             uint16_t *offsets)
{
    size_t count = 0;
    for (size_t offset = 0; offset < positions; offset++) {
        offsets[count] = (uint16_t)offset;
        count += is_landmark(bytes + offset, limit);
    }
    return count;
}

static void weigh(const struct weights *weights, const uint8_t *bytes, int32_t *sums)
{
    for (size_t digit = 0; digit < WEIGHT_DIGITS; digit++) {
        int32_t sum = 0;
        for (size_t index = 0; index < WEIGHED_BYTES; index++)
            sum += weights->digits[digit][index] * (int16_t)bytes[index];
        sums[digit] = sum;
    }
}

static inline uint32_t bit_at(const uint8_t *bits, size_t frame)
{
    return (uint32_t)bits[frame / 8] >> frame % 8 & 1;
}

static void count_rows(const struct plain_row *rows, size_t count, struct row_frames frames,
                       uint32_t (*counts)[2])
{
    for (const struct plain_row *row = rows; row < rows + count; row++) {
        uint32_t history = 0;
        for (size_t frame = 0; frame < frames.count; frame++) {
            const uint32_t bit = bit_at(row->bits, frame);
            counts[row->first_context + row_context(history, frames.descriptions[frame])][bit]++;
            history = row_history_after(history, bit);
        }
    }
}

/* The coder keeps an interval of 32 bits, and writes a byte once both ends start with it. */
static void encode_row(struct plain_row *row, struct row_frames frames,
                       const uint16_t *probabilities)
{
    uint8_t *next = row->code;
    uint32_t low = 0;
    uint32_t high = UINT32_MAX;
    uint32_t history = 0;
    for (size_t frame = 0; frame < frames.count; frame++) {
        const uint32_t bit = bit_at(row->bits, frame);
        const uint32_t split =
            row_split(low, high, probabilities[row_context(history, frames.descriptions[frame])]);
        const uint32_t if_one = 0 - bit;
        high = (split & if_one) | (high & ~if_one);
        low = (low & if_one) | ((split + 1) & ~if_one);
        history = row_history_after(history, bit);
        for (; (low ^ high) >> 24 == 0; low <<= 8, high = high << 8 | 0xFF)
            *next++ = (uint8_t)(high >> 24);
    }
    row->code_length = (size_t)(next - row->code);
    row_code_finish(row, low);
}

static void encode_rows(struct plain_row *rows, size_t count, struct row_frames frames,
                        const uint16_t *model)
{
    for (size_t row = 0; row < count; row++)
        encode_row(&rows[row], frames, model + rows[row].first_context);
}

static inline uint32_t shift_in(uint32_t point, gammafs_bytes code, size_t *used)
{
    return point << 8 | (*used < code.length ? code.bytes[(*used)++] : 0);
}

static void decode_row(gammafs_bytes code, struct row_frames frames, const uint16_t *probabilities,
                       uint64_t *words)
{
    size_t used = 0;
    uint32_t point = 0;
    for (size_t byte = 0; byte < sizeof point; byte++)
        point = shift_in(point, code, &used);
    uint32_t low = 0;
    uint32_t high = UINT32_MAX;
    uint32_t history = 0;
    memset(words, 0, divide_up(frames.count, 64) * sizeof *words);
    for (size_t frame = 0; frame < frames.count; frame++) {
        const uint32_t split =
            row_split(low, high, probabilities[row_context(history, frames.descriptions[frame])]);
        if (point <= split) {
            words[frame / 64] |= power_of_two(frame % 64);
            high = split;
            history = row_history_after(history, 1);
        } else {
            low = split + 1;
            history = row_history_after(history, 0);
        }
        for (; (low ^ high) >> 24 == 0; low <<= 8, high = high << 8 | 0xFF)
            point = shift_in(point, code, &used);
    }
}

static void decode_rows(const struct coded_row *rows, size_t count, struct row_frames frames)
{
    for (size_t row = 0; row < count; row++)
        decode_row(rows[row].code, frames, rows[row].probabilities, rows[row].words);
}

const struct kernels portable_kernels = {find,           count_byte,
                                         count_bits,     find_pair,
                                         unpack_bases,   trigram_slots,
                                         hash_grams,     place_long_grams,
                                         list_landmarks, weigh,
                                         count_rows,     encode_rows,
                                         decode_rows,    1};
