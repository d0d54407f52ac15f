/* The cache of results: what it keeps, what it drops, and who computes. */
#include "results.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

enum {
    ASKERS = 8
};

/* Makes `words` numbers that count up, once `polls_awaited` polls show that others are waiting. */
struct work {
    struct results *results;
    uint32_t words;
    int first_failure;
    int polls_awaited;
    atomic_int polls;
    atomic_int computations;
    atomic_bool give_up;
};

static int compute(void *context, struct spool *output)
{
    struct work *work = context;
    const bool is_first = work->computations++ == 0;
    while (work->polls < work->polls_awaited)
        usleep(1000);
    for (uint32_t word = 0; word < work->words; word++)
        (void)spool_write(output, &word, sizeof word);
    return is_first && work->first_failure != 0 ? work->first_failure : spool_finish(output);
}

static bool gave_up(void *context)
{
    struct work *work = context;
    work->polls++;
    return work->give_up;
}

static int ask(struct work *work, uint64_t number)
{
    const struct result_key key = {number, 0, "pattern"};
    const struct result_maker maker = {compute, gave_up, work};
    const struct spool *result;
    const int failure = results_get(work->results, &key, &maker, &result);
    if (failure != 0)
        return failure;
    uint32_t last = 0;
    const bool right = result->length == work->words * sizeof last &&
                       spool_read(result, result->length - sizeof last, &last, sizeof last) == 0 &&
                       last == work->words - 1;
    results_release(work->results, result);
    return right ? 0 : EIO;
}

Test(results, the_least_recently_used_is_computed_again)
{
    struct work work = {.results = results_new(), .words = 1};
    for (uint64_t number = 1; number <= 5000; number++)
        cr_assert(ask(&work, 0) == 0 && ask(&work, number) == 0);
    cr_assert_eq(work.computations, 5001);
    cr_assert_eq(ask(&work, 1), 0);
    cr_assert_eq(work.computations, 5002);
    results_free(work.results);
}

Test(results, a_large_one_goes_to_disk_and_is_kept)
{
    struct work work = {.results = results_new(), .words = 700001};
    cr_assert(ask(&work, 0) == 0 && ask(&work, 0) == 0);
    cr_assert_eq(work.computations, 1);
    results_free(work.results);
}

Test(results, only_lasting_failures_are_kept)
{
    const int failures[] = {EINVAL, EOVERFLOW, EIO, ENOMEM, EINTR};
    for (size_t index = 0; index < sizeof failures / sizeof *failures; index++) {
        struct work work = {.results = results_new(), .words = 1, .first_failure = failures[index]};
        cr_assert_eq(ask(&work, 0), failures[index]);
        cr_assert_eq(ask(&work, 0), index < 2 ? failures[index] : 0);
        results_free(work.results);
    }
}

struct asker {
    pthread_t thread;
    struct work *work;
    int failure;
};

static void *run_asker(void *context)
{
    struct asker *asker = context;
    asker->failure = ask(asker->work, 0);
    return NULL;
}

/* Gives the number of those who got the result. */
static int ask_at_once(struct work *work)
{
    struct asker askers[ASKERS];
    for (int index = 0; index < ASKERS; index++) {
        askers[index].work = work;
        cr_assert_eq(pthread_create(&askers[index].thread, NULL, run_asker, &askers[index]), 0);
    }
    int answered = 0;
    for (int index = 0; index < ASKERS; index++) {
        pthread_join(askers[index].thread, NULL);
        answered += askers[index].failure == 0;
    }
    results_free(work->results);
    return answered;
}

Test(results, concurrent_askers_share_one_computation)
{
    struct work work = {.results = results_new(), .words = 9, .polls_awaited = ASKERS};
    cr_assert_eq(ask_at_once(&work), ASKERS);
    cr_assert_eq(work.computations, 1);
}

Test(results, a_waiter_takes_over_from_one_who_was_interrupted)
{
    struct work work = {
        .results = results_new(), .words = 9, .polls_awaited = ASKERS, .first_failure = EINTR};
    cr_assert_eq(ask_at_once(&work), ASKERS - 1);
    cr_assert_eq(work.computations, 2);
}

Test(results, waiters_can_give_up)
{
    struct work work = {
        .results = results_new(), .words = 9, .polls_awaited = ASKERS - 1, .give_up = true};
    cr_assert_eq(ask_at_once(&work), 1);
}
