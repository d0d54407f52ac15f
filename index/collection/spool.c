/* Stores each distinct file once: a hash and a size propose an equal one, and the bytes decide. */
#include "collection/sparse.h"
#include "collection/spool_state.h"
#include "support/bits.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* Past this many different files with one hash, more are stored without comparison. Chance
     * hardly gives two, so this only bounds the time that crafted files can take. */
    MAX_COLLISIONS = 16,
    /* Some kernels write a range out before they punch it, so a spool that may well stay
     * in the page cache is left alone. */
    RELEASE_FROM_BYTES = 1 << 30
};

struct key {
    uint64_t hash;
    uint64_t size;
    uint64_t collisions; /* earlier contents with this hash and size */
};

/* /tmp is often held in memory, and the scratch files are as large as the distinct files. */
const char *spool_default_directory(void)
{
    const char *chosen = secure_getenv("TMPDIR");
    if (chosen != NULL && chosen[0] != '\0')
        return chosen;
    return access("/var/tmp", W_OK | X_OK) == 0 ? "/var/tmp" : "/tmp";
}

struct spool *spool_open(const char *directory, const struct job *job, gammafs_error *error)
{
    struct spool *spool = allocate(1, sizeof *spool, error);
    if (spool == NULL)
        return NULL;
    *spool = (struct spool){.directory = directory,
                            .job = job,
                            .limit = UINT64_MAX,
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .file_returned = PTHREAD_COND_INITIALIZER};
    (void)snprintf(spool->name, sizeof spool->name, "a temporary file in '%s'", directory);
    for (size_t index = 0; index < SPOOL_FILES; index++)
        spool->files[index].descriptor = -1;
    spool->files[0].descriptor = file_open_scratch(directory, error);
    if (spool->files[0].descriptor >= 0)
        return spool;
    spool_close(spool);
    return NULL;
}

void spool_close(struct spool *spool)
{
    if (spool == NULL)
        return;
    for (size_t index = 0; index < SPOOL_FILES; index++)
        if (spool->files[index].descriptor >= 0)
            close(spool->files[index].descriptor);
    pthread_mutex_destroy(&spool->lock);
    pthread_cond_destroy(&spool->file_returned);
    spool_forget(spool);
    for (size_t content = 0; content < spool->count; content++) {
        free(spool->contents[content].holes);
        free(spool->contents[content].origin);
    }
    while (spool->origin_states != NULL) {
        struct origin_state *state = spool->origin_states;
        spool->origin_states = state->next;
        state->close(state);
    }
    free(spool->contents);
    free(spool);
}

void spool_set_limit(struct spool *spool, uint64_t bytes)
{
    spool->limit = bytes;
}

bool spool_is_full(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    const bool is_full = spool->bytes > spool->limit;
    pthread_mutex_unlock(&spool->lock);
    return is_full;
}

void spool_own(struct spool *spool, struct origin_state *state)
{
    pthread_mutex_lock(&spool->lock);
    state->next = spool->origin_states;
    spool->origin_states = state;
    pthread_mutex_unlock(&spool->lock);
}

void spool_return_file(struct spool *spool, struct spool_file *file)
{
    pthread_mutex_lock(&spool->lock);
    file->busy = false;
    pthread_cond_signal(&spool->file_returned);
    pthread_mutex_unlock(&spool->lock);
}

struct spool_file *spool_borrow_file(struct spool *spool, gammafs_error *error)
{
    pthread_mutex_lock(&spool->lock);
    struct spool_file *file = spool->files;
    while (file->busy) {
        if (++file == spool->files + SPOOL_FILES) {
            pthread_cond_wait(&spool->file_returned, &spool->lock);
            file = spool->files;
        }
    }
    file->busy = true;
    pthread_mutex_unlock(&spool->lock);
    if (file->descriptor < 0)
        file->descriptor = file_open_scratch(spool->directory, error);
    if (file->descriptor >= 0)
        return file;
    spool_return_file(spool, file);
    return NULL;
}

