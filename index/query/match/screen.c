/*
 * The matcher of a screen: local alignments of a panel of genes. The seeds of a record are joined
 * into loci, and dna/locus.c gives the hits of each. Offsets count from the start of the record's
 * sequence. In a circle they may lie before its start or past its end.
 */
#include "dna/locus.h"
#include "query/lookup/seeds.h"
#include "query/match/finder.h"
#include "query/match/gene_parts.h"
#include "query/match/matchers.h"
#include "support/escape.h"

#include <stdlib.h>

enum {
    DEFAULT_MEMORY = 1 << 30,
    /* A locus holds the whole gene of each seed, and this many bases more for insertions. */
    LOCUS_MARGIN = MOST_DROP,
    /* Candidates with at most this many bases between them are read in one piece. */
    NEAR_BASES = 256,
    /* Mismatches may stop an alignment this far before the end of its contig. */
    MOST_BASES_TO_END = 30,
    MOST_NAMED_GENES = 20
};

/* The compiled state of the plan. The terms have none. */
struct compiled_screen {
    struct screen screen;
    struct gene_parts *short_parts;
};

/* The extent of a locus, and the first of its seeds. */
struct locus_bounds {
    int64_t start;
    int64_t end;
    size_t first_seed;
};

struct screen_scratch {
    struct buffer text;
    int64_t text_start;
    struct panel_seeds seeds; /* of one record, ascending */
    struct locus_bounds *loci;
    size_t locus_count;
    size_t locus_capacity;
    struct locus_search search;
    struct gene_hits hits;
};

static bool is_percentage(double value)
{
    return value >= 0 && value <= 100;
}

static bool compile(struct plan *plan, gammafs_error *error)
{
    struct compiled_screen *compiled = plan->compiled = allocate_zeroed(1, sizeof *compiled, error);
    if (compiled == NULL)
        return false;
    struct screen *screen = &compiled->screen;
    gammafs_screening *settings = &screen->settings;
    *settings = plan->query->screening != NULL
                    ? *plan->query->screening
                    : (gammafs_screening){.identity = GAMMAFS_DEFAULT_PERCENT,
                                          .coverage = GAMMAFS_DEFAULT_PERCENT};
    if (!is_percentage(settings->identity) || !is_percentage(settings->coverage))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "identity and coverage lie between 0 and 100");
    const gammafs_pattern **genes = allocate(plan->term_count, sizeof(gammafs_pattern *), error);
    if (genes == NULL)
        return false;
    for (size_t index = 0; index < plan->term_count; index++)
        genes[index] = plan->terms[index].pattern;
    screen->panel =
        panel_new(genes, plan->term_count,
                  settings->memory_bytes > 0 ? settings->memory_bytes : DEFAULT_MEMORY, error);
    free((void *)genes);
    if (screen->panel == NULL)
        return false;
    screen->aligner = local_aligner_new(screen->panel, error);
    screen->memo = memo_new(error);
    compiled->short_parts = gene_parts_new(error);
    return !failed(error);
}

static void free_compiled(struct plan *plan)
{
    struct compiled_screen *compiled = plan->compiled;
    if (compiled == NULL)
        return;
    gene_parts_free(compiled->short_parts);
    memo_free(compiled->screen.memo);
    local_aligner_free(compiled->screen.aligner);
    panel_free(compiled->screen.panel);
    free(compiled);
}

static void free_scratch(void *context)
{
    struct screen_scratch *scratch = context;
    buffer_free(&scratch->text);
    free(scratch->seeds.items);
    free(scratch->loci);
    locus_search_free(&scratch->search);
    free(scratch->hits.items);
}

static const struct screen *screen_of(const struct plan *plan)
{
    return &((const struct compiled_screen *)plan->compiled)->screen;
}

static const struct panel *panel_of(const struct plan *plan)
{
    return screen_of(plan)->panel;
}

