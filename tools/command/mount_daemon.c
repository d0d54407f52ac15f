/* Forks the daemon, waits until its mount is ready, and sends its errors to the system log. */
#include "mount_daemon.h"

#include "command.h"
#include "heap.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <syslog.h>
#include <unistd.h>

struct daemon {
    int parent; /* the pipe on which it waits, or -1 in the foreground */
    atomic_bool detached;
};

/* Lets go of the caller's streams first, so that `$(gammafs mount ...)` ends with the command. */
static void detach(void *context)
{
    struct daemon *daemon = context;
    if (daemon->parent < 0)
        return;
    const int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (nowhere >= 0) {
        for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
            (void)dup2(nowhere, stream);
        close(nowhere);
    }
    openlog("gammafs", LOG_PID, LOG_DAEMON);
    atomic_store(&daemon->detached, true);
    if (write(daemon->parent, "", 1) != 1)
        syslog(LOG_WARNING, "the mount command did not wait for the mount");
    close(daemon->parent);
}

static void log_error(void *context, const char *message)
{
    const struct daemon *daemon = context;
    if (atomic_load(&daemon->detached))
        syslog(LOG_ERR, "%s", message);
    else
        report("%s", message);
}

static int serve(const struct mount_job *job, int parent)
{
    struct daemon daemon = {.parent = parent};
    const struct fs_events events = {detach, log_error, &daemon};
    gammafs_error error;
    if (fs_serve(job->image, job->source, job->mount_point, job->options, &events, &error))
        return EXIT_SUCCESS;
    log_error(&daemon, error.message);
    return EXIT_FAILURE;
}

int mount_in_foreground(const struct mount_job *job)
{
    heap_keep_small();
    return serve(job, -1);
}

static int await_daemon(pid_t daemon, int channel)
{
    char ready;
    const ssize_t count = TEMP_FAILURE_RETRY(read(channel, &ready, 1));
    close(channel);
    if (count == 1)
        return EXIT_SUCCESS;
    /* Unless a signal ended it, the daemon has said why. */
    int status = 0;
    if (TEMP_FAILURE_RETRY(waitpid(daemon, &status, 0)) < 0 || !WIFEXITED(status) ||
        WEXITSTATUS(status) == EXIT_SUCCESS)
        report("the daemon ended before the mount answered");
    return EXIT_FAILURE;
}

static int report_start(int cause)
{
    report("cannot start the daemon: %s", strerror(cause));
    return EXIT_FAILURE;
}

int mount_in_background(const struct mount_job *job)
{
    heap_keep_small();
    int channel[2];
    if (fflush(NULL) != 0 || pipe2(channel, O_CLOEXEC) != 0)
        return report_start(errno);
    const pid_t daemon = fork();
    const int cause = errno;
    close(channel[daemon == 0 ? 0 : 1]);
    if (daemon > 0)
        return await_daemon(daemon, channel[0]);
    if (daemon < 0) {
        close(channel[0]);
        return report_start(cause);
    }
    if (setsid() < 0 || chdir("/") != 0)
        return report_start(errno);
    return serve(job, channel[1]);
}
