/*
 * It works in rounds. Each lists the new contents of the next snapshots, has the pipeline search
 * them, and then adds those snapshots up. Between two rounds a view may let it forget the lines.
 */
#include "view/snapshot_search.h"

#include "query/scope/distinct_files.h"
#include "support/bits.h"
#include "view/matching_lines.h"

#include <stdlib.h>

/* What is known of the contents and the subtrees. */
struct findings {
    struct distinct_files unsearched;
    struct subtree_fold totals;
    /* For each content. */
    uint8_t *has_hits;
    uint64_t *hits;
    uint32_t *text_lists;
};

struct snapshot_search {
    const struct pipeline_request *request;
    struct printer *printer;
    bool has_lines;
    struct compared_lines *compared; /* the view's state, if it has lines */
    struct findings findings;
    uint64_t open_content; /* whose lines are arriving, or CONTENT_NONE */
    uint64_t visited_hits; /* of all files, except in the subtrees that came before */
};

static bool end_content(struct snapshot_search *search, gammafs_error *error)
{
    const uint64_t content = search->open_content;
    search->open_content = CONTENT_NONE;
    return content == CONTENT_NONE ||
           matching_lines_end_content(&search->compared->lines,
                                      &search->findings.text_lists[content], error);
}

static bool take_template(void *context, uint64_t content, gammafs_bytes fragments, uint64_t hits,
                          gammafs_error *error)
{
    struct snapshot_search *search = context;
    search->findings.has_hits[content] = 1;
    search->findings.hits[content] += hits;
    if (!search->has_lines)
        return true;
    if (content != search->open_content && !end_content(search, error))
        return false;
    search->open_content = content;
    return printer_allows_hits(search->printer, search->findings.hits[content], error) &&
           matching_lines_take(&search->compared->lines, fragments, error);
}

static bool total_file(void *context, const struct folded_file *file, struct subtotal *total,
                       gammafs_error *error)
{
    struct snapshot_search *search = context;
    total->hits = search->findings.hits[file->content];
    search->visited_hits += total->hits;
    return !search->has_lines ||
           matching_lines_of_file(&search->compared->lines, file->path,
                                  search->findings.text_lists[file->content], &total->set, error);
}

static bool unite_lines(void *context, const uint32_t *sets, size_t count, uint32_t *united,
                        gammafs_error *error)
{
    const struct snapshot_search *search = context;
    return matching_lines_unite(&search->compared->lines, sets, count, united, error);
}

/* Free the findings after a failure too. */
static bool start_findings(struct snapshot_search *search, gammafs_error *error)
{
    const struct pipeline_request *request = search->request;
    const uint64_t contents = contents_count(request->scope->image->contents);
    struct findings *findings = &search->findings;
    if (search->has_lines)
        search->compared->lines.are_matches = style_has_only_matches(search->printer->style);
    findings->has_hits = allocate_zeroed(contents, 1, error);
    findings->hits = allocate_zeroed(contents, sizeof *findings->hits, error);
    findings->text_lists = allocate_zeroed(contents, sizeof *findings->text_lists, error);
    findings->totals = (struct subtree_fold){
        .scope = request->scope,
        .candidates = request->candidates,
        .job = request->job,
        .visitor = {findings->has_hits, search->has_lines, total_file, unite_lines, search}};
    return distinct_files_start(&findings->unsearched, request->scope, request->candidates,
                                request->job, error) &&
           !failed(error);
}

static void free_findings(struct findings *findings)
{
    distinct_files_free(&findings->unsearched);
    subtree_fold_free(&findings->totals);
    free(findings->has_hits);
    free(findings->hits);
    free(findings->text_lists);
}

/* Searches the new contents of the snapshots from `first` on, and lowers `*end` to where it got. */
static bool search_contents(struct snapshot_search *search, size_t first, size_t *end,
                            gammafs_error *error)
{
    struct pipeline_request request = *search->request;
    struct distinct_files *unsearched = &search->findings.unsearched;
    unsearched->count = unsearched->bytes = 0;
    size_t next = first;
    /* The lines of a round are at most its bytes, and they are all held until it ends. */
    while (next < *end && (!search->has_lines || unsearched->bytes <= request.tuning->cache_bytes))
        if (!distinct_files_add(unsearched, &request.scope->snapshots.items[next++], error))
            return false;
    *end = next;
    const struct pipeline_list list = {unsearched->files, unsearched->count, take_template, search};
    request.list = &list;
    return list.count == 0 || (pipeline_run(&request, error) && end_content(search, error));
}

static bool total_snapshot(struct snapshot_search *search, size_t index, gammafs_error *error)
{
    const struct view *view = search->request->view;
    const struct snapshot *snapshot = &search->request->scope->snapshots.items[index];
    struct printer *printer = search->printer;
    struct subtotal total;
    if (!subtree_fold_snapshot(&search->findings.totals, snapshot, &total, error))
        return false;
    printer->hits += total.hits;
    if (!search->has_lines)
        return view->print(printer, snapshot->entries.first, (gammafs_bytes){0}, total.hits,
                           error) != FLOW_FAILED;
    return printer_allows_hits(printer, search->visited_hits, error) &&
           numbers_push(&search->compared->snapshot_lines, total.set, error) &&
           (view->take_snapshot == NULL || view->take_snapshot(printer, error));
}

/* Starts afresh, and finds the lines of the last snapshot once more. */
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
    free_findings(&search->findings);
    struct subtotal total;
    if (!start_findings(search, error) || !search_contents(search, last, &end, error) ||
        !subtree_fold_snapshot(&search->findings.totals,
                               &search->request->scope->snapshots.items[last], &total, error))
        return false;
    search->visited_hits = visited_hits;
    search->compared->snapshot_lines.values[last] = total.set;
    return view->after_forgetting(printer, error);
}

static bool run_rounds(struct snapshot_search *search, gammafs_error *error)
{
    const struct pipeline_request *request = search->request;
    const size_t count = request->scope->snapshots.count;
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
                                     .open_content = CONTENT_NONE};
    const bool finished = start_findings(&search, error) && run_rounds(&search, error);
    free_findings(&search.findings);
    return finished;
}
