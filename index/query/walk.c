#include "query/walk.h"

#include "catalog/catalog.h"
#include "query/file_cursor.h"
#include "query/memo.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    MOST_BATCH_FILES = 8192,
    /* Batches start small, so that the first hits come at once, and grow to this many tasks. */
    FIRST_BATCH_TASKS = 2,
    MOST_BATCH_TASKS = 256,
    /* Work is counted in bytes of a scan. */
    WORK_PER_CONTENT = 256,
    WORK_PER_CANDIDATE = 32,
    WORK_PER_READ = 4096,
    /* A stream is printed in parts of this fraction of what a batch may hold. */
    STREAM_DIVISOR = 128,
    CACHE_LINE = 64
};

/* A content that the search covers: the number of its group, or in a scan its own. */
typedef uint64_t subject;

/* A subject that the current batch drafts. */
struct order {
    subject subject;
    gammafs_entry entry; /* its first file in the batch */
    uint64_t hits;
    size_t start; /* of its draft among those of its worker */
    size_t length;
    uint32_t worker;
    bool drafted;
};

struct worker {
    struct drafter drafter;
    uint8_t apart[CACHE_LINE];
};

/* A file that is drafted and printed in parts. */
struct stream {
    gammafs_entry entry;
    uint64_t hits;
    bool keeps; /* its parts, for an equal file further on */
    struct buffer kept;
};

struct walk {
    struct walk_request request;
    const struct gammafs_image *image;
    struct worker *workers;
    struct finder *helpers[JOB_MAX_THREADS];
    struct memo memo;
    struct entry_range whole_scope;
    struct file_cursor files;

    struct visit *visits;
    size_t visit_count;
    struct order *orders;
    size_t order_count;
    size_t task_ends[MOST_BATCH_TASKS + JOB_MAX_THREADS];
    size_t task_count;
    size_t task_limit;

    struct stream stream;
};

static const struct group *group_of(const struct walk *walk, subject number)
{
    const struct candidates *candidates = walk->request.candidates;
    return candidates->found ? &candidates->groups[number] : NULL;
}

static uint64_t content_of(const struct walk *walk, subject number)
{
    const struct group *group = group_of(walk, number);
    return group == NULL ? number : group->content;
}

static bool print_part(struct walk *walk, gammafs_entry entry, gammafs_bytes draft, uint64_t hits,
                       gammafs_error *error)
{
    const struct walk_request *request = &walk->request;
    if (hits == 0 && draft.length == 0)
        return true;
    request->printer->hits += hits;
    if (request->max_hits > 0 && request->printer->hits > request->max_hits)
        return fail(error, GAMMAFS_ERROR_LIMIT, "more than %" PRIu64 " hits", request->max_hits);
    return request->view->print(request->printer, entry, draft, hits, error);
}

/* A limit of PCRE2 is met in one file, which the message should name. */
static void name_file(const struct walk *walk, gammafs_entry entry, gammafs_error *error)
{
    struct buffer path = {0};
    gammafs_error named;
    error_clear(&named);
    if (catalog_append_path(walk->image->catalog, walk->request.scope->base, entry, &path,
                            &named) &&
        append_byte(&path, '\0', &named))
        fail(&named, error->status, "%s: %s", (const char *)path.bytes, error->message);
    *error = named;
    buffer_free(&path);
}

static bool draft_subject(const struct walk *walk, struct drafter *drafter, struct visit visit,
                          gammafs_error *error)
{
    struct content content;
    if (content_get(walk->image->contents, content_of(walk, visit.subject), &content, error) &&
        drafter_run(drafter, &content, group_of(walk, visit.subject), error))
        return true;
    if (error->status == GAMMAFS_ERROR_LIMIT && !drafter->abandoned)
        name_file(walk, visit.entry, error);
    return false;
}

/* ---- A file at a time, for drafts of any size ---- */

