/* Chooses between the index and a scan, locates the seeds, and groups their occurrences. */
#include "query/lookup/candidates.h"

#include "content/contents.h"
#include "query/lookup/seeds.h"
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
    FEW_TERMS = 16
};

/* ---- Locating the seeds ---- */

/* One trial of a seed list. */
struct seed_lookup {
    const struct candidate_request *request;
    const struct gammafs_image *image;
    struct seed_list list;
    struct job job;       /* the threads for one seed */
    uint64_t limit;       /* of keys */
    pthread_mutex_t lock; /* guards the members below */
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

static enum flow take_positions(void *context, const uint64_t *positions, size_t count,
                                gammafs_error *error)
{
    const struct tagged_sink *sink = context;
    const struct seed *seed = sink->seed;
    struct seed_lookup *lookup = sink->lookup;
    struct numbers *keys = &lookup->candidates->keys;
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

/* Sets `frames` to those that a seed needs in the scope. Free them after a failure too. */
static bool find_frames(struct seed_lookup *lookup, const struct seed *seed,
                        struct frame_set *frames, gammafs_error *error)
{
    struct text_index *index = lookup->image->index;
    if (!seed_propose_frames(seed, index, frames, error))
        return false;
    pthread_mutex_lock(&lookup->lock);
    const bool narrowed = (seed->domain != SEED_TRANSFORMED ||
                           scope_frames_narrow(&lookup->transformed, index, frames, error)) &&
                          scope_frames_narrow(&lookup->scope, index, frames, error);
    pthread_mutex_unlock(&lookup->lock);
    return narrowed;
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
    struct frame_set frames = {0};
    gammafs_search_stats stats = {0};
    const struct locate_request request = {.pattern = seed->text.bytes,
                                           .length = seed->text.length,
                                           .fold = seed->fold,
                                           .job = &lookup->job,
                                           .sink = take_positions,
                                           .context = &sink,
                                           .stats = &stats,
                                           .frames = seed->locate == NULL ? &frames : NULL};
    const struct sequences sequences = {lookup->image->index, lookup->image->transform};
    enum flow flow = FLOW_FAILED;
    if (seed->locate != NULL)
        flow = seed->locate(sequences, seed->context, &request, error);
    else if (find_frames(lookup, seed, &frames, error))
        flow = seed->domain == SEED_PLAIN ? locate(sequences.index, &request, error)
                                          : oriented_locate(sequences, &request, error);
    frame_set_free(&frames);
    pthread_mutex_lock(&lookup->lock);
    add_stats(&lookup->stats, &stats);
    pthread_mutex_unlock(&lookup->lock);
    return flow;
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
static bool is_worth_sharing(const struct seed_lookup *lookup, gammafs_error *error)
{
    struct text_index *index = lookup->image->index;
    uint64_t cost = 0;
    for (size_t number = 0; number < lookup->list.count && !failed(error); number++) {
        const struct seed *seed = &lookup->list.seeds[number];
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
    if (count < PASSES_WORTH_SHARING || !is_worth_sharing(lookup, error))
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
 * `whole` if those are all.
 */
static bool locate_seeds(const struct candidate_request *request, size_t rank, uint64_t limit,
                         struct candidates *candidates, gammafs_error *error)
{
    struct seed_lookup lookup = {.request = request,
                                 .image = request->scope->image,
                                 .job = *request->job,
                                 .limit = limit,
                                 .lock = PTHREAD_MUTEX_INITIALIZER,
                                 .scope = {.scope = request->scope},
                                 .candidates = candidates};
    lookup.transformed.ranges = &lookup.list.transformed;
    candidates->keys.count = 0;
    candidates->first_untagged = request->plan->term_count;
    candidates->whole = seed_list_build(&lookup.list, request->plan, lookup.image, rank, error) &&
                        locate_short_seeds(&lookup, error) == FLOW_CONTINUE &&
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

/* ---- The index or a scan ---- */

/* Whether to scan a scope of `bytes` without asking the index at all. */
static bool scan_is_cheaper(const struct candidate_request *request, uint64_t bytes)
{
    const struct plan *plan = request->plan;
    const uint64_t lookup_bytes = request->tuning->lookup_bytes;
    const struct matcher_costs *costs = &plan->matcher.costs;
    if (costs->scans_terms_together && plan->term_count > FEW_TERMS &&
        bytes < plan->term_count * lookup_bytes)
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
        if (!locate_seeds(request, rank, limit, candidates, error))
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

/* ---- Grouping by content ---- */

/* Keeps a group for each content that has candidates and may have a file in the scope. */
static bool group_keys(struct candidates *candidates, const struct scope *scope,
                       gammafs_error *error)
{
    const struct contents *contents = scope->image->contents;
    const struct numbers *keys = &candidates->keys;
    const uint64_t most_groups = minimum(keys->count, contents_count(contents));
    candidates->groups = allocate(most_groups, sizeof *candidates->groups, error);
    if (candidates->groups == NULL)
        return false;
    uint64_t number = 0;
    for (size_t first = 0, end = 0; first < keys->count; first = end) {
        number = content_at(contents, keys->values[first] >> candidates->tag_bits, number, error);
        struct content content;
        if (failed(error) || !content_get(contents, number, &content, error))
            return false;
        const uint64_t separator = content.text_start + content.text_length;
        while (end < keys->count && keys->values[end] >> candidates->tag_bits <= separator)
            end++;
        if (end == first || keys->values[first] >> candidates->tag_bits < content.text_start ||
            candidates->group_count == most_groups)
            return fail_damaged(error, scope->image->container,
                                "the contents do not cover the text");
        if (file_set_add(candidates->files, number, error))
            candidates->groups[candidates->group_count++] =
                (struct group){number, (uint32_t)first, (uint32_t)(end - first)};
    }
    return !failed(error) && file_set_finish(candidates->files, error);
}

static bool sort_unless_ascending(struct numbers *numbers, gammafs_error *error)
{
    for (size_t index = 1; index < numbers->count; index++) {
        if (numbers->values[index - 1] > numbers->values[index])
            return numbers_sort(numbers->values, numbers->count, error);
    }
    return true;
}

bool candidates_find(const struct candidate_request *request, struct candidates *candidates,
                     gammafs_error *error)
{
    const struct scope *scope = request->scope;
    const uint64_t bytes = scope_bytes(scope, error);
    const uint64_t limit = occurrence_limit(request, bytes);
    const uint64_t most_groups = minimum(limit, contents_count(scope->image->contents));
    *candidates = (struct candidates){.tag_bits = bit_width(request->plan->term_count)};
    const bool keys_fit =
        bit_width(text_index_length(scope->image->index)) + candidates->tag_bits <= 64 &&
        bit_width(scope->end) + bit_width(most_groups) <= 64;
    if (!failed(error) && keys_fit && !scan_is_cheaper(request, bytes) && index_has_opened(request))
        locate_rarest(request, limit, candidates, error);
    if (failed(error) || !candidates->found) {
        candidates_free(candidates);
        return !failed(error);
    }
    candidates->files =
        file_set_new(scope->image->catalog, (struct entry_range){scope->first, scope->end},
                     bit_width(most_groups), error);
    return candidates->files != NULL && sort_unless_ascending(&candidates->keys, error) &&
           job_continues(request->job, error) && group_keys(candidates, scope, error);
}

void candidates_free(struct candidates *candidates)
{
    numbers_free(&candidates->keys);
    file_set_free(candidates->files);
    free(candidates->groups);
    *candidates = (struct candidates){0};
}
