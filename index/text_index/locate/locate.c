/*
 * Finds the primary occurrences of a pattern on several threads, and follows each to its copies.
 *
 * An occurrence crosses a boundary, lies in a literal span, or lies in a span that points to a
 * source (Lemma 2). The first two kinds are primary, and the sources give the third from them. The
 * edge between two segments is a boundary that no grid has.
 */
#include "text_index/locate/locate.h"

#include "text_index/locate/confirm.h"
#include "text_index/tree/origins.h"

#include <stdlib.h>

enum {
    /* Starting a thread costs about as much as decoding one frame, or scanning this many. */
    SCANS_PER_DECODE = 16,
    DECODES_PER_THREAD = 3,
    /* The first searches of an image load the tables, so each split costs as much as a few frames.
     */
    COLD_SEARCHES = 4,
    /* The most tasks that share the splits of a pattern in one segment, in such a search. */
    MOST_SPLIT_TASKS = 16,
    /* A task of this many boundaries is about as much work as a few frames. */
    BOUNDARIES_PER_TASK = 2048,
    /* The primary occurrences that a thread may put off following: 512 KiB of them. */
    MOST_UNFOLLOWED = 1 << 16,
    /* The candidates across boundaries that a thread may keep until the frames are listed. */
    MOST_WAITING = 4096,
    /* A thread prefetches for this many occurrences at most, and not for close neighbours. */
    MOST_PREFETCHES = 64,
    LEAST_PREFETCH_DISTANCE = 16 << 10,
    /* The bases in two packed bytes. */
    PAIR_BASES = 8,
    /* The shortest string that covers two whole packed bytes wherever it starts. */
    LEAST_PACKED_LENGTH = PAIR_BASES + PAIR_CHOICES - 1,
    /* locate_latest() gives up here: a run may have billions of occurrences, all past its `end`. */
    MOST_BATCHES = 64,
    /* The memory for derived tables of sources, with the columns that they are derived from. */
    DERIVED_BYTES_PER_SPAN = 80
};

/* ---- Finding a fragment of the pattern in a frame, in its bytes or in its packed bases ---- */

struct exact_matcher {
    const struct kernels *kernels;
    struct needle needle;
    /* The fragment's first two whole packed bytes, for each place in a byte where it may start. */
    uint16_t pairs[PAIR_CHOICES];
};

/* `bytes` must outlive the matcher, and `length` is at most FRAGMENT_BYTES. */
static void exact_matcher_start(struct exact_matcher *matcher, const struct kernels *kernels,
                                const uint8_t *bytes, size_t length, bool fold)
{
    *matcher = (struct exact_matcher){.kernels = kernels};
    needle_prepare(&matcher->needle, bytes, length, fold);
    for (size_t skipped = 0; length >= LEAST_PACKED_LENGTH && skipped < PAIR_CHOICES; skipped++)
        for (size_t base = 0; base < PAIR_BASES; base++)
            matcher->pairs[skipped] |= (uint16_t)(base_code(bytes[skipped + base]) << 2 * base);
}

/* Whether the matcher can scan a frame that has only its packed form. */
static bool exact_matcher_reads_packed(const struct exact_matcher *matcher)
{
    return matcher->needle.length >= LEAST_PACKED_LENGTH;
}

/* `bytes` starts at offset `start` of its frame. */
static bool match_bytes(const struct exact_matcher *matcher, const uint8_t *bytes, size_t length,
                        size_t start, struct numbers *offsets, gammafs_error *error)
{
    for (size_t offset = 0;; offset++) {
        offset += matcher->kernels->find(&matcher->needle, bytes + offset, length - offset);
        if (offset == length)
            return true;
        if (!numbers_push(offsets, start + offset, error))
            return false;
    }
}

/* Appends the offset of each match in the first `length` bytes of the frame, ascending. */
static bool exact_matcher_run(const struct exact_matcher *matcher, struct frame_view view,
                              size_t length, struct numbers *offsets, gammafs_error *error)
{
    if (view.packed == NULL || !exact_matcher_reads_packed(matcher))
        return match_bytes(matcher, view.bytes, length, 0, offsets, error);
    const size_t packed = length / 4;
    for (size_t offset = 0;; offset++) {
        offset +=
            matcher->kernels->find_pair(matcher->pairs, view.packed + offset, packed - offset);
        if (offset == packed)
            return true;
        const size_t start = excess(4 * offset, PAIR_CHOICES - 1);
        const size_t size = minimum(length, 4 * offset + matcher->needle.length) - start;
        uint8_t window[FRAME_OVERLAP + PAIR_CHOICES];
        frame_view_copy(view, matcher->kernels, start, size, window);
        if (!match_bytes(matcher, window, size, start, offsets, error))
            return false;
    }
}

