/*
 * Gathers the primary lines on all threads, has them tested, and follows those that pass.
 *
 * A line belongs to the line break before it. Each break in a literal span therefore starts a
 * primary line, and in a pointer span only the last does. A task takes the slices of one frame,
 * each with the pointer spans up to the next slice, since those tend to copy from the same frame.
 */
#include "text_index/locate/lines.h"

#include "support/interner.h"

#include <stdlib.h>

enum {
    /* Most lines end within this many bytes of a boundary. Each further read is twice as long. */
    FIRST_READ_BYTES = 48,
    MOST_READ_BYTES = 64 << 10,
    /* Each thread holds a line twice, so the search gives up at one of this many blocks. */
    MOST_BLOCKS_PER_LINE = 1024,
    /* A thread gathers this many blocks of distinct cut lines, and tests equal ones once. */
    BLOCKS_OF_CUT_LINES = 16
};

struct line_search;

struct line_worker {
    struct occurrences occurrences; /* first, so that a flush finds its worker */
    uint64_t tag;                   /* of `occurrences` */
    struct line_search *search;
    uint32_t thread;
    uint64_t primary;
    struct buffer slice; /* the literal bytes at hand */
    struct chosen_lines chosen;

    /* The open line is a cut line whose end has yet to come. */
    bool has_open_line;
    uint64_t line_start;
    struct buffer line;

    /* Runs of lines that lie inside literal spans, and where each run starts here and in the text.
     */
    struct buffer runs;
    struct numbers run_offsets;
    struct numbers run_positions;

    /* The lines that a boundary cuts, and for each place of one, its number and its position. */
    struct interner cut_lines;
    struct numbers cut_numbers;
    struct numbers cut_positions;
    uint64_t uncounted_bytes; /* of cut lines, which the search's `cut_bytes` lacks */
};

struct line_search {
    struct text_index *index;
    const struct line_request *request;
    pthread_mutex_t sink_lock;
    enum flow sink_flow; /* once it is not FLOW_CONTINUE, the sink is called no more */
    uint64_t reported;
    _Atomic uint64_t cut_bytes;
    atomic_bool has_long_lines;
    struct line_worker *workers[JOB_MAX_THREADS];
};

/* ---- Following the lines that have passed ---- */

static enum flow flush(struct occurrences *occurrences, gammafs_error *error)
{
    const struct line_worker *worker = (struct line_worker *)occurrences;
    struct line_search *search = worker->search;
    const struct line_request *request = search->request;
    const size_t count = occurrences->count;
    occurrences->count = 0;
    /* An occurrence starts at the break before its line. */
    for (size_t index = 0; index < count; index++)
        occurrences->positions[index]++;
    if (!job_continues(request->job, error))
        return FLOW_FAILED;
    pthread_mutex_lock(&search->sink_lock);
    search->reported += count;
    if (search->sink_flow == FLOW_CONTINUE && count > 0)
        search->sink_flow =
            request->sink(request->context, worker->tag, occurrences->positions, count, error);
    /* A failure on another thread is that thread's to report. */
    const bool goes_on = search->sink_flow == FLOW_CONTINUE;
    pthread_mutex_unlock(&search->sink_lock);
    return failed(error) ? FLOW_FAILED : goes_on ? FLOW_CONTINUE : FLOW_STOP;
}

/* Reports the line at `position` and its copies. `length` counts the break that ends the line. */
static enum flow follow_line(struct line_worker *worker, uint64_t position, uint64_t length,
                             uint64_t tag, gammafs_error *error)
{
    struct occurrences *occurrences = &worker->occurrences;
    const struct text_index *index = worker->search->index;
    const enum flow flow = tag == worker->tag ? FLOW_CONTINUE : flush(occurrences, error);
    if (flow != FLOW_CONTINUE)
        return flow;
    worker->tag = tag;
    worker->primary++;
    occurrences->length = length + 1;
    if (position > 0 && position + length <= text_index_length(index))
        return sources_follow(index->sources, position - 1, occurrences, error);
    /* A line at an end of the text lacks a break, so no source holds it. */
    occurrences->positions[occurrences->count++] = position - 1;
    return flush(occurrences, error);
}

