/* The life of a mount: it is made, served on as many threads as are asked for, and taken down. */
#include "follow/follower.h"
#include "follow/states.h"
#include "parsing.h"
#include "search/results.h"
#include "session/operations.h"
#include "tree/readahead.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /*
     * A search keeps its thread, and threads start as they are needed. Far more are allowed than
     * there will be searches, so that one is always left for a read or an interrupt.
     */
    MAX_THREADS = 16384,
    MAX_IDLE_THREADS = 64,   /* chosen so that a few dozen busy clients start no new threads */
    WAKE_SIGNAL = SIGUSR1,   /* sent to the thread of the request loop */
    ENDED_SIGNAL = SIGUSR2,  /* sent by that thread when the loop has ended */
    WAKE_MICROSECONDS = 1000 /* between wake signals, since one can come before the loop waits */
};

/*
 * Joins the options for libfuse. Later ones win, so the user's `fsname` replaces ours, and no
 * option of the user can undo those at the end.
 */
static char *join_options(const struct fs_options *options, const char *source)
{
    const bool is_root = geteuid() == 0;
    char *name = NULL;
    char *escaped = NULL;
    char *joined = NULL;
    if (asprintf(&name, "fsname=%s", source) < 0)
        return NULL;
    if (fuse_opt_add_opt_escaped(&escaped, name) != 0 ||
        asprintf(&joined, "-o%s,%ssubtype=gammafs,ro,%s,%s%s", escaped, options->passed_on,
                 is_root && options->suid ? "suid" : "nosuid",
                 is_root && options->devices ? "dev" : "nodev",
                 options->checks_permissions ? ",default_permissions" : "") < 0)
        joined = NULL;
    free(escaped);
    free(name);
    return joined;
}

static struct fuse_session *new_session(struct mount *mount, const char *source)
{
    char program[] = "gammafs";
    char *words[] = {program, join_options(mount->options, source), NULL};
    if (words[1] == NULL)
        return NULL;
    struct fuse_args arguments = FUSE_ARGS_INIT(2, words);
    struct fuse_session *session =
        fuse_session_new(&arguments, &filesystem_operations, sizeof filesystem_operations, mount);
    fuse_opt_free_args(&arguments);
    free(words[1]);
    return session;
}

struct loop {
    struct fuse_session *session;
    pthread_t supervisor;
    int result;
    atomic_bool ended;
};

static void *run_loop(void *context)
{
    struct loop *loop = context;
    struct fuse_loop_config *config = fuse_loop_cfg_create();
    if (config != NULL) {
        fuse_loop_cfg_set_max_threads(config, MAX_THREADS);
        fuse_loop_cfg_set_idle_threads(config, MAX_IDLE_THREADS);
        loop->result = fuse_session_loop_mt(loop->session, config);
        fuse_loop_cfg_destroy(config);
    }
    atomic_store(&loop->ended, true);
    pthread_kill(loop->supervisor, ENDED_SIGNAL);
    return NULL;
}

static void ignore_signal(int number)
{
    (void)number;
}

/*
 * Runs the request loop until it ends or one of the signals in `endings` arrives. With libfuse's
 * own signal handlers, the end of the mount would wait for every search.
 */
static int supervise_loop(struct mount *mount, const sigset_t *endings)
{
    struct loop loop = {.session = mount->session, .supervisor = pthread_self(), .result = -ENOMEM};
    pthread_t thread;
    const int failure = pthread_create(&thread, NULL, run_loop, &loop);
    if (failure != 0)
        return -failure;

    int number;
    (void)sigwait(endings, &number);
    atomic_store(&mount->stopping, true);
    while (!atomic_load(&loop.ended)) {
        fuse_session_exit(mount->session);
        pthread_kill(thread, WAKE_SIGNAL);
        usleep(WAKE_MICROSECONDS);
    }
    pthread_join(thread, NULL);
    return loop.result;
}

/*
 * Blocks the signals that end the mount, and gives them in `endings`. They stay blocked afterwards,
 * since the process then has nothing left to do but end.
 */
static void take_signals(sigset_t *endings)
{
    static const int requests_to_end[] = {SIGINT, SIGTERM, SIGHUP};
    sigemptyset(endings);
    sigaddset(endings, ENDED_SIGNAL);
    for (size_t index = 0; index < sizeof requests_to_end / sizeof *requests_to_end; index++) {
        /* What the caller ignores, as nohup does, stays ignored. */
        struct sigaction current;
        if (sigaction(requests_to_end[index], NULL, &current) == 0 && current.sa_handler != SIG_IGN)
            sigaddset(endings, requests_to_end[index]);
    }
    pthread_sigmask(SIG_BLOCK, endings, NULL);
    const struct sigaction wake = {.sa_handler = ignore_signal};
    sigaction(WAKE_SIGNAL, &wake, NULL);
    sigaction(SIGPIPE, &wake, NULL);
    sigaction(SIGXFSZ, &wake, NULL);
}

static bool mount_and_serve(struct mount *mount, struct follower *follower, const char *mount_point,
                            gammafs_error *error)
{
    sigset_t endings;
    take_signals(&endings);
    /* libfuse and fusermount3 print the cause. */
    if (fuse_session_mount(mount->session, mount_point) != 0)
        return fail(error, GAMMAFS_ERROR_SYSTEM, "%s: cannot mount here", mount_point);
    /*
     * A killed process lets go of its highest descriptor first. The device must go before the
     * socket of auto_unmount, since fusermount3 unmounts only what it finds disconnected.
     */
    const int device = fcntl(fuse_session_fd(mount->session), F_DUPFD_CLOEXEC, 0);
    int result = -errno;
    if (device >= 0) {
        operations_allow_parallel_lookups(mount->session);
        result = mount->options->follows ? -follower_start(follower, mount) : 0;
        if (result == 0)
            result = supervise_loop(mount, &endings);
        atomic_store(&mount->stopping, true);
        follower_stop(follower);
        close(device);
    }
    page_writer_stop(&mount->readahead->writer);
    fuse_session_unmount(mount->session);
    return result == 0 || fail(error, GAMMAFS_ERROR_SYSTEM, "%s: cannot serve the mount: %s",
                               mount_point, strerror(-result));
}

bool fs_serve(const struct fs_source *source, const char *mount_point,
              const struct fs_options *options, const struct fs_events *events,
              gammafs_error *error)
{
    struct search_state search;
    const bool has_memory = search_state_init(&search);
    struct readahead readahead = {0};
    struct follower follower = {0};
    struct mount mount = {
        .options = options,
        .events = events,
        .image_path = source->path,
        .open_options = &source->open_options,
        .search = &search,
        .readahead = &readahead,
        .owner_group = options->group != FS_STORED_ID ? options->group : getgid(),
    };
    mount.states = states_new(&mount, source->image, error);
    mount.session = new_session(&mount, source->device);

    bool served;
    if (mount.states == NULL)
        served = false;
    else if (!has_memory)
        served = fail_memory(error);
    else if (mount.session == NULL)
        served = fail(error, GAMMAFS_ERROR_SYSTEM, "libfuse refused the mount options");
    else
        served = mount_and_serve(&mount, &follower, mount_point, error);

    if (mount.session != NULL)
        fuse_session_destroy(mount.session);
    states_free(mount.states);
    search_state_free(&search);
    page_writer_free(&readahead.writer);
    page_writer_free(&follower.writer);
    return served;
}
