/*
 * The attractor of the exact LZ77 parse. A phrase is the longest copy of earlier text and one more
 * byte. The leftmost occurrence of a substring lies inside no copy, so it holds such a byte.
 *
 * The longest copy starts at one of the suffix's two neighbours, in sorted order, among the earlier
 * suffixes. Those are found in linear time and two arrays, by the method of Kärkkäinen, Kempa and
 * Puglisi. A suffix is named here by its position plus one, so that 0 stands for none.
 */
#include "support/memory.h"
#include "text_index/attractor/producers.h"
#include "text_index/attractor/suffix_array.h"

#include <stdlib.h>

/* Gives each suffix its lower neighbour. The part of `suffixes` already read serves as a stack. */
static bool link_lower_neighbours(const struct attractor_request *request,
                                  struct position_array suffixes, struct position_array links,
                                  gammafs_error *error)
{
    uint64_t height = 0;
    for (uint64_t rank = 0; rank < request->text.length; rank++) {
        if (!step_continues(request->job, "linking suffixes", rank, request->text.length, error))
            return false;
        const uint64_t suffix = position_get(suffixes, rank) + 1;
        while (height > 0 && position_get(suffixes, height - 1) > suffix)
            height--;
        position_put(links, suffix, height > 0 ? position_get(suffixes, height - 1) : 0);
        position_put(suffixes, height++, suffix);
    }
    return true;
}

static uint64_t copy_length(struct text text, uint64_t position, uint64_t source)
{
    if (source == 0)
        return 0;
    return common_prefix(text.bytes + source - 1, text.bytes + position, text.length - position,
                         false);
}

/* The suffixes passed so far form a sorted list in `links`, which yields the higher neighbour. */
static bool parse(const struct attractor_request *request, struct position_array links,
                  struct position_set *set, gammafs_error *error)
{
    const struct text text = request->text;
    uint64_t phrase_start = 0;
    position_put(links, 0, 0);
    for (uint64_t position = 0; phrase_start < text.length; position++) {
        if (!step_continues(request->job, "parsing", position, text.length, error))
            return false;
        const uint64_t lower = position_get(links, position + 1);
        const uint64_t higher = position_get(links, lower);
        position_put(links, position + 1, higher);
        position_put(links, lower, position + 1);
        if (position < phrase_start)
            continue;
        const uint64_t copy_end = position + maximum(copy_length(text, position, lower),
                                                     copy_length(text, position, higher));
        if (copy_end < text.length)
            position_set_add(set, copy_end);
        phrase_start = copy_end + 1;
    }
    return true;
}

static bool find_phrase_ends(const struct attractor_request *request, struct position_set *set,
                             gammafs_error *error)
{
    struct position_array suffixes = {.width = position_width(request->text.length)};
    struct position_array links = {.width = suffixes.width};
    links.values = allocate(request->text.length + 1, links.width, error);
    bool done = links.values != NULL && suffix_array_build(request, &suffixes, error) &&
                link_lower_neighbours(request, suffixes, links, error);
    free(suffixes.values);
    done = done && parse(request, links, set, error);
    free(links.values);
    return done;
}

/* The intervals come after the two arrays are freed, and are never larger. */
static uint64_t memory_needed(uint64_t text_length)
{
    return 2 * (text_length + 1) * position_width(text_length) + position_set_bytes(text_length) +
           SUFFIX_SORT_BUCKET_BYTES;
}

const struct attractor_producer lz77_producer = {
    .name = "lz77", .memory_needed = memory_needed, .find_positions = find_phrase_ends};
