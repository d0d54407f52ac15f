/* Recognises UTF-16 files, turns them into UTF-8, and collects their layouts. */
#include "format/contents.h"
#include "support/utf8.h"
#include "utf16/utf16.h"

#include <stdlib.h>

enum {
    CHUNK_SHIFT = 11 /* as for the columns of the contents */
};

struct utf16_builder {
    struct transform_builder interface;
    uint64_t base_files;
    uint64_t base_units;
    struct numbers orders;
    struct numbers firsts;
    struct numbers units;
};

static uint32_t unit_at(gammafs_bytes file, size_t offset)
{
    const bool big_endian = file.bytes[0] == UTF16_MARK >> 8;
    return (uint32_t)file.bytes[offset + !big_endian] << 8 | file.bytes[offset + big_endian];
}

/* Gives length and code 0 for a surrogate without its partner. `file` has an even length. */
static struct character read_character(gammafs_bytes file, size_t offset)
{
    const uint32_t first = unit_at(file, offset);
    if (!is_surrogate(first))
        return (struct character){first, UTF16_UNIT_BYTES};
    const size_t next = offset + UTF16_UNIT_BYTES;
    const uint32_t second = next < file.length ? unit_at(file, next) : 0;
    if (first >> 10 != 0xD800 >> 10 || second >> 10 != 0xDC00 >> 10)
        return (struct character){0};
    return (struct character){0x10000 + ((first & 0x3FF) << 10 | (second & 0x3FF)),
                              2 * UTF16_UNIT_BYTES};
}

/* Only well-formed UTF-16 can be restored from UTF-8. A NUL points to binary data or to UTF-32. */
static bool recognises(const uint8_t *bytes, uint64_t size)
{
    const gammafs_bytes file = {bytes, size};
    if (size <= UTF16_UNIT_BYTES || size % UTF16_UNIT_BYTES != 0 || unit_at(file, 0) != UTF16_MARK)
        return false;
    for (size_t offset = UTF16_UNIT_BYTES; offset < size;) {
        const struct character character = read_character(file, offset);
        if (character.code == 0)
            return false;
        offset += character.length;
    }
    return true;
}

static bool add_file(struct transform_builder *interface, gammafs_bytes file, text_sink sink,
                     void *context, uint64_t *number, gammafs_error *error)
{
    struct utf16_builder *builder = (struct utf16_builder *)interface;
    uint8_t text[UTF16_SAMPLE_BYTES + UTF8_MAX_BYTES];
    size_t length = 0;
    for (size_t offset = UTF16_UNIT_BYTES; offset < file.length;) {
        const struct character character = read_character(file, offset);
        offset += character.length;
        length += utf8_write(character.code, text + length);
        if (length < UTF16_SAMPLE_BYTES)
            continue;
        if (!sink(context, text, UTF16_SAMPLE_BYTES, error) ||
            !numbers_push(&builder->units, offset / UTF16_UNIT_BYTES - 1, error))
            return false;
        length -= UTF16_SAMPLE_BYTES;
        memcpy(text, text + UTF16_SAMPLE_BYTES, length);
    }
    *number = builder->base_files + builder->orders.count;
    const bool big_endian = file.bytes[0] == UTF16_MARK >> 8;
    return sink(context, text, length, error) &&
           numbers_push(&builder->orders, big_endian ? UTF16_BIG_ENDIAN : UTF16_LITTLE_ENDIAN,
                        error) &&
           numbers_push(&builder->firsts, builder->base_units + builder->units.count, error);
}

static bool write_column(struct writer *writer, const char *section, const struct numbers *column,
                         gammafs_error *error)
{
    return writer_extend_numbers(writer, section, column->values, column->count, CHUNK_SHIFT,
                                 error);
}

static bool write_sections(const struct transform_builder *interface, struct writer *writer,
                           gammafs_error *error)
{
    const struct utf16_builder *builder = (const struct utf16_builder *)interface;
    return builder->base_files + builder->orders.count == 0 ||
           (write_column(writer, SECTION_UTF16_ORDERS, &builder->orders, error) &&
            write_column(writer, SECTION_UTF16_FIRSTS, &builder->firsts, error) &&
            write_column(writer, SECTION_UTF16_UNITS, &builder->units, error));
}

static void free_builder(struct transform_builder *interface)
{
    struct utf16_builder *builder = (struct utf16_builder *)interface;
    numbers_free(&builder->orders);
    numbers_free(&builder->firsts);
    numbers_free(&builder->units);
    free(builder);
}

struct transform_builder *utf16_builder_new(const struct transform *base, gammafs_error *error)
{
    if (base != NULL && !base->functions->check_ends(base, error))
        return NULL;
    struct utf16_builder *builder = allocate_zeroed(1, sizeof *builder, error);
    if (builder == NULL)
        return NULL;
    builder->interface =
        (struct transform_builder){recognises, add_file, write_sections, free_builder};
    if (base != NULL) {
        builder->base_files = base->count;
        builder->base_units = ((const struct utf16 *)base)->units.count;
    }
    if (builder->base_files > 0 || numbers_push(&builder->firsts, 0, error))
        return &builder->interface;
    free_builder(&builder->interface);
    return NULL;
}
