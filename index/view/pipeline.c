/*
 * Files are taken in batches. The contents that a batch needs are rendered on all threads, and then
 * its files are printed in order. A content whose template does not fit is streamed instead:
 * printed while it is still being searched. A template is cached until the last equal file is
 * printed.
 */
#include "view/pipeline.h"

#include "query/scope/distinct_files.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* Bounds the two lists of a batch to half a megabyte. */
    MOST_BATCH_FILES = 8192,
    /* Batches start small, so that the first hits come at once, and grow to this many tasks. */
    FIRST_BATCH_TASKS = 2,
    MOST_BATCH_TASKS = 256,
    CACHE_LINE = 64,
    /* A streamed template is printed in parts of this fraction of what a batch may hold. */
    STREAM_DIVISOR = 128,
    /* How many files are skipped between two polls: few enough to cancel at once. */
    SKIPS_PER_POLL = 4096
};

/* Estimates of work, in bytes of a scan. They only decide how contents are shared among tasks. */
enum {
    WORK_PER_CONTENT = 256,
    WORK_PER_CANDIDATE = 32,
    WORK_PER_READ = 4096
};

/*
 * A scan can prune a repeated subtree only after the subtree's contents are searched, and until
 * then meets the same contents in every commit. So a batch ends once it has far more such repeats
 * than contents. These choices leave it some dozens of contents where each commit brings one.
 */
enum {
    FREE_REPEATS = 256,
    REPEATS_PER_CONTENT = 8
};

struct cached_template {
    uint64_t hits;
    gammafs_entry last_file; /* with this content: the template is freed after that file */
    size_t length;
    uint8_t bytes[];
};

/* What is known of one content's hits. All zero means that it is not searched yet. */
struct cache_entry {
    struct cached_template *kept;
    uint32_t batch_item; /* 1 plus the content's place among the items of the batch, or 0 */
    bool without_hits;
};

struct template_cache {
    struct cache_entry *entries; /* for each key of a file */
    uint64_t count;
    uint64_t bytes; /* of all cached templates */
    uint64_t most_bytes;
};

/* A content whose template the current batch renders. */
struct batch_item {
    struct listed_file file; /* the batch's first file with this content */
    uint64_t hits;
    size_t start; /* of the template, in the bytes of its worker's renderer */
    size_t length;
    uint32_t worker;
    bool rendered;
};

struct file_batch {
    struct listed_file *files;
    size_t file_count;
    struct batch_item *items;
    size_t item_count;
    size_t task_ends[MOST_BATCH_TASKS + JOB_MAX_THREADS]; /* a task renders a run of items */
    size_t task_count;
    size_t task_limit; /* the work of a batch, in tasks of the usual size */
};

/* A file that is rendered and printed in parts. */
struct streamed_file {
    struct listed_file file;
    uint64_t hits;
    bool keeps; /* the parts are collected in `kept`, since an equal file follows */
    struct buffer kept;
};

struct pipeline_worker {
    struct renderer renderer;
    uint8_t padding[CACHE_LINE]; /* keeps threads off each other's cache lines */
};

struct pipeline {
    struct pipeline_request request;
    const struct gammafs_image *image;
    struct pipeline_worker *workers;         /* one for each thread, and a last one for streaming */
    struct finder *helpers[JOB_MAX_THREADS]; /* share the search of a large, streamed file */
    struct template_cache cache;
    struct file_walk *walk; /* NULL for a request with a list */
    size_t next_listed;     /* in the request's list */
    struct file_batch batch;
    struct streamed_file stream;
};

/* The candidates of the files that have this key, or NULL in a scan. */
static const struct group *group_of(const struct pipeline *pipeline, uint64_t key)
{
    const struct candidates *candidates = pipeline->request.candidates;
    return candidates->found ? &candidates->groups[key] : NULL;
}

static uint64_t content_of(const struct pipeline *pipeline, uint64_t key)
{
    return candidates_content(pipeline->request.candidates, key);
}

