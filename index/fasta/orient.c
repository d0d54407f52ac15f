/*
 * Chooses the sequences that a new text is to store as their reverse complement.
 *
 * Shared words link two sequences, as on the same strand or on opposite ones. The strongest links
 * that close no cycle settle the strands of each group, so it does not matter whether contigs come
 * before their genome or after it. The text that is kept from an earlier image takes part as one
 * sequence that cannot be flipped.
 */
#include "fasta/flips.h"
#include "kernels/kernels.h"
#include "support/bits.h"
#include "text_index/locate/locate.h"

#include <stdlib.h>

/*
 * ---- Votes ----
 * A table samples words (canonical k-mers) by their hash, and keeps for each the first sequence
 * that had it. Each word that a later sequence shares is a vote for the same strand or the opposite
 * one.
 */

enum {
    /* One word in this many is sampled, so that a contig of 200 bases has about five. */
    BASES_PER_VOTE = 32,
    /* The sequence number of the kept text. It becomes the owner of every word that it has. */
    KEPT_SEQUENCE = 0,
    MOST_VOTING_SEQUENCES = 1 << 30,
    /* The longest odd length in 64 bits. An odd word is never its own reverse complement. */
    WORD_BASES = 31,
    /* If the head of a block is known, it votes for the whole block, so a copy is only skimmed. */
    BLOCK_BASES = 4096,
    HEAD_BASES = 256,
    /* 128 MiB. Past that, the words with the lower hashes stay, which thins the sample evenly. */
    MOST_SLOTS = 1 << 24,
    SLOTS_PER_PAGE = 512
};

struct strand_votes {
    uint64_t *slots; /* a word's hash in the upper half, then its sequence, then its strand */
    uint64_t slot_count;
    bool is_dense;
    int64_t *tallies; /* for each sequence: the words on the same strand less those on the other */
    struct numbers voters; /* the sequences whose tally may not be 0, perhaps repeated */
};

struct samples {
    uint64_t words[BLOCK_BASES]; /* a hash, with the strand in its lowest bit */
    size_t count;
};

