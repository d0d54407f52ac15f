/* What long work may use, who watches it, and how it spreads over threads. */
#ifndef GAMMAFS_SUPPORT_JOB_H
#define GAMMAFS_SUPPORT_JOB_H

#include "support/bits.h"
#include "support/error.h"

#include <pthread.h>

enum {
    /* Sizes the arrays that hold something for each thread. */
    JOB_MAX_THREADS = 256
};

struct job {
    uint32_t threads; /* from 1 to JOB_MAX_THREADS */
    uint64_t memory;  /* heap bytes that a stage of packing may hold at once */
    gammafs_observer observer;
    bool is_quiet; /* job_advise() says nothing */
};

/* `requested`, or the processors that this process may use when it is 0. */
uint32_t job_thread_count(uint32_t requested);
/* Whether a new thread would have to wait for a processor now. A short job then runs best alone. */
bool job_processors_are_busy(void);

/* pthread_mutex_lock() for a lock that is held for microseconds: it spins before it sleeps. */
void job_lock(pthread_mutex_t *lock);

/* False, with GAMMAFS_ERROR_CANCELLED, once the observer asks to stop. */
bool job_continues(const struct job *job, gammafs_error *error);
void job_progress(const struct job *job, const char *stage, uint64_t done, uint64_t total);
void job_notice(const struct job *job, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* A notice that a nightly run can do without, since nothing is left out and nothing went wrong. */
#define job_advise(job, ...) ((job)->is_quiet ? (void)0 : job_notice(job, __VA_ARGS__))

/* `worker` is below job->threads, and no two running tasks share it. */
typedef bool (*job_task)(void *context, uint64_t index, uint32_t worker, gammafs_error *error);

/*
 * Runs tasks 0 to count - 1, started in order, on the caller's thread and up to threads - 1 more.
 * Polls for cancellation before each task, and starts none after a failure.
 */
bool job_run(const struct job *job, uint64_t count, job_task task, void *context,
             gammafs_error *error);

/* The same for tasks that may have seen enough. A failure of one outweighs the stop of another. */
typedef enum flow (*job_stoppable_task)(void *context, uint64_t index, uint32_t worker,
                                        gammafs_error *error);

enum flow job_run_until_stop(const struct job *job, uint64_t count, job_stoppable_task task,
                             void *context, gammafs_error *error);

#endif
