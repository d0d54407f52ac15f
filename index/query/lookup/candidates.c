/* Chooses between the seeds, a pass over the distinct text and a scan, and locates the seeds. */
#include "query/lookup/candidates.h"

#include "content/contents.h"
#include "query/lookup/groups.h"
#include "query/lookup/line_pass.h"
#include "query/lookup/seeds.h"
#include "query/lookup/window_pass.h"
#include "query/pattern/literal_set.h"
#include "query/scope/scope_frames.h"
#include "support/bits.h"
#include "text_index/text_index.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    /* A shared pass costs about as much as this many lookups that each scan every frame. */
    PASSES_WORTH_SHARING = 8,
    /* The search of the boundaries for one seed costs about as much as this many frames. */
    FRAMES_PER_LOOKUP = 8,
    /* Longer seeds have few frames, and would widen the window of a shared pass. */
    MOST_SHARING_BYTES = 15,
    /* A choice of literals gives way to the next one at this fraction of the limit. */
    TRIAL_DIVISOR = 4,
    /* A search for any one hit first tries a few hundred occurrences. */
    SAMPLE_DIVISOR = 1024,
    /* The lookups of this many terms are quick whatever the scope. */
    FEW_TERMS = 16,
    /* One more term in the pass over the lines costs as much as this fraction of the whole pass. */
    TERMS_PER_PASS = 32,
    /* The seeds of some terms spare a scan at most this factor: it has to read the text anyway. */
    MOST_GAIN_BY_SEEDS = 4,
    /* Expressions share a scan, so many of them take at most about this many times as long as one.
     */
    MOST_SLOWDOWN_BY_TERMS = 16,
    /* The windows get a trial where the lines would cost this many times as much. */
    WINDOW_GAIN = 4
};

/* ---- Locating the seeds ---- */

/* Which terms take the pass over the distinct lines, in a search that makes that pass. */
struct ways {
    bool *takes_pass;      /* for each term */
    uint64_t *occurrences; /* of each term's seeds so far */
    /* A term joins the pass if its seeds have more occurrences, or one of them has more frames. */
    uint64_t most_occurrences;
    uint64_t most_frames;
};

/* One trial of a seed list. */
struct seed_lookup {
    const struct candidate_request *request;
    const struct gammafs_image *image;
    struct seed_list list;
    struct job job;       /* the threads for one seed */
    uint64_t limit;       /* of keys */
    pthread_mutex_t lock; /* guards the members below */
    struct ways *ways;    /* NULL if the seeds have to serve every term */
    struct scope_frames scope;
    struct scope_frames transformed;
    struct candidates *candidates;
    gammafs_search_stats stats;
};

struct tagged_sink {
    struct seed_lookup *lookup;
    const struct seed *seed;
};

/* One pass over the index that finds many short seeds at once. */
struct shared_pass {
    struct literal_set *literals;
    size_t window; /* the length of the longest seed */
};

/* Counts what a seed costs, and tells whether its term takes the pass instead. */
static bool joins_pass(struct seed_lookup *lookup, const struct seed *seed, uint64_t frames,
                       uint64_t occurrences)
{
    struct ways *ways = lookup->ways;
    if (ways == NULL)
        return false;
    pthread_mutex_lock(&lookup->lock);
    ways->occurrences[seed->tag] += occurrences;
    ways->takes_pass[seed->tag] |=
        frames > ways->most_frames || ways->occurrences[seed->tag] > ways->most_occurrences;
    const bool joins = ways->takes_pass[seed->tag];
    pthread_mutex_unlock(&lookup->lock);
    return joins;
}

