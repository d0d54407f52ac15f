#include "parts.h"

#include "container/codec.h"
#include "container/tables.h"
#include "container/writer.h"
#include "require.h"
#include "support/bits.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

static struct part read_section(struct container *container, const struct section *section,
                                gammafs_error *error)
{
    struct part part = {.kind = section->kind,
                        .chunk_shift = section->column.chunk_shift,
                        .segment = section->segment,
                        .layer = container_tables(container)->extents[section->first_extent].part,
                        .grows = section->grows,
                        .row_count = section->kind == SECTION_CHUNKS ? section->chunk_count : 1};
    memcpy(part.name, section->name, sizeof part.name);
    part.rows = allocate_zeroed(part.row_count, sizeof *part.rows, error);
    require(part.rows != NULL, "%s", error->message);
    const struct column *column = &section->column;
    for (uint32_t layer = 0; layer < container_layer_count(container); layer++)
        part.layer_ends[layer] = container_values_before(column, layer + 1);
    const uint8_t *bytes =
        section->kind == SECTION_BYTES ? column_bytes(column, 0, column->count, error) : NULL;
    for (uint64_t index = 0; index < column->count; index++)
        numbers_push(part.rows, bytes != NULL ? bytes[index] : column_get(column, index, error),
                     error);
    struct buffer chunk = {0};
    for (size_t row = 0; section->kind == SECTION_CHUNKS && row < part.row_count; row++) {
        container_read_chunk(container, section, row, &chunk, error);
        for (size_t index = 0; index < chunk.length; index++)
            numbers_push(&part.rows[row], chunk.bytes[index], error);
    }
    buffer_free(&chunk);
    return part;
}

struct parts parts_read(int descriptor)
{
    gammafs_error error = {0};
    struct container *container = container_open(descriptor, "parts", &error);
    require(container != NULL, "%s", error.message);
    struct parts parts = {.count = container_section_count(container),
                          .version = container_version(container),
                          .layer_count = container_layer_count(container)};
    parts.sections = allocate_zeroed(parts.count, sizeof *parts.sections, &error);
    for (uint32_t index = 0; index < parts.count && !failed(&error); index++)
        parts.sections[index] =
            read_section(container, container_section_at(container, index), &error);
    require(!failed(&error), "%s", error.message);
    container_close(container);
    return parts;
}

struct parts parts_copy(const struct parts *parts)
{
    gammafs_error error = {0};
    struct parts copy = *parts;
    copy.sections = allocate(parts->count, sizeof *copy.sections, &error);
    for (size_t index = 0; index < parts->count && !failed(&error); index++) {
        const struct part *section = &parts->sections[index];
        struct numbers *rows = allocate_zeroed(section->row_count, sizeof *rows, &error);
        for (size_t row = 0; rows != NULL && row < section->row_count; row++)
            numbers_append(&rows[row], section->rows[row].values, section->rows[row].count, &error);
        copy.sections[index] = *section;
        copy.sections[index].rows = rows;
    }
    require(!failed(&error), "%s", error.message);
    return copy;
}

void parts_free(struct parts *parts)
{
    for (size_t index = 0; index < parts->count; index++) {
        for (size_t row = 0; row < parts->sections[index].row_count; row++)
            numbers_free(&parts->sections[index].rows[row]);
        free(parts->sections[index].rows);
    }
    free(parts->sections);
    *parts = (struct parts){0};
}

struct part *parts_find(const struct parts *parts, const char *name)
{
    size_t index = 0;
    while (index < parts->count && strcmp(parts->sections[index].name, name) != 0)
        index++;
    require(index < parts->count, "no section %s", name);
    return &parts->sections[index];
}

static struct buffer bytes_of_values(const uint64_t *values, size_t count)
{
    const struct buffer bytes = {malloc(count + 1), count, count + 1};
    require(bytes.bytes != NULL, "%m");
    for (size_t index = 0; index < count; index++)
        bytes.bytes[index] = (uint8_t)values[index];
    return bytes;
}

/* ---- Writing formats 1 and 2, which the library only reads ---- */

struct single_part {
    struct buffer table;
    struct buffer body;
    struct numbers lengths;
    struct encoder encoder;
};

