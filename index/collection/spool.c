/* Stores each distinct file once: a hash and a size propose an equal one, and the bytes decide. */
#include "collection/spool.h"

#include "collection/sparse.h"
#include "support/bits.h"
#include "support/dictionary.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

enum {
    /*
     * Past this many different files with one hash, more are stored without comparison. Chance
     * hardly gives two, so this only bounds the time that crafted files can take.
     */
    MAX_COLLISIONS = 16,
    /*
     * Some kernels write a range out before they punch a hole in it, so a spool that may well stay
     * in the page cache is left alone.
     */
    RELEASE_FROM_BYTES = 1 << 30,
    /* Not measured: two pieces are compared while they are in the L2 cache. */
    COMPARED_BYTES = 256 << 10,
    /* A delta is kept only if it is this many times shorter than its file. */
    LEAST_DELTA_RATIO = 2,
    /* The delta of a shorter file would not repay the second read that it takes. */
    LEAST_VERSION_BYTES = 4 << 10
};

struct content_key {
    uint64_t hash;
    uint64_t size;
    uint64_t collisions; /* the number of earlier contents with this hash and size */
};

/* A stream's length is unknown until its end, so each writer has a file to itself. */
struct spool_file {
    int descriptor;
    bool busy;
    uint64_t end;
};

struct spool {
    const char *directory;
    char name[PATH_MAX]; /* of its files, in messages */
    const struct job *job;
    const struct contents *base;
    uint64_t base_count;
    struct hash_index *base_hashes; /* NULL if no file is to be compared with the base */
    pthread_mutex_t lock;
    pthread_cond_t file_returned;
    struct spool_file files[SPOOL_FILES];
    struct spooled *contents; /* the new ones */
    size_t count;
    size_t capacity;
    uint64_t bytes;      /* of the new contents, each delta with its own length */
    uint64_t lent_bytes; /* of the memory limit, to the streams that are being read */
    uint64_t memory_limit;
    uint64_t scratch_limit;
    struct origin_state *origin_states;
    struct dictionary by_key; /* the new content that has each content_key */
};

