/*
 * An occurrence crosses a boundary, lies in a literal span, or lies in a span that points to a
 * source (Lemma 2). The first two are primary, and the sources give the third from them.
 */
#include "text_index/locate/locate.h"

#include "text_index/locate/confirm.h"
#include "text_index/locate/exact_matcher.h"

#include <stdlib.h>

enum {
    /* Starting a thread costs about as much as decoding one frame, or scanning this many. */
    SCANS_PER_DECODE = 16,
    DECODES_PER_THREAD = 3,
    /* About as much work as a few frames. */
    BOUNDARIES_PER_TASK = 2048
};

struct search;

struct worker {
    struct occurrences occurrences; /* first, so that a flush finds its worker */
    struct search *search;
    struct confirmer confirmer;
    struct buffer bytes;
    struct numbers offsets;
    uint64_t primary;
};

struct search {
    struct text_index *index;
    const struct locate_request *request;
    struct confirm_pattern pattern;
    struct exact_matcher exact;
    window_matcher matcher; /* in place of the pattern and `exact`, or NULL */
    const void *matcher_context;
    size_t anchor; /* where the piece that the matcher finds lies in the pattern */
    size_t anchor_length;
    struct numbers frames; /* to scan */
    uint64_t boundary_tasks;
    pthread_mutex_t sink_lock;
    uint64_t reported;
    enum flow sink_flow; /* once it is not FLOW_CONTINUE, the sink is called no more */
    struct worker *workers[JOB_MAX_THREADS];
};

static enum flow flush(struct occurrences *occurrences, gammafs_error *error)
{
    struct search *search = ((struct worker *)occurrences)->search;
    const struct locate_request *request = search->request;
    const size_t count = occurrences->count;
    occurrences->count = 0;
    pthread_mutex_lock(&search->sink_lock);
    search->reported += count;
    if (search->reported > search->index->tree->length)
        fail_damaged(error, search->index->tree->sections.container,
                     "its sources give more hits than it has bytes");
    if (failed(error) || !job_continues(request->job, error))
        search->sink_flow = FLOW_FAILED;
    else if (search->sink_flow == FLOW_CONTINUE)
        search->sink_flow = request->sink(request->context, occurrences->positions, count, error);
    /* A failure on another thread is that thread's to report. */
    const enum flow flow = failed(error)                        ? FLOW_FAILED
                           : search->sink_flow == FLOW_CONTINUE ? FLOW_CONTINUE
                                                                : FLOW_STOP;
    pthread_mutex_unlock(&search->sink_lock);
    return flow;
}

static enum flow accept_primary(void *context, uint64_t position, gammafs_error *error)
{
    struct worker *worker = context;
    worker->primary++;
    return sources_follow(&worker->search->index->sources, position, &worker->occurrences, error);
}

static struct worker *worker_of(struct search *search, uint32_t thread, gammafs_error *error)
{
    if (search->workers[thread] != NULL)
        return search->workers[thread];
    struct worker *worker = allocate_zeroed(1, sizeof *worker, error);
    if (worker == NULL)
        return NULL;
    worker->occurrences.length = search->request->length;
    worker->occurrences.flush = flush;
    worker->search = search;
    worker->confirmer = (struct confirmer){
        .pattern = &search->pattern, .accept = accept_primary, .context = worker};
    search->workers[thread] = worker;
    return worker;
}

/* Fills worker->offsets. The frame is let go before anything else reads the text. */
static bool match_frame(struct worker *worker, uint64_t frame, gammafs_error *error)
{
    const struct search *search = worker->search;
    struct literals *literals = search->index->tree->literals;
    const uint64_t start = frame << literals->frame_shift;
    const size_t length = minimum(power_of_two(literals->frame_shift) + search->anchor_length - 1,
                                  literals->length - start);
    struct frame_hold hold = {0};
    struct frame_view view = {0};
    bool matched = search->anchor_length > ANCHOR_BYTES ||
                   literals_view(literals, &hold, frame, &worker->bytes, &view, error);
    if (matched && view.bytes == NULL &&
        (search->matcher != NULL || !exact_matcher_reads_packed(&search->exact))) {
        matched = reserve(&worker->bytes.bytes, &worker->bytes.capacity, length, 1, error) &&
                  literals_copy(literals, &hold, start, length, worker->bytes.bytes, error);
        view.bytes = worker->bytes.bytes;
    }
    struct numbers *offsets = &worker->offsets;
    offsets->count = 0;
    matched = matched &&
              (search->matcher == NULL
                   ? exact_matcher_run(&search->exact, view, length, offsets, error)
                   : search->matcher(search->matcher_context, view.bytes, length, offsets, error));
    literals_release(&hold);
    return matched;
}

