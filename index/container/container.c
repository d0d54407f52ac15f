/*
 * Opens a container, which reads only its tables. After that, each chunk is read on first use, and
 * is used only if its checksum is right.
 */
#include "container/container.h"

#include "container/codec.h"
#include "container/read_ahead.h"
#include "container/tables.h"
#include "support/bits.h"
#include "support/file.h"
#include "support/job.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

enum {
    /* With this many locks, threads that load different chunks rarely wait for each other. */
    CHUNK_LOCKS = 16,
    /* A cache line. */
    COLUMN_ALIGNMENT = 64,
    SMALL_PAGE_BYTES = 4096,
    /*
     * The most bytes of byte columns that go on huge pages. Spread over more, the few chunks that
     * one search reads would each fault in a huge page of their own.
     */
    MOST_DENSE_BYTES = 8 << 20,
    /* Zeroing this much of a huge page costs as much as the faults of a few dozen small ones. */
    LEAST_SPARSE_BYTES = 1536 << 10
};

struct container {
    _Atomic uint32_t references;
    struct stored_file stored;
    struct image_tables tables;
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

static uint64_t aligned(uint64_t bytes)
{
    return divide_up(bytes, COLUMN_ALIGNMENT) * COLUMN_ALIGNMENT;
}

static uint64_t column_chunk_count(const struct column *column)
{
    return divide_up(column->count, power_of_two(column->chunk_shift));
}

/* After a column's pointers to its chunks comes one to the whole chunk that was loaded last. */
static uint64_t column_pointer_count(const struct column *column)
{
    return column_chunk_count(column) + 1;
}

/*
 * Maps the region and divides it. Its start holds what is used densely, on huge pages: the chunk
 * table, the columns of bytes that fit there, and the pool. The other columns of bytes fill the
 * region from its end.
 */
static bool place_columns(struct container *container, gammafs_error *error)
{
    const struct image_tables *tables = &container->tables;
    const uint64_t file_bytes = minimum(container->stored.state.file_bytes, tables->image_bytes);
    const uint64_t pages = tables->page_count;
    uint64_t chunk_pointer_bytes = 0;
    uint64_t table_bytes = pages * PAGE_BYTES;
    for (uint32_t index = 0; index < tables->section_count; index++) {
        const struct section *section = &tables->sections[index];
        chunk_pointer_bytes += column_pointer_count(&section->column) * sizeof(void *);
        container->region_bytes += aligned(section->column.count * section->column.width) +
                                   (section->kind == SECTION_BYTES ? SMALL_PAGE_BYTES : 0);
        table_bytes += section->kind == SECTION_CHUNKS ? 0 : section->stored_bytes;
    }
    const uint64_t pointer_bytes = chunk_pointer_bytes + read_ahead_table_bytes(file_bytes);
    const uint64_t pages_start = aligned(pointer_bytes + pages);
    const uint64_t columns_start = pages_start + aligned(pages * PAGE_BYTES);
    const uint64_t ahead_bytes = read_ahead_room(table_bytes);
    container->region_bytes += columns_start + ahead_bytes;
    container->region = region_map(container->region_bytes, error);
    if (container->region == NULL)
        return false;
    _Atomic(void *) *chunks = (void *)container->region;
    container->page_loaded = (_Atomic uint8_t *)container->region + pointer_bytes;
    container->pages = container->region + pages_start;
    uint64_t dense = columns_start;
    uint64_t sparse = container->region_bytes;
    for (uint32_t index = 0; index < container->tables.section_count; index++) {
        struct section *section = &container->tables.sections[index];
        const uint64_t bytes = aligned(section->column.count);
        section->column.container = container;
        section->column.chunks = chunks;
        chunks += column_pointer_count(&section->column);
        if (section->kind != SECTION_BYTES)
            continue;
        /* Bytes that do not compress are hashes, of which a search reads a few in any order. */
        const bool is_hashed = section->stored_bytes >= section->column.count;
        if (dense + bytes <= columns_start + MOST_DENSE_BYTES &&
            !(is_hashed && bytes >= LEAST_SPARSE_BYTES)) {
            section->column.bytes = container->region + dense;
            dense += bytes;
        } else {
            /* A chunk of 4 KiB then costs one page fault, and not two. */
            sparse = (sparse - bytes) / SMALL_PAGE_BYTES * SMALL_PAGE_BYTES;
            section->column.bytes = container->region + sparse;
        }
    }
    container->pool.bytes = container->region + dense;
    container->pool.room = sparse - dense;
    container->ahead =
        (struct read_ahead){.descriptor = container->stored.file.descriptor,
                            .file_bytes = file_bytes,
                            .blocks = (void *)(container->region + chunk_pointer_bytes),
                            .pool = &container->pool,
                            .room = (int64_t)ahead_bytes};
    /* The first of the sparse columns must not fault in the huge page in which it starts. */
    region_prefer_huge_pages(container->region, sparse == container->region_bytes
                                                    ? sparse
                                                    : sparse - sparse % HUGE_PAGE_BYTES);
    return true;
}

struct container *container_open(int descriptor, const char *name, gammafs_error *error)
{
    struct container *container = allocate_zeroed(1, sizeof *container, error);
    if (container == NULL)
        return NULL;
    container->references = 1;
    for (size_t index = 0; index < CHUNK_LOCKS; index++)
        container->chunk_locks[index] = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    container->page_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    container->decoder_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    if (stored_file_open(&container->stored, descriptor, name, error) &&
        tables_read(&container->tables, &container->stored, error) &&
        place_columns(container, error))
        return container;
    container_close(container);
    return NULL;
}

struct container *container_retain(struct container *container)
{
    atomic_fetch_add(&container->references, 1);
    return container;
}

void container_close(struct container *container)
{
    if (container == NULL || atomic_fetch_sub(&container->references, 1) > 1)
        return;
    while (container->decoders != NULL) {
        struct decoder *decoder = container->decoders;
        container->decoders = decoder->next;
        decoder_free(decoder);
    }
    region_unmap(container->region, container->region_bytes);
    tables_free(&container->tables);
    stored_file_close(&container->stored);
    free(container);
}

void container_observe(struct container *container, gammafs_observer observer)
{
    stored_file_observe(&container->stored, observer);
}

/* ---- The image as a whole ---- */

const struct image_tables *container_tables(const struct container *container)
{
    return &container->tables;
}

const struct stored_file *container_file(const struct container *container)
{
    return &container->stored;
}

const char *container_name(const struct container *container)
{
    return container->stored.file.name;
}

uint32_t container_version(const struct container *container)
{
    return container->tables.version;
}

uint64_t container_image_bytes(const struct container *container)
{
    return container->tables.image_bytes;
}

uint64_t container_checksum(const struct container *container)
{
    return container->tables.checksum;
}

uint32_t container_parity_percent(const struct container *container)
{
    return container->stored.state.newest.parity_percent;
}

bool container_is_outdated(const struct container *container, const char *path, bool *is_outdated,
                           gammafs_error *error)
{
    struct stat named;
    struct stat held;
    if (stat(path, &named) != 0 || fstat(container->stored.file.descriptor, &held) != 0)
        return fail_system(error, errno, "%s", path);
    *is_outdated = named.st_dev != held.st_dev || named.st_ino != held.st_ino;
    if (*is_outdated)
        return true;
    struct file_state state;
    if (!file_state_read(container->stored.file, &state, error))
        return false;
    *is_outdated =
        container->tables.checksum !=
        (state.has_commit ? commit_checksum(&state.newest)
                          : load_64(state.start + offsetof(struct disk_header, header_checksum)));
    return true;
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
    if (!file_read_at(container->stored.file.descriptor, container->stored.file.name, bytes, length,
                      offset, &received, error))
        return false;
    /* The slots may name a later commit by now. */
    if (container->stored.state.has_commit && offset < FIRST_COMMIT_OFFSET) {
        uint8_t start[FIRST_COMMIT_OFFSET];
        file_start_fill(&container->stored.state.newest, start);
        memcpy(bytes, start + offset, minimum(length, sizeof start - offset));
    }
    return received == length || fail_damaged(error, container, "it has been cut short");
}

/* ---- Sections ---- */

uint32_t container_section_count(const struct container *container)
{
    return container->tables.section_count;
}

const struct section *container_section_at(const struct container *container, uint32_t index)
{
    return &container->tables.sections[index];
}

static const struct section *find_section(struct section_group group, const char *name)
{
    return tables_find(&group.container->tables, name, group.suffix);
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
         group.container->stored.file.name, name, group.suffix);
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

/* ---- Chunks ---- */

static bool fail_chunk(const struct container *container, const struct section *section,
                       uint64_t index, const char *what, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: chunk %" PRIu64 " of %s %s",
                container->stored.file.name, index, section->name, what);
}

