/* Opens the container: checks the header and the section table, and reads nothing else. */
#include "container/container_state.h"

#include "container/codec.h"
#include "support/bits.h"
#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

enum {
    /* A cache line. */
    COLUMN_ALIGNMENT = 64,
    /* In more than this, the few chunks of one search would each take a huge page of their own. */
    MOST_DENSE_BYTES = 8 << 20,
    /* Keeps every sum of sizes far from overflow. */
    MAX_IMAGE_SHIFT = 48
};

static bool read_header(struct container *container, struct disk_header *header,
                        gammafs_error *error)
{
    size_t received = 0;
    if (!file_read_at(container->descriptor, container->name, header, sizeof *header, 0, &received,
                      error))
        return false;
    if (received < sizeof header->magic ||
        memcmp(header->magic, FORMAT_MAGIC, sizeof header->magic) != 0)
        return fail(error, GAMMAFS_ERROR_NOT_IMAGE, "%s: not a gammafs image", container->name);
    if (received < sizeof *header)
        return fail_damaged(error, container, "it is cut short inside its header");
    const uint32_t version = le32toh(header->version);
    const bool intact = le64toh(header->header_checksum) ==
                        XXH3_64bits(header, offsetof(struct disk_header, header_checksum));
    /* A later header may have another shape, so the version is judged before the checksum. */
    if (version > FORMAT_VERSION)
        return fail(error, GAMMAFS_ERROR_NEWER_FORMAT,
                    "%s: the image has format version %" PRIu32 ", newer than the version %d that "
                    "this gammafs reads; upgrade gammafs%s",
                    container->name, version, FORMAT_VERSION,
                    intact ? "" : " (or its header is damaged)");
    if (!intact || version == 0)
        return fail_damaged(error, container, "its header has a wrong checksum");
    container->version = version;
    container->checksum = le64toh(header->header_checksum);
    if (header->incompatible_features != 0)
        return fail(error, GAMMAFS_ERROR_NEWER_FORMAT,
                    "%s: the image uses features of a newer format; upgrade gammafs",
                    container->name);
    return true;
}

static bool read_tables(struct container *container, const struct disk_header *header,
                        uint64_t file_bytes, gammafs_error *error)
{
    container->image_bytes = le64toh(header->image_bytes);
    container->chunk_count = le64toh(header->chunk_count);
    const uint32_t sections = le32toh(header->section_count);
    if (sections > FORMAT_MAX_SECTIONS || container->image_bytes > power_of_two(MAX_IMAGE_SHIFT) ||
        container->chunk_count > container->image_bytes ||
        format_chunks_offset(sections, container->chunk_count) > container->image_bytes)
        return fail_damaged(error, container, "its header declares impossible sizes");
    if (format_chunks_offset(sections, container->chunk_count) > file_bytes)
        return fail_damaged(error, container, "it is cut short inside its tables");
    const size_t length = format_pages_offset(sections, container->chunk_count) - sizeof *header;
    size_t received = 0;
    container->tables = allocate(length, 1, error);
    if (container->tables == NULL ||
        !file_read_at(container->descriptor, container->name, container->tables, length,
                      sizeof *header, &received, error))
        return false;
    if (received != length ||
        XXH3_64bits(container->tables, length) != le64toh(header->tables_checksum))
        return fail_damaged(error, container, "its section table has a wrong checksum");
    container->sections = allocate_zeroed(sections, sizeof *container->sections, error);
    container->section_count = sections;
    return container->sections != NULL;
}

static bool parse_section(struct container *container, uint32_t index, uint64_t first_chunk)
{
    struct disk_section disk;
    memcpy(&disk, container->tables + index * sizeof disk, sizeof disk);
    struct section *section = &container->sections[index];
    if (disk.name[SECTION_NAME_BYTES - 1] != '\0' || disk.kind > SECTION_NUMBERS)
        return false;
    /* Names reach terminals and JSON. */
    if (strspn(disk.name, "abcdefghijklmnopqrstuvwxyz0123456789._") != strlen(disk.name))
        return false;
    memcpy(section->name, disk.name, sizeof section->name);
    section->kind = disk.kind;
    section->first_chunk = first_chunk;
    section->chunk_count = le64toh(disk.count);
    section->stored_bytes = le64toh(disk.stored_bytes);
    section->column = (struct column){.section = index, .container = container};
    if (disk.kind != SECTION_CHUNKS) {
        if (disk.chunk_shift < CHUNK_MIN_SHIFT || disk.chunk_shift > CHUNK_MAX_SHIFT ||
            (disk.kind == SECTION_BYTES ? disk.width != 1 : disk.width != 4 && disk.width != 8))
            return false;
        section->column.count = le64toh(disk.count);
        section->column.chunk_shift = disk.chunk_shift;
        section->column.width = disk.width;
        section->chunk_count = divide_up(section->column.count, power_of_two(disk.chunk_shift));
    }
    return section->chunk_count <= container->chunk_count - first_chunk &&
           section->stored_bytes <= container->image_bytes &&
           section->column.count <= format_column_limit(container->image_bytes);
}