static enum flow locate_panel(struct sequences sequences, const void *panel,
                              const struct locate_request *request, gammafs_error *error)
{
    return panel_locate(sequences, panel, request, error);
}

static bool get_seed(const struct plan *plan, size_t number, struct seed *seed)
{
    *seed = (struct seed){.locate = locate_panel, .context = panel_of(plan)};
    return number == 0;
}

/* ---- Seeds ---- */

static int64_t length_of(const struct searched_record *record)
{
    return (int64_t)record_length(&record->place);
}

/* Gives [from, to) of the record, which is read unless the text of the last call holds it. */
static gammafs_bytes load(struct finder *finder, const struct searched_record *record, int64_t from,
                          int64_t to, gammafs_error *error)
{
    struct screen_scratch *scratch = finder->scratch;
    if (from < scratch->text_start || to > scratch->text_start + (int64_t)scratch->text.length) {
        scratch->text_start = from;
        if (!finder_load_bases(finder, &record->place, from, (size_t)(to - from), false,
                               &scratch->text, error))
            return (gammafs_bytes){0};
    }
    return (gammafs_bytes){scratch->text.bytes + (from - scratch->text_start), (size_t)(to - from)};
}

/* Appends the seeds whose word starts in [from, to). */
static bool scan_for_seeds(struct finder *finder, const struct searched_record *record,
                           int64_t from, int64_t to, gammafs_error *error)
{
    struct screen_scratch *scratch = finder->scratch;
    const struct panel *panel = panel_of(finder->plan);
    while (from < to) {
        const int64_t words = (int64_t)minimum((uint64_t)(to - from), finder->tuning->window_bytes);
        const int64_t start = from - SEED_FLANK;
        const gammafs_bytes text =
            load(finder, record, start, start + words - 1 + (int64_t)panel_window(panel), error);
        if (failed(error) || !panel_find_seeds(panel, text, start, &scratch->seeds, error) ||
            !job_continues(finder->job, error))
            return false;
        from += words;
    }
    return true;
}

/* The index knows nothing of a circle's origin, so the words around that are always tested. */
static bool find_seeds(struct finder *finder, const struct searched_record *record,
                       gammafs_error *error)
{
    const int64_t length = length_of(record);
    const int64_t edge = finder->plan->circular ? (int64_t)panel_window(panel_of(finder->plan)) : 0;
    if (finder->keys == NULL || length <= 2 * edge)
        return scan_for_seeds(finder, record, 0, length, error);
    int64_t from = 0;
    int64_t to = edge;
    for (size_t key = record->first_key; key < record->end_key; key++) {
        const int64_t word =
            (int64_t)(finder_text_offset(finder, key) - record->place.sequence_start);
        if (word < to || word >= length - edge)
            continue;
        if (word > to + NEAR_BASES || from == to) {
            if (!scan_for_seeds(finder, record, from, to, error))
                return false;
            from = word;
        }
        to = word + 1;
    }
    return scan_for_seeds(finder, record, from, to, error) &&
           scan_for_seeds(finder, record, length - edge, length, error);
}

/* ---- Loci ---- */

static bool list_loci(struct finder *finder, const struct searched_record *record,
                      gammafs_error *error)
{
    struct screen_scratch *scratch = finder->scratch;
    const int64_t turn = finder->plan->circular ? length_of(record) : 0;
    const int64_t last_end = length_of(record) + turn;
    struct panel_strand gene = {0};
    scratch->locus_count = 0;
    for (size_t index = 0; index < scratch->seeds.count; index++) {
        const struct panel_seed seed = scratch->seeds.items[index];
        if (seed.place < gene.start || seed.place >= gene.end)
            gene = panel_strand_at(panel_of(finder->plan), seed.place);
        const int64_t start = seed.offset - (seed.place - gene.start) - LOCUS_MARGIN;
        const int64_t end = seed.offset + (gene.end - seed.place) + LOCUS_MARGIN;
        struct locus_bounds locus = {start > -turn ? start : -turn, end < last_end ? end : last_end,
                                     index};
        while (scratch->locus_count > 0 &&
               scratch->loci[scratch->locus_count - 1].end > locus.start) {
            const struct locus_bounds earlier = scratch->loci[--scratch->locus_count];
            locus = (struct locus_bounds){earlier.start < locus.start ? earlier.start : locus.start,
                                          earlier.end > locus.end ? earlier.end : locus.end,
                                          earlier.first_seed};
        }
        if (scratch->locus_count == scratch->locus_capacity &&
            !reserve(&scratch->loci, &scratch->locus_capacity, scratch->locus_count + 1,
                     sizeof locus, error))
            return false;
        scratch->loci[scratch->locus_count++] = locus;
    }
    return true;
}

