/* Reads and writes UTF-8. */
#ifndef GAMMAFS_SUPPORT_UTF8_H
#define GAMMAFS_SUPPORT_UTF8_H

#include "support/bits.h"
#include "support/memory.h"

enum {
    UTF8_MAX_BYTES = 4,
    UTF8_MARK_BYTES = 3,
    ASCII_END = 0x80
};

struct character {
    uint32_t code;
    uint32_t length; /* in bytes; 0 where they are not well-formed */
};

static inline bool utf8_is_continuation(uint8_t byte)
{
    return (byte & 0xC0) == 0x80;
}

static inline bool is_surrogate(uint32_t code)
{
    return code >= 0xD800 && code < 0xE000;
}

static inline uint32_t utf8_length(uint32_t code)
{
    return 1U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
}

/* The character at `index`, which lies inside the text. */
static inline struct character utf8_read(gammafs_bytes text, size_t index)
{
    const uint8_t *bytes = text.bytes + index;
    if (bytes[0] < ASCII_END)
        return (struct character){bytes[0], 1};
    const uint32_t length = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8 || length > text.length - index)
        return (struct character){0};
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (uint32_t next = 1; next < length; next++) {
        if (!utf8_is_continuation(bytes[next]))
            return (struct character){0};
        code = code << 6 | (bytes[next] & 0x3FU);
    }
    const bool is_valid = utf8_length(code) == length && !is_surrogate(code) && code <= 0x10FFFF;
    return is_valid ? (struct character){code, length} : (struct character){0};
}

/* The character that ends just before `end`. */
static inline struct character utf8_read_before(gammafs_bytes text, size_t end)
{
    for (size_t length = 1; length <= UTF8_MAX_BYTES && length <= end; length++) {
        const struct character character = utf8_read(text, end - length);
        if (character.length == length)
            return character;
    }
    return (struct character){0};
}

/* Encodes one character, and gives its length in bytes. */
static inline uint32_t utf8_write(uint32_t code, uint8_t bytes[UTF8_MAX_BYTES])
{
    const uint32_t length = utf8_length(code);
    for (uint32_t index = length - 1; index > 0; index--, code >>= 6)
        bytes[index] = (uint8_t)(0x80 | (code & 0x3F));
    bytes[0] = (uint8_t)(length == 1 ? code : 0xFF00U >> length | code);
    return length;
}

/* The offset of the first ill-formed byte from `index` on, or the length of the text. */
static inline size_t utf8_valid_end(gammafs_bytes text, size_t index)
{
    for (size_t length = 1; index < text.length && length > 0; index += length) {
        const bool has_ascii_word =
            text.length - index >= sizeof(uint64_t) &&
            (load_64(text.bytes + index) & UINT64_C(0x8080808080808080)) == 0;
        length = has_ascii_word ? sizeof(uint64_t) : utf8_read(text, index).length;
    }
    return index;
}

static inline bool utf8_is_valid(gammafs_bytes text)
{
    return utf8_valid_end(text, 0) == text.length;
}

/* 0 unless the text starts with a byte-order mark. */
static inline size_t utf8_mark_length(gammafs_bytes text)
{
    return text.length >= UTF8_MARK_BYTES &&
                   memcmp(text.bytes, "\xEF\xBB\xBF", UTF8_MARK_BYTES) == 0
               ? UTF8_MARK_BYTES
               : 0;
}

/* Whether \w matches the byte outside Unicode. */
static inline bool is_ascii_word_byte(uint8_t byte)
{
    return (uint8_t)((byte | 0x20) - 'a') < 26 || (uint8_t)(byte - '0') < 10 || byte == '_';
}

static inline bool is_ascii(gammafs_bytes text)
{
    uint8_t bits = 0;
    for (size_t index = 0; index < text.length; index++)
        bits |= text.bytes[index];
    return bits < ASCII_END;
}

/* False, without an error, if iconv does not know the encoding or the text is not in it. */
bool utf8_convert(const char *encoding, gammafs_bytes text, struct buffer *converted,
                  gammafs_error *error);

#endif