static bool test_block(struct line_worker *worker, gammafs_bytes lines, gammafs_error *error)
{
    const struct line_request *request = worker->search->request;
    worker->chosen.starts.count = worker->chosen.tags.count = 0;
    return lines.length == 0 ||
           request->test(request->context, worker->thread, lines, &worker->chosen, error);
}

static enum flow test_runs(struct line_worker *worker, gammafs_error *error)
{
    const gammafs_bytes lines = buffer_bytes(&worker->runs);
    const struct numbers *offsets = &worker->run_offsets;
    enum flow flow = flow_after(test_block(worker, lines, error));
    for (size_t index = 0, run = 0; flow == FLOW_CONTINUE && index < worker->chosen.starts.count;
         index++) {
        const size_t start = worker->chosen.starts.values[index];
        while (run + 1 < offsets->count && offsets->values[run + 1] <= start)
            run++;
        const uint8_t *end = memchr(lines.bytes + start, '\n', lines.length - start);
        flow = follow_line(worker, worker->run_positions.values[run] + start - offsets->values[run],
                           (size_t)(end - lines.bytes) + 1 - start,
                           worker->chosen.tags.values[index], error);
    }
    worker->runs.length = worker->run_offsets.count = worker->run_positions.count = 0;
    return flow;
}

/* For each cut line, 1 plus its first place among the chosen lines, or 0. NULL on failure. */
static size_t *index_chosen(const struct line_worker *worker, gammafs_error *error)
{
    const struct numbers *ends = &worker->cut_lines.ends;
    const struct numbers *starts = &worker->chosen.starts;
    size_t *firsts = allocate_zeroed(ends->count, sizeof *firsts, error);
    for (size_t index = 0, number = 0; firsts != NULL && index < starts->count; index++) {
        while (ends->values[number] <= starts->values[index])
            number++;
        if (firsts[number] == 0)
            firsts[number] = index + 1;
    }
    return firsts;
}

static enum flow test_cut_lines(struct line_worker *worker, gammafs_error *error)
{
    const struct chosen_lines *chosen = &worker->chosen;
    size_t *firsts = test_block(worker, buffer_bytes(&worker->cut_lines.bytes), error)
                         ? index_chosen(worker, error)
                         : NULL;
    enum flow flow = flow_after(firsts != NULL);
    for (size_t place = 0; flow == FLOW_CONTINUE && place < worker->cut_numbers.count; place++) {
        const uint64_t number = worker->cut_numbers.values[place];
        if (firsts[number] == 0)
            continue;
        const uint64_t end = worker->cut_lines.ends.values[number];
        for (size_t index = firsts[number] - 1;
             flow == FLOW_CONTINUE && index < chosen->starts.count &&
             chosen->starts.values[index] < end;
             index++)
            flow =
                follow_line(worker, worker->cut_positions.values[place],
                            end - chosen->starts.values[index], chosen->tags.values[index], error);
    }
    free(firsts);
    interner_free(&worker->cut_lines);
    worker->cut_numbers.count = worker->cut_positions.count = 0;
    return flow;
}

/* ---- Gathering the primary lines ---- */

static void turn_nuls_into_newlines(uint8_t *bytes, size_t length)
{
    const uint8_t *end = bytes + length;
    while ((bytes = memchr(bytes, 0, (size_t)(end - bytes))) != NULL)
        for (; bytes < end && *bytes == 0; bytes++)
            *bytes = '\n';
}

/* Reads text into the room after the end of the worker's line, or gives NULL. */
static uint8_t *read_text(struct line_worker *worker, uint64_t position, size_t length,
                          gammafs_error *error)
{
    struct buffer *line = &worker->line;
    if ((length == MOST_READ_BYTES && !job_continues(worker->search->request->job, error)) ||
        (length > line->capacity - line->length &&
         !buffer_reserve(line, line->length + length, error)))
        return NULL;
    uint8_t *bytes = line->bytes + line->length;
    if (!text_index_extract(worker->search->index, position, length, bytes, error))
        return NULL;
    turn_nuls_into_newlines(bytes, length);
    return bytes;
}

static enum flow stop_for_long_lines(struct line_search *search)
{
    search->has_long_lines = true;
    return FLOW_STOP;
}

