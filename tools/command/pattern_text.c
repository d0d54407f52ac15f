/* Loads a pattern file, converts UTF-16 and UTF-32 to UTF-8, and splits it into lines. */
#include "pattern_text.h"

#include "command.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

enum {
    /* Ends the read of an endless stream, such as /dev/zero. */
    MAX_FILE_BYTES = 1 << 30
};

static bool starts_with(const char *bytes, size_t length, const char *start, size_t start_length)
{
    return length >= start_length && memcmp(bytes, start, start_length) == 0;
}

/*
 * Whether a text without a byte-order mark is UTF-16: mostly ASCII, with a line end. `low` is the
 * offset of the low byte in each unit, 0 or 1.
 */
static bool looks_like_utf16(const struct pattern_text *text, size_t low)
{
    size_t ascii = 0;
    bool has_line_end = false;
    for (size_t offset = 0; offset + 1 < text->length; offset += 2) {
        const bool narrow = text->bytes[offset + 1 - low] == 0;
        ascii += narrow && text->bytes[offset + low] != 0;
        has_line_end = has_line_end || (narrow && text->bytes[offset + low] == '\n');
    }
    return text->length % 2 == 0 && ascii > text->length / 3 && (has_line_end || text->is_text);
}

/* The iconv name of the text's UTF-16 or UTF-32, or NULL if its bytes are taken as they are. */
static const char *wide_encoding(const struct pattern_text *text)
{
    if (starts_with(text->bytes, text->length, "\xFF\xFE\0\0", 4))
        return "UTF-32LE";
    if (starts_with(text->bytes, text->length, "\0\0\xFE\xFF", 4))
        return "UTF-32BE";
    if (starts_with(text->bytes, text->length, "\xFF\xFE", 2))
        return "UTF-16LE";
    if (starts_with(text->bytes, text->length, "\xFE\xFF", 2) || looks_like_utf16(text, 1))
        return "UTF-16BE";
    return looks_like_utf16(text, 0) ? "UTF-16LE" : NULL;
}

static bool convert_to_utf8(struct pattern_text *text, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        report("%s: cannot convert from %s: %s", text->name, encoding, strerror(errno));
        return false;
    }
    size_t room = text->length / 2 * 3 + 1;
    char *converted = malloc(room);
    char *source = text->bytes;
    char *target = converted;
    size_t left = text->length;
    const bool valid =
        converted != NULL && iconv(converter, &source, &left, &target, &room) != (size_t)-1;
    iconv_close(converter);
    if (converted == NULL)
        report("%s: out of memory", text->name);
    else if (!valid)
        report("%s: starts as %s, but is not valid at byte %zu; to search for such bytes, write "
               "them as %%HH with --escaped",
               text->name, encoding, text->length - left);
    free(text->bytes);
    text->bytes = converted;
    text->length = valid ? (size_t)(target - converted) : 0;
    return valid;
}

bool pattern_text_load(const char *path, struct pattern_text *text)
{
    text->name = input_name(path);
    const bool loaded = read_input(path, MAX_FILE_BYTES, &text->bytes, &text->length);
    const char *encoding = loaded ? wide_encoding(text) : NULL;
    if (!loaded || (encoding != NULL && !convert_to_utf8(text, encoding)))
        return false;
    /* Old Macs and some spreadsheets end lines with CR alone. One long pattern may hold CRs too. */
    const bool carriage_returns = text->length > 0 &&
                                  memchr(text->bytes, '\n', text->length) == NULL &&
                                  (text->is_text || text->bytes[text->length - 1] == '\r');
    text->terminator = carriage_returns ? '\r' : '\n';
    return true;
}

/* Whether the text holds no NUL and yet is not UTF-8. */
static bool has_code_page(const struct pattern_text *text)
{
    if (memchr(text->bytes, '\0', text->length) != NULL)
        return false;
    /* In UTF-8, the leading one bits count a character's bytes. Its later bytes have just one. */
    int expected = 0;
    for (size_t offset = 0; offset < text->length; offset++) {
        const int ones = __builtin_clz(~((uint32_t)(uint8_t)text->bytes[offset] << 24));
        if ((ones == 1) != (expected > 0) || ones > 4)
            return true;
        expected = ones > 1 ? ones - 1 : expected - ones;
    }
    return expected > 0;
}

void pattern_text_note_code_page(const struct pattern_text *text)
{
    if (has_code_page(text))
        report("%s: not UTF-8, so its bytes are searched as they are; if it is text in another "
               "encoding, convert it with iconv",
               text->name);
}

/* Any line may start with a byte-order mark, since files get joined. */
bool pattern_text_next_line(const struct pattern_text *text, struct text_line *line)
{
    if (line->next >= text->length)
        return false;
    line->bytes = text->bytes + line->next;
    const char *end = memchr(line->bytes, text->terminator, text->length - line->next);
    line->length = end == NULL ? text->length - line->next : (size_t)(end - line->bytes);
    line->next += line->length + 1;
    line->number++;
    while (line->length > 0 && line->bytes[line->length - 1] == '\r')
        line->length--;
    if (starts_with(line->bytes, line->length, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK))) {
        line->bytes += strlen(BYTE_ORDER_MARK);
        line->length -= strlen(BYTE_ORDER_MARK);
    }
    return true;
}

struct text_line text_line_trim(struct text_line line)
{
    for (; line.length > 0 && isblank((uint8_t)line.bytes[0]); line.length--)
        line.bytes++;
    while (line.length > 0 && isblank((uint8_t)line.bytes[line.length - 1]))
        line.length--;
    return line;
}

bool text_line_is_fence(struct text_line line)
{
    return starts_with(line.bytes, line.length, "```", 3);
}
