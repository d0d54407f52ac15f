/*
 * Compares the set of a snapshot's matching lines with the sets of its parents, which are the
 * snapshots just before it. A set is made of smaller sets, its parts.
 *
 * A comparison gives the weight 1 to the set and 2 to each parent, and every set hands its weight
 * down to its parts. Sets take their turns from the highest number down, so a part has all its
 * weight when its turn comes. An odd weight above 1 marks a part that the set shares with a parent.
 * Such a part holds no change, and is not opened. In the end, the lines that came weigh 1, and
 * those that went weigh 2 for each parent.
 */
#include "view/line_sets.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    OWN_WEIGHT = 1,
    PARENT_WEIGHT = 2
};

struct set_parts {
    const uint32_t *sets;
    size_t count;
};

static struct set_parts parts_of(const struct line_sets *sets, uint64_t set)
{
    const gammafs_bytes key = interner_get(&sets->keys, (uint32_t)set - 1);
    return (struct set_parts){(const void *)key.bytes, key.length / sizeof(uint32_t)};
}

static bool is_line(const struct line_sets *sets, uint64_t set)
{
    return parts_of(sets, set).sets[0] == 0;
}

uint32_t line_sets_add_line(struct line_sets *sets, struct matching_line line, gammafs_error *error)
{
    const uint32_t key[] = {0, line.path, line.text};
    return interner_number(&sets->keys, key, sizeof key, error) + 1;
}

uint32_t line_sets_unite(struct line_sets *sets, const uint32_t *parts, size_t count,
                         gammafs_error *error)
{
    return count == 1 ? parts[0]
                      : interner_number(&sets->keys, parts, count * sizeof *parts, error) + 1;
}

struct matching_line line_sets_line(const struct line_sets *sets, uint64_t set)
{
    const uint32_t *key = parts_of(sets, set).sets;
    return (struct matching_line){key[1], key[2]};
}

static bool heap_push(struct numbers *heap, uint64_t value, gammafs_error *error)
{
    if (!numbers_push(heap, value, error))
        return false;
    size_t index = heap->count - 1;
    for (; index > 0 && heap->values[(index - 1) / 2] < value; index = (index - 1) / 2)
        heap->values[index] = heap->values[(index - 1) / 2];
    heap->values[index] = value;
    return true;
}

static uint64_t heap_pop(struct numbers *heap)
{
    const uint64_t highest = heap->values[0];
    const uint64_t value = heap->values[--heap->count];
    size_t index = 0;
    for (size_t child = 1; child < heap->count; index = child, child = 2 * child + 1) {
        child += child + 1 < heap->count && heap->values[child + 1] > heap->values[child];
        if (heap->values[child] <= value)
            break;
        heap->values[index] = heap->values[child];
    }
    heap->values[index] = value;
    return highest;
}

/* Only a forged image, in which one name stands twice, can make a weight reach its limit. */
static bool add_weight(struct line_sets *sets, uint64_t set, uint32_t weight, gammafs_error *error)
{
    if (set == 0)
        return true;
    const uint64_t before = sets->weights[set];
    sets->weights[set] = (uint32_t)minimum(before + weight, UINT32_MAX);
    return before > 0 || (numbers_push(&sets->weighed, set, error) &&
                          (is_line(sets, set) || heap_push(&sets->pending, set, error)));
}

static bool hand_down_weights(struct line_sets *sets, gammafs_error *error)
{
    while (sets->pending.count > 0) {
        const uint64_t set = heap_pop(&sets->pending);
        const uint32_t weight = sets->weights[set];
        if (weight % PARENT_WEIGHT == OWN_WEIGHT && weight > OWN_WEIGHT)
            continue;
        const struct set_parts parts = parts_of(sets, set);
        for (size_t index = 0; index < parts.count; index++)
            if (!add_weight(sets, parts.sets[index], weight, error))
                return false;
    }
    return true;
}

/* Lists the lines of `top` that weigh `wanted`. No set that holds such a line can weigh more. */
static bool collect(struct line_sets *sets, uint64_t top, uint64_t wanted, struct numbers *lines,
                    gammafs_error *error)
{
    struct numbers *stack = &sets->pending;
    bool going = numbers_push(stack, top, error);
    while (going && stack->count > 0) {
        const uint64_t set = stack->values[--stack->count];
        const uint32_t weight = sets->weights[set];
        if (weight == 0 || weight > wanted || weight % PARENT_WEIGHT != wanted % PARENT_WEIGHT)
            continue;
        sets->weights[set] = 0;
        if (is_line(sets, set)) {
            going = weight != wanted || numbers_push(lines, set, error);
            continue;
        }
        const struct set_parts parts = parts_of(sets, set);
        for (size_t index = parts.count; going && index-- > 0;)
            going = numbers_push(stack, parts.sets[index], error);
    }
    return going;
}

bool line_sets_compare(struct line_sets *sets, uint64_t set, const uint64_t *parents,
                       size_t parent_count, gammafs_error *error)
{
    sets->came.count = sets->went.count = 0;
    for (size_t index = 0; index < parent_count; index++)
        if (parents[index] == set)
            return true;
    const size_t count = interner_count(&sets->keys) + 1;
    if (!reserve(&sets->weights, &sets->weight_capacity, count, sizeof *sets->weights, error))
        return false;
    for (; sets->weight_count < count; sets->weight_count++)
        sets->weights[sets->weight_count] = 0;

    bool going = add_weight(sets, set, OWN_WEIGHT, error);
    for (size_t index = 0; going && index < parent_count; index++)
        going = add_weight(sets, parents[index], PARENT_WEIGHT, error);
    going = going && hand_down_weights(sets, error) &&
            collect(sets, set, OWN_WEIGHT, &sets->came, error) &&
            (parent_count == 0 ||
             collect(sets, parents[0], PARENT_WEIGHT * parent_count, &sets->went, error));
    while (sets->weighed.count > 0)
        sets->weights[sets->weighed.values[--sets->weighed.count]] = 0;
    return going;
}

void line_sets_free(struct line_sets *sets)
{
    interner_free(&sets->keys);
    numbers_free(&sets->came);
    numbers_free(&sets->went);
    free(sets->weights);
    numbers_free(&sets->weighed);
    numbers_free(&sets->pending);
}