/* Takes the open line, which has its newline. */
static enum flow close_line(struct line_worker *worker, gammafs_error *error)
{
    struct line_search *search = worker->search;
    uint64_t number = 0;
    /* Short lines are counted in bulk, since the threads share the count. */
    worker->uncounted_bytes += worker->line.length;
    if (worker->uncounted_bytes >= search->request->block_bytes) {
        const uint64_t before = atomic_fetch_add(&search->cut_bytes, worker->uncounted_bytes);
        if (before + worker->uncounted_bytes > search->request->most_cut_bytes)
            return stop_for_long_lines(search);
        worker->uncounted_bytes = 0;
    }
    if (!interner_add(&worker->cut_lines, worker->line.bytes, worker->line.length, &number,
                      error) ||
        !numbers_push(&worker->cut_numbers, number, error) ||
        !numbers_push(&worker->cut_positions, worker->line_start, error))
        return FLOW_FAILED;
    worker->line.length = 0;
    worker->has_open_line = false;
    const uint64_t bytes = worker->cut_lines.bytes.length + worker->cut_numbers.count;
    return bytes / BLOCKS_OF_CUT_LINES < worker->search->request->block_bytes
               ? FLOW_CONTINUE
               : test_cut_lines(worker, error);
}

static void open_line(struct line_worker *worker, uint64_t start)
{
    worker->line_start = start;
    worker->has_open_line = true;
}

/* Continues the open line with the text [from, to), and closes the line if it ends there. */
static enum flow extend_line(struct line_worker *worker, uint64_t from, uint64_t to,
                             gammafs_error *error)
{
    struct buffer *line = &worker->line;
    for (size_t step = FIRST_READ_BYTES; from < to; step = minimum(2 * step, MOST_READ_BYTES)) {
        if (line->length / MOST_BLOCKS_PER_LINE > worker->search->request->block_bytes)
            return stop_for_long_lines(worker->search);
        const size_t length = minimum(step, to - from);
        const uint8_t *bytes = read_text(worker, from, length, error);
        if (bytes == NULL)
            return FLOW_FAILED;
        const uint8_t *newline = memchr(bytes, '\n', length);
        line->length += newline == NULL ? length : (size_t)(newline - bytes) + 1;
        if (newline != NULL)
            return close_line(worker, error);
        from += length;
    }
    return FLOW_CONTINUE;
}

/* Reads the open line to its end, through the text of other tasks. */
static enum flow finish_line(struct line_worker *worker, gammafs_error *error)
{
    const uint64_t text_end = text_index_length(worker->search->index);
    worker->has_open_line &= worker->line_start < text_end;
    if (!worker->has_open_line)
        return FLOW_CONTINUE;
    const enum flow flow =
        extend_line(worker, worker->line_start + worker->line.length, text_end, error);
    if (flow != FLOW_CONTINUE || !worker->has_open_line)
        return flow;
    return append_byte(&worker->line, '\n', error) ? close_line(worker, error) : FLOW_FAILED;
}

/*
 * Reads the two ends of a pointer span from its source: up to the first break for the open line,
 * and from the last break for the next one.
 */
static enum flow take_pointer_span(struct line_worker *worker, uint64_t position,
                                   struct interval source, gammafs_error *error)
{
    const enum flow flow = worker->has_open_line
                               ? extend_line(worker, source.start, source.end, error)
                               : FLOW_CONTINUE;
    if (flow != FLOW_CONTINUE || worker->has_open_line)
        return flow;
    struct buffer *line = &worker->line;
    for (uint64_t to = source.end, step = FIRST_READ_BYTES; to > source.start;
         step = minimum(2 * step, MOST_READ_BYTES)) {
        const size_t length = minimum(step, to - source.start);
        const uint8_t *bytes = read_text(worker, to - length, length, error);
        if (bytes == NULL)
            return FLOW_FAILED;
        const uint8_t *newline = memrchr(bytes, '\n', length);
        if (newline != NULL) {
            line->length = (size_t)(bytes + length - newline) - 1;
            memmove(line->bytes, newline + 1, line->length);
            open_line(worker, position + (to - line->length - source.start));
            return extend_line(worker, to, source.end, error);
        }
        to -= length;
    }
    return FLOW_CONTINUE;
}

