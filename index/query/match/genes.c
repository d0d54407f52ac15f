/*
 * The matcher of genes: patterns of bases that match with edits. It aligns each gene with a record,
 * around the gene's candidates or all along the sequence.
 */
#include "dna/gene.h"
#include "query/lookup/seeds.h"
#include "query/match/finder.h"
#include "query/match/matchers.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* The hits of a record are sorted in memory: this many take half a gigabyte. */
    MOST_HITS = 16 << 20,
    /* A candidate is sorted as its term above its offset in the sequence. */
    OFFSET_BITS = 40
};

_Static_assert(MAX_PATTERNS < UINT64_C(1) << (64 - OFFSET_BITS), "a term fits above an offset");

struct gene_scratch {
    struct gene_search search;
    struct numbers candidates;  /* of one record, by term and then by offset */
    struct alignments hits;     /* of one record, in positions of the whole text */
    struct alignments crossing; /* the hits of one gene around the origin of a circle */
    struct buffer bases;
};

/* The compiled state of a term is its gene. That of the plan is a memo, for all threads. */
static bool compile(struct plan *plan, gammafs_error *error)
{
    plan->compiled = memo_new(error);
    for (size_t index = 0; index < plan->term_count && !failed(error); index++)
        plan->terms[index].compiled =
            gene_new(plan->terms[index].pattern, plan->query->edits, error);
    return !failed(error);
}

static void free_compiled(struct plan *plan)
{
    for (size_t index = 0; index < plan->term_count; index++)
        gene_free(plan->terms[index].compiled);
    memo_free(plan->compiled);
}

static void free_scratch(void *context)
{
    struct gene_scratch *scratch = context;
    gene_search_free(&scratch->search);
    numbers_free(&scratch->candidates);
    free(scratch->hits.items);
    free(scratch->crossing.items);
    buffer_free(&scratch->bases);
}

static enum flow locate_gene(struct sequences sequences, const void *gene,
                             const struct locate_request *request, gammafs_error *error)
{
    return gene_locate(sequences, gene, request, error);
}

/* Terms come longest first, so this never grows from one term to the next. */
static uint64_t shortest_match(const struct plan *plan, size_t term)
{
    const struct gene *gene = plan->terms[term].compiled;
    return gene->primer->length - gene->edits;
}

static bool get_seed(const struct plan *plan, size_t number, struct seed *seed)
{
    if (number == plan->term_count)
        return false;
    *seed = (struct seed){.tag = number,
                          .locate = locate_gene,
                          .context = plan->terms[number].compiled,
                          .least_sequence = shortest_match(plan, number)};
    return true;
}

static struct gene_search *search_of(const struct finder *finder)
{
    struct gene_scratch *scratch = finder->scratch;
    scratch->search.transform = finder->image->transform;
    scratch->search.job = finder->job;
    scratch->search.memo = finder->plan->compiled;
    return &scratch->search;
}

/* Adds the hits of a term in [from, to), which count from the start of the sequence. */
static bool align_stretch(struct finder *finder, const struct searched_record *record, size_t term,
                          uint64_t from, uint64_t to, gammafs_error *error)
{
    struct gene_scratch *scratch = finder->scratch;
    const uint64_t start = finder->content->text_start + record->place.sequence_start;
    struct alignments *hits = &scratch->hits;
    const size_t first = hits->count;
    if (!gene_find(search_of(finder), finder->plan->terms[term].compiled, start + from, start + to,
                   hits, error))
        return false;
    for (size_t index = first; index < hits->count; index++)
        hits->items[index].pattern = term;
    return hits->count <= MOST_HITS ||
           fail(error, GAMMAFS_ERROR_LIMIT, "a record has more than %d hits; allow fewer edits",
                MOST_HITS);
}

static bool list_candidates(struct finder *finder, const struct searched_record *record,
                            gammafs_error *error)
{
    struct gene_scratch *scratch = finder->scratch;
    struct numbers *candidates = &scratch->candidates;
    candidates->count = 0;
    for (size_t key = record->first_key; key < record->end_key; key++) {
        const uint64_t offset = finder_text_offset(finder, key) - record->place.sequence_start;
        if (!numbers_push(candidates, finder_tag(finder, key) << OFFSET_BITS | offset, error))
            return false;
    }
    return finder->plan->term_count == 1 ||
           numbers_sort(candidates->values, candidates->count, error);
}

/* Stretches that overlap are joined, so that matches which overlap are weighed together. */
static bool align_at_candidates(struct finder *finder, const struct searched_record *record,
                                gammafs_error *error)
{
    const struct gene_scratch *scratch = finder->scratch;
    const struct numbers *candidates = &scratch->candidates;
    const uint64_t length = record_length(&record->place);
    if (!list_candidates(finder, record, error))
        return false;
    for (size_t first = 0, last = 0; first < candidates->count; first = ++last) {
        const size_t term = candidates->values[first] >> OFFSET_BITS;
        const struct gene *gene = finder->plan->terms[term].compiled;
        while (last + 1 < candidates->count &&
               candidates->values[last + 1] >> OFFSET_BITS == term &&
               candidates->values[last + 1] - candidates->values[last] < gene->before + gene->after)
            last++;
        const uint64_t from = candidates->values[first] % power_of_two(OFFSET_BITS);
        const uint64_t to = candidates->values[last] % power_of_two(OFFSET_BITS);
        if (!align_stretch(finder, record, term, excess(from, gene->before),
                           minimum(to + gene->after, length), error))
            return false;
    }
    return true;
}

/* Whether a hit across the origin of a circle of that length overlaps another of its kind. */
static bool is_rival(const struct alignment *crossing, const struct alignment *other,
                     uint64_t length)
{
    return other->pattern == crossing->pattern && other->strand == crossing->strand &&
           (other->end > crossing->start || other->start + length < crossing->end);
}

