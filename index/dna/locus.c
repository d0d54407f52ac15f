/*
 * The alleles of a gene share their seeds, so a locus may have hundreds. Each is first aligned
 * without gaps, which ranks them. Then the best are aligned in full, until no other can win.
 */
#include "dna/locus.h"

#include <stdlib.h>

enum {
    /* The score of 30 matches. Chance gives as much in about one genome in 10,000. */
    LEAST_SCORE = 30 * MATCH_SCORE,
    /* A shorter part of a gene is not worth a note. */
    LEAST_PART_COLUMNS = 100,
    /* A longer locus holds many genes, and seldom recurs without a change. */
    MOST_REMEMBERED_BYTES = 16 << 10
};

static bool push_alignment(struct local_alignments *list, struct local_alignment alignment,
                           gammafs_error *error)
{
    if (!reserve(&list->items, &list->capacity, list->count + 1, sizeof alignment, error))
        return false;
    list->items[list->count++] = alignment;
    return true;
}

/* Appends hits, and adds `origin` to their offsets. */
static bool append_hits(struct gene_hits *hits, const struct gene_hit *more, size_t count,
                        int64_t origin, gammafs_error *error)
{
    if (!reserve(&hits->items, &hits->capacity, hits->count + count, sizeof *more, error))
        return false;
    for (size_t index = 0; index < count; index++) {
        struct gene_hit *hit = &hits->items[hits->count++];
        *hit = more[index];
        hit->start += origin;
        hit->end += origin;
    }
    return true;
}

/* ---- The best hit of a place ---- */

static int compare_numbers(int64_t one, int64_t other)
{
    return (one > other) - (one < other);
}

/* Orders the better hit first. */
static int compare_merits(const void *first, const void *second, void *panel)
{
    const struct gene_hit *one = first;
    const struct gene_hit *other = second;
    const struct panel_gene *gene = &((const struct panel *)panel)->genes[one->gene];
    const struct panel_gene *other_gene = &((const struct panel *)panel)->genes[other->gene];
    const int orders[] = {
        compare_numbers(one->is_short, other->is_short),
        compare_numbers(other->merit, one->merit),
        compare_numbers(one->bases_before + one->bases_after,
                        other->bases_before + other->bases_after),
        compare_numbers(one->columns - one->matches, other->columns - other->matches),
        compare_numbers(gene->ambiguous, other_gene->ambiguous),
        compare_numbers((int64_t)gene->order, (int64_t)other_gene->order),
        compare_numbers(one->start, other->start),
        compare_numbers(one->strand, other->strand)};
    for (size_t index = 0; index < sizeof orders / sizeof *orders; index++)
        if (orders[index] != 0)
            return orders[index];
    return 0;
}

/* The length that a hit shares with [start, end). */
static int64_t overlap_of(const struct gene_hit *hit, int64_t start, int64_t end)
{
    const int64_t shared =
        (hit->end < end ? hit->end : end) - (hit->start > start ? hit->start : start);
    return shared > 0 ? shared : 0;
}

static bool overlap_by_half(const struct gene_hit *one, const struct gene_hit *other,
                            int64_t circle)
{
    int64_t shared = overlap_of(one, other->start, other->end);
    if (circle > 0)
        shared += overlap_of(one, other->start - circle, other->end - circle) +
                  overlap_of(one, other->start + circle, other->end + circle);
    return 2 * shared >= one->end - one->start || 2 * shared >= other->end - other->start;
}

void gene_hits_cull(const struct screen *screen, struct gene_hits *hits, int64_t circle)
{
    if (hits->count > 1)
        qsort_r(hits->items, hits->count, sizeof *hits->items, compare_merits, screen->panel);
    size_t kept = 0;
    for (size_t index = 0; index < hits->count; index++) {
        const struct gene_hit *hit = &hits->items[index];
        bool is_beaten = false;
        for (const struct gene_hit *better = hits->items; better < hits->items + kept && !is_beaten;
             better++)
            is_beaten = (!screen->settings.all_hits || better->gene == hit->gene) &&
                        overlap_by_half(better, hit, circle);
        if (!is_beaten)
            hits->items[kept++] = *hit;
    }
    hits->count = kept;
}

/* ---- Ranking ---- */

static struct gene_hit hit_of(const struct local_alignment *alignment)
{
    struct gene_hit hit = {.start = alignment->start,
                           .end = alignment->end,
                           .gene = alignment->gene.gene,
                           .strand = alignment->gene.strand,
                           .bases_before = alignment->first_place - alignment->gene.start,
                           .bases_after = alignment->gene.end - alignment->end_place,
                           .matches = alignment->matches,
                           .columns = alignment->columns,
                           .merit = alignment->score};
    if (hit.bases_before + hit.bases_after == 0 && hit.matches == hit.columns)
        hit.merit *= 2;
    return hit;
}

/* Orders the higher score first, and otherwise by the place in the panel and in the text. */
static int compare_scores(const void *first, const void *second)
{
    const struct local_alignment *one = first;
    const struct local_alignment *other = second;
    if (one->score != other->score)
        return compare_numbers(other->score, one->score);
    return one->first_place != other->first_place
               ? compare_numbers(one->first_place, other->first_place)
               : compare_numbers(one->start, other->start);
}