/* Takes the lines of some literal bytes, which stand at `position` in the text. */
static enum flow take_literal_bytes(struct line_worker *worker, gammafs_bytes text,
                                    uint64_t position, gammafs_error *error)
{
    const uint8_t *first = memchr(text.bytes, '\n', text.length);
    const size_t from = first == NULL ? text.length : (size_t)(first - text.bytes) + 1;
    if (worker->has_open_line && !append_bytes(&worker->line, text.bytes, from, error))
        return FLOW_FAILED;
    if (first == NULL)
        return FLOW_CONTINUE;
    const enum flow flow = worker->has_open_line ? close_line(worker, error) : FLOW_CONTINUE;
    if (flow != FLOW_CONTINUE)
        return flow;
    const size_t to =
        (size_t)((const uint8_t *)memrchr(text.bytes, '\n', text.length) - text.bytes) + 1;
    open_line(worker, position + to);
    if ((from < to && !(numbers_push(&worker->run_offsets, worker->runs.length, error) &&
                        numbers_push(&worker->run_positions, position + from, error) &&
                        append_bytes(&worker->runs, text.bytes + from, to - from, error))) ||
        !append_bytes(&worker->line, text.bytes + to, text.length - to, error))
        return FLOW_FAILED;
    return worker->runs.length < worker->search->request->block_bytes ? FLOW_CONTINUE
                                                                      : test_runs(worker, error);
}

/* The range of the whole text that a pointer span copies. */
static struct interval source_of(const struct gamma_tree *tree, struct span span, uint64_t end)
{
    const uint64_t start = span.source > tree->length ? span.source - earlier_origin(tree->length)
                                                      : tree->start + span.source;
    return (struct interval){start, start + (end - span.start)};
}

/*
 * Takes the spans from number `index` on, up to the first literal byte that the worker's slice
 * lacks. `offset` is that of the slice among the literal bytes.
 */
static enum flow take_spans(struct line_worker *worker, const struct gamma_tree *tree,
                            uint64_t index, uint64_t offset, gammafs_error *error)
{
    const struct buffer *slice = &worker->slice;
    enum flow flow = FLOW_CONTINUE;
    for (size_t taken = 0; flow == FLOW_CONTINUE && index < tree->span_count; index++) {
        struct span span;
        uint64_t end = 0;
        if (!gamma_tree_span(tree, index, &span, &end, error))
            return FLOW_FAILED;
        if (span.source != SPAN_LITERAL) {
            flow = take_pointer_span(worker, tree->start + span.start, source_of(tree, span, end),
                                     error);
            continue;
        }
        if (taken == slice->length)
            break;
        const uint64_t inside = offset + taken - span.literal;
        if (inside >= end - span.start)
            return flow_after(
                fail_damaged(error, tree->sections.container, "a literal byte belongs to no leaf"));
        const uint64_t start = span.start + inside;
        const size_t length = minimum(end - start, slice->length - taken);
        flow = take_literal_bytes(worker, (gammafs_bytes){slice->bytes + taken, length},
                                  tree->start + start, error);
        taken += length;
        if (start + length < end)
            break;
    }
    return flow == FLOW_CONTINUE ? finish_line(worker, error) : flow;
}

static bool read_slice(struct line_worker *worker, struct literals *literals,
                       const struct slice *slice, gammafs_error *error)
{
    struct frame_hold hold = {0};
    const bool read =
        buffer_reserve(&worker->slice, slice->length, error) &&
        literals_load(literals, &hold, slice->frame, error) &&
        literals_copy(literals, &hold, slice->start, slice->length, worker->slice.bytes, error);
    literals_release(&hold);
    worker->slice.length = slice->length;
    if (read)
        turn_nuls_into_newlines(worker->slice.bytes, slice->length);
    return read;
}

static enum flow take_frame(struct line_worker *worker, const struct gamma_tree *tree,
                            uint64_t frame, gammafs_error *error)
{
    struct literals *literals = tree->literals;
    uint64_t place = 0;
    uint64_t end = 0;
    enum flow flow = flow_after(slices_of_frame(&literals->slices, frame, &place, &end, error));
    for (uint64_t filled = 0; flow == FLOW_CONTINUE && place < end; place++) {
        uint64_t number = 0;
        struct slice slice;
        if (!slices_get(&literals->slices, frame, place, &filled, &number, &slice, error) ||
            !read_slice(worker, literals, &slice, error))
            return FLOW_FAILED;
        const uint64_t span = gamma_tree_span_of_literal(tree, number, 0, slice.start, error);
        flow = failed(error) ? FLOW_FAILED : take_spans(worker, tree, span, slice.start, error);
    }
    return flow;
}

