#include "results.h"

#include <errno.h>
#include <pthread.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <time.h>

enum {
    POLL_NANOSECONDS = 20 * 1000 * 1000,
    NANOSECONDS = 1000 * 1000 * 1000,
    ALLOCATION_OVERHEAD = 96 /* a node of the tree, and the headers of three allocations */
};

struct result {
    struct result_key key; /* first, because the tree holds keys */
    struct spool spool;
    int failure;
    bool finished;
    bool in_tree;
    uint32_t users;
    TAILQ_ENTRY(result) neighbours; /* on a shelf, while it has no users */
    char name[];
};

/* Results that nobody is using, the one used longest ago first. */
struct shelf {
    TAILQ_HEAD(, result) results;
    uint64_t bytes;
    uint64_t count;
    uint64_t max_bytes;
    uint64_t max_count;
    uint64_t min_count; /* kept at any size, or each read of a huge view would search again */
};

struct results {
    pthread_mutex_t lock;
    pthread_cond_t finished;
    void *tree;
    struct shelf in_memory;
    struct shelf on_disk;
};

static int compare_keys(const void *left_key, const void *right_key)
{
    const struct result_key *left = left_key;
    const struct result_key *right = right_key;
    if (left->search != right->search)
        return left->search < right->search ? -1 : 1;
    if (left->kind != right->kind)
        return left->kind < right->kind ? -1 : 1;
    return strcmp(left->name, right->name);
}

static void result_free(void *item)
{
    struct result *result = item;
    spool_free(&result->spool);
    free(result);
}

struct results *results_new(void)
{
    struct results *results = malloc(sizeof *results);
    if (results == NULL)
        return NULL;
    *results = (struct results){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .finished = PTHREAD_COND_INITIALIZER,
        .in_memory = {.max_bytes = 16 << 20, .max_count = 4096},
        .on_disk = {.max_bytes = UINT64_C(2) << 30, .max_count = 128, .min_count = 8},
    };
    TAILQ_INIT(&results->in_memory.results);
    TAILQ_INIT(&results->on_disk.results);
    return results;
}

void results_free(struct results *results)
{
    if (results != NULL)
        tdestroy(results->tree, result_free);
    free(results);
}

static struct shelf *shelf_of(struct results *results, const struct result *result)
{
    return result->spool.spilled ? &results->on_disk : &results->in_memory;
}

static uint64_t cost_of(const struct result *result)
{
    if (result->spool.spilled)
        return result->spool.length;
    return sizeof *result + strlen(result->name) + result->spool.capacity + ALLOCATION_OVERHEAD;
}

static void unshelve(struct shelf *shelf, struct result *result)
{
    TAILQ_REMOVE(&shelf->results, result, neighbours);
    shelf->bytes -= cost_of(result);
    shelf->count--;
}

static void shelve(struct results *results, struct result *result)
{
    struct shelf *shelf = shelf_of(results, result);
    TAILQ_INSERT_TAIL(&shelf->results, result, neighbours);
    shelf->bytes += cost_of(result);
    shelf->count++;

    struct result *oldest = TAILQ_FIRST(&shelf->results);
    while (oldest != NULL && shelf->count > shelf->min_count &&
           (shelf->bytes > shelf->max_bytes || shelf->count > shelf->max_count)) {
        struct result *next = TAILQ_NEXT(oldest, neighbours);
        unshelve(shelf, oldest);
        tdelete(&oldest->key, &results->tree, compare_keys);
        result_free(oldest);
        oldest = next;
    }
}

static void release(struct results *results, struct result *result)
{
    if (--result->users > 0)
        return;
    if (result->in_tree)
        shelve(results, result);
    else
        result_free(result);
}

static struct result *find(const struct results *results, const struct result_key *key)
{
    struct result *const *node = tfind(key, &results->tree, compare_keys);
    return node != NULL ? *node : NULL;
}

/* Lets go of the lock while it computes. NULL when memory has run out. */
static struct result *make(struct results *results, const struct result_key *key,
                           const struct result_maker *maker)
{
    const size_t name_size = strlen(key->name) + 1;
    struct result *result = calloc(1, sizeof *result + name_size);
    if (result == NULL)
        return NULL;
    memcpy(result->name, key->name, name_size);
    result->key = (struct result_key){key->search, key->kind, result->name};
    result->users = 1;
    if (tsearch(&result->key, &results->tree, compare_keys) == NULL) {
        free(result);
        return NULL;
    }

    pthread_mutex_unlock(&results->lock);
    const int failure = maker->compute(maker->context, &result->spool);
    if (failure != 0)
        spool_free(&result->spool);
    pthread_mutex_lock(&results->lock);

    result->failure = failure;
    result->finished = true;
    result->in_tree = failure == 0 || failure == EINVAL || failure == EOVERFLOW;
    if (!result->in_tree)
        tdelete(&result->key, &results->tree, compare_keys);
    pthread_cond_broadcast(&results->finished);
    return result;
}

/* False when the asker gave up first. */
static bool await(struct results *results, const struct result *result,
                  const struct result_maker *maker)
{
    bool gave_up = false;
    while (!result->finished && !gave_up) {
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_nsec += POLL_NANOSECONDS;
        deadline.tv_sec += deadline.tv_nsec / NANOSECONDS;
        deadline.tv_nsec %= NANOSECONDS;
        (void)pthread_cond_timedwait(&results->finished, &results->lock, &deadline);

        pthread_mutex_unlock(&results->lock);
        gave_up = maker->gave_up(maker->context);
        pthread_mutex_lock(&results->lock);
    }
    return !gave_up;
}

/* Gives a finished result, which may hold a failure. */
static int obtain(struct results *results, const struct result_key *key,
                  const struct result_maker *maker, struct result **obtained)
{
    struct result *result;
    while ((result = find(results, key)) != NULL) {
        if (result->users++ == 0)
            unshelve(shelf_of(results, result), result);
        const bool waited = await(results, result, maker);
        if (waited && result->failure != EINTR) {
            *obtained = result;
            return 0;
        }
        release(results, result);
        if (!waited)
            return EINTR;
    }
    *obtained = make(results, key, maker);
    return *obtained != NULL ? 0 : ENOMEM;
}

int results_get(struct results *results, const struct result_key *key,
                const struct result_maker *maker, const struct spool **result)
{
    struct result *obtained = NULL;
    pthread_mutex_lock(&results->lock);
    int failure = obtain(results, key, maker, &obtained);
    if (failure == 0) {
        failure = obtained->failure;
        if (failure == 0)
            *result = &obtained->spool;
        else
            release(results, obtained);
    }
    pthread_mutex_unlock(&results->lock);
    return failure;
}

void results_release(struct results *results, const struct spool *result)
{
    pthread_mutex_lock(&results->lock);
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the spool is a member of its result */
    release(results, (struct result *)((uintptr_t)result - offsetof(struct result, spool)));
    pthread_mutex_unlock(&results->lock);
}

bool results_peek(struct results *results, const struct result_key *key, uint64_t *length)
{
    pthread_mutex_lock(&results->lock);
    const struct result *result = find(results, key);
    const bool at_hand = result != NULL && result->finished && result->failure == 0;
    if (at_hand)
        *length = result->spool.length;
    pthread_mutex_unlock(&results->lock);
    return at_hand;
}