static bool align_loci(struct finder *finder, const struct searched_record *record,
                       gammafs_error *error)
{
    struct screen_scratch *scratch = finder->scratch;
    scratch->search.screen = screen_of(finder->plan);
    scratch->search.job = finder->job;
    scratch->hits.count = 0;
    for (size_t index = 0; index < scratch->locus_count; index++) {
        const struct locus_bounds *bounds = &scratch->loci[index];
        const size_t end_seed =
            index + 1 < scratch->locus_count ? bounds[1].first_seed : scratch->seeds.count;
        if (bounds->end - bounds->start > INT32_MAX)
            return fail(error, GAMMAFS_ERROR_LIMIT, "genes cover over 2 GiB of a record on end");
        const struct locus locus = {load(finder, record, bounds->start, bounds->end, error),
                                    bounds->start, scratch->seeds.items + bounds->first_seed,
                                    end_seed - bounds->first_seed};
        if (failed(error) || !locus_find_hits(&scratch->search, &locus, &scratch->hits, error))
            return false;
    }
    return true;
}

/* ---- Hits ---- */

/* A gene across the origin is found from both sides. No hit goes round more than once. */
static void close_circle(const struct screen *screen, struct gene_hits *hits, int64_t length)
{
    size_t kept = 0;
    for (size_t index = 0; index < hits->count; index++) {
        struct gene_hit hit = hits->items[index];
        const int64_t shift = hit.start < 0 ? length : hit.start >= length ? -length : 0;
        hit.start += shift;
        hit.end += shift;
        if (hit.end - hit.start <= length)
            hits->items[kept++] = hit;
    }
    hits->count = kept;
    gene_hits_cull(screen, hits, length);
}

/* Orders hits by their start, the longer first. */
static int compare_places(const void *first, const void *second)
{
    const struct gene_hit *one = first;
    const struct gene_hit *other = second;
    if (one->start != other->start)
        return one->start < other->start ? -1 : 1;
    if (one->end != other->end)
        return one->end > other->end ? -1 : 1;
    return (one->gene > other->gene) - (one->gene < other->gene);
}

/* Whether a record that goes on for `room` bases past a hit ends inside the rest of the gene. */
static bool ends_inside_gene(int64_t room, uint32_t rest)
{
    return room < rest && room <= MOST_BASES_TO_END;
}

static bool keep_short_part(const struct finder *finder, const struct match *match,
                            gammafs_error *error)
{
    const struct compiled_screen *compiled = finder->plan->compiled;
    const struct gene_part part = {.text_start = finder->content->text_start,
                                   .gene = match->term->pattern,
                                   .start = match->part.gene_start,
                                   .end = match->part.gene_end,
                                   .is_at_contig_end = match->part.is_at_contig_end};
    return gene_parts_add(compiled->short_parts, part, error);
}