static void add_single_chunk(struct single_part *image, enum section_kind kind,
                             const uint64_t *values, size_t count, gammafs_error *error)
{
    struct buffer bytes = bytes_of_values(values, count);
    struct buffer chunk = {0};
    if (kind == SECTION_NUMBERS)
        encode_numbers(&image->encoder, values, count, &chunk, error);
    else if (kind == SECTION_BYTES)
        encode_bytes(&image->encoder, bytes.bytes, count, &chunk, error);
    else
        append_buffer(&chunk, &bytes, error);
    append_buffer(&image->body, &chunk, error);
    numbers_push(&image->lengths, chunk.length, error);
    buffer_free(&chunk);
    buffer_free(&bytes);
}

static void add_single_section(struct single_part *image, const struct part *section,
                               gammafs_error *error)
{
    const size_t before = image->body.length;
    struct disk_section disk = {.kind = (uint8_t)section->kind,
                                .chunk_shift = (uint8_t)section->chunk_shift,
                                .count = htole64(section->row_count)};
    memcpy(disk.name, section->name, sizeof disk.name);
    const struct numbers *row = section->rows;
    if (section->kind == SECTION_CHUNKS) {
        for (; row < section->rows + section->row_count; row++)
            add_single_chunk(image, section->kind, row->values, row->count, error);
    } else {
        const size_t step = power_of_two(section->chunk_shift);
        disk.count = htole64(row->count);
        disk.width = section->kind == SECTION_BYTES ? 1 : 4;
        for (size_t index = 0; index < row->count; index++) {
            if (section->kind == SECTION_NUMBERS && row->values[index] > UINT32_MAX)
                disk.width = 8;
            if (index % step == 0)
                add_single_chunk(image, section->kind, row->values + index,
                                 minimum(step, row->count - index), error);
        }
    }
    disk.stored_bytes = htole64(image->body.length - before);
    append_bytes(&image->table, &disk, sizeof disk, error);
}

static int write_single_part(const struct parts *parts)
{
    gammafs_error error = {0};
    struct single_part single = {0};
    for (size_t index = 0; index < parts->count; index++)
        add_single_section(&single, &parts->sections[index], &error);
    const size_t chunks = single.lengths.count;
    const size_t pages =
        sizeof(struct disk_header) + single.table.length + format_page_count(chunks) * 8;
    const size_t front = pages + format_chunk_table_bytes(chunks);
    struct disk_header header = {.version = htole32(parts->version),
                                 .section_count = htole32((uint32_t)parts->count),
                                 .image_bytes = htole64(front + single.body.length),
                                 .chunk_count = htole64(chunks)};
    memcpy(header.magic, FORMAT_MAGIC, sizeof header.magic);
    struct buffer image = {calloc(front, 1), 0, front};
    require(image.bytes != NULL && append_bytes(&image, &header, sizeof header, &error) &&
                append_buffer(&image, &single.table, &error),
            "%s", error.message);
    for (size_t chunk = 0, offset = front; chunk < chunks;
         offset += single.lengths.values[chunk++]) {
        uint8_t *page = image.bytes + pages + chunk / CHUNKS_PER_PAGE * PAGE_BYTES;
        const little_32 length = htole32((uint32_t)single.lengths.values[chunk]);
        if (chunk % CHUNKS_PER_PAGE == 0)
            store_64(page, offset);
        memcpy(page + PAGE_OFFSET_BYTES + chunk % CHUNKS_PER_PAGE * PAGE_ENTRY_BYTES + 8, &length,
               4);
    }
    image.length = front;
    require(append_buffer(&image, &single.body, &error) && !failed(&error), "%s", error.message);
    reseal(&image);
    const int descriptor = write_whole(&image);
    buffer_free(&image);
    buffer_free(&single.table);
    buffer_free(&single.body);
    numbers_free(&single.lengths);
    encoder_free(&single.encoder);
    return descriptor;
}

/* ---- Writing format 3 ---- */

static void write_row(struct writer *writer, const struct part *section, const char *name,
                      const uint64_t *values, size_t count, gammafs_error *error)
{
    struct buffer bytes = bytes_of_values(values, count);
    if (section->kind == SECTION_NUMBERS)
        (section->grows ? writer_extend_numbers : writer_numbers)(writer, name, values, count,
                                                                  section->chunk_shift, error);
    else if (section->kind == SECTION_BYTES)
        (section->grows ? writer_extend_bytes : writer_bytes)(writer, name, bytes.bytes, count,
                                                              section->chunk_shift, error);
    else
        writer_chunk(writer, bytes.bytes, count, error);
    buffer_free(&bytes);
}

