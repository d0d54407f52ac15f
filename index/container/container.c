/*
 * Opens a container, which checks the header and the section table and reads nothing else. After
 * that, each chunk is read on first use, and is used only if its checksum is right.
 */
#include "container/container.h"

#include "container/codec.h"
#include "container/read_ahead.h"
#include "support/bits.h"
#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

enum {
    /* With this many locks, threads that load different chunks rarely wait for each other. */
    CHUNK_LOCKS = 16,
    /* A cache line. */
    COLUMN_ALIGNMENT = 64,
    /*
     * The most bytes of byte columns that go on huge pages. Spread over more, the few chunks that
     * one search reads would each fault in a huge page of their own.
     */
    MOST_DENSE_BYTES = 8 << 20,
    /* Zeroing this much of a huge page costs as much as the faults of a few dozen small ones. */
    LEAST_SPARSE_BYTES = 256 << 10,
    /* Keeps every sum of sizes far from overflow. */
    MAX_IMAGE_SHIFT = 48
};

struct container {
    int descriptor;
    char *name;
    uint32_t version;
    uint64_t image_bytes;
    uint64_t chunk_count;
    uint32_t section_count;
    struct section *sections;
    uint8_t *tables; /* the section table, then the page checksums */
    uint64_t checksum;
    gammafs_error tolerated; /* the first damage that opening went on without */

    /* Address space for the chunk table and all columns, filled on first use. */
    uint8_t *region;
    uint64_t region_bytes;
    uint8_t *pages;
    _Atomic uint8_t *page_loaded;
    struct pool pool; /* for decoded chunks of numbers, and for the blocks of `ahead` */
    struct read_ahead ahead;

    pthread_mutex_t chunk_locks[CHUNK_LOCKS];
    pthread_mutex_t page_lock;
    pthread_mutex_t decoder_lock;
    struct decoder *decoders;
};

/* ---- Opening ---- */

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
    /* Section names are printed to terminals and in JSON, so they must need no escaping. */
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
 * Maps the region and divides it. Its start holds what is used densely, on huge pages: the chunk
 * table, the columns of bytes that fit there, and the pool. The other columns of bytes fill the
 * region from its end.
 */
static bool place_columns(struct container *container, uint64_t file_bytes, gammafs_error *error)
{
    const uint64_t pages = format_page_count(container->chunk_count);
    const uint64_t chunk_pointer_bytes = container->chunk_count * sizeof(void *);
    const uint64_t pointer_bytes = chunk_pointer_bytes + read_ahead_table_bytes(file_bytes);
    const uint64_t pages_start = aligned(pointer_bytes + pages);
    const uint64_t columns_start = pages_start + aligned(pages * PAGE_BYTES);
    uint64_t table_bytes = pages * PAGE_BYTES;
    container->region_bytes = columns_start;
    for (uint32_t index = 0; index < container->section_count; index++) {
        const struct section *section = &container->sections[index];
        container->region_bytes += aligned(section->column.count * section->column.width);
        table_bytes += section->kind == SECTION_CHUNKS ? 0 : section->stored_bytes;
    }
    const uint64_t ahead_bytes = read_ahead_room(table_bytes);
    container->region_bytes += ahead_bytes;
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
        /* Bytes that do not compress are hashes, of which a search reads a few in any order. */
        const bool is_hashed = section->stored_bytes >= section->column.count;
        if (dense + bytes <= columns_start + MOST_DENSE_BYTES &&
            !(is_hashed && bytes >= LEAST_SPARSE_BYTES)) {
            section->column.bytes = container->region + dense;
            dense += bytes;
        } else {
            sparse -= bytes;
            section->column.bytes = container->region + sparse;
        }
    }
    container->pool.bytes = container->region + dense;
    container->ahead =
        (struct read_ahead){.descriptor = container->descriptor,
                            .file_bytes = file_bytes,
                            .blocks = (void *)(container->region + chunk_pointer_bytes),
                            .pool = &container->pool,
                            .room = (int64_t)ahead_bytes};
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
           place_columns(container, minimum((uint64_t)status.st_size, container->image_bytes),
                         error);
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

/* ---- Sections and chunks ---- */

const char *container_name(const struct container *container)
{
    return container->name;
}