static enum flow take_positions(void *context, const uint64_t *positions, size_t count,
                                gammafs_error *error)
{
    const struct tagged_sink *sink = context;
    const struct seed *seed = sink->seed;
    struct seed_lookup *lookup = sink->lookup;
    struct numbers *keys = &lookup->candidates->keys;
    if (joins_pass(lookup, seed, 0, count))
        return FLOW_STOP;
    pthread_mutex_lock(&lookup->lock);
    const bool has_room =
        reserve(&keys->values, &keys->capacity, minimum(keys->count + count, lookup->limit),
                sizeof *keys->values, error);
    const uint32_t tag_bits = lookup->candidates->tag_bits;
    size_t taken = 0;
    for (; has_room && taken < count && keys->count < lookup->limit; taken++)
        if (seed->domain == SEED_EVERYWHERE ||
            seed_counts_at(&lookup->list, seed, positions[taken]))
            keys->values[keys->count++] = positions[taken] << tag_bits | seed->tag;
    pthread_mutex_unlock(&lookup->lock);
    return has_room && taken < count ? FLOW_STOP : flow_after(has_room);
}

/* The frames that a seed needs in the scope. Free them after a failure too. */
struct seed_frames {
    struct seed_lookup *lookup;
    const struct seed *seed;
    struct frame_set set;
};

static enum flow choose_frames(void *context, gammafs_error *error)
{
    struct seed_frames *chosen = context;
    struct seed_lookup *lookup = chosen->lookup;
    const struct seed *seed = chosen->seed;
    struct frame_set *frames = &chosen->set;
    struct text_index *index = lookup->image->index;
    if (!seed_propose_frames(seed, index, frames, error))
        return FLOW_FAILED;
    pthread_mutex_lock(&lookup->lock);
    const bool narrowed = (seed->domain != SEED_TRANSFORMED ||
                           scope_frames_narrow(&lookup->transformed, index, frames, error)) &&
                          scope_frames_narrow(&lookup->scope, index, frames, error);
    pthread_mutex_unlock(&lookup->lock);
    if (!narrowed)
        return FLOW_FAILED;
    return joins_pass(lookup, seed, frame_set_count(frames), 0) ? FLOW_STOP : FLOW_CONTINUE;
}

/* Loads the tables that lead from a position to a path. The search itself reports any failure. */
static void prefetch_path(void *context, uint64_t position)
{
    const struct gammafs_image *image = ((const struct seed_frames *)context)->lookup->image;
    gammafs_error error;
    error_clear(&error);
    const uint64_t number = content_at(image->contents, position, UINT64_MAX, &error);
    struct content content;
    gammafs_entry file = GAMMAFS_ROOT;
    struct buffer path = {0};
    if (content_get(image->contents, number, &content, &error) &&
        catalog_sample_files(image->catalog, number, GAMMAFS_ROOT, &file, 1, &error) > 0)
        catalog_append_path(image->catalog, GAMMAFS_ROOT, file, &path, &error);
    buffer_free(&path);
}

/* Whether the path of nearly every occurrence will be printed. */
static bool prints_every_path(const struct candidate_request *request)
{
    const struct scope *scope = request->scope;
    return request->shows_paths && !request->plan->matcher.costs.reads_candidates &&
           scope->rule_count == 0 &&
           scope->entries + 1 == catalog_entry_count(scope->image->catalog);
}

static void add_stats(gammafs_search_stats *total, const gammafs_search_stats *part)
{
    total->primary += part->primary;
    total->secondary += part->secondary;
    total->frames_scanned += part->frames_scanned;
    total->fingerprint_rejections += part->fingerprint_rejections;
}

