/* Calls the observer, and runs tasks on threads that end with the call. */
#include "support/job.h"

#include <pthread.h>
#include <sched.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /*
     * A thread tries a lock this often before it sleeps. That is meant to outlast the decoding of a
     * chunk, since waking a thread whose processor has gone idle takes about as long.
     */
    SPINS = 8192
};

uint32_t job_thread_count(uint32_t requested)
{
    cpu_set_t allowed;
    if (requested == 0 && sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        requested = (uint32_t)CPU_COUNT(&allowed);
    return (uint32_t)minimum(maximum(requested, 1), JOB_MAX_THREADS);
}

bool job_processors_are_busy(void)
{
    char line[128] = "";
    FILE *file = fopen("/proc/loadavg", "re");
    if (file == NULL)
        return false;
    const bool is_read = fgets(line, sizeof line, file) != NULL;
    (void)fclose(file);
    /* The number before the slash counts the threads that can run now, the caller among them. */
    const char *slash = is_read ? strchr(line, '/') : NULL;
    const char *space = slash != NULL ? memrchr(line, ' ', (size_t)(slash - line)) : NULL;
    return space != NULL && strtoull(space, NULL, 10) > job_thread_count(0);
}

void job_lock(pthread_mutex_t *lock)
{
    for (uint32_t spin = 0; spin < SPINS; spin++)
        if (pthread_mutex_trylock(lock) == 0)
            return;
    pthread_mutex_lock(lock);
}

bool job_continues(const struct job *job, gammafs_error *error)
{
    if (job->observer.cancelled != NULL && job->observer.cancelled(job->observer.context))
        return fail_cancelled(error);
    return true;
}

void job_progress(const struct job *job, const char *stage, uint64_t done, uint64_t total)
{
    if (job->observer.progress != NULL)
        job->observer.progress(job->observer.context, stage, done, total);
}

void job_notice(const struct job *job, const char *format, ...)
{
    if (job->observer.notice == NULL)
        return;
    char message[8192];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    job->observer.notice(job->observer.context, message);
}

struct task_run {
    const struct job *job;
    uint64_t count;
    job_stoppable_task task;
    void *context;
    _Atomic uint64_t next_task;
    _Atomic uint32_t next_worker;
    atomic_bool stopped;
    atomic_bool has_error;
    gammafs_error first_error;
};

static void *work(void *context)
{
    struct task_run *run = context;
    const uint32_t worker = atomic_fetch_add(&run->next_worker, 1);
    gammafs_error error;
    error_clear(&error);
    while (!atomic_load_explicit(&run->stopped, memory_order_relaxed)) {
        const uint64_t index = atomic_fetch_add(&run->next_task, 1);
        if (index >= run->count)
            break;
        const enum flow flow = job_continues(run->job, &error)
                                   ? run->task(run->context, index, worker, &error)
                                   : FLOW_FAILED;
        if (flow != FLOW_CONTINUE || failed(&error))
            atomic_store(&run->stopped, true);
        if (failed(&error) && !atomic_exchange(&run->has_error, true))
            run->first_error = error;
    }
    return NULL;
}

/*
 * In a virtual machine, Linux may leave a new thread on its creator's processor for milliseconds,
 * though another is idle. So the thread starts on one of the others, and is then free to move.
 */
static bool start_elsewhere(pthread_t *thread, struct task_run *run)
{
    cpu_set_t allowed;
    pthread_attr_t attributes;
    const int own = sched_getcpu();
    if (own < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0 ||
        pthread_attr_init(&attributes) != 0)
        return false;
    cpu_set_t others = allowed;
    CPU_CLR((size_t)own, &others);
    const bool started = CPU_COUNT(&others) > 0 &&
                         pthread_attr_setaffinity_np(&attributes, sizeof others, &others) == 0 &&
                         pthread_create(thread, &attributes, work, run) == 0;
    pthread_attr_destroy(&attributes);
    if (started)
        (void)pthread_setaffinity_np(*thread, sizeof allowed, &allowed);
    return started;
}

/* Spins before it sleeps, as job_lock() does, since a run's threads end at about the same time. */
static void join(pthread_t thread)
{
    for (uint32_t spin = 0; spin < 4 * SPINS; spin++)
        if (pthread_tryjoin_np(thread, NULL) == 0)
            return;
    pthread_join(thread, NULL);
}

enum flow job_run_until_stop(const struct job *job, uint64_t count, job_stoppable_task task,
                             void *context, gammafs_error *error)
{
    struct task_run run = {.job = job, .count = count, .task = task, .context = context};
    pthread_t threads[JOB_MAX_THREADS];
    uint32_t started = 0;
    const uint64_t wanted = minimum(job->threads, count);
    const bool has_room = wanted > 1 && !job_processors_are_busy();
    /* A thread that cannot start costs time alone: the others take its tasks. */
    while (started + 1 < wanted && ((has_room && start_elsewhere(&threads[started], &run)) ||
                                    pthread_create(&threads[started], NULL, work, &run) == 0))
        started++;
    work(&run);
    while (started > 0)
        join(threads[--started]);
    if (!atomic_load(&run.has_error))
        return atomic_load(&run.stopped) ? FLOW_STOP : FLOW_CONTINUE;
    fail_with(error, &run.first_error);
    return FLOW_FAILED;
}

struct plain_task {
    job_task task;
    void *context;
};

static enum flow run_plain_task(void *context, uint64_t index, uint32_t worker,
                                gammafs_error *error)
{
    const struct plain_task *plain = context;
    return flow_after(plain->task(plain->context, index, worker, error));
}

bool job_run(const struct job *job, uint64_t count, job_task task, void *context,
             gammafs_error *error)
{
    struct plain_task plain = {task, context};
    return job_run_until_stop(job, count, run_plain_task, &plain, error) == FLOW_CONTINUE;
}