uint32_t container_version(const struct container *container)
{
    return container->version;
}

uint64_t container_image_bytes(const struct container *container)
{
    return container->image_bytes;
}

uint64_t container_checksum(const struct container *container)
{
    return container->checksum;
}

bool error_is_damage(const gammafs_error *error)
{
    return error->status == GAMMAFS_ERROR_DAMAGED ||
           (error->status == GAMMAFS_ERROR_SYSTEM && error->system_code == EIO);
}

bool container_tolerate(struct container *container, const gammafs_error *cause,
                        gammafs_error *error)
{
    if (!error_is_damage(cause))
        return fail_with(error, cause);
    fail_with(&container->tolerated, cause);
    return true;
}

bool container_opened_whole(const struct container *container, gammafs_error *error)
{
    return !failed(&container->tolerated) || fail_with(error, &container->tolerated);
}

bool container_read_raw(const struct container *container, uint64_t offset, void *bytes,
                        size_t length, gammafs_error *error)
{
    size_t received = 0;
    return file_read_at(container->descriptor, container->name, bytes, length, offset, &received,
                        error) &&
           (received == length || fail_damaged(error, container, "it has been cut short"));
}

uint32_t container_section_count(const struct container *container)
{
    return container->section_count;
}

const struct section *container_section_at(const struct container *container, uint32_t index)
{
    return &container->sections[index];
}

static const struct section *find_section(struct section_group group, const char *name)
{
    const struct container *container = group.container;
    const size_t length = strlen(name);
    for (uint32_t index = 0; index < container->section_count; index++) {
        const struct section *section = &container->sections[index];
        if (strncmp(section->name, name, length) == 0 &&
            strcmp(section->name + length, group.suffix) == 0)
            return section;
    }
    return NULL;
}

bool group_has_section(struct section_group group, const char *name)
{
    return find_section(group, name) != NULL;
}

const struct section *group_section(struct section_group group, const char *name,
                                    enum section_kind kind, gammafs_error *error)
{
    const struct section *section = find_section(group, name);
    if (section != NULL && section->kind == kind)
        return section;
    fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: it has no section %s%s",
         group.container->name, name, group.suffix);
    return NULL;
}

static bool find_column(struct section_group group, const char *name, enum section_kind kind,
                        struct column *column, gammafs_error *error)
{
    const struct section *section = group_section(group, name, kind, error);
    if (section != NULL)
        *column = section->column;
    return section != NULL;
}

bool group_numbers(struct section_group group, const char *name, struct column *column,
                   gammafs_error *error)
{
    return find_column(group, name, SECTION_NUMBERS, column, error);
}

bool group_bytes(struct section_group group, const char *name, struct column *column,
                 gammafs_error *error)
{
    return find_column(group, name, SECTION_BYTES, column, error);
}

static bool fail_chunk(const struct container *container, const struct section *section,
                       uint64_t index, const char *what, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: chunk %" PRIu64 " of %s %s",
                container->name, index, section->name, what);
}

/* A page of the chunk table, or a chunk, as the file should have it. */
struct stored_range {
    uint64_t offset;
    size_t length;
    uint64_t checksum;
};

/* False unless the range came with its neighbours in a table of `table_bytes`, and is intact. */
static bool copy_from_neighbours(struct container *container, uint64_t table_bytes,
                                 struct stored_range range, uint8_t *bytes)
{
    return read_ahead_copy(&container->ahead, table_bytes, range.offset, bytes, range.length) &&
           XXH3_64bits(bytes, range.length) == range.checksum;
}

