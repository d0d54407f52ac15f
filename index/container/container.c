/* Finds sections, and reads their chunks once the checksums are right. */
#include "container/container_state.h"

#include "container/codec.h"
#include "support/bits.h"
#include "support/file.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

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
    size_t received = 0;
    if (!file_read_at(container->descriptor, container->name, bytes, length, offset, &received,
                      error) ||
        received != length || XXH3_64bits(bytes, length) != load_64(checksums + page * 8))
        return false;
    pthread_mutex_lock(&container->page_lock);
    if (!atomic_load(&container->page_loaded[page])) {
        memcpy(container->pages + page * PAGE_BYTES, bytes, length);
        atomic_store(&container->page_loaded[page], 1);
    }
    pthread_mutex_unlock(&container->page_lock);
    return true;
}

bool container_read_chunk(struct container *container, const struct section *section,
                          uint64_t index, struct buffer *chunk, gammafs_error *error)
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
    if (!reserve(&chunk->bytes, &chunk->capacity, length + 1, 1, error) ||
        !file_read_at(container->descriptor, container->name, chunk->bytes, length, offset,
                      &chunk->length, error))
        return false;
    if (chunk->length != length)
        return fail_chunk(container, section, index, "is missing: the file is cut short", error);
    if (XXH3_64bits(chunk->bytes, length) != load_64(entry))
        return fail_chunk(container, section, index, "has a wrong checksum", error);
    return true;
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

/* Gives where the values of decoder->stored now stand, or NULL. */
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
    if (!reserve(&numbers->bytes, &numbers->capacity, size, 1, error) ||
        !decode_chunk(decoder, numbers->bytes, count, column->width, error))
        return NULL;
    struct container *container = column->container;
    return memcpy(container->pool + atomic_fetch_add(&container->pool_used, size), numbers->bytes,
                  count * column->width);
}

/* With `values` NULL, only checks the chunk. */
static bool read_column_chunk(struct container *container, const struct section *section,
                              uint64_t chunk, void **values, gammafs_error *error)
{
    struct decoder *decoder = container_take_decoder(container, error);
    if (decoder == NULL)
        return false;
    bool done = container_read_chunk(container, section, chunk, &decoder->stored, error);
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
    /* Each is a column's decoded size, and below it the number of its section. */
    uint64_t keys[FORMAT_MAX_SECTIONS];
    for (uint32_t index = 0; index < container->section_count; index++) {
        const struct column *column = &container->sections[index].column;
        keys[index] = minimum(column->count * column->width, UINT64_MAX / FORMAT_MAX_SECTIONS) *
                          FORMAT_MAX_SECTIONS +
                      index;
    }
    if (!numbers_sort(keys, container->section_count, error))
        return false;
    for (uint32_t rank = 0;
         rank < container->section_count && keys[rank] / FORMAT_MAX_SECTIONS <= most_bytes;
         rank++) {
        const struct section *section = &container->sections[keys[rank] % FORMAT_MAX_SECTIONS];
        most_bytes -= keys[rank] / FORMAT_MAX_SECTIONS;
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
