/* Restores UTF-16 files from their text, and converts between the offsets of the two. */
#include "utf16/utf16.h"

#include "format/contents.h"
#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

/* The layout of one content. Block `i` is its text from `i` × UTF16_SAMPLE_BYTES on. */
struct utf16_layout {
    const struct utf16 *utf16;
    const struct content *content;
    uint64_t first; /* the row in `units` of the sample for block 1 */
    uint64_t last_block;
    bool big_endian;
};

/* One block of text. A character that starts in its last bytes is loaded whole. */
struct text_block {
    uint8_t bytes[UTF16_SAMPLE_BYTES + UTF8_MAX_BYTES - 1];
    gammafs_bytes text;
    size_t length;  /* of the block itself; `text` may be up to 3 bytes longer */
    uint64_t units; /* the code units of the characters that start before the block */
};

/* The UTF-16 code units of a character, for its first byte in UTF-8. 0 for any later byte. */
static uint32_t units_of_byte(uint8_t byte)
{
    return (utf8_is_continuation(byte) ? 0U : 1U) + (byte >= 0xF0 ? 1U : 0U);
}

static bool fail_layout(const struct utf16_layout *layout, gammafs_error *error)
{
    return fail_damaged(error, layout->utf16->container, "a UTF-16 file differs from its layout");
}

static bool layout_get(const struct content *content, struct utf16_layout *layout,
                       gammafs_error *error)
{
    const struct utf16 *utf16 = (const struct utf16 *)content->recoding;
    const uint64_t number = content->transformed_number;
    *layout = (struct utf16_layout){.utf16 = utf16,
                                    .content = content,
                                    .last_block = content->text_length / UTF16_SAMPLE_BYTES};
    if (number >= utf16->transform.count)
        return fail_layout(layout, error);
    const uint64_t order = column_get(&utf16->orders, number, error);
    layout->big_endian = order == UTF16_BIG_ENDIAN;
    layout->first = column_get(&utf16->firsts, number, error);
    if (order > UTF16_BIG_ENDIAN || layout->first > utf16->units.count ||
        column_get(&utf16->firsts, number + 1, error) - layout->first != layout->last_block ||
        layout->last_block > utf16->units.count - layout->first)
        return fail_layout(layout, error);
    return !failed(error);
}

static uint64_t units_before(const struct utf16_layout *layout, uint64_t block,
                             gammafs_error *error)
{
    const uint64_t units =
        block == 0 ? 0 : column_get(&layout->utf16->units, layout->first + block - 1, error);
    /* No character has more units than bytes, and one may reach out of the last block. */
    return units <= block * UTF16_SAMPLE_BYTES + 1 || fail_layout(layout, error) ? units : 0;
}

/* Loads at most `most` bytes of the block. */
static bool load_block(const struct utf16_layout *layout, uint64_t number, size_t most,
                       struct text_block *block, gammafs_error *error)
{
    const struct content *content = layout->content;
    const uint64_t start = number * UTF16_SAMPLE_BYTES;
    block->text = (gammafs_bytes){block->bytes, minimum(most, content->text_length - start)};
    block->length = minimum(block->text.length, UTF16_SAMPLE_BYTES);
    block->units = units_before(layout, number, error);
    return !failed(error) &&
           text_index_extract(layout->utf16->transform.index, content->text_start + start,
                              block->text.length, block->bytes, error);
}

static uint64_t count_units(const struct text_block *block)
{
    uint64_t units = block->units;
    for (size_t index = 0; index < block->length; index++)
        units += units_of_byte(block->bytes[index]);
    return units;
}

/* The offset in the file of a code unit. The byte-order mark comes before unit 0. */
static uint64_t offset_of_unit(uint64_t unit)
{
    return (unit + 1) * UTF16_UNIT_BYTES;
}

/* The block in which the character starts that holds the byte at `offset` of the file. */
static uint64_t block_at(const struct utf16_layout *layout, uint64_t offset, gammafs_error *error)
{
    const uint64_t unit = excess(offset / UTF16_UNIT_BYTES, 1);
    return column_upper_bound(&layout->utf16->units, layout->first,
                              layout->first + layout->last_block, unit, error) -
           layout->first;
}

static uint64_t file_offset(const struct content *content, uint64_t text_offset,
                            gammafs_error *error)
{
    struct utf16_layout layout;
    struct text_block block;
    text_offset = minimum(text_offset, content->text_length);
    return layout_get(content, &layout, error) &&
                   load_block(&layout, text_offset / UTF16_SAMPLE_BYTES,
                              text_offset % UTF16_SAMPLE_BYTES, &block, error)
               ? offset_of_unit(count_units(&block))
               : 0;
}

static uint64_t text_offset(const struct content *content, uint64_t offset, gammafs_error *error)
{
    struct utf16_layout layout;
    struct text_block block;
    if (!layout_get(content, &layout, error))
        return 0;
    const uint64_t number = block_at(&layout, offset, error);
    if (!load_block(&layout, number, sizeof block.bytes, &block, error))
        return 0;
    size_t index = 0;
    for (; index < block.text.length &&
           (offset_of_unit(block.units) < offset || utf8_is_continuation(block.bytes[index]));
         index++)
        block.units += units_of_byte(block.bytes[index]);
    return number * UTF16_SAMPLE_BYTES + index;
}

