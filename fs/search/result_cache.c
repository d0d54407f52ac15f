/* The result cache: a search tree of results, and LRU lists of those that are not in use. */
#include "search/result_cache.h"

#include <errno.h>
#include <pthread.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <time.h>

enum {
    POLL_NANOSECONDS = 20 * 1000 * 1000, /* as often as results.c looks for signals */
    NANOSECONDS = 1000 * 1000 * 1000,
    ALLOCATION_OVERHEAD = 96 /* a node of the tree, and the headers of three allocations */
};

/*
 * These budgets are chosen, not measured. A result has to last from its `getattr` to its last read,
 * after which the kernel's page cache has it. So the budgets need only cover the views that are
 * being read at one time.
 */
enum {
    MEMORY_MAX_BYTES = 16 << 20, /* 16 of the largest results that stay in memory */
    MEMORY_MAX_RESULTS = 4096,   /* that budget, at a page each */
    DISK_MAX_MEBIBYTES = 2048,   /* six listings of the default max_hits */
    DISK_MAX_RESULTS = 128,      /* each takes a descriptor, of the usual limit of 1,024 */
    DISK_MIN_RESULTS = 8
};

struct result {
    struct result_key key; /* first, because the tree holds keys */
    struct spill_buffer content;
    int failure;
    bool finished;
    bool in_tree;
    uint32_t references;
    TAILQ_ENTRY(result) neighbours; /* in an LRU list, while it has no references */
    char name[];
};

/* Results that nobody is using, the one used longest ago first. */
struct lru_list {
    TAILQ_HEAD(, result) entries;
    uint64_t bytes;
    uint64_t count;
    uint64_t max_bytes;
    uint64_t max_count;
    uint64_t min_count; /* kept at any size, or each read of a huge view would search again */
};

struct result_cache {
    pthread_mutex_t lock;
    pthread_cond_t finished;
    void *tree;
    struct lru_list in_memory;
    struct lru_list on_disk;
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
    spill_buffer_free(&result->content);
    free(result);
}

struct result_cache *result_cache_new(void)
{
    struct result_cache *cache = malloc(sizeof *cache);
    if (cache == NULL)
        return NULL;
    *cache = (struct result_cache){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .finished = PTHREAD_COND_INITIALIZER,
        .in_memory = {.max_bytes = MEMORY_MAX_BYTES, .max_count = MEMORY_MAX_RESULTS},
        .on_disk = {.max_bytes = (uint64_t)DISK_MAX_MEBIBYTES << 20,
                    .max_count = DISK_MAX_RESULTS,
                    .min_count = DISK_MIN_RESULTS},
    };
    TAILQ_INIT(&cache->in_memory.entries);
    TAILQ_INIT(&cache->on_disk.entries);
    return cache;
}

void result_cache_free(struct result_cache *cache)
{
    if (cache != NULL)
        tdestroy(cache->tree, result_free);
    free(cache);
}

static struct lru_list *lru_list_of(struct result_cache *cache, const struct result *result)
{
    return result->content.spilled ? &cache->on_disk : &cache->in_memory;
}

static uint64_t cost_of(const struct result *result)
{
    if (result->content.spilled)
        return result->content.length;
    return sizeof *result + strlen(result->name) + result->content.capacity + ALLOCATION_OVERHEAD;
}

static void lru_remove(struct lru_list *list, struct result *result)
{
    TAILQ_REMOVE(&list->entries, result, neighbours);
    list->bytes -= cost_of(result);
    list->count--;
}

static void lru_insert(struct result_cache *cache, struct result *result)
{
    struct lru_list *list = lru_list_of(cache, result);
    TAILQ_INSERT_TAIL(&list->entries, result, neighbours);
    list->bytes += cost_of(result);
    list->count++;

    struct result *oldest = TAILQ_FIRST(&list->entries);
    while (oldest != NULL && list->count > list->min_count &&
           (list->bytes > list->max_bytes || list->count > list->max_count)) {
        struct result *next = TAILQ_NEXT(oldest, neighbours);
        lru_remove(list, oldest);
        tdelete(&oldest->key, &cache->tree, compare_keys);
        result_free(oldest);
        oldest = next;
    }
}