/* False unless the range came with its neighbours in a table of `table_bytes`, and is intact. */
static bool copy_from_neighbours(struct container *container, uint64_t table_bytes,
                                 struct stored_range range, uint8_t *bytes)
{
    return read_ahead_copy(&container->ahead, table_bytes, range.offset, bytes, range.length) &&
           XXH3_64bits(bytes, range.length) == range.checksum;
}

static size_t page_length(const struct stored_part *part, uint64_t page)
{
    return PAGE_OFFSET_BYTES +
           PAGE_ENTRY_BYTES *
               minimum(CHUNKS_PER_PAGE, part->place.chunk_count - page * CHUNKS_PER_PAGE);
}

/* NULL on failure, which sets `error` only for a failed read. The caller names what is damaged. */
static const uint8_t *load_page(struct container *container, const struct stored_part *part,
                                uint64_t page, gammafs_error *error)
{
    _Atomic uint8_t *is_loaded = &container->page_loaded[part->first_page + page];
    uint8_t *loaded = container->pages + (part->first_page + page) * PAGE_BYTES;
    if (atomic_load_explicit(is_loaded, memory_order_acquire))
        return loaded;
    const struct part_place *place = &part->place;
    const struct stored_range range = {place->head_offset + place->head_bytes + page * PAGE_BYTES,
                                       page_length(part, page),
                                       load_64(part->page_checksums + page * sizeof(little_64))};
    uint8_t bytes[PAGE_BYTES];
    if (!copy_from_neighbours(container, format_chunk_table_bytes(place->chunk_count), range,
                              bytes) &&
        stored_file_read(&container->stored, range, bytes, error) != RANGE_RIGHT)
        return NULL;
    job_lock(&container->page_lock);
    if (!atomic_load(is_loaded)) {
        memcpy(loaded, bytes, range.length);
        atomic_store(is_loaded, 1);
    }
    pthread_mutex_unlock(&container->page_lock);
    return loaded;
}

