/* Follows an occurrence to its secondary occurrences, through the sources that cover it. */
#include "text_index/locate/sources.h"

bool sources_open(struct sources *sources, const struct gamma_tree *tree, gammafs_error *error)
{
    const struct section_group sections = tree->sections;
    sources->tree = tree;
    if (!group_numbers(sections, SECTION_SOURCES_STARTS, &sources->starts, error) ||
        !group_numbers(sections, SECTION_SOURCES_LENGTHS, &sources->lengths, error) ||
        !group_numbers(sections, SECTION_SOURCES_TARGETS, &sources->targets, error) ||
        !group_numbers(sections, SECTION_SOURCES_DIRECTORY, &sources->directory, error) ||
        !group_numbers(sections, SECTION_SOURCES_REACHES, &sources->reaches, error) ||
        !group_numbers(sections, SECTION_SOURCES_MAXIMA, &sources->maxima, error))
        return false;
    const uint64_t count = sources->starts.count;
    sources->directory_shift = directory_shift_for(tree->length, count);
    uint64_t groups = count;
    for (uint32_t tier = 1; tier < SOURCES_MAX_TIERS; tier++) {
        groups = divide_up(groups, SOURCES_FAN_OUT);
        sources->tier_offsets[tier] = sources->tier_offsets[tier - 1] + groups;
    }
    return (sources->lengths.count == count && sources->targets.count == count) ||
           fail_damaged(error, sections.container, "the tables of its sources differ in length");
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
            return fail_damaged(error, sources->tree->sections.container,
                                "its range maxima are wrong");
        } else if (group % SOURCES_FAN_OUT == 0) {
            tier++;
            group = group / SOURCES_FAN_OUT - 1;
        } else {
            group--;
        }
    }
}

static inline enum flow emit(struct occurrences *occurrences, uint64_t position,
                             gammafs_error *error)
{
    occurrences->positions[occurrences->count++] = position;
    return occurrences->count < OCCURRENCE_BATCH ? FLOW_CONTINUE
                                                 : occurrences->flush(occurrences, error);
}

static enum flow follow(const struct sources *sources, uint64_t position, uint32_t hops,
                        struct occurrences *occurrences, gammafs_error *error);

/* Follows those sources of one group, from `first` up to `end`, that cover the occurrence. */
static inline enum flow follow_group(const struct sources *sources, uint64_t first, uint64_t end,
                                     uint64_t position, uint32_t hops,
                                     struct occurrences *occurrences, gammafs_error *error)
{
    /* A chunk holds whole groups. */
    if (!column_ready(&sources->starts, first, error) ||
        !column_ready(&sources->lengths, first, error))
        return FLOW_FAILED;
    const uint32_t shift = sources->tree->leaf_shift;
    const uint64_t needed = position + occurrences->length;
    uint32_t covering = 0;
    for (uint64_t index = first; index < end; index++)
        covering |= (uint32_t)(column_peek(&sources->starts, index) +
                                   (column_peek(&sources->lengths, index) << shift) >=
                               needed)
                    << (index - first);
    if (covering != 0 && !column_ready(&sources->targets, first, error))
        return FLOW_FAILED;
    enum flow flow = FLOW_CONTINUE;
    for (; flow == FLOW_CONTINUE && covering != 0; covering &= covering - 1) {
        const uint64_t index = first + (uint64_t)__builtin_ctz(covering);
        const uint64_t target = column_peek(&sources->targets, index);
        const uint64_t copy =
            (target >> 1 << shift) + position - column_peek(&sources->starts, index);
        if (hops == 0 || copy > sources->tree->length - occurrences->length)
            return flow_after(fail_damaged(error, sources->tree->sections.container,
                                           "its sources form a cycle, or lead out of the text"));
        flow = emit(occurrences, copy, error);
        if (flow == FLOW_CONTINUE && (target & 1) != 0)
            flow = follow(sources, copy, hops - 1, occurrences, error);
    }
    return flow;
}

/* Reports the secondary occurrences that copy the one at `position`, as deep as the tree is high.
 */
static enum flow follow(const struct sources *sources, uint64_t position, uint32_t hops,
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
        if (failed(error))
            return FLOW_FAILED;
        const enum flow flow = follow_group(sources, first, minimum(end, first + SOURCES_FAN_OUT),
                                            position, hops, occurrences, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        end = first;
    }
    return flow_after(!failed(error));
}

enum flow sources_follow(const struct sources *sources, uint64_t position,
                         struct occurrences *occurrences, gammafs_error *error)
{
    const enum flow flow = emit(occurrences, position, error);
    return flow != FLOW_CONTINUE
               ? flow
               : follow(sources, position, sources->tree->levels, occurrences, error);
}