static bool has_more_files(const struct pipeline *pipeline)
{
    const struct pipeline_list *list = pipeline->request.list;
    return list != NULL ? pipeline->next_listed < list->count : file_walk_has_more(pipeline->walk);
}

/* ---- The cache of templates ---- */

/* The last file with the key's content. It is the root for a list, which has each content once. */
static gammafs_entry last_equal_file(const struct pipeline *pipeline, uint64_t key,
                                     gammafs_error *error)
{
    if (pipeline->request.list != NULL)
        return GAMMAFS_ROOT;
    return file_walk_last_file(pipeline->walk, key, content_of(pipeline, key), error);
}

static bool template_cache_has_room(const struct template_cache *cache, size_t template_length)
{
    return cache->bytes + sizeof(struct cached_template) + template_length <= cache->most_bytes;
}

/* Keeps a copy of the template, if there is room. */
static bool template_cache_keep(struct template_cache *cache, struct cache_entry *entry,
                                gammafs_entry last_file, gammafs_bytes fragments, uint64_t hits,
                                gammafs_error *error)
{
    if (!template_cache_has_room(cache, fragments.length))
        return true;
    entry->kept = allocate(1, sizeof(struct cached_template) + fragments.length, error);
    if (entry->kept == NULL)
        return false;
    *entry->kept = (struct cached_template){hits, last_file, fragments.length};
    if (fragments.length > 0)
        memcpy(entry->kept->bytes, fragments.bytes, fragments.length);
    cache->bytes += sizeof(struct cached_template) + fragments.length;
    return true;
}

static void template_cache_forget(struct template_cache *cache, struct cache_entry *entry)
{
    cache->bytes -= sizeof(struct cached_template) + entry->kept->length;
    free(entry->kept);
    entry->kept = NULL;
}

static void template_cache_free(struct template_cache *cache)
{
    for (uint64_t index = 0; cache->bytes > 0; index++) {
        if (cache->entries[index].kept != NULL)
            template_cache_forget(cache, &cache->entries[index]);
    }
    free(cache->entries);
}

/* ---- One file ---- */

/* Prints a template, or a part of one, for a file. */
static enum flow print_template(struct pipeline *pipeline, struct listed_file file,
                                gammafs_bytes fragments, uint64_t hits, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    if (hits == 0 && fragments.length == 0)
        return FLOW_CONTINUE;
    if (request->list != NULL)
        return flow_after(
            request->list->take(request->list->context, file.key, fragments, hits, error));
    request->printer->hits += hits;
    if (!printer_allows_hits(request->printer, request->printer->hits, error))
        return FLOW_FAILED;
    return request->view->print(request->printer, file.entry, fragments, hits, error);
}

/* Puts the file's path before the error, since a limit of PCRE2 is met in one file. */
static void name_file(const struct pipeline *pipeline, gammafs_entry entry, gammafs_error *error)
{
    struct buffer path = {0};
    gammafs_error named;
    error_clear(&named);
    if (catalog_append_path(pipeline->image->catalog, pipeline->request.scope->base, entry, &path,
                            &named) &&
        append_byte(&path, '\0', &named))
        fail(&named, error->status, "%s: %s", (const char *)path.bytes, error->message);
    *error = named;
    buffer_free(&path);
}

/* Appends the template of a file's content to the renderer's bytes. */
static bool render_file(const struct pipeline *pipeline, struct renderer *renderer,
                        struct listed_file file, gammafs_error *error)
{
    struct content content;
    if (!content_get(pipeline->image->contents, content_of(pipeline, file.key), &content, error))
        return false;
    content_decode(&content);
    if (renderer_run(renderer, &content, group_of(pipeline, file.key), error))
        return true;
    if (error->status == GAMMAFS_ERROR_LIMIT && !renderer->abandoned)
        name_file(pipeline, file.entry, error);
    return false;
}

