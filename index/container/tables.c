/* Reads and checks the header, the table of parts and the head of each part, and nothing else. */
#include "container/tables.h"

#include "container/codec.h"
#include "support/bits.h"
#include "support/file.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

enum {
    /* A name of one letter, its length, two bytes and two numbers. */
    LEAST_ENTRY_BYTES = 6
};

struct opening {
    struct image_tables *tables;
    struct stored_file *stored;
    uint64_t column_limit;
    uint64_t decoded_bytes;
    size_t section_capacity;
    size_t extent_capacity;
    gammafs_error *error;
};

static bool refuse(const struct opening *opening, const char *what)
{
    return fail(opening->error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: %s",
                opening->stored->file.name, what);
}

/* ---- Names ---- */

const char *part_suffix(uint32_t number)
{
    static const char suffixes[FORMAT_MAX_LAYERS][sizeof ".31"] = {
        "",    ".1",  ".2",  ".3",  ".4",  ".5",  ".6",  ".7",  ".8",  ".9",  ".10",
        ".11", ".12", ".13", ".14", ".15", ".16", ".17", ".18", ".19", ".20", ".21",
        ".22", ".23", ".24", ".25", ".26", ".27", ".28", ".29", ".30", ".31"};
    static_assert((int)MAX_SEGMENTS <= (int)FORMAT_MAX_LAYERS, "each segment has a suffix");
    return suffixes[number];
}

/* The slot that holds the section of this name, or the free one where it would go. */
static uint32_t *find_slot(const struct image_tables *tables, const char *name)
{
    const uint32_t mask = tables->slot_count - 1;
    uint32_t slot = (uint32_t)XXH3_64bits(name, strlen(name)) & mask;
    while (tables->slots[slot] != 0 &&
           strcmp(tables->sections[tables->slots[slot] - 1].name, name) != 0)
        slot = (slot + 1) & mask;
    return &tables->slots[slot];
}

static bool join_name(char whole[SECTION_NAME_BYTES], const char *name, const char *suffix)
{
    if (strlen(name) + strlen(suffix) >= SECTION_NAME_BYTES)
        return false;
    stpcpy(stpcpy(whole, name), suffix);
    return true;
}

const struct section *tables_find(const struct image_tables *tables, const char *name,
                                  const char *suffix)
{
    char whole[SECTION_NAME_BYTES];
    const uint32_t number = join_name(whole, name, suffix) ? *find_slot(tables, whole) : 0;
    return number == 0 ? NULL : &tables->sections[number - 1];
}

/* ---- Sections, in any format ---- */

static bool is_possible(const struct opening *opening, const struct section_entry *entry)
{
    /* Section names are printed to terminals and in JSON, so they must need no escaping. */
    if (strspn(entry->name, "abcdefghijklmnopqrstuvwxyz0123456789._") != strlen(entry->name) ||
        entry->kind > SECTION_NUMBERS || entry->stored_bytes > opening->tables->image_bytes)
        return false;
    if (entry->kind == SECTION_CHUNKS)
        return !entry->grows;
    return entry->chunk_shift >= CHUNK_MIN_SHIFT && entry->chunk_shift <= CHUNK_MAX_SHIFT &&
           (entry->kind == SECTION_BYTES ? entry->width == 1
                                         : entry->width == 4 || entry->width == 8) &&
           entry->count <= format_column_limit(opening->tables->image_bytes);
}