static bool locate_chunk(struct container *container, const struct section *section, uint64_t index,
                         struct stored_range *range, gammafs_error *error)
{
    if (index >= section->chunk_count)
        return fail_chunk(container, section, index, "does not exist", error);
    uint64_t number = index;
    const struct extent *extent = find_extent(&container->tables, section, &number);
    const struct stored_part *part = &container->tables.parts[extent->part];
    number += extent->first_chunk;
    const uint8_t *page = load_page(container, part, number / CHUNKS_PER_PAGE, error);
    if (page == NULL)
        return fail_chunk(container, section, index, "has a damaged table entry", error);
    const uint8_t *entry = page + PAGE_OFFSET_BYTES;
    uint64_t offset = minimum(load_64(page), part->place.body_bytes + 1);
    for (uint64_t before = number % CHUNKS_PER_PAGE; before > 0; before--) {
        offset += load_32(entry + 8);
        entry += PAGE_ENTRY_BYTES;
    }
    *range =
        (struct stored_range){part->place.body_offset + offset, load_32(entry + 8), load_64(entry)};
    return (range->length <= CHUNK_MAX_BYTES && offset + range->length <= part->place.body_bytes) ||
           fail_chunk(container, section, index, "lies outside the image", error);
}

/* Without `with_neighbours`, this reads what the file holds now. */
static bool read_chunk(struct container *container, const struct section *section, uint64_t index,
                       bool with_neighbours, struct buffer *chunk, gammafs_error *error)
{
    struct stored_range range;
    if (!locate_chunk(container, section, index, &range, error) ||
        !buffer_reserve(chunk, range.length + 1, error))
        return false;
    chunk->length = range.length;
    if (with_neighbours &&
        copy_from_neighbours(container, section->stored_bytes, range, chunk->bytes))
        return true;
    const enum range_state state = stored_file_read(&container->stored, range, chunk->bytes, error);
    return state == RANGE_RIGHT ||
           fail_chunk(container, section, index,
                      state == RANGE_MISSING ? "is missing: the file is cut short"
                                             : "has a wrong checksum",
                      error);
}

