#include "fuzz.h"

#include "trust/require.h"

#include <limits.h>

uint8_t take_byte(gammafs_bytes *input)
{
    return input->length == 0 ? 0 : *take_bytes(input, 1).bytes;
}

size_t take_pair(gammafs_bytes *input)
{
    const size_t low = take_byte(input);
    return low | (size_t)take_byte(input) << 8;
}

gammafs_bytes take_bytes(gammafs_bytes *input, size_t most)
{
    const gammafs_bytes taken = {input->bytes, minimum(most, input->length)};
    *input = (gammafs_bytes){input->bytes + taken.length, input->length - taken.length};
    return taken;
}

gammafs_bytes take_line(gammafs_bytes *input)
{
    const uint8_t *newline = memchr(input->bytes, '\n', input->length);
    const gammafs_bytes line =
        take_bytes(input, newline == NULL ? SIZE_MAX : (size_t)(newline - input->bytes));
    take_byte(input);
    return line;
}

char *take_string(gammafs_bytes *input)
{
    const gammafs_bytes line = take_line(input);
    char *string = strndup((const char *)line.bytes, line.length);
    require(string != NULL, "%m");
    return string;
}

void append(struct buffer *buffer, const void *bytes, size_t length)
{
    gammafs_error error = {0};
    require(append_bytes(buffer, bytes, length, &error), "%s", error.message);
}

uint8_t *exact_copy(gammafs_bytes bytes)
{
    uint8_t *copy = malloc(maximum(bytes.length, 1));
    require(copy != NULL, "%m");
    return bytes.length == 0 ? copy : memcpy(copy, bytes.bytes, bytes.length);
}

bool read_output(void *context, const void *bytes, size_t length)
{
    (void)context;
    uint8_t *volatile copy = exact_copy((gammafs_bytes){bytes, length});
    free(copy);
    return true;
}

void follow_recipe(gammafs_bytes recipe, size_t most, struct buffer *text)
{
    append(text, "A", 1);
    while (recipe.length > 0 && text->length < most) {
        const uint8_t step = take_byte(&recipe);
        if (step % 3 == 0) {
            const gammafs_bytes bytes = take_bytes(&recipe, step / 3 % 8);
            append(text, bytes.bytes, bytes.length);
            continue;
        }
        const size_t distance = step % 3 == 1 ? 1 + take_pair(&recipe) % text->length : 0;
        const size_t end = text->length + (size_t)step * step / 32;
        gammafs_error error = {0};
        require(buffer_reserve(text, end, &error), "%s", error.message);
        for (size_t place = text->length; place < end; place++)
            text->bytes[place] =
                distance > 0 ? text->bytes[place - distance] : (uint8_t) "ACGT"[mix(place) % 4];
        text->length = end;
    }
}

gammafs_image *open_golden(const char *name)
{
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, GOLDEN "/format_3/%s.gamma", name);
    gammafs_image *image = NULL;
    gammafs_error error;
    require(gammafs_open(path, &(gammafs_open_options){.threads = 1}, &image, &error) == GAMMAFS_OK,
            "%s", error.message);
    return image;
}