/* Sets `error` only for a failed read. The caller names the chunk whose page is damaged. */
static bool load_page(struct container *container, uint64_t page, gammafs_error *error)
{
    if (atomic_load_explicit(&container->page_loaded[page], memory_order_acquire))
        return true;
    const size_t length =
        PAGE_OFFSET_BYTES + PAGE_ENTRY_BYTES * minimum(CHUNKS_PER_PAGE, container->chunk_count -
                                                                            page * CHUNKS_PER_PAGE);
    const uint64_t offset =
        format_pages_offset(container->section_count, container->chunk_count) + page * PAGE_BYTES;
    const uint8_t *checksums =
        container->tables + container->section_count * sizeof(struct disk_section);
    uint8_t bytes[PAGE_BYTES];
    const struct stored_range range = {offset, length, load_64(checksums + page * 8)};
    size_t received = 0;
    if (!copy_from_neighbours(container, format_page_count(container->chunk_count) * PAGE_BYTES,
                              range, bytes) &&
        (!file_read_at(container->descriptor, container->name, bytes, length, offset, &received,
                       error) ||
         received != length || XXH3_64bits(bytes, length) != range.checksum))
        return false;
    pthread_mutex_lock(&container->page_lock);
    if (!atomic_load(&container->page_loaded[page])) {
        memcpy(container->pages + page * PAGE_BYTES, bytes, length);
        atomic_store(&container->page_loaded[page], 1);
    }
    pthread_mutex_unlock(&container->page_lock);
    return true;
}

/* Without `with_neighbours`, this reads what the file holds now. */
static bool read_chunk(struct container *container, const struct section *section, uint64_t index,
                       bool with_neighbours, struct buffer *chunk, gammafs_error *error)
{
    if (index >= section->chunk_count)
        return fail_chunk(container, section, index, "does not exist", error);
    const uint64_t number = section->first_chunk + index;
    if (!load_page(container, number / CHUNKS_PER_PAGE, error))
        return fail_chunk(container, section, index, "has a damaged table entry", error);
    const uint8_t *page = container->pages + number / CHUNKS_PER_PAGE * PAGE_BYTES;
    const uint8_t *entry = page + PAGE_OFFSET_BYTES;
    uint64_t offset = minimum(load_64(page), container->image_bytes + 1);
    for (uint64_t before = number % CHUNKS_PER_PAGE; before > 0; before--) {
        offset += load_32(entry + 8);
        entry += PAGE_ENTRY_BYTES;
    }
    const size_t length = load_32(entry + 8);
    if (length > CHUNK_MAX_BYTES || offset + length > container->image_bytes)
        return fail_chunk(container, section, index, "lies outside the image", error);
    const struct stored_range range = {offset, length, load_64(entry)};
    if (!buffer_reserve(chunk, length + 1, error))
        return false;
    chunk->length = length;
    if (with_neighbours &&
        copy_from_neighbours(container, section->stored_bytes, range, chunk->bytes))
        return true;
    if (!file_read_at(container->descriptor, container->name, chunk->bytes, length, offset,
                      &chunk->length, error))
        return false;
    if (chunk->length != length)
        return fail_chunk(container, section, index, "is missing: the file is cut short", error);
    if (XXH3_64bits(chunk->bytes, length) != range.checksum)
        return fail_chunk(container, section, index, "has a wrong checksum", error);
    return true;
}

bool container_read_chunk(struct container *container, const struct section *section,
                          uint64_t index, struct buffer *chunk, gammafs_error *error)
{
    return read_chunk(container, section, index, false, chunk, error);
}

struct decoder *container_take_decoder(struct container *container, gammafs_error *error)
{
    pthread_mutex_lock(&container->decoder_lock);
    struct decoder *decoder = container->decoders;
    if (decoder != NULL)
        container->decoders = decoder->next;
    pthread_mutex_unlock(&container->decoder_lock);
    if (decoder != NULL)
        return decoder;
    decoder = allocate_zeroed(1, sizeof *decoder, error);
    if (decoder == NULL)
        return NULL;
    decoder->context = ZSTD_createDCtx();
    if (decoder->context != NULL)
        return decoder;
    free(decoder);
    fail_memory(error);
    return NULL;
}

void container_give_decoder(struct container *container, struct decoder *decoder)
{
    pthread_mutex_lock(&container->decoder_lock);
    decoder->next = container->decoders;
    container->decoders = decoder;
    pthread_mutex_unlock(&container->decoder_lock);
}

/* Decodes decoder->stored, and gives the address of its values, or NULL. */
static void *decode_column_chunk(const struct column *column, uint64_t chunk,
                                 struct decoder *decoder, gammafs_error *error)
{
    const uint64_t first = chunk << column->chunk_shift;
    const size_t count = minimum(power_of_two(column->chunk_shift), column->count - first);
    if (column->width == 1)
        return decode_chunk(decoder, column->bytes + first, count, 1, error) ? column->bytes + first
                                                                             : NULL;
    /* The pool has room for each chunk once, so one that fails must take none. */
    struct buffer *numbers = &decoder->numbers;
    const size_t size = divide_up(count * column->width, sizeof(uint64_t)) * sizeof(uint64_t);
    if (!buffer_reserve(numbers, size, error) ||
        !decode_chunk(decoder, numbers->bytes, count, column->width, error))
        return NULL;
    return memcpy(pool_take(&column->container->pool, size), numbers->bytes, count * column->width);
}