/* Sizes the table for `bases` in all, in about `memory` bytes. Free it after a failure too. */
static bool strand_votes_start(struct strand_votes *votes, uint64_t sequences, uint64_t bases,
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

/* Samples the words that start in the first `starts` bases. */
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

/* Whether the table has at least two of the sampled words, and would add at most a quarter. */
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

/* Adds a sequence's votes to the tallies, which the caller clears, and keeps its new words. */
static bool strand_votes_take(struct strand_votes *votes, uint32_t sequence, gammafs_bytes bases,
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

static void strand_votes_free(struct strand_votes *votes)
{
    region_unmap(votes->slots, votes->slot_count * sizeof *votes->slots);
    free(votes->tallies);
    numbers_free(&votes->voters);
}

/* ---- Sequences ---- */

enum {
    /* Not measured: a shorter copy saves little more than its pointer and its range cost. */
    LEAST_BASES = 100,
    /* A link needs two votes, and votes that stand for 1/64 of the shorter sequence. */
    LEAST_VOTES = 2,
    LEAST_SHARE_DIVISOR = 64,
    /* The words, the sequences and the links may each take this fraction of the memory. */
    MEMORY_DIVISOR = 4,
    /* The probes of the kept text are as long and as many as those for its references. */
    PROBE_BYTES = 48,
    BYTES_PER_PROBE = 16 << 10,
    FREE_PROBES = 256,
    PLACES_PER_SEQUENCE = 3,
    /* The kept text is read in pieces, up to a bacterial genome to either side of a probe's hit. */
    PIECE_BYTES = 64 << 10,
    MOST_REACH = 8 << 20,
    KEPT_BYTES_PER_BASE = 4
};

struct sequence {
    uint64_t start;
    uint64_t length;
    int64_t balance;  /* of a root: the bases of its group on its strand less the others */
    uint32_t parent;  /* itself for the root of a group */
    bool is_opposite; /* to its parent */
};

struct orienter {
    const struct orient_request *request;
    struct sequence *sequences;
    size_t count;
    size_t capacity;
    uint64_t bases;
    struct strand_votes votes;
    struct numbers strengths;
    struct numbers links; /* two sequences, and in the lowest bit whether they are opposite */
    uint64_t probes_left;
    uint64_t pieces_left;
    uint8_t *is_piece_read;
};

static bool push_sequence(struct orienter *work, uint64_t start, uint64_t length,
                          gammafs_error *error)
{
    if (!reserve(&work->sequences, &work->capacity, work->count + 1, sizeof *work->sequences,
                 error))
        return false;
    work->sequences[work->count] =
        (struct sequence){start, length, (int64_t)length, (uint32_t)work->count, false};
    work->count++;
    work->bases += length;
    return true;
}

static uint64_t find_byte(const uint8_t *text, uint64_t from, uint64_t to, uint8_t byte)
{
    const uint8_t *found = memchr(text + from, byte, to - from);
    return found == NULL ? to : (uint64_t)(found - text);
}

/* In the text, a sequence is one line. */
static bool list_sequences(struct orienter *work, struct interval content, gammafs_error *error)
{
    const uint8_t *text = text_in_place(work->request->text, content.start);
    const uint64_t end = content.end - content.start;
    const struct job *job = work->request->job;
    text_relieve(work->request->text, mix(content.start));
    const uint64_t most =
        minimum(job->memory / MEMORY_DIVISOR / sizeof *work->sequences, MOST_VOTING_SEQUENCES);
    for (uint64_t from = 0, newline = 0, stop = 0; from < end && work->count < most;
         from = stop + 1) {
        if (newline <= from)
            newline = find_byte(text, from, end, '\n');
        uint64_t to = stop = find_byte(text, from, newline, '\r');
        while (from < to && is_white_space(text[from]))
            from++;
        while (from < to && is_white_space(text[to - 1]))
            to--;
        if (to - from >= LEAST_BASES && is_flippable(text[from]) &&
            !(job_continues(job, error) &&
              push_sequence(work, content.start + from, to - from, error)))
            return false;
    }
    return true;
}

/* ---- The kept text ---- */

/* Gives 1 plus a position of a piece of `bases`, on either strand, in the kept text; or 0. */
static uint64_t probe_kept(struct orienter *work, gammafs_bytes bases, gammafs_error *error)
{
    const struct orient_request *request = work->request;
    uint64_t latest = 0;
    uint8_t bytes[PROBE_BYTES];
    const uint64_t places = PLACES_PER_SEQUENCE + bases.length / (16 * (size_t)BYTES_PER_PROBE);
    for (uint64_t turn = 0;
         turn < 2 * places && latest == 0 && !failed(error) && work->probes_left > 0;
         turn++, work->probes_left--) {
        memcpy(bytes, bases.bytes + (bases.length - sizeof bytes) / (2 * places) * (turn | 1),
               sizeof bytes);
        if (turn % 2 == 1)
            reverse_complement(bytes, sizeof bytes);
        /* A gap says nothing of the strand. */
        if (memchr(bytes, 'N', sizeof bytes) == NULL)
            latest = locate_latest(request->kept, (gammafs_bytes){bytes, sizeof bytes},
                                   request->kept_bytes, NULL, request->job, error);
    }
    return latest;
}

static bool read_kept_around(struct orienter *work, uint64_t position, gammafs_error *error)
{
    const struct orient_request *request = work->request;
    const uint64_t reach = minimum(work->bases, MOST_REACH);
    const uint64_t end = minimum(position + reach, request->kept_bytes);
    uint8_t bytes[PIECE_BYTES];
    for (uint64_t piece = excess(position, reach) / PIECE_BYTES;
         piece * PIECE_BYTES < end && work->pieces_left > 0; piece++) {
        if (work->is_piece_read[piece] != 0)
            continue;
        work->is_piece_read[piece] = 1;
        work->pieces_left--;
        const size_t length = minimum(PIECE_BYTES, request->kept_bytes - piece * PIECE_BYTES);
        if (!text_index_extract(request->kept, piece * PIECE_BYTES, length, bytes, error) ||
            !strand_votes_take(&work->votes, KEPT_SEQUENCE, (gammafs_bytes){bytes, length},
                               request->job, error))
            return false;
    }
    return true;
}

/* ---- Links ---- */

static bool is_clear(const struct orienter *work, uint32_t number, uint64_t other)
{
    const uint64_t strength = (uint64_t)llabs(work->votes.tallies[other]);
    const uint64_t shorter =
        minimum(work->sequences[number].length,
                other == KEPT_SEQUENCE ? UINT64_MAX : work->sequences[other].length);
    return strength >= LEAST_VOTES && strength * BASES_PER_VOTE >= shorter / LEAST_SHARE_DIVISOR;
}

/* Turns the tallies into links, and clears them. */
static bool keep_links(struct orienter *work, uint32_t number, gammafs_error *error)
{
    const uint64_t most = work->request->job->memory / MEMORY_DIVISOR / (4 * sizeof(uint64_t));
    struct strand_votes *votes = &work->votes;
    while (votes->voters.count > 0) {
        const uint64_t other = votes->voters.values[--votes->voters.count];
        const int64_t tally = votes->tallies[other];
        if (is_clear(work, number, other) && work->links.count < most &&
            !(numbers_push(&work->strengths, (uint64_t)llabs(tally), error) &&
              numbers_push(&work->links, other << 32 | number << 1 | (tally < 0), error)))
            return false;
        votes->tallies[other] = 0;
    }
    return true;
}

static bool link_sequence(struct orienter *work, uint32_t number, gammafs_error *error)
{
    const struct orient_request *request = work->request;
    const struct sequence *sequence = &work->sequences[number];
    const gammafs_bytes bases = {text_in_place(request->text, sequence->start), sequence->length};
    text_relieve(request->text, mix(number));
    if (!strand_votes_take(&work->votes, number, bases, request->job, error))
        return false;
    /* A few words may be those of a repeat, far from where the kept text has the sequence. */
    const uint64_t kept_bases =
        (uint64_t)llabs(work->votes.tallies[KEPT_SEQUENCE]) * BASES_PER_VOTE;
    if (!keep_links(work, number, error))
        return false;
    if (request->kept == NULL || kept_bases >= bases.length / 4 || work->pieces_left == 0)
        return true;
    const uint64_t pieces_left = work->pieces_left;
    const uint64_t found = probe_kept(work, bases, error);
    if (found == 0 || !read_kept_around(work, found - 1, error) || work->pieces_left == pieces_left)
        return !failed(error);
    return strand_votes_take(&work->votes, number, bases, request->job, error) &&
           keep_links(work, number, error);
}

static bool link_sequences(struct orienter *work, gammafs_error *error)
{
    const struct orient_request *request = work->request;
    uint64_t bases = work->bases;
    if (request->kept != NULL) {
        work->probes_left = FREE_PROBES + bases / BYTES_PER_PROBE;
        work->pieces_left = (KEPT_BYTES_PER_BASE * bases + 2 * (uint64_t)MOST_REACH) / PIECE_BYTES;
        work->is_piece_read = allocate_zeroed(request->kept_bytes / PIECE_BYTES + 1, 1, error);
        bases += minimum(request->kept_bytes, work->pieces_left * PIECE_BYTES);
    }
    bool going = strand_votes_start(&work->votes, work->count, bases,
                                    request->job->memory / MEMORY_DIVISOR, error);
    /*
     * The longest sequences go first. Going later, one would be only skimmed where it is known, and
     * would miss short contigs.
     */
    uint64_t *order = allocate(work->count, sizeof *order, error);
    going = going && order != NULL;
    for (uint32_t number = KEPT_SEQUENCE + 1; going && number < work->count; number++)
        order[number] = excess(UINT32_MAX, work->sequences[number].length) << 32 | number;
    going = going && numbers_sort(order + 1, work->count - 1, error);
    for (size_t rank = 1; going && rank < work->count; rank++)
        going = link_sequence(work, (uint32_t)order[rank], error);
    free(order);
    return going;
}

/* ---- Groups ---- */

/*
 * Gives the root of a sequence's group, and toggles `*is_opposite` if the sequence is opposite to
 * it. This is union-find with path halving.
 */
static uint32_t find_root(struct sequence *sequences, uint32_t number, bool *is_opposite)
{
    while (sequences[number].parent != number) {
        struct sequence *sequence = &sequences[number];
        sequence->is_opposite ^= sequences[sequence->parent].is_opposite;
        sequence->parent = sequences[sequence->parent].parent;
        *is_opposite ^= sequence->is_opposite;
        number = sequence->parent;
    }
    return number;
}

/* Joins two groups. The lower number stays the root, so the kept text is always a root. */
static void join(struct sequence *sequences, uint64_t link)
{
    bool is_opposite = link % 2 == 1;
    const uint32_t one = find_root(sequences, (uint32_t)(link >> 32), &is_opposite);
    const uint32_t other = find_root(sequences, (uint32_t)link >> 1, &is_opposite);
    if (one == other)
        return;
    struct sequence *child = &sequences[maximum(one, other)];
    child->parent = (uint32_t)minimum(one, other);
    child->is_opposite = is_opposite;
    sequences[child->parent].balance += is_opposite ? -child->balance : child->balance;
}

/* In a group without the kept text, the strand with fewer bases is flipped. */
static bool should_flip(const struct orienter *work, uint32_t number)
{
    bool is_opposite = false;
    const uint32_t root = find_root(work->sequences, number, &is_opposite);
    const struct sequence *sequence = &work->sequences[number];
    return is_opposite != (root != KEPT_SEQUENCE && work->sequences[root].balance < 0) &&
           are_flippable(text_in_place(work->request->text, sequence->start), sequence->length);
}

static bool settle(struct orienter *work, struct numbers *flips, gammafs_error *error)
{
    if (!numbers_sort_pairs(work->strengths.values, work->links.values, work->links.count, error))
        return false;
    for (size_t link = work->links.count; link-- > 0;)
        join(work->sequences, work->links.values[link]);
    for (uint32_t number = KEPT_SEQUENCE + 1; number < work->count; number++) {
        const uint64_t start = work->request->kept_bytes + work->sequences[number].start;
        const uint64_t range[] = {start, start + work->sequences[number].length};
        if (!job_continues(work->request->job, error) ||
            (should_flip(work, number) && !numbers_append(flips, range, 2, error)))
            return false;
    }
    return true;
}

bool orient_choose(const struct orient_request *request, struct numbers *flips,
                   gammafs_error *error)
{
    struct orienter work = {.request = request};
    const uint64_t *bounds = request->contents->values;
    bool going = push_sequence(&work, 0, 0, error);
    for (size_t index = 0; going && index < request->contents->count; index += 2)
        going = list_sequences(&work, (struct interval){bounds[index], bounds[index + 1]}, error);
    const size_t members = work.count - (request->kept == NULL);
    going = going && (members < 2 || (link_sequences(&work, error) && settle(&work, flips, error)));
    strand_votes_free(&work.votes);
    numbers_free(&work.strengths);
    numbers_free(&work.links);
    free(work.sequences);
    free(work.is_piece_read);
    return going;
}