/* `number` is that of the section's layer or segment. */
static void write_section(struct writer *writer, const struct part *section, uint32_t number,
                          gammafs_error *error)
{
    char name[SECTION_NAME_BYTES];
    memcpy(name, section->name, sizeof name);
    name[strlen(section->name) - strlen(part_suffix(number))] = '\0';
    if (section->kind == SECTION_CHUNKS)
        writer_begin_chunks(writer, name, error);
    for (size_t row = 0; row < section->row_count && !failed(error); row++)
        write_row(writer, section, name, section->rows[row].values, section->rows[row].count,
                  error);
}

/* The last layer takes whatever a test has added to a growing column. */
static void write_layer(struct writer *writer, const struct parts *parts, uint32_t layer,
                        gammafs_error *error)
{
    for (const struct part *section = parts->sections; section < parts->sections + parts->count;
         section++) {
        if (section->segment != MAX_SEGMENTS || section->layer > layer)
            continue;
        if (section->grows) {
            const struct numbers *row = section->rows;
            const size_t first =
                layer == 0 ? 0 : minimum(section->layer_ends[layer - 1], row->count);
            const size_t end = layer + 1 == parts->layer_count
                                   ? row->count
                                   : minimum(section->layer_ends[layer], row->count);
            write_row(writer, section, section->name, first < end ? row->values + first : NULL,
                      end - first, error);
        } else if (section->layer == layer) {
            write_section(writer, section, layer, error);
        }
    }
}

static void write_segments(struct writer *writer, const struct parts *parts, gammafs_error *error)
{
    for (uint32_t segment = 0; segment < MAX_SEGMENTS; segment++) {
        bool has_begun = false;
        for (size_t index = 0; index < parts->count && !failed(error); index++) {
            if (parts->sections[index].segment != segment)
                continue;
            has_begun = has_begun || writer_begin_segment(writer, error);
            write_section(writer, &parts->sections[index], segment, error);
        }
        writer_end_segment(writer);
    }
}

int parts_write(const struct parts *parts)
{
    static const struct job job = {.threads = 1, .memory = 1 << 30};
    if (parts->version < FORMAT_VERSION)
        return write_single_part(parts);
    gammafs_error error = {0};
    const int descriptor = write_whole(&(struct buffer){0});
    for (uint32_t layer = 0; layer < maximum(parts->layer_count, 1); layer++) {
        struct writer *writer = writer_new(P_tmpdir, "parts", &job, &error);
        struct container *base = layer == 0 ? NULL : container_open(descriptor, "parts", &error);
        require(!failed(&error), "%s", error.message);
        writer_set_parity(writer, parts->parity_percent);
        if (base == NULL) {
            write_segments(writer, parts, &error);
        } else {
            writer_keep_layers(writer, base, layer);
            writer_keep_segments(writer, base, container_segment_count(base), &error);
        }
        write_layer(writer, parts, layer, &error);
        uint64_t bytes = 0;
        require(!failed(&error) && (base == NULL ? writer_finish(writer, descriptor, &bytes, &error)
                                                 : writer_append(writer, descriptor, &bytes,
                                                                 &error) == FLOW_CONTINUE),
                "%s", error.message);
        writer_free(writer);
        container_close(base);
    }
    return descriptor;
}

struct buffer read_whole(int descriptor)
{
    struct stat status;
    require(fstat(descriptor, &status) == 0, "%m");
    const size_t length = (size_t)status.st_size;
    const struct buffer whole = {malloc(maximum(length, 1)), length, length};
    require(whole.bytes != NULL && pread(descriptor, whole.bytes, length, 0) == status.st_size,
            "%m");
    return whole;
}

int write_whole(const struct buffer *bytes)
{
    const int descriptor = memfd_create("image", MFD_CLOEXEC);
    require(descriptor >= 0, "%m");
    if (bytes->length > 0)
        require(write(descriptor, bytes->bytes, bytes->length) == (ssize_t)bytes->length, "%m");
    return descriptor;
}

/* Stores the checksum of a range at `place`, when both lie inside the image. */
static void seal(struct buffer *image, uint64_t place, uint64_t offset, uint64_t length)
{
    if (offset <= image->length && length <= image->length - offset && place + 8 <= image->length)
        store_64(image->bytes + place, XXH3_64bits(image->bytes + offset, length));
}