static enum flow scan_frame(struct worker *worker, uint64_t frame, gammafs_error *error)
{
    const struct search *search = worker->search;
    const struct gamma_tree *tree = search->index->tree;
    if (!match_frame(worker, frame, error))
        return FLOW_FAILED;
    uint64_t index = 0;
    uint64_t end = 0;
    struct span span = {0};
    enum flow flow = FLOW_CONTINUE;
    for (size_t match = 0; flow == FLOW_CONTINUE && match < worker->offsets.count; match++) {
        const uint64_t offset =
            (frame << tree->literals->frame_shift) + worker->offsets.values[match];
        if (offset - span.literal >= end - span.start) {
            index = gamma_tree_span_of_literal(tree, index, offset, error);
            if (!gamma_tree_span(tree, index, &span, &end, error))
                return FLOW_FAILED;
            if (span.source != SPAN_LITERAL || offset - span.literal >= end - span.start)
                return flow_after(fail_damaged(error, tree->sections.container,
                                               "a literal byte belongs to no leaf"));
        }
        /* Literal spans are neighbours in a frame, but not in the text. */
        const uint64_t inside = offset - span.literal;
        if (inside < search->anchor ||
            inside - search->anchor + search->request->length > end - span.start)
            continue;
        const uint64_t position = span.start + inside - search->anchor;
        flow = search->anchor_length == search->request->length
                   ? accept_primary(worker, position, error)
                   : confirmer_propose(&worker->confirmer, position, error);
    }
    return flow;
}

/* Runs the matcher over the windows whose first boundary is one of a task's. */
static enum flow scan_boundaries(struct worker *worker, uint64_t task, gammafs_error *error)
{
    const struct search *search = worker->search;
    const struct gamma_tree *tree = search->index->tree;
    const size_t reach = search->request->length - 1;
    if (!reserve(&worker->bytes.bytes, &worker->bytes.capacity, 2 * reach, 1, error))
        return FLOW_FAILED;
    const uint64_t end = minimum(tree->span_count, (task + 1) * BOUNDARIES_PER_TASK);
    for (uint64_t span = maximum(1, task * BOUNDARIES_PER_TASK); span < end; span++) {
        const uint64_t position = gamma_tree_span_start(tree, span, error);
        const uint64_t start =
            maximum(gamma_tree_span_start(tree, span - 1, error), excess(position, reach));
        const size_t length = excess(minimum(tree->length, position + reach), start);
        worker->offsets.count = 0;
        if (!gamma_tree_extract(tree, start, length, worker->bytes.bytes, error) ||
            !search->matcher(search->matcher_context, worker->bytes.bytes, length, &worker->offsets,
                             error))
            return FLOW_FAILED;
        for (size_t match = 0; match < worker->offsets.count; match++) {
            const enum flow flow =
                accept_primary(worker, start + worker->offsets.values[match], error);
            if (flow != FLOW_CONTINUE)
                return flow;
        }
    }
    return flow_after(!failed(error));
}

static enum flow search_task(void *context, uint64_t index, uint32_t thread, gammafs_error *error)
{
    struct search *search = context;
    const struct locate_request *request = search->request;
    struct worker *worker = worker_of(search, thread, error);
    if (worker == NULL)
        return FLOW_FAILED;
    if (index >= search->boundary_tasks) {
        index -= search->boundary_tasks;
        return scan_frame(worker, search->frames.values[index], error);
    }
    if (search->matcher != NULL)
        return scan_boundaries(worker, index, error);
    return boundaries_find(&search->index->boundaries, request->pattern, request->length,
                           request->job, confirmer_propose, &worker->confirmer, error);
}

static uint32_t threads_worth_starting(const struct search *search)
{
    uint64_t scans = SCANS_PER_DECODE * (search->boundary_tasks + search->frames.count);
    for (uint64_t index = 0; index < search->frames.count; index++)
        if (literals_cached(search->index->tree->literals, search->frames.values[index]))
            scans -= SCANS_PER_DECODE - 1;
    return (uint32_t)minimum(search->request->job->threads,
                             1 + scans / SCANS_PER_DECODE / DECODES_PER_THREAD / 2);
}