/* ---- The search ---- */

struct search;

struct locate_worker {
    struct occurrences occurrences; /* first, so that a flush finds its worker */
    struct search *search;
    struct confirmer confirmer;
    struct buffer bytes;
    struct numbers offsets;
    struct numbers unfollowed; /* primary occurrences, found while the sources were being derived */
    struct numbers waiting; /* candidates across boundaries, found before the frames were listed */
    uint64_t primary;
    uint32_t prefetches;
    uint64_t prefetched; /* the latest position */
};

struct search {
    struct text_index *index;
    const struct locate_request *request;
    struct confirm_pattern pattern;
    struct exact_matcher exact;
    window_matcher matcher; /* in place of the pattern and `exact`, or NULL */
    const void *matcher_context;
    size_t fragment; /* the offset in the pattern of the fragment that frames are scanned for */
    size_t fragment_length;
    uint64_t split_tasks;    /* of each segment, without a matcher */
    uint64_t boundary_tasks; /* of all segments */
    bool prefetches;
    pthread_mutex_t frames_lock;
    atomic_bool has_listed_frames;
    struct frame_set proposed; /* for a request without frames */
    /* The frames that an occurrence across a boundary may draw on, or NULL for any. */
    const struct frame_set *crossing_frames;
    struct numbers frames; /* to scan */
    _Atomic uint64_t taken_frames;
    _Atomic uint64_t taken_from_end[2]; /* from the first of `frames` on, and from the last back */
    atomic_bool has_ended;              /* a task has stopped or failed */
    pthread_mutex_t sink_lock;
    uint64_t reported;
    enum flow sink_flow; /* once it is not FLOW_CONTINUE, the sink is called no more */
    struct locate_worker *workers[JOB_MAX_THREADS];
};

