/* Turns sequences to upper case, and records the runs that were in lower case. */
#include "fasta/upper_case.h"

#include "kernels/lanes.h"

static bool toggle(struct upper_case *text, size_t offset, gammafs_error *error)
{
    const uint64_t row[MAX_FIELDS] = {text->passed + offset};
    text->in_lower_case = !text->in_lower_case;
    return layout_builder_push(text->tables, TABLE_CASES, row, error);
}

/* Converts blocks while they hold only the usual bases, all in the case of the current run. */
static size_t convert_usual(struct upper_case *text, size_t offset)
{
    const lanes flip = lanes_repeat(text->in_lower_case ? 0x20 : 0);
    const lanes thymine = lanes_repeat(text->thymine == 0 ? 'A' : text->thymine);
    uint8_t *const bytes = text->bytes;
    for (const size_t length = text->length; offset + LANES <= length; offset += LANES) {
        const lanes block = lanes_load(bytes + offset) ^ flip;
        if (lanes_any(~((block == 'A') | (block == 'C') | (block == 'G') | (block == 'N') |
                        (block == thymine))))
            break;
        memcpy(bytes + offset, &block, sizeof block);
    }
    return offset;
}

static bool convert_byte(struct upper_case *text, size_t offset, gammafs_error *error)
{
    const uint8_t byte = text->bytes[offset];
    const uint8_t letter = byte & 0xDF;
    if (letter < 'A' || letter > 'Z')
        return true;
    text->bytes[offset] = letter;
    text->tables->letters |= letter_bit(letter);
    if (letter == 'T' || letter == 'U')
        text->thymine = letter;
    return (byte != letter) == text->in_lower_case || toggle(text, offset, error);
}

static bool settle(struct upper_case *text, gammafs_error *error)
{
    /* The fast path takes these without noting which it saw. */
    text->tables->letters |= letter_bit('A') | letter_bit('C') | letter_bit('G') | letter_bit('N');
    for (size_t offset = text->settled; offset < text->length;) {
        offset = convert_usual(text, offset);
        for (const size_t end = minimum(offset + LANES, text->length); offset < end; offset++)
            if (!convert_byte(text, offset, error))
                return false;
    }
    text->settled = text->length;
    return true;
}

static bool flush(struct upper_case *text, gammafs_error *error)
{
    if (!settle(text, error) ||
        (text->length > 0 && !text->sink(text->context, text->bytes, text->length, error)))
        return false;
    text->passed += text->length;
    text->length = 0;
    text->settled = 0;
    return true;
}

static bool add(struct upper_case *text, const uint8_t *bytes, uint64_t length, bool sequence,
                gammafs_error *error)
{
    while (length > 0) {
        if (text->length == UPPER_CASE_BYTES && !flush(text, error))
            return false;
        const size_t piece = minimum(length, UPPER_CASE_BYTES - text->length);
        memcpy(text->bytes + text->length, bytes, piece);
        text->length += piece;
        if (!sequence)
            text->settled = text->length;
        bytes += piece;
        length -= piece;
    }
    return true;
}

static bool end_sequence(struct upper_case *text, gammafs_error *error)
{
    return settle(text, error) && (!text->in_lower_case || toggle(text, text->length, error));
}

bool upper_case_add_sequence(struct upper_case *text, const uint8_t *bytes, uint64_t length,
                             gammafs_error *error)
{
    return add(text, bytes, length, true, error);
}

bool upper_case_add_other(struct upper_case *text, const uint8_t *bytes, uint64_t length,
                          gammafs_error *error)
{
    return end_sequence(text, error) && add(text, bytes, length, false, error);
}

bool upper_case_finish(struct upper_case *text, gammafs_error *error)
{
    return end_sequence(text, error) && flush(text, error);
}
