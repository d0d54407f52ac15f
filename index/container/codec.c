/* Tries the codecs of a chunk and keeps the best; decodes a chunk that may be hostile. */
#include "container/codec.h"

#include "format/container.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Columns are a small part of the work of a pack, so they get a strong level. */
    COLUMN_LEVEL = 11,
    /* That level is tried only if the fastest one comes within 1/QUICK_SLACK of the size wanted. */
    QUICK_LEVEL = 1,
    QUICK_SLACK = 4,
    /*
     * zstd is slower to read, so it must save 1/16 of a chunk of bytes, or 1/4 of packed numbers.
     * It is not tried on numbers that pack into LEAST_ZSTD_BYTES.
     */
    LEAST_SAVING = 16,
    LEAST_SAVING_ON_NUMBERS = 4,
    LEAST_ZSTD_BYTES = 32
};

/*
 * ---- Packed numbers ----
 * Numbers in bit fields, each with a short selector that picks one of the chunk's few widths. That
 * comes close to an entropy coder on skewed numbers, and decodes several times faster than zstd, on
 * which a search in a fresh process would otherwise spend most of its time.
 */

enum {
    /* A limit of the format. */
    MOST_SELECTOR_BITS = 3,
    MOST_WIDTHS = 1 << MOST_SELECTOR_BITS,
    /* One word holds the selectors of a group of fields, and one check covers the group. */
    GROUP_FIELDS = 16,
    /* Spare bytes after a chunk, so that any field of a group can be read as a word and a byte. */
    SLACK = 8 * GROUP_FIELDS + 16
};

static inline void put_number(void *values, size_t index, uint32_t width, uint64_t value)
{
    if (width == 4)
        ((uint32_t *)values)[index] = (uint32_t)value;
    else
        ((uint64_t *)values)[index] = value;
}

struct field_layout {
    enum chunk_codec codec;
    uint64_t base;
    uint32_t selector_bits;
    uint8_t widths[MOST_WIDTHS]; /* ascending */
    uint64_t bits;               /* of the widths, the selectors and the fields */
};

static inline uint64_t field_of(const struct field_layout *layout, const uint64_t *values,
                                size_t index)
{
    const bool first = layout->codec == CODEC_PACKED || index == 0;
    const uint64_t difference = values[index] - (first ? layout->base : values[index - 1]);
    return layout->codec == CODEC_PACKED_DELTAS ? zigzag(difference) : difference;
}

/* Chooses the widths that take the fewest bits, by dynamic programming over those that occur. */
static void choose_widths(struct field_layout *layout, const uint64_t *values, size_t count)
{
    uint64_t counts[65] = {0};
    for (size_t index = 0; index < count; index++)
        counts[bit_width(field_of(layout, values, index))]++;
    uint8_t present[66] = {0};
    uint64_t up_to[66] = {0};
    uint32_t kinds = 0;
    for (uint8_t width = 0; width <= 64; width++)
        if (counts[width] != 0) {
            present[++kinds] = width;
            up_to[kinds] = up_to[kinds - 1] + counts[width];
        }
    uint64_t least[MOST_WIDTHS][66] = {{0}};
    uint8_t below[MOST_WIDTHS][66] = {{0}};
    for (uint32_t used = 0; used < MOST_WIDTHS; used++)
        for (uint32_t kind = 1; kind <= kinds; kind++) {
            least[used][kind] = up_to[kind] * present[kind];
            for (uint8_t cut = 1; used > 0 && cut < kind; cut++) {
                const uint64_t bits =
                    least[used - 1][cut] + (up_to[kind] - up_to[cut]) * present[kind];
                if (bits < least[used][kind]) {
                    least[used][kind] = bits;
                    below[used][kind] = cut;
                }
            }
        }
    layout->bits = UINT64_MAX;
    for (uint32_t selector = 0; selector <= MOST_SELECTOR_BITS; selector++) {
        const uint64_t widths = power_of_two(selector);
        const uint64_t bits = least[widths - 1][kinds] + selector * count + 8 * widths;
        if (bits < layout->bits) {
            layout->bits = bits;
            layout->selector_bits = selector;
        }
    }
    for (uint32_t used = 1U << layout->selector_bits, kind = kinds; used-- > 0;) {
        layout->widths[used] = present[kind];
        kind = below[used][kind];
    }
}