/* `checksums` is where the part's head has those of its pages. */
static void seal_pages(struct buffer *image, struct part_place part, uint64_t checksums)
{
    const uint64_t chunks = minimum(part.chunk_count, image->length);
    for (uint64_t number = 0; number < format_page_count(chunks); number++) {
        const uint64_t page = part.head_offset + part.head_bytes + number * PAGE_BYTES;
        const uint64_t end =
            page + PAGE_OFFSET_BYTES +
            minimum(CHUNKS_PER_PAGE, chunks - number * CHUNKS_PER_PAGE) * PAGE_ENTRY_BYTES;
        if (part.head_offset > image->length || end > image->length)
            return;
        uint64_t offset = part.body_offset + load_64(image->bytes + page);
        for (uint64_t entry = page + PAGE_OFFSET_BYTES; entry < end; entry += PAGE_ENTRY_BYTES) {
            const uint64_t length = load_32(image->bytes + entry + 8);
            seal(image, entry, offset, length);
            offset += length;
        }
        seal(image, checksums + number * 8, page, end - page);
    }
}

static void seal_single_part(struct buffer *image, const struct disk_header *header)
{
    const uint64_t chunks = minimum(le64toh(header->chunk_count), image->length);
    const uint64_t table =
        minimum(le32toh(header->section_count), image->length) * sizeof(struct disk_section);
    const struct part_place part = {.head_offset = sizeof *header,
                                    .head_bytes = (uint32_t)(table + format_page_count(chunks) * 8),
                                    .chunk_count = chunks};
    seal_pages(image, part, part.head_offset + table);
    seal(image, offsetof(struct disk_header, tables_checksum), part.head_offset, part.head_bytes);
}

static void seal_blocks(struct buffer *image, const struct commit *commit)
{
    for (uint64_t block = 0; block < commit->data_blocks; block++) {
        const little_32 checksum =
            htole32(commit_block_checksum(block, image->bytes + commit_block_offset(commit, block),
                                          commit_block_length(commit, block)));
        for (size_t copy = 0; copy < 2; copy++)
            memcpy(image->bytes + commit->checksum_offsets[copy] + block * sizeof checksum,
                   &checksum, sizeof checksum);
    }
    memcpy(image->bytes + commit->start, commit->record, COMMIT_RECORD_BYTES);
    memcpy(image->bytes + commit->end - COMMIT_RECORD_BYTES, commit->record, COMMIT_RECORD_BYTES);
}

/* The first slot says which commit is the newest, and the other records become copies of it. */
static void seal_commit(struct buffer *image)
{
    const size_t slot = sizeof(struct disk_header);
    struct disk_commit record;
    memcpy(&record, image->bytes + slot, sizeof record);
    const uint64_t table = minimum(le64toh(record.start), image->length) + sizeof record;
    const uint64_t end = table + le32toh(record.part_count) * sizeof(struct disk_part);
    for (uint64_t entry = table; end <= image->length && entry < end;
         entry += sizeof(struct disk_part)) {
        struct disk_part disk;
        memcpy(&disk, image->bytes + entry, sizeof disk);
        const struct part_place part = {.head_offset = le64toh(disk.head_offset),
                                        .head_bytes = le32toh(disk.head_bytes),
                                        .chunk_count = le64toh(disk.chunk_count),
                                        .body_offset = le64toh(disk.body_offset)};
        seal_pages(image, part, part.head_offset);
        seal(image, entry + offsetof(struct disk_part, head_checksum), part.head_offset,
             part.head_bytes);
    }
    seal(image, slot + offsetof(struct disk_commit, table_checksum), table, end - table);
    seal(image, slot + offsetof(struct disk_commit, checksum), slot,
         offsetof(struct disk_commit, checksum));
    memcpy(image->bytes + slot + sizeof record, image->bytes + slot, sizeof record);
    struct commit commit;
    if (commit_decode(image->bytes + slot, &commit) && commit.end <= image->length)
        seal_blocks(image, &commit);
}

void reseal(struct buffer *image)
{
    struct disk_header header;
    if (image->length < FIRST_COMMIT_OFFSET)
        return;
    memcpy(&header, image->bytes, sizeof header);
    if (le32toh(header.version) <= FORMAT_LAST_SINGLE_PART)
        seal_single_part(image, &header);
    else
        seal_commit(image);
    const uint64_t sealed = offsetof(struct disk_header, header_checksum);
    seal(image, sealed, 0, sealed);
}