/* Gives the growing column that the entry continues, or else a new section. NULL on failure. */
static struct section *section_for(struct opening *opening, const struct section_entry *entry)
{
    struct image_tables *tables = opening->tables;
    uint32_t *slot = find_slot(tables, entry->name);
    if (*slot != 0 && entry->grows) {
        struct section *section = &tables->sections[*slot - 1];
        if (!section->grows || section->kind != entry->kind ||
            section->column.chunk_shift != entry->chunk_shift)
            return NULL;
        tables->extents[section->last_extent].next = tables->extent_count;
        return section;
    }
    if (!reserve(&tables->sections, &opening->section_capacity, tables->section_count + 1,
                 sizeof *tables->sections, opening->error))
        return NULL;
    struct section *section = &tables->sections[tables->section_count];
    *section = (struct section){.kind = entry->kind,
                                .grows = entry->grows,
                                .segment = MAX_SEGMENTS,
                                .first_extent = tables->extent_count,
                                .column.section = tables->section_count++};
    memcpy(section->name, entry->name, sizeof section->name);
    if (*slot == 0)
        *slot = tables->section_count;
    return section;
}

/* What the sections of a part have taken of it so far. */
struct taken {
    uint64_t chunks;
    uint64_t bytes;
};

static bool add_section(struct opening *opening, uint32_t part, const struct section_entry *entry,
                        struct taken *taken)
{
    struct image_tables *tables = opening->tables;
    struct section *section = NULL;
    if (!is_possible(opening, entry) ||
        !reserve(&tables->extents, &opening->extent_capacity, tables->extent_count + 1,
                 sizeof *tables->extents, opening->error) ||
        (section = section_for(opening, entry)) == NULL)
        return refuse(opening, "its section table is malformed");
    struct column *column = &section->column;
    struct extent *extent = &tables->extents[tables->extent_count];
    *extent = (struct extent){.section = column->section,
                              .part = part,
                              .first_chunk = taken->chunks,
                              .chunk_count = entry->count,
                              .first_value = column->count};
    if (entry->kind != SECTION_CHUNKS) {
        extent->value_count = entry->count;
        column->count += entry->count;
        column->chunk_shift = entry->chunk_shift;
        column->width = (uint32_t)maximum(column->width, entry->width);
        if (entry->count > 0)
            extent->chunk_count = divide_up(column->count, power_of_two(entry->chunk_shift)) -
                                  (extent->first_value >> entry->chunk_shift);
    }
    if (part >= tables->layer_count)
        section->segment = part - tables->layer_count;
    section->last_extent = tables->extent_count++;
    section->chunk_count += extent->chunk_count;
    section->stored_bytes += entry->stored_bytes;
    if (extent->chunk_count > tables->parts[part].place.chunk_count - taken->chunks)
        return refuse(opening, "its section table is malformed");
    taken->chunks += extent->chunk_count;
    taken->bytes += entry->stored_bytes;
    tables->parts[part].decoded_bytes += extent->value_count * entry->width;
    opening->decoded_bytes += extent->value_count * entry->width;
    return opening->decoded_bytes <= opening->column_limit ||
           refuse(opening, "it declares tables far larger than itself");
}

static bool check_taken(const struct opening *opening, uint32_t part, struct taken taken)
{
    const struct part_place *place = &opening->tables->parts[part].place;
    return (taken.chunks == place->chunk_count && taken.bytes == place->body_bytes) ||
           refuse(opening, "its sections do not add up");
}

static bool start_sections(struct opening *opening, uint64_t most_sections)
{
    struct image_tables *tables = opening->tables;
    opening->column_limit =
        format_column_limit(minimum(opening->stored->state.file_bytes, tables->image_bytes));
    tables->slot_count = (uint32_t)power_of_two(bit_width(most_sections + most_sections / 2));
    tables->slots = allocate_zeroed(tables->slot_count, sizeof *tables->slots, opening->error);
    return tables->slots != NULL;
}

static bool read_table(const struct opening *opening, struct stored_range range, uint8_t *bytes)
{
    const enum range_state state = stored_file_read(opening->stored, range, bytes, opening->error);
    return state == RANGE_RIGHT ||
           refuse(opening, state == RANGE_MISSING ? "it is cut short inside its tables"
                                                  : "its section table has a wrong checksum");
}

