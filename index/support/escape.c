/* Escapes bytes for terminals, tables and JSON. */
#include "support/escape.h"

#include "support/bits.h"
#include "support/utf8.h"

static const char hexadecimal_digits[] = "0123456789abcdef";

bool append_number(struct buffer *out, uint64_t value, gammafs_error *error)
{
    enum {
        MOST_DIGITS = 20
    };
    if (out->capacity - out->length < MOST_DIGITS &&
        !reserve(&out->bytes, &out->capacity, out->length + MOST_DIGITS, 1, error))
        return false;
    size_t digits = 1;
    for (uint64_t bound = 10; digits < MOST_DIGITS && value >= bound; bound *= 10)
        digits++;
    uint8_t *start = out->bytes + out->length;
    out->length += digits;
    for (; digits > 0; value /= 10)
        start[--digits] = (uint8_t)('0' + value % 10);
    return true;
}

/* C0, DEL or C1, for a well-formed character. Its code is then its last byte. */
static bool is_control(const uint8_t *character)
{
    return character[0] < 0x20 || character[0] == 0x7F ||
           (character[0] == 0xC2 && character[1] < 0xA0);
}

static bool append_hexadecimal(struct buffer *out, const char *prefix, uint8_t byte,
                               gammafs_error *error)
{
    return append_text(out, prefix, error) &&
           append_byte(out, hexadecimal_digits[byte >> 4], error) &&
           append_byte(out, hexadecimal_digits[byte & 15], error);
}

static bool append_escape(struct buffer *out, uint8_t byte, gammafs_error *error)
{
    switch (byte) {
    case '\n':
        return append_text(out, "\\n", error);
    case '\r':
        return append_text(out, "\\r", error);
    case '\t':
        return append_text(out, "\\t", error);
    case '\\':
        return append_text(out, "\\\\", error);
    default:
        return append_hexadecimal(out, "\\x", byte, error);
    }
}

/* How many bytes at `index` stand for themselves: a character, or none. */
static size_t plain_length(gammafs_bytes text, size_t index, uint32_t escapes)
{
    const uint8_t byte = text.bytes[index];
    if (byte >= 0x20 && byte < 0x7F)
        return byte != '\\' || (escapes & ESCAPE_NAME) == 0;
    if (byte == '\t')
        return (escapes & ESCAPE_TAB) == 0;
    if ((escapes & ESCAPE_TERMINAL) == 0)
        return byte != '\n' || (escapes & ESCAPE_NAME) == 0;
    const size_t length = utf8_read(text, index).length;
    return length == 0 || is_control(text.bytes + index) ? 0 : length;
}

bool append_escaped(struct buffer *out, gammafs_bytes text, uint32_t escapes, gammafs_error *error)
{
    if (escapes == 0 || text.length == 0)
        return append_bytes(out, text.bytes, text.length, error);
    size_t copied = 0;
    for (size_t index = 0; index < text.length;) {
        const size_t length = plain_length(text, index, escapes);
        index += length;
        if (length > 0)
            continue;
        if (!append_bytes(out, text.bytes + copied, index - copied, error) ||
            !append_escape(out, text.bytes[index], error))
            return false;
        copied = ++index;
    }
    return append_bytes(out, text.bytes + copied, text.length - copied, error);
}

static bool is_utf8(gammafs_bytes text)
{
    size_t length = 1;
    for (size_t index = 0; index < text.length && length > 0; index += length)
        length = utf8_read(text, index).length;
    return length > 0;
}

static bool append_json_string(struct buffer *out, gammafs_bytes text, gammafs_error *error)
{
    size_t copied = 0;
    for (size_t index = 0, length = 0; index < text.length; index += length) {
        const uint8_t *character = text.bytes + index;
        length = utf8_read(text, index).length;
        const bool quoted = character[0] == '"' || character[0] == '\\';
        if (!quoted && !is_control(character))
            continue;
        if (!append_bytes(out, text.bytes + copied, index - copied, error) ||
            !(quoted ? append_byte(out, '\\', error)
                     : append_hexadecimal(out, "\\u00", character[length - 1], error)))
            return false;
        copied = quoted ? index : index + length;
    }
    return copied == text.length ||
           append_bytes(out, text.bytes + copied, text.length - copied, error);
}

static bool append_base64(struct buffer *out, gammafs_bytes text, gammafs_error *error)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t index = 0; index < text.length; index += 3) {
        const size_t count = minimum(3, text.length - index);
        uint32_t bits = 0;
        for (size_t byte = 0; byte < count; byte++)
            bits |= (uint32_t)text.bytes[index + byte] << (16 - 8 * byte);
        char letters[] = "====";
        for (size_t letter = 0; letter <= count; letter++)
            letters[letter] = alphabet[(bits >> (18 - 6 * letter)) & 63];
        if (!append_text(out, letters, error))
            return false;
    }
    return true;
}

bool append_json_member(struct buffer *out, const char *key, gammafs_bytes text,
                        gammafs_error *error)
{
    const bool readable = is_utf8(text);
    return append_byte(out, '"', error) && append_text(out, key, error) &&
           append_text(out, readable ? "\":\"" : "_base64\":\"", error) &&
           (readable ? append_json_string(out, text, error) : append_base64(out, text, error)) &&
           append_byte(out, '"', error);
}

/* 16 for what is no digit. */
static uint8_t digit_value(uint8_t digit)
{
    const char *place = strchr(hexadecimal_digits, fold_byte(digit));
    return place == NULL ? 16 : (uint8_t)(place - hexadecimal_digits);
}

gammafs_status gammafs_unescape(uint8_t *bytes, size_t *length, gammafs_error *error)
{
    error_clear(error);
    size_t kept = 0;
    for (size_t index = 0; index < *length; index++) {
        uint8_t byte = bytes[index];
        if (byte == '%') {
            if (*length - index < 3 || digit_value(bytes[index + 1]) > 15 ||
                digit_value(bytes[index + 2]) > 15) {
                fail(error, GAMMAFS_ERROR_PATTERN,
                     "the %% at offset %zu needs two hexadecimal digits; write %%25 for %% itself",
                     index);
                return error->status;
            }
            byte = (uint8_t)(digit_value(bytes[index + 1]) << 4 | digit_value(bytes[index + 2]));
            index += 2;
        }
        bytes[kept++] = byte;
    }
    *length = kept;
    return GAMMAFS_OK;
}