static enum flow print_streamed(struct renderer *renderer, gammafs_error *error)
{
    struct pipeline *pipeline = renderer->context;
    const gammafs_bytes fragments = buffer_bytes(&renderer->bytes);
    struct streamed_file *stream = &pipeline->stream;
    const uint64_t hits = renderer->hits - stream->hits;
    renderer->bytes.length = 0;
    stream->hits = renderer->hits;
    stream->keeps =
        stream->keeps &&
        template_cache_has_room(&pipeline->cache, 2 * (stream->kept.length + fragments.length));
    if (stream->keeps && !append_bytes(&stream->kept, fragments.bytes, fragments.length, error))
        return FLOW_FAILED;
    return print_template(pipeline, stream->file, fragments, hits, error);
}

/* Prints a file while it is still being searched, so that its template may have any size. */
static enum flow stream_file(struct pipeline *pipeline, struct listed_file file,
                             gammafs_error *error)
{
    struct renderer *renderer = &pipeline->workers[pipeline->request.job->threads].renderer;
    struct cache_entry *cached = &pipeline->cache.entries[file.key];
    struct streamed_file *stream = &pipeline->stream;
    const gammafs_entry last_file = last_equal_file(pipeline, file.key, error);
    renderer->room = pipeline->request.tuning->template_bytes / STREAM_DIVISOR;
    renderer->overflow = print_streamed;
    renderer->finder.helpers = pipeline->helpers;
    *stream = (struct streamed_file){.file = file, .keeps = last_file > file.entry};
    enum flow flow = flow_after(!failed(error) && render_file(pipeline, renderer, file, error));
    if (flow == FLOW_CONTINUE)
        flow = renderer->abandoned ? FLOW_STOP : print_streamed(renderer, error);
    cached->without_hits = stream->hits == 0;
    if (flow == FLOW_CONTINUE && stream->keeps && stream->hits > 0)
        template_cache_keep(&pipeline->cache, cached, last_file, buffer_bytes(&stream->kept),
                            stream->hits, error);
    buffer_free(&stream->kept);
    return failed(error) ? FLOW_FAILED : flow;
}

/* ---- One batch ---- */

/* Gives the next file that may have a hit, or FLOW_STOP at the end of the scope. */
static enum flow next_file(struct pipeline *pipeline, struct listed_file *file,
                           gammafs_error *error)
{
    const struct pipeline_list *list = pipeline->request.list;
    if (list != NULL && pipeline->next_listed < list->count) {
        *file = list->files[pipeline->next_listed++];
        return flow_after(!failed(error));
    }
    for (uint64_t step = 1; has_more_files(pipeline) && !failed(error); step++) {
        if (step % SKIPS_PER_POLL == 0 && !job_continues(pipeline->request.job, error))
            return FLOW_FAILED;
        *file = file_walk_next(pipeline->walk, error);
        if (file->key == CONTENT_NONE)
            continue;
        if (file->key >= pipeline->cache.count)
            return flow_after(
                fail_damaged(error, pipeline->image->container, "a file has no content"));
        if (pipeline->cache.entries[file->key].without_hits)
            continue;
        file_walk_keep(pipeline->walk);
        if (scope_admits(pipeline->request.scope, file->entry, error))
            return flow_after(!failed(error));
    }
    return failed(error) ? FLOW_FAILED : FLOW_STOP;
}

/* Estimates the work for a content. It is 0 for one so large that it takes all threads. */
static uint64_t work_of(const struct pipeline *pipeline, uint64_t key, gammafs_error *error)
{
    const struct plan *plan = pipeline->request.plan;
    const struct group *group = group_of(pipeline, key);
    if (group != NULL && !group->is_scanned && !plan->invert) {
        const bool reads = pipeline->request.view->reads_files ||
                           plan->matcher.costs.reads_candidates || plan->options.word;
        return WORK_PER_CONTENT +
               (uint64_t)group->count * (reads ? WORK_PER_READ : WORK_PER_CANDIDATE);
    }
    struct content content = {0};
    content_get(pipeline->image->contents, group != NULL ? group->content : key, &content, error);
    return finder_would_split(pipeline->helpers[0], &content) ? 0 : WORK_PER_CONTENT + content.size;
}

