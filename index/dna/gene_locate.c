/*
 * Finds the sites of a gene. A match with at most K edits has none in one of any K + 1 pieces, so
 * the occurrences of the pieces lose no match. A gene too short for that is tested on every window.
 */
#include "dna/gene.h"
#include "support/bits.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    BATCH_POSITIONS = 256,
    /* Most pieces of a match give the same site, so a table of recent sites drops the repeats. */
    RECENT_SITES = 1 << 17
};

struct gene_lookup {
    struct sequences sequences;
    const struct gene *gene;
    const struct locate_request *request;
    struct numbers places; /* the offsets in the gene that are divided among its pieces */
    pthread_mutex_t lock;  /* guards `recent`, and the sink and stats of the request */
    uint64_t *recent;      /* each site plus 1, at its hash */
};

/*
 * Turns occurrences into sites. A site is the occurrence's position plus `shift`, which may wrap
 * around. Inside a flipped range the occurrence belongs to the other strand: its `length` bytes
 * from `skipped` on are mirrored within the range, and `flipped_shift` is added instead.
 */
struct shifted_sink {
    struct gene_lookup *lookup;
    uint64_t shift;
    uint64_t skipped;
    uint64_t length;
    uint64_t flipped_shift;
};

static uint64_t site_of(const struct shifted_sink *sink, uint64_t position, gammafs_error *error)
{
    const struct transform *transform = sink->lookup->sequences.transform;
    if (flip_count(transform) == 0)
        return position + sink->shift;
    const uint64_t start = position + sink->skipped;
    const struct interval range = flip_get(transform, flip_after(transform, start, error), error);
    if (start < range.start || start + sink->length > range.end)
        return position + sink->shift;
    const uint64_t mirrored = range.start + (range.end - start - sink->length);
    return minimum(mirrored + sink->flipped_shift, range.end - 1);
}

static enum flow take_occurrences(void *context, const uint64_t *positions, size_t count,
                                  gammafs_error *error)
{
    const struct shifted_sink *sink = context;
    struct gene_lookup *lookup = sink->lookup;
    const uint64_t text_length = text_index_length(lookup->sequences.index);
    enum flow flow = FLOW_CONTINUE;
    pthread_mutex_lock(&lookup->lock);
    for (size_t next = 0; flow == FLOW_CONTINUE && next < count;) {
        uint64_t sites[BATCH_POSITIONS];
        size_t site_count = 0;
        for (; next < count && site_count < BATCH_POSITIONS; next++) {
            const uint64_t site = site_of(sink, positions[next], error);
            uint64_t *recent = &lookup->recent[mix(site) % RECENT_SITES];
            if (site < text_length && *recent != site + 1)
                sites[site_count++] = site;
            *recent = site + 1;
        }
        if (site_count > 0)
            flow = lookup->request->sink(lookup->request->context, sites, site_count, error);
    }
    pthread_mutex_unlock(&lookup->lock);
    return failed(error) ? FLOW_FAILED : flow;
}

/*
 * Lists the offsets of the plain bases, so that a run of N makes no piece that matches everywhere.
 * If those are too few for the pieces, lists all offsets.
 */
static bool list_places(struct gene_lookup *lookup, gammafs_error *error)
{
    const struct primer *primer = lookup->gene->primer;
    for (int any = 0; any < 2 && lookup->places.count <= lookup->gene->edits; any++) {
        lookup->places.count = 0;
        for (size_t offset = 0; offset < primer->length; offset++)
            if ((any || code_is_one_base(primer->strands[0].codes[offset])) &&
                !numbers_push(&lookup->places, offset, error))
                return false;
    }
    return true;
}

static enum flow locate_piece(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct gene_lookup *lookup = context;
    const struct primer *whole = lookup->gene->primer;
    const struct numbers *places = &lookup->places;
    const uint64_t pieces = lookup->gene->edits + 1;
    const uint64_t first = places->values[places->count * (task % pieces) / pieces];
    const uint64_t end = places->values[places->count * (task % pieces + 1) / pieces - 1] + 1;
    const uint64_t offset = task < pieces ? first : whole->length - end;
    struct primer *piece =
        primer_new_piece(whole->strands[task / pieces].codes + offset, end - first, error);
    if (piece == NULL)
        return FLOW_FAILED;
    struct job job = *lookup->request->job;
    job.threads = 1;
    struct shifted_sink sink = {.lookup = lookup,
                                .shift = whole->length / 2 - offset,
                                .length = end - first,
                                .flipped_shift =
                                    whole->length / 2 - (whole->length - offset - (end - first))};
    gammafs_search_stats stats = {0};
    const struct locate_request request = {
        .job = &job, .sink = take_occurrences, .context = &sink, .stats = &stats};
    const enum flow flow = primer_locate_stored(lookup->sequences, piece, &request, error);
    free(piece);
    pthread_mutex_lock(&lookup->lock);
    lookup->request->stats->primary += stats.primary;
    lookup->request->stats->secondary += stats.secondary;
    lookup->request->stats->frames_scanned += stats.frames_scanned;
    pthread_mutex_unlock(&lookup->lock);
    return flow;
}

