/* Notes the distinct blobs, and reads them into the spool. */
#include "source/git/blobs.h"

#include "collection/collection.h"
#include "collection/spool.h"
#include "format/catalog.h"
#include "source/common/request.h"
#include "source/compression/decompress.h"
#include "source/git/objects.h"
#include "source/git/repository.h"
#include "support/bits.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    /*
     * The blobs are cut into runs, and each run has a git of its own. Neither number is measured.
     * Several runs for each thread even out runs of unequal cost, and a least length keeps the
     * start of git a small part of each run.
     */
    RUNS_PER_THREAD = 8,
    MIN_RUN_BLOBS = 32
};

struct blob_key {
    struct git_id id;
    uint8_t use;
};

bool git_blobs_note(struct git_blobs *blobs, const struct git_id *id, enum git_blob_use use,
                    const char *path, uint64_t *number, gammafs_error *error)
{
    const struct blob_key key = {*id, (uint8_t)use};
    const uint64_t count = interner_count(&blobs->keys);
    if (!reserve(&blobs->items, &blobs->capacity, count + 1, sizeof *blobs->items, error) ||
        !interner_add(&blobs->keys, &key, sizeof key, number, error))
        return false;
    if (*number < count)
        return true;
    blobs->items[count] = (struct git_blob){.id = *id, .use = use, .path = strdup(path)};
    blobs->path_bytes += strlen(path) + 1;
    return blobs->items[count].path != NULL || fail_memory(error);
}

struct git_blob *git_blobs_find(const struct git_blobs *blobs, const struct git_id *id,
                                enum git_blob_use use)
{
    const struct blob_key key = {*id, (uint8_t)use};
    const uint64_t number = interner_find(&blobs->keys, &key, sizeof key);
    return number == INTERNER_ABSENT ? NULL : &blobs->items[number];
}

void git_blobs_free(struct git_blobs *blobs)
{
    for (uint64_t number = 0; number < interner_count(&blobs->keys); number++) {
        free(blobs->items[number].path);
        buffer_free(&blobs->items[number].target);
    }
    free(blobs->items);
    interner_free(&blobs->keys);
}

/* ---- Reading a blob again, for a spool that was too full to copy it ---- */

/* One git serves all threads in turn, and stays in a blob for as long as that is read in order. */

struct git_origin {
    struct origin origin;
    struct git_rereader *rereader;
    struct git_id id;
};

enum {
    /* The size of a pipe's buffer. */
    SKIPPED_BYTES = 64 << 10
};

struct git_rereader {
    struct origin_state state;
    pthread_mutex_t lock;
    const struct job *job;
    struct git_repository repository; /* zeroed while it is not open */
    struct git_reader reader;
    uint8_t skipped[SKIPPED_BYTES];
    char path[];
};

static void stop_git(struct git_rereader *rereader)
{
    git_reader_close(&rereader->reader);
    git_repository_close(&rereader->repository);
    rereader->repository = (struct git_repository){0};
    rereader->reader = (struct git_reader){.repository = &rereader->repository};
}

static void close_rereader(struct origin_state *state)
{
    struct git_rereader *rereader = (struct git_rereader *)state;
    stop_git(rereader);
    pthread_mutex_destroy(&rereader->lock);
    free(rereader);
}

/* The request's spool owns the rereader, which starts no git before the first read. */
static struct git_rereader *new_rereader(const struct import_request *request, gammafs_error *error)
{
    const size_t path_bytes = strlen(request->source->path) + 1;
    struct git_rereader *rereader = allocate_zeroed(1, sizeof *rereader + path_bytes, error);
    if (rereader == NULL)
        return NULL;
    rereader->state.close = close_rereader;
    rereader->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    rereader->job = request->job;
    rereader->reader.repository = &rereader->repository;
    memcpy(rereader->path, request->source->path, path_bytes);
    spool_own(request->collection->spool, &rereader->state);
    return rereader;
}

/* Skips ahead to `offset` in the current blob. */
static bool skip_to(struct git_rereader *rereader, uint64_t offset, gammafs_error *error)
{
    struct git_reader *reader = &rereader->reader;
    for (size_t received = 0; reader->unread > excess(reader->size, offset);) {
        const size_t length = minimum(SKIPPED_BYTES, offset - (reader->size - reader->unread));
        if (!job_continues(rereader->job, error) ||
            !git_reader_stream(reader, rereader->skipped, length, &received, error))
            return false;
    }
    return true;
}

static bool seek(struct git_rereader *rereader, const struct git_id *id, uint64_t offset,
                 gammafs_error *error)
{
    struct git_reader *reader = &rereader->reader;
    if (rereader->repository.invocation.path == NULL &&
        !git_repository_open(&rereader->repository, rereader->path, rereader->job, error))
        return false;
    const bool lies_ahead = reader->unread > 0 && memcmp(&reader->id, id, sizeof *id) == 0 &&
                            reader->size - reader->unread <= offset;
    return (lies_ahead ||
            (skip_to(rereader, reader->size, error) &&
             (git_reader_request_next(reader, id, error) &&
              git_reader_open(reader, id, GIT_TYPE_BLOB, "reading a file again", error)))) &&
           skip_to(rereader, offset, error);
}

static const char *repository_path(const struct origin *origin)
{
    return ((const struct git_origin *)origin)->rereader->path;
}

