#include "schemes.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void make_text(struct random *random, uint8_t *bytes, size_t length)
{
    static const uint64_t alphabets[] = {1, 2, 2, 3, 4, 26, 256};
    const uint64_t alphabet = alphabets[random_below(random, sizeof alphabets / sizeof *alphabets)];
    const uint64_t longest_copy = power_of_two((uint32_t)random_below(random, 10));
    for (size_t position = 0; position < length;) {
        if (position == 0 || random_below(random, 3) != 0) {
            bytes[position++] = (uint8_t)('a' + random_below(random, alphabet));
            continue;
        }
        const size_t reach = random_below(random, 4) == 0 ? minimum(position, 3) : position;
        const size_t distance = 1 + random_below(random, reach);
        const size_t end = minimum(length, position + random_below(random, longest_copy));
        for (; position < end; position++)
            bytes[position] = bytes[position - distance];
    }
}

void append_line(struct buffer *file, const char *format, ...)
{
    char line[256];
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    gammafs_error error = {0};
    if (!append_bytes(file, line, (size_t)length, &error) || !append_bytes(file, "\n", 1, &error))
        abort();
}

/* The longest match of the text at `position` that starts in [low, high). */
static size_t longest_match(struct text text, size_t position, size_t low, size_t high,
                            size_t *source)
{
    size_t longest = 0;
    for (size_t other = low; other < high; other++) {
        const size_t length = common_prefix(text.bytes + position, text.bytes + other,
                                            text.length - maximum(position, other), false);
        if (length > longest) {
            longest = length;
            *source = other;
        }
    }
    return longest;
}

void write_macro(struct text text, struct buffer *file)
{
    for (size_t position = 0; position < text.length;) {
        size_t source = 0;
        const size_t length = longest_match(text, position, position + 1, text.length, &source);
        if (length == 0)
            append_line(file, "byte %u", text.bytes[position]);
        else
            append_line(file, "copy %zu %zu", source, length);
        position += maximum(length, 1);
    }
}

void write_collage(struct text text, struct buffer *file)
{
    size_t count = 0;
    for (size_t position = 0; position < text.length;) {
        const size_t prefix = count;
        size_t source = 0;
        const size_t length = longest_match(text, position, 0, position, &source);
        if (length == 0) {
            append_line(file, "%zu byte %u", ++count, text.bytes[position]);
        } else {
            append_line(file, "%zu slice %zu %zu %zu", count + 1, prefix, source,
                        position - source);
            append_line(file, "%zu repeat %zu 1000000000000", count + 2, count + 1);
            append_line(file, "%zu slice %zu 0 %zu", count + 3, count + 2, length);
            count += 3;
        }
        if (prefix > 0) {
            append_line(file, "%zu concat %zu %zu", count + 1, prefix, count);
            count++;
        }
        position += maximum(length, 1);
    }
}

static void write_positions_from(struct text text, size_t position, struct buffer *file)
{
    if (position == text.length)
        return;
    size_t source = 0;
    const size_t length = longest_match(text, position, position + 1, text.length, &source);
    write_positions_from(text, position + maximum(length, 1), file);
    append_line(file, "%zu", position);
}

void write_positions(struct text text, struct buffer *file)
{
    write_positions_from(text, 0, file);
}
