/* Tries the codecs of a chunk and keeps the best; decodes a chunk that may be hostile. */
#include "container/codec.h"

#include "container/packed.h"
#include "format/container.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Columns are a small part of the work of a pack, so they get a strong level. */
    COLUMN_LEVEL = 11,
    /* zstd is slower to read, so it must save a part in this many, and a few bytes. */
    LEAST_SAVING = 16,
    LEAST_SAVING_ON_NUMBERS = 4,
    LEAST_ZSTD_BYTES = 32
};

void encoder_free(struct encoder *encoder)
{
    ZSTD_freeCCtx(encoder->context);
    buffer_free(&encoder->plain);
    buffer_free(&encoder->trial);
    encoder->context = NULL;
}

void decoder_free(struct decoder *decoder)
{
    ZSTD_freeDCtx(decoder->context);
    ZSTD_freeDDict(decoder->dictionary);
    buffer_free(&decoder->window);
    buffer_free(&decoder->stored);
    buffer_free(&decoder->plain);
    buffer_free(&decoder->numbers);
    free(decoder);
}

static bool make_room(struct buffer *buffer, uint64_t bytes, gammafs_error *error)
{
    return reserve(&buffer->bytes, &buffer->capacity, bytes, 1, error);
}

bool encode_zstd(struct encoder *encoder, uint8_t codec, const uint8_t *bytes, size_t length,
                 int level, const ZSTD_CDict *dictionary, struct buffer *chunk,
                 gammafs_error *error)
{
    if (encoder->context == NULL)
        encoder->context = ZSTD_createCCtx();
    if (encoder->context == NULL)
        return fail_memory(error);
    const size_t bound = ZSTD_compressBound(length);
    if (!make_room(chunk, bound + 1, error))
        return false;
    uint8_t *frame = chunk->bytes + 1;
    const size_t size =
        dictionary != NULL
            ? ZSTD_compress_usingCDict(encoder->context, frame, bound, bytes, length, dictionary)
            : ZSTD_compressCCtx(encoder->context, frame, bound, bytes, length, level);
    if (ZSTD_isError(size))
        return fail(error, GAMMAFS_ERROR_MEMORY, "cannot compress: %s", ZSTD_getErrorName(size));
    chunk->bytes[0] = codec;
    chunk->length = size + 1;
    return true;
}

bool encode_raw(uint8_t codec, const uint8_t *bytes, size_t length, struct buffer *chunk,
                gammafs_error *error)
{
    chunk->length = 0;
    return buffer_append(chunk, &codec, 1, error) && buffer_append(chunk, bytes, length, error);
}

bool encode_bytes(struct encoder *encoder, const uint8_t *bytes, size_t count, struct buffer *chunk,
                  gammafs_error *error)
{
    if (!encode_zstd(encoder, CODEC_ZSTD, bytes, count, COLUMN_LEVEL, NULL, chunk, error))
        return false;
    return chunk->length + count / LEAST_SAVING < count ||
           encode_raw(CODEC_RAW, bytes, count, chunk, error);
}

/* Replaces `chunk` where this codec beats `*best`. */
static bool try_varints(struct encoder *encoder, enum chunk_codec codec, const uint64_t *values,
                        size_t count, size_t *best, struct buffer *chunk, gammafs_error *error)
{
    if (!make_room(&encoder->plain, count * VARINT_MAX_BYTES, error))
        return false;
    size_t length = 0;
    uint64_t previous = 0;
    for (size_t index = 0; index < count; index++) {
        const uint64_t value = values[index];
        length += varint_write(encoder->plain.bytes + length,
                               codec == CODEC_DELTAS ? zigzag(value - previous) : value);
        previous = value;
    }
    if (!encode_zstd(encoder, (uint8_t)codec, encoder->plain.bytes, length, COLUMN_LEVEL, NULL,
                     &encoder->trial, error))
        return false;
    if (encoder->trial.length < *best) {
        const struct buffer loser = *chunk;
        *chunk = encoder->trial;
        encoder->trial = loser;
        *best = chunk->length;
    }
    return true;
}

bool encode_numbers(struct encoder *encoder, const uint64_t *values, size_t count,
                    struct buffer *chunk, gammafs_error *error)
{
    if (!packed_encode(values, count, chunk, error))
        return false;
    if (chunk->length <= LEAST_ZSTD_BYTES)
        return true;
    size_t best = chunk->length - chunk->length / LEAST_SAVING_ON_NUMBERS;
    return try_varints(encoder, CODEC_DELTAS, values, count, &best, chunk, error) &&
           try_varints(encoder, CODEC_VARINTS, values, count, &best, chunk, error);
}

static bool decode_varints(struct decoder *decoder, void *values, size_t count, uint32_t width,
                           gammafs_error *error)
{
    const struct buffer *stored = &decoder->stored;
    if (!make_room(&decoder->plain, count * VARINT_MAX_BYTES, error))
        return false;
    const size_t length =
        ZSTD_decompressDCtx(decoder->context, decoder->plain.bytes, count * VARINT_MAX_BYTES,
                            stored->bytes + 1, stored->length - 1);
    if (ZSTD_isError(length))
        return false;
    const bool deltas = stored->bytes[0] == CODEC_DELTAS;
    const uint8_t *cursor = decoder->plain.bytes;
    const uint8_t *end = cursor + length;
    uint64_t value = 0;
    for (size_t index = 0; index < count; index++) {
        uint64_t coded = 0;
        if (!varint_read(&cursor, end, &coded))
            return false;
        value = deltas ? value + unzigzag(coded) : coded;
        put_number(values, index, width, value);
    }
    return cursor == end;
}

bool decode_chunk(struct decoder *decoder, void *values, size_t count, uint32_t width,
                  gammafs_error *error)
{
    struct buffer *stored = &decoder->stored;
    if (stored->length == 0)
        return false;
    const uint8_t codec = stored->bytes[0];
    if (width == 1 && codec == CODEC_RAW && stored->length - 1 == count) {
        memcpy(values, stored->bytes + 1, count);
        return true;
    }
    if (width == 1)
        return codec == CODEC_ZSTD &&
               ZSTD_decompressDCtx(decoder->context, values, count, stored->bytes + 1,
                                   stored->length - 1) == count;
    if (codec >= CODEC_PACKED && codec <= CODEC_PACKED_DELTAS)
        return packed_decode(stored, values, count, width, error);
    return (codec == CODEC_VARINTS || codec == CODEC_DELTAS) &&
           decode_varints(decoder, values, count, width, error);
}
