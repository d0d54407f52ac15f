/*
 * The search works in rounds. A round lists the new contents of the next snapshots, has the
 * pipeline search those contents, and then folds those snapshots. Only a history or a log, which
 * holds the matching lines, needs more than one round. Between two rounds a history may forget its
 * lines.
 */
#include "view/snapshot_search.h"

#include "query/scope/distinct_files.h"
#include "support/bits.h"
#include "view/matching_lines.h"

#include <stdlib.h>

/* What the search has learnt of contents and subtrees. */
struct known_hits {
    struct distinct_files unsearched;
    struct fold *totals;
    struct path_classes paths; /* for `totals`, if the view has lines */
    /* For each key of a file. */
    uint8_t *has_hits;
    uint64_t *hits;
    uint32_t *text_lists; /* as matching_lines_end_content() gives them */
};

struct snapshot_search {
    const struct pipeline_request *request;
    struct printer *printer;
    bool has_lines;
    struct compared_lines *compared; /* the view's state, if it has lines */
    struct known_hits known;
    uint64_t open_key;     /* of the content whose lines are arriving, or CONTENT_NONE */
    uint64_t visited_hits; /* of the files that the fold has visited, for `max_hits` */
};

static bool end_content(struct snapshot_search *search, gammafs_error *error)
{
    const uint64_t key = search->open_key;
    search->open_key = CONTENT_NONE;
    return key == CONTENT_NONE || matching_lines_end_content(&search->compared->lines,
                                                             &search->known.text_lists[key], error);
}

static bool take_template(void *context, uint64_t key, gammafs_bytes fragments, uint64_t hits,
                          gammafs_error *error)
{
    struct snapshot_search *search = context;
    search->known.has_hits[key] = 1;
    search->known.hits[key] += hits;
    if (!search->has_lines)
        return true;
    if (key != search->open_key && !end_content(search, error))
        return false;
    search->open_key = key;
    return printer_allows_hits(search->printer, search->known.hits[key], error) &&
           matching_lines_take(&search->compared->lines, fragments, error);
}

static bool total_file(void *context, struct listed_file file, gammafs_bytes class,
                       struct subtotal *total, gammafs_error *error)
{
    struct snapshot_search *search = context;
    total->sum = search->known.hits[file.key];
    search->visited_hits += total->sum;
    return !search->has_lines ||
           matching_lines_of_file(&search->compared->lines, scope_path_in_class(class),
                                  search->known.text_lists[file.key], &total->set, error);
}

static bool unite_lines(void *context, const uint32_t *sets, size_t count, uint32_t *united,
                        gammafs_error *error)
{
    const struct snapshot_search *search = context;
    return matching_lines_unite(&search->compared->lines, sets, count, united, error);
}

/* Free what is known after a failure too. */
static bool start_known(struct snapshot_search *search, gammafs_error *error)
{
    const struct pipeline_request *request = search->request;
    struct scope *scope = request->scope;
    const struct file_set *files = request->candidates->files;
    const uint64_t keys = catalog_key_count(scope->image->catalog, files);
    struct known_hits *known = &search->known;
    if (search->has_lines)
        search->compared->lines.are_matches = style_has_only_matches(search->printer->style);
    known->has_hits = allocate_zeroed(keys, 1, error);
    known->hits = allocate_zeroed(keys, sizeof *known->hits, error);
    known->text_lists = allocate_zeroed(keys, sizeof *known->text_lists, error);
    known->paths = scope_classes_with_paths(scope);
    const struct fold_request totals = {.catalog = scope->image->catalog,
                                        .base = scope->base,
                                        .files = files,
                                        .wanted = known->has_hits,
                                        .classes =
                                            search->has_lines ? &known->paths : &scope->classes,
                                        .job = request->job,
                                        .file = total_file,
                                        .unite = unite_lines,
                                        .context = search};
    known->totals = fold_new(&totals, error);
    return distinct_files_start(&known->unsearched, scope, files, request->job, error) &&
           !failed(error);
}

static void free_known(struct known_hits *known)
{
    distinct_files_free(&known->unsearched);
    fold_free(known->totals);
    path_classes_free(&known->paths);
    free(known->has_hits);
    free(known->hits);
    free(known->text_lists);
}

/* A view that needs only the grand total takes each range of the scope as one snapshot. */
static size_t snapshot_count(const struct snapshot_search *search)
{
    const struct scope *scope = search->request->scope;
    return search->request->view->needs_snapshots ? scope->snapshots.count : scope->range_count;
}

