/* Small arithmetic on words and bytes. */
#ifndef GAMMAFS_SUPPORT_BITS_H
#define GAMMAFS_SUPPORT_BITS_H

#include <endian.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

/* The numbers from `start` up to, not including, `end`. */
struct interval {
    uint64_t start;
    uint64_t end;
};

static inline uint64_t minimum(uint64_t first, uint64_t second)
{
    return first < second ? first : second;
}

static inline uint64_t maximum(uint64_t first, uint64_t second)
{
    return first > second ? first : second;
}

/* `first - second`, or 0 where that would be negative. */
static inline uint64_t excess(uint64_t first, uint64_t second)
{
    return first > second ? first - second : 0;
}

static inline uint64_t divide_up(uint64_t value, uint64_t divisor)
{
    return value / divisor + (value % divisor != 0);
}

static inline uint64_t power_of_two(uint32_t exponent)
{
    return UINT64_C(1) << exponent;
}

/* The bits that `value` needs: 0 for 0. */
static inline uint32_t bit_width(uint64_t value)
{
    return value == 0 ? 0 : 64 - (uint32_t)__builtin_clzll(value);
}

/* Maps a two's complement difference to a number that is small when its magnitude is. */
static inline uint64_t zigzag(uint64_t difference)
{
    return (difference << 1) ^ (0 - (difference >> 63));
}

static inline uint64_t unzigzag(uint64_t value)
{
    return (value >> 1) ^ (0 - (value & 1));
}

/* A bijection in which every bit of the input reaches every bit of the output. */
static inline uint64_t mix(uint64_t value)
{
    value = (value ^ (value >> 32)) * UINT64_C(0x9E3779B97F4A7C15);
    value = (value ^ (value >> 29)) * UINT64_C(0xBF58476D1CE4E5B9);
    return value ^ (value >> 32);
}

/* Little-endian, at any alignment. */
static inline uint64_t load_64(const uint8_t *bytes)
{
    uint64_t value = 0;
    memcpy(&value, bytes, sizeof value);
    return le64toh(value);
}

static inline uint64_t mix_32_bytes(const uint8_t *bytes)
{
    const uint64_t factor = UINT64_C(0x9E3779B97F4A7C15);
    const uint64_t front = load_64(bytes) * factor + load_64(bytes + 8);
    const uint64_t back = load_64(bytes + 16) * factor + load_64(bytes + 24);
    return mix(mix(front) + back);
}

static inline uint32_t load_32(const uint8_t *bytes)
{
    uint32_t value = 0;
    memcpy(&value, bytes, sizeof value);
    return le32toh(value);
}

static inline void store_64(uint8_t *bytes, uint64_t value)
{
    value = htole64(value);
    memcpy(bytes, &value, sizeof value);
}

/* Whether a byte is among the characters of a string. */
static inline bool is_one_of(uint8_t byte, const char *bytes)
{
    return byte != 0 && strchr(bytes, byte) != NULL;
}

/* ASCII upper case to lower case. */
static inline uint8_t fold_byte(uint8_t byte)
{
    return (uint8_t)((uint8_t)(byte - 'A') < 26 ? byte | 0x20 : byte);
}

/* fold_byte() on eight bytes. One sum sets a byte's top bit from 'A' on, the other after 'Z'. */
static inline uint64_t fold_word(uint64_t word)
{
    const uint64_t ones = UINT64_C(0x0101010101010101);
    const uint64_t low = word & (0x7F * ones);
    const uint64_t upper = (low + (0x80 - 'A') * ones) & ~(low + (0x7F - 'Z') * ones) & ~word;
    return word | ((upper & (0x80 * ones)) >> 2);
}

/* How many leading bytes agree, up to `limit`. */
static inline size_t common_prefix(const uint8_t *first, const uint8_t *second, size_t limit,
                                   bool fold)
{
    size_t length = 0;
    for (; length + 8 <= limit; length += 8) {
        const uint64_t one = load_64(first + length);
        const uint64_t other = load_64(second + length);
        const uint64_t difference = fold ? fold_word(one) ^ fold_word(other) : one ^ other;
        if (difference != 0)
            return length + (size_t)__builtin_ctzll(difference) / 8;
    }
    while (length < limit && (fold ? fold_byte(first[length]) == fold_byte(second[length])
                                   : first[length] == second[length]))
        length++;
    return length;
}

enum {
    /* So many bytes are compared in a few vectors, without a call. */
    EQUAL_BLOCK_BYTES = 64,
    /* memcmp() passes over runs of this size with the widest vectors that there are. */
    EQUAL_RUN_BYTES = 512
};

/* Whether EQUAL_BLOCK_BYTES bytes are equal. */
static inline bool are_blocks_equal(const uint8_t *first, const uint8_t *second)
{
    typedef uint64_t word_pair __attribute__((vector_size(16)));
    word_pair difference = {0};
    for (size_t offset = 0; offset < EQUAL_BLOCK_BYTES; offset += sizeof(word_pair)) {
        word_pair one;
        word_pair other;
        memcpy(&one, first + offset, sizeof one);
        memcpy(&other, second + offset, sizeof other);
        difference |= one ^ other;
    }
    return (difference[0] | difference[1]) == 0;
}

/* As common_prefix() without folding, for matches that often have hundreds of bytes or more. */
static inline size_t long_common_prefix(const uint8_t *first, const uint8_t *second, size_t limit)
{
    size_t length = 0;
    while (length + EQUAL_BLOCK_BYTES <= limit &&
           are_blocks_equal(first + length, second + length)) {
        length += EQUAL_BLOCK_BYTES;
        /* A match that has come this far is likely to go on for long enough to repay a call. */
        if (length == 2 * EQUAL_BLOCK_BYTES)
            while (length + EQUAL_RUN_BYTES <= limit &&
                   memcmp(first + length, second + length, EQUAL_RUN_BYTES) == 0)
                length += EQUAL_RUN_BYTES;
    }
    return length + common_prefix(first + length, second + length, limit - length, false);
}

#endif
