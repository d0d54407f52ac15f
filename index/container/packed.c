/* Chooses the widths of a chunk of bit fields, writes the fields, and reads them. */
#include "container/packed.h"

#include "container/codec.h"
#include "format/container.h"
#include "support/bits.h"

enum {
    /* A limit of the format. */
    MOST_SELECTOR_BITS = 3,
    MOST_WIDTHS = 1 << MOST_SELECTOR_BITS,
    /* Lets a field be read as a word and a byte wherever it starts. */
    SLACK = 16
};

struct layout {
    enum chunk_codec codec;
    uint64_t base;
    uint32_t selector_bits;
    uint8_t widths[MOST_WIDTHS]; /* ascending */
    uint64_t bits;               /* of all but the base */
};

static inline uint64_t field_of(const struct layout *layout, const uint64_t *values, size_t index)
{
    const bool first = layout->codec == CODEC_PACKED || index == 0;
    const uint64_t difference = values[index] - (first ? layout->base : values[index - 1]);
    return layout->codec == CODEC_PACKED_DELTAS ? zigzag(difference) : difference;
}

/* Dynamic programming over the widths that occur: the least bits with 1, 2, 3... widths. */
static void choose_widths(struct layout *layout, const uint64_t *values, size_t count)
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

bool packed_encode(const uint64_t *values, size_t count, struct buffer *chunk, gammafs_error *error)
{
    uint64_t least = UINT64_MAX;
    for (size_t index = 0; index < count; index++)
        least = minimum(least, values[index]);
    struct layout best = {.bits = UINT64_MAX};
    for (enum chunk_codec codec = CODEC_PACKED; codec <= CODEC_PACKED_DELTAS; codec++) {
        struct layout layout = {.codec = codec, .base = codec == CODEC_PACKED ? least : values[0]};
        choose_widths(&layout, values, count);
        if (layout.bits < best.bits)
            best = layout;
    }
    const size_t room = 2 + VARINT_MAX_BYTES + best.bits / 8 + SLACK;
    if (!reserve(&chunk->bytes, &chunk->capacity, room, 1, error))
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

/* `codec` and `width` are constants at each call. Gives the bits read, or more than there are. */
__attribute__((always_inline)) static inline uint64_t unpack(const struct layout *layout,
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
    uint64_t selectors = 0;
    for (size_t index = 0; index < count; index++, selectors >>= selector_bits) {
        if (bit > limit)
            return UINT64_MAX;
        if (index % 16 == 0)
            selectors = load_64(bytes + index * selector_bits / 8);
        const uint64_t selector = selectors & selector_mask;
        uint64_t field = load_64(bytes + bit / 8) >> bit % 8;
        if (layout->widths[selector] > 56)
            field |= (uint64_t)bytes[bit / 8 + 8] << 1 << (63 - bit % 8);
        field &= masks[selector];
        bit += layout->widths[selector];
        if (codec != CODEC_PACKED)
            value += codec == CODEC_PACKED_DELTAS ? unzigzag(field) : field;
        put_number(values, index, width, codec == CODEC_PACKED ? value + field : value);
    }
    return bit;
}

__attribute__((always_inline)) static inline uint64_t unpack_to(const struct layout *layout,
                                                                const uint8_t *bytes, void *values,
                                                                size_t count, uint32_t width)
{
    if (layout->codec == CODEC_PACKED)
        return unpack(layout, CODEC_PACKED, bytes, values, count, width);
    if (layout->codec == CODEC_PACKED_GAPS)
        return unpack(layout, CODEC_PACKED_GAPS, bytes, values, count, width);
    return unpack(layout, CODEC_PACKED_DELTAS, bytes, values, count, width);
}

bool packed_decode(struct buffer *chunk, void *values, size_t count, uint32_t width,
                   gammafs_error *error)
{
    if (!reserve(&chunk->bytes, &chunk->capacity, chunk->length + SLACK, 1, error))
        return false;
    memset(chunk->bytes + chunk->length, 0, SLACK);
    struct layout layout = {.codec = chunk->bytes[0], .selector_bits = chunk->bytes[1]};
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
    const uint64_t used = width == 4 ? unpack_to(&layout, cursor, values, count, 4)
                                     : unpack_to(&layout, cursor, values, count, 8);
    return divide_up(used, 8) == layout.bits / 8;
}