static bool read_head(struct opening *opening, struct stored_part *part)
{
    const struct part_place *place = &part->place;
    /* The length of the file bounds the memory that a head, and the pages behind it, may claim. */
    if (place->head_offset + place->head_bytes + format_chunk_table_bytes(place->chunk_count) >
        opening->stored->state.file_bytes)
        return refuse(opening, "it is cut short inside its tables");
    part->first_page = opening->tables->page_count;
    opening->tables->page_count += format_page_count(place->chunk_count);
    part->page_checksums = part->head = allocate(place->head_bytes, 1, opening->error);
    const struct stored_range range = {place->head_offset, place->head_bytes, place->head_checksum};
    return part->head != NULL && read_table(opening, range, part->head);
}

/* ---- Formats 1 and 2 ---- */

static bool add_single_section(struct opening *opening, uint32_t index, struct taken *taken)
{
    struct disk_section disk;
    memcpy(&disk, opening->tables->parts[0].head + index * sizeof disk, sizeof disk);
    struct section_entry entry = {.kind = disk.kind,
                                  .chunk_shift = disk.chunk_shift,
                                  .width = disk.width,
                                  .count = le64toh(disk.count),
                                  .stored_bytes = le64toh(disk.stored_bytes)};
    memcpy(entry.name, disk.name, sizeof entry.name);
    return entry.name[SECTION_NAME_BYTES - 1] == '\0'
               ? add_section(opening, 0, &entry, taken)
               : refuse(opening, "its section table is malformed");
}

/* Here only their names tell the sections of the segments from the others. */
static void find_segments(struct image_tables *tables)
{
    static const char *const groups[] = {SECTION_GROUPS_OF_INDEX};
    for (uint32_t index = 0; index < tables->section_count; index++) {
        struct section *section = &tables->sections[index];
        for (size_t group = 0; group < sizeof groups / sizeof *groups; group++)
            if (strncmp(section->name, groups[group], strlen(groups[group])) == 0)
                section->segment = (uint32_t)minimum(
                    strtoull(strrchr(section->name, '.') + 1, NULL, 10), MAX_SEGMENTS);
    }
    tables->segment_count = 1;
    while (tables->version > 1 && tables->segment_count < MAX_SEGMENTS &&
           tables_find(tables, SECTION_TREE_SHAPE, part_suffix(tables->segment_count)) != NULL)
        tables->segment_count++;
}

static bool read_single_part(struct opening *opening, const struct disk_header *header)
{
    struct image_tables *tables = opening->tables;
    const uint32_t sections = le32toh(header->section_count);
    const uint64_t chunks = le64toh(header->chunk_count);
    const uint64_t head_bytes =
        sections * sizeof(struct disk_section) + format_page_count(chunks) * sizeof(little_64);
    struct taken taken = {.bytes = sizeof *header + head_bytes + format_chunk_table_bytes(chunks)};
    tables->image_bytes = le64toh(header->image_bytes);
    tables->checksum = le64toh(header->header_checksum);
    if (sections > FORMAT_MAX_SECTIONS ||
        tables->image_bytes > power_of_two(FORMAT_MAX_IMAGE_SHIFT) ||
        chunks > tables->image_bytes || taken.bytes > tables->image_bytes ||
        head_bytes > UINT32_MAX)
        return refuse(opening, "its header declares impossible sizes");
    struct stored_part *part = &tables->parts[0];
    part->place = (struct part_place){.head_offset = sizeof *header,
                                      .head_bytes = (uint32_t)head_bytes,
                                      .head_checksum = le64toh(header->tables_checksum),
                                      .chunk_count = chunks,
                                      .body_bytes = tables->image_bytes};
    tables->part_count = tables->layer_count = 1;
    if (!read_head(opening, part) || !start_sections(opening, sections))
        return false;
    part->page_checksums += sections * sizeof(struct disk_section);
    for (uint32_t index = 0; index < sections; index++)
        if (!add_single_section(opening, index, &taken))
            return false;
    find_segments(tables);
    return check_taken(opening, 0, taken);
}

