/* Hashes a sample of a text's strings, which their first bytes choose, and compares sketches. */
#include "pack/order/sketch.h"

#include "support/bits.h"

enum {
    STRING_BYTES = 32,
    /* One string in 8 is hashed, so a changed byte still shows in about four. */
    SAMPLE_SHIFT = 3,
    RUN_BYTES = 1024,
    /* A file of under 500 bytes gains less than moving it would lose. */
    LEAST_FILLED_BUCKETS = 52
};

void sketch_make(struct sketch *sketch, gammafs_bytes text, const struct kernels *kernels)
{
    uint64_t least[SKETCH_BUCKETS];
    memset(least, 0xFF, sizeof least);
    const size_t strings = excess(text.length + 1, STRING_BYTES);
    for (size_t start = 0; start < strings; start += RUN_BYTES) {
        uint16_t offsets[RUN_BYTES];
        const size_t count =
            kernels->list_landmarks(text.bytes + start, minimum(RUN_BYTES, strings - start),
                                    UINT32_MAX >> SAMPLE_SHIFT, offsets);
        for (size_t index = 0; index < count; index++) {
            const uint64_t hash = mix_32_bytes(text.bytes + start + offsets[index]);
            least[hash % SKETCH_BUCKETS] = minimum(least[hash % SKETCH_BUCKETS], hash);
        }
    }
    for (size_t bucket = 0; bucket < SKETCH_BUCKETS; bucket++)
        sketch->buckets[bucket] =
            least[bucket] == UINT64_MAX ? BUCKET_EMPTY : (uint8_t)(1 + least[bucket] / 256 % 255);
}

uint32_t sketch_distance(const struct sketch *first, const struct sketch *second)
{
    uint16_t distance = 0;
    for (size_t bucket = 0; bucket < SKETCH_BUCKETS; bucket++)
        distance = (uint16_t)(distance + (first->buckets[bucket] != second->buckets[bucket]));
    return distance;
}

bool sketches_resemble(const struct sketch *first, const struct sketch *second)
{
    uint32_t filled = 0;
    for (size_t bucket = 0; bucket < SKETCH_BUCKETS; bucket++)
        filled += (first->buckets[bucket] | second->buckets[bucket]) != BUCKET_EMPTY;
    return filled >= LEAST_FILLED_BUCKETS && 2 * sketch_distance(first, second) <= filled;
}