static enum flow locate_seed(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    struct seed_lookup *lookup = context;
    const struct seed *seed = &lookup->list.seeds[index];
    struct tagged_sink sink = {lookup, seed};
    struct seed_frames frames = {.lookup = lookup, .seed = seed};
    gammafs_search_stats stats = {0};
    const struct locate_request request = {
        .pattern = seed->text.bytes,
        .length = seed->text.length,
        .fold = seed->fold,
        .job = &lookup->job,
        .sink = take_positions,
        .context = &sink,
        .stats = &stats,
        .frames = seed->locate == NULL ? &frames.set : NULL,
        .choose_frames = choose_frames,
        .prefetch = prints_every_path(lookup->request) ? prefetch_path : NULL,
        .chooser = &frames};
    const struct sequences sequences = {lookup->image->index, lookup->image->transform};
    enum flow flow = FLOW_FAILED;
    if (seed->locate != NULL)
        flow = seed->locate(sequences, seed->context, &request, error);
    else
        flow = seed->domain == SEED_PLAIN ? locate(sequences.index, &request, error)
                                          : oriented_locate(sequences, &request, error);
    frame_set_free(&frames.set);
    pthread_mutex_lock(&lookup->lock);
    add_stats(&lookup->stats, &stats);
    pthread_mutex_unlock(&lookup->lock);
    return !failed(error) && joins_pass(lookup, seed, 0, 0) ? FLOW_CONTINUE : flow;
}

/* If the seeds are many, each runs on one thread. Otherwise each in turn takes all threads. */
static enum flow locate_each(struct seed_lookup *lookup, gammafs_error *error)
{
    struct job outer = lookup->job;
    if (lookup->list.count >= 4 * (size_t)outer.threads)
        lookup->job.threads = 1;
    else
        outer.threads = 1;
    return job_run_until_stop(&outer, lookup->list.count, locate_seed, lookup, error);
}

static enum flow note_offset(void *context, size_t offset, size_t literal, gammafs_error *error)
{
    (void)literal;
    struct numbers *offsets = context;
    return flow_after(numbers_push(offsets, offset, error));
}

/* A window_matcher that gives each offset once, however many seeds start there. */
static bool match_windows(const void *context, const uint8_t *bytes, size_t length,
                          struct numbers *offsets, gammafs_error *error)
{
    const struct shared_pass *pass = context;
    size_t kept = offsets->count;
    const size_t first = kept;
    if (literal_set_scan(pass->literals, (gammafs_bytes){bytes, length},
                         excess(length + 1, pass->window), note_offset, offsets,
                         error) == FLOW_FAILED)
        return false;
    for (size_t index = first; index < offsets->count; index++) {
        if (index == first || offsets->values[index] != offsets->values[kept - 1])
            offsets->values[kept++] = offsets->values[index];
    }
    offsets->count = kept;
    return true;
}

/* Finds the windows, as long as the longest seed, that start with any seed. */
static enum flow run_shared_pass(struct seed_lookup *lookup, const struct shared_pass *pass,
                                 gammafs_error *error)
{
    const struct seed any = {.tag = lookup->request->plan->term_count};
    struct tagged_sink sink = {lookup, &any};
    const struct locate_request request = {.length = pass->window,
                                           .job = &lookup->job,
                                           .sink = take_positions,
                                           .context = &sink,
                                           .stats = &lookup->stats};
    /* No whole window starts in the last bytes of the text, though a shorter seed may. */
    const uint64_t text_bytes = text_index_length(lookup->image->index);
    for (uint64_t position = excess(text_bytes + 1, pass->window); position < text_bytes;
         position++) {
        const enum flow flow = take_positions(&sink, &position, 1, error);
        if (flow != FLOW_CONTINUE)
            return flow;
    }
    const struct sequences sequences = {lookup->image->index, lookup->image->transform};
    return oriented_locate_matching(sequences, &request, match_windows, pass, error);
}

static bool is_short(const struct seed *seed)
{
    return seed->locate == NULL && seed->text.length <= MOST_SHARING_BYTES;
}

/* Whether the short seeds, one at a time, would cost more than a pass that they share. */
static bool is_worth_sharing(const struct seed_list *list, struct text_index *index,
                             gammafs_error *error)
{
    uint64_t cost = 0;
    for (size_t number = 0; number < list->count && !failed(error); number++) {
        const struct seed *seed = &list->seeds[number];
        struct frame_set frames = {0};
        if (is_short(seed) && seed_propose_frames(seed, index, &frames, error))
            cost += FRAMES_PER_LOOKUP + frame_set_count(&frames);
        frame_set_free(&frames);
        if (cost >= PASSES_WORTH_SHARING * (FRAMES_PER_LOOKUP + index->map.frames))
            return true;
    }
    return false;
}

