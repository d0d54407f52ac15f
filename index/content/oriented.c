/* Reads the table of flipped ranges, and turns them back as they are extracted. */
#include "content/oriented.h"

#include "format/fasta.h"
#include "support/bits.h"

/* For each letter, the bits in which its complement differs. */
static const uint8_t differences[UINT8_MAX + 1] = {
#define PAIR(one, other)                                                                  \
    [one] = (one) ^ (other), [other] = (one) ^ (other), [(one) | 0x20] = (one) ^ (other), \
    [(other) | 0x20] = (one) ^ (other)
    PAIR('A', 'T'), PAIR('C', 'G'), PAIR('R', 'Y'), PAIR('K', 'M'), PAIR('B', 'V'), PAIR('D', 'H'),
#undef PAIR
};

bool is_flippable(uint8_t byte)
{
    return (byte <= 'Z' && differences[byte] != 0) || is_one_of(byte, FLIP_UNCHANGED_BYTES);
}

bool are_flippable(const uint8_t *bytes, size_t length)
{
    for (size_t index = 0; index < length; index++)
        if (!is_flippable(bytes[index]))
            return false;
    return true;
}

uint8_t complement_base(uint8_t byte)
{
    return byte ^ differences[byte];
}

void reverse_complement(uint8_t *bytes, size_t length)
{
    for (size_t low = 0, high = length; low < high; low++) {
        const uint8_t first = bytes[low];
        bytes[low] = complement_base(bytes[--high]);
        bytes[high] = complement_base(first);
    }
}

struct interval flip_get(const struct transform *transform, uint64_t number, gammafs_error *error)
{
    const struct interval none = {UINT64_MAX, UINT64_MAX};
    if (number >= flip_count(transform))
        return none;
    const struct column *flips = &transform->flips;
    const struct interval range = {column_get(flips, 2 * number, error),
                                   column_get(flips, 2 * number + 1, error)};
    if (range.start >= range.end || range.end >= text_index_length(transform->index) ||
        (number > 0 && range.start <= column_get(flips, 2 * number - 1, error)))
        fail_damaged(error, flips->container, "the flipped sequences are out of order");
    return failed(error) ? none : range;
}

uint64_t flip_after(const struct transform *transform, uint64_t position, gammafs_error *error)
{
    const struct column *flips = &transform->flips;
    return flips->count == 0 ? 0 : column_upper_bound(flips, 0, flips->count, position, error) / 2;
}

bool oriented_extract(const struct transform *transform, uint64_t position, size_t length,
                      uint8_t *bytes, gammafs_error *error)
{
    if (flip_count(transform) == 0)
        return text_index_extract(transform->index, position, length, bytes, error);
    for (uint64_t number = flip_after(transform, position, error); length > 0;) {
        const struct interval range = flip_get(transform, number, error);
        if (failed(error) || position >= range.end)
            return fail_damaged(error, transform->flips.container,
                                "the flipped sequences are out of order");
        const bool is_flipped = position >= range.start;
        const size_t step = minimum(length, (is_flipped ? range.end : range.start) - position);
        const uint64_t stored = is_flipped ? range.start + (range.end - position - step) : position;
        if (!text_index_extract(transform->index, stored, step, bytes, error))
            return false;
        if (is_flipped) {
            reverse_complement(bytes, step);
            number++;
        }
        position += step;
        bytes += step;
        length -= step;
    }
    return !failed(error);
}
