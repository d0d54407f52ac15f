/* Opens the container: checks the header and the section table, and reads nothing else. */
#include "container/store_state.h"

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
    COLUMN_ALIGNMENT = 64,
    /* In a larger region, the few chunks of one search would each take a huge page of their own. */
    MOST_HUGE_REGION = 64 << 20,
    /* Keeps every sum of sizes far from overflow. */
    MAX_IMAGE_SHIFT = 48
};

static bool read_header(struct store *store, struct disk_header *header, gammafs_error *error)
{
    size_t received = 0;
    if (!file_read_at(store->descriptor, store->name, header, sizeof *header, 0, &received, error))
        return false;
    if (received < sizeof header->magic ||
        memcmp(header->magic, FORMAT_MAGIC, sizeof header->magic) != 0)
        return fail(error, GAMMAFS_ERROR_NOT_IMAGE, "%s: not a gammafs image", store->name);
    if (received < sizeof *header)
        return fail_damaged(error, store, "it is cut short inside its header");
    const uint32_t version = le32toh(header->version);
    const bool intact = le64toh(header->header_checksum) ==
                        XXH3_64bits(header, offsetof(struct disk_header, header_checksum));
    /* A later header may have another shape, so the version is judged before the checksum. */
    if (version > FORMAT_VERSION)
        return fail(error, GAMMAFS_ERROR_NEWER_FORMAT,
                    "%s: the image has format version %" PRIu32 ", newer than the version %d that "
                    "this gammafs reads; upgrade gammafs%s",
                    store->name, version, FORMAT_VERSION,
                    intact ? "" : " (or its header is damaged)");
    if (!intact || version == 0)
        return fail_damaged(error, store, "its header has a wrong checksum");
    if (header->incompatible_features != 0)
        return fail(error, GAMMAFS_ERROR_NEWER_FORMAT,
                    "%s: the image uses features of a newer format; upgrade gammafs", store->name);
    return true;
}

static bool read_tables(struct store *store, const struct disk_header *header, uint64_t file_bytes,
                        gammafs_error *error)
{
    store->image_bytes = le64toh(header->image_bytes);
    store->chunk_count = le64toh(header->chunk_count);
    const uint32_t sections = le32toh(header->section_count);
    if (sections > FORMAT_MAX_SECTIONS || store->image_bytes > power_of_two(MAX_IMAGE_SHIFT) ||
        store->chunk_count > store->image_bytes ||
        format_chunks_offset(sections, store->chunk_count) > store->image_bytes)
        return fail_damaged(error, store, "its header declares impossible sizes");
    if (format_chunks_offset(sections, store->chunk_count) > file_bytes)
        return fail_damaged(error, store, "it is cut short inside its tables");
    const size_t length = format_pages_offset(sections, store->chunk_count) - sizeof *header;
    size_t received = 0;
    store->tables = allocate(length, 1, error);
    if (store->tables == NULL || !file_read_at(store->descriptor, store->name, store->tables,
                                               length, sizeof *header, &received, error))
        return false;
    if (received != length ||
        XXH3_64bits(store->tables, length) != le64toh(header->tables_checksum))
        return fail_damaged(error, store, "its section table has a wrong checksum");
    store->sections = allocate_zeroed(sections, sizeof *store->sections, error);
    store->section_count = sections;
    return store->sections != NULL;
}

static bool parse_section(struct store *store, uint32_t index, uint64_t first_chunk)
{
    struct disk_section disk;
    memcpy(&disk, store->tables + index * sizeof disk, sizeof disk);
    struct section *section = &store->sections[index];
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
    section->column = (struct column){.section = index, .store = store};
    if (disk.kind != SECTION_CHUNKS) {
        if (disk.chunk_shift < CHUNK_MIN_SHIFT || disk.chunk_shift > CHUNK_MAX_SHIFT ||
            (disk.kind == SECTION_BYTES ? disk.width != 1 : disk.width != 4 && disk.width != 8))
            return false;
        section->column.count = le64toh(disk.count);
        section->column.chunk_shift = disk.chunk_shift;
        section->column.width = disk.width;
        section->chunk_count = divide_up(section->column.count, power_of_two(disk.chunk_shift));
    }
    return section->chunk_count <= store->chunk_count - first_chunk &&
           section->stored_bytes <= store->image_bytes &&
           section->column.count <= format_column_limit(store->image_bytes);
}

