/*
 * The codecs of columns. The input is a width, a count and a chunk. Values that a chunk gives must
 * come back from the encoder's own chunk too.
 */
#include "container/codec.h"

#include "fuzz.h"
#include "trust/require.h"

enum {
    MOST_VALUES = 1 << 12
};

static bool decodes(gammafs_bytes chunk, void *values, size_t count, uint32_t width)
{
    static struct decoder decoder;
    if (decoder.context == NULL)
        decoder.context = ZSTD_createDCtx();
    gammafs_error error = {0};
    decoder.stored = (struct buffer){exact_copy(chunk), chunk.length, chunk.length};
    const bool decoded = decode_chunk(&decoder, values, count, width, &error);
    require(!failed(&error), "%s", error.message);
    buffer_free(&decoder.stored);
    buffer_free(&decoder.plain);
    buffer_free(&decoder.numbers);
    return decoded;
}

static void try_round_trip(const uint8_t *values, size_t count, uint32_t width)
{
    static struct encoder encoder;
    uint64_t *numbers = calloc(count, sizeof *numbers);
    uint8_t *again = malloc(count * width);
    require(numbers != NULL && again != NULL, "%m");
    for (size_t index = 0; index < count; index++)
        memcpy(&numbers[index], values + index * width, width);
    gammafs_error error = {0};
    struct buffer chunk = {0};
    require(width == 1 ? encode_bytes(&encoder, values, count, &chunk, &error)
                       : encode_numbers(&encoder, numbers, count, &chunk, &error),
            "%s", error.message);
    require(decodes(buffer_bytes(&chunk), again, count, width) &&
                memcmp(again, values, count * width) == 0,
            "other values from codec %d", chunk.bytes[0]);
    buffer_free(&chunk);
    free(again);
    free(numbers);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    gammafs_bytes input = {data, size};
    const uint8_t choice = take_byte(&input) % 4;
    const uint32_t width = choice < 2 ? 1 : choice == 2 ? 4 : 8;
    const size_t count = 1 + take_pair(&input) % MOST_VALUES;
    uint8_t *values = malloc(count * width);
    require(values != NULL, "%m");
    if (input.length > 0 && decodes(input, values, count, width))
        try_round_trip(values, count, width);
    else if (input.length >= width)
        try_round_trip(input.bytes, input.length / width, width);
    free(values);
    return 0;
}
