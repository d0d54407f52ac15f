/* Stores each distinct file once: a hash and a size propose an equal one, and the bytes decide. */
#include "collection/spool.h"

#include "collection/interner.h"
#include "collection/sparse.h"
#include "support/bits.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

enum {
    /* Not measured: the threads that may write at once. More would wait on the same disk. */
    SPOOL_FILES = 16,
    /* Not measured: two pieces are compared while they are in the L2 cache. */
    COMPARED_BYTES = 256 << 10,
    /* Past this many different files with one hash, more are stored without comparison. Chance
     * hardly gives two, so this only bounds the time that crafted files can take. */
    MAX_COLLISIONS = 16,
    /* Some kernels write a range out before they punch it, so a spool that may well stay
     * in the page cache is left alone. */
    RELEASE_FROM_BYTES = 1 << 30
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
    pthread_mutex_t lock;
    pthread_cond_t file_returned;
    struct spool_file files[SPOOL_FILES];
    struct spooled *contents;
    size_t count;
    size_t capacity;
    uint64_t bytes;
    struct interner keys;
    struct numbers key_contents;
};

struct key {
    uint64_t hash;
    uint64_t size;
    uint64_t collisions; /* earlier contents with this hash and size */
};

/* A file to be stored: in memory at `bytes`, and in a scratch file once it has a descriptor. */
struct candidate {
    const uint8_t *bytes;
    struct spooled place;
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
    free(spool->contents);
    free(spool);
}

static void return_file(struct spool *spool, struct spool_file *file)
{
    pthread_mutex_lock(&spool->lock);
    file->busy = false;
    pthread_cond_signal(&spool->file_returned);
    pthread_mutex_unlock(&spool->lock);
}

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

static bool read_scratch(const struct spool *spool, const struct spooled *place, uint64_t offset,
                         size_t length, uint8_t *bytes, gammafs_error *error)
{
    size_t received = 0;
    return sparse_read(place->descriptor, spool->name, bytes, length, place->offset + offset,
                       &received, error) &&
           (received == length || fail_system(error, EIO, "%s: cut short", spool->name));
}

bool spool_read_content(struct spool *spool, uint64_t content, uint64_t offset, size_t length,
                        uint8_t *bytes, gammafs_error *error)
{
    const struct spooled place = spool_describe(spool, content);
    if (place.descriptor >= 0)
        return read_scratch(spool, &place, offset, length, bytes, error);
    struct content held;
    return content_get(spool->base, content, &held, error) &&
           content_read(spool->base, &held, offset, length, bytes, error);
}

void spool_release(struct spool *spool, uint64_t content, uint64_t offset, uint64_t length)
{
    const struct spooled place = spool_describe(spool, content);
    /* Where the file system cannot punch holes, the space comes back when the spool closes. */
    if (spool->bytes >= RELEASE_FROM_BYTES && length >= SPARSE_BLOCK_BYTES)
        (void)fallocate(place.descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                        (off_t)(place.offset + offset), (off_t)length);
}