static void release(struct result_cache *cache, struct result *result)
{
    if (--result->references > 0)
        return;
    if (result->in_tree)
        lru_insert(cache, result);
    else
        result_free(result);
}

static struct result *find(const struct result_cache *cache, const struct result_key *key)
{
    struct result *const *node = tfind(key, &cache->tree, compare_keys);
    return node != NULL ? *node : NULL;
}

/* Adds a result and computes it, with the lock released meanwhile. NULL when memory has run out. */
static struct result *produce(struct result_cache *cache, const struct result_key *key,
                              const struct result_producer *producer)
{
    const size_t name_size = strlen(key->name) + 1;
    struct result *result = calloc(1, sizeof *result + name_size);
    if (result == NULL)
        return NULL;
    memcpy(result->name, key->name, name_size);
    result->key = (struct result_key){key->search, key->kind, result->name};
    result->references = 1;
    if (tsearch(&result->key, &cache->tree, compare_keys) == NULL) {
        free(result);
        return NULL;
    }

    pthread_mutex_unlock(&cache->lock);
    const int failure = producer->compute(producer->context, &result->content);
    if (failure != 0)
        spill_buffer_free(&result->content);
    pthread_mutex_lock(&cache->lock);

    result->failure = failure;
    result->finished = true;
    result->in_tree = failure == 0 || failure == EINVAL || failure == EOVERFLOW;
    if (!result->in_tree)
        tdelete(&result->key, &cache->tree, compare_keys);
    pthread_cond_broadcast(&cache->finished);
    return result;
}

/* Gives 0 once another thread has finished the result, or EINTR if our own caller left first. */
static int await(struct result_cache *cache, const struct result *result,
                 const struct result_producer *producer)
{
    while (!result->finished) {
        struct timespec deadline;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_nsec += POLL_NANOSECONDS;
        deadline.tv_sec += deadline.tv_nsec / NANOSECONDS;
        deadline.tv_nsec %= NANOSECONDS;
        (void)pthread_cond_timedwait(&cache->finished, &cache->lock, &deadline);

        pthread_mutex_unlock(&cache->lock);
        const bool is_cancelled = producer->is_cancelled(producer->context);
        pthread_mutex_lock(&cache->lock);
        if (is_cancelled)
            return EINTR;
    }
    return 0;
}

/* Gives a finished result, which may hold a failure. */
static int obtain(struct result_cache *cache, const struct result_key *key,
                  const struct result_producer *producer, struct result **obtained)
{
    struct result *result;
    while ((result = find(cache, key)) != NULL) {
        if (result->references++ == 0)
            lru_remove(lru_list_of(cache, result), result);
        const int failure = await(cache, result, producer);
        if (failure == 0 && result->failure != EINTR) {
            *obtained = result;
            return 0;
        }
        release(cache, result);
        if (failure != 0)
            return failure;
    }
    *obtained = produce(cache, key, producer);
    return *obtained != NULL ? 0 : ENOMEM;
}

int result_cache_get(struct result_cache *cache, const struct result_key *key,
                     const struct result_producer *producer, const struct spill_buffer **result)
{
    struct result *obtained = NULL;
    pthread_mutex_lock(&cache->lock);
    int failure = obtain(cache, key, producer, &obtained);
    if (failure == 0) {
        failure = obtained->failure;
        if (failure == 0)
            *result = &obtained->content;
        else
            release(cache, obtained);
    }
    pthread_mutex_unlock(&cache->lock);
    return failure;
}

void result_cache_release(struct result_cache *cache, const struct spill_buffer *result)
{
    pthread_mutex_lock(&cache->lock);
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the content is a member of its result */
    release(cache, (struct result *)((uintptr_t)result - offsetof(struct result, content)));
    pthread_mutex_unlock(&cache->lock);
}

bool result_cache_peek(struct result_cache *cache, const struct result_key *key, uint64_t *length)
{
    pthread_mutex_lock(&cache->lock);
    const struct result *result = find(cache, key);
    const bool is_cached = result != NULL && result->finished && result->failure == 0;
    if (is_cached)
        *length = result->content.length;
    pthread_mutex_unlock(&cache->lock);
    return is_cached;
}