uint64_t spool_count(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    const uint64_t count = spool->count;
    pthread_mutex_unlock(&spool->lock);
    return count;
}

uint64_t spool_bytes(const struct spool *spool)
{
    return spool->bytes;
}

struct spooled spool_describe(struct spool *spool, uint64_t content)
{
    pthread_mutex_lock(&spool->lock);
    const struct spooled place = spool->contents[content];
    pthread_mutex_unlock(&spool->lock);
    return place;
}

void spool_release(struct spool *spool, uint64_t content, uint64_t offset, uint64_t length)
{
    const struct spooled place = spool_describe(spool, content);
    /* Where the file system cannot punch holes, the space comes back when the spool closes. */
    if (place.descriptor >= 0 && spool->bytes > minimum(RELEASE_FROM_BYTES, spool->limit) &&
        length >= SPARSE_BLOCK_BYTES)
        (void)fallocate(place.descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                        (off_t)(place.offset + offset), (off_t)length);
}

/*
 * A noted file that has changed is no fault of the candidate, and just equals nothing. The error
 * comes when the file itself is wanted.
 */
static bool read_compared(struct spool *spool, uint64_t content, uint64_t offset, size_t length,
                          uint8_t *bytes, gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    const bool is_noted = spool_describe(spool, content).origin != NULL;
    return spool_read_content(spool, content, offset, length, bytes, is_noted ? &cause : error);
}

static bool compare_candidate(struct spool *spool, const struct candidate *candidate,
                              uint64_t content, bool *is_equal, gammafs_error *error)
{
    const uint64_t size = candidate->place.size;
    const size_t piece = minimum(size, COMPARED_BYTES);
    uint8_t *bytes = allocate(candidate->bytes == NULL ? 2 : 1, piece, error);
    bool equal = bytes != NULL;
    for (uint64_t offset = 0; equal && offset < size; offset += piece) {
        if (candidate->place.holes != NULL)
            offset = minimum(spooled_find_data(&candidate->place, offset, error).start,
                             spool_find_data(spool, content, offset, error).start);
        const size_t length = minimum(piece, size - offset);
        const uint8_t *own = candidate->bytes == NULL ? bytes + piece : candidate->bytes + offset;
        equal = !failed(error) && job_continues(spool->job, error) &&
                read_compared(spool, content, offset, length, bytes, error) &&
                (candidate->bytes != NULL ||
                 spooled_read(spool, &candidate->place, offset, length, bytes + piece, error)) &&
                memcmp(bytes, own, length) == 0;
    }
    free(bytes);
    *is_equal = equal;
    return !failed(error);
}

/* With the lock held. */
static uint64_t find_key(const struct spool *spool, const struct key *key)
{
    const uint64_t number = interner_find(&spool->keys, key, sizeof *key);
    return number == INTERNER_ABSENT ? CONTENT_NONE : spool->key_contents.values[number];
}

/* With the lock held, and a key that find_key() does not know. */
static bool add_content(struct spool *spool, const struct key *key, const struct spooled *place,
                        gammafs_error *error)
{
    uint64_t number = 0;
    if (!reserve(&spool->contents, &spool->capacity, spool->count + 1, sizeof *place, error))
        return false;
    if (key->collisions < MAX_COLLISIONS) {
        if (!numbers_push(&spool->key_contents, spool->count, error))
            return false;
        if (!interner_add(&spool->keys, key, sizeof *key, &number, error)) {
            spool->key_contents.count--;
            return false;
        }
    }
    spool->contents[spool->count++] = *place;
    spool->bytes += place->descriptor < 0 && place->origin == NULL ? 0 : spooled_length(place);
    return true;
}