static inline void put_field(uint8_t *bytes, uint64_t bit, uint64_t value)
{
    uint8_t *place = bytes + bit / 8;
    store_64(place, load_64(place) | value << bit % 8);
    place[8] |= (uint8_t)(value >> 1 >> (63 - bit % 8));
}

/* Replaces `chunk` with the shortest of the CODEC_PACKED forms. `count` is at least 1. */
static bool packed_encode(const uint64_t *values, size_t count, struct buffer *chunk,
                          gammafs_error *error)
{
    uint64_t least = UINT64_MAX;
    for (size_t index = 0; index < count; index++)
        least = minimum(least, values[index]);
    struct field_layout best = {.bits = UINT64_MAX};
    for (enum chunk_codec codec = CODEC_PACKED; codec <= CODEC_PACKED_DELTAS; codec++) {
        struct field_layout layout = {.codec = codec,
                                      .base = codec == CODEC_PACKED ? least : values[0]};
        choose_widths(&layout, values, count);
        if (layout.bits < best.bits)
            best = layout;
    }
    const size_t room = 2 + VARINT_MAX_BYTES + best.bits / 8 + SLACK;
    if (!buffer_reserve(chunk, room, error))
        return false;
    memset(chunk->bytes, 0, room);
    chunk->bytes[0] = (uint8_t)best.codec;
    chunk->bytes[1] = (uint8_t)best.selector_bits;
    const size_t widths = power_of_two(best.selector_bits);
    memcpy(chunk->bytes + 2, best.widths, widths);
    const size_t header = 2 + widths + varint_write(chunk->bytes + 2 + widths, best.base);
    uint64_t bit = count * best.selector_bits;
    for (size_t index = 0; index < count; index++) {
        const uint64_t field = field_of(&best, values, index);
        uint64_t selector = 0;
        while (best.widths[selector] < bit_width(field))
            selector++;
        put_field(chunk->bytes + header, index * best.selector_bits, selector);
        put_field(chunk->bytes + header, bit, field);
        bit += best.widths[selector];
    }
    chunk->length = header + divide_up(bit, 8);
    return true;
}

/*
 * Gives the number of bits read, which is too large for a malformed chunk. `codec` and `width` are
 * constants at each call.
 */
__attribute__((always_inline)) static inline uint64_t unpack(const struct field_layout *layout,
                                                             enum chunk_codec codec,
                                                             const uint8_t *bytes, void *values,
                                                             size_t count, uint32_t width)
{
    uint64_t masks[MOST_WIDTHS];
    for (size_t selector = 0; selector < MOST_WIDTHS; selector++)
        masks[selector] = layout->widths[selector] == 64
                              ? UINT64_MAX
                              : power_of_two(layout->widths[selector]) - 1;
    const uint32_t selector_bits = layout->selector_bits;
    const uint64_t selector_mask = power_of_two(selector_bits) - 1;
    const uint64_t limit = layout->bits;
    uint64_t value = layout->base;
    uint64_t bit = count * selector_bits;
    for (size_t index = 0; index < count;) {
        if (bit > limit)
            return UINT64_MAX;
        uint64_t selectors = load_64(bytes + index * selector_bits / 8);
        for (const size_t end = minimum(index + GROUP_FIELDS, count); index < end; index++) {
            const uint64_t selector = selectors & selector_mask;
            selectors >>= selector_bits;
            uint64_t field = load_64(bytes + bit / 8) >> bit % 8;
            /* The word has at least 57 bits of the field, of which a narrow value needs 33. */
            if (width == 8 && layout->widths[selector] > 56)
                field |= (uint64_t)bytes[bit / 8 + 8] << 1 << (63 - bit % 8);
            field &= masks[selector];
            bit += layout->widths[selector];
            if (codec != CODEC_PACKED)
                value += codec == CODEC_PACKED_DELTAS ? unzigzag(field) : field;
            put_number(values, index, width, codec == CODEC_PACKED ? value + field : value);
        }
    }
    return bit;
}