/* For each strand and byte, a bit for each base of a gene of up to 64 that the byte matches. */
struct short_gene {
    uint64_t matches[STRAND_COUNT][UINT8_MAX + 1];
    size_t length;
    uint32_t edits;
};

/* A column of the table of edit distances: where it rises and falls by 1, and its last value. */
struct distances {
    uint64_t rises;
    uint64_t falls;
    uint64_t last;
};

/*
 * One step of Myers's bit-parallel edit distance. edlib cannot serve here: it tells only where the
 * best matches end, and the index needs all of them.
 */
static inline void advance(struct distances *column, uint64_t matches, size_t last_bit)
{
    const uint64_t vertical = matches | column->falls;
    const uint64_t horizontal =
        (((matches & column->rises) + column->rises) ^ column->rises) | matches;
    const uint64_t grows = column->falls | ~(horizontal | column->rises);
    const uint64_t shrinks = column->rises & horizontal;
    column->last += (grows >> last_bit) % 2 - (shrinks >> last_bit) % 2;
    column->rises = shrinks << 1 | ~(vertical | grows << 1);
    column->falls = grows << 1 & vertical;
}

/* A window_matcher. A window has the length of the longest match, and must end with a match. */
static bool match_windows(const void *context, const uint8_t *bytes, size_t length,
                          struct numbers *offsets, gammafs_error *error)
{
    const struct short_gene *gene = context;
    const size_t window = gene->length + gene->edits;
    struct distances forward = {.rises = UINT64_MAX, .last = gene->length};
    struct distances reverse = forward;
    for (size_t end = 1; end <= length; end++) {
        advance(&forward, gene->matches[0][bytes[end - 1]], gene->length - 1);
        advance(&reverse, gene->matches[1][bytes[end - 1]], gene->length - 1);
        if (minimum(forward.last, reverse.last) <= gene->edits && end >= window &&
            !numbers_push(offsets, end - window, error))
            return false;
    }
    return true;
}

static enum flow locate_windows(struct gene_lookup *lookup, gammafs_error *error)
{
    const struct primer *primer = lookup->gene->primer;
    struct short_gene gene = {.length = primer->length, .edits = lookup->gene->edits};
    for (size_t strand = 0; strand < STRAND_COUNT; strand++)
        for (size_t offset = 0; offset < primer->length; offset++)
            for (uint8_t letter = 'A'; letter <= (uint8_t)'Z'; letter++)
                if (primer_matches(primer, primer->strands[strand].codes[offset], letter))
                    gene.matches[strand][letter] |= UINT64_C(1) << offset;
    /* The last base of a flipped match is its first in the file, so the site lies further on. */
    struct shifted_sink sink = {
        .lookup = lookup, .length = 1, .flipped_shift = gene.length + gene.edits - 1};
    struct locate_request request = *lookup->request;
    request.length = gene.length + gene.edits;
    request.sink = take_occurrences;
    request.context = &sink;
    /* No whole window ends in the first bytes of the text, though a match may. */
    for (uint64_t position = 0; position + 1 < request.length; position++) {
        const enum flow flow = take_occurrences(&sink, &position, 1, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    sink.shift = sink.skipped = request.length - 1;
    return locate_matching(lookup->sequences.index, &request, match_windows, &gene, error);
}

enum flow gene_locate(struct sequences sequences, const struct gene *gene,
                      const struct locate_request *request, gammafs_error *error)
{
    struct gene_lookup lookup = {.sequences = sequences,
                                 .gene = gene,
                                 .request = request,
                                 .lock = PTHREAD_MUTEX_INITIALIZER,
                                 .recent = allocate_zeroed(RECENT_SITES, sizeof(uint64_t), error)};
    const uint64_t pieces = (uint64_t)gene->primer->strand_count * (gene->edits + 1);
    enum flow flow = FLOW_FAILED;
    if (lookup.recent != NULL && !gene->has_seeds)
        flow = locate_windows(&lookup, error);
    else if (lookup.recent != NULL && list_places(&lookup, error))
        flow = job_run_until_stop(request->job, pieces, locate_piece, &lookup, error);
    pthread_mutex_destroy(&lookup.lock);
    numbers_free(&lookup.places);
    free(lookup.recent);
    return flow;
}