/* Locates the short seeds together where that is cheaper, and takes them off the list. */
static enum flow locate_short_seeds(struct seed_lookup *lookup, gammafs_error *error)
{
    size_t count = 0;
    for (size_t index = 0; index < lookup->list.count; index++)
        count += is_short(&lookup->list.seeds[index]);
    if (count < PASSES_WORTH_SHARING ||
        !is_worth_sharing(&lookup->list, lookup->image->index, error))
        return flow_after(!failed(error));
    gammafs_bytes *literals = allocate(count, sizeof *literals, error);
    if (literals == NULL)
        return FLOW_FAILED;
    struct shared_pass pass = {0};
    size_t *first_untagged = &lookup->candidates->first_untagged;
    size_t kept = 0;
    bool fold = false;
    for (size_t index = 0; index < lookup->list.count; index++) {
        const struct seed seed = lookup->list.seeds[index];
        if (!is_short(&seed)) {
            lookup->list.seeds[kept++] = seed;
            continue;
        }
        literals[index - kept] = seed.text;
        pass.window = maximum(pass.window, seed.text.length);
        *first_untagged = minimum(*first_untagged, seed.tag);
        fold |= seed.fold;
    }
    lookup->list.count = kept;
    pass.literals = literal_set_new(lookup->image->kernels, literals, count, fold, error);
    const enum flow flow =
        pass.literals != NULL ? run_shared_pass(lookup, &pass, error) : FLOW_FAILED;
    literal_set_free(pass.literals);
    free(literals);
    return flow;
}

/*
 * Fills `first_untagged`, and `keys` with up to `limit` occurrences of the seeds, in no order. Sets
 * `whole` if those are all. `ways` is NULL unless a pass over the lines follows.
 */
static bool locate_seeds(const struct candidate_request *request, size_t rank, uint64_t limit,
                         struct ways *ways, struct candidates *candidates, gammafs_error *error)
{
    struct seed_lookup lookup = {.request = request,
                                 .image = request->scope->image,
                                 .job = *request->job,
                                 .limit = limit,
                                 .lock = PTHREAD_MUTEX_INITIALIZER,
                                 .ways = ways,
                                 .scope = {.scope = request->scope},
                                 .candidates = candidates};
    lookup.transformed.ranges = &lookup.list.transformed;
    candidates->keys.count = 0;
    candidates->first_untagged = request->plan->term_count;
    candidates->whole = seed_list_build(&lookup.list, request->plan, lookup.image, rank,
                                        ways == NULL ? NULL : ways->takes_pass, error) &&
                        (ways != NULL || locate_short_seeds(&lookup, error) == FLOW_CONTINUE) &&
                        locate_each(&lookup, error) == FLOW_CONTINUE;
    candidates->folds_plain = lookup.list.folds_plain;
    if (candidates->whole)
        add_stats(request->stats, &lookup.stats);
    pthread_mutex_destroy(&lookup.lock);
    scope_frames_free(&lookup.scope);
    scope_frames_free(&lookup.transformed);
    seed_list_free(&lookup.list);
    return !failed(error);
}

/* ---- The seeds, a pass, or a scan ---- */

/* Whether to scan a scope of `bytes` without asking the index at all. */
static bool scan_is_cheaper(const struct candidate_request *request, uint64_t bytes)
{
    const struct plan *plan = request->plan;
    const uint64_t lookup_bytes = request->tuning->lookup_bytes;
    const struct matcher_costs *costs = &plan->matcher.costs;
    if (costs->scans_terms_together && !costs->locates_terms_together &&
        plan->term_count > FEW_TERMS && bytes < plan->term_count * lookup_bytes)
        return true;
    gammafs_info info;
    gammafs_get_info(request->scope->image, &info);
    if (bytes == info.text_bytes)
        return false;
    /* A scan reads only the frames of its own files. */
    return bytes < lookup_bytes ||
           (costs->may_search_every_frame && bytes < info.literal_bytes / 8);
}

