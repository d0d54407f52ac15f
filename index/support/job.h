/* What long work may use, who watches it, and how it spreads over threads. */
#ifndef GAMMAFS_SUPPORT_JOB_H
#define GAMMAFS_SUPPORT_JOB_H

#include "support/bits.h"
#include "support/error.h"

#include <pthread.h>

enum {
    /* Sizes the arrays that hold something for each thread. */
    JOB_MAX_THREADS = 256,
    /* Copying more bytes than this costs as much as the page fault that the copy would avoid. */
    JOB_FETCH_BYTES = 16 << 10
};

struct job {
    uint32_t threads; /* from 1 to JOB_MAX_THREADS */
    uint64_t memory;  /* heap bytes that a stage of packing may hold at once */
    gammafs_observer observer;
    bool is_quiet; /* job_advise() says nothing */
    /*
     * Set if the text is a mapped file that may not fit in memory, and otherwise NULL. `relieve`
     * drops mapped pages once too many are resident. `read_unmapped` copies bytes from the file
     * without mapping them, and gives false if it did not.
     */
    void (*relieve)(void *mapping);
    bool (*read_unmapped)(void *mapping, const uint8_t *bytes, size_t length, uint8_t *copy);
    void *mapping;
};

/*
 * Loops that jump about in the text call this at each jump, with a number that varies. One jump can
 * map megabytes, which is too fast for another thread to watch.
 */
static inline void job_relieve(const struct job *job, uint64_t jumps)
{
    if (jumps % 16 == 0 && job->relieve != NULL)
        job->relieve(job->mapping);
}

/*
 * Gets `length` bytes from a far place in the text. Gives `bytes` itself, or `room` with a copy if
 * that spares a page fault. `room` holds `length` bytes, or JOB_FETCH_BYTES if that is less.
 */
static inline const uint8_t *job_fetch(const struct job *job, const uint8_t *bytes, size_t length,
                                       uint8_t *room)
{
    if (job->relieve == NULL)
        return bytes;
    if (length <= JOB_FETCH_BYTES && job->read_unmapped(job->mapping, bytes, length, room))
        return room;
    job_relieve(job, mix((uintptr_t)bytes));
    return bytes;
}

static inline void job_fetch_into(const struct job *job, const uint8_t *bytes, size_t length,
                                  uint8_t *copy)
{
    if (job_fetch(job, bytes, length, copy) == bytes)
        memcpy(copy, bytes, length);
}

/* Compares the bytes at a `far` place in the text with those that a loop meets in order. */
static inline bool job_fetch_equals(const struct job *job, const uint8_t *far, const uint8_t *near,
                                    size_t length)
{
    uint8_t room[JOB_FETCH_BYTES];
    job_relieve(job, mix((uintptr_t)near));
    return memcmp(job_fetch(job, far, length, room), near, length) == 0;
}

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