static bool print_streamed(struct drafter *drafter, gammafs_error *error)
{
    struct walk *walk = drafter->context;
    const gammafs_bytes draft = buffer_bytes(&drafter->bytes);
    struct stream *stream = &walk->stream;
    const uint64_t hits = drafter->hits - stream->hits;
    drafter->bytes.length = 0;
    stream->hits = drafter->hits;
    stream->keeps =
        stream->keeps && memo_has_room(&walk->memo, 2 * (stream->kept.length + draft.length));
    return (!stream->keeps || buffer_append(&stream->kept, draft.bytes, draft.length, error)) &&
           print_part(walk, stream->entry, draft, hits, error);
}

static bool stream_file(struct walk *walk, struct visit visit, gammafs_error *error)
{
    struct drafter *drafter = &walk->workers[walk->request.job->threads].drafter;
    struct knowledge *known = &walk->memo.known[visit.subject];
    struct stream *stream = &walk->stream;
    const gammafs_entry last_holder =
        memo_last_holder(&walk->memo, content_of(walk, visit.subject), error);
    drafter->room = walk->request.tuning->draft_bytes / STREAM_DIVISOR;
    drafter->overflow = print_streamed;
    drafter->finder.helpers = walk->helpers;
    *stream = (struct stream){.entry = visit.entry, .keeps = last_holder > visit.passed};
    const bool goes_on = !failed(error) && draft_subject(walk, drafter, visit, error) &&
                         !drafter->abandoned && print_streamed(drafter, error);
    known->without_hits = stream->hits == 0;
    if (goes_on && stream->keeps && stream->hits > 0)
        memo_keep(&walk->memo, known, last_holder, buffer_bytes(&stream->kept), stream->hits,
                  error);
    buffer_free(&stream->kept);
    return goes_on && !failed(error);
}

/* ---- Batches ---- */

/* False at the end, and on failure. */
static bool next_visit(struct walk *walk, struct visit *visit, gammafs_error *error)
{
    while (file_cursor_has_more(&walk->files) && !failed(error)) {
        *visit = file_cursor_next(&walk->files, error);
        if (visit->subject == CONTENT_NONE)
            continue;
        if (visit->subject >= walk->memo.count)
            return fail_damaged(error, walk->image->container, "a file has no content");
        if (!walk->memo.known[visit->subject].without_hits &&
            scope_admits(walk->request.scope, visit->entry, error))
            return !failed(error);
    }
    return false;
}

/* 0 for a content so large that it takes all threads by itself. */
static uint64_t work_of(const struct walk *walk, subject number, gammafs_error *error)
{
    const struct plan *plan = walk->request.plan;
    const struct group *group = group_of(walk, number);
    if (group != NULL) {
        const bool reads = walk->request.view->reads_files || plan->regex || plan->word;
        return WORK_PER_CONTENT +
               (uint64_t)group->count * (reads ? WORK_PER_READ : WORK_PER_CANDIDATE);
    }
    struct content content = {0};
    content_get(walk->image->contents, number, &content, error);
    return finder_would_split(walk->helpers[0], &content) ? 0 : WORK_PER_CONTENT + content.size;
}

static bool gather_batch(struct walk *walk, gammafs_error *error)
{
    walk->visit_count = walk->order_count = walk->task_count = 0;
    uint64_t work = 0;
    uint64_t task_work = 0;
    const uint64_t task_bytes = walk->request.tuning->task_bytes;
    struct visit visit;
    while (
        walk->visit_count < MOST_BATCH_FILES &&
        (work / task_bytes < walk->task_limit || walk->task_count < walk->request.job->threads) &&
        next_visit(walk, &visit, error)) {
        walk->visits[walk->visit_count++] = visit;
        struct knowledge *known = &walk->memo.known[visit.subject];
        if (known->result != NULL || known->order > 0)
            continue;
        const uint64_t more_work = work_of(walk, visit.subject, error);
        if (more_work == 0)
            break;
        walk->orders[walk->order_count++] =
            (struct order){.subject = visit.subject, .entry = visit.entry};
        known->order = (uint32_t)walk->order_count;
        task_work += more_work;
        if (task_work >= task_bytes) {
            walk->task_ends[walk->task_count++] = walk->order_count;
            work += minimum(task_work, task_bytes * MOST_BATCH_TASKS);
            task_work = 0;
        }
    }
    if (task_work > 0)
        walk->task_ends[walk->task_count++] = walk->order_count;
    return !failed(error);
}