/* A scan needs no search structure, and fails only at a file that it cannot read. */
static bool index_has_opened(const struct candidate_request *request)
{
    gammafs_error damage;
    error_clear(&damage);
    if (text_index_is_searchable(request->scope->image->index, &damage))
        return true;
    job_notice(request->job, "%s; the search reads the files instead of the index", damage.message);
    return false;
}

/* The number of occurrences past which a scan of `bytes` is quicker than checking them. */
static uint64_t occurrence_limit(const struct candidate_request *request, uint64_t bytes)
{
    const struct plan *plan = request->plan;
    if (request->sample)
        return request->tuning->least_occurrence_limit / SAMPLE_DIVISOR;
    uint64_t limit = bytes / plan->matcher.costs.candidate_bytes;
    limit = minimum(limit, request->tuning->most_occurrence_limit);
    if (!plan->matcher.costs.scans_terms_together)
        limit *= plan->term_count;
    return minimum(maximum(limit, request->tuning->least_occurrence_limit),
                   request->tuning->most_occurrence_limit);
}

static bool try_ranks(const struct candidate_request *request, size_t ranks, uint64_t limit,
                      struct candidates *candidates, gammafs_error *error)
{
    for (size_t rank = 0; rank < ranks && !candidates->found; rank++) {
        if (!locate_seeds(request, rank, limit, NULL, candidates, error))
            return false;
        candidates->found = candidates->whole || request->sample;
    }
    return true;
}

/* A literal may be frequent within its few frames, so each rank gets a short trial first. */
static bool locate_rarest(const struct candidate_request *request, uint64_t limit,
                          struct candidates *candidates, gammafs_error *error)
{
    const size_t ranks = seed_list_ranks(request->plan, request->scope->image);
    return (ranks < 2 || try_ranks(request, ranks, limit / TRIAL_DIVISOR, candidates, error)) &&
           try_ranks(request, ranks, limit, candidates, error);
}

/* Locates the seeds of the terms for which that is cheaper than a share in the pass. */
static bool locate_beside_pass(const struct candidate_request *request, uint64_t limit,
                               struct ways *ways, struct candidates *candidates,
                               gammafs_error *error)
{
    const size_t term_count = request->plan->term_count;
    const struct text_index *index = request->scope->image->index;
    /* Where the cache cannot hold all frames, each seed decodes its frames anew. */
    ways->most_frames =
        index->trees[0]->literals->cache.holds_all ? UINT64_MAX : index->map.frames / term_count;
    candidates->keys.count = 0;
    candidates->first_untagged = term_count;
    candidates->whole = false;
    /* The terms share the scan of the pass, while their seeds would take a lookup each. */
    const bool tries_seeds = term_count > 1 && term_count <= TERMS_PER_PASS;
    if (tries_seeds && !locate_seeds(request, 0, limit, ways, candidates, error))
        return false;
    for (size_t term = 0; !candidates->whole && term < term_count; term++)
        ways->takes_pass[term] = true;
    struct numbers *keys = &candidates->keys;
    size_t kept = 0;
    for (size_t key = 0; key < keys->count; key++)
        if (!ways->takes_pass[keys->values[key] & (power_of_two(candidates->tag_bits) - 1)])
            keys->values[kept++] = keys->values[key];
    keys->count = kept;
    return true;
}

/*
 * Runs the pass over the lines. If long lines make that costly, the windows get a trial before the
 * pass starts again.
 */
