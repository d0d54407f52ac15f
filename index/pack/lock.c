/* Takes flock() on an image, and again on its successor if it was replaced meanwhile. */
#include "pack/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum {
    RETRY_NANOSECONDS = 20000000 /* 20 ms: too short for a person to notice, and no load */
};

/* It polls, so that the observer can cancel the wait. */
static bool wait_for_lock(int descriptor, const char *name, enum lock_need need,
                          const struct job *job, bool *announced, gammafs_error *error)
{
    while (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
        if (errno == ENOSYS || errno == EOPNOTSUPP || errno == ENOLCK || errno == EINVAL)
            return need == LOCK_REQUIRED &&
                   fail_system(error, errno,
                               "%s: two writers could undo each other's work here, so change a "
                               "copy on another file system; this one has no flock",
                               name);
        if (errno != EWOULDBLOCK && errno != EINTR)
            return fail_system(error, errno, "%s: cannot lock", name);
        if (!*announced)
            job_notice(job, "%s: waiting for another writer to finish", name);
        *announced = true;
        if (!job_continues(job, error))
            return false;
        nanosleep(&(struct timespec){.tv_nsec = RETRY_NANOSECONDS}, NULL);
    }
    return true;
}

/*
 * NFS grants an exclusive lock only on a file that is open for writing, while the mount of an
 * object store may refuse to read such a file.
 */
static int open_to_lock(const char *path)
{
    uint8_t byte = 0;
    const int descriptor = open(path, O_RDWR | O_CLOEXEC | O_NONBLOCK);
    if (descriptor >= 0) {
        if (pread(descriptor, &byte, 1, 0) >= 0)
            return descriptor;
        close(descriptor);
    }
    return open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
}

int lock_image(const char *path, const char *name, enum lock_need need, const struct job *job,
               gammafs_error *error)
{
    bool announced = false;
    while (!failed(error)) {
        const int descriptor = open_to_lock(path);
        if (descriptor < 0) {
            fail_system(error, errno, "%s: cannot open", name);
            break;
        }
        struct stat held;
        struct stat named;
        const bool is_locked = wait_for_lock(descriptor, name, need, job, &announced, error);
        if (is_locked) {
            if (fstat(descriptor, &held) != 0 || stat(path, &named) != 0)
                fail_system(error, errno, "%s", name);
            else if (held.st_dev == named.st_dev && held.st_ino == named.st_ino)
                return descriptor;
        }
        close(descriptor);
        /* With the lock and no failure, the writer before this one has replaced the image. */
        if (!is_locked)
            break;
    }
    return -1;
}
