/* Runs the terms' automaton over the literal spans and around the boundaries, and makes keys. */
#include "query/lookup/window_pass.h"

#include "content/oriented.h"
#include "query/lookup/line_pass.h"
#include "query/pattern/prefilter.h"

enum {
    /* Past this length, few windows lie inside a copy. */
    MOST_WINDOW_BYTES = 1024
};

struct window_pass {
    const struct candidate_request *request;
    struct candidates *candidates;
    uint64_t most_keys;
    size_t length; /* of a window */
    struct nfa nfa;
    /* A thread takes a prefilter out while it scans. A place that is NULL gives it a new one. */
    _Atomic(struct prefilter *) *prefilters;
};

static bool match_windows(const void *context, const uint8_t *bytes, size_t length,
                          struct numbers *offsets, gammafs_error *error)
{
    const struct window_pass *pass = context;
    struct prefilter *prefilter = NULL;
    for (uint32_t place = 0; prefilter == NULL && place < pass->request->job->threads; place++)
        prefilter = atomic_exchange(&pass->prefilters[place], NULL);
    if (prefilter == NULL && (prefilter = prefilter_new(&pass->nfa, error)) == NULL)
        return false;
    prefilter_find_windows(prefilter, (gammafs_bytes){bytes, length}, pass->length, offsets, error);
    for (uint32_t place = 0; prefilter != NULL && place < pass->request->job->threads; place++)
        prefilter = atomic_exchange(&pass->prefilters[place], prefilter);
    prefilter_free(prefilter);
    return !failed(error);
}

/* The automaton does not tell its terms apart, so a key is untagged unless there is only one. */
static bool add_key(const struct window_pass *pass, uint64_t position, gammafs_error *error)
{
    const size_t terms = pass->request->plan->term_count;
    return numbers_push(&pass->candidates->keys,
                        position << pass->candidates->tag_bits | (terms == 1 ? 0 : terms), error);
}

/* A match ends with its window, so the last byte of that is the candidate. */
static enum flow take_windows(void *context, const uint64_t *positions, size_t count,
                              gammafs_error *error)
{
    const struct window_pass *pass = context;
    for (size_t index = 0; index < count; index++) {
        if (pass->candidates->keys.count >= pass->most_keys)
            return FLOW_STOP;
        if (!add_key(pass, positions[index] + pass->length - 1, error))
            return FLOW_FAILED;
    }
    return FLOW_CONTINUE;
}

static void locate_windows(struct window_pass *pass, gammafs_error *error)
{
    const struct candidate_request *request = pass->request;
    const struct gammafs_image *image = request->scope->image;
    struct candidates *candidates = pass->candidates;
    candidates->keys.count = 0;
    candidates->first_untagged = request->plan->term_count == 1;
    /* No window ends in the first bytes of the text, though a match may. */
    for (uint64_t position = 0;
         position < minimum(pass->length - 1, text_index_length(image->index)); position++) {
        if (!add_key(pass, position, error))
            return;
    }
    _Atomic(struct prefilter *) prefilters[JOB_MAX_THREADS] = {0};
    pass->prefilters = prefilters;
    gammafs_search_stats stats = *request->stats;
    const struct locate_request windows = {.length = pass->length,
                                           .job = request->job,
                                           .sink = take_windows,
                                           .context = pass,
                                           .stats = &stats};
    candidates->found = candidates->whole =
        oriented_locate_matching((struct sequences){image->index, image->transform}, &windows,
                                 match_windows, pass, error) == FLOW_CONTINUE;
    if (candidates->whole) {
        candidates->kind = CANDIDATES_OF_WINDOWS;
        *request->stats = stats;
    }
    for (uint32_t place = 0; place < request->job->threads; place++)
        prefilter_free(prefilters[place]);
    pass->prefilters = NULL;
}

bool window_pass_run(const struct candidate_request *request, uint64_t most_bytes,
                     uint64_t most_keys, struct candidates *candidates, gammafs_error *error)
{
    const struct plan *plan = request->plan;
    if (plan->matcher.describe_windows == NULL || line_pass_least_cost(request) > most_bytes)
        return true;
    const bool has_fasta = request->scope->image->transform->count > 0;
    struct window_pass pass = {
        .request = request,
        .candidates = candidates,
        .most_keys = most_keys,
        .nfa.text = {.lacks_context = true,
                     .may_be_upper_case = has_fasta,
                     .may_lack_spaces = has_fasta && plan->matcher.unit != UNIT_RECORD}};
    pass.length = plan->matcher.describe_windows(plan, &pass.nfa, error);
    if (!failed(error) && pass.length > 0 && pass.length <= MOST_WINDOW_BYTES)
        locate_windows(&pass, error);
    nfa_free(&pass.nfa);
    /* The damage may lie outside the scope, and a scan names each file that it cannot read. */
    if (error->status == GAMMAFS_ERROR_DAMAGED)
        error_clear(error);
    return !failed(error);
}