static bool give_up(struct drafter *drafter, gammafs_error *error)
{
    (void)drafter;
    (void)error;
    return false;
}

static bool draft_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    struct walk *walk = context;
    struct drafter *drafter = &walk->workers[worker].drafter;
    for (size_t index = task == 0 ? 0 : walk->task_ends[task - 1]; index < walk->task_ends[task];
         index++) {
        struct order *order = &walk->orders[index];
        order->worker = worker;
        order->start = drafter->bytes.length;
        if (!draft_subject(walk, drafter,
                           (struct visit){.entry = order->entry, .subject = order->subject}, error))
            return false;
        order->drafted = !drafter->abandoned;
        if (drafter->abandoned)
            drafter->bytes.length = order->start;
        order->length = drafter->bytes.length - order->start;
        order->hits = drafter->hits;
    }
    return true;
}

/* What does not fit is left to stream_file(), and the next batch is smaller. */
static bool draft_batch(struct walk *walk, gammafs_error *error)
{
    const struct job *job = walk->request.job;
    const struct tuning *tuning = walk->request.tuning;
    const size_t most_room = tuning->draft_bytes / job->threads;
    for (uint32_t worker = 0; worker < job->threads; worker++) {
        struct drafter *drafter = &walk->workers[worker].drafter;
        drafter->bytes.length = 0;
        drafter->room = minimum(most_room, 8 * walk->task_limit * tuning->task_bytes);
        drafter->overflow = give_up;
    }
    if (walk->order_count < 2)
        return job_continues(job, error);
    if (!job_run(job, walk->task_count, draft_task, walk, error))
        return false;
    uint64_t drafted = 0;
    for (size_t index = 0; index < walk->order_count; index++)
        drafted += walk->orders[index].drafted ? walk->orders[index].length : tuning->draft_bytes;
    if (drafted >= tuning->draft_bytes / 2)
        walk->task_limit = maximum(walk->task_limit / 2, FIRST_BATCH_TASKS);
    else if (drafted < tuning->draft_bytes / 8)
        walk->task_limit = minimum(walk->task_limit * 4, MOST_BATCH_TASKS);
    return true;
}

static gammafs_bytes draft_of(const struct walk *walk, const struct order *order)
{
    const uint8_t *bytes = walk->workers[order->worker].drafter.bytes.bytes;
    return (gammafs_bytes){order->length == 0 ? NULL : bytes + order->start, order->length};
}

static bool print_visit(struct walk *walk, struct visit visit, gammafs_error *error)
{
    struct knowledge *known = &walk->memo.known[visit.subject];
    const struct result *result = known->result;
    if (known->order > 0 && walk->orders[known->order - 1].drafted) {
        const struct order *order = &walk->orders[known->order - 1];
        return print_part(walk, visit.entry, draft_of(walk, order), order->hits, error);
    }
    if (result == NULL)
        return known->without_hits || stream_file(walk, visit, error);
    const bool printed = print_part(
        walk, visit.entry, (gammafs_bytes){result->bytes, result->length}, result->hits, error);
    if (visit.passed >= result->last_holder)
        memo_forget(&walk->memo, known);
    return printed;
}

static bool remember_order(struct walk *walk, const struct order *order, gammafs_error *error)
{
    struct knowledge *known = &walk->memo.known[order->subject];
    known->order = 0;
    if (!order->drafted)
        return true;
    known->without_hits = order->hits == 0;
    const gammafs_entry last_holder =
        known->without_hits
            ? GAMMAFS_ROOT
            : memo_last_holder(&walk->memo, content_of(walk, order->subject), error);
    if (last_holder <= walk->visits[walk->visit_count - 1].passed)
        return !failed(error);
    return memo_keep(&walk->memo, known, last_holder, draft_of(walk, order), order->hits, error);
}

