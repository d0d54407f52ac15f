/* Groups equal blocks, then rolls a window over the text to find where each group first occurs. */
#include "text_index/tree/block_search.h"

#include "support/memory.h"
#include "text_index/tree/karp_rabin.h"
#include "text_index/tree/window_sieve.h"

#include <stdatomic.h>

enum {
    /* The memory for a block: its class, and its share of the slots, the filter and the sieve. */
    BYTES_PER_BLOCK = 64,
    /* A window that passes the filter by chance costs as much as fifty that do not. */
    FILTER_BITS_PER_CLASS = 32,
    /* The table of the filter's bit patterns has 8 KiB, and stays in the first-level cache. */
    FILTER_PATTERNS = 1024,
    /* A task is about a millisecond of rolling, so the work spreads evenly over threads. */
    TASK_BYTES = 256 << 10,
    /* A task covers this many block lengths at least, since it hashes one before it rolls. */
    TASK_BLOCKS = 16,
    /* Each round costs a refill of the filter, so a scan has about this many. */
    ROUNDS = 12,
    /* Short blocks mostly repeat within a few kB. */
    RECENT_FINGERPRINTS = 2048,
    /* Each lookup misses the processor's cache, so this many are under way at once. */
    PENDING_WINDOWS = 128,
    AHEAD_BLOCKS = 16
};

/* Equal blocks form a class. The first of them is its leader, and stands for it. */
struct block_class {
    uint64_t fingerprint;
    uint64_t sieve_key;
    /* the leftmost source so far; at first, the least position that is no use */
    _Atomic uint64_t best;
};

/* What a byte adds to a fingerprint as it enters or leaves the window, now or one step ago. */
struct roll_tables {
    uint64_t leaving[256];
    uint64_t entered[256];
    uint64_t left[256];
    uint64_t filter_bits[FILTER_PATTERNS]; /* three bits each: a load is cheaper than the shifts */
};

struct block_batch {
    const struct block_search *search;
    struct tree_block *blocks;
    size_t count;
    uint64_t length;
    uint64_t key_mask;
    struct bulk_karp_rabin hasher;
    struct roll_tables tables;
    struct block_class *classes;
    uint32_t *leaders; /* for each block, the first of its class */
    uint32_t *slots;   /* a leader plus 1, or 0 */
    uint64_t slot_mask;
    uint64_t *filter; /* a Bloom filter of the classes that can still find a better source */
    uint64_t filter_mask;
    struct window_sieve sieve; /* of the same classes */
    uint64_t task_bytes;
    struct numbers tasks; /* the first window of each task, and the index of its area */
    size_t first_task;
};

/* The scan of one task, which goes from left to right. */
struct window_scan {
    const struct block_batch *batch;
    /* Fingerprints, complemented, for which no later window can be a better source. */
    uint64_t settled[RECENT_FINGERPRINTS];
    /* The windows that wait for their word of the filter. */
    uint64_t rolled[PENDING_WINDOWS];
    uint64_t positions[PENDING_WINDOWS];
    size_t pending;
};

static bool hash_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    struct block_batch *batch = context;
    const uint64_t share = batch->task_bytes / batch->length;
    for (size_t block = index * share; block < minimum(batch->count, (index + 1) * share);
         block++) {
        const uint8_t *bytes = batch->search->text.bytes + batch->blocks[block].start;
        text_relieve(&batch->search->text, block);
        batch->classes[block].fingerprint =
            batch->key_mask & bulk_karp_rabin_extend(&batch->hasher, 0, bytes, batch->length);
        batch->classes[block].sieve_key = window_sieve_key(&batch->sieve, bytes);
    }
    return true;
}

static bool same_bytes(const struct block_batch *batch, uint32_t leader, uint64_t position)
{
    return text_ranges_are_equal(&batch->search->text, batch->blocks[leader].start, position,
                                 batch->length);
}

