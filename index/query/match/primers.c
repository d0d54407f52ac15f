/* The matcher of primers: IUPAC letters, on both strands, with a few substitutions. */
#include "dna/primer.h"
#include "query/lookup/seeds.h"
#include "query/match/finder.h"
#include "query/match/matchers.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Bounds the matches of all primers in one window. */
    MOST_WINDOW_MATCHES = 4 << 20
};

struct primer_scratch {
    struct buffer window;
    struct numbers offsets; /* of one primer's matches in the window */
    struct numbers sites; /* of all primers: each an offset in the window, above 32 bits of term */
    struct buffer site;   /* the text of one match */
    uint64_t judged_record; /* the last record in which a primer matched, or UINT64_MAX */
    bool holds_bases;       /* that record is no protein */
};

/* A term's compiled state is its primer. */
static bool compile(struct plan *plan, gammafs_error *error)
{
    for (size_t index = 0; index < plan->term_count; index++) {
        struct term *term = &plan->terms[index];
        term->compiled = primer_new(term->pattern, plan->query->mismatches, error);
        if (term->compiled == NULL)
            return false;
    }
    return true;
}

static void free_compiled(struct plan *plan)
{
    for (size_t index = 0; index < plan->term_count; index++)
        free(plan->terms[index].compiled);
}

static void free_scratch(void *context)
{
    struct primer_scratch *scratch = context;
    buffer_free(&scratch->window);
    numbers_free(&scratch->offsets);
    numbers_free(&scratch->sites);
    buffer_free(&scratch->site);
}

static enum flow locate_primer(struct sequences sequences, const void *primer,
                               const struct locate_request *request, gammafs_error *error)
{
    return primer_locate(sequences, primer, request, error);
}

static bool get_seed(const struct plan *plan, size_t number, struct seed *seed)
{
    if (number == plan->term_count)
        return false;
    *seed = (struct seed){
        .tag = number, .locate = locate_primer, .context = plan->terms[number].compiled};
    return true;
}

/* Reports a located match, if its record is no protein. */
static enum flow report_match(struct finder *finder, struct match *match, gammafs_error *error)
{
    struct primer_scratch *scratch = finder->scratch;
    if (match->location.record != scratch->judged_record) {
        scratch->judged_record = match->location.record;
        scratch->holds_bases = finder_holds_bases(finder, match->location.record, error);
    }
    return scratch->holds_bases ? finder_report(finder, match, error) : flow_after(!failed(error));
}

/* Reports a place where a primer matches the text, if that place is in a sequence of bases. */
static enum flow report_site(struct finder *finder, const struct term *term, uint64_t text_offset,
                             gammafs_error *error)
{
    struct match match = {.term = term,
                          .text_offset = text_offset,
                          .bases = term->text.length,
                          .distances = {NO_DISTANCE, NO_DISTANCE}};
    if (match.bases > finder->content->text_length - text_offset ||
        !finder_locate(finder, &match, match.bases, error))
        return flow_after(!failed(error));
    return report_match(finder, &match, error);
}

/* Lists, in order, the sites that start in the first `starts` bytes of the window. */
static bool list_sites(struct finder *finder, size_t starts, gammafs_error *error)
{
    const struct plan *plan = finder->plan;
    struct primer_scratch *scratch = finder->scratch;
    scratch->sites.count = 0;
    for (size_t number = 0; number < plan->term_count; number++) {
        const struct term *term = &plan->terms[number];
        const size_t length = minimum(scratch->window.length, starts + term->text.length - 1);
        scratch->offsets.count = 0;
        if (!job_continues(finder->job, error) ||
            !primer_scan(term->compiled, scratch->window.bytes, length, &scratch->offsets, error))
            return false;
        for (size_t index = 0; index < scratch->offsets.count; index++) {
            if (!numbers_push(&scratch->sites, scratch->offsets.values[index] << 32 | number,
                              error))
                return false;
        }
    }
    return plan->term_count == 1 ||
           numbers_sort(scratch->sites.values, scratch->sites.count, error);
}

static enum flow scan(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    const struct plan *plan = finder->plan;
    struct primer_scratch *scratch = finder->scratch;
    const size_t overlap = plan->terms[0].text.length - 1;
    const uint64_t step = minimum(maximum(finder->tuning->window_bytes, overlap),
                                  divide_up(MOST_WINDOW_MATCHES, plan->term_count));
    enum flow flow = FLOW_CONTINUE;
    for (; flow == FLOW_CONTINUE && from < to; from += step) {
        const size_t starts = minimum(step, to - from);
        finder->bytes_scanned += starts;
        if (!finder_load(finder, from, starts + overlap, &scratch->window, error) ||
            !list_sites(finder, starts, error))
            return FLOW_FAILED;
        for (size_t index = 0; flow == FLOW_CONTINUE && index < scratch->sites.count; index++) {
            const uint64_t site = scratch->sites.values[index];
            flow = report_site(finder, &plan->terms[(uint32_t)site], from + (site >> 32), error);
        }
    }
    return flow;
}

