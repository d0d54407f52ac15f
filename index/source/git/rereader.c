/* One git serves all threads in turn, and stays in a blob for as long as that is read in order. */
#include "source/git/rereader.h"

#include "source/git/repository.h"
#include "support/bits.h"

#include <pthread.h>
#include <stdlib.h>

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

struct git_rereader *git_rereader_new(const struct import_request *request, gammafs_error *error)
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

struct git_origin git_rereader_origin(struct git_rereader *rereader, const struct git_id *id)
{
    return (struct git_origin){
        {sizeof(struct git_origin), read_again, repository_path}, rereader, *id};
}