static uint32_t join_class(struct block_batch *batch, uint32_t block, bool compares)
{
    const uint64_t fingerprint = batch->classes[block].fingerprint;
    uint64_t slot = mix(fingerprint) & batch->slot_mask;
    for (; batch->slots[slot] != 0; slot = (slot + 1) & batch->slot_mask) {
        const uint32_t leader = batch->slots[slot] - 1;
        if (batch->classes[leader].fingerprint == fingerprint &&
            (!compares || same_bytes(batch, leader, batch->blocks[block].start)))
            return leader;
    }
    batch->slots[slot] = block + 1;
    return block;
}

static uint64_t first_useless_source(const struct block_batch *batch,
                                     const struct tree_block *block)
{
    return block->marked ? excess(block->start + 1, batch->length) : NO_SOURCE;
}

static void find_leaders(struct block_batch *batch, bool compares)
{
    for (uint32_t block = 0; block < batch->count; block++) {
        if (block + AHEAD_BLOCKS < batch->count)
            __builtin_prefetch(&batch->slots[mix(batch->classes[block + AHEAD_BLOCKS].fingerprint) &
                                             batch->slot_mask]);
        batch->leaders[block] = join_class(batch, block, compares);
    }
}

/* Stops at a block that differs from its leader. */
static enum flow compare_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    const struct block_batch *batch = context;
    const uint64_t share = batch->task_bytes / batch->length;
    for (size_t block = index * share; block < minimum(batch->count, (index + 1) * share); block++)
        if (batch->leaders[block] != block &&
            !same_bytes(batch, batch->leaders[block], batch->blocks[block].start))
            return FLOW_STOP;
    return FLOW_CONTINUE;
}

/*
 * Groups blocks by fingerprint, and all threads compare their bytes. After a collision, one thread
 * groups them again by their bytes.
 */
static bool form_classes(struct block_batch *batch, gammafs_error *error)
{
    const uint64_t tasks = divide_up(batch->count, batch->task_bytes / batch->length);
    if (!job_run(batch->search->job, tasks, hash_task, batch, error))
        return false;
    find_leaders(batch, false);
    const enum flow flow =
        job_run_until_stop(batch->search->job, tasks, compare_task, batch, error);
    if (flow == FLOW_STOP) {
        memset(batch->slots, 0, (batch->slot_mask + 1) * sizeof *batch->slots);
        find_leaders(batch, true);
    }
    for (uint32_t block = 0; block < batch->count; block++) {
        const uint32_t leader = batch->leaders[block];
        _Atomic uint64_t *best = &batch->classes[leader].best;
        const uint64_t useless = first_useless_source(batch, &batch->blocks[block]);
        if (useless > atomic_load_explicit(best, memory_order_relaxed))
            atomic_store_explicit(best, useless, memory_order_relaxed);
    }
    /* Until the end, a leader's source holds the value that means "none found". */
    for (uint32_t block = 0; block < batch->count; block++)
        batch->blocks[block].source = atomic_load(&batch->classes[block].best) & NO_SOURCE;
    return flow != FLOW_FAILED;
}

static inline uint64_t filter_bits(const struct roll_tables *tables, uint64_t key)
{
    return tables->filter_bits[(key >> 51) % FILTER_PATTERNS];
}

static void filter_add(struct block_batch *batch, uint64_t key)
{
    batch->filter[key & batch->filter_mask] |= filter_bits(&batch->tables, key);
}

static bool is_open(const struct block_class *class, uint64_t position)
{
    return atomic_load_explicit(&class->best, memory_order_relaxed) > position;
}

/*
 * Refills the filter and the sieve with the classes that a source from `position` on could still
 * improve, and counts those.
 */