/* ---- Format 3 ---- */

static bool parse_entry(const uint8_t **cursor, const uint8_t *end, const char *suffix,
                        struct section_entry *entry)
{
    const size_t length = *(*cursor)++;
    if (length == 0 || length > SECTION_STORED_NAME_BYTES || length + 2 > (size_t)(end - *cursor) ||
        memchr(*cursor, '\0', length) != NULL)
        return false;
    const uint8_t flags = (*cursor)[length];
    *entry = (struct section_entry){.kind = flags & SECTION_KIND_MASK,
                                    .chunk_shift = (*cursor)[length + 1],
                                    .grows = (flags & SECTION_FLAG_GROWS) != 0};
    entry->width = (flags & SECTION_FLAG_WIDE) != 0 ? 8 : entry->kind == SECTION_NUMBERS ? 4 : 1;
    memcpy(entry->name, *cursor, length);
    if (!entry->grows)
        memcpy(entry->name + length, suffix, strlen(suffix) + 1);
    *cursor += length + 2;
    return (flags & ~(SECTION_KIND_MASK | SECTION_FLAG_WIDE | SECTION_FLAG_GROWS)) == 0 &&
           varint_read(cursor, end, &entry->count) &&
           varint_read(cursor, end, &entry->stored_bytes);
}

static bool parse_head(struct opening *opening, uint32_t number)
{
    const struct image_tables *tables = opening->tables;
    const struct stored_part *part = &tables->parts[number];
    const bool is_layer = number < tables->layer_count;
    const char *suffix = part_suffix(is_layer ? number : number - tables->layer_count);
    const uint8_t *cursor =
        part->head + format_page_count(part->place.chunk_count) * sizeof(little_64);
    const uint8_t *end = part->head + part->place.head_bytes;
    struct taken taken = {0};
    for (uint32_t count = 0; cursor < end; count++) {
        struct section_entry entry;
        if (count == FORMAT_MAX_SECTIONS || !parse_entry(&cursor, end, suffix, &entry) ||
            (entry.grows && !is_layer))
            return refuse(opening, "its section table is malformed");
        if (!add_section(opening, number, &entry, &taken))
            return false;
    }
    return check_taken(opening, number, taken);
}

/* `*bytes` adds up the parts so far, which together cannot be larger than the image. */
static bool add_part(struct image_tables *tables, const struct disk_part *disk, uint64_t *bytes)
{
    const uint32_t kind = le32toh(disk->kind);
    const struct part_place place = {.kind = kind == PART_LAYER ? PART_LAYER : PART_SEGMENT,
                                     .head_offset = le64toh(disk->head_offset),
                                     .head_bytes = le32toh(disk->head_bytes),
                                     .head_checksum = le64toh(disk->head_checksum),
                                     .chunk_count = le64toh(disk->chunk_count),
                                     .body_offset = le64toh(disk->body_offset),
                                     .body_bytes = le64toh(disk->body_bytes)};
    const uint64_t most = tables->image_bytes;
    if (kind > PART_SEGMENT || place.head_offset > most || place.chunk_count > most ||
        place.body_offset > most || place.body_bytes > most - place.body_offset ||
        place.head_bytes < format_page_count(place.chunk_count) * sizeof(little_64) ||
        (kind == PART_LAYER && tables->segment_count > 0))
        return false;
    *bytes += part_bytes(&place);
    tables->parts[tables->part_count++].place = place;
    *(kind == PART_LAYER ? &tables->layer_count : &tables->segment_count) += 1;
    return *bytes <= most && tables->layer_count <= FORMAT_MAX_LAYERS &&
           tables->segment_count <= MAX_SEGMENTS;
}