static bool print_batch(struct walk *walk, gammafs_error *error)
{
    for (size_t index = 0; index < walk->visit_count; index++) {
        if (!print_visit(walk, walk->visits[index], error) ||
            (index % 64 == 63 && !job_continues(walk->request.job, error)))
            return false;
    }
    for (size_t index = 0; file_cursor_has_more(&walk->files) && index < walk->order_count;
         index++) {
        if (!remember_order(walk, &walk->orders[index], error))
            return false;
    }
    return printer_flush(walk->request.printer, error);
}

/* ---- The whole walk ---- */

/* A view that goes by snapshot has the files in the order of its snapshots. */
static bool start_files(struct walk *walk, gammafs_error *error)
{
    const struct walk_request *request = &walk->request;
    const struct snapshots *snapshots = &request->printer->snapshots;
    const bool by_release = request->view->snapshot_order == SNAPSHOTS_BY_RELEASE;
    walk->whole_scope = (struct entry_range){request->scope->first, request->scope->end};
    return file_cursor_start(&walk->files, walk->image->catalog, request->candidates,
                             by_release ? snapshots->ranges : &walk->whole_scope,
                             by_release ? snapshots->count : 1, error);
}

static bool walk_start(struct walk *walk, gammafs_error *error)
{
    const struct walk_request *request = &walk->request;
    const struct candidates *candidates = request->candidates;
    const struct contents *contents = walk->image->contents;
    walk->memo = (struct memo){.contents = contents,
                               .count = candidates->found ? candidates->group_count
                                                          : contents_count(contents),
                               .most_bytes = request->tuning->remembered_bytes};
    const uint64_t most_files =
        minimum(candidates->found ? candidates->holders.count
                                  : excess(request->scope->end, request->scope->first),
                MOST_BATCH_FILES);
    walk->visits = allocate(most_files, sizeof *walk->visits, error);
    walk->orders = allocate(most_files, sizeof *walk->orders, error);
    /* The last one streams. */
    walk->workers = allocate_zeroed(request->job->threads + 1, sizeof *walk->workers, error);
    for (uint32_t worker = 0; walk->workers != NULL && worker <= request->job->threads; worker++) {
        const struct reader reader = {.image = walk->image, .job = request->job};
        walk->workers[worker].drafter = (struct drafter){.view = request->view,
                                                         .style = request->printer->style,
                                                         .finder = {.image = walk->image,
                                                                    .job = request->job,
                                                                    .plan = request->plan,
                                                                    .candidates = candidates,
                                                                    .tuning = request->tuning,
                                                                    .reader = reader},
                                                         .reader = reader,
                                                         .context = walk};
        if (worker < request->job->threads)
            walk->helpers[worker] = &walk->workers[worker].drafter.finder;
    }
    return memo_start(&walk->memo, error) && walk->visits != NULL && walk->orders != NULL &&
           walk->workers != NULL && start_files(walk, error);
}

static void walk_end(struct walk *walk)
{
    for (uint32_t worker = 0; walk->workers != NULL && worker <= walk->request.job->threads;
         worker++) {
        walk->request.stats->bytes_scanned += walk->workers[worker].drafter.finder.bytes_scanned;
        drafter_free(&walk->workers[worker].drafter);
    }
    free(walk->workers);
    free(walk->orders);
    free(walk->visits);
    memo_free(&walk->memo);
    file_cursor_free(&walk->files);
}

bool walk_files(const struct walk_request *request, gammafs_error *error)
{
    struct walk walk = {
        .request = *request, .image = request->scope->image, .task_limit = FIRST_BATCH_TASKS};
    bool goes_on = walk_start(&walk, error);
    while (goes_on && file_cursor_has_more(&walk.files))
        goes_on =
            gather_batch(&walk, error) && draft_batch(&walk, error) && print_batch(&walk, error);
    walk_end(&walk);
    return !failed(error);
}