/* Adds a hit across the origin in place of those that it overlaps, if it is better than they are.
 */
static bool add_crossing(struct alignments *hits, struct alignment crossing, uint64_t length,
                         gammafs_error *error)
{
    for (size_t index = 0; index < hits->count; index++)
        if (is_rival(&crossing, &hits->items[index], length) &&
            hits->items[index].distance <= crossing.distance)
            return true;
    size_t kept = 0;
    for (size_t index = 0; index < hits->count; index++)
        if (!is_rival(&crossing, &hits->items[index], length))
            hits->items[kept++] = hits->items[index];
    hits->count = kept;
    return alignments_push(hits, crossing, error);
}

static bool align_across_origin(struct finder *finder, const struct record *record, size_t term,
                                gammafs_error *error)
{
    struct gene_scratch *scratch = finder->scratch;
    const struct gene *gene = finder->plan->terms[term].compiled;
    const uint64_t length = record_length(record);
    const uint64_t reach = minimum(gene->primer->length + gene->edits, length) - 1;
    const uint64_t origin = finder->content->text_start + record->sequence_end;
    scratch->crossing.count = 0;
    if (!finder_load_bases(finder, record, -(int64_t)reach, 2 * reach, false, &scratch->bases,
                           error) ||
        !gene_find_in_bytes(search_of(finder), gene, buffer_bytes(&scratch->bases), origin - reach,
                            &scratch->crossing, error))
        return false;
    for (size_t index = 0; index < scratch->crossing.count; index++) {
        struct alignment hit = scratch->crossing.items[index];
        hit.pattern = term;
        if (hit.start < origin && hit.end > origin && hit.end - hit.start <= length &&
            !add_crossing(&scratch->hits, hit, length, error))
            return false;
    }
    return true;
}

/* Orders hits by their start, the longer first. Gives 0 for the two strands of one site. */
static int compare_hits(const void *first, const void *second)
{
    const struct alignment *one = first;
    const struct alignment *other = second;
    if (one->start != other->start)
        return one->start < other->start ? -1 : 1;
    if (one->end != other->end)
        return one->end > other->end ? -1 : 1;
    return (one->pattern > other->pattern) - (one->pattern < other->pattern);
}

static enum flow report_hits(struct finder *finder, const struct record *record,
                             gammafs_error *error)
{
    const uint64_t start = finder->content->text_start + record->sequence_start;
    const struct gene_scratch *scratch = finder->scratch;
    const struct alignments *hits = &scratch->hits;
    if (hits->count > 1)
        qsort(hits->items, hits->count, sizeof *hits->items, compare_hits);
    enum flow flow = FLOW_CONTINUE;
    for (size_t next = 0; flow == FLOW_CONTINUE && next < hits->count;) {
        const struct alignment *hit = &hits->items[next];
        struct match match = {.term = &finder->plan->terms[hit->pattern],
                              .distances = {NO_DISTANCE, NO_DISTANCE}};
        for (; next < hits->count && compare_hits(hit, &hits->items[next]) == 0; next++)
            match.distances[hits->items[next].strand] = hits->items[next].distance;
        flow = finder_place_bases(finder, record, hit->start - start, hit->end - hit->start, &match,
                                  error)
                   ? finder_report(finder, &match, error)
                   : FLOW_FAILED;
    }
    return flow;
}

static enum flow search_record(struct finder *finder, const struct searched_record *record,
                               gammafs_error *error)
{
    const struct plan *plan = finder->plan;
    const uint64_t length = record_length(&record->place);
    if (length < shortest_match(plan, plan->term_count - 1) ||
        !finder_holds_bases(finder, record->number, error))
        return flow_after(!failed(error));
    struct gene_scratch *scratch = finder->scratch;
    scratch->hits.count = 0;
    if (finder->keys != NULL && !align_at_candidates(finder, record, error))
        return FLOW_FAILED;
    for (size_t term = plan->term_count;
         finder->keys == NULL && term-- > 0 && shortest_match(plan, term) <= length;) {
        if (!align_stretch(finder, record, term, 0, length, error))
            return FLOW_FAILED;
    }
    for (size_t term = plan->term_count;
         plan->circular && length > 1 && term-- > 0 && shortest_match(plan, term) <= length;) {
        if (!align_across_origin(finder, &record->place, term, error))
            return FLOW_FAILED;
    }
    return report_hits(finder, &record->place, error);
}

static enum flow find(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    return finder_search_records(finder, from, to, search_record, error);
}

static bool append_cigar(struct finder *finder, const struct match *match, size_t strand,
                         struct buffer *cigar, gammafs_error *error)
{
    const struct content *content = finder->content;
    struct buffer *bases = &((struct gene_scratch *)finder->scratch)->bases;
    const struct alignment alignment = {0, match->bases, match->distances[strand], strand != 0, 0};
    struct record record;
    return content->transform->functions->get_record(content, match->location.record, &record,
                                                     error) &&
           finder_load_bases(finder, &record, (int64_t)match->location.coordinate, match->bases,
                             false, bases, error) &&
           gene_append_cigar(search_of(finder), match->term->compiled, &alignment,
                             buffer_bytes(bases), cigar, error);
}

const struct matcher gene_matcher = {
    .language = LANGUAGE_BASES,
    .unit = UNIT_RECORD,
    .costs = {.candidate_bytes = 64, .may_search_every_frame = true, .reads_candidates = true},
    .compile = compile,
    .free_compiled = free_compiled,
    .get_seed = get_seed,
    .scratch_bytes = sizeof(struct gene_scratch),
    .free_scratch = free_scratch,
    .find = find,
    .append_cigar = append_cigar,
};