/* With `values` NULL, only checks the chunk. */
static bool read_column_chunk(struct container *container, const struct section *section,
                              uint64_t chunk, void **values, gammafs_error *error)
{
    struct decoder *decoder = container_take_decoder(container, error);
    if (decoder == NULL)
        return false;
    bool done = read_chunk(container, section, chunk, values != NULL, &decoder->stored, error);
    if (done && values != NULL) {
        *values = decode_column_chunk(&section->column, chunk, decoder, error);
        done = *values != NULL || fail_chunk(container, section, chunk, "is malformed", error);
    }
    container_give_decoder(container, decoder);
    return done;
}

bool container_load_chunk(const struct column *column, uint64_t chunk, gammafs_error *error)
{
    struct container *container = column->container;
    const struct section *section = &container->sections[column->section];
    pthread_mutex_t *lock = &container->chunk_locks[(section->first_chunk + chunk) % CHUNK_LOCKS];
    pthread_mutex_lock(lock);
    void *values = atomic_load(&column->chunks[chunk]);
    if (values == NULL && read_column_chunk(container, section, chunk, &values, error))
        atomic_store(&column->chunks[chunk], values);
    pthread_mutex_unlock(lock);
    return values != NULL;
}

bool container_preload(struct container *container, uint64_t most_bytes, const struct job *job,
                       gammafs_error *error)
{
    uint64_t sizes[FORMAT_MAX_SECTIONS];
    uint64_t order[FORMAT_MAX_SECTIONS];
    for (uint32_t index = 0; index < container->section_count; index++) {
        const struct column *column = &container->sections[index].column;
        sizes[index] = column->count * column->width;
        order[index] = index;
    }
    if (!numbers_sort_pairs(sizes, order, container->section_count, error))
        return false;
    for (uint32_t rank = 0; rank < container->section_count && sizes[rank] <= most_bytes; rank++) {
        const struct section *section = &container->sections[order[rank]];
        most_bytes -= sizes[rank];
        for (uint64_t chunk = 0; section->kind != SECTION_CHUNKS && chunk < section->chunk_count;
             chunk++)
            if (!job_continues(job, error) || !container_load_chunk(&section->column, chunk, error))
                return false;
    }
    return true;
}

static bool verify_length(const struct container *container, const struct job *job,
                          uint64_t *damaged, gammafs_error *error)
{
    struct stat status;
    if (fstat(container->descriptor, &status) != 0)
        return fail_system(error, errno, "%s: cannot read", container->name);
    if ((uint64_t)status.st_size != container->image_bytes) {
        job_notice(job, "%s: damaged image: the file has %jd bytes, and should have %" PRIu64,
                   container->name, (intmax_t)status.st_size, container->image_bytes);
        ++*damaged;
    }
    return true;
}

bool container_verify(struct container *container, const struct job *job, uint64_t *damaged,
                      gammafs_error *error)
{
    *damaged = 0;
    if (!verify_length(container, job, damaged, error))
        return false;
    for (uint32_t index = 0; index < container->section_count; index++) {
        const struct section *section = &container->sections[index];
        for (uint64_t chunk = 0; chunk < section->chunk_count; chunk++) {
            job_progress(job, "checking chunks", section->first_chunk + chunk,
                         container->chunk_count);
            if (!job_continues(job, error))
                return false;
            gammafs_error found;
            error_clear(&found);
            /* A chunk that is already loaded may have changed in the file since. */
            if (read_column_chunk(container, section, chunk, NULL, &found) &&
                (section->kind == SECTION_CHUNKS ||
                 container_load_chunk(&section->column, chunk, &found)))
                continue;
            if (found.status == GAMMAFS_ERROR_MEMORY)
                return fail_memory(error);
            job_notice(job, "%s", found.message);
            ++*damaged;
        }
    }
    return true;
}
