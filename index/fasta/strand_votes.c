/* Samples canonical k-mers by their hash, and keeps for each the first sequence that had it. */
#include "fasta/strand_votes.h"

#include "kernels/kernels.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* The longest in 64 bits that is odd, and so never its own reverse complement. */
    WORD_BASES = 31,
    /* Where the head of a block is known, it votes for all of it: a copy is hardly read. */
    BLOCK_BASES = 4096,
    HEAD_BASES = 256,
    /* 128 MiB. Past that, the words with the lower hashes stay, which thins the sample evenly. */
    MOST_SLOTS = 1 << 24,
    SLOTS_PER_PAGE = 512
};

struct samples {
    uint64_t words[BLOCK_BASES]; /* a hash, with the strand in its lowest bit */
    size_t count;
};

bool strand_votes_start(struct strand_votes *votes, uint64_t sequences, uint64_t bases,
                        uint64_t memory, gammafs_error *error)
{
    const uint64_t wanted = minimum(8 * bases / BASES_PER_VOTE, memory / sizeof *votes->slots);
    *votes = (struct strand_votes){.slot_count =
                                       minimum(power_of_two(bit_width(wanted / 2)), MOST_SLOTS)};
    votes->slots = region_map(votes->slot_count * sizeof *votes->slots, error);
    votes->tallies = allocate_zeroed(sequences, sizeof *votes->tallies, error);
    return !failed(error);
}

static uint64_t *slot_of(const struct strand_votes *votes, uint64_t word)
{
    return &votes->slots[(word >> 1) & (votes->slot_count - 1)];
}

/* Of the words that start in the first `starts` bases. */
static void sample(const struct strand_votes *votes, gammafs_bytes bases, size_t starts,
                   struct samples *samples)
{
    const size_t end = minimum(bases.length, starts + WORD_BASES - 1);
    uint64_t forward = 0;
    uint64_t reverse = 0;
    samples->count = 0;
    for (size_t index = 0, run = 0; index < end; index++) {
        const uint64_t code = base_code(bases.bytes[index]);
        run = base_letter((uint8_t)code) == bases.bytes[index] ? run + 1 : 0;
        forward = (forward << 2 | code) & (power_of_two(2 * WORD_BASES) - 1);
        reverse = reverse >> 2 | (code ^ 2) << (2 * WORD_BASES - 2);
        const uint64_t canonical = minimum(forward, reverse);
        if (~canonical * UINT64_C(0x9E3779B97F4A7C15) > UINT64_MAX / BASES_PER_VOTE ||
            run < WORD_BASES)
            continue;
        const uint64_t word = mix(canonical) << 1 | (reverse < forward);
        __builtin_prefetch(slot_of(votes, word));
        samples->words[samples->count++] = word;
    }
}

/* Whether the table has at least two of the words, and would take no more than a quarter. */
static bool are_known(const struct strand_votes *votes, const struct samples *samples)
{
    size_t known = 0;
    size_t novel = 0;
    for (size_t index = 0; index < samples->count; index++) {
        const uint64_t slot = *slot_of(votes, samples->words[index]);
        known += slot >> 32 == samples->words[index] >> 32;
        novel += slot == 0 || slot >> 32 > samples->words[index] >> 32;
    }
    return known >= 2 && 4 * novel <= samples->count;
}

static bool cast(struct strand_votes *votes, uint32_t sequence, const struct samples *samples,
                 int64_t weight, gammafs_error *error)
{
    for (size_t index = 0; index < samples->count; index++) {
        const uint64_t word = samples->words[index];
        uint64_t *slot = slot_of(votes, word);
        const uint32_t owner = (uint32_t)*slot >> 1;
        const bool is_known = *slot != 0 && *slot >> 32 == word >> 32;
        if (is_known ? sequence == KEPT_SEQUENCE : *slot == 0 || *slot >> 32 > word >> 32) {
            *slot = word >> 32 << 32 | sequence << 1 | word % 2;
        } else if (is_known && owner != sequence) {
            if (votes->tallies[owner] == 0 && !numbers_push(&votes->voters, owner, error))
                return false;
            votes->tallies[owner] += *slot % 2 == word % 2 ? weight : -weight;
        }
    }
    return true;
}

bool strand_votes_take(struct strand_votes *votes, uint32_t sequence, gammafs_bytes bases,
                       const struct job *job, gammafs_error *error)
{
    /* A long sequence has words for every page of the table. Many short ones may share a few. */
    if (bases.length / BASES_PER_VOTE >= divide_up(votes->slot_count, SLOTS_PER_PAGE) &&
        !votes->is_dense) {
        region_prefer_huge_pages(votes->slots, votes->slot_count * sizeof *votes->slots);
        votes->is_dense = true;
    }
    struct samples samples;
    for (size_t start = 0; start < bases.length; start += BLOCK_BASES) {
        const gammafs_bytes rest = {bases.bytes + start, bases.length - start};
        /* A short sequence is read whole, lest its head be a repeat that lies both ways. */
        const bool may_skim = sequence != KEPT_SEQUENCE && bases.length >= 4 * (size_t)BLOCK_BASES;
        if (may_skim)
            sample(votes, rest, HEAD_BASES, &samples);
        const bool skims = may_skim && are_known(votes, &samples);
        if (!skims)
            sample(votes, rest, BLOCK_BASES, &samples);
        const uint64_t weight =
            skims ? divide_up(minimum(rest.length, BLOCK_BASES), HEAD_BASES) : 1;
        if (!job_continues(job, error) || !cast(votes, sequence, &samples, (int64_t)weight, error))
            return false;
    }
    return true;
}

void strand_votes_free(struct strand_votes *votes)
{
    region_unmap(votes->slots, votes->slot_count * sizeof *votes->slots);
    free(votes->tallies);
    numbers_free(&votes->voters);
}
