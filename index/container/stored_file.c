/* A sound range costs one read and one checksum. The parity is not touched until one fails. */
#include "container/stored_file.h"

#include "support/memory.h"
#include "support/raw_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

bool stored_file_open(struct stored_file *stored, int descriptor, const char *name,
                      gammafs_error *error)
{
    *stored = (struct stored_file){
        .file.descriptor = -1, .job = {.threads = 1}, .mender_lock = PTHREAD_MUTEX_INITIALIZER};
    stored->file.name = stored->name = strdup(name);
    if (stored->name == NULL)
        return fail_memory(error);
    struct stat status;
    stored->file.descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (stored->file.descriptor < 0 || fstat(stored->file.descriptor, &status) != 0)
        return fail_system(error, errno, "%s: cannot open", name);
    if (!S_ISREG(status.st_mode))
        return fail(error, GAMMAFS_ERROR_NOT_IMAGE, "%s: not a gammafs image: it is %s", name,
                    S_ISDIR(status.st_mode) ? "a directory" : "no regular file");
    if (!file_state_read(stored->file, &stored->state, error))
        return false;
    stored->has_mended = stored->state.is_start_damaged;
    return true;
}

void stored_file_close(struct stored_file *stored)
{
    mender_free(stored->mender);
    if (stored->file.descriptor >= 0)
        close(stored->file.descriptor);
    free(stored->name);
}

static void notice_mending(const struct stored_file *stored)
{
    job_notice(&stored->job,
               "%s: the file is damaged, and what was read has been mended from its parity; run "
               "`gammafs repair`",
               stored->file.name);
}

void stored_file_observe(struct stored_file *stored, gammafs_observer observer)
{
    stored->job.observer =
        (gammafs_observer){.notice = observer.notice, .context = observer.context};
    if (stored->has_mended)
        notice_mending(stored);
}

/* What a mender has learnt holds only until the file changes, by an append or a repair. */
static bool refresh_mender(struct stored_file *stored, gammafs_error *error)
{
    struct stat status;
    if (fstat(stored->file.descriptor, &status) != 0)
        return fail_system(error, errno, "%s: cannot read", stored->file.name);
    const struct stat *known = &stored->mender_status;
    if (stored->mender != NULL && status.st_size == known->st_size &&
        status.st_ctim.tv_sec == known->st_ctim.tv_sec &&
        status.st_ctim.tv_nsec == known->st_ctim.tv_nsec)
        return true;
    mender_free(stored->mender);
    stored->mender = NULL;
    stored->mender_status = status;
    /* The rolling parity covers the commits that came after the opened one, too. */
    struct file_state state;
    if (!file_state_read(stored->file, &state, error))
        return false;
    if (!state.has_commit)
        state.newest = stored->state.newest;
    stored->mender = mender_new(stored->file, &state, &stored->job, error);
    return stored->mender != NULL;
}

/* False without an error if the range is beyond the parity. */
static bool mend(struct stored_file *stored, struct stored_range range, uint8_t *bytes,
                 gammafs_error *error)
{
    pthread_mutex_lock(&stored->mender_lock);
    const bool is_read = refresh_mender(stored, error) &&
                         mender_read(stored->mender, bytes, range.length, range.offset, error);
    pthread_mutex_unlock(&stored->mender_lock);
    if (!is_read || XXH3_64bits(bytes, range.length) != range.checksum)
        return false;
    if (!atomic_exchange(&stored->has_mended, true))
        notice_mending(stored);
    return true;
}

enum range_state stored_file_read(struct stored_file *stored, struct stored_range range,
                                  uint8_t *bytes, gammafs_error *error)
{
    size_t received = 0;
    const int code =
        raw_file_read_at(stored->file.descriptor, bytes, range.length, range.offset, &received);
    if (code == 0 && received == range.length && XXH3_64bits(bytes, range.length) == range.checksum)
        return RANGE_RIGHT;
    if (stored->state.newest.parity_percent > 0 && (code == 0 || code == EIO)) {
        gammafs_error cause;
        error_clear(&cause);
        if (mend(stored, range, bytes, &cause))
            return RANGE_RIGHT;
        if (failed(&cause)) {
            fail_with(error, &cause);
            return RANGE_FAILED;
        }
    }
    if (code == 0)
        return received == range.length ? RANGE_WRONG : RANGE_MISSING;
    error_set_system(error, code, "%s: cannot read", stored->file.name);
    return RANGE_FAILED;
}
