/* Escapes bytes for terminals, tables and JSON, and decodes the %HH of patterns. */
#include "support/escape.h"

#include "support/memory.h"
#include "support/utf8.h"

static const char hexadecimal_digits[] = "0123456789abcdef";

/* Whether a well-formed character is C0, DEL or C1. Its last byte is then its code. */
static bool is_control(const uint8_t *character)
{
    return character[0] < 0x20 || character[0] == 0x7F ||
           (character[0] == 0xC2 && character[1] < 0xA0);
}

/* The length of the character at `index` if it stands for itself, and otherwise 0. */
static inline size_t plain_length(gammafs_bytes text, size_t index, uint32_t escapes)
{
    const uint8_t byte = text.bytes[index];
    if (byte == '\\')
        return (escapes & (ESCAPE_NAME | ESCAPE_JSON)) == 0;
    if (byte >= 0x20 && byte < 0x7F)
        return byte != '"' || (escapes & ESCAPE_JSON) == 0;
    if ((escapes & (ESCAPE_TERMINAL | ESCAPE_JSON)) == 0)
        return (byte != '\n' || (escapes & ESCAPE_NAME) == 0) &&
               (byte != '\t' || (escapes & ESCAPE_TAB) == 0);
    if (byte == '\t')
        return (escapes & (ESCAPE_TAB | ESCAPE_JSON | ESCAPE_BY_CODE)) == 0;
    const size_t length = utf8_read(text, index).length;
    return length == 0 || is_control(text.bytes + index) ? 0 : length;
}

/* What follows the backslash in the short escape of a byte, or 0 if it is written by its code. */
static char short_escape(uint8_t byte, uint32_t escapes)
{
    const bool by_code = (escapes & ESCAPE_BY_CODE) != 0;
    if ((escapes & ESCAPE_JSON) != 0)
        return (char)(!by_code && (byte == '"' || byte == '\\') ? byte : 0);
    switch (byte) {
    case '\n':
        return !by_code || (escapes & ESCAPE_NAME) != 0 ? 'n' : '\0';
    case '\t':
        return (escapes & ESCAPE_TAB) != 0 ? 't' : '\0';
    case '\r':
        return by_code ? '\0' : 'r';
    default:
        return byte == '\\' ? '\\' : '\0';
    }
}

/* Spells the escape for the start of `text`, and gives the number of bytes that it stands for. */
static size_t spell_escape(gammafs_bytes text, uint32_t escapes, char *escape)
{
    const bool is_json = (escapes & ESCAPE_JSON) != 0;
    const size_t length = is_json ? utf8_read(text, 0).length : 1;
    *escape++ = '\\';
    *escape = short_escape(text.bytes[0], escapes);
    if (length == 0)
        memcpy(escape, "ufffd", sizeof "ufffd");
    if (*escape != '\0')
        return 1;
    const uint8_t code = text.bytes[length - 1];
    escape = stpcpy(escape, is_json ? "u00" : "x");
    escape[0] = hexadecimal_digits[code >> 4];
    escape[1] = hexadecimal_digits[code & 15];
    return length;
}

/* As spell_escape(), for up to three bytes in base64. */
static size_t spell_base64(gammafs_bytes text, char *letters)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const size_t count = minimum(3, text.length);
    uint32_t bits = 0;
    for (size_t byte = 0; byte < count; byte++)
        bits |= (uint32_t)text.bytes[byte] << (16 - 8 * byte);
    memset(letters, '=', 4);
    for (size_t letter = 0; letter <= count; letter++)
        letters[letter] = alphabet[(bits >> (18 - 6 * letter)) & 63];
    return count;
}

/* How many bytes at the start of a text stand for themselves. */
static inline size_t plain_prefix(gammafs_bytes text, uint32_t escapes)
{
    size_t end = 0;
    for (size_t length = (escapes & ESCAPE_BASE64) == 0; length > 0 && end < text.length;
         end += length)
        length = plain_length(text, end, escapes);
    return end;
}

struct escaped_piece escape_next(gammafs_bytes *text, uint32_t escapes)
{
    struct escaped_piece piece = {.plain = {text->bytes, plain_prefix(*text, escapes)}};
    size_t taken = piece.plain.length;
    const gammafs_bytes rest = {text->bytes + taken, text->length - taken};
    if (rest.length > 0)
        taken += (escapes & ESCAPE_BASE64) != 0 ? spell_base64(rest, piece.escape)
                                                : spell_escape(rest, escapes, piece.escape);
    *text = (gammafs_bytes){text->bytes + taken, text->length - taken};
    return piece;
}

uint32_t json_escapes_for(gammafs_bytes text)
{
    return utf8_is_valid(text) ? ESCAPE_JSON : ESCAPE_BASE64;
}

bool append_escaped(struct buffer *out, gammafs_bytes text, uint32_t escapes, gammafs_error *error)
{
    if (escapes == 0)
        return append_bytes(out, text.bytes, text.length, error);
    while (text.length > 0) {
        const struct escaped_piece piece = escape_next(&text, escapes);
        if (!append_bytes(out, piece.plain.bytes, piece.plain.length, error) ||
            (piece.escape[0] != '\0' && !append_text(out, piece.escape, error)))
            return false;
    }
    return true;
}

bool append_json_member(struct buffer *out, const char *key, gammafs_bytes text,
                        gammafs_error *error)
{
    const uint32_t escapes = json_escapes_for(text);
    return append_byte(out, '"', error) && append_text(out, key, error) &&
           append_text(out, escapes == ESCAPE_JSON ? "\":\"" : "_base64\":\"", error) &&
           append_escaped(out, text, escapes, error) && append_byte(out, '"', error);
}

bool append_number(struct buffer *out, uint64_t value, gammafs_error *error)
{
    enum {
        MOST_DIGITS = 20
    };
    if (out->capacity - out->length < MOST_DIGITS &&
        !buffer_reserve(out, out->length + MOST_DIGITS, error))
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

/* The value of a hexadecimal digit, or 16 for any other byte. */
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
