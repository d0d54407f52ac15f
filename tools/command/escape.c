/* Escapes names of any bytes for a line of output, a terminal or JSON. */
#include "escape.h"

#include <string.h>
#include <unistd.h>

gammafs_bytes bytes_of_string(const char *string)
{
    return (gammafs_bytes){(const uint8_t *)string, strlen(string)};
}

unsigned escapes_for(FILE *stream)
{
    return isatty(fileno(stream)) ? ESCAPE_LINES | ESCAPE_CONTROLS : ESCAPE_LINES;
}

/* The length of the UTF-8 character at `offset`, or 0 where there is none. */
static size_t decode_utf8(gammafs_bytes text, size_t offset, uint32_t *character)
{
    /* By length: a smaller code point would be an overlong encoding (RFC 3629). */
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t first = text.bytes[offset];
    *character = first;
    if (first < 0x80)
        return 1;
    const size_t length = first >= 0xF0 ? 4 : 2 + (size_t)(first >= 0xE0);
    if (first < 0xC0 || first > 0xF4 || length > text.length - offset)
        return 0;
    *character = first & (0x7FU >> length);
    for (size_t index = 1; index < length; index++) {
        if ((text.bytes[offset + index] & 0xC0) != 0x80)
            return 0;
        *character = *character << 6 | (text.bytes[offset + index] & 0x3FU);
    }
    const bool surrogate = *character >= 0xD800 && *character < 0xE000;
    return *character < least[length] || *character > 0x10FFFF || surrogate ? 0 : length;
}

static bool is_control(uint32_t character)
{
    return character < 0x20 || (character >= 0x7F && character < 0xA0);
}

void write_escaped(FILE *stream, gammafs_bytes text, unsigned escapes)
{
    size_t written = 0;
    for (size_t offset = 0; offset < text.length;) {
        uint32_t character = 0;
        const size_t length = decode_utf8(text, offset, &character);
        const bool breaks_line =
            ((escapes & ESCAPE_LINES) && (character == '\n' || character == '\\')) ||
            ((escapes & ESCAPE_TABS) && character == '\t');
        if (!breaks_line &&
            !((escapes & ESCAPE_CONTROLS) && (length == 0 || is_control(character)))) {
            offset += length == 0 ? 1 : length;
            continue;
        }
        fwrite(text.bytes + written, 1, offset - written, stream);
        if (breaks_line)
            fputs(character == '\n' ? "\\n" : character == '\t' ? "\\t" : "\\\\", stream);
        else
            fprintf(stream, "\\x%02x", text.bytes[offset]);
        written = ++offset;
    }
    fwrite(text.bytes + written, 1, text.length - written, stream);
}

static void write_base64(FILE *stream, gammafs_bytes text)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t offset = 0; offset < text.length; offset += 3) {
        const size_t rest = text.length - offset;
        uint32_t group = 0;
        for (size_t index = 0; index < 3; index++)
            group = group << 8 | (index < rest ? text.bytes[offset + index] : 0U);
        for (size_t index = 0; index < 4; index++)
            fputc(index <= rest ? digits[(group >> (18 - 6 * index)) % 64] : '=', stream);
    }
}

static bool is_utf8(gammafs_bytes text)
{
    uint32_t character = 0;
    size_t length = 1;
    for (size_t offset = 0; length > 0 && offset < text.length; offset += length)
        length = decode_utf8(text, offset, &character);
    return length > 0;
}

void write_json_string(FILE *stream, gammafs_bytes text)
{
    fputc('"', stream);
    for (size_t offset = 0; offset < text.length;) {
        uint32_t character = 0;
        const size_t length = decode_utf8(text, offset, &character);
        if (length == 0 || is_control(character) || character == '"' || character == '\\')
            fprintf(stream, "\\u%04x", length == 0 ? 0xFFFD : character);
        else
            fwrite(text.bytes + offset, 1, length, stream);
        offset += length == 0 ? 1 : length;
    }
    fputc('"', stream);
}

void write_json_text(FILE *stream, const char *key, gammafs_bytes text)
{
    if (is_utf8(text)) {
        fprintf(stream, "\"%s\": ", key);
        write_json_string(stream, text);
        return;
    }
    fprintf(stream, "\"%s_base64\": \"", key);
    write_base64(stream, text);
    fputc('"', stream);
}