__attribute__((always_inline)) static inline uint64_t unpack_to(const struct field_layout *layout,
                                                                const uint8_t *bytes, void *values,
                                                                size_t count, uint32_t width)
{
    if (layout->codec == CODEC_PACKED)
        return unpack(layout, CODEC_PACKED, bytes, values, count, width);
    if (layout->codec == CODEC_PACKED_GAPS)
        return unpack(layout, CODEC_PACKED_GAPS, bytes, values, count, width);
    return unpack(layout, CODEC_PACKED_DELTAS, bytes, values, count, width);
}

static bool packed_decode(struct buffer *chunk, void *values, size_t count, uint32_t width,
                          gammafs_error *error)
{
    if (!buffer_reserve(chunk, chunk->length + SLACK, error))
        return false;
    memset(chunk->bytes + chunk->length, 0, SLACK);
    struct field_layout layout = {.codec = chunk->bytes[0], .selector_bits = chunk->bytes[1]};
    if (layout.selector_bits > MOST_SELECTOR_BITS)
        return false;
    const uint8_t *cursor = chunk->bytes + 2;
    const uint8_t *end = chunk->bytes + chunk->length;
    for (size_t selector = 0; selector < power_of_two(layout.selector_bits); selector++) {
        layout.widths[selector] = *cursor++;
        if (layout.widths[selector] > 64)
            return false;
    }
    if (!varint_read(&cursor, end, &layout.base))
        return false;
    layout.bits = 8 * (uint64_t)(end - cursor);
    /* Most columns of attributes are constant, and their fields have no bits. */
    if (layout.selector_bits == 0 && layout.widths[0] == 0) {
        for (size_t index = 0; index < count; index++)
            put_number(values, index, width, layout.base);
        return layout.bits == 0;
    }
    const uint64_t used = width == 4 ? unpack_to(&layout, cursor, values, count, 4)
                                     : unpack_to(&layout, cursor, values, count, 8);
    return divide_up(used, 8) == layout.bits / 8;
}

/* ---- Choosing among the codecs ---- */

void codec_states_free(struct codec_state states[FRAME_CODECS])
{
    for (struct codec_state *state = states; state < states + FRAME_CODECS; state++) {
        if (state->data != NULL)
            state->release(state->data);
        state->data = NULL;
    }
}

void encoder_free(struct encoder *encoder)
{
    ZSTD_freeCCtx(encoder->context);
    buffer_free(&encoder->plain);
    buffer_free(&encoder->trial);
    codec_states_free(encoder->frame_states);
    encoder->context = NULL;
}

void decoder_free(struct decoder *decoder)
{
    ZSTD_freeDCtx(decoder->context);
    codec_states_free(decoder->frame_states);
    buffer_free(&decoder->stored);
    buffer_free(&decoder->plain);
    buffer_free(&decoder->numbers);
    free(decoder);
}

bool append_zstd(struct encoder *encoder, const uint8_t *bytes, size_t length, int level,
                 const ZSTD_CDict *dictionary, struct buffer *chunk, gammafs_error *error)
{
    if (encoder->context == NULL)
        encoder->context = ZSTD_createCCtx();
    if (encoder->context == NULL)
        return fail_memory(error);
    const size_t bound = ZSTD_compressBound(length);
    if (!buffer_reserve(chunk, chunk->length + bound, error))
        return false;
    uint8_t *frame = chunk->bytes + chunk->length;
    const size_t size =
        dictionary != NULL
            ? ZSTD_compress_usingCDict(encoder->context, frame, bound, bytes, length, dictionary)
            : ZSTD_compressCCtx(encoder->context, frame, bound, bytes, length, level);
    if (ZSTD_isError(size))
        return fail(error, GAMMAFS_ERROR_MEMORY, "cannot compress: %s", ZSTD_getErrorName(size));
    chunk->length += size;
    return true;
}

