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
static bool wait_for_lock(int descriptor, const char *name, const struct job *job, bool *announced,
                          gammafs_error *error)
{
    while (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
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

int lock_image(const char *path, const char *name, const struct job *job, gammafs_error *error)
{
    bool announced = false;
    while (!failed(error)) {
        /* NFS grants an exclusive lock only on a file that is open for writing. */
        int descriptor = open(path, O_RDWR | O_CLOEXEC | O_NONBLOCK);
        if (descriptor < 0)
            descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if (descriptor < 0) {
            fail_system(error, errno, "%s: cannot open", name);
            break;
        }
        struct stat held;
        struct stat named;
        if (wait_for_lock(descriptor, name, job, &announced, error)) {
            if (fstat(descriptor, &held) != 0 || stat(path, &named) != 0)
                fail_system(error, errno, "%s", name);
            else if (held.st_dev == named.st_dev && held.st_ino == named.st_ino)
                return descriptor;
        }
        /* Unless it failed, the writer before this one has replaced the image. */
        close(descriptor);
    }
    return -1;
}