static bool gather_batch(struct pipeline *pipeline, gammafs_error *error)
{
    struct file_batch *batch = &pipeline->batch;
    batch->file_count = batch->item_count = batch->task_count = 0;
    uint64_t work = 0;
    uint64_t task_work = 0;
    const uint64_t task_bytes = pipeline->request.tuning->task_bytes;
    const bool limits_repeats = pipeline->walk != NULL && !pipeline->request.candidates->found &&
                                pipeline->request.scope->repeats_subtrees;
    uint64_t repeats = 0;
    struct listed_file file;
    while (batch->file_count < MOST_BATCH_FILES &&
           repeats < FREE_REPEATS + REPEATS_PER_CONTENT * batch->item_count &&
           (work / task_bytes < batch->task_limit ||
            batch->task_count < pipeline->request.job->threads) &&
           next_file(pipeline, &file, error) == FLOW_CONTINUE) {
        batch->files[batch->file_count++] = file;
        struct cache_entry *cached = &pipeline->cache.entries[file.key];
        repeats += limits_repeats && cached->batch_item > 0;
        if (cached->kept != NULL || cached->batch_item > 0)
            continue;
        const uint64_t more_work = work_of(pipeline, file.key, error);
        if (more_work == 0)
            break;
        batch->items[batch->item_count++] = (struct batch_item){.file = file};
        cached->batch_item = (uint32_t)batch->item_count;
        task_work += more_work;
        if (task_work >= task_bytes) {
            batch->task_ends[batch->task_count++] = batch->item_count;
            work += minimum(task_work, task_bytes * MOST_BATCH_TASKS);
            task_work = 0;
        }
    }
    if (task_work > 0)
        batch->task_ends[batch->task_count++] = batch->item_count;
    return !failed(error);
}

static enum flow give_up(struct renderer *renderer, gammafs_error *error)
{
    (void)renderer;
    (void)error;
    return FLOW_STOP;
}

static bool render_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    struct pipeline *pipeline = context;
    const struct file_batch *batch = &pipeline->batch;
    struct renderer *renderer = &pipeline->workers[worker].renderer;
    for (size_t index = task == 0 ? 0 : batch->task_ends[task - 1]; index < batch->task_ends[task];
         index++) {
        struct batch_item *item = &batch->items[index];
        item->worker = worker;
        item->start = renderer->bytes.length;
        if (!render_file(pipeline, renderer, item->file, error))
            return false;
        item->rendered = !renderer->abandoned;
        if (renderer->abandoned)
            renderer->bytes.length = item->start;
        item->length = renderer->bytes.length - item->start;
        item->hits = renderer->hits;
    }
    return true;
}

/* A template that does not fit is left to stream_file(), and makes the next batch smaller. */
static bool render_batch(struct pipeline *pipeline, gammafs_error *error)
{
    struct file_batch *batch = &pipeline->batch;
    const struct job *job = pipeline->request.job;
    const struct tuning *tuning = pipeline->request.tuning;
    const size_t most_room = tuning->template_bytes / job->threads;
    for (uint32_t worker = 0; worker < job->threads; worker++) {
        struct renderer *renderer = &pipeline->workers[worker].renderer;
        renderer->bytes.length = 0;
        renderer->room = minimum(most_room, 8 * batch->task_limit * tuning->task_bytes);
        renderer->overflow = give_up;
    }
    if (batch->item_count < 2)
        return job_continues(job, error);
    if (!job_run(job, batch->task_count, render_task, pipeline, error))
        return false;
    uint64_t rendered = 0;
    for (size_t index = 0; index < batch->item_count; index++)
        rendered +=
            batch->items[index].rendered ? batch->items[index].length : tuning->template_bytes;
    if (rendered >= tuning->template_bytes / 2)
        batch->task_limit = maximum(batch->task_limit / 2, FIRST_BATCH_TASKS);
    else if (rendered < tuning->template_bytes / 8)
        batch->task_limit = minimum(batch->task_limit * 4, MOST_BATCH_TASKS);
    return true;
}

