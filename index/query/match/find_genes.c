/* Finds the hits of a search with edits in one record: around its sites, or all along it. */
#include "query/match/finder.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    /* The hits of a record are sorted in memory: this many take half a gigabyte. */
    MOST_HITS = 16 << 20,
    /* A site is sorted as its term above its offset in the sequence. */
    OFFSET_BITS = 40
};

_Static_assert(MAX_PATTERNS < UINT64_C(1) << (64 - OFFSET_BITS), "a term fits above an offset");

struct gene_hit {
    struct alignment alignment; /* in positions of the whole text */
    size_t term;
};

/* `from` and `to` count from the start of the sequence. */
static bool align_stretch(struct finder *finder, const struct searched_record *record, size_t term,
                          uint64_t from, uint64_t to, gammafs_error *error)
{
    struct gene_scratch *scratch = &finder->genes;
    const uint64_t start = finder->content->text_start + record->place.sequence_start;
    scratch->aligned.count = 0;
    if (!gene_find(finder_gene_search(finder), finder->plan->terms[term].gene, start + from,
                   start + to, &scratch->aligned, error))
        return false;
    const size_t count = scratch->hit_count + scratch->aligned.count;
    if (count > MOST_HITS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "a record has more than %d hits; allow fewer edits",
                    MOST_HITS);
    if (!reserve(&scratch->hits, &scratch->hit_capacity, count, sizeof *scratch->hits, error))
        return false;
    for (size_t index = 0; index < scratch->aligned.count; index++)
        scratch->hits[scratch->hit_count++] =
            (struct gene_hit){scratch->aligned.items[index], term};
    return true;
}

static bool list_sites(struct finder *finder, const struct searched_record *record,
                       gammafs_error *error)
{
    struct numbers *sites = &finder->text.keys;
    sites->count = 0;
    for (size_t key = record->first_key; key < record->end_key; key++) {
        const uint64_t offset = finder_text_offset(finder, key) - record->place.sequence_start;
        if (!numbers_push(sites, finder_tag(finder, key) << OFFSET_BITS | offset, error))
            return false;
    }
    return finder->plan->term_count == 1 || numbers_sort(sites->values, sites->count, error);
}

/* Stretches that overlap are joined, so that matches which overlap are weighed together. */
static bool align_at_sites(struct finder *finder, const struct searched_record *record,
                           gammafs_error *error)
{
    const struct numbers *sites = &finder->text.keys;
    const uint64_t length = record->place.sequence_end - record->place.sequence_start;
    if (!list_sites(finder, record, error))
        return false;
    for (size_t first = 0, last = 0; first < sites->count; first = ++last) {
        const size_t term = sites->values[first] >> OFFSET_BITS;
        const struct gene *gene = finder->plan->terms[term].gene;
        while (last + 1 < sites->count && sites->values[last + 1] >> OFFSET_BITS == term &&
               sites->values[last + 1] - sites->values[last] < gene->before + gene->after)
            last++;
        const uint64_t from = sites->values[first] % power_of_two(OFFSET_BITS);
        const uint64_t to = sites->values[last] % power_of_two(OFFSET_BITS);
        if (!align_stretch(finder, record, term, excess(from, gene->before),
                           minimum(to + gene->after, length), error))
            return false;
    }
    return true;
}

/* 0 for the two strands of one site. */
static int compare_hits(const void *first, const void *second)
{
    const struct gene_hit *one = first;
    const struct gene_hit *other = second;
    if (one->alignment.start != other->alignment.start)
        return one->alignment.start < other->alignment.start ? -1 : 1;
    if (one->alignment.end != other->alignment.end)
        return one->alignment.end > other->alignment.end ? -1 : 1;
    return (one->term > other->term) - (one->term < other->term);
}

static enum flow report_hits(struct finder *finder, gammafs_error *error)
{
    const struct content *content = finder->content;
    const struct gene_scratch *scratch = &finder->genes;
    if (scratch->hit_count > 1)
        qsort(scratch->hits, scratch->hit_count, sizeof *scratch->hits, compare_hits);
    enum flow flow = FLOW_CONTINUE;
    for (size_t next = 0; flow == FLOW_CONTINUE && next < scratch->hit_count;) {
        const struct gene_hit *hit = &scratch->hits[next];
        struct match match = {.term = &finder->plan->terms[hit->term],
                              .text_offset = hit->alignment.start - content->text_start,
                              .bases = hit->alignment.end - hit->alignment.start,
                              .distances = {NO_DISTANCE, NO_DISTANCE}};
        for (; next < scratch->hit_count && compare_hits(hit, &scratch->hits[next]) == 0; next++)
            match.distances[scratch->hits[next].alignment.strand] =
                scratch->hits[next].alignment.distance;
        flow = content->transform->functions->locate(content, match.text_offset, match.bases,
                                                     &match.location, error)
                   ? accept_literal(finder, &match, error)
                   : FLOW_FAILED;
    }
    return flow;
}

enum flow find_genes(struct finder *finder, const struct searched_record *record,
                     gammafs_error *error)
{
    if (!finder_holds_bases(finder, record->number, error))
        return flow_after(!failed(error));
    finder->genes.hit_count = 0;
    if (finder->keys != NULL && !align_at_sites(finder, record, error))
        return FLOW_FAILED;
    for (size_t term = 0; finder->keys == NULL && term < finder->plan->term_count; term++) {
        if (!align_stretch(finder, record, term, 0,
                           record->place.sequence_end - record->place.sequence_start, error))
            return FLOW_FAILED;
    }
    return report_hits(finder, error);
}