/* As add_content(). */
static bool add_candidate(struct spool *spool, const struct key *key,
                          const struct candidate *candidate, gammafs_error *error)
{
    struct spooled place = candidate->place;
    if (candidate->origin != NULL && place.holes == NULL) {
        place.origin = allocate(1, candidate->origin->size, error);
        if (place.origin == NULL)
            return false;
        memcpy(place.origin, candidate->origin, candidate->origin->size);
        place.descriptor = -1;
    }
    if (add_content(spool, key, &place, error))
        return true;
    free(place.origin);
    return false;
}

bool spool_deduplicate(struct spool *spool, const struct candidate *candidate, uint64_t *content,
                       gammafs_error *error)
{
    for (struct key key = {candidate->place.hash, candidate->place.size, 0};; key.collisions++) {
        pthread_mutex_lock(&spool->lock);
        *content = find_key(spool, &key);
        const bool proposed = *content != CONTENT_NONE;
        if (!proposed && !candidate->is_trial && add_candidate(spool, &key, candidate, error))
            *content = spool->count - 1;
        pthread_mutex_unlock(&spool->lock);
        bool is_equal = false;
        if (!proposed || !compare_candidate(spool, candidate, *content, &is_equal, error) ||
            is_equal)
            return !failed(error);
    }
}

bool spool_adopt(struct spool *spool, const struct contents *base, gammafs_error *error)
{
    spool->base = base;
    for (uint64_t number = 0; number < contents_count(base); number++) {
        struct content held;
        const uint64_t hash = content_hash(base, number, error);
        if (!content_get(base, number, &held, error))
            return false;
        const struct spooled place = {.size = held.size, .hash = hash, .descriptor = -1};
        struct key key = {hash, held.size, 0};
        while (find_key(spool, &key) != CONTENT_NONE)
            key.collisions++;
        uint64_t unused = 0;
        if (!add_content(spool, &key, &place, error) ||
            (held.binary && held.holes.count == 0 && held.size >= HOLE_STUB_BYTES &&
             !interner_add(&spool->full_sizes, &held.size, sizeof held.size, &unused, error)))
            return false;
    }
    return true;
}

void spool_forget(struct spool *spool)
{
    interner_free(&spool->keys);
    interner_free(&spool->full_sizes);
    numbers_free(&spool->key_contents);
}

/* The base may hold a file with holes under the hash of all its bytes. */
static bool deduplicate_either_way(struct spool *spool, const struct candidate *candidate,
                                   uint64_t *content, gammafs_error *error)
{
    const struct spooled *place = &candidate->place;
    struct candidate full = {.place = *place, .is_trial = true};
    *content = CONTENT_NONE;
    if (place->holes != NULL &&
        interner_find(&spool->full_sizes, &place->size, sizeof place->size) != INTERNER_ABSENT &&
        !(spool_hash_in_full(spool, place, &full.place.hash, error) &&
          spool_deduplicate(spool, &full, content, error)))
        return false;
    return *content != CONTENT_NONE || spool_deduplicate(spool, candidate, content, error);
}

bool spool_finish_file(struct spool *spool, struct spool_file *file, struct candidate *candidate,
                       uint64_t *content, gammafs_error *error)
{
    candidate->place.descriptor = file->descriptor;
    candidate->place.offset = file->end;
    candidate->is_trial = false;
    bool kept = false;
    const uint64_t end = file->end + spooled_length(&candidate->place);
    if (!failed(error) &&
        (candidate->place.size < SPARSE_BLOCK_BYTES ||
         sparse_resize(file->descriptor, spool->name, end, error)) &&
        deduplicate_either_way(spool, candidate, content, error)) {
        const struct spooled stored = spool_describe(spool, *content);
        kept = stored.descriptor == file->descriptor && stored.offset == file->end;
    }
    if (!kept)
        free(candidate->place.holes);
    /* What could not be cut off would show through the holes of the next file. */
    if (kept || !sparse_resize(file->descriptor, spool->name, file->end, error))
        file->end = end;
    spool_return_file(spool, file);
    return !failed(error);
}