static bool read_again(const struct origin *origin, uint64_t offset, size_t length, uint8_t *bytes,
                       gammafs_error *error)
{
    const struct git_origin *blob = (const struct git_origin *)origin;
    struct git_rereader *rereader = blob->rereader;
    size_t received = 0;
    pthread_mutex_lock(&rereader->lock);
    const bool done = seek(rereader, &blob->id, offset, error) &&
                      git_reader_stream(&rereader->reader, bytes, length, &received, error) &&
                      (received == length || fail_changed(error, rereader->path));
    if (!done)
        stop_git(rereader);
    pthread_mutex_unlock(&rereader->lock);
    return done;
}

/* ---- Reading ---- */

struct blob_reading {
    const struct git_repository *repository;
    const struct import_request *request;
    struct git_rereader *rereader;
    struct git_blob **order;
    uint64_t count;
    uint64_t run_length;
    _Atomic uint64_t done;
};

static bool store_symlink(struct git_reader *reader, struct git_blob *blob, gammafs_error *error)
{
    if (reader->size > CATALOG_MAX_TARGET)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: a symlink's target is at most %d bytes",
                    reader->repository->invocation.path, blob->path, CATALOG_MAX_TARGET);
    if (!git_reader_load(reader, error))
        return false;
    blob->omission = git_omission_of_pointer(reader->repository, &reader->content);
    return append_bytes(&blob->target, reader->content.bytes, reader->content.length, error);
}

/* Stores the reader's current object. */
static bool store_blob(const struct blob_reading *reading, struct git_reader *reader,
                       struct spool_series *series, struct git_blob *blob, gammafs_error *error)
{
    const struct import_request *request = reading->request;
    struct spool *spool = request->collection->spool;
    const struct git_origin found = {
        {sizeof found, read_again, repository_path}, reading->rereader, blob->id};
    /* --unpack jumps about in a file, which git cannot do. */
    const struct origin *origin =
        !request->source->unpack && spool_is_full(spool) ? &found.origin : NULL;
    if (blob->use == GIT_BLOB_SYMLINK)
        return store_symlink(reader, blob, error);
    /* decompress_store() refuses an empty blob. Any other is read to its end, and so is checked. */
    if (blob->use == GIT_BLOB_COMPRESSED_FILE)
        return decompress_store(request, blob->path, git_reader_stream, reader, &blob->content,
                                error);
    if (reader->size > SPOOL_PIECE_BYTES) {
        if (blob->use == GIT_BLOB_ATTRIBUTES)
            blob->omission = GIT_OMITS_UNKNOWN_CONVERSION;
        return spool_store_stream(spool, git_reader_stream, NULL, reader, origin, &blob->content,
                                  error);
    }
    if (!git_reader_load(reader, error))
        return false;
    blob->omission = blob->use == GIT_BLOB_ATTRIBUTES
                         ? git_omission_of_attributes(&reader->content)
                         : git_omission_of_pointer(reader->repository, &reader->content);
    return spool_store_version(spool, series, buffer_bytes(&reader->content), origin,
                               &blob->content, error);
}

static bool read_run(void *context, uint64_t run, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct blob_reading *reading = context;
    const uint64_t start = run * reading->run_length;
    const uint64_t end = minimum(start + reading->run_length, reading->count);
    struct git_reader reader = {.repository = reading->repository};
    struct spool_series series = {0};
    bool going = true;
    for (uint64_t index = start; going && index < end; index++)
        going = git_reader_request(&reader, &reading->order[index]->id, error);
    for (uint64_t index = start; going && index < end; index++) {
        struct git_blob *blob = reading->order[index];
        going = git_reader_open(&reader, &blob->id, GIT_TYPE_BLOB, blob->path, error) &&
                store_blob(reading, &reader, &series, blob, error);
        const uint64_t done = atomic_fetch_add(&reading->done, 1) + 1;
        if (done % MIN_RUN_BLOBS == 0 || done == reading->count)
            job_progress(reading->request->job, "reading", done, reading->count);
    }
    delta_encoder_free(&series.encoder);
    git_reader_close(&reader);
    return going;
}

/* The versions of one path follow each other, for git's cache of deltas and the spool's own. */
static int compare_reading_order(const void *first_blob, const void *second_blob)
{
    const struct git_blob *first = *(struct git_blob *const *)first_blob;
    const struct git_blob *second = *(struct git_blob *const *)second_blob;
    const int order = strcmp(strchr(first->path, '/'), strchr(second->path, '/'));
    return order != 0 ? order : (first > second) - (first < second);
}

bool git_blobs_read(struct git_blobs *blobs, const struct git_repository *repository,
                    const struct import_request *request, gammafs_error *error)
{
    const uint64_t noted = interner_count(&blobs->keys);
    const uint64_t runs = (uint64_t)request->job->threads * RUNS_PER_THREAD;
    struct git_rereader *rereader = new_rereader(request, error);
    if (rereader == NULL)
        return false;
    struct blob_reading reading = {.repository = repository,
                                   .rereader = rereader,
                                   .request = request,
                                   .order = allocate(noted, sizeof(struct git_blob *), error)};
    if (reading.order == NULL)
        return false;
    for (uint64_t number = 0; number < noted; number++)
        if (!blobs->items[number].is_held)
            reading.order[reading.count++] = &blobs->items[number];
    const uint64_t count = reading.count;
    reading.run_length = maximum(divide_up(count, runs), MIN_RUN_BLOBS);
    qsort(reading.order, count, sizeof(struct git_blob *), compare_reading_order);
    const bool done =
        job_run(request->job, divide_up(count, reading.run_length), read_run, &reading, error);
    free(reading.order);
    return done;
}