bool container_read_chunk(struct container *container, const struct section *section,
                          uint64_t index, struct buffer *chunk, gammafs_error *error)
{
    return read_chunk(container, section, index, false, chunk, error);
}

bool container_locate_chunk(struct container *container, const struct section *section,
                            uint64_t index, uint64_t *offset, uint64_t *length,
                            gammafs_error *error)
{
    struct stored_range range = {0};
    const bool located = locate_chunk(container, section, index, &range, error);
    *offset = range.offset;
    *length = range.length;
    return located;
}

bool container_give_front(struct container *container, uint32_t part, byte_sink sink, void *context,
                          gammafs_error *error)
{
    const struct stored_part *stored = &container->tables.parts[part];
    bool given = sink(context, stored->head, stored->place.head_bytes, error);
    for (uint64_t page = 0; given && page < format_page_count(stored->place.chunk_count); page++) {
        const uint8_t *bytes = load_page(container, stored, page, error);
        given = bytes != NULL
                    ? sink(context, bytes, page_length(stored, page), error)
                    : fail_damaged(error, container, "a chunk table has a wrong checksum");
    }
    return given;
}

bool container_give_body(struct container *container, uint32_t part, byte_sink sink, void *context,
                         gammafs_error *error)
{
    const struct image_tables *tables = &container->tables;
    struct buffer chunk = {0};
    bool given = true;
    for (uint32_t number = 0; given && number < tables->extent_count; number++) {
        const struct extent *extent = &tables->extents[number];
        const struct section *section = &tables->sections[extent->section];
        if (extent->part != part)
            continue;
        uint64_t first = 0;
        for (const struct extent *earlier = first_extent(&container->tables, section);
             earlier != extent; earlier = next_extent(&container->tables, earlier))
            first += earlier->chunk_count;
        for (uint64_t index = first; given && index < first + extent->chunk_count; index++)
            given = container_read_chunk(container, section, index, &chunk, error) &&
                    sink(context, chunk.bytes, chunk.length, error);
    }
    buffer_free(&chunk);
    return given;
}

/* ---- Columns ---- */

/* A thread gets back the decoder that it had last, whose dictionary is in its processor's cache. */
struct decoder *container_take_decoder(struct container *container, gammafs_error *error)
{
    job_lock(&container->decoder_lock);
    struct decoder **link = &container->decoders;
    while (*link != NULL && (*link)->next != NULL && !pthread_equal((*link)->user, pthread_self()))
        link = &(*link)->next;
    struct decoder *decoder = *link;
    if (decoder != NULL)
        *link = decoder->next;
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
    decoder->user = pthread_self();
    job_lock(&container->decoder_lock);
    decoder->next = container->decoders;
    container->decoders = decoder;
    pthread_mutex_unlock(&container->decoder_lock);
}

/* Decodes into `values` each layer's share of a chunk of a column. */
static bool decode_shares(const struct column *column, uint64_t chunk, struct decoder *decoder,
                          uint8_t *values, gammafs_error *error)
{
    struct container *container = column->container;
    const struct section *section = &container->tables.sections[column->section];
    const uint64_t first = chunk << column->chunk_shift;
    const uint64_t end = first + power_of_two(column->chunk_shift);
    uint64_t stored_before = 0;
    for (const struct extent *extent = first_extent(&container->tables, section);
         extent != NULL && extent->first_value < end;
         extent = next_extent(&container->tables, extent)) {
        const uint64_t from = maximum(first, extent->first_value);
        const uint64_t count =
            excess(minimum(end, extent->first_value + extent->value_count), from);
        const uint64_t index = stored_before + chunk - (extent->first_value >> column->chunk_shift);
        stored_before += extent->chunk_count;
        if (count == 0)
            continue;
        if (!read_chunk(container, section, index, true, &decoder->stored, error))
            return false;
        if (!decode_chunk(decoder, values + (from - first) * column->width, count, column->width,
                          error))
            return fail_chunk(container, section, index, "is malformed", error);
    }
    return true;
}

