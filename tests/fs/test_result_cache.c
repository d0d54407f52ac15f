/* The cache of results: what it keeps, what it drops, and who computes. */
#include "search/result_cache.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

enum {
    CALLERS = 8
};

/* Makes `words` numbers that count up, once `polls_awaited` polls show that others are waiting. */
struct work {
    struct result_cache *results;
    uint32_t words;
    int first_failure;
    int polls_awaited;
    atomic_int polls;
    atomic_int computations;
    atomic_bool give_up;
};

static int compute(void *context, struct spill_buffer *output)
{
    struct work *work = context;
    const bool is_first = work->computations++ == 0;
    while (work->polls < work->polls_awaited)
        usleep(1000);
    for (uint32_t word = 0; word < work->words; word++)
        (void)spill_buffer_write(output, &word, sizeof word);
    return is_first && work->first_failure != 0 ? work->first_failure : spill_buffer_finish(output);
}

static bool is_cancelled(void *context)
{
    struct work *work = context;
    work->polls++;
    return work->give_up;
}

static int get_result(struct work *work, uint64_t number)
{
    const struct result_key key = {number, 0, "pattern"};
    const struct result_producer producer = {compute, is_cancelled, work};
    const struct spill_buffer *result;
    const int failure = result_cache_get(work->results, &key, &producer, &result);
    if (failure != 0)
        return failure;
    uint32_t last = 0;
    const bool right =
        result->length == work->words * sizeof last &&
        spill_buffer_read(result, result->length - sizeof last, &last, sizeof last) == 0 &&
        last == work->words - 1;
    result_cache_release(work->results, result);
    return right ? 0 : EIO;
}

Test(result_cache, the_least_recently_used_is_computed_again)
{
    struct work work = {.results = result_cache_new(), .words = 1};
    for (uint64_t number = 1; number <= 5000; number++)
        cr_assert(get_result(&work, 0) == 0 && get_result(&work, number) == 0);
    cr_assert_eq(work.computations, 5001);
    cr_assert_eq(get_result(&work, 1), 0);
    cr_assert_eq(work.computations, 5002);
    result_cache_free(work.results);
}

Test(result_cache, a_large_one_goes_to_disk_and_is_kept)
{
    struct work work = {.results = result_cache_new(), .words = 700001};
    cr_assert(get_result(&work, 0) == 0 && get_result(&work, 0) == 0);
    cr_assert_eq(work.computations, 1);
    result_cache_free(work.results);
}

Test(result_cache, only_lasting_failures_are_kept)
{
    const int failures[] = {EINVAL, EOVERFLOW, EIO, ENOMEM, EINTR};
    for (size_t index = 0; index < sizeof failures / sizeof *failures; index++) {
        struct work work = {
            .results = result_cache_new(), .words = 1, .first_failure = failures[index]};
        cr_assert_eq(get_result(&work, 0), failures[index]);
        cr_assert_eq(get_result(&work, 0), index < 2 ? failures[index] : 0);
        result_cache_free(work.results);
    }
}

struct caller {
    pthread_t thread;
    struct work *work;
    int failure;
};

static void *run_caller(void *context)
{
    struct caller *caller = context;
    caller->failure = get_result(caller->work, 0);
    return NULL;
}

/* Gives the number of those who got the result. */
static int get_at_once(struct work *work)
{
    struct caller callers[CALLERS];
    for (int index = 0; index < CALLERS; index++) {
        callers[index].work = work;
        cr_assert_eq(pthread_create(&callers[index].thread, NULL, run_caller, &callers[index]), 0);
    }
    int served = 0;
    for (int index = 0; index < CALLERS; index++) {
        pthread_join(callers[index].thread, NULL);
        served += callers[index].failure == 0;
    }
    result_cache_free(work->results);
    return served;
}

Test(result_cache, concurrent_callers_share_one_computation)
{
    struct work work = {.results = result_cache_new(), .words = 9, .polls_awaited = CALLERS};
    cr_assert_eq(get_at_once(&work), CALLERS);
    cr_assert_eq(work.computations, 1);
}

Test(result_cache, a_waiter_takes_over_from_one_who_was_interrupted)
{
    struct work work = {.results = result_cache_new(),
                        .words = 9,
                        .polls_awaited = CALLERS,
                        .first_failure = EINTR};
    cr_assert_eq(get_at_once(&work), CALLERS - 1);
    cr_assert_eq(work.computations, 2);
}

Test(result_cache, waiters_can_give_up)
{
    struct work work = {
        .results = result_cache_new(), .words = 9, .polls_awaited = CALLERS - 1, .give_up = true};
    cr_assert_eq(get_at_once(&work), 1);
}