/* The range of the file that a read wants, and the offset of the unit that comes next. */
struct unit_output {
    uint8_t *bytes;
    uint64_t from;
    uint64_t to;
    uint64_t next;
    bool big_endian;
};

static void put_unit(struct unit_output *output, uint32_t unit)
{
    for (uint32_t place = 0; place < UTF16_UNIT_BYTES; place++, output->next++) {
        if (output->next >= output->from && output->next < output->to)
            output->bytes[output->next - output->from] =
                (uint8_t)(unit >> (place == output->big_endian ? 0 : 8));
    }
}

/* False for text that is not UTF-8. */
static bool put_block(struct unit_output *output, const struct text_block *block)
{
    for (size_t index = 0; index < block->length && output->next < output->to; index++) {
        if (utf8_is_continuation(block->bytes[index]))
            continue;
        const struct character character = utf8_read(block->text, index);
        if (character.code == 0)
            return false;
        if (character.length == UTF8_MAX_BYTES) {
            put_unit(output, 0xD800 + ((character.code - 0x10000) >> 10));
            put_unit(output, 0xDC00 + (character.code & 0x3FF));
        } else {
            put_unit(output, character.code);
        }
    }
    return true;
}

static bool read_file(const struct content *content, uint64_t offset, size_t length, uint8_t *bytes,
                      gammafs_error *error)
{
    struct utf16_layout layout;
    if (!layout_get(content, &layout, error))
        return false;
    struct unit_output output = {
        .from = offset, .to = offset + length, .big_endian = layout.big_endian};
    output.bytes = bytes;
    put_unit(&output, UTF16_MARK);
    uint64_t number = block_at(&layout, offset, error);
    output.next = offset_of_unit(units_before(&layout, number, error));
    if (output.next > maximum(offset, UTF16_UNIT_BYTES))
        return fail_layout(&layout, error);
    for (struct text_block block; output.next < output.to; number++) {
        if (number > layout.last_block ||
            !load_block(&layout, number, sizeof block.bytes, &block, error) ||
            offset_of_unit(block.units) != output.next || !put_block(&output, &block))
            return fail_layout(&layout, error);
    }
    return !failed(error);
}

static bool verify(const struct content *content, const struct job *job, gammafs_error *error)
{
    struct utf16_layout layout;
    if (!layout_get(content, &layout, error))
        return false;
    uint64_t units = 0;
    size_t next = 0; /* where the first character of the block starts */
    for (uint64_t number = 0; number <= layout.last_block; number++) {
        struct text_block block;
        if (!job_continues(job, error) ||
            !load_block(&layout, number, sizeof block.bytes, &block, error))
            return false;
        for (struct character character; next < block.length; next += character.length) {
            character = utf8_read(block.text, next);
            if (character.code == 0)
                return fail_layout(&layout, error);
        }
        if (block.units != units)
            return fail_layout(&layout, error);
        units = count_units(&block);
        next -= block.length;
    }
    return offset_of_unit(units) == content->size || fail_layout(&layout, error);
}

static bool check_ends(const struct transform *transform, gammafs_error *error)
{
    const struct utf16 *utf16 = (const struct utf16 *)transform;
    /* An image without UTF-16 files has no columns for them, not even the first start. */
    const bool sound = transform->count == 0 ? utf16->firsts.count == 0
                                             : column_get(&utf16->firsts, transform->count,
                                                          error) == utf16->units.count;
    return (sound && !failed(error)) ||
           fail_damaged(error, utf16->container, "the UTF-16 columns have values of no file");
}

static const struct transform_functions utf16_functions = {
    .read = read_file,
    .file_offset = file_offset,
    .text_offset = text_offset,
    .verify = verify,
    .check_ends = check_ends,
};

static bool open_columns(struct utf16 *utf16, struct section_group sections, gammafs_error *error)
{
    if (!group_has_section(sections, SECTION_UTF16_ORDERS) &&
        !group_has_section(sections, SECTION_UTF16_FIRSTS) &&
        !group_has_section(sections, SECTION_UTF16_UNITS))
        return true;
    return group_numbers(sections, SECTION_UTF16_ORDERS, &utf16->orders, error) &&
           group_numbers(sections, SECTION_UTF16_FIRSTS, &utf16->firsts, error) &&
           group_numbers(sections, SECTION_UTF16_UNITS, &utf16->units, error) &&
           (utf16->firsts.count == utf16->orders.count + 1 ||
            fail_damaged(error, utf16->container, "the UTF-16 columns differ in length"));
}

struct transform *utf16_open(struct section_group sections, const struct text_index *index,
                             gammafs_error *error)
{
    struct utf16 *utf16 = allocate_zeroed(1, sizeof *utf16, error);
    if (utf16 == NULL)
        return NULL;
    utf16->container = sections.container;
    if (!open_columns(utf16, sections, error)) {
        free(utf16);
        return NULL;
    }
    utf16->transform = (struct transform){
        .functions = &utf16_functions, .index = index, .count = utf16->orders.count};
    return &utf16->transform;
}