/* Reports the sites that start in text[from, to): by a scan, or among the keys [key, end_key). */
static enum flow find_sites(struct finder *finder, struct interval starts, size_t key,
                            size_t end_key, gammafs_error *error)
{
    if (finder->keys == NULL)
        return scan(finder, starts.start, starts.end, error);
    enum flow flow = FLOW_CONTINUE;
    for (; flow == FLOW_CONTINUE && key < end_key && finder_text_offset(finder, key) < starts.end;
         key++) {
        if (key % KEYS_PER_POLL == KEYS_PER_POLL - 1 && !job_continues(finder->job, error))
            return FLOW_FAILED;
        flow = report_site(finder, &finder->plan->terms[finder_tag(finder, key)],
                           finder_text_offset(finder, key), error);
    }
    return flow;
}

static enum flow find(struct finder *finder, uint64_t from, uint64_t to, gammafs_error *error)
{
    struct primer_scratch *scratch = finder->scratch;
    scratch->judged_record = UINT64_MAX;
    return find_sites(finder, (struct interval){from, to}, 0, finder->key_count, error);
}

static void compare_site(struct match *match, const uint8_t *site)
{
    const struct primer *primer = match->term->compiled;
    for (size_t strand = 0; strand < STRAND_COUNT; strand++) {
        const uint32_t mismatches = primer_mismatches(primer, strand, site);
        if (mismatches <= primer->mismatches)
            match->distances[strand] = mismatches;
    }
}

/* Neither the index nor a scan tells which strands match, so the site is compared once more. */
static bool compare_strands(struct finder *finder, struct match *match, gammafs_error *error)
{
    struct primer_scratch *scratch = finder->scratch;
    if (match->distances[0] != NO_DISTANCE || match->distances[1] != NO_DISTANCE)
        return true;
    if (!finder_load(finder, match->text_offset, match->bases, &scratch->site, error))
        return false;
    compare_site(match, scratch->site.bytes);
    return true;
}

/* ---- Circles ---- */

/* The last bases of a circle, from which a primer may reach across the origin, are always scanned.
 */
static enum flow search_circle(struct finder *finder, const struct searched_record *record,
                               gammafs_error *error)
{
    struct primer_scratch *scratch = finder->scratch;
    const struct record *place = &record->place;
    const uint64_t length = record_length(place);
    const uint64_t last = minimum(finder->plan->terms[0].text.length - 1, length);
    enum flow flow =
        find_sites(finder, (struct interval){place->sequence_start, place->sequence_end - last},
                   record->first_key, record->end_key, error);
    if (flow != FLOW_CONTINUE || last == 0)
        return flow;
    if (!finder_load_bases(finder, place, (int64_t)(length - last), 2 * last, false,
                           &scratch->window, error) ||
        !list_sites(finder, last, error))
        return FLOW_FAILED;
    for (size_t index = 0; flow == FLOW_CONTINUE && index < scratch->sites.count; index++) {
        const uint64_t offset = scratch->sites.values[index] >> 32;
        struct match match = {.term = &finder->plan->terms[(uint32_t)scratch->sites.values[index]],
                              .distances = {NO_DISTANCE, NO_DISTANCE}};
        if (match.term->text.length > length)
            continue;
        compare_site(&match, scratch->window.bytes + offset);
        flow = finder_place_bases(finder, place, length - last + offset, match.term->text.length,
                                  &match, error)
                   ? report_match(finder, &match, error)
                   : FLOW_FAILED;
    }
    return flow;
}

static enum flow find_in_circles(struct finder *finder, uint64_t from, uint64_t to,
                                 gammafs_error *error)
{
    struct primer_scratch *scratch = finder->scratch;
    scratch->judged_record = UINT64_MAX;
    return finder_search_records(finder, from, to, search_circle, error);
}

const struct matcher primer_matcher = {
    .language = LANGUAGE_BASES,
    .unit = UNIT_POSITION,
    .costs = {.candidate_bytes = 64, .may_search_every_frame = true},
    .compile = compile,
    .free_compiled = free_compiled,
    .get_seed = get_seed,
    .scratch_bytes = sizeof(struct primer_scratch),
    .free_scratch = free_scratch,
    .find = find,
    .complete = compare_strands,
};

const struct matcher circular_primer_matcher = {
    .language = LANGUAGE_BASES,
    .unit = UNIT_RECORD,
    .costs = {.candidate_bytes = 64, .may_search_every_frame = true},
    .compile = compile,
    .free_compiled = free_compiled,
    .get_seed = get_seed,
    .scratch_bytes = sizeof(struct primer_scratch),
    .free_scratch = free_scratch,
    .find = find_in_circles,
    .complete = compare_strands,
};
