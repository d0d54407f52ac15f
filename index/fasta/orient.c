/*
 * Shared words link two sequences, as on the same strand or on opposite ones. The strongest links
 * that close no cycle settle the strands of each group, so it does not matter whether contigs come
 * before their genome or after it. The kept text takes part as one sequence that cannot turn.
 */
#include "fasta/orient.h"

#include "fasta/strand_votes.h"
#include "support/bits.h"
#include "text_index/locate/latest.h"

#include <stdlib.h>

enum {
    /* Not measured: a shorter copy saves little more than its pointer and its range cost. */
    LEAST_BASES = 100,
    /* Clear evidence: two words, that stand for this fraction of the shorter sequence. */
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
static bool list_sequences(struct orienter *work, uint64_t from, uint64_t end, gammafs_error *error)
{
    const uint8_t *text = work->request->text.bytes;
    const struct job *job = work->request->job;
    const uint64_t most =
        minimum(job->memory / MEMORY_DIVISOR / sizeof *work->sequences, MOST_VOTING_SEQUENCES);
    for (uint64_t newline = 0, stop = 0; from < end && work->count < most; from = stop + 1) {
        if (newline <= from)
            newline = find_byte(text, from, end, '\n');
        uint64_t to = stop = find_byte(text, from, newline, '\r');
        while (from < to && is_white_space(text[from]))
            from++;
        while (from < to && is_white_space(text[to - 1]))
            to--;
        if (to - from >= LEAST_BASES && is_flippable(text[from]) &&
            !(job_continues(job, error) && push_sequence(work, from, to - from, error)))
            return false;
    }
    return true;
}

/* ---- The kept text ---- */

/* Where the kept text has a bit of the sequence on either strand, plus 1; or 0. */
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
    const gammafs_bytes bases = {request->text.bytes + sequence->start, sequence->length};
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
    /* The longest go first: they are only skimmed where known, and would miss short contigs. */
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

/* Toggles `*is_opposite` if the sequence is opposite to its root. It halves the way there. */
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

/* The lower number stays the root, so that of the kept text is always one. */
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

/* Of a group that is free to turn, the strand with fewer bases is flipped. */
static bool should_flip(const struct orienter *work, uint32_t number)
{
    bool is_opposite = false;
    const uint32_t root = find_root(work->sequences, number, &is_opposite);
    const struct sequence *sequence = &work->sequences[number];
    return is_opposite != (root != KEPT_SEQUENCE && work->sequences[root].balance < 0) &&
           are_flippable(work->request->text.bytes + sequence->start, sequence->length);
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
        going = list_sequences(&work, bounds[index], bounds[index + 1], error);
    const size_t members = work.count - (request->kept == NULL);
    going = going && (members < 2 || (link_sequences(&work, error) && settle(&work, flips, error)));
    strand_votes_free(&work.votes);
    numbers_free(&work.strengths);
    numbers_free(&work.links);
    free(work.sequences);
    free(work.is_piece_read);
    return going;
}
