#include "container/store_state.h"

#include "container/codec.h"
#include "support/bits.h"
#include "support/file.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

const char *store_name(const struct store *store)
{
    return store->name;
}

uint64_t store_image_bytes(const struct store *store)
{
    return store->image_bytes;
}

uint32_t store_section_count(const struct store *store)
{
    return store->section_count;
}

const struct section *store_section_at(const struct store *store, uint32_t index)
{
    return &store->sections[index];
}

const struct section *store_section(const struct store *store, const char *name,
                                    enum section_kind kind, gammafs_error *error)
{
    for (uint32_t index = 0; index < store->section_count; index++)
        if (store->sections[index].kind == kind && strcmp(store->sections[index].name, name) == 0)
            return &store->sections[index];
    fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: it has no section %s", store->name,
         name);
    return NULL;
}

static bool find_column(const struct store *store, const char *name, enum section_kind kind,
                        struct column *column, gammafs_error *error)
{
    const struct section *section = store_section(store, name, kind, error);
    if (section != NULL)
        *column = section->column;
    return section != NULL;
}

bool store_numbers(const struct store *store, const char *name, struct column *column,
                   gammafs_error *error)
{
    return find_column(store, name, SECTION_NUMBERS, column, error);
}

bool store_bytes(const struct store *store, const char *name, struct column *column,
                 gammafs_error *error)
{
    return find_column(store, name, SECTION_BYTES, column, error);
}

static bool fail_chunk(const struct store *store, const struct section *section, uint64_t index,
                       const char *what, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: chunk %" PRIu64 " of %s %s",
                store->name, index, section->name, what);
}

/* False with `error` clear means a wrong checksum. */
static bool load_page(struct store *store, uint64_t page, gammafs_error *error)
{
    if (atomic_load_explicit(&store->page_loaded[page], memory_order_acquire))
        return true;
    const size_t length =
        PAGE_OFFSET_BYTES +
        PAGE_ENTRY_BYTES * minimum(CHUNKS_PER_PAGE, store->chunk_count - page * CHUNKS_PER_PAGE);
    const uint64_t offset =
        format_pages_offset(store->section_count, store->chunk_count) + page * PAGE_BYTES;
    const uint8_t *checksums = store->tables + store->section_count * sizeof(struct disk_section);
    uint8_t bytes[PAGE_BYTES];
    size_t received = 0;
    if (!file_read_at(store->descriptor, store->name, bytes, length, offset, &received, error) ||
        received != length || XXH3_64bits(bytes, length) != load_64(checksums + page * 8))
        return false;
    pthread_mutex_lock(&store->page_lock);
    if (!atomic_load(&store->page_loaded[page])) {
        memcpy(store->pages + page * PAGE_BYTES, bytes, length);
        atomic_store(&store->page_loaded[page], 1);
    }
    pthread_mutex_unlock(&store->page_lock);
    return true;
}

bool store_read_chunk(struct store *store, const struct section *section, uint64_t index,
                      struct buffer *chunk, gammafs_error *error)
{
    if (index >= section->chunk_count)
        return fail_chunk(store, section, index, "does not exist", error);
    const uint64_t number = section->first_chunk + index;
    if (!load_page(store, number / CHUNKS_PER_PAGE, error))
        return fail_chunk(store, section, index, "has a damaged table entry", error);
    const uint8_t *page = store->pages + number / CHUNKS_PER_PAGE * PAGE_BYTES;
    const uint8_t *entry = page + PAGE_OFFSET_BYTES;
    uint64_t offset = minimum(load_64(page), store->image_bytes + 1);
    for (uint64_t before = number % CHUNKS_PER_PAGE; before > 0; before--) {
        offset += load_32(entry + 8);
        entry += PAGE_ENTRY_BYTES;
    }
    const size_t length = load_32(entry + 8);
    if (length > CHUNK_MAX_BYTES || offset + length > store->image_bytes)
        return fail_chunk(store, section, index, "lies outside the image", error);
    if (!reserve(&chunk->bytes, &chunk->capacity, length + 1, 1, error) ||
        !file_read_at(store->descriptor, store->name, chunk->bytes, length, offset, &chunk->length,
                      error))
        return false;
    if (chunk->length != length)
        return fail_chunk(store, section, index, "is missing: the file is cut short", error);
    if (XXH3_64bits(chunk->bytes, length) != load_64(entry))
        return fail_chunk(store, section, index, "has a wrong checksum", error);
    return true;
}

