/* Estimates the cost of each possible seed of a primer, and of a scan in their place. */
#include "dna/seed_plan.h"

#include <math.h>

enum {
    /* A longer seed is no more selective, unless it is the whole primer and so needs no check. */
    LONGEST_SEED = 32,
    /* A shorter seed has so few sampled grams that the map leaves most frames of bases. */
    LEAST_SELECTIVE_BASES = 16,
    /* The starts that are tried in one piece. */
    MAX_STARTS = 64
};

/* Rough nanoseconds for the steps of a search. Only their ratios matter. */
static const double locate_cost = 100000;
static const double map_cost_per_literal = 0.015; /* the map leaves a few frames */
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
static double narrow(const struct scale *scale, const struct seed_plan *plan, struct seed *seed)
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
        /* Its own letter finds nothing then, and spares every loop a special case. */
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
            struct seed *seed = &plan->seeds[plan->seed_count++];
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