static bool parse_sections(struct store *store, uint64_t file_bytes, gammafs_error *error)
{
    uint64_t chunks = 0;
    uint64_t stored = format_chunks_offset(store->section_count, store->chunk_count);
    uint64_t decoded = 0;
    for (uint32_t index = 0; index < store->section_count; index++) {
        if (!parse_section(store, index, chunks))
            return fail_damaged(error, store, "its section table is malformed");
        const struct section *section = &store->sections[index];
        chunks += section->chunk_count;
        stored += section->stored_bytes;
        decoded += section->column.count * section->column.width;
        if (decoded > format_column_limit(minimum(file_bytes, store->image_bytes)))
            return fail_damaged(error, store, "it declares tables far larger than itself");
    }
    if (chunks != store->chunk_count || stored != store->image_bytes)
        return fail_damaged(error, store, "its sections do not add up");
    return true;
}

static uint64_t aligned(uint64_t bytes)
{
    return divide_up(bytes, COLUMN_ALIGNMENT) * COLUMN_ALIGNMENT;
}

static bool place_columns(struct store *store, gammafs_error *error)
{
    const uint64_t pages = format_page_count(store->chunk_count);
    const uint64_t flag_bytes = aligned(store->chunk_count + pages);
    uint64_t offset = flag_bytes + aligned(pages * PAGE_BYTES);
    store->region_bytes = offset;
    for (uint32_t index = 0; index < store->section_count; index++) {
        const struct column *column = &store->sections[index].column;
        store->region_bytes += aligned(column->count * column->width);
    }
    store->region = region_map(store->region_bytes, error);
    if (store->region == NULL)
        return false;
    if (store->region_bytes <= MOST_HUGE_REGION)
        region_prefer_huge_pages(store->region, store->region_bytes);
    _Atomic uint8_t *flags = (_Atomic uint8_t *)store->region;
    store->page_loaded = flags + store->chunk_count;
    store->pages = store->region + flag_bytes;
    for (uint32_t index = 0; index < store->section_count; index++) {
        struct section *section = &store->sections[index];
        section->column.loaded = flags + section->first_chunk;
        section->column.values = store->region + offset;
        offset += aligned(section->column.count * section->column.width);
    }
    return true;
}

static bool attach(struct store *store, int descriptor, const char *name, gammafs_error *error)
{
    store->name = strdup(name);
    if (store->name == NULL)
        return fail_memory(error);
    struct stat status;
    store->descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (store->descriptor < 0 || fstat(store->descriptor, &status) != 0)
        return fail_system(error, errno, "%s: cannot open", name);
    if (!S_ISREG(status.st_mode))
        return fail(error, GAMMAFS_ERROR_NOT_IMAGE, "%s: not a gammafs image: it is %s", name,
                    S_ISDIR(status.st_mode) ? "a directory" : "no regular file");
    struct disk_header header;
    return read_header(store, &header, error) &&
           read_tables(store, &header, (uint64_t)status.st_size, error) &&
           parse_sections(store, (uint64_t)status.st_size, error) && place_columns(store, error);
}

struct store *store_open(int descriptor, const char *name, gammafs_error *error)
{
    struct store *store = allocate_zeroed(1, sizeof *store, error);
    if (store == NULL)
        return NULL;
    store->descriptor = -1;
    for (size_t index = 0; index < STORE_LOCKS; index++)
        store->chunk_locks[index] = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    store->page_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    store->decoder_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    if (attach(store, descriptor, name, error))
        return store;
    store_close(store);
    return NULL;
}

void store_close(struct store *store)
{
    if (store == NULL)
        return;
    while (store->decoders != NULL) {
        struct decoder *decoder = store->decoders;
        store->decoders = decoder->next;
        decoder_free(decoder);
    }
    region_unmap(store->region, store->region_bytes);
    if (store->descriptor >= 0)
        close(store->descriptor);
    free(store->sections);
    free(store->tables);
    free(store->name);
    free(store);
}
