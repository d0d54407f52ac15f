/* Turns the terms of a plan into strings to locate, and collects their occurrences. */
#include "query/seeds.h"

#include "content/transform.h"
#include "support/bits.h"
#include "text_index/text_index.h"

#include <pthread.h>
#include <stdlib.h>

enum {
    /* Each short seed scans the literal frames, so from this many on they share one pass. */
    LEAST_SHARING_SEEDS = 8
};

struct seed {
    gammafs_bytes text;
    const struct primer *primer; /* or NULL */
    bool fold;
    uint64_t tag;
};

struct lookup {
    const struct candidate_request *request;
    const struct gammafs_image *image;
    struct seed *seeds;
    size_t count;
    size_t capacity;
    struct job job; /* for one seed */
    uint64_t limit;
    pthread_mutex_t lock; /* over the rest */
    struct candidates *candidates;
    gammafs_search_stats stats;
};

struct tagged_sink {
    struct lookup *lookup;
    uint64_t tag;
};

struct shared_pass {
    struct literal_set *literals;
    size_t window;
};

bool seed_needs_folding(const struct gammafs_image *image, bool has_lower_case)
{
    return has_lower_case && image->transform->count > 0;
}

/*
 * White space around a line of FASTA sequence is part of the line, but not of the text. Where there
 * may be such lines, the longest word of a regex's literal stands for it. That may be empty.
 */
static gammafs_bytes indexed_part(const struct gammafs_image *image, gammafs_bytes literal)
{
    if (image->transform->count == 0)
        return literal;
    gammafs_bytes longest = {0};
    for (size_t end = 0, start = 0; end < literal.length; end++) {
        if (is_white_space(literal.bytes[end]))
            start = end + 1;
        else if (end + 1 - start > longest.length)
            longest = (gammafs_bytes){literal.bytes + start, end + 1 - start};
    }
    return longest;
}

static bool is_indexed(const struct gammafs_image *image, const struct strings *strings)
{
    for (size_t index = 0; index < strings->ends.count; index++) {
        if (indexed_part(image, strings_get(strings, index)).length == 0)
            return false;
    }
    return true;
}

size_t seed_choices(const struct plan *plan, const struct gammafs_image *image)
{
    size_t choices = plan->regex && plan->term_count == 1 ? REGEX_MAX_CHOICES : 1;
    for (size_t index = 0; plan->regex && index < plan->term_count; index++) {
        const struct regex_literals *required = regex_required(plan->terms[index].regex);
        size_t usable = 0;
        while (usable < required->choice_count && is_indexed(image, &required->choices[usable]))
            usable++;
        choices = minimum(choices, usable);
    }
    return choices;
}

static bool add_seed(struct lookup *lookup, struct seed seed, gammafs_error *error)
{
    if (!reserve(&lookup->seeds, &lookup->capacity, lookup->count + 1, sizeof seed, error))
        return false;
    seed.fold |= seed_needs_folding(lookup->image, has_lower_case(seed.text));
    lookup->seeds[lookup->count++] = seed;
    return true;
}

static bool add_term(struct lookup *lookup, size_t number, size_t choice, gammafs_error *error)
{
    const struct plan *plan = lookup->request->plan;
    const struct term *term = &plan->terms[number];
    if (!plan->regex)
        return add_seed(lookup, (struct seed){term->text, term->primer, plan->fold, number}, error);
    const struct regex_literals *required = regex_required(term->regex);
    const struct strings *strings = &required->choices[choice];
    for (size_t index = 0; index < strings->ends.count; index++) {
        const gammafs_bytes text = indexed_part(lookup->image, strings_get(strings, index));
        if (!add_seed(lookup, (struct seed){text, NULL, required->fold, number}, error))
            return false;
    }
    return true;
}