struct decoder *store_take_decoder(struct store *store, gammafs_error *error)
{
    pthread_mutex_lock(&store->decoder_lock);
    struct decoder *decoder = store->decoders;
    if (decoder != NULL)
        store->decoders = decoder->next;
    pthread_mutex_unlock(&store->decoder_lock);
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

void store_give_decoder(struct store *store, struct decoder *decoder)
{
    pthread_mutex_lock(&store->decoder_lock);
    decoder->next = store->decoders;
    store->decoders = decoder;
    pthread_mutex_unlock(&store->decoder_lock);
}

/* With `values` NULL, only checks the chunk. */
static bool read_column_chunk(struct store *store, const struct section *section, uint64_t chunk,
                              void *values, gammafs_error *error)
{
    struct decoder *decoder = store_take_decoder(store, error);
    if (decoder == NULL)
        return false;
    const struct column *column = &section->column;
    bool done = store_read_chunk(store, section, chunk, &decoder->stored, error);
    if (done && values != NULL) {
        const size_t count = minimum(power_of_two(column->chunk_shift),
                                     column->count - (chunk << column->chunk_shift));
        done = decode_chunk(decoder, values, count, column->width, error) ||
               fail_chunk(store, section, chunk, "is malformed", error);
    }
    store_give_decoder(store, decoder);
    return done;
}

bool store_load_chunk(const struct column *column, uint64_t chunk, gammafs_error *error)
{
    struct store *store = column->store;
    const struct section *section = &store->sections[column->section];
    pthread_mutex_t *lock = &store->chunk_locks[(section->first_chunk + chunk) % STORE_LOCKS];
    uint8_t *values = (uint8_t *)column->values + (chunk << column->chunk_shift) * column->width;
    pthread_mutex_lock(lock);
    const bool loaded = atomic_load(&column->loaded[chunk]) ||
                        read_column_chunk(store, section, chunk, values, error);
    if (loaded)
        atomic_store(&column->loaded[chunk], 1);
    pthread_mutex_unlock(lock);
    return loaded;
}

static bool verify_length(const struct store *store, const struct job *job, uint64_t *damaged,
                          gammafs_error *error)
{
    struct stat status;
    if (fstat(store->descriptor, &status) != 0)
        return fail_system(error, errno, "%s: cannot read", store->name);
    if ((uint64_t)status.st_size != store->image_bytes) {
        job_notice(job, "%s: damaged image: the file has %jd bytes, and should have %" PRIu64,
                   store->name, (intmax_t)status.st_size, store->image_bytes);
        ++*damaged;
    }
    return true;
}

bool store_verify(struct store *store, const struct job *job, uint64_t *damaged,
                  gammafs_error *error)
{
    *damaged = 0;
    if (!verify_length(store, job, damaged, error))
        return false;
    for (uint32_t index = 0; index < store->section_count; index++) {
        const struct section *section = &store->sections[index];
        for (uint64_t chunk = 0; chunk < section->chunk_count; chunk++) {
            job_progress(job, "checking chunks", section->first_chunk + chunk, store->chunk_count);
            if (!job_continues(job, error))
                return false;
            gammafs_error found;
            error_clear(&found);
            /* A chunk that is already loaded may have changed in the file since. */
            if (read_column_chunk(store, section, chunk, NULL, &found) &&
                (section->kind == SECTION_CHUNKS ||
                 store_load_chunk(&section->column, chunk, &found)))
                continue;
            if (found.status == GAMMAFS_ERROR_MEMORY)
                return fail_memory(error);
            job_notice(job, "%s", found.message);
            ++*damaged;
        }
    }
    return true;
}