static enum flow report_hit(struct finder *finder, const struct searched_record *record,
                            const struct gene_hit *hit, gammafs_error *error)
{
    const struct plan *plan = finder->plan;
    const struct panel_gene *gene = &panel_of(plan)->genes[hit->gene];
    struct match match = {
        .term = &plan->terms[gene->number],
        .distances = {NO_DISTANCE, NO_DISTANCE},
        .part = {.columns = hit->columns,
                 .gene_start = hit->strand == 0 ? hit->bases_before : hit->bases_after,
                 .gene_end =
                     gene->length - (hit->strand == 0 ? hit->bases_after : hit->bases_before),
                 .is_at_contig_end =
                     !plan->circular &&
                     (ends_inside_gene(hit->start, hit->bases_before) ||
                      ends_inside_gene(length_of(record) - hit->end, hit->bases_after))}};
    if (hit->is_short)
        return flow_after(keep_short_part(finder, &match, error));
    match.distances[hit->strand] = hit->columns - hit->matches;
    return finder_place_bases(finder, &record->place, (uint64_t)hit->start,
                              (uint64_t)(hit->end - hit->start), &match, error)
               ? finder_report(finder, &match, error)
               : FLOW_FAILED;
}

static enum flow search_record(struct finder *finder, const struct searched_record *record,
                               gammafs_error *error)
{
    struct screen_scratch *scratch = finder->scratch;
    struct gene_hits *hits = &scratch->hits;
    scratch->text.length = scratch->seeds.count = 0;
    if (!find_seeds(finder, record, error) || scratch->seeds.count == 0 ||
        !finder_holds_bases(finder, record->number, error))
        return flow_after(!failed(error));
    if (!list_loci(finder, record, error) || !align_loci(finder, record, error))
        return FLOW_FAILED;
    if (finder->plan->circular && (scratch->loci[0].start < 0 ||
                                   scratch->loci[scratch->locus_count - 1].end > length_of(record)))
        close_circle(screen_of(finder->plan), hits, length_of(record));
    if (hits->count > 1)
        qsort(hits->items, hits->count, sizeof *hits->items, compare_places);
    enum flow flow = FLOW_CONTINUE;
    for (size_t index = 0; flow == FLOW_CONTINUE && index < hits->count; index++)
        flow = report_hit(finder, record, &hits->items[index], error);
    return flow;
}

static enum flow find(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    return finder_search_records(finder, from, to, search_record, error);
}

/* ---- Notes ---- */

static bool note_odd_genes(const gammafs_query *query, struct buffer *notes, gammafs_error *error)
{
    uint64_t count = 0;
    for (size_t index = 0; index < query->pattern_count; index++) {
        if (gene_find_flaw(&query->patterns[index]) == FLAW_NONE || ++count > MOST_NAMED_GENES)
            continue;
        gammafs_error description;
        error_clear(&description);
        gene_describe_flaw(&query->patterns[index], &description);
        if (!append_escaped(notes, bytes_of(description.message),
                            ESCAPE_NAME | ESCAPE_TAB | ESCAPE_TERMINAL, error) ||
            !append_byte(notes, '\0', error))
            return false;
    }
    return count <= MOST_NAMED_GENES ||
           (append_number(notes, count - MOST_NAMED_GENES, error) &&
            append_text(notes, " more genes have such a flaw", error) &&
            append_byte(notes, '\0', error));
}

static bool append_notes(const struct plan *plan, struct scope *scope, struct buffer *notes,
                         gammafs_error *error)
{
    const struct compiled_screen *compiled = plan->compiled;
    return note_odd_genes(plan->query, notes, error) &&
           gene_parts_append_notes(compiled->short_parts, compiled->screen.settings.coverage, scope,
                                   notes, error);
}

const struct matcher screen_matcher = {
    .language = LANGUAGE_BASES,
    .unit = UNIT_RECORD,
    .costs = {.candidate_bytes = 256,
              .scans_terms_together = true,
              .locates_terms_together = true,
              .may_search_every_frame = true,
              .reads_candidates = true},
    .compile = compile,
    .free_compiled = free_compiled,
    .get_seed = get_seed,
    .scratch_bytes = sizeof(struct screen_scratch),
    .free_scratch = free_scratch,
    .find = find,
    .append_notes = append_notes,
};