/* A file to be stored: in memory at `bytes`, and in a scratch file once it has a descriptor. */
struct incoming_file {
    const uint8_t *bytes;
    struct spooled place;
    bool is_trial;               /* the file is only looked up, and not added */
    bool is_held;                /* `bytes` are to be copied to memory */
    const struct origin *origin; /* to be noted in place of a copy, or NULL */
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
                            .scratch_limit = UINT64_MAX,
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
    spool_forget_base(spool);
    dictionary_free(&spool->by_key);
    for (size_t content = 0; content < spool->count; content++) {
        free(spool->contents[content].holes);
        free(spool->contents[content].bytes);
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

void spool_set_limits(struct spool *spool, uint64_t memory_bytes, uint64_t scratch_bytes)
{
    spool->memory_limit = memory_bytes;
    spool->scratch_limit = scratch_bytes;
}

bool spool_adopt(struct spool *spool, const struct contents *base, gammafs_error *error)
{
    spool->base = base;
    spool->base_count = contents_count(base);
    spool->base_hashes = hash_index_open(contents_container(base), &content_hashes, error);
    return spool->base_hashes != NULL;
}

void spool_forget_base(struct spool *spool)
{
    hash_index_close(spool->base_hashes);
    spool->base_hashes = NULL;
}

void spool_seal(struct spool *spool)
{
    dictionary_free(&spool->by_key);
}

bool spool_is_full(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    const bool is_full = spool->bytes > spool->scratch_limit;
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

static void return_file(struct spool *spool, struct spool_file *file)
{
    pthread_mutex_lock(&spool->lock);
    file->busy = false;
    pthread_cond_signal(&spool->file_returned);
    pthread_mutex_unlock(&spool->lock);
}

/* Waits for a scratch file that no other thread is writing. */
static struct spool_file *borrow_file(struct spool *spool, gammafs_error *error)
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
    return_file(spool, file);
    return NULL;
}

uint64_t spool_count(struct spool *spool)
{
    pthread_mutex_lock(&spool->lock);
    const uint64_t count = spool->base_count + spool->count;
    pthread_mutex_unlock(&spool->lock);
    return count;
}

static uint64_t stored_length(const struct spooled *place)
{
    return place->delta_bytes > 0 ? place->delta_bytes : spooled_length(place);
}

static struct spooled *place_of(const struct spool *spool, uint64_t content)
{
    return &spool->contents[content - spool->base_count];
}

struct spooled spool_describe(struct spool *spool, uint64_t content)
{
    if (content < spool->base_count) {
        /* What content_get() has read once stays in memory, so this call cannot fail. */
        gammafs_error unused;
        error_clear(&unused);
        struct content held;
        content_get(spool->base, content, &held, &unused);
        return (struct spooled){.size = held.size, .descriptor = -1};
    }
    pthread_mutex_lock(&spool->lock);
    const struct spooled place = *place_of(spool, content);
    pthread_mutex_unlock(&spool->lock);
    return place;
}

void spool_release(struct spool *spool, uint64_t content, uint64_t offset, uint64_t length)
{
    const struct spooled place = spool_describe(spool, content);
    if (place.delta_bytes > 0 || place.is_delta_base)
        return;
    /* Where the file system cannot punch holes, the space comes back when the spool closes. */
    if (place.descriptor >= 0 && spool->bytes > minimum(RELEASE_FROM_BYTES, spool->scratch_limit) &&
        length >= SPARSE_BLOCK_BYTES)
        (void)fallocate(place.descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                        (off_t)(place.offset + offset), (off_t)length);
}

/* ---- Reading ---- */

bool spool_read_stored(const struct spool *spool, const struct spooled *place, uint64_t offset,
                       size_t length, uint8_t *bytes, gammafs_error *error)
{
    if (place->bytes != NULL) {
        memcpy(bytes, place->bytes + offset, length);
        return true;
    }
    size_t received = 0;
    return sparse_read(place->descriptor, spool->name, bytes, length, place->offset + offset,
                       &received, error) &&
           (received == length || fail_system(error, EIO, "%s: cut short", spool->name));
}

struct stored_text {
    const struct spool *spool;
    const struct spooled *place;
};

static bool read_stored_text(const void *context, uint64_t offset, size_t length, uint8_t *bytes,
                             gammafs_error *error)
{
    const struct stored_text *text = context;
    return spool_read_stored(text->spool, text->place, offset, length, bytes, error);
}

static bool check_noted_hash(const struct spooled *place, uint64_t hash, gammafs_error *error)
{
    return hash == place->hash ||
           fail(error, GAMMAFS_ERROR_INPUT, "%s: it changed while it was being read",
                place->origin->name(place->origin));
}

/* spool_read_content() for a file that is not in the base image. */
static bool spooled_read(const struct spool *spool, const struct spooled *place, uint64_t offset,
                         size_t length, uint8_t *bytes, gammafs_error *error)
{
    if (place->origin != NULL)
        return place->origin->read(place->origin, offset, length, bytes, error) &&
               (length < place->size || check_noted_hash(place, XXH3_64bits(bytes, length), error));
    const struct stored_text text = {spool, place};
    return place->holes != NULL
               ? holes_read(place->holes, read_stored_text, &text, offset, length, bytes, error)
               : read_stored_text(&text, offset, length, bytes, error);
}

static struct interval spooled_find_data(const struct spooled *place, uint64_t offset,
                                         gammafs_error *error)
{
    const struct content held = {
        .size = place->size, .holes = place->holes != NULL ? *place->holes : (struct hole_map){0}};
    return content_find_data(&held, offset, error);
}

struct interval spool_find_data(struct spool *spool, uint64_t content, uint64_t offset,
                                gammafs_error *error)
{
    if (content >= spool->base_count) {
        const struct spooled place = spool_describe(spool, content);
        return spooled_find_data(&place, offset, error);
    }
    struct content held;
    return content_get(spool->base, content, &held, error) ? content_find_data(&held, offset, error)
                                                           : (struct interval){0};
}

/* Hashes all bytes of a content, and writes them at the end of `copy` unless that is NULL. */
static bool pass_in_full(const struct spool *spool, const struct spooled *place,
                         const struct spool_file *copy, uint64_t *hash, gammafs_error *error)
{
    XXH3_state_t *state = XXH3_createState();
    if (state == NULL)
        return fail_memory(error);
    XXH3_64bits_reset(state);
    uint8_t *bytes = allocate(COMPARED_BYTES, 1, error);
    for (uint64_t offset = 0; !failed(error) && offset < place->size; offset += COMPARED_BYTES) {
        const size_t length = minimum(COMPARED_BYTES, place->size - offset);
        if (job_continues(spool->job, error) &&
            spooled_read(spool, place, offset, length, bytes, error) &&
            (copy == NULL ||
             sparse_write(copy->descriptor, spool->name, bytes, length, copy->end + offset, error)))
            XXH3_64bits_update(state, bytes, length);
    }
    *hash = XXH3_64bits_digest(state);
    XXH3_freeState(state);
    free(bytes);
    return !failed(error);
}

bool spool_hash_in_full(const struct spool *spool, const struct spooled *place, uint64_t *hash,
                        gammafs_error *error)
{
    *hash = place->hash;
    return place->holes == NULL || pass_in_full(spool, place, NULL, hash, error);
}

/* Writes all bytes of a content at the end of a scratch file. */
static bool copy_in_full(struct spool *spool, const struct spooled *place, struct spooled *copy,
                         gammafs_error *error)
{
    struct spool_file *file = borrow_file(spool, error);
    if (file == NULL)
        return false;
    *copy =
        (struct spooled){.size = place->size, .offset = file->end, .descriptor = file->descriptor};
    if (file_truncate(file->descriptor, spool->name, file->end + copy->size, error) &&
        pass_in_full(spool, place, file, &copy->hash, error))
        file->end += copy->size;
    return_file(spool, file);
    return !failed(error);
}

bool spool_fill_holes(struct spool *spool, uint64_t content, gammafs_error *error)
{
    struct spooled *place = place_of(spool, content);
    struct spooled full;
    if (!copy_in_full(spool, place, &full, error))
        return false;
    free(place->holes);
    *place = full;
    return true;
}

bool spool_fetch(struct spool *spool, uint64_t content, gammafs_error *error)
{
    struct spooled *place = place_of(spool, content);
    struct spooled copy;
    if (place->origin == NULL)
        return true;
    if (!copy_in_full(spool, place, &copy, error) || !check_noted_hash(place, copy.hash, error))
        return false;
    place->descriptor = copy.descriptor;
    place->offset = copy.offset;
    return true;
}

bool spool_put_back(struct spool *spool, uint64_t content, gammafs_error *error)
{
    struct spooled *place = place_of(spool, content);
    if (place->origin == NULL)
        return true;
    struct spool_file *file = spool->files;
    while (file->descriptor != place->descriptor)
        file++;
    file->end = place->offset;
    place->descriptor = -1;
    return file_truncate(file->descriptor, spool->name, file->end, error);
}

static bool read_version(struct spool *spool, const struct spooled *place, uint64_t offset,
                         size_t length, uint8_t *bytes, gammafs_error *error)
{
    const struct spooled base = spool_describe(spool, spool->base_count + place->delta_base);
    uint8_t *stored = allocate(base.size + place->delta_bytes, 1, error);
    if (stored == NULL)
        return false;
    const gammafs_bytes delta = {stored + base.size, place->delta_bytes};
    const bool done =
        spool_read_stored(spool, place, 0, delta.length, stored + base.size, error) &&
        spool_read_stored(spool, &base, 0, delta_needed_base(delta, base.size, offset + length),
                          stored, error) &&
        (delta_apply((gammafs_bytes){stored, base.size}, delta, offset, length, bytes) ||
         fail_system(error, EIO, "%s: damaged", spool->name));
    free(stored);
    return done;
}

bool spool_read_content(struct spool *spool, uint64_t content, uint64_t offset, size_t length,
                        uint8_t *bytes, gammafs_error *error)
{
    if (content >= spool->base_count) {
        const struct spooled place = spool_describe(spool, content);
        return place.delta_bytes > 0 ? read_version(spool, &place, offset, length, bytes, error)
                                     : spooled_read(spool, &place, offset, length, bytes, error);
    }
    struct content held;
    return content_get(spool->base, content, &held, error) &&
           content_read(spool->base, &held, offset, length, bytes, error);
}

/* Appends the range of `length` bytes from `offset` in what is stored at `place`, unless empty. */
static bool push_range(struct file_ranges *ranges, const struct spooled *place, uint64_t offset,
                       uint64_t length, gammafs_error *error)
{
    if (!reserve(&ranges->items, &ranges->capacity, ranges->count + 1, sizeof *ranges->items,
                 error))
        return false;
    ranges->items[ranges->count] =
        (struct file_range){place->descriptor, place->offset + offset, length};
    ranges->count += length > 0;
    return true;
}

bool spool_offer_place(struct spool *spool, uint64_t content, uint64_t length,
                       struct file_range *range)
{
    const struct spooled place = spool_describe(spool, content);
    *range = (struct file_range){place.descriptor, place.offset, length};
    return place.bytes == NULL && place.origin == NULL && place.delta_bytes == 0 &&
           !place.is_delta_base && length <= spooled_length(&place);
}

bool spool_list_ranges(struct spool *spool, uint64_t content, struct file_ranges *ranges,
                       gammafs_error *error)
{
    const struct spooled place = spool_describe(spool, content);
    ranges->count = 0;
    if (place.bytes != NULL || place.origin != NULL)
        return true;
    if (place.delta_bytes == 0)
        return push_range(ranges, &place, 0, spooled_length(&place), error);
    const struct spooled base = spool_describe(spool, spool->base_count + place.delta_base);
    if (base.bytes != NULL)
        return true;
    uint8_t *delta = allocate(place.delta_bytes, 1, error);
    bool going =
        delta != NULL && spool_read_stored(spool, &place, 0, place.delta_bytes, delta, error);
    struct delta_step step = {0};
    for (size_t done = 0; going && done < place.delta_bytes; done += step.new_bytes)
        going =
            (delta_read_step((gammafs_bytes){delta, place.delta_bytes}, base.size, &done, &step) ||
             fail_system(error, EIO, "%s: damaged", spool->name)) &&
            push_range(ranges, &place, done, step.new_bytes, error) &&
            push_range(ranges, &base, step.source, step.copied_bytes, error);
    free(delta);
    return going;
}

/* ---- Deduplication ---- */

/*
 * Reads the content that a new file is compared with. A noted content that has changed since is no
 * fault of the new file, and just counts as different. The error comes when that content itself is
 * wanted.
 */
static bool read_compared(struct spool *spool, uint64_t content, uint64_t offset, size_t length,
                          uint8_t *bytes, gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    const bool is_noted =
        content >= spool->base_count && spool_describe(spool, content).origin != NULL;
    return spool_read_content(spool, content, offset, length, bytes, is_noted ? &cause : error);
}

static bool compare_candidate(struct spool *spool, const struct incoming_file *candidate,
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

/* Finds a content of the base that equals the candidate, or else gives CONTENT_NONE. */
static bool find_in_base(struct spool *spool, const struct incoming_file *candidate,
                         uint64_t *content, gammafs_error *error)
{
    struct numbers proposed = {0};
    *content = CONTENT_NONE;
    if (spool->base_hashes != NULL)
        hash_index_find(spool->base_hashes, candidate->place.hash, MAX_COLLISIONS, &proposed,
                        error);
    bool is_equal = false;
    for (size_t index = 0; index < proposed.count && !is_equal && !failed(error); index++) {
        struct content held;
        if (content_get(spool->base, proposed.values[index], &held, error) &&
            held.size == candidate->place.size &&
            compare_candidate(spool, candidate, proposed.values[index], &is_equal, error) &&
            is_equal)
            *content = proposed.values[index];
    }
    numbers_free(&proposed);
    return !failed(error);
}

/*
 * For a file with holes, also tries the hash of all its bytes: format 1, FASTA and a given text
 * keep the zeros. The base's text is then longer than the holes, which bounds the time for hashing
 * them.
 */
static bool find_in_base_either_way(struct spool *spool, const struct incoming_file *candidate,
                                    uint64_t *content, gammafs_error *error)
{
    if (!find_in_base(spool, candidate, content, error))
        return false;
    const struct hole_map *holes = candidate->place.holes;
    if (*content != CONTENT_NONE || holes == NULL || spool->base_hashes == NULL ||
        holes_bytes(holes) >= contents_text_bytes(spool->base))
        return true;
    struct incoming_file full = *candidate;
    return spool_hash_in_full(spool, &candidate->place, &full.place.hash, error) &&
           find_in_base(spool, &full, content, error);
}

/* The caller holds the lock. */
static uint64_t find_key(const struct spool *spool, const struct content_key *key)
{
    return dictionary_find(&spool->by_key, key, sizeof *key, CONTENT_NONE);
}

/* The caller holds the lock, and find_key() does not know `key`. */
static bool add_content(struct spool *spool, const struct content_key *key,
                        const struct spooled *place, gammafs_error *error)
{
    if (!reserve(&spool->contents, &spool->capacity, spool->count + 1, sizeof *place, error) ||
        (key->collisions < MAX_COLLISIONS &&
         !dictionary_add(&spool->by_key, key, sizeof *key, spool->base_count + spool->count,
                         error)))
        return false;
    spool->contents[spool->count++] = *place;
    spool->bytes += stored_length(place);
    return true;
}

/* add_content(), with a copy of the candidate's bytes or origin if it needs one. */
static bool add_candidate(struct spool *spool, const struct content_key *key,
                          const struct incoming_file *candidate, gammafs_error *error)
{
    struct spooled place = candidate->place;
    if (candidate->is_held) {
        place.bytes = allocate(place.size, 1, error);
        if (place.bytes == NULL)
            return false;
        memcpy(place.bytes, candidate->bytes, place.size);
    } else if (candidate->origin != NULL && place.holes == NULL) {
        place.origin = allocate(1, candidate->origin->size, error);
        if (place.origin == NULL)
            return false;
        memcpy(place.origin, candidate->origin, candidate->origin->size);
        place.descriptor = -1;
    }
    if (add_content(spool, key, &place, error))
        return true;
    free(place.bytes);
    free(place.origin);
    return false;
}

/*
 * Finds a new content that equals the candidate. Without one, the candidate becomes a content, but
 * a trial gives CONTENT_NONE.
 */
static bool deduplicate(struct spool *spool, const struct incoming_file *candidate,
                        uint64_t *content, gammafs_error *error)
{
    for (struct content_key key = {candidate->place.hash, candidate->place.size, 0};;
         key.collisions++) {
        pthread_mutex_lock(&spool->lock);
        *content = find_key(spool, &key);
        const bool proposed = *content != CONTENT_NONE;
        if (!proposed && !candidate->is_trial && add_candidate(spool, &key, candidate, error))
            *content = spool->base_count + spool->count - 1;
        pthread_mutex_unlock(&spool->lock);
        bool is_equal = false;
        if (!proposed || !compare_candidate(spool, candidate, *content, &is_equal, error) ||
            is_equal)
            return !failed(error);
    }
}

/*
 * Deduplicates a candidate that stands at the end of a borrowed file, and cuts it off again unless
 * it is new. This takes over the candidate's holes and returns the file, even after an earlier
 * failure.
 */
static bool finish_file(struct spool *spool, struct spool_file *file,
                        struct incoming_file *candidate, uint64_t *content, gammafs_error *error)
{
    candidate->place.descriptor = file->descriptor;
    candidate->place.offset = file->end;
    candidate->is_trial = false;
    bool kept = false;
    const uint64_t end = file->end + stored_length(&candidate->place);
    if (!failed(error) &&
        (stored_length(&candidate->place) < SPARSE_BLOCK_BYTES ||
         file_truncate(file->descriptor, spool->name, end, error)) &&
        find_in_base_either_way(spool, candidate, content, error) && *content == CONTENT_NONE &&
        deduplicate(spool, candidate, content, error)) {
        const struct spooled stored = spool_describe(spool, *content);
        kept = stored.descriptor == file->descriptor && stored.offset == file->end;
    }
    if (!kept)
        free(candidate->place.holes);
    /* Bytes that cannot be cut off are skipped: they would show through the next file's holes. */
    if (kept || !file_truncate(file->descriptor, spool->name, file->end, error))
        file->end = end;
    return_file(spool, file);
    return !failed(error);
}

/* ---- Storing ---- */

struct content_stream {
    content_reader read;
    hole_skipper skip; /* or NULL */
    void *context;
    uint8_t *piece;
};

/* The text of a file on its way to the end of a scratch file, or only to its hash. */
struct text_writer {
    const struct spool *spool;
    const struct spool_file *file; /* or NULL */
    XXH3_state_t *state;
    uint8_t *piece;
    size_t length;
    uint64_t written;
};

static bool flush_text(struct text_writer *writer, gammafs_error *error)
{
    const size_t length = writer->length;
    const uint64_t offset = writer->file->end + writer->written;
    writer->written += length;
    writer->length = 0;
    return sparse_write(writer->file->descriptor, writer->spool->name, writer->piece, length,
                        offset, error);
}

static bool write_text(void *context, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    struct text_writer *writer = context;
    XXH3_64bits_update(writer->state, bytes, length);
    for (size_t done = 0, step = 0; writer->file != NULL && done < length; done += step) {
        step = minimum(length - done, SPOOL_PIECE_BYTES - writer->length);
        memcpy(writer->piece + writer->length, bytes + done, step);
        writer->length += step;
        if (writer->length == SPOOL_PIECE_BYTES && !flush_text(writer, error))
            return false;
    }
    return true;
}

static bool pass_rest(const struct spool *spool, const struct content_stream *stream,
                      struct hole_finder *finder, gammafs_error *error)
{
    for (size_t received = 1; received > 0;)
        if (!job_continues(spool->job, error) ||
            (stream->skip != NULL &&
             !hole_finder_add_zeros(finder, stream->skip(stream->context), error)) ||
            !stream->read(stream->context, stream->piece, SPOOL_PIECE_BYTES, &received, error) ||
            !hole_finder_add(finder, (gammafs_bytes){stream->piece, received}, error))
            return false;
    return true;
}

/* Gives `place` the holes that were found. The map and its rows are one allocation. */
static bool keep_holes(const struct hole_finder *finder, struct spooled *place,
                       gammafs_error *error)
{
    const struct numbers *rows = &finder->rows;
    place->holes = allocate(1, sizeof *place->holes + rows->count * sizeof *rows->values, error);
    if (place->holes == NULL)
        return false;
    *place->holes = (struct hole_map){
        .rows = memcpy(place->holes + 1, rows->values, rows->count * sizeof *rows->values),
        .count = rows->count / 2,
        .text_length = finder->length,
        .size = finder->size};
    place->hash = holes_hash(place->holes, place->hash, error);
    return !failed(error);
}

/*
 * Finds the size, the holes and the hash of a file that starts with `head`, and writes its text at
 * the end of `file` unless that is NULL. `rest` is NULL if no more follows.
 */
static bool pass_pieces(const struct spool *spool, gammafs_bytes head,
                        const struct content_stream *rest, const struct spool_file *file,
                        struct spooled *place, gammafs_error *error)
{
    struct text_writer writer = {.spool = spool,
                                 .file = file,
                                 .state = XXH3_createState(),
                                 .piece = allocate(file == NULL ? 0 : SPOOL_PIECE_BYTES, 1, error)};
    struct hole_finder finder = {.sink = write_text, .context = &writer};
    if (writer.state == NULL)
        fail_memory(error);
    else
        XXH3_64bits_reset(writer.state);
    if (!failed(error) && hole_finder_add(&finder, head, error) &&
        (rest == NULL || pass_rest(spool, rest, &finder, error)) &&
        hole_finder_finish(&finder, error) && (file == NULL || flush_text(&writer, error)))
        place->hash = XXH3_64bits_digest(writer.state);
    place->size = finder.size;
    if (failed(error) || (finder.rows.count > 0 && !keep_holes(&finder, place, error)))
        place->size = finder.length;
    XXH3_freeState(writer.state);
    free(writer.piece);
    numbers_free(&finder.rows);
    return !failed(error);
}

static bool store_pieces(struct spool *spool, gammafs_bytes head, const struct content_stream *rest,
                         const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    struct spool_file *file = borrow_file(spool, error);
    if (file == NULL)
        return false;
    file->end = divide_up(file->end, SPARSE_BLOCK_BYTES) * SPARSE_BLOCK_BYTES;
    struct incoming_file candidate = {.origin = origin};
    pass_pieces(spool, head, rest, file, &candidate.place, error);
    return finish_file(spool, file, &candidate, content, error);
}

/* Looks for a file among the base's contents. `candidate` says how to read it a second time. */
static bool find_pieces(struct spool *spool, gammafs_bytes head, const struct content_stream *rest,
                        struct incoming_file candidate, uint64_t *content, gammafs_error *error)
{
    *content = CONTENT_NONE;
    if (spool->base_hashes != NULL && pass_pieces(spool, head, rest, NULL, &candidate.place, error))
        find_in_base(spool, &candidate, content, error);
    free(candidate.place.holes);
    return !failed(error);
}

bool spool_find_stream(struct spool *spool, content_reader read, hole_skipper skip, void *context,
                       struct origin *again, uint64_t *content, gammafs_error *error)
{
    const struct content_stream stream = {read, skip, context,
                                          allocate(SPOOL_PIECE_BYTES, 1, error)};
    const struct incoming_file candidate = {.place = {.descriptor = -1, .origin = again}};
    const bool done = stream.piece != NULL &&
                      find_pieces(spool, bytes_of(""), &stream, candidate, content, error);
    free(stream.piece);
    return done;
}

static bool has_room_in_memory(struct spool *spool, size_t length)
{
    pthread_mutex_lock(&spool->lock);
    const bool has_room = spool->bytes + length <= spool->memory_limit;
    pthread_mutex_unlock(&spool->lock);
    return has_room;
}

/* Makes a content that was just stored whole the base of the next files of a series. */
static bool start_series(struct spool *spool, struct spool_series *series, gammafs_bytes file,
                         uint64_t content, gammafs_error *error)
{
    pthread_mutex_lock(&spool->lock);
    struct spooled *place = place_of(spool, content);
    /* Another thread may have stored an equal file first, and in another way. */
    const bool is_whole = place->delta_bytes == 0 && place->origin == NULL;
    place->is_delta_base = is_whole;
    pthread_mutex_unlock(&spool->lock);
    series->base = (uint32_t)(content - spool->base_count);
    /* Deltas grow as the versions leave their base. A new base pays once they have cost as much. */
    series->credit = is_whole ? file.length : 0;
    return delta_set_base(&series->encoder, file, error);
}

/* Writes a new file without holes to a scratch file. `series` may be NULL. */
static bool write_bytes(struct spool *spool, struct spool_series *series,
                        struct incoming_file *candidate, uint64_t *content, gammafs_error *error)
{
    const gammafs_bytes whole = {candidate->bytes, candidate->place.size};
    gammafs_bytes stored = whole;
    if (series != NULL &&
        delta_encode(&series->encoder, whole,
                     minimum(series->credit, whole.length / LEAST_DELTA_RATIO), error)) {
        stored = buffer_bytes(&series->encoder.delta);
        series->credit -= stored.length;
        candidate->place.delta_bytes = (uint32_t)stored.length;
        candidate->place.delta_base = series->base;
    }
    struct spool_file *file = failed(error) ? NULL : borrow_file(spool, error);
    if (file == NULL)
        return false;
    sparse_write(file->descriptor, spool->name, stored.bytes, stored.length, file->end, error);
    return finish_file(spool, file, candidate, content, error) &&
           (series == NULL || stored.length < whole.length ||
            start_series(spool, series, whole, *content, error));
}

static bool store_whole(struct spool *spool, struct spool_series *series, gammafs_bytes whole,
                        const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    *content = CONTENT_NONE;
    if (whole.length == 0)
        return true;
    struct incoming_file candidate = {
        .bytes = whole.bytes, .place = {.size = whole.length, .descriptor = -1}, .origin = origin};
    if (has_holes(whole))
        return find_pieces(spool, whole, NULL, candidate, content, error) &&
               (*content != CONTENT_NONE ||
                store_pieces(spool, whole, NULL, origin, content, error));
    candidate.place.hash = XXH3_64bits(whole.bytes, whole.length);
    if (!find_in_base(spool, &candidate, content, error) || *content != CONTENT_NONE)
        return !failed(error);
    candidate.is_held = has_room_in_memory(spool, whole.length);
    candidate.is_trial = origin == NULL && !candidate.is_held;
    return deduplicate(spool, &candidate, content, error) &&
           (*content != CONTENT_NONE || write_bytes(spool, series, &candidate, content, error));
}

bool spool_store_bytes(struct spool *spool, const uint8_t *bytes, size_t length,
                       const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    return store_whole(spool, NULL, (gammafs_bytes){bytes, length}, origin, content, error);
}

bool spool_store_version(struct spool *spool, struct spool_series *series, gammafs_bytes file,
                         const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    return store_whole(spool, file.length < LEAST_VERSION_BYTES ? NULL : series, file, origin,
                       content, error);
}

/* Lets the start of a stream grow by a piece, if the whole of it could still be held in memory. */
static bool lend_piece(struct spool *spool, uint64_t *lent)
{
    pthread_mutex_lock(&spool->lock);
    const bool has_room =
        spool->bytes + spool->lent_bytes + 2 * (uint64_t)SPOOL_PIECE_BYTES <= spool->memory_limit;
    spool->lent_bytes += has_room ? SPOOL_PIECE_BYTES : 0;
    *lent += has_room ? SPOOL_PIECE_BYTES : 0;
    pthread_mutex_unlock(&spool->lock);
    return has_room;
}

/* Appends a piece to `head`, or less if the stream ends. */
static bool read_head_piece(const struct content_stream *stream, struct buffer *head,
                            gammafs_bytes *piece, gammafs_error *error)
{
    if (!buffer_reserve(head, head->length + SPOOL_PIECE_BYTES, error))
        return false;
    uint8_t *bytes = head->bytes + head->length;
    *piece = (gammafs_bytes){bytes, 0};
    for (size_t received = 1; received > 0 && piece->length < SPOOL_PIECE_BYTES;
         piece->length += received)
        if (!stream->read(stream->context, bytes + piece->length, SPOOL_PIECE_BYTES - piece->length,
                          &received, error))
            return false;
    head->length += piece->length;
    return true;
}

bool spool_store_stream(struct spool *spool, content_reader read, hole_skipper skip, void *context,
                        const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    struct content_stream stream = {read, skip, context, NULL};
    struct buffer head = {0};
    gammafs_bytes piece = {0};
    uint64_t lent = 0;
    while (read_head_piece(&stream, &head, &piece, error) && piece.length == SPOOL_PIECE_BYTES &&
           !has_holes(piece) && job_continues(spool->job, error) && lend_piece(spool, &lent))
        continue;
    /* The head is done with before the rest is read, so its buffer can take the rest. */
    stream.piece = head.bytes;
    if (!failed(error) && piece.length < SPOOL_PIECE_BYTES)
        spool_store_bytes(spool, head.bytes, head.length, origin, content, error);
    else if (!failed(error))
        store_pieces(spool, buffer_bytes(&head), &stream, origin, content, error);
    buffer_free(&head);
    pthread_mutex_lock(&spool->lock);
    spool->lent_bytes -= lent;
    pthread_mutex_unlock(&spool->lock);
    return !failed(error);
}