/* Aligns each seed without gaps, unless the alignment of an earlier one holds it. */
static bool rank_seeds(struct locus_search *search, const struct locus *locus, gammafs_error *error)
{
    const struct panel *panel = search->screen->panel;
    struct numbers *keys = &search->diagonals;
    struct local_alignments *ungapped = &search->ungapped;
    keys->count = ungapped->count = 0;
    for (size_t index = 0; index < locus->seed_count; index++) {
        const uint64_t offset = (uint64_t)(locus->seeds[index].offset - locus->start);
        const uint64_t diagonal = offset + panel->size - locus->seeds[index].place;
        if (!numbers_push(keys, diagonal << 32 | offset, error))
            return false;
    }
    if (!numbers_sort(keys->values, keys->count, error))
        return false;
    for (uint64_t index = 0, reached = 0; index < keys->count; index++) {
        const uint64_t key = keys->values[index];
        if (key < reached)
            continue;
        const uint32_t offset = (uint32_t)key;
        const struct local_alignment alignment = align_without_gaps(
            panel, locus->text, offset, (uint32_t)(offset + panel->size - (key >> 32)));
        reached = key - offset + alignment.end;
        if (!push_alignment(ungapped, alignment, error) ||
            (ungapped->count % 256 == 0 && !job_continues(search->job, error)))
            return false;
    }
    if (ungapped->count > 1)
        qsort(ungapped->items, ungapped->count, sizeof *ungapped->items, compare_scores);
    return true;
}

/* ---- Aligning ---- */

/* Whether an ungapped alignment is a part of one that is finished. The latest is the likeliest. */
static bool is_aligned_already(const struct locus_search *search,
                               const struct local_alignment *part)
{
    for (size_t index = search->gapped.count; index-- > 0;) {
        const struct local_alignment *whole = &search->gapped.items[index];
        if (whole->gene.start == part->gene.start && whole->start <= part->anchor &&
            part->anchor <= whole->end && whole->low_diagonal <= part->low_diagonal &&
            part->low_diagonal <= whole->high_diagonal)
            return true;
    }
    return false;
}

static bool holds_half(const struct gene_hit *hit, int64_t start, int64_t end)
{
    return 2 * overlap_of(hit, start, end) >= end - start;
}

/*
 * Whether a hit in the same place would win even if all the rest of the gene matched. One of the
 * same gene wins a tie, so that a tandem repeat is not aligned at each of its shifts.
 */
static bool cannot_win(const struct locus_search *search, const struct local_alignment *part)
{
    const struct gene_hit own = hit_of(part);
    const int64_t most = own.merit + MATCH_SCORE * (int64_t)(own.bases_before + own.bases_after);
    for (size_t index = search->found.count; index-- > 0;) {
        const struct gene_hit *rival = &search->found.items[index];
        const bool wins = rival->gene == own.gene
                              ? rival->merit >= most
                              : rival->merit > most && !search->screen->settings.all_hits;
        if (wins && !rival->is_short && holds_half(rival, own.start, own.end) &&
            holds_half(rival, own.start - own.bases_before, own.end + own.bases_after))
            return true;
    }
    return false;
}

/* Adds an alignment to `found` if it is a hit, or a short part that is worth a note. */
static bool judge(struct locus_search *search, const struct local_alignment *alignment,
                  gammafs_error *error)
{
    const gammafs_screening *settings = &search->screen->settings;
    const uint32_t length = alignment->gene.end - alignment->gene.start;
    if (alignment->score < (int32_t)minimum(LEAST_SCORE, length) ||
        !reaches_percentage(alignment->matches, alignment->columns, settings->identity))
        return true;
    struct gene_hit hit = hit_of(alignment);
    hit.is_short = !reaches_percentage(alignment->end_place - alignment->first_place, length,
                                       settings->coverage);
    return (hit.is_short && hit.columns < LEAST_PART_COLUMNS) ||
           append_hits(&search->found, &hit, 1, 0, error);
}

/* Sets `found` to the hits of the locus, with offsets from its start. */
static bool align_locus(struct locus_search *search, const struct locus *locus,
                        gammafs_error *error)
{
    const struct screen *screen = search->screen;
    search->gapped.count = search->found.count = 0;
    if (!rank_seeds(search, locus, error))
        return false;
    for (size_t index = 0; index < search->ungapped.count; index++) {
        struct local_alignment alignment = search->ungapped.items[index];
        if (index % 64 == 63 && !job_continues(search->job, error))
            return false;
        if (cannot_win(search, &alignment) || is_aligned_already(search, &alignment))
            continue;
        if (!align_with_gaps(screen->aligner, locus->text, &alignment, error) ||
            !push_alignment(&search->gapped, alignment, error) || !judge(search, &alignment, error))
            return false;
    }
    gene_hits_cull(screen, &search->found, 0);
    return true;
}

bool locus_find_hits(struct locus_search *search, const struct locus *locus, struct gene_hits *hits,
                     gammafs_error *error)
{
    struct memo *memo = search->screen->memo;
    const struct gene_hits *found = &search->found;
    const bool remembers = locus->text.length <= MOST_REMEMBERED_BYTES;
    /* A search for any one hit first tries a part of the seeds, whose answer must not be reused. */
    const struct memo_key key = memo_key(search->screen, (uint32_t)locus->seed_count,
                                         remembers ? locus->text : bytes_of(""));
    gammafs_bytes known;
    if (remembers && memo_find(memo, &key, &known))
        return append_hits(hits, (const void *)known.bytes, known.length / sizeof *found->items,
                           locus->start, error);
    return align_locus(search, locus, error) &&
           (!remembers ||
            memo_keep(memo, &key, found->items, found->count * sizeof *found->items, error)) &&
           append_hits(hits, found->items, found->count, locus->start, error);
}

void locus_search_free(struct locus_search *search)
{
    numbers_free(&search->diagonals);
    free(search->ungapped.items);
    free(search->gapped.items);
    free(search->found.items);
}
