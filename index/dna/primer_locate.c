/*
 * Locates a primer: through exact seeds and a check of each occurrence, or by a scan. The plan
 * estimates the cost of each possible seed, and of the scan, and takes the cheaper way.
 */
#include "dna/primer.h"
#include "support/bits.h"
#include "text_index/text_index.h"

#include <math.h>
#include <stdlib.h>

enum {
    /* A longer seed is no more selective, unless it is the whole primer and so needs no check. */
    LONGEST_SEED = 32,
    /* A shorter seed has so few sampled grams that the frame map rules out few frames. */
    LEAST_SELECTIVE_BASES = 16,
    /* The starts that are tried in one piece. */
    MAX_STARTS = 64,
    BATCH_POSITIONS = 256
};

/* Rough nanoseconds for the steps of a search. Only their ratios matter. */
static const double locate_cost = 100000;
static const double map_cost_per_literal = 0.015; /* the frame map rules out all but a few frames */
static const double find_cost_per_literal = 0.08;
static const double scan_cost_per_literal = 0.6;
static const double scan_cost_per_span = 200;
static const double occurrence_cost = 150;
static const double check_cost = 300;

/* What the estimates know of the image. */
struct scale {
    double text_bytes;
    double literal_bytes;
    double genomes; /* a primer is expected to bind once in each */
    size_t primer_length;
};

/* A seed as it grows by one code at a time. */
struct estimate {
    size_t length;
    double spellings;
    double chance; /* that it matches at a random position */
};

static void grow(struct estimate *estimate, const struct seed_plan *plan, uint8_t code)
{
    estimate->length++;
    estimate->spellings *= plan->spellings[code].count;
    estimate->chance *= __builtin_popcount(code) / 4.0;
}

static double seed_cost(const struct scale *scale, const struct estimate *estimate)
{
    const double per_literal =
        estimate->length < LEAST_SELECTIVE_BASES ? find_cost_per_literal : map_cost_per_literal;
    const double each_spelling = locate_cost + per_literal * scale->literal_bytes;
    const double occurrences = scale->text_bytes * estimate->chance + scale->genomes / STRAND_COUNT;
    const bool whole = estimate->length == scale->primer_length;
    return estimate->spellings * each_spelling +
           occurrences * (occurrence_cost + (whole ? 0 : check_cost));
}

/* Narrows `seed`, a piece of the primer, to its cheapest part, and gives the cost of that. */
static double narrow(const struct scale *scale, const struct seed_plan *plan,
                     struct primer_seed *seed)
{
    const size_t first = seed->offset;
    const size_t end = first + seed->length;
    const size_t step = divide_up(seed->length, MAX_STARTS);
    double best = INFINITY;
    for (size_t start = first; start < end; start += step) {
        const size_t limit =
            start == 0 && end == scale->primer_length ? end : minimum(end, start + LONGEST_SEED);
        struct estimate estimate = {.spellings = 1, .chance = 1};
        for (size_t offset = start; offset < limit && estimate.spellings < best; offset++) {
            grow(&estimate, plan, seed->codes[offset]);
            if (estimate.length > LONGEST_SEED && estimate.length < scale->primer_length)
                continue;
            const double cost = seed_cost(scale, &estimate);
            /* Of equals the longer is better: real genomes repeat more than random ones. */
            if (cost < best || (cost == best && estimate.length > seed->length)) {
                best = cost;
                seed->offset = start;
                seed->length = estimate.length;
            }
        }
    }
    return best;
}

static void list_spellings(const struct primer *primer, uint32_t letters, struct seed_plan *plan)
{
    for (uint8_t code = 1; code < (uint8_t)CODE_COUNT; code++) {
        struct spellings *spellings = &plan->spellings[code];
        for (uint8_t letter = 'A'; letter <= (uint8_t)'Z'; letter++)
            if ((letters & letter_bit(letter)) != 0 && primer_matches(primer, code, letter))
                spellings->letters[spellings->count++] = letter;
        /* The code's own letter then finds nothing, and spares every loop an empty list. */
        if (spellings->count == 0)
            spellings->letters[spellings->count++] = (uint8_t)CODE_LETTERS[code];
    }
}

bool seed_plan_make(struct sequences sequences, const struct primer *primer, struct seed_plan *plan,
                    gammafs_error *error)
{
    *plan = (struct seed_plan){0};
    list_spellings(
        primer, sequences.transform->functions->sequence_letters(sequences.transform, error), plan);
    const size_t pieces = primer->mismatches + 1;
    if (failed(error) || primer->length < pieces)
        return !failed(error);

    gammafs_info info;
    gamma_tree_describe(sequences.index->tree, &info);
    const struct scale scale = {.text_bytes = (double)info.text_bytes,
                                .literal_bytes = (double)info.literal_bytes,
                                .genomes = (double)sequences.transform->count,
                                .primer_length = primer->length};
    double cost = 0;
    for (uint32_t strand = 0; strand < primer->strand_count; strand++) {
        for (size_t piece = 0; piece < pieces; piece++) {
            struct primer_seed *seed = &plan->seeds[plan->seed_count++];
            seed->codes = primer->strands[strand].codes;
            seed->offset = primer->length * piece / pieces;
            seed->length = primer->length * (piece + 1) / pieces - seed->offset;
            cost += narrow(&scale, plan, seed);
        }
    }
    /* The scan reads a primer's length on either side of each boundary. */
    const double around_boundaries =
        (double)info.spans * scan_cost_per_span * (double)divide_up(primer->length, 64);
    plan->beats_scan = cost < locate_cost * STRAND_COUNT + around_boundaries +
                                  scan_cost_per_literal * scale.literal_bytes +
                                  occurrence_cost * scale.genomes;
    return true;
}

struct seed_search {
    struct sequences sequences;
    const struct primer *primer;
    const struct seed_plan *plan;
    const struct locate_request *request;
    const struct primer_seed *seed; /* the one that is being located */
    uint8_t *spelling;              /* of that seed */
    uint8_t *window;                /* the text at a candidate */
};

/*
 * Several seeds may find one match. The match belongs to the first seed that it holds exactly, on a
 * strand that matches, so each position is reported once and none has to be remembered.
 */
static bool belongs_to_seed(const struct seed_search *search, const uint8_t *window)
{
    const struct primer *primer = search->primer;
    for (const struct primer_seed *seed = search->plan->seeds; seed <= search->seed; seed++)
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
    const struct primer_seed *seed = search->seed;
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
    const struct primer_seed *seed = search->seed;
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