static bool parse_sections(struct container *container, uint64_t file_bytes, gammafs_error *error)
{
    uint64_t chunks = 0;
    uint64_t stored = format_chunks_offset(container->section_count, container->chunk_count);
    uint64_t decoded = 0;
    for (uint32_t index = 0; index < container->section_count; index++) {
        if (!parse_section(container, index, chunks))
            return fail_damaged(error, container, "its section table is malformed");
        const struct section *section = &container->sections[index];
        chunks += section->chunk_count;
        stored += section->stored_bytes;
        decoded += section->column.count * section->column.width;
        if (decoded > format_column_limit(minimum(file_bytes, container->image_bytes)))
            return fail_damaged(error, container, "it declares tables far larger than itself");
    }
    if (chunks != container->chunk_count || stored != container->image_bytes)
        return fail_damaged(error, container, "its sections do not add up");
    return true;
}

static uint64_t aligned(uint64_t bytes)
{
    return divide_up(bytes, COLUMN_ALIGNMENT) * COLUMN_ALIGNMENT;
}

/*
 * From its start the region holds what is used densely, on huge pages: the chunk table, the columns
 * of bytes that fit there, and the pool. The other columns of bytes fill it from its end.
 */
static bool place_columns(struct container *container, gammafs_error *error)
{
    const uint64_t pages = format_page_count(container->chunk_count);
    const uint64_t pointer_bytes = container->chunk_count * sizeof(void *);
    const uint64_t pages_start = aligned(pointer_bytes + pages);
    const uint64_t columns_start = pages_start + aligned(pages * PAGE_BYTES);
    container->region_bytes = columns_start;
    for (uint32_t index = 0; index < container->section_count; index++) {
        const struct column *column = &container->sections[index].column;
        container->region_bytes += aligned(column->count * column->width);
    }
    container->region = region_map(container->region_bytes, error);
    if (container->region == NULL)
        return false;
    _Atomic(void *) *chunks = (void *)container->region;
    container->page_loaded = (_Atomic uint8_t *)container->region + pointer_bytes;
    container->pages = container->region + pages_start;
    uint64_t dense = columns_start;
    uint64_t sparse = container->region_bytes;
    for (uint32_t index = 0; index < container->section_count; index++) {
        struct section *section = &container->sections[index];
        const uint64_t bytes = aligned(section->column.count);
        section->column.chunks = chunks + section->first_chunk;
        if (section->kind != SECTION_BYTES)
            continue;
        if (dense + bytes <= columns_start + MOST_DENSE_BYTES) {
            section->column.bytes = container->region + dense;
            dense += bytes;
        } else {
            sparse -= bytes;
            section->column.bytes = container->region + sparse;
        }
    }
    container->pool = container->region + dense;
    region_prefer_huge_pages(container->region, sparse);
    return true;
}

static bool attach(struct container *container, int descriptor, const char *name,
                   gammafs_error *error)
{
    container->name = strdup(name);
    if (container->name == NULL)
        return fail_memory(error);
    struct stat status;
    container->descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (container->descriptor < 0 || fstat(container->descriptor, &status) != 0)
        return fail_system(error, errno, "%s: cannot open", name);
    if (!S_ISREG(status.st_mode))
        return fail(error, GAMMAFS_ERROR_NOT_IMAGE, "%s: not a gammafs image: it is %s", name,
                    S_ISDIR(status.st_mode) ? "a directory" : "no regular file");
    struct disk_header header;
    return read_header(container, &header, error) &&
           read_tables(container, &header, (uint64_t)status.st_size, error) &&
           parse_sections(container, (uint64_t)status.st_size, error) &&
           place_columns(container, error);
}

struct container *container_open(int descriptor, const char *name, gammafs_error *error)
{
    struct container *container = allocate_zeroed(1, sizeof *container, error);
    if (container == NULL)
        return NULL;
    container->descriptor = -1;
    for (size_t index = 0; index < CHUNK_LOCKS; index++)
        container->chunk_locks[index] = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    container->page_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    container->decoder_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    if (attach(container, descriptor, name, error))
        return container;
    container_close(container);
    return NULL;
}

void container_close(struct container *container)
{
    if (container == NULL)
        return;
    while (container->decoders != NULL) {
        struct decoder *decoder = container->decoders;
        container->decoders = decoder->next;
        decoder_free(decoder);
    }
    region_unmap(container->region, container->region_bytes);
    if (container->descriptor >= 0)
        close(container->descriptor);
    free(container->sections);
    free(container->tables);
    free(container->name);
    free(container);
}
