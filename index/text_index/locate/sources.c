#include "text_index/locate/sources.h"

bool sources_open(struct sources *sources, const struct gamma_tree *tree, gammafs_error *error)
{
    const struct store *store = tree->store;
    sources->tree = tree;
    if (!store_numbers(store, "search.sources.starts", &sources->starts, error) ||
        !store_numbers(store, "search.sources.lengths", &sources->lengths, error) ||
        !store_numbers(store, "search.sources.targets", &sources->targets, error) ||
        !store_numbers(store, "search.sources.directory", &sources->directory, error) ||
        !store_numbers(store, "search.sources.reaches", &sources->reaches, error) ||
        !store_numbers(store, "search.sources.maxima", &sources->maxima, error))
        return false;
    const uint64_t count = sources->starts.count;
    sources->directory_shift = directory_shift_for(tree->length, count);
    uint64_t groups = count;
    for (uint32_t tier = 1; tier < SOURCES_MAX_TIERS; tier++) {
        groups = divide_up(groups, SOURCES_FAN_OUT);
        sources->tier_offsets[tier] = sources->tier_offsets[tier - 1] + groups;
    }
    return (sources->lengths.count == count && sources->targets.count == count) ||
           fail_damaged(error, store, "the tables of its sources differ in length");
}

/* The last group up to `group` whose greatest end is at least `end`; the reaches promise one. */
static uint64_t last_group_reaching(const struct sources *sources, uint64_t group, uint64_t end,
                                    gammafs_error *error)
{
    uint32_t tier = 0;
    while (true) {
        if (column_get(&sources->maxima, sources->tier_offsets[tier] + group, error) >= end) {
            if (tier == 0)
                return group;
            tier--;
            group = group * SOURCES_FAN_OUT + SOURCES_FAN_OUT - 1;
        } else if (group == 0) {
            return fail_damaged(error, sources->tree->store, "its range maxima are wrong");
        } else if (group % SOURCES_FAN_OUT == 0) {
            tier++;
            group = group / SOURCES_FAN_OUT - 1;
        } else {
            group--;
        }
    }
}

static inline bool emit(struct occurrences *occurrences, uint64_t position, gammafs_error *error)
{
    occurrences->positions[occurrences->count++] = position;
    return occurrences->count < OCCURRENCE_BATCH || occurrences->flush(occurrences, error);
}

static bool follow(const struct sources *sources, uint64_t position, uint32_t hops,
                   struct occurrences *occurrences, gammafs_error *error);

/* Follows those of the sources from `first`, the start of a group, up to `end` that hold it. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tree is high. */
static inline bool follow_group(const struct sources *sources, uint64_t first, uint64_t end,
                                uint64_t position, uint32_t hops, struct occurrences *occurrences,
                                gammafs_error *error)
{
    /* A chunk holds whole groups. */
    if (!column_ready(&sources->starts, first, error) ||
        !column_ready(&sources->lengths, first, error))
        return false;
    const uint32_t shift = sources->tree->leaf_shift;
    const uint64_t needed = position + occurrences->length;
    uint32_t holders = 0;
    for (uint64_t index = first; index < end; index++)
        holders |= (uint32_t)(column_peek(&sources->starts, index) +
                                  (column_peek(&sources->lengths, index) << shift) >=
                              needed)
                   << (index - first);
    if (holders != 0 && !column_ready(&sources->targets, first, error))
        return false;
    for (; holders != 0; holders &= holders - 1) {
        const uint64_t index = first + (uint64_t)__builtin_ctz(holders);
        const uint64_t target = column_peek(&sources->targets, index);
        const uint64_t copy =
            (target >> 1 << shift) + position - column_peek(&sources->starts, index);
        if (hops == 0 || copy > sources->tree->length - occurrences->length)
            return fail_damaged(error, sources->tree->store,
                                "its sources form a cycle, or lead out of the text");
        if (!emit(occurrences, copy, error) ||
            ((target & 1) != 0 && !follow(sources, copy, hops - 1, occurrences, error)))
            return false;
    }
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tree is high. */
static bool follow(const struct sources *sources, uint64_t position, uint32_t hops,
                   struct occurrences *occurrences, gammafs_error *error)
{
    const uint64_t entry = position >> sources->directory_shift;
    const uint64_t needed = position + occurrences->length;
    const uint64_t high =
        minimum(column_get(&sources->directory, entry + 1, error), sources->starts.count);
    uint64_t end = column_upper_bound(&sources->starts,
                                      minimum(high, column_get(&sources->directory, entry, error)),
                                      high, position, error);
    while (end > 0 && column_get(&sources->reaches, (end - 1) / SOURCES_FAN_OUT, error) >= needed) {
        const uint64_t first =
            SOURCES_FAN_OUT *
            last_group_reaching(sources, (end - 1) / SOURCES_FAN_OUT, needed, error);
        if (failed(error) || !follow_group(sources, first, minimum(end, first + SOURCES_FAN_OUT),
                                           position, hops, occurrences, error))
            return false;
        end = first;
    }
    return !failed(error);
}

bool sources_follow(const struct sources *sources, uint64_t position,
                    struct occurrences *occurrences, gammafs_error *error)
{
    return emit(occurrences, position, error) &&
           follow(sources, position, sources->tree->levels, occurrences, error);
}
