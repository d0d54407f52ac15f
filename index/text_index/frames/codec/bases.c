/* The codec for DNA: 2 bits for each byte, and then a compressed list of those that are no base. */
#include "text_index/frames/codec/codec.h"

enum {
    /* The encoder skips this many bytes at a time, a few vectors, while all of them are bases. */
    BASES_AT_ONCE = 128
};

static size_t size_to_beat(size_t length, size_t bases)
{
    return length - bases <= length / 4 ? SIZE_MAX : 0;
}

/* Lists each run of bytes that are no base: how many bases precede it, its length, its bytes. */
static bool list_exceptions(const uint8_t *bytes, size_t length, struct buffer *list,
                            gammafs_error *error)
{
    list->length = 0;
    for (size_t start = 0, previous = 0; start < length; start++) {
        while (start % BASES_AT_ONCE == 0 && start + BASES_AT_ONCE < length &&
               frame_count_bases((gammafs_bytes){bytes + start, BASES_AT_ONCE}) == BASES_AT_ONCE)
            start += BASES_AT_ONCE;
        if (is_base(bytes[start]))
            continue;
        size_t end = start;
        while (end < length && !is_base(bytes[end]))
            end++;
        uint8_t numbers[2 * VARINT_MAX_BYTES];
        size_t used = varint_write(numbers, start - previous);
        used += varint_write(numbers + used, end - start);
        if (!append_bytes(list, numbers, used, error) ||
            !append_bytes(list, bytes + start, end - start, error))
            return false;
        start = previous = end;
    }
    return true;
}

static bool encode(struct encoder *encoder, const struct frame_coding *coding,
                   enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                   gammafs_error *error)
{
    const size_t packed = 1 + divide_up(frame.length, 4);
    if (!buffer_reserve(chunk, packed, error) ||
        !list_exceptions(frame.bytes, frame.length, &encoder->plain, error))
        return false;
    chunk->bytes[0] = FRAME_BASES;
    chunk->length = packed;
    frame_pack_bases(frame.bytes, frame.length, chunk->bytes + 1);
    return encoder->plain.length == 0 ||
           append_zstd(encoder, encoder->plain.bytes, encoder->plain.length,
                       coding->strengths[effort].zstd_level, NULL, chunk, error);
}

static bool apply_exceptions(const struct buffer *list, uint8_t *bytes, size_t length)
{
    const uint8_t *cursor = list->bytes;
    const uint8_t *end = cursor + list->length;
    for (size_t offset = 0; cursor < end;) {
        uint64_t gap = 0;
        uint64_t count = 0;
        if (!varint_read(&cursor, end, &gap) || !varint_read(&cursor, end, &count) ||
            gap > length - offset || count > length - offset - gap ||
            count > (size_t)(end - cursor))
            return false;
        memcpy(bytes + offset + gap, cursor, count);
        cursor += count;
        offset += gap + count;
    }
    return true;
}

static bool decode(struct decoder *decoder, gammafs_bytes dictionary, const struct kernels *kernels,
                   uint8_t *bytes, size_t length, gammafs_error *error)
{
    (void)dictionary;
    const struct buffer *stored = &decoder->stored;
    const size_t packed = 1 + divide_up(length, 4);
    if (stored->length < packed)
        return false;
    kernels->unpack_bases(stored->bytes + 1, length, bytes);
    if (stored->length == packed)
        return true;
    /* At most a quarter of the bytes are exceptions, each with two numbers of up to 3 bytes. */
    return decode_zstd(decoder, packed, 2 * length, error) &&
           apply_exceptions(&decoder->plain, bytes, length);
}

static const uint8_t *find_packed(const struct buffer *chunk, size_t length, bool *has_only_bases)
{
    const size_t packed = 1 + divide_up(length, 4);
    *has_only_bases = chunk->length == packed;
    return chunk->length >= packed ? chunk->bytes + 1 : NULL;
}

const struct frame_codec bases_codec = {.number = FRAME_BASES,
                                        .holds_bases = true,
                                        .size_to_beat = size_to_beat,
                                        .encode = encode,
                                        .decode = decode,
                                        .find_packed = find_packed};
