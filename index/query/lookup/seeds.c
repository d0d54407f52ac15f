/* Locates the seeds of a plan, one at a time or in a shared pass, and collects their occurrences.
 */
#include "query/lookup/seeds.h"

#include "query/lookup/seed_list.h"
#include "query/scope/scope_frames.h"

#include <pthread.h>

enum {
    /* One pass over all frames and boundaries costs about as much as this many over the frames. */
    PASSES_WORTH_SHARING = 8,
    /* The search of the boundaries for one seed costs about as much as this many frames. */
    FRAMES_PER_LOOKUP = 8,
    /* Longer seeds have few frames, and would widen the window of a shared pass. */
    MOST_SHARING_BYTES = 15
};

struct lookup {
    const struct candidate_request *request;
    const struct gammafs_image *image;
    struct seed_list list;
    struct job job; /* for one seed */
    uint64_t limit;
    pthread_mutex_t lock; /* over the rest */
    struct scope_frames scope;
    struct scope_frames transformed;
    struct candidates *candidates;
    gammafs_search_stats stats;
};

struct tagged_sink {
    struct lookup *lookup;
    const struct seed *seed;
};

struct shared_pass {
    struct literal_set *literals;
    size_t window;
};

static enum flow take_positions(void *context, const uint64_t *positions, size_t count,
                                gammafs_error *error)
{
    const struct tagged_sink *sink = context;
    const struct seed *seed = sink->seed;
    struct lookup *lookup = sink->lookup;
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

/* Starts `frames` as those that a seed needs. Free them after a failure too. */
static bool find_frames(struct lookup *lookup, const struct seed *seed, struct frame_set *frames,
                        gammafs_error *error)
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
    struct lookup *lookup = context;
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
                                           .frames = seed->primer == NULL ? &frames : NULL};
    const struct sequences sequences = {lookup->image->index, lookup->image->transform};
    enum flow flow = FLOW_FAILED;
    if (seed->gene != NULL)
        flow = gene_locate(sequences, seed->gene, &request, error);
    else if (seed->primer != NULL)
        flow = primer_locate(sequences, seed->primer, &request, error);
    else if (find_frames(lookup, seed, &frames, error))
        flow = seed->domain == SEED_PLAIN ? locate(sequences.index, &request, error)
                                          : oriented_locate(sequences, &request, error);
    frame_set_free(&frames);
    pthread_mutex_lock(&lookup->lock);
    add_stats(&lookup->stats, &stats);
    pthread_mutex_unlock(&lookup->lock);
    return flow;
}

/* Many seeds take a thread each, and a few take all threads in turn. */
static enum flow locate_each(struct lookup *lookup, gammafs_error *error)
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

/* Finds the windows, as long as the longest seed, that start with any of them. */
static enum flow run_shared_pass(struct lookup *lookup, const struct shared_pass *pass,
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
    return seed->primer == NULL && seed->text.length <= MOST_SHARING_BYTES;
}

/* Whether the short seeds, one at a time, would cost more than a pass that they share. */
static bool is_worth_sharing(const struct lookup *lookup, gammafs_error *error)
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
static enum flow locate_short_seeds(struct lookup *lookup, gammafs_error *error)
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

bool seeds_locate(const struct candidate_request *request, size_t rank, uint64_t limit,
                  struct candidates *candidates, gammafs_error *error)
{
    struct lookup lookup = {.request = request,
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