static enum flow run(struct search *search, gammafs_error *error)
{
    const struct locate_request *request = search->request;
    struct job job = *request->job;
    atomic_fetch_add(&search->index->tree->literals->searches, 1);
    job.threads = threads_worth_starting(search);
    search->sink_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    search->sink_flow = FLOW_CONTINUE;
    enum flow flow = job_run_until_stop(&job, search->boundary_tasks + search->frames.count,
                                        search_task, search, error);
    uint64_t primary = 0;
    uint64_t rejected = 0;
    for (uint32_t thread = 0; thread < job.threads; thread++) {
        struct worker *worker = search->workers[thread];
        if (worker == NULL)
            continue;
        if (flow == FLOW_CONTINUE)
            flow = confirmer_flush(&worker->confirmer, error);
        if (flow == FLOW_CONTINUE && worker->occurrences.count > 0)
            flow = flush(&worker->occurrences, error);
        primary += worker->primary;
        rejected += worker->confirmer.rejected_by_fingerprint;
        confirmer_free(&worker->confirmer);
        buffer_free(&worker->bytes);
        numbers_free(&worker->offsets);
        free(worker);
    }
    if (request->stats != NULL) {
        request->stats->primary += primary;
        request->stats->secondary += excess(search->reported, primary);
        request->stats->frames_scanned += search->frames.count;
        request->stats->fingerprint_rejections += rejected;
    }
    return flow;
}

static bool propose_frames(struct text_index *index, gammafs_bytes anchor, struct frame_set *frames,
                           gammafs_error *error)
{
    if (failed(error) || !frame_set_start(frames, index->map.frames, error))
        return false;
    frame_set_fill(frames);
    return frame_map_narrow(&index->map, anchor, frames, error);
}

bool locate_propose_frames(struct text_index *index, gammafs_bytes pattern,
                           struct frame_set *frames, gammafs_error *error)
{
    *frames = (struct frame_set){0};
    return propose_frames(index, frame_map_anchor(&index->map, pattern, error), frames, error);
}

/* Runs a search on the request's frames, or else on those that the map proposes for the anchor. */
static enum flow run_on_frames(struct search *search, gammafs_bytes anchor, gammafs_error *error)
{
    const struct frame_set *given = search->request->frames;
    struct frame_set proposed = {0};
    const bool listed =
        (given != NULL || propose_frames(search->index, anchor, &proposed, error)) &&
        frame_set_list(given != NULL ? given : &proposed, &search->frames, error);
    frame_set_free(&proposed);
    const enum flow flow = listed && !failed(error) ? run(search, error) : FLOW_FAILED;
    numbers_free(&search->frames);
    return flow;
}

enum flow locate(struct text_index *index, const struct locate_request *request,
                 gammafs_error *error)
{
    if (request->length > index->tree->length)
        return FLOW_CONTINUE;
    const gammafs_bytes anchor =
        frame_map_anchor(&index->map, (gammafs_bytes){request->pattern, request->length}, error);
    struct search search = {
        .index = index,
        .request = request,
        .pattern = {.index = index,
                    .bytes = request->pattern,
                    .length = request->length,
                    .fold = request->fold,
                    .job = request->job},
        .anchor = (size_t)(anchor.bytes - request->pattern),
        .anchor_length = anchor.length,
        .boundary_tasks = 1,
    };
    exact_matcher_start(&search.exact, index->kernels, anchor.bytes, anchor.length, request->fold);
    const enum flow flow = run_on_frames(&search, anchor, error);
    free(atomic_load(&search.pattern.overlaps));
    return flow;
}

enum flow locate_matching(struct text_index *index, const struct locate_request *request,
                          window_matcher matcher, const void *matcher_context, gammafs_error *error)
{
    const struct gamma_tree *tree = index->tree;
    struct search search = {
        .index = index,
        .request = request,
        .matcher = matcher,
        .matcher_context = matcher_context,
        .anchor_length = request->length,
        .boundary_tasks =
            request->length == 1 ? 0 : divide_up(tree->span_count, BOUNDARIES_PER_TASK),
    };
    return request->length > tree->length ? FLOW_CONTINUE
                                          : run_on_frames(&search, (gammafs_bytes){0}, error);
}