static void pass_lines_or_windows(const struct candidate_request *request,
                                  const struct numbers *terms, struct line_pass_budget budget,
                                  struct candidates *candidates, gammafs_error *error)
{
    if (line_pass_run(request, terms, budget, candidates, error) != LINE_PASS_MET_LONG_LINES)
        return;
    struct candidates windows = {.tag_bits = candidates->tag_bits,
                                 .position_shift = candidates->tag_bits};
    if (window_pass_run(request, UINT64_MAX, budget.scan_keys, &windows, error) && windows.found) {
        candidates_free(candidates);
        *candidates = windows;
        return;
    }
    candidates_free(&windows);
    budget.most_cut_bytes = UINT64_MAX;
    if (!failed(error))
        line_pass_run(request, terms, budget, candidates, error);
}

/* Lets each term take its cheaper way. */
static void locate_with_pass(const struct candidate_request *request,
                             struct line_pass_budget budget, struct ways *ways,
                             struct candidates *candidates, gammafs_error *error)
{
    struct numbers terms = {0};
    bool going = locate_beside_pass(request, budget.most_keys, ways, candidates, error);
    for (size_t term = 0; going && term < request->plan->term_count; term++)
        going = !ways->takes_pass[term] || numbers_push(&terms, term, error);
    candidates->found = going && terms.count == 0;
    if (going && terms.count > 0)
        pass_lines_or_windows(request, &terms, budget, candidates, error);
    numbers_free(&terms);
}

/* How many occurrences of seeds, up to `limit`, are quicker to check than a pass of this cost. */
static uint64_t occurrences_worth(const struct candidate_request *request, uint64_t cost,
                                  uint64_t limit)
{
    return minimum(limit, maximum(cost / request->plan->matcher.costs.candidate_bytes,
                                  request->tuning->least_occurrence_limit / TRIAL_DIVISOR));
}

/*
 * Whether the seeds of many terms would take a shared pass. That reads every frame, as the pass
 * over the lines does, but gives a key for each occurrence, and does not tell its term.
 */
static bool seeds_read_every_frame(const struct candidate_request *request, gammafs_error *error)
{
    const struct gammafs_image *image = request->scope->image;
    struct seed_list list = {0};
    const bool shares = request->plan->term_count > TERMS_PER_PASS &&
                        seed_list_build(&list, request->plan, image, 0, NULL, error) &&
                        is_worth_sharing(&list, image->index, error);
    seed_list_free(&list);
    return shares;
}

/* In a text with few copies the pass saves little over a scan, and so can afford few keys. */
static struct line_pass_budget budget_of_pass(const struct candidate_request *request,
                                              uint64_t cost, uint64_t scan_cost, uint64_t limit)
{
    const struct plan *plan = request->plan;
    /* More terms make a scan slower, but also end it sooner if it stops at the first hit. */
    const uint64_t slowdown =
        request->first_hits ? 1 : minimum(plan->term_count, MOST_SLOWDOWN_BY_TERMS);
    const uint64_t keys = scan_cost / plan->matcher.costs.candidate_bytes * slowdown;
    return (struct line_pass_budget){
        .most_keys = limit,
        .scan_keys = minimum(limit, maximum(keys, request->tuning->least_occurrence_limit)),
        .most_cut_bytes = WINDOW_GAIN * cost + request->tuning->lookup_bytes,
        .share = request->sample ? 0 : (double)cost / (double)(scan_cost + 1)};
}