static bool read_parts(struct opening *opening, const struct commit *commit)
{
    struct image_tables *tables = opening->tables;
    struct disk_part disk[FORMAT_MAX_PARTS];
    const struct stored_range range = {commit->data_offset, commit->part_count * sizeof *disk,
                                       commit->table_checksum};
    tables->image_bytes = commit->end;
    tables->checksum = commit_checksum(commit);
    if (commit->part_count > FORMAT_MAX_PARTS || range.length > commit->data_bytes)
        return refuse(opening, "its header declares impossible sizes");
    if (!read_table(opening, range, (uint8_t *)disk))
        return false;
    uint64_t bytes = 0;
    uint64_t most_sections = 0;
    for (uint32_t number = 0; number < commit->part_count; number++) {
        struct stored_part *part = &tables->parts[number];
        if (!add_part(tables, &disk[number], &bytes))
            return refuse(opening, "its table of parts is malformed");
        if (!read_head(opening, part))
            return false;
        most_sections += minimum(part->place.head_bytes / LEAST_ENTRY_BYTES, FORMAT_MAX_SECTIONS);
    }
    if (!start_sections(opening, most_sections))
        return false;
    for (uint32_t number = 0; number < commit->part_count; number++)
        if (!parse_head(opening, number))
            return false;
    return true;
}

/* ---- The header ---- */

/* For a file in which no commit was found. It is read again, so that a refusal keeps its cause. */
static bool read_header(const struct opening *opening, struct disk_header *header)
{
    const struct image_file file = opening->stored->file;
    const struct file_state *state = &opening->stored->state;
    size_t received = minimum(state->file_bytes, sizeof *header);
    if (!state->is_header_intact && !file_read_at(file.descriptor, file.name, header,
                                                  sizeof *header, 0, &received, opening->error))
        return false;
    if (received < sizeof header->magic ||
        memcmp(header->magic, FORMAT_MAGIC, sizeof header->magic) != 0)
        return fail(opening->error, GAMMAFS_ERROR_NOT_IMAGE, "%s: not a gammafs image", file.name);
    const uint32_t version = le32toh(header->version);
    if (received < sizeof *header ||
        (version == FORMAT_VERSION && state->file_bytes < FIRST_COMMIT_OFFSET))
        return refuse(opening, "it is cut short inside its header");
    /* A later header may have another shape, so the version is judged before the checksum. */
    if (version > FORMAT_VERSION)
        return fail(opening->error, GAMMAFS_ERROR_NEWER_FORMAT,
                    "%s: the image has format version %" PRIu32 ", newer than the version %d that "
                    "this gammafs reads; upgrade gammafs%s",
                    file.name, version, FORMAT_VERSION,
                    state->is_header_intact ? "" : " (or its header is damaged)");
    if (!state->is_header_intact || version == 0)
        return refuse(opening, "its header has a wrong checksum");
    return version <= FORMAT_LAST_SINGLE_PART ||
           refuse(opening, "no record of its newest commit is left; run `gammafs repair`");
}

bool tables_read(struct image_tables *tables, struct stored_file *stored, gammafs_error *error)
{
    struct opening opening = {.tables = tables, .stored = stored, .error = error};
    const struct file_state *state = &stored->state;
    struct disk_header header;
    memcpy(&header, state->start, sizeof header);
    if (!state->has_commit && !read_header(&opening, &header))
        return false;
    if ((state->is_header_intact && header.incompatible_features != 0) ||
        state->newest.incompatible_features != 0)
        return fail(error, GAMMAFS_ERROR_NEWER_FORMAT,
                    "%s: the image uses features of a newer format; upgrade gammafs",
                    stored->file.name);
    tables->version = state->has_commit ? FORMAT_VERSION : le32toh(header.version);
    return state->has_commit ? read_parts(&opening, &state->newest)
                             : read_single_part(&opening, &header);
}

void tables_free(struct image_tables *tables)
{
    for (uint32_t number = 0; number < tables->part_count; number++)
        free(tables->parts[number].head);
    free(tables->sections);
    free(tables->extents);
    free(tables->slots);
}