static uint64_t fill_filter(struct block_batch *batch, uint64_t position)
{
    uint64_t open = 0;
    for (size_t block = 0; block < batch->count; block++)
        open += is_open(&batch->classes[block], position);
    batch->filter_mask = power_of_two(bit_width(open * FILTER_BITS_PER_CLASS / 64)) - 1;
    memset(batch->filter, 0, (batch->filter_mask + 1) * sizeof *batch->filter);
    window_sieve_clear(&batch->sieve, open);
    for (size_t block = 0; block < batch->count; block++) {
        const struct block_class *class = &batch->classes[block];
        if (block + AHEAD_BLOCKS < batch->count && is_open(class + AHEAD_BLOCKS, position)) {
            __builtin_prefetch(
                &batch->filter[class[AHEAD_BLOCKS].fingerprint & batch->filter_mask]);
            window_sieve_prefetch(&batch->sieve, class[AHEAD_BLOCKS].sieve_key);
        }
        if (!is_open(class, position))
            continue;
        filter_add(batch, class->fingerprint);
        window_sieve_add(&batch->sieve, class->sieve_key);
        /* The scan does not reduce fully, so a tiny residue may come with the prime added. */
        if (class->fingerprint < 8)
            for (uint64_t residue = 0; residue < 8; residue++)
                if ((residue & batch->key_mask) == class->fingerprint)
                    filter_add(batch, (residue + KARP_RABIN_PRIME) & batch->key_mask);
    }
    return open;
}

static void propose(struct window_scan *scan, uint64_t fingerprint, uint64_t position)
{
    const struct block_batch *batch = scan->batch;
    uint64_t *settled = &scan->settled[fingerprint % RECENT_FINGERPRINTS];
    if (*settled == ~fingerprint)
        return;
    *settled = ~fingerprint;
    for (uint64_t slot = mix(fingerprint) & batch->slot_mask; batch->slots[slot] != 0;
         slot = (slot + 1) & batch->slot_mask) {
        const uint32_t leader = batch->slots[slot] - 1;
        struct block_class *class = &batch->classes[leader];
        uint64_t best = atomic_load_explicit(&class->best, memory_order_relaxed);
        if (class->fingerprint != fingerprint || position >= best)
            continue;
        if (!same_bytes(batch, leader, position)) {
            *settled = 0;
            continue;
        }
        while (position < best && !atomic_compare_exchange_weak(&class->best, &best, position))
            continue;
    }
}

/* Takes the pending windows through the filter, the slots and the classes, all in step. */
static void try_pending(struct window_scan *scan, size_t pending)
{
    const struct block_batch *batch = scan->batch;
    const uint64_t *filter = batch->filter;
    const uint64_t filter_mask = batch->filter_mask;
    const uint64_t key_mask = batch->key_mask;
    uint64_t fingerprints[PENDING_WINDOWS];
    uint64_t positions[PENDING_WINDOWS];
    size_t count = 0;
    for (size_t index = 0; index < pending; index++) {
        const uint64_t key = scan->rolled[index] & key_mask;
        if (__builtin_expect((~filter[key & filter_mask] & filter_bits(&batch->tables, key)) != 0,
                             1))
            continue;
        const uint64_t fingerprint = residue_reduce(scan->rolled[index]) & key_mask;
        if (scan->settled[fingerprint % RECENT_FINGERPRINTS] == ~fingerprint)
            continue;
        __builtin_prefetch(&batch->slots[mix(fingerprint) & batch->slot_mask]);
        fingerprints[count] = fingerprint;
        positions[count++] = scan->positions[index];
    }
    for (size_t index = 0; index < count; index++)
        for (uint64_t slot = mix(fingerprints[index]) & batch->slot_mask; batch->slots[slot] != 0;
             slot = (slot + 1) & batch->slot_mask)
            __builtin_prefetch(&batch->classes[batch->slots[slot] - 1]);
    for (size_t index = 0; index < count; index++)
        propose(scan, fingerprints[index], positions[index]);
}

