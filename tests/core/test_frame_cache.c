/* Threads that share a cache of a frame or two never see a frame change, and all come to an end. */
#include "text_index/frames/frame_cache.h"

#include "support/random.h"

#include <criterion/criterion.h>
#include <sched.h>

enum {
    THREADS = 6,
    FRAMES = 12,
    LONGEST_FRAME = 1024,
    ROUNDS = 1500
};

struct reader {
    pthread_t thread;
    struct frame_cache *cache;
    struct random random;
    uint64_t fills;
    uint64_t wrong;
};

static size_t length_of(uint64_t frame)
{
    return frame == 0 ? LONGEST_FRAME : 1 + mix(frame) % LONGEST_FRAME;
}

/* Some fills fail, before or after they have taken memory. */
static bool fill(struct reader *reader, struct frame_slot *slot, uint64_t frame)
{
    const uint64_t fate = random_below(&reader->random, 16);
    uint8_t *memory = fate == 0 ? NULL : frame_cache_take(reader->cache, slot, length_of(frame));
    reader->wrong += fate != 0 && memory == NULL;
    if (memory != NULL)
        memset(memory, fate == 1 ? 0xFF : (int)frame, length_of(frame));
    const bool is_filled = memory != NULL && fate != 1;
    slot->view.bytes = memory;
    frame_cache_finish(reader->cache, slot, is_filled);
    reader->fills += is_filled;
    return is_filled;
}

static void *read_frames(void *context)
{
    struct reader *reader = context;
    for (size_t round = 0; round < ROUNDS; round++) {
        const uint64_t frame = random_below(&reader->random, FRAMES);
        struct frame_slot *slot = &reader->cache->slots[frame];
        if (!frame_cache_pin(reader->cache, slot) && !fill(reader, slot, frame))
            continue;
        if (round % 16 == 0)
            sched_yield();
        for (size_t offset = 0; offset < length_of(frame); offset += SLOT_ALIGNMENT / 2)
            reader->wrong += slot->view.bytes[offset] != frame;
        frame_cache_unpin(reader->cache, slot);
    }
    return NULL;
}

/* Gives how often a frame was filled. */
static uint64_t share_cache(uint64_t bytes, bool holds_all)
{
    gammafs_error error = {0};
    struct frame_cache cache = {0};
    struct reader readers[THREADS];
    cr_assert(frame_cache_open(&cache, FRAMES, bytes, holds_all, &error));
    for (size_t index = 0; index < THREADS; index++) {
        readers[index] = (struct reader){.cache = &cache, .random = {index}};
        cr_assert_eq(pthread_create(&readers[index].thread, NULL, read_frames, &readers[index]), 0);
    }
    uint64_t fills = 0;
    for (size_t index = 0; index < THREADS; index++) {
        cr_assert_eq(pthread_join(readers[index].thread, NULL), 0);
        cr_expect_eq(readers[index].wrong, 0);
        fills += readers[index].fills;
    }
    for (size_t frame = 0; frame < FRAMES; frame++)
        cr_expect(cache.slots[frame].readers == 0 && cache.slots[frame].end <= bytes);
    frame_cache_close(&cache);
    return fills;
}

Test(frame_cache, with_room_for_one_frame)
{
    cr_assert_gt(share_cache(LONGEST_FRAME, false), ROUNDS);
}

Test(frame_cache, with_room_for_two)
{
    cr_assert_gt(share_cache(2 * (uint64_t)LONGEST_FRAME, false), ROUNDS);
}

Test(frame_cache, with_room_for_all_each_is_filled_once)
{
    cr_assert_eq(share_cache((uint64_t)FRAMES * LONGEST_FRAME, true), FRAMES);
}