static struct entry_range snapshot_entries(const struct snapshot_search *search, size_t index)
{
    const struct scope *scope = search->request->scope;
    return search->request->view->needs_snapshots ? scope->snapshots.items[index].entries
                                                  : scope->ranges[index];
}

/* The bytes of the files that were listed from `first` on. The caller checks `error`. */
static uint64_t listed_bytes(const struct snapshot_search *search, size_t first,
                             gammafs_error *error)
{
    const struct pipeline_request *request = search->request;
    const struct distinct_files *list = &search->known.unsearched;
    uint64_t bytes = 0;
    struct content content;
    for (size_t index = first; index < list->count; index++)
        if (content_get(request->scope->image->contents,
                        candidates_content(request->candidates, list->files[index].key), &content,
                        error))
            bytes += content.text_length;
    return bytes;
}

/* Searches the new contents of the snapshots [first, *end), or lowers `*end` and does fewer. */
static bool search_contents(struct snapshot_search *search, size_t first, size_t *end,
                            gammafs_error *error)
{
    struct pipeline_request request = *search->request;
    struct distinct_files *unsearched = &search->known.unsearched;
    unsearched->count = 0;
    size_t next = first;
    /* A round holds all its matching lines, which take no more than the bytes of its contents. */
    for (uint64_t bytes = 0; next < *end && bytes <= request.tuning->cache_bytes; next++) {
        const size_t listed = unsearched->count;
        if (distinct_files_add(unsearched, snapshot_entries(search, next), error) &&
            search->has_lines)
            bytes += listed_bytes(search, listed, error);
        if (failed(error))
            return false;
    }
    *end = next;
    const struct pipeline_list list = {unsearched->files, unsearched->count, take_template, search};
    request.list = &list;
    return list.count == 0 || (pipeline_run(&request, error) && end_content(search, error));
}

static bool total_snapshot(struct snapshot_search *search, size_t index, gammafs_error *error)
{
    const struct view *view = search->request->view;
    struct printer *printer = search->printer;
    struct subtotal total;
    if (!fold_range(search->known.totals, snapshot_entries(search, index), &total, error))
        return false;
    printer->hits += total.sum;
    if (search->has_lines && !(printer_allows_hits(printer, search->visited_hits, error) &&
                               numbers_push(&search->compared->snapshot_lines, total.set, error)))
        return false;
    return view->take_snapshot == NULL || view->take_snapshot(printer, error);
}

/* Frees all lines and totals, and finds the lines of the latest snapshot once more. */
static bool forget_lines(struct snapshot_search *search, gammafs_error *error)
{
    const struct view *view = search->request->view;
    struct printer *printer = search->printer;
    const uint64_t visited_hits = search->visited_hits;
    size_t end = search->compared->snapshot_lines.count;
    const size_t last = end - 1;
    if (!view->before_forgetting(printer, error))
        return false;
    matching_lines_free(&search->compared->lines);
    free_known(&search->known);
    struct subtotal total;
    if (!start_known(search, error) || !search_contents(search, last, &end, error) ||
        !fold_range(search->known.totals, snapshot_entries(search, last), &total, error))
        return false;
    search->visited_hits = visited_hits;
    search->compared->snapshot_lines.values[last] = total.set;
    return view->after_forgetting(printer, error);
}

static bool run_rounds(struct snapshot_search *search, gammafs_error *error)
{
    const struct pipeline_request *request = search->request;
    const size_t count = snapshot_count(search);
    uint64_t needed_bytes = 0; /* what the lines took just after they were last forgotten */
    for (size_t next = 0; next < count;) {
        size_t end = count;
        if (!search_contents(search, next, &end, error))
            return false;
        for (; next < end; next++)
            if (!total_snapshot(search, next, error))
                return false;
        if (!printer_flush(search->printer, error))
            return false;
        const uint64_t most_bytes =
            minimum(2 * needed_bytes + request->tuning->cache_bytes, MAX_MATCHING_LINES_BYTES / 2);
        if (next == count || request->view->before_forgetting == NULL ||
            matching_lines_memory(&search->compared->lines) <= most_bytes)
            continue;
        if (!forget_lines(search, error))
            return false;
        needed_bytes = matching_lines_memory(&search->compared->lines);
    }
    return true;
}

bool snapshot_search_run(const struct pipeline_request *request, gammafs_error *error)
{
    struct snapshot_search search = {.request = request,
                                     .printer = request->printer,
                                     .has_lines = request->view->compares_lines,
                                     .compared = request->printer->state,
                                     .open_key = CONTENT_NONE};
    const bool finished = start_known(&search, error) && run_rounds(&search, error);
    free_known(&search.known);
    return finished;
}