static enum flow take_positions(void *context, const uint64_t *positions, size_t count,
                                gammafs_error *error)
{
    const struct tagged_sink *sink = context;
    struct lookup *lookup = sink->lookup;
    struct numbers *keys = &lookup->candidates->keys;
    pthread_mutex_lock(&lookup->lock);
    const size_t wanted = minimum(count, lookup->limit - keys->count);
    const bool taken =
        reserve(&keys->values, &keys->capacity, keys->count + wanted, sizeof *keys->values, error);
    const uint32_t tag_bits = lookup->candidates->tag_bits;
    for (size_t index = 0; taken && index < wanted; index++)
        keys->values[keys->count++] = positions[index] << tag_bits | sink->tag;
    pthread_mutex_unlock(&lookup->lock);
    return taken && wanted < count ? FLOW_STOP : flow_after(taken);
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
    const struct seed *seed = &lookup->seeds[index];
    struct tagged_sink sink = {lookup, seed->tag};
    gammafs_search_stats stats = {0};
    const struct locate_request request = {.pattern = seed->text.bytes,
                                           .length = seed->text.length,
                                           .fold = seed->fold,
                                           .job = &lookup->job,
                                           .sink = take_positions,
                                           .context = &sink,
                                           .stats = &stats};
    const enum flow flow =
        seed->primer != NULL
            ? primer_locate((struct sequences){lookup->image->index, lookup->image->transform},
                            seed->primer, &request, error)
            : locate(lookup->image->index, &request, error);
    pthread_mutex_lock(&lookup->lock);
    add_stats(&lookup->stats, &stats);
    pthread_mutex_unlock(&lookup->lock);
    return flow;
}

/* Many seeds take a thread each, and a few take all threads in turn. */
static enum flow locate_each(struct lookup *lookup, gammafs_error *error)
{
    struct job outer = lookup->job;
    if (lookup->count >= 4 * (size_t)outer.threads)
        lookup->job.threads = 1;
    else
        outer.threads = 1;
    return job_run_until_stop(&outer, lookup->count, locate_seed, lookup, error);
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
    struct tagged_sink sink = {lookup, lookup->request->plan->term_count};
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
    return locate_matching(lookup->image->index, &request, match_windows, pass, error);
}

static bool is_short(const struct seed *seed)
{
    return seed->primer == NULL && seed->text.length < MINIMIZER_WINDOW;
}

/* Locates the short seeds together if there are enough, and takes them off the list. */
static enum flow locate_short_seeds(struct lookup *lookup, gammafs_error *error)
{
    size_t count = 0;
    for (size_t index = 0; index < lookup->count; index++)
        count += is_short(&lookup->seeds[index]);
    if (count < LEAST_SHARING_SEEDS)
        return FLOW_CONTINUE;
    gammafs_bytes *literals = allocate(count, sizeof *literals, error);
    if (literals == NULL)
        return FLOW_FAILED;
    struct shared_pass pass = {0};
    size_t *first_untagged = &lookup->candidates->first_untagged;
    size_t kept = 0;
    bool fold = false;
    for (size_t index = 0; index < lookup->count; index++) {
        const struct seed seed = lookup->seeds[index];
        if (!is_short(&seed)) {
            lookup->seeds[kept++] = seed;
            continue;
        }
        literals[index - kept] = seed.text;
        pass.window = maximum(pass.window, seed.text.length);
        *first_untagged = minimum(*first_untagged, seed.tag);
        fold |= seed.fold;
    }
    lookup->count = kept;
    pass.literals = literal_set_new(lookup->image->kernels, literals, count, fold, error);
    const enum flow flow =
        pass.literals != NULL ? run_shared_pass(lookup, &pass, error) : FLOW_FAILED;
    literal_set_free(pass.literals);
    free(literals);
    return flow;
}

bool seeds_locate(const struct candidate_request *request, size_t choice, uint64_t limit,
                  struct candidates *candidates, gammafs_error *error)
{
    struct lookup lookup = {.request = request,
                            .image = request->scope->image,
                            .job = *request->job,
                            .limit = limit,
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .candidates = candidates};
    candidates->keys.count = 0;
    candidates->first_untagged = request->plan->term_count;
    for (size_t number = 0; number < request->plan->term_count && !failed(error); number++)
        add_term(&lookup, number, choice, error);
    candidates->whole = !failed(error) && locate_short_seeds(&lookup, error) == FLOW_CONTINUE &&
                        locate_each(&lookup, error) == FLOW_CONTINUE;
    if (candidates->whole)
        add_stats(request->stats, &lookup.stats);
    pthread_mutex_destroy(&lookup.lock);
    free(lookup.seeds);
    return !failed(error);
}
