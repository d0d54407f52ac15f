/* Gathers the sections and chunks of one part, and encodes its head and its chunk table. */
#include "container/new_part.h"

#include "container/codec.h"
#include "support/bits.h"

#include <stdlib.h>
#include <xxhash.h>

enum {
    MOST_ENTRY_BYTES = 1 + SECTION_STORED_NAME_BYTES + 2 + 2 * VARINT_MAX_BYTES
};

void new_part_free(struct new_part *part)
{
    spill_free(&part->body);
    free(part->sections);
    numbers_free(&part->checksums);
    numbers_free(&part->lengths);
    buffer_free(&part->front);
}

bool new_part_has_section(const struct new_part *part, const char *name)
{
    for (size_t index = 0; index < part->section_count; index++)
        if (strcmp(part->sections[index].name, name) == 0)
            return true;
    return false;
}

bool new_part_begin_section(struct new_part *part, const char *name, struct section_entry entry,
                            gammafs_error *error)
{
    if (strlen(name) > SECTION_STORED_NAME_BYTES || part->section_count == FORMAT_MAX_SECTIONS ||
        new_part_has_section(part, name))
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: no room for a section %s", part->body.name,
                    name);
    if (!reserve(&part->sections, &part->section_capacity, part->section_count + 1, sizeof entry,
                 error))
        return false;
    memcpy(entry.name, name, strlen(name) + 1);
    part->sections[part->section_count++] = entry;
    return true;
}

bool new_part_add_chunk(struct new_part *part, const uint8_t *bytes, size_t length,
                        gammafs_error *error)
{
    struct section_entry *section = new_part_section(part);
    section->stored_bytes += length;
    section->count += section->kind == SECTION_CHUNKS;
    return numbers_push(&part->checksums, XXH3_64bits(bytes, length), error) &&
           numbers_push(&part->lengths, length, error) &&
           spill_append(&part->body, bytes, length, error);
}

static bool append_to_body(void *body, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    return spill_append(body, bytes, length, error);
}

bool new_part_take(struct new_part *part, struct new_part *other, gammafs_error *error)
{
    for (size_t index = 0; index < other->section_count; index++)
        if (!new_part_begin_section(part, other->sections[index].name, other->sections[index],
                                    error))
            return false;
    return numbers_append(&part->checksums, other->checksums.values, other->checksums.count,
                          error) &&
           numbers_append(&part->lengths, other->lengths.values, other->lengths.count, error) &&
           spill_drain(&other->body, append_to_body, &part->body, error);
}

uint64_t new_part_decoded_bytes(const struct new_part *part)
{
    uint64_t bytes = 0;
    for (size_t index = 0; index < part->section_count; index++)
        bytes += part->sections[index].count * part->sections[index].width;
    return bytes;
}

static size_t encode_entry(const struct section_entry *entry, uint8_t *bytes)
{
    size_t length = strlen(entry->name);
    bytes[0] = (uint8_t)length;
    memcpy(bytes + 1, entry->name, length++);
    bytes[length++] = (uint8_t)(entry->kind | (entry->width == 8 ? SECTION_FLAG_WIDE : 0) |
                                (entry->grows ? SECTION_FLAG_GROWS : 0));
    bytes[length++] = entry->chunk_shift;
    length += varint_write(bytes + length, entry->count);
    return length + varint_write(bytes + length, entry->stored_bytes);
}

struct part_place new_part_measure(const struct new_part *part, enum part_kind kind)
{
    uint64_t head_bytes = format_page_count(part->lengths.count) * sizeof(little_64);
    uint8_t entry[MOST_ENTRY_BYTES];
    for (size_t index = 0; index < part->section_count; index++)
        head_bytes += encode_entry(&part->sections[index], entry);
    return (struct part_place){.kind = kind,
                               .head_bytes = (uint32_t)head_bytes,
                               .chunk_count = part->lengths.count,
                               .body_bytes = part->body.length};
}

static void fill_pages(const struct new_part *part, uint8_t *page_checksums, uint8_t *pages)
{
    const size_t chunks = part->lengths.count;
    uint64_t offset = 0;
    for (size_t first = 0; first < chunks; first += CHUNKS_PER_PAGE) {
        uint8_t *page = pages + first / CHUNKS_PER_PAGE * PAGE_BYTES;
        uint8_t *entry = page + PAGE_OFFSET_BYTES;
        store_64(page, offset);
        for (size_t chunk = first; chunk < minimum(chunks, first + CHUNKS_PER_PAGE); chunk++) {
            const little_32 length = htole32((uint32_t)part->lengths.values[chunk]);
            store_64(entry, part->checksums.values[chunk]);
            memcpy(entry + 8, &length, sizeof length);
            entry += PAGE_ENTRY_BYTES;
            offset += part->lengths.values[chunk];
        }
        store_64(page_checksums + first / CHUNKS_PER_PAGE * sizeof(little_64),
                 XXH3_64bits(page, (size_t)(entry - page)));
    }
}

bool new_part_seal(struct new_part *part, uint64_t *head_checksum, gammafs_error *error)
{
    const struct part_place place = new_part_measure(part, PART_LAYER);
    const size_t length = place.head_bytes + format_chunk_table_bytes(place.chunk_count);
    if (!buffer_reserve(&part->front, length + 1, error))
        return false;
    uint8_t *head = part->front.bytes;
    uint8_t *entry = head + format_page_count(place.chunk_count) * sizeof(little_64);
    for (size_t index = 0; index < part->section_count; index++)
        entry += encode_entry(&part->sections[index], entry);
    fill_pages(part, head, entry);
    part->front.length = length;
    *head_checksum = XXH3_64bits(head, place.head_bytes);
    return true;
}