bool encode_zstd(struct encoder *encoder, uint8_t codec, const uint8_t *bytes, size_t length,
                 int level, const ZSTD_CDict *dictionary, struct buffer *chunk,
                 gammafs_error *error)
{
    chunk->length = 0;
    return append_bytes(chunk, &codec, 1, error) &&
           append_zstd(encoder, bytes, length, level, dictionary, chunk, error);
}

bool encode_raw(uint8_t codec, const uint8_t *bytes, size_t length, struct buffer *chunk,
                gammafs_error *error)
{
    chunk->length = 0;
    return append_bytes(chunk, &codec, 1, error) && append_bytes(chunk, bytes, length, error);
}

bool encode_bytes(struct encoder *encoder, const uint8_t *bytes, size_t count, struct buffer *chunk,
                  gammafs_error *error)
{
    /* Coded rows and filters of bits do not shrink at any level. */
    if (!encode_zstd(encoder, CODEC_ZSTD, bytes, count, QUICK_LEVEL, NULL, chunk, error) ||
        (chunk->length < count &&
         !encode_zstd(encoder, CODEC_ZSTD, bytes, count, COLUMN_LEVEL, NULL, chunk, error)))
        return false;
    return chunk->length + count / LEAST_SAVING + encoder->zstd_price < count ||
           encode_raw(CODEC_RAW, bytes, count, chunk, error);
}

/* Replaces `chunk` if this codec takes fewer than `*best` bytes. */
static bool try_varints(struct encoder *encoder, enum chunk_codec codec, const uint64_t *values,
                        size_t count, size_t *best, struct buffer *chunk, gammafs_error *error)
{
    if (!buffer_reserve(&encoder->plain, count * VARINT_MAX_BYTES, error))
        return false;
    size_t length = 0;
    uint64_t previous = 0;
    for (size_t index = 0; index < count; index++) {
        const uint64_t value = values[index];
        length += varint_write(encoder->plain.bytes + length,
                               codec == CODEC_DELTAS ? zigzag(value - previous) : value);
        previous = value;
    }
    const uint8_t *plain = encoder->plain.bytes;
    struct buffer *trial = &encoder->trial;
    if (!encode_zstd(encoder, (uint8_t)codec, plain, length, QUICK_LEVEL, NULL, trial, error) ||
        (trial->length < *best + *best / QUICK_SLACK &&
         !encode_zstd(encoder, (uint8_t)codec, plain, length, COLUMN_LEVEL, NULL, trial, error)))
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
    size_t best =
        excess(chunk->length, chunk->length / LEAST_SAVING_ON_NUMBERS + encoder->zstd_price);
    if (chunk->length <= LEAST_ZSTD_BYTES || best == 0)
        return true;
    return try_varints(encoder, CODEC_DELTAS, values, count, &best, chunk, error) &&
           try_varints(encoder, CODEC_VARINTS, values, count, &best, chunk, error);
}

bool decode_zstd(struct decoder *decoder, size_t offset, size_t most, gammafs_error *error)
{
    if (!buffer_reserve(&decoder->plain, most, error))
        return false;
    const size_t size =
        ZSTD_decompressDCtx(decoder->context, decoder->plain.bytes, most,
                            decoder->stored.bytes + offset, decoder->stored.length - offset);
    decoder->plain.length = ZSTD_isError(size) ? 0 : size;
    return !ZSTD_isError(size);
}

static bool decode_varints(struct decoder *decoder, void *values, size_t count, uint32_t width,
                           gammafs_error *error)
{
    if (!decode_zstd(decoder, 1, count * VARINT_MAX_BYTES, error))
        return false;
    const bool deltas = decoder->stored.bytes[0] == CODEC_DELTAS;
    const uint8_t *cursor = decoder->plain.bytes;
    const uint8_t *end = cursor + decoder->plain.length;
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