/* Tries the windows that start in [first, end), or leaves them pending. */
static void scan_windows(void *context, uint64_t first, uint64_t end)
{
    struct window_scan *scan = context;
    const struct block_batch *batch = scan->batch;
    const uint8_t *leaving = batch->search->text.bytes;
    const uint8_t *entering = leaving + batch->length;
    const struct roll_tables *tables = &batch->tables;
    const uint64_t *filter = batch->filter;
    const uint64_t word_mask = batch->filter_mask & batch->key_mask;
    const uint64_t base = batch->hasher.function.powers[1];
    const uint64_t square = batch->hasher.function.powers[2];
    uint64_t rolled = bulk_karp_rabin_extend(&batch->hasher, 0, leaving + first, batch->length);
    size_t pending = scan->pending;
    for (uint64_t position = first;; position += 2) {
        if (pending + 2 > PENDING_WINDOWS) {
            try_pending(scan, pending);
            pending = 0;
        }
        __builtin_prefetch(&filter[rolled & word_mask]);
        scan->rolled[pending] = rolled;
        scan->positions[pending++] = position;
        if (position + 1 == end)
            break;
        /* Both steps start from `rolled`, so each multiplication waits for half as many. */
        const uint8_t in = entering[position];
        const uint8_t out = leaving[position];
        const uint64_t next = residue_shorten(residue_of_wide((wide_product)rolled * base) + in +
                                              tables->leaving[out]);
        __builtin_prefetch(&filter[next & word_mask]);
        scan->rolled[pending] = next;
        scan->positions[pending++] = position + 1;
        if (position + 2 == end)
            break;
        const uint64_t change = tables->entered[in] + tables->left[out] + entering[position + 1] +
                                tables->leaving[leaving[position + 1]];
        rolled = residue_shorten(residue_of_wide((wide_product)rolled * square) + change);
    }
    scan->pending = pending;
}

static bool scan_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    (void)error;
    const struct block_batch *batch = context;
    struct window_scan scan = {.batch = batch};
    const uint64_t *task = batch->tasks.values + 2 * (batch->first_task + index);
    const struct attractor *areas = batch->search->areas;
    for (size_t area = task[1]; area < areas->count && areas->intervals[area].start < task[2];
         area++) {
        const uint64_t first = maximum(task[0], areas->intervals[area].start);
        const uint64_t end =
            minimum(task[2], excess(areas->intervals[area].end + 1, batch->length));
        text_relieve(&batch->search->text, area);
        if (first < end)
            window_sieve_run(&batch->sieve, batch->search->text.bytes, first, end, scan_windows,
                             &scan);
    }
    try_pending(&scan, scan.pending);
    return true;
}

static bool plan_tasks(struct block_batch *batch, gammafs_error *error)
{
    const struct attractor *areas = batch->search->areas;
    uint64_t room = 0;
    for (size_t area = 0; area < areas->count; area++) {
        for (uint64_t start = areas->intervals[area].start; start < areas->intervals[area].end;) {
            if (room == 0) {
                if (!numbers_append(&batch->tasks, (uint64_t[]){start, area}, 2, error))
                    return false;
                room = batch->task_bytes;
            }
            const uint64_t taken = minimum(room, areas->intervals[area].end - start);
            start += taken;
            room -= taken;
        }
    }
    return numbers_push(&batch->tasks, UINT64_MAX, error);
}

/*
 * Scans in rounds, and refills the filter for each. A class that has its source, and stayed in the
 * filter, would stop the scan at each of its copies.
 */
static bool scan_areas(struct block_batch *batch, gammafs_error *error)
{
    const size_t tasks = batch->tasks.count / 2;
    for (batch->first_task = 0; batch->first_task < tasks;) {
        const size_t round =
            minimum(tasks - batch->first_task,
                    batch->search->job->threads + minimum(3 * batch->first_task, tasks / ROUNDS));
        if (fill_filter(batch, batch->tasks.values[2 * batch->first_task]) == 0)
            break;
        if (!job_run(batch->search->job, round, scan_task, batch, error))
            return false;
        batch->first_task += round;
    }
    return true;
}