/* Finds the candidates of terms that match within lines, in a scope of `bytes`. */
static void locate_in_lines(const struct candidate_request *request, uint64_t bytes, uint64_t limit,
                            struct ways *ways, struct candidates *candidates, gammafs_error *error)
{
    const struct plan *plan = request->plan;
    const size_t unseeded = seed_list_mark_unseeded(plan, request->scope->image, ways->takes_pass);
    /* A scan matches all terms, and the pass only those without a seed. */
    const uint64_t scan_cost =
        bytes * (unseeded == 0 ? 1 : minimum(plan->term_count / unseeded, MOST_GAIN_BY_SEEDS));
    /* Rare seeds are the usual case, and spare the walk over the contents for the whole cost. */
    const uint64_t least_cost = line_pass_least_cost(request);
    const uint64_t few =
        least_cost > scan_cost ? limit : occurrences_worth(request, least_cost, limit);
    /* Where the pass is about as costly as a scan, a failed trial of that size doubles the time. */
    const bool tries_seeds = unseeded == 0 && !(least_cost > scan_cost / 2 && !request->sample &&
                                                seeds_read_every_frame(request, error));
    if (failed(error) ||
        (tries_seeds && (!locate_rarest(request, few, candidates, error) || candidates->found)))
        return;
    const uint64_t cost = line_pass_cost(request, scan_cost, error);
    const uint64_t more = occurrences_worth(request, cost, limit);
    if (unseeded == 0 && (tries_seeds ? more / 2 > few : cost > scan_cost) && !failed(error))
        locate_rarest(request, more, candidates, error);
    /* The pass over the lines would leave binary files and FASTA to a scan. */
    if (!failed(error) && !candidates->found && cost / WINDOW_GAIN > least_cost)
        window_pass_run(request, scan_cost / WINDOW_GAIN, more, candidates, error);
    ways->most_occurrences = more / TERMS_PER_PASS;
    if (!failed(error) && !candidates->found && cost <= scan_cost)
        locate_with_pass(request, budget_of_pass(request, cost, scan_cost, limit), ways, candidates,
                         error);
}

/* Fills the keys, and sets `found` unless a scan is cheaper. */
static void locate_terms(const struct candidate_request *request, uint64_t bytes, uint64_t limit,
                         struct candidates *candidates, gammafs_error *error)
{
    const struct plan *plan = request->plan;
    if (plan->matcher.name_lines == NULL) {
        if (locate_rarest(request, limit, candidates, error) && !candidates->found)
            window_pass_run(request, bytes / WINDOW_GAIN, limit, candidates, error);
        return;
    }
    struct ways ways = {
        .takes_pass = allocate_zeroed(plan->term_count, sizeof *ways.takes_pass, error),
        .occurrences = allocate_zeroed(plan->term_count, sizeof *ways.occurrences, error)};
    if (!failed(error))
        locate_in_lines(request, bytes, limit, &ways, candidates, error);
    free(ways.takes_pass);
    free(ways.occurrences);
}

bool candidates_find(const struct candidate_request *request, struct candidates *candidates,
                     gammafs_error *error)
{
    const struct scope *scope = request->scope;
    const uint64_t bytes = scope_bytes(scope, error);
    const uint64_t limit = occurrence_limit(request, bytes);
    const uint64_t contents = contents_count(scope->image->contents);
    const uint64_t most_groups =
        request->plan->matcher.name_lines != NULL || request->plan->circular
            ? contents
            : minimum(limit, contents);
    *candidates = (struct candidates){.tag_bits = bit_width(request->plan->term_count)};
    candidates->position_shift = candidates->tag_bits;
    const bool keys_fit =
        bit_width(text_index_length(scope->image->index)) + candidates->tag_bits <= 64 &&
        bit_width(scope->end) + bit_width(most_groups) <= 64;
    if (!failed(error) && keys_fit && !scan_is_cheaper(request, bytes) && index_has_opened(request))
        locate_terms(request, bytes, limit, candidates, error);
    if (failed(error) || !candidates->found) {
        candidates_free(candidates);
        return !failed(error);
    }
    candidates->files =
        file_set_new(scope->image->catalog, (struct entry_range){scope->first, scope->end},
                     bit_width(most_groups), error);
    return candidates->files != NULL && groups_make(candidates, request, error);
}

void candidates_free(struct candidates *candidates)
{
    numbers_free(&candidates->keys);
    interner_free(&candidates->lines);
    file_set_free(candidates->files);
    free(candidates->groups);
    *candidates = (struct candidates){0};
}