static bool compare_candidate(struct spool *spool, const struct candidate *candidate,
                              uint64_t content, bool *is_equal, gammafs_error *error)
{
    const uint64_t size = candidate->place.size;
    const size_t piece = minimum(size, COMPARED_BYTES);
    uint8_t *bytes = allocate(candidate->bytes == NULL ? 2 : 1, piece, error);
    bool equal = bytes != NULL;
    for (uint64_t offset = 0; equal && offset < size; offset += piece) {
        const size_t length = minimum(piece, size - offset);
        const uint8_t *own = candidate->bytes == NULL ? bytes + piece : candidate->bytes + offset;
        equal = job_continues(spool->job, error) &&
                spool_read_content(spool, content, offset, length, bytes, error) &&
                (candidate->bytes != NULL ||
                 read_scratch(spool, &candidate->place, offset, length, bytes + piece, error)) &&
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
    spool->bytes += place->descriptor < 0 ? 0 : place->size;
    return true;
}

/*
 * Finds a content that equals the candidate. Without one, a candidate that is in a scratch file
 * becomes a new content, and any other gives CONTENT_NONE.
 */
static bool deduplicate(struct spool *spool, const struct candidate *candidate, uint64_t *content,
                        gammafs_error *error)
{
    for (struct key key = {candidate->place.hash, candidate->place.size, 0};; key.collisions++) {
        pthread_mutex_lock(&spool->lock);
        *content = find_key(spool, &key);
        const bool proposed = *content != CONTENT_NONE;
        if (!proposed && candidate->place.descriptor >= 0 &&
            add_content(spool, &key, &candidate->place, error))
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
        if (!add_content(spool, &key, &place, error))
            return false;
    }
    return true;
}

void spool_forget(struct spool *spool)
{
    interner_free(&spool->keys);
    numbers_free(&spool->key_contents);
}

/* Deduplicates a candidate at the end of a borrowed file, and cuts it off again unless it is new.
 */
static bool finish_file(struct spool *spool, struct spool_file *file, struct candidate *candidate,
                        uint64_t *content, gammafs_error *error)
{
    candidate->place.descriptor = file->descriptor;
    candidate->place.offset = file->end;
    bool kept = false;
    const uint64_t end = file->end + candidate->place.size;
    if (!failed(error) &&
        (candidate->place.size < SPARSE_BLOCK_BYTES ||
         sparse_resize(file->descriptor, spool->name, end, error)) &&
        deduplicate(spool, candidate, content, error)) {
        const struct spooled stored = spool_describe(spool, *content);
        kept = stored.descriptor == file->descriptor && stored.offset == file->end;
    }
    /* What could not be cut off would show through the holes of the next file. */
    if (kept || !sparse_resize(file->descriptor, spool->name, file->end, error))
        file->end = end;
    return_file(spool, file);
    return !failed(error);
}

bool spool_store_bytes(struct spool *spool, const uint8_t *bytes, size_t length, uint64_t *content,
                       gammafs_error *error)
{
    *content = CONTENT_NONE;
    if (length == 0)
        return true;
    struct candidate candidate = {
        bytes, {.size = length, .hash = XXH3_64bits(bytes, length), .descriptor = -1}};
    if (!deduplicate(spool, &candidate, content, error) || *content != CONTENT_NONE)
        return !failed(error);
    struct spool_file *file = borrow_file(spool, error);
    if (file == NULL)
        return false;
    sparse_write(file->descriptor, spool->name, bytes, length, file->end, error);
    return finish_file(spool, file, &candidate, content, error);
}

struct stream {
    content_reader read;
    void *context;
    uint8_t *piece;
    size_t length; /* less than SPOOL_PIECE_BYTES only for the last piece */
};

static bool next_piece(struct stream *stream, gammafs_error *error)
{
    size_t received = 1;
    for (stream->length = 0; received > 0 && stream->length < SPOOL_PIECE_BYTES;
         stream->length += received)
        if (!stream->read(stream->context, stream->piece + stream->length,
                          SPOOL_PIECE_BYTES - stream->length, &received, error))
            return false;
    return true;
}

static bool store_pieces(struct spool *spool, struct stream *stream, uint64_t *content,
                         gammafs_error *error)
{
    XXH3_state_t *state = XXH3_createState();
    if (state == NULL)
        return fail_memory(error);
    XXH3_64bits_reset(state);
    struct candidate candidate = {0};
    struct spool_file *file = borrow_file(spool, error);
    if (file != NULL)
        file->end = divide_up(file->end, SPARSE_BLOCK_BYTES) * SPARSE_BLOCK_BYTES;
    for (bool more = file != NULL; more;) {
        XXH3_64bits_update(state, stream->piece, stream->length);
        more = sparse_write(file->descriptor, spool->name, stream->piece, stream->length,
                            file->end + candidate.place.size, error);
        candidate.place.size += stream->length;
        more = more && stream->length == SPOOL_PIECE_BYTES && job_continues(spool->job, error) &&
               next_piece(stream, error);
    }
    candidate.place.hash = XXH3_64bits_digest(state);
    XXH3_freeState(state);
    return file != NULL && finish_file(spool, file, &candidate, content, error);
}

bool spool_store_stream(struct spool *spool, content_reader read, void *context, uint64_t *content,
                        gammafs_error *error)
{
    struct stream stream = {read, context, allocate(SPOOL_PIECE_BYTES, 1, error), 0};
    const bool stored = stream.piece != NULL && next_piece(&stream, error) &&
                        (stream.length < SPOOL_PIECE_BYTES
                             ? spool_store_bytes(spool, stream.piece, stream.length, content, error)
                             : store_pieces(spool, &stream, content, error));
    free(stream.piece);
    return stored;
}