static gammafs_bytes template_of(const struct pipeline *pipeline, const struct batch_item *item)
{
    const uint8_t *bytes = pipeline->workers[item->worker].renderer.bytes.bytes;
    return (gammafs_bytes){item->length == 0 ? NULL : bytes + item->start, item->length};
}

static enum flow print_file(struct pipeline *pipeline, struct listed_file file,
                            gammafs_error *error)
{
    struct cache_entry *cached = &pipeline->cache.entries[file.key];
    const struct cached_template *result = cached->kept;
    if (cached->batch_item > 0 && pipeline->batch.items[cached->batch_item - 1].rendered) {
        const struct batch_item *item = &pipeline->batch.items[cached->batch_item - 1];
        return print_template(pipeline, file, template_of(pipeline, item), item->hits, error);
    }
    if (result == NULL)
        return cached->without_hits ? FLOW_CONTINUE : stream_file(pipeline, file, error);
    const enum flow flow = print_template(
        pipeline, file, (gammafs_bytes){result->bytes, result->length}, result->hits, error);
    if (file.entry >= result->last_file)
        template_cache_forget(&pipeline->cache, cached);
    return flow;
}

static bool cache_item(struct pipeline *pipeline, const struct batch_item *item,
                       gammafs_error *error)
{
    struct cache_entry *cached = &pipeline->cache.entries[item->file.key];
    cached->batch_item = 0;
    if (!item->rendered)
        return true;
    cached->without_hits = item->hits == 0;
    const gammafs_entry last_file =
        cached->without_hits ? GAMMAFS_ROOT : last_equal_file(pipeline, item->file.key, error);
    if (last_file <= pipeline->batch.files[pipeline->batch.file_count - 1].entry)
        return !failed(error);
    return template_cache_keep(&pipeline->cache, cached, last_file, template_of(pipeline, item),
                               item->hits, error);
}

/* Finds the paths of the batch's files whose templates are ready, and not empty. */
static bool find_paths(struct pipeline *pipeline, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    const struct file_batch *batch = &pipeline->batch;
    struct path_list *paths = &request->printer->coming_paths;
    if (request->list != NULL || !view_shows_paths(request->view))
        return true;
    path_list_clear(paths);
    for (const struct listed_file *file = batch->files; file < batch->files + batch->file_count;
         file++) {
        const struct cache_entry *cached = &pipeline->cache.entries[file->key];
        const size_t length = cached->batch_item > 0 ? batch->items[cached->batch_item - 1].length
                              : cached->kept != NULL ? cached->kept->length
                                                     : 0;
        if (length > 0 && !numbers_push(&paths->entries, file->entry, error))
            return false;
    }
    return path_list_find(paths, request->scope, request->job, error);
}

static enum flow print_batch(struct pipeline *pipeline, gammafs_error *error)
{
    const struct file_batch *batch = &pipeline->batch;
    if (!find_paths(pipeline, error))
        return FLOW_FAILED;
    for (size_t index = 0; index < batch->file_count; index++) {
        const enum flow flow = print_file(pipeline, batch->files[index], error);
        if (flow != FLOW_CONTINUE)
            return flow;
        if (index % 64 == 63 && !job_continues(pipeline->request.job, error))
            return FLOW_FAILED;
    }
    for (size_t index = 0; has_more_files(pipeline) && index < batch->item_count; index++) {
        if (!cache_item(pipeline, &batch->items[index], error))
            return FLOW_FAILED;
    }
    return flow_after(printer_flush(pipeline->request.printer, error));
}

/* ---- The whole run ---- */

/*
 * Marks each content as without hits if the filters refuse all its files. Such a content is never
 * searched, so it would otherwise keep the subtrees above it from being pruned.
 */
