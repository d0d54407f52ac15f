/* Locates a primer: through its exact seeds and a check, or by a scan where seeds are too weak. */
#include "dna/seed_plan.h"
#include "support/bits.h"
#include "text_index/text_index.h"

#include <stdlib.h>

enum {
    BATCH_POSITIONS = 256
};

struct seed_search {
    struct sequences sequences;
    const struct primer *primer;
    const struct seed_plan *plan;
    const struct locate_request *request;
    const struct seed *seed; /* the one that is being located */
    uint8_t *spelling;       /* of that seed */
    uint8_t *window;         /* the text at a candidate */
};

/*
 * Several seeds may find one match. It belongs to the first that it holds exactly, on a strand that
 * matches, so each position is reported once and none has to be remembered.
 */
static bool belongs_to_seed(const struct seed_search *search, const uint8_t *window)
{
    const struct primer *primer = search->primer;
    for (const struct seed *seed = search->plan->seeds; seed <= search->seed; seed++)
        if (primer_differences(primer, seed->codes + seed->offset, window + seed->offset,
                               seed->length, 0) == 0 &&
            primer_differences(primer, seed->codes, window, primer->length, primer->mismatches) <=
                primer->mismatches)
            return seed == search->seed;
    return false;
}

static enum flow check_candidates(void *context, const uint64_t *positions, size_t count,
                                  gammafs_error *error)
{
    const struct seed_search *search = context;
    const struct locate_request *request = search->request;
    const size_t length = search->primer->length;
    const uint64_t starts = excess(text_index_length(search->sequences.index) + 1, length);
    for (size_t next = 0; next < count;) {
        uint64_t matches[BATCH_POSITIONS];
        size_t match_count = 0;
        for (const size_t end = minimum(count, next + BATCH_POSITIONS); next < end; next++) {
            const uint64_t start = positions[next] - search->seed->offset;
            if (start >= starts)
                continue;
            if (!text_index_extract(search->sequences.index, start, length, search->window, error))
                return FLOW_FAILED;
            if (belongs_to_seed(search, search->window))
                matches[match_count++] = start;
        }
        enum flow flow = flow_after(job_continues(request->job, error));
        if (flow == FLOW_CONTINUE && match_count > 0)
            flow = request->sink(request->context, matches, match_count, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    return FLOW_CONTINUE;
}

/* Counts through the spellings like an odometer. False after the last. */
static bool next_spelling(const struct seed_search *search)
{
    const struct seed *seed = search->seed;
    for (size_t index = 0; index < seed->length; index++) {
        const struct spellings *choices =
            &search->plan->spellings[seed->codes[seed->offset + index]];
        for (uint32_t choice = 1; choice < choices->count; choice++) {
            if (choices->letters[choice - 1] == search->spelling[index]) {
                search->spelling[index] = choices->letters[choice];
                return true;
            }
        }
        search->spelling[index] = choices->letters[0];
    }
    return false;
}

static enum flow locate_seed(struct seed_search *search, gammafs_error *error)
{
    const struct seed *seed = search->seed;
    for (size_t index = 0; index < seed->length; index++)
        search->spelling[index] =
            search->plan->spellings[seed->codes[seed->offset + index]].letters[0];
    struct locate_request request = *search->request;
    request.pattern = search->spelling;
    request.length = seed->length;
    request.fold = false;
    /* The spelling of a whole primer is the very text that a check would extract. */
    const bool whole = seed->length == search->primer->length;
    if (!whole) {
        request.sink = check_candidates;
        request.context = search;
    }
    do {
        if (whole && !belongs_to_seed(search, search->spelling))
            continue;
        const enum flow flow = job_continues(request.job, error)
                                   ? locate(search->sequences.index, &request, error)
                                   : FLOW_FAILED;
        if (flow != FLOW_CONTINUE)
            return flow;
    } while (next_spelling(search));
    return FLOW_CONTINUE;
}

enum flow seed_plan_locate(struct sequences sequences, const struct primer *primer,
                           const struct seed_plan *plan, const struct locate_request *request,
                           gammafs_error *error)
{
    uint8_t *memory = allocate(primer->length, 2, error);
    if (memory == NULL)
        return FLOW_FAILED;
    struct seed_search search = {.sequences = sequences,
                                 .primer = primer,
                                 .plan = plan,
                                 .request = request,
                                 .spelling = memory,
                                 .window = memory + primer->length};
    enum flow flow = FLOW_CONTINUE;
    for (uint32_t index = 0; flow == FLOW_CONTINUE && index < plan->seed_count; index++) {
        search.seed = &plan->seeds[index];
        flow = locate_seed(&search, error);
    }
    free(memory);
    return flow;
}

enum flow primer_locate_stored(struct sequences sequences, const struct primer *primer,
                               const struct locate_request *request, gammafs_error *error)
{
    if (sequences.transform->count == 0)
        return FLOW_CONTINUE;
    struct seed_plan plan;
    if (!seed_plan_make(sequences, primer, &plan, error))
        return FLOW_FAILED;
    if (plan.beats_scan)
        return seed_plan_locate(sequences, primer, &plan, request, error);
    struct locate_request windows = *request;
    windows.length = primer->length;
    return locate_matching(sequences.index, &windows, primer_scan, primer, error);
}

/* Both strands are searched anyway, so a flipped sequence needs no search of its own. */
enum flow primer_locate(struct sequences sequences, const struct primer *primer,
                        const struct locate_request *request, gammafs_error *error)
{
    struct mirroring_sink sink = {sequences.transform, request, primer->length};
    struct locate_request stored = *request;
    if (flip_count(sequences.transform) > 0) {
        stored.sink = mirror_positions;
        stored.context = &sink;
    }
    return primer_locate_stored(sequences, primer, &stored, error);
}