static enum flow flush(struct occurrences *occurrences, gammafs_error *error)
{
    struct search *search = ((struct locate_worker *)occurrences)->search;
    const struct locate_request *request = search->request;
    const size_t count = occurrences->count;
    occurrences->count = 0;
    job_lock(&search->sink_lock);
    search->reported += count;
    if (search->reported > text_index_length(search->index))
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

static enum flow follow_primaries(struct locate_worker *worker, gammafs_error *error)
{
    struct numbers *unfollowed = &worker->unfollowed;
    enum flow flow = FLOW_CONTINUE;
    while (flow == FLOW_CONTINUE && unfollowed->count > 0)
        flow = sources_follow(worker->search->index->sources,
                              unfollowed->values[--unfollowed->count], &worker->occurrences, error);
    return flow;
}

static void prefetch_for(struct locate_worker *worker, uint64_t position)
{
    const struct locate_request *request = worker->search->request;
    const uint64_t distance =
        maximum(position, worker->prefetched) - minimum(position, worker->prefetched);
    if (worker->prefetches == MOST_PREFETCHES || distance < LEAST_PREFETCH_DISTANCE)
        return;
    worker->prefetches++;
    worker->prefetched = position;
    request->prefetch(request->chooser, position);
}

/* While one thread derives the sources, the others scan on. */
static enum flow accept_primary(void *context, uint64_t position, gammafs_error *error)
{
    struct locate_worker *worker = context;
    worker->primary++;
    if (worker->search->request->skips_copies) {
        worker->occurrences.positions[worker->occurrences.count++] = position;
        return flush(&worker->occurrences, error);
    }
    if (worker->search->prefetches)
        prefetch_for(worker, position);
    if (!numbers_push(&worker->unfollowed, position, error))
        return FLOW_FAILED;
    return worker->unfollowed.count < MOST_UNFOLLOWED &&
                   sources_are_busy(worker->search->index->sources)
               ? FLOW_CONTINUE
               : follow_primaries(worker, error);
}

static struct locate_worker *worker_of(struct search *search, uint32_t thread, gammafs_error *error)
{
    if (search->workers[thread] != NULL)
        return search->workers[thread];
    struct locate_worker *worker = allocate_zeroed(1, sizeof *worker, error);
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

static const struct gamma_tree *tree_of_frame(const struct text_index *index, uint64_t frame)
{
    const struct gamma_tree *tree = index->tree;
    while (frame < tree->first_frame)
        tree = tree->earlier;
    return tree;
}

/* Replaces worker->offsets with the matches in some bytes. */
static bool match(struct locate_worker *worker, struct frame_view view, size_t length,
                  gammafs_error *error)
{
    const struct search *search = worker->search;
    worker->offsets.count = 0;
    return search->matcher == NULL
               ? exact_matcher_run(&search->exact, view, length, &worker->offsets, error)
               : search->matcher(search->matcher_context, view.bytes, length, &worker->offsets,
                                 error);
}

/* Scans a frame, and releases it before anything else reads the text: a thread holds only one. */
static bool match_frame(struct locate_worker *worker, struct literals *literals, uint64_t frame,
                        gammafs_error *error)
{
    const struct search *search = worker->search;
    const size_t length = slices_frame_length(&literals->slices, frame, error);
    struct frame_hold hold = {0};
    struct frame_view view = {0};
    bool matched =
        length > 0 && literals_view(literals, &hold, frame, &worker->bytes, &view, error);
    if (matched && view.bytes == NULL &&
        (search->matcher != NULL || !exact_matcher_reads_packed(&search->exact))) {
        matched = buffer_reserve(&worker->bytes, length, error);
        if (matched)
            frame_view_copy(view, literals->kernels, 0, length, worker->bytes.bytes);
        view.bytes = worker->bytes.bytes;
    }
    matched = matched && match(worker, view, length, error);
    literals_release(&hold);
    return matched;
}

/* Scans one slice, for a window that is longer than the overlap after the slice in its frame. */
static bool match_slice(struct locate_worker *worker, struct literals *literals,
                        const struct slice *slice, gammafs_error *error)
{
    const size_t length = minimum(slice->length + worker->search->fragment_length - 1,
                                  literals->slices.literal_bytes - slice->start);
    struct frame_hold hold = {0};
    const bool copied =
        buffer_reserve(&worker->bytes, length, error) &&
        literals_copy(literals, &hold, slice->start, length, worker->bytes.bytes, error);
    literals_release(&hold);
    return copied &&
           match(worker, (struct frame_view){.bytes = worker->bytes.bytes}, length, error);
}

/* Gives text positions to the matches from `*next` on that start in a slice, and takes them. */
static enum flow place_matches(struct locate_worker *worker, const struct gamma_tree *tree,
                               uint64_t number, const struct slice *slice, size_t *next,
                               gammafs_error *error)
{
    const struct search *search = worker->search;
    const struct numbers *offsets = &worker->offsets;
    uint64_t index = 0;
    uint64_t end = 0;
    struct span span = {0};
    enum flow flow = FLOW_CONTINUE;
    for (; flow == FLOW_CONTINUE && *next < offsets->count &&
           offsets->values[*next] < slice->offset + slice->length;
         ++*next) {
        if (offsets->values[*next] < slice->offset)
            continue;
        const uint64_t offset = slice->start + (offsets->values[*next] - slice->offset);
        if (offset - span.literal >= end - span.start) {
            index = gamma_tree_span_of_literal(tree, number, index, offset, error);
            if (!gamma_tree_span(tree, index, &span, &end, error))
                return FLOW_FAILED;
            if (span.source != SPAN_LITERAL || offset - span.literal >= end - span.start)
                return flow_after(fail_damaged(error, tree->sections.container,
                                               "a literal byte belongs to no leaf"));
        }
        /* Literal spans are neighbours in a frame, but not in the text. */
        const uint64_t inside = offset - span.literal;
        if (inside < search->fragment ||
            inside - search->fragment + search->request->length > end - span.start)
            continue;
        const uint64_t position = tree->start + span.start + inside - search->fragment;
        flow = search->fragment_length == search->request->length
                   ? accept_primary(worker, position, error)
                   : confirmer_propose(&worker->confirmer, position, error);
    }
    return flow;
}

static enum flow scan_frame(struct locate_worker *worker, uint64_t frame, gammafs_error *error)
{
    const struct gamma_tree *tree = tree_of_frame(worker->search->index, frame);
    struct literals *literals = tree->literals;
    const bool fits_frame = worker->search->fragment_length <= FRAGMENT_BYTES;
    frame -= tree->first_frame;
    if (fits_frame && !match_frame(worker, literals, frame, error))
        return FLOW_FAILED;
    if (fits_frame && worker->offsets.count == 0)
        return FLOW_CONTINUE;
    uint64_t place = 0;
    uint64_t end = 0;
    enum flow flow = flow_after(slices_of_frame(&literals->slices, frame, &place, &end, error));
    uint64_t filled = 0;
    for (size_t next = 0; flow == FLOW_CONTINUE && place < end; place++) {
        uint64_t number = 0;
        struct slice slice;
        if (!slices_get(&literals->slices, frame, place, &filled, &number, &slice, error) ||
            (!fits_frame && !match_slice(worker, literals, &slice, error)))
            return FLOW_FAILED;
        if (!fits_frame)
            slice.offset = next = 0;
        flow = place_matches(worker, tree, number, &slice, &next, error);
    }
    return flow;
}

/* Runs the matcher over the windows that cross `boundary` and lie inside `bounds`. */
static enum flow scan_boundary(struct locate_worker *worker, uint64_t boundary,
                               struct interval bounds, gammafs_error *error)
{
    const struct search *search = worker->search;
    const size_t reach = search->request->length - 1;
    const uint64_t start = maximum(bounds.start, excess(boundary, reach));
    const size_t length = excess(minimum(bounds.end, boundary + reach), start);
    struct buffer *bytes = &worker->bytes;
    if (!buffer_reserve(bytes, 2 * reach, error) ||
        !text_index_extract(search->index, start, length, bytes->bytes, error) ||
        !match(worker, (struct frame_view){.bytes = bytes->bytes}, length, error))
        return FLOW_FAILED;
    enum flow flow = FLOW_CONTINUE;
    for (size_t index = 0; flow == FLOW_CONTINUE && index < worker->offsets.count; index++)
        flow = accept_primary(worker, start + worker->offsets.values[index], error);
    return flow;
}

/* An occurrence belongs to the first boundary that it crosses, and to an edge before any other. */
static enum flow scan_boundaries(struct locate_worker *worker, const struct gamma_tree *tree,
                                 uint64_t task, gammafs_error *error)
{
    enum flow flow = FLOW_CONTINUE;
    if (task == 0 && tree->earlier != NULL)
        flow = scan_boundary(
            worker, tree->start,
            (struct interval){tree->earlier->start, text_index_length(worker->search->index)},
            error);
    const uint64_t end = minimum(tree->span_count, (task + 1) * BOUNDARIES_PER_TASK);
    for (uint64_t span = maximum(1, task * BOUNDARIES_PER_TASK);
         flow == FLOW_CONTINUE && span < end; span++) {
        const struct interval bounds = {tree->start + gamma_tree_span_start(tree, span - 1, error),
                                        gamma_tree_end(tree)};
        flow = scan_boundary(worker, tree->start + gamma_tree_span_start(tree, span, error), bounds,
                             error);
    }
    return failed(error) ? FLOW_FAILED : flow;
}

/* Proposes the places across the end of a segment. Its last byte rules out nearly all. */
static enum flow cross_edge(struct locate_worker *worker, const struct gamma_tree *tree,
                            gammafs_error *error)
{
    const struct locate_request *request = worker->search->request;
    const uint64_t edge = gamma_tree_end(tree);
    const uint64_t after = text_index_length(worker->search->index) - edge;
    const uint8_t last = fold_byte((uint8_t)tree->shape[TREE_LAST_BYTE]);
    enum flow flow = FLOW_CONTINUE;
    for (size_t before = maximum(1, excess(request->length, after));
         flow == FLOW_CONTINUE && before < request->length && before <= tree->length; before++)
        if (fold_byte(request->pattern[before - 1]) == last)
            flow = confirmer_propose(&worker->confirmer, edge - before, error);
    return flow;
}

static uint64_t boundary_tasks_of(const struct search *search, const struct gamma_tree *tree)
{
    if (search->request->length == 1)
        return 0;
    return search->matcher == NULL ? search->split_tasks
                                   : tree->span_count / BOUNDARIES_PER_TASK + 1;
}

static bool propose_frames(struct text_index *index, gammafs_bytes fragment,
                           struct frame_set *frames, gammafs_error *error)
{
    return !failed(error) && frame_map_all(&index->map, frames, error) &&
           frame_map_narrow(&index->map, fragment, frames, error);
}

/* Lists the request's frames, or else those that the map proposes for the fragment. */
static enum flow list_frames(struct search *search, gammafs_error *error)
{
    const struct locate_request *request = search->request;
    const bool has_pattern = search->matcher == NULL;
    const struct frame_set *frames = request->frames != NULL ? request->frames : &search->proposed;
    enum flow flow = FLOW_CONTINUE;
    if (request->frames == NULL) {
        const gammafs_bytes fragment =
            has_pattern
                ? (gammafs_bytes){request->pattern + search->fragment, search->fragment_length}
                : (gammafs_bytes){0};
        flow = flow_after(propose_frames(search->index, fragment, &search->proposed, error));
    } else if (request->choose_frames != NULL) {
        flow = request->choose_frames(request->chooser, error);
    }
    if (flow != FLOW_CONTINUE)
        return flow;
    if (!frame_set_list(frames, &search->frames, error))
        return FLOW_FAILED;
    if (has_pattern && (request->frames == NULL || request->choose_frames != NULL) &&
        search->frames.count < frames->frames / 2 &&
        memchr(request->pattern, '\n', request->length) == NULL)
        search->crossing_frames = frames;
    return FLOW_CONTINUE;
}

/* The first caller lists the frames, and later ones wait for that. A failure leaves none. */
static enum flow await_frames(struct search *search, gammafs_error *error)
{
    if (atomic_load(&search->has_listed_frames))
        return FLOW_CONTINUE;
    job_lock(&search->frames_lock);
    const enum flow flow =
        atomic_load(&search->has_listed_frames) ? FLOW_CONTINUE : list_frames(search, error);
    if (flow != FLOW_CONTINUE)
        search->frames.count = 0;
    atomic_store(&search->has_listed_frames, true);
    pthread_mutex_unlock(&search->frames_lock);
    return flow;
}

/*
 * Most candidates of a short pattern are false, and to confirm one takes a frame or two. But the
 * map counts a cut line as part of each frame that the line draws on, so a true candidate draws
 * only on frames that the search scans anyway.
 */
static enum flow check_crossing(struct locate_worker *worker, uint64_t position,
                                gammafs_error *error)
{
    const struct search *search = worker->search;
    uint32_t segment = search->index->segment_count - 1;
    while (position < search->index->trees[segment]->start)
        segment--;
    const struct gamma_tree *tree = search->index->trees[segment];
    uint64_t frame = 0;
    const bool is_ruled_out = search->crossing_frames != NULL &&
                              origin_of_byte(tree, position - tree->start, &frame, error) &&
                              frame_map_has_lines(&search->index->map, segment, frame, error) &&
                              !frame_set_has(search->crossing_frames, tree->first_frame + frame);
    return is_ruled_out || failed(error) ? flow_after(!failed(error))
                                         : confirmer_propose(&worker->confirmer, position, error);
}

static enum flow check_waiting(struct locate_worker *worker, gammafs_error *error)
{
    struct numbers *waiting = &worker->waiting;
    enum flow flow = await_frames(worker->search, error);
    while (flow == FLOW_CONTINUE && waiting->count > 0)
        flow = check_crossing(worker, waiting->values[--waiting->count], error);
    return flow;
}

/* While one thread lists the frames, the others search the boundaries on. */
static enum flow propose_crossing(void *context, uint64_t position, gammafs_error *error)
{
    struct locate_worker *worker = context;
    if (!numbers_push(&worker->waiting, position, error))
        return FLOW_FAILED;
    return worker->waiting.count < MOST_WAITING && !atomic_load(&worker->search->has_listed_frames)
               ? FLOW_CONTINUE
               : check_waiting(worker, error);
}

static enum flow search_boundaries(struct locate_worker *worker, uint64_t task,
                                   gammafs_error *error)
{
    const struct search *search = worker->search;
    const struct locate_request *request = search->request;
    uint32_t segment = 0;
    for (; task >= boundary_tasks_of(search, search->index->trees[segment]); segment++)
        task -= boundary_tasks_of(search, search->index->trees[segment]);
    const struct boundaries *boundaries = &search->index->boundaries[segment];
    if (search->matcher != NULL)
        return scan_boundaries(worker, boundaries->tree, task, error);
    const struct interval splits = {1 + (request->length - 1) * task / search->split_tasks,
                                    1 + (request->length - 1) * (task + 1) / search->split_tasks};
    const enum flow flow = task == 0 ? cross_edge(worker, boundaries->tree, error) : FLOW_CONTINUE;
    return flow != FLOW_CONTINUE
               ? flow
               : boundaries_find(boundaries, (gammafs_bytes){request->pattern, request->length},
                                 splits, request->job, propose_crossing, worker, error);
}

/*
 * Scans frames until none is left for any thread. Neighbouring frames need the same chunks, for
 * which the threads would wait on each other, so every second thread starts at the last frame.
 */
static enum flow scan_frames(struct locate_worker *worker, uint32_t thread, gammafs_error *error)
{
    struct search *search = worker->search;
    if (!atomic_load(&search->has_listed_frames))
        literals_prefetch_dictionary(search->index->tree->literals);
    enum flow flow = check_waiting(worker, error);
    while (flow == FLOW_CONTINUE && !failed(error) && !atomic_load(&search->has_ended) &&
           atomic_fetch_add(&search->taken_frames, 1) < search->frames.count) {
        const uint64_t step = atomic_fetch_add(&search->taken_from_end[thread % 2], 1);
        const uint64_t place = thread % 2 == 0 ? step : search->frames.count - 1 - step;
        flow = job_continues(search->request->job, error)
                   ? scan_frame(worker, search->frames.values[place], error)
                   : FLOW_FAILED;
    }
    return flow;
}

/* The first task lists the frames. Then come the boundaries, and then one scan for each thread. */
static enum flow search_task(void *context, uint64_t task, uint32_t thread, gammafs_error *error)
{
    struct search *search = context;
    struct locate_worker *worker = worker_of(search, thread, error);
    enum flow flow = FLOW_FAILED;
    if (worker != NULL && task == 0)
        flow = await_frames(search, error);
    else if (worker != NULL)
        flow = task <= search->boundary_tasks ? search_boundaries(worker, task - 1, error)
                                              : scan_frames(worker, thread, error);
    if (flow != FLOW_CONTINUE || failed(error))
        atomic_store(&search->has_ended, true);
    return flow;
}

static uint32_t threads_worth_starting(const struct search *search)
{
    uint64_t scans = SCANS_PER_DECODE * (search->boundary_tasks + search->frames.count);
    for (uint64_t index = 0; index < search->frames.count; index++) {
        const uint64_t frame = search->frames.values[index];
        const struct gamma_tree *tree = tree_of_frame(search->index, frame);
        if (literals_cached(tree->literals, frame - tree->first_frame))
            scans -= SCANS_PER_DECODE - 1;
    }
    return (uint32_t)minimum(search->request->job->threads,
                             1 + scans / SCANS_PER_DECODE / DECODES_PER_THREAD / 2);
}

static void plan_boundary_tasks(struct search *search)
{
    const struct text_index *index = search->index;
    const bool is_cold = atomic_load(&index->tree->literals->searches) < COLD_SEARCHES;
    search->prefetches =
        is_cold && search->request->prefetch != NULL && search->request->job->threads > 1;
    search->split_tasks = is_cold ? minimum(search->request->length - 1, MOST_SPLIT_TASKS) : 1;
    for (uint32_t segment = 0; segment < index->segment_count; segment++) {
        const struct gamma_tree *tree = index->trees[segment];
        atomic_fetch_add(&tree->literals->searches, 1);
        search->boundary_tasks += boundary_tasks_of(search, tree);
    }
}

static enum flow run(struct search *search, gammafs_error *error)
{
    const struct locate_request *request = search->request;
    search->frames_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    search->sink_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    search->sink_flow = FLOW_CONTINUE;
    plan_boundary_tasks(search);
    /* If the boundaries alone are worth all threads, they need not wait for the list of frames. */
    struct job job = *request->job;
    enum flow flow = flow_after(!failed(error));
    if (flow == FLOW_CONTINUE && threads_worth_starting(search) < job.threads)
        flow = await_frames(search, error);
    job.threads = threads_worth_starting(search);
    if (flow == FLOW_CONTINUE)
        flow = job_run_until_stop(&job, 1 + search->boundary_tasks + job.threads, search_task,
                                  search, error);
    uint64_t primary = 0;
    uint64_t rejected = 0;
    for (uint32_t thread = 0; thread < job.threads; thread++) {
        struct locate_worker *worker = search->workers[thread];
        if (worker == NULL)
            continue;
        if (flow == FLOW_CONTINUE)
            flow = check_waiting(worker, error);
        if (flow == FLOW_CONTINUE)
            flow = confirmer_flush(&worker->confirmer, error);
        if (flow == FLOW_CONTINUE)
            flow = follow_primaries(worker, error);
        if (flow == FLOW_CONTINUE && worker->occurrences.count > 0)
            flow = flush(&worker->occurrences, error);
        primary += worker->primary;
        rejected += worker->confirmer.rejected_by_fingerprint;
        confirmer_free(&worker->confirmer);
        buffer_free(&worker->bytes);
        numbers_free(&worker->offsets);
        numbers_free(&worker->unfollowed);
        numbers_free(&worker->waiting);
        free(worker);
    }
    if (request->stats != NULL) {
        request->stats->primary += primary;
        request->stats->secondary += excess(search->reported, primary);
        request->stats->frames_scanned += search->frames.count;
        request->stats->fingerprint_rejections += rejected;
    }
    numbers_free(&search->frames);
    frame_set_free(&search->proposed);
    return flow;
}

bool locate_propose_frames(struct text_index *index, gammafs_bytes pattern,
                           struct frame_set *frames, gammafs_error *error)
{
    *frames = (struct frame_set){0};
    return text_index_is_searchable(index, error) &&
           propose_frames(index, frame_map_fragment(&index->map, pattern, error), frames, error);
}

enum flow locate(struct text_index *index, const struct locate_request *request,
                 gammafs_error *error)
{
    if (!text_index_is_searchable(index, error))
        return FLOW_FAILED;
    if (request->length > text_index_length(index))
        return FLOW_CONTINUE;
    const gammafs_bytes fragment =
        frame_map_fragment(&index->map, (gammafs_bytes){request->pattern, request->length}, error);
    struct search search = {
        .index = index,
        .request = request,
        .pattern = {.index = index,
                    .bytes = request->pattern,
                    .length = request->length,
                    .fold = request->fold,
                    .job = request->job},
        .fragment = (size_t)(fragment.bytes - request->pattern),
        .fragment_length = fragment.length,
    };
    exact_matcher_start(&search.exact, index->kernels, fragment.bytes, fragment.length,
                        request->fold);
    const enum flow flow = run(&search, error);
    free(atomic_load(&search.pattern.overlaps));
    return flow;
}

enum flow locate_matching(struct text_index *index, const struct locate_request *request,
                          window_matcher matcher, const void *matcher_context, gammafs_error *error)
{
    if (!text_index_is_searchable(index, error))
        return FLOW_FAILED;
    struct search search = {
        .index = index,
        .request = request,
        .matcher = matcher,
        .matcher_context = matcher_context,
        .fragment_length = request->length,
    };
    return request->length > text_index_length(index) ? FLOW_CONTINUE : run(&search, error);
}

struct latest_search {
    uint64_t end;
    uint64_t latest;
    uint32_t batches;
};

static enum flow take_latest(void *context, const uint64_t *positions, size_t count,
                             gammafs_error *error)
{
    (void)error;
    struct latest_search *search = context;
    for (size_t index = 0; index < count; index++)
        if (positions[index] < search->end)
            search->latest = maximum(search->latest, positions[index] + 1);
    return search->latest != 0 || ++search->batches == MOST_BATCHES ? FLOW_STOP : FLOW_CONTINUE;
}

static bool sources_fit(const struct text_index *index, uint64_t memory)
{
    uint64_t spans = 0;
    for (uint32_t segment = 0; segment < index->segment_count; segment++)
        if (!atomic_load(&index->sources[segment].is_ready))
            spans += index->trees[segment]->span_count;
    return spans <= memory / DERIVED_BYTES_PER_SPAN;
}

uint64_t locate_latest(struct text_index *index, gammafs_bytes pattern, uint64_t end,
                       const struct frame_set *frames, const struct job *job, gammafs_error *error)
{
    /* On one thread, the batches are always the same. */
    const struct job alone = {.threads = 1, .observer = job->observer};
    struct latest_search search = {.end = end};
    const struct locate_request request = {.pattern = pattern.bytes,
                                           .length = pattern.length,
                                           .skips_copies = !sources_fit(index, job->memory / 2),
                                           .job = &alone,
                                           .sink = take_latest,
                                           .context = &search,
                                           .frames = frames};
    return locate(index, &request, error) == FLOW_FAILED ? 0 : search.latest;
}