static bool rule_out_refused(struct pipeline *pipeline, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    struct scope *scope = request->scope;
    struct distinct_files list;
    bool going =
        distinct_files_start(&list, scope, request->candidates->files, request->job, error);
    for (size_t index = 0; going && index < scope->range_count; index++)
        going = distinct_files_add(&list, scope->ranges[index], error);
    for (uint64_t key = 0; going && key < pipeline->cache.count; key++)
        pipeline->cache.entries[key].without_hits = list.unlisted[key] != 0;
    distinct_files_free(&list);
    return going;
}

static bool start_walk(struct pipeline *pipeline, gammafs_error *error)
{
    const struct scope *scope = pipeline->request.scope;
    pipeline->walk = file_walk_new(pipeline->image->catalog, pipeline->request.candidates->files,
                                   scope->ranges, scope->range_count, error);
    return pipeline->walk != NULL &&
           (!scope->repeats_subtrees ||
            (file_walk_prune(pipeline->walk, error) &&
             (scope->rule_count == 0 || rule_out_refused(pipeline, error))));
}

static bool pipeline_start(struct pipeline *pipeline, gammafs_error *error)
{
    const struct pipeline_request *request = &pipeline->request;
    const struct candidates *candidates = request->candidates;
    const struct contents *contents = pipeline->image->contents;
    pipeline->cache = (struct template_cache){.count = candidates->found ? candidates->group_count
                                                                         : contents_count(contents),
                                              .most_bytes = request->tuning->cache_bytes};
    pipeline->cache.entries =
        allocate_zeroed(pipeline->cache.count, sizeof *pipeline->cache.entries, error);
    const uint64_t most_files = minimum(request->list != NULL ? request->list->count
                                        : candidates->found ? file_set_most_files(candidates->files)
                                                            : request->scope->entries,
                                        MOST_BATCH_FILES);
    pipeline->batch.files = allocate(most_files, sizeof *pipeline->batch.files, error);
    pipeline->batch.items = allocate(most_files, sizeof *pipeline->batch.items, error);
    pipeline->workers =
        allocate_zeroed(request->job->threads + 1, sizeof *pipeline->workers, error);
    for (uint32_t worker = 0; pipeline->workers != NULL && worker <= request->job->threads;
         worker++) {
        const struct reader reader = {.image = pipeline->image, .job = request->job};
        pipeline->workers[worker].renderer =
            (struct renderer){.view = request->view,
                              .style = request->printer->style,
                              .finder = {.image = pipeline->image,
                                         .job = request->job,
                                         .plan = request->plan,
                                         .candidates = candidates,
                                         .tuning = request->tuning},
                              .reader = reader,
                              .context = pipeline};
        if (worker < request->job->threads)
            pipeline->helpers[worker] = &pipeline->workers[worker].renderer.finder;
    }
    return pipeline->cache.entries != NULL && pipeline->batch.files != NULL &&
           pipeline->batch.items != NULL && pipeline->workers != NULL &&
           (request->list != NULL || start_walk(pipeline, error));
}

static void pipeline_end(struct pipeline *pipeline)
{
    for (uint32_t worker = 0; pipeline->workers != NULL && worker <= pipeline->request.job->threads;
         worker++) {
        pipeline->request.stats->bytes_scanned +=
            pipeline->workers[worker].renderer.finder.bytes_scanned;
        renderer_free(&pipeline->workers[worker].renderer);
    }
    free(pipeline->workers);
    free(pipeline->batch.items);
    free(pipeline->batch.files);
    template_cache_free(&pipeline->cache);
    file_walk_free(pipeline->walk);
}

bool pipeline_run(const struct pipeline_request *request, gammafs_error *error)
{
    struct pipeline pipeline = {
        .request = *request, .image = request->scope->image, .batch.task_limit = FIRST_BATCH_TASKS};
    enum flow flow = flow_after(pipeline_start(&pipeline, error));
    while (flow == FLOW_CONTINUE && has_more_files(&pipeline))
        flow = gather_batch(&pipeline, error) && render_batch(&pipeline, error)
                   ? print_batch(&pipeline, error)
                   : FLOW_FAILED;
    pipeline_end(&pipeline);
    return flow != FLOW_FAILED;
}
