/*
 * git lists the blobs of a commit that the image has, and the path of each proposes a content. The
 * content's bytes must then hash to the blob's name, as those from git must. --quick skips that.
 */
#include "source/git/held_blobs.h"

#include "source/common/names.h"
#include "source/git/repository.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Not measured: how many of the last snapshots are tried for one that is a commit. */
    TRIED_SNAPSHOTS = 16,
    /* A shorter blob may stand for a file in LFS or an annex, which only reading it tells. */
    LEAST_HELD_BYTES = 1024,
    HASHED_BYTES = 64 << 10
};

struct held_blobs {
    struct git_blobs *blobs;
    const struct git_repository *repository;
    const struct import_request *request;
    struct numbers proposed; /* the numbers of blobs, in path order */
};

/* Whether a snapshot is a commit, which the repository may or may not have. */
static bool find_commit(const struct held_blobs *work, const struct cursor *snapshot,
                        struct git_id *commit, gammafs_error *error)
{
    struct git_id_text text = {0};
    const gammafs_bytes value = cursor_commit(snapshot, error);
    if (value.bytes == NULL || value.length >= sizeof text.digits)
        return false;
    memcpy(text.digits, value.bytes, value.length);
    return git_id_parse(&work->repository->format, text.digits, commit) != NULL;
}

/* Takes a record of ls-tree: a mode, a type, an ID, a tab and a path. */
static bool propose(struct held_blobs *work, struct cursor file, const char *record,
                    gammafs_error *error)
{
    static const char type[] = " blob ";
    const char *rest = record + strcspn(record, " ");
    struct git_id id;
    rest = starts_with(rest, type)
               ? git_id_parse(&work->repository->format, rest + strlen(type), &id)
               : NULL;
    struct git_blob *blob =
        rest != NULL && *rest == '\t' ? git_blobs_find(work->blobs, &id, GIT_BLOB_FILE) : NULL;
    struct content content;
    if (blob == NULL || blob->is_held || !cursor_follow(&file, rest + 1, error) ||
        !cursor_get_content(&file, &content, error) || content.size < LEAST_HELD_BYTES)
        return !failed(error);
    blob->is_held = true;
    blob->content = cursor_content(&file, error);
    return !failed(error) &&
           numbers_push(&work->proposed, (uint64_t)(blob - work->blobs->items), error);
}

static bool propose_all(struct held_blobs *work, const struct cursor *snapshot,
                        const struct git_id *commit, gammafs_error *error)
{
    const struct git_id_text text = git_id_print(&work->repository->format, commit);
    const char *const arguments[] = {"ls-tree", "-r", "-z", "--full-tree", text.digits, NULL};
    struct buffer listing = {0};
    gammafs_error cause;
    error_clear(&cause);
    /* The commit may come from another repository, and then proposes nothing. */
    const bool is_listed =
        git_repository_run(work->repository, arguments, text.digits, &listing, &cause);
    bool going = is_listed || cause.status == GAMMAFS_ERROR_INPUT || fail_with(error, &cause);
    for (size_t offset = 0; is_listed && going && offset < listing.length;) {
        const char *record = (const char *)listing.bytes + offset;
        going = job_continues(work->request->job, error) && propose(work, *snapshot, record, error);
        offset += strlen(record) + 1;
    }
    buffer_free(&listing);
    return going;
}

static bool confirm(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct held_blobs *work = context;
    const struct collection *collection = work->request->collection;
    struct git_blob *blob = &work->blobs->items[work->proposed.values[index]];
    const uint64_t size = collection_content_size(collection, blob->content);
    uint8_t bytes[HASHED_BYTES];
    struct git_hash hash;
    git_hash_start_blob(&hash, &work->repository->format, size);
    for (uint64_t offset = 0; offset < size; offset += sizeof bytes) {
        const size_t length = minimum(sizeof bytes, size - offset);
        if (!job_continues(work->request->job, error) ||
            !collection_read_content(collection, blob->content, offset, length, bytes, error))
            return false;
        git_hash_update(&hash, bytes, length);
    }
    const struct git_id id = git_hash_finish(&hash);
    blob->is_held = memcmp(&id, &blob->id, sizeof id) == 0;
    return true;
}

bool git_blobs_find_held(struct git_blobs *blobs, const struct git_repository *repository,
                         const struct import_request *request, gammafs_error *error)
{
    /* With replace refs, a blob's name does not tell its bytes. */
    if (request->held == NULL || interner_count(&repository->replaced) > 0)
        return true;
    struct held_blobs work = {blobs, repository, request, {0}};
    const uint64_t count = request->held->children;
    for (uint64_t index = count; index > excess(count, TRIED_SNAPSHOTS) && !failed(error);
         index--) {
        struct cursor snapshot;
        struct git_id commit;
        if (cursor_open_child(&snapshot, request->held, index - 1, error) &&
            find_commit(&work, &snapshot, &commit, error)) {
            propose_all(&work, &snapshot, &commit, error);
            break;
        }
    }
    const bool found =
        !failed(error) && (stamps_are_trusted(request->stamps) ||
                           job_run(request->job, work.proposed.count, confirm, &work, error));
    numbers_free(&work.proposed);
    return found;
}