/* Takes the pointer spans before a segment's first slice, and the first line of the text. */
static enum flow take_start(struct line_worker *worker, const struct gamma_tree *tree,
                            gammafs_error *error)
{
    worker->slice.length = 0;
    if (tree->earlier == NULL)
        open_line(worker, 0);
    return take_spans(worker, tree, 0, 0, error);
}

/* ---- The search ---- */

/* A segment has a task for each frame, and then one for its start. */
static uint64_t tasks_of(const struct gamma_tree *tree)
{
    return tree->literals->slices.frame_count + 1;
}

static enum flow gather_task(void *context, uint64_t task, uint32_t thread, gammafs_error *error)
{
    struct line_search *search = context;
    if (search->workers[thread] == NULL)
        search->workers[thread] = allocate_zeroed(1, sizeof(struct line_worker), error);
    struct line_worker *worker = search->workers[thread];
    if (worker == NULL)
        return FLOW_FAILED;
    worker->occurrences.flush = flush;
    worker->search = search;
    worker->thread = thread;
    struct gamma_tree *const *tree = search->index->trees;
    for (; task >= tasks_of(*tree); tree++)
        task -= tasks_of(*tree);
    const enum flow flow = task + 1 < tasks_of(*tree) ? take_frame(worker, *tree, task, error)
                                                      : take_start(worker, *tree, error);
    return flow == FLOW_CONTINUE ? flush(&worker->occurrences, error) : flow;
}

/* Tests what one worker has left. */
static enum flow finish_task(void *context, uint64_t task, uint32_t thread, gammafs_error *error)
{
    (void)thread;
    struct line_worker *worker = ((struct line_search *)context)->workers[task];
    if (worker == NULL)
        return FLOW_CONTINUE;
    enum flow flow = test_runs(worker, error);
    if (flow == FLOW_CONTINUE)
        flow = test_cut_lines(worker, error);
    return flow == FLOW_CONTINUE ? flush(&worker->occurrences, error) : flow;
}

static void free_worker(struct line_worker *worker)
{
    buffer_free(&worker->slice);
    buffer_free(&worker->line);
    numbers_free(&worker->chosen.starts);
    numbers_free(&worker->chosen.tags);
    buffer_free(&worker->runs);
    numbers_free(&worker->run_offsets);
    numbers_free(&worker->run_positions);
    interner_free(&worker->cut_lines);
    numbers_free(&worker->cut_numbers);
    numbers_free(&worker->cut_positions);
    free(worker);
}

enum flow locate_lines(struct text_index *index, const struct line_request *request,
                       gammafs_error *error)
{
    if (!text_index_is_searchable(index, error))
        return FLOW_FAILED;
    struct line_search search = {.index = index,
                                 .request = request,
                                 .sink_lock = PTHREAD_MUTEX_INITIALIZER,
                                 .sink_flow = FLOW_CONTINUE};
    uint64_t tasks = 0;
    for (uint32_t segment = 0; segment < index->segment_count; segment++)
        tasks += tasks_of(index->trees[segment]);
    const struct job *job = request->job;
    enum flow flow = job_run_until_stop(job, tasks, gather_task, &search, error);
    if (flow == FLOW_CONTINUE)
        flow = job_run_until_stop(job, job->threads, finish_task, &search, error);
    uint64_t primary = 0;
    for (uint32_t thread = 0; thread < job->threads; thread++) {
        if (search.workers[thread] == NULL)
            continue;
        primary += search.workers[thread]->primary;
        free_worker(search.workers[thread]);
    }
    pthread_mutex_destroy(&search.sink_lock);
    *request->has_long_lines = search.has_long_lines;
    request->stats->primary += primary;
    request->stats->secondary += excess(search.reported, primary);
    request->stats->frames_scanned += tasks - index->segment_count;
    return flow;
}
