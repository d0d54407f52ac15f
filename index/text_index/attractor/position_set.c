/* Collects positions that come in any order, and turns them into intervals. */
#include "text_index/attractor/position_set.h"

#include "support/memory.h"
#include "text_index/attractor/producers.h"

#include <stdlib.h>

uint64_t position_set_bytes(uint64_t text_length)
{
    return divide_up(text_length, 64) * sizeof(uint64_t);
}

bool position_set_new(struct position_set *set, uint64_t text_length, gammafs_error *error)
{
    set->word_count = divide_up(text_length, 64);
    set->words = allocate_zeroed(set->word_count, sizeof *set->words, error);
    return set->words != NULL;
}

void position_set_free(struct position_set *set)
{
    free(set->words);
    *set = (struct position_set){0};
}

static uint64_t count_intervals(const struct position_set *set)
{
    uint64_t count = 0;
    uint64_t carry = 0;
    for (uint64_t index = 0; index < set->word_count; index++) {
        const uint64_t word = set->words[index];
        count += (uint64_t)__builtin_popcountll(word & ~(word << 1 | carry));
        carry = word >> 63;
    }
    return count;
}

static bool add_intervals(const char *name, const struct position_set *set, const struct job *job,
                          struct attractor *attractor, gammafs_error *error)
{
    const uint64_t count = count_intervals(set);
    const uint64_t needed = count * sizeof(struct interval) + set->word_count * sizeof(uint64_t);
    if (!attractor_fits(name, needed, job->memory, error) ||
        !reserve(&attractor->intervals, &attractor->capacity, count, sizeof(struct interval),
                 error))
        return false;
    for (uint64_t index = 0; index < set->word_count; index++) {
        for (uint64_t word = set->words[index]; word != 0; word &= word - 1) {
            const uint64_t position = index * 64 + (uint64_t)__builtin_ctzll(word);
            if (!attractor_add(attractor, position, position + 1, error))
                return false;
        }
    }
    return true;
}

bool position_set_produce(const char *name, position_finder find,
                          const struct attractor_request *request, struct attractor *attractor,
                          gammafs_error *error)
{
    struct position_set set;
    if (!position_set_new(&set, request->text.length, error))
        return false;
    const bool done =
        find(request, &set, error) && add_intervals(name, &set, request->job, attractor, error);
    position_set_free(&set);
    return done;
}