/* Gives the address of the chunk's values, or NULL. */
static void *decode_column_chunk(const struct column *column, uint64_t chunk,
                                 struct decoder *decoder, gammafs_error *error)
{
    const uint64_t first = chunk << column->chunk_shift;
    const size_t count = minimum(power_of_two(column->chunk_shift), column->count - first);
    if (column->width == 1)
        return decode_shares(column, chunk, decoder, column->bytes + first, error)
                   ? column->bytes + first
                   : NULL;
    /* The pool has room for each chunk once, so one that fails must take none. */
    struct buffer *numbers = &decoder->numbers;
    const size_t size = divide_up(count * column->width, sizeof(uint64_t)) * sizeof(uint64_t);
    if (!buffer_reserve(numbers, size, error) ||
        !decode_shares(column, chunk, decoder, numbers->bytes, error))
        return NULL;
    /* Equal chunks share their memory, so a column of one value, such as an owner, takes little. */
    _Atomic(void *) *last = &column->chunks[column_chunk_count(column)];
    void *values = atomic_load(last);
    if (values != NULL && memcmp(values, numbers->bytes, count * column->width) == 0)
        return values;
    values =
        memcpy(pool_take(&column->container->pool, size), numbers->bytes, count * column->width);
    if (count == power_of_two(column->chunk_shift))
        atomic_store(last, values);
    return values;
}

bool container_load_chunk(const struct column *column, uint64_t chunk, gammafs_error *error)
{
    struct container *container = column->container;
    pthread_mutex_t *lock = &container->chunk_locks[(column->section + chunk) % CHUNK_LOCKS];
    job_lock(lock);
    void *values = atomic_load(&column->chunks[chunk]);
    struct decoder *decoder = values == NULL ? container_take_decoder(container, error) : NULL;
    if (decoder != NULL) {
        values = decode_column_chunk(column, chunk, decoder, error);
        atomic_store(&column->chunks[chunk], values);
        container_give_decoder(container, decoder);
    }
    pthread_mutex_unlock(lock);
    return values != NULL;
}

struct container_mark container_mark(const struct container *container)
{
    return (struct container_mark){container->pool.used, container->ahead.room};
}

bool container_unload(struct container *container, struct container_mark mark, uint64_t most_bytes)
{
    const uintptr_t first = (uintptr_t)container->pool.bytes + mark.pool_bytes;
    const uint64_t bytes = container->pool.used - mark.pool_bytes;
    if (bytes <= most_bytes)
        return false;
    /* The region starts with all pointers into the pool: to chunks, and to blocks read ahead. */
    _Atomic(void *) *pointers = (void *)container->region;
    const size_t count =
        ((uintptr_t)container->page_loaded - (uintptr_t)container->region) / sizeof *pointers;
    for (size_t index = 0; index < count; index++)
        if ((uintptr_t)atomic_load(&pointers[index]) - first < bytes)
            atomic_store_explicit(&pointers[index], NULL, memory_order_relaxed);
    container->pool.used = mark.pool_bytes;
    container->ahead.room = mark.read_ahead_room;
    return true;
}

bool container_preload(struct container *container, uint64_t most_bytes, const struct job *job,
                       gammafs_error *error)
{
    const uint32_t count = container->tables.section_count;
    uint64_t *sizes = allocate(count, 2 * sizeof *sizes, error);
    if (sizes == NULL)
        return false;
    uint64_t *order = sizes + count;
    for (uint32_t index = 0; index < count; index++) {
        const struct column *column = &container->tables.sections[index].column;
        sizes[index] = column->count * column->width;
        order[index] = index;
    }
    bool loaded = numbers_sort_pairs(sizes, order, count, error);
    for (uint32_t rank = 0; loaded && rank < count && sizes[rank] <= most_bytes; rank++) {
        const struct column *column = &container->tables.sections[order[rank]].column;
        most_bytes -= sizes[rank];
        for (uint64_t chunk = 0; loaded && chunk < column_chunk_count(column); chunk++)
            loaded = job_continues(job, error) && container_load_chunk(column, chunk, error);
    }
    free(sizes);
    return loaded;
}
