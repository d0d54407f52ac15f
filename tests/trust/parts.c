#include "parts.h"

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
                        .row_count = section->kind == SECTION_CHUNKS ? section->chunk_count : 1};
    memcpy(part.name, section->name, sizeof part.name);
    part.rows = allocate_zeroed(part.row_count, sizeof *part.rows, error);
    require(part.rows != NULL, "%s", error->message);
    const struct column *column = &section->column;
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
    struct parts parts = {.count = container_section_count(container)};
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
    struct parts copy = {allocate(parts->count, sizeof *copy.sections, &error), parts->count};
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

static bool write_row(struct writer *writer, const struct part *section, const struct numbers *row,
                      gammafs_error *error)
{
    if (section->kind == SECTION_NUMBERS)
        return writer_numbers(writer, section->name, row->values, row->count, section->chunk_shift,
                              error);
    uint8_t *bytes = allocate(row->count, 1, error);
    require(bytes != NULL, "%s", error->message);
    for (size_t index = 0; index < row->count; index++)
        bytes[index] = (uint8_t)row->values[index];
    const bool done =
        section->kind == SECTION_BYTES
            ? writer_bytes(writer, section->name, bytes, row->count, section->chunk_shift, error)
            : writer_chunk(writer, bytes, row->count, error);
    free(bytes);
    return done;
}

int parts_write(const struct parts *parts)
{
    static const struct job job = {.threads = 1, .memory = 1 << 30};
    gammafs_error error = {0};
    struct writer *writer = writer_new(P_tmpdir, "parts", &job, &error);
    for (size_t index = 0; index < parts->count && !failed(&error); index++) {
        const struct part *section = &parts->sections[index];
        if (section->kind == SECTION_CHUNKS)
            writer_begin_chunks(writer, section->name, &error);
        for (size_t row = 0; row < section->row_count && !failed(&error); row++)
            write_row(writer, section, &section->rows[row], &error);
    }
    const int descriptor = write_whole(&(struct buffer){0});
    uint64_t image_bytes = 0;
    require(!failed(&error) && writer_finish(writer, descriptor, &image_bytes, &error), "%s",
            error.message);
    writer_free(writer);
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

static void seal_page(struct buffer *image, uint64_t place, uint64_t page, uint64_t chunks)
{
    const uint64_t end = page + PAGE_OFFSET_BYTES + chunks * PAGE_ENTRY_BYTES;
    if (end > image->length)
        return;
    uint64_t offset = load_64(image->bytes + page);
    for (uint64_t entry = page + PAGE_OFFSET_BYTES; entry < end; entry += PAGE_ENTRY_BYTES) {
        const uint64_t length = load_32(image->bytes + entry + 8);
        seal(image, entry, offset, length);
        offset += length;
    }
    seal(image, place, page, end - page);
}

void reseal(struct buffer *image)
{
    struct disk_header header;
    if (image->length < sizeof header)
        return;
    memcpy(&header, image->bytes, sizeof header);
    const uint64_t chunks = minimum(le64toh(header.chunk_count), image->length);
    const uint64_t pages = divide_up(chunks, CHUNKS_PER_PAGE);
    const uint64_t checksums =
        sizeof header + (uint64_t)le32toh(header.section_count) * sizeof(struct disk_section);
    const uint64_t first_page = checksums + pages * 8;
    for (uint64_t page = 0; page < pages; page++)
        seal_page(image, checksums + page * 8, first_page + page * PAGE_BYTES,
                  minimum(CHUNKS_PER_PAGE, chunks - page * CHUNKS_PER_PAGE));
    seal(image, offsetof(struct disk_header, tables_checksum), sizeof header,
         first_page - sizeof header);
    const uint64_t sealed = offsetof(struct disk_header, header_checksum);
    seal(image, sealed, 0, sealed);
}