static void assign_sources(struct block_batch *batch)
{
    /* Backwards, so that a leader's own source is replaced after its class has read it. */
    for (size_t index = batch->count; index-- > 0;) {
        struct tree_block *block = &batch->blocks[index];
        const uint32_t leader = batch->leaders[index];
        const uint64_t best = atomic_load(&batch->classes[leader].best);
        const bool found =
            best < batch->blocks[leader].source && best < first_useless_source(batch, block);
        block->source = (found ? best : NO_SOURCE) & NO_SOURCE;
    }
}

/* Nearly every access to these tables is to another page, so they ask for huge pages. */
static uint8_t *map_tables(struct block_batch *batch, uint64_t *bytes, gammafs_error *error)
{
    batch->slot_mask = power_of_two(bit_width(batch->count + batch->count / 2)) - 1;
    const uint64_t filter_words =
        power_of_two(bit_width(batch->count * FILTER_BITS_PER_CLASS / 64));
    *bytes = filter_words * sizeof *batch->filter +
             batch->count * (sizeof *batch->classes + sizeof *batch->leaders) +
             (batch->slot_mask + 1) * sizeof *batch->slots;
    void *region = region_map_dense(*bytes, error);
    if (region == NULL)
        return NULL;
    batch->filter = region;
    batch->classes = (void *)(batch->filter + filter_words);
    batch->leaders = (void *)(batch->classes + batch->count);
    batch->slots = batch->leaders + batch->count;
    return region;
}

static bool search_batch(struct block_batch *batch, gammafs_error *error)
{
    uint64_t bytes = 0;
    uint8_t *tables = map_tables(batch, &bytes, error);
    const bool done = tables != NULL &&
                      window_sieve_start(&batch->sieve, batch->length, batch->count,
                                         batch->search->kernels, error) &&
                      form_classes(batch, error) && scan_areas(batch, error);
    if (done)
        assign_sources(batch);
    region_unmap(tables, bytes);
    window_sieve_free(&batch->sieve);
    return done;
}

bool block_search_run(const struct block_search *search, struct tree_block *blocks, size_t count,
                      gammafs_error *error)
{
    struct block_batch batch = {
        .search = search,
        .length = power_of_two(search->shift),
        .key_mask =
            search->fingerprint_bits == 0 ? UINT64_MAX : power_of_two(search->fingerprint_bits) - 1,
        .task_bytes = maximum(TASK_BYTES, TASK_BLOCKS * power_of_two(search->shift)),
    };
    const uint64_t base = karp_rabin_random_base();
    bulk_karp_rabin_start(&batch.hasher, base, search->kernels);
    const uint64_t weight = residue_power(base, batch.length);
    for (uint64_t byte = 0; byte < 256; byte++) {
        batch.tables.leaving[byte] = residue_subtract(0, residue_multiply(byte, weight));
        batch.tables.entered[byte] = residue_multiply(byte, base);
        batch.tables.left[byte] = residue_multiply(batch.tables.leaving[byte], base);
    }
    for (uint64_t pattern = 0; pattern < FILTER_PATTERNS; pattern++)
        for (uint32_t bit = 0; bit < 3; bit++)
            batch.tables.filter_bits[pattern] |= power_of_two(mix(pattern + 1) >> 6 * bit & 63);
    /* More blocks than fit take several scans, which cost time and change nothing. */
    const size_t most = minimum(maximum(search->memory / BYTES_PER_BLOCK, 1024), INT32_MAX);
    bool done = plan_tasks(&batch, error);
    for (size_t first = 0; done && first < count; first += most) {
        batch.blocks = blocks + first;
        batch.count = minimum(most, count - first);
        done = search_batch(&batch, error);
    }
    numbers_free(&batch.tasks);
    return done;
}
