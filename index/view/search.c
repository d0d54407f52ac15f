/* Runs a search from its plan to its notes, for the public functions. */
#include "view/search.h"

#include "query/match/matchers.h"
#include "query/scope/messages.h"
#include "view/conditions.h"
#include "view/notes/notes.h"
#include "view/snapshot_search.h"

const struct tuning default_tuning = {.least_occurrence_limit = 256 << 10,
                                      .most_occurrence_limit = 8 << 20,
                                      .lookup_bytes = 128 << 10,
                                      .window_bytes = 128 << 10,
                                      .task_bytes = 128 << 10,
                                      .template_bytes = 32 << 20,
                                      .cache_bytes = 128 << 20,
                                      .line_pass_percent = 100};

static const struct view *const views[] = {
    [GAMMAFS_VIEW_HITS] = &view_hits,
    [GAMMAFS_VIEW_LINES] = &view_lines,
    [GAMMAFS_VIEW_FILES] = &view_files,
    [GAMMAFS_VIEW_FILES_WITHOUT_MATCH] = &view_files_without_match,
    [GAMMAFS_VIEW_COUNT] = &view_count,
    [GAMMAFS_VIEW_SUMMARY] = &view_summary,
    [GAMMAFS_VIEW_HISTORY] = &view_history,
    [GAMMAFS_VIEW_LOG] = &view_log,
    [GAMMAFS_VIEW_JSON] = &view_json,
    [GAMMAFS_VIEW_BED] = &view_bed,
    [GAMMAFS_VIEW_RECORDS] = &view_records,
    [GAMMAFS_VIEW_QUIET] = &view_quiet,
    [GAMMAFS_VIEW_NOTES] = &view_notes,
    [GAMMAFS_VIEW_TABLE] = &view_table,
    [GAMMAFS_VIEW_MATRIX] = &view_matrix,
    [GAMMAFS_VIEW_FASTA] = &view_fasta,
};

static const struct view *choose_view(const struct search_request *request, gammafs_error *error)
{
    if (request->view != NULL)
        return request->view;
    if ((size_t)request->options->view < sizeof views / sizeof views[0])
        return views[request->options->view];
    fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown view");
    return NULL;
}

/*
 * Narrows the scope to the query's snapshots. It lists the snapshots only if something needs them.
 */
static bool choose_snapshots(const gammafs_query *query, const struct view *view,
                             const struct messages *messages, struct scope *scope,
                             gammafs_error *error)
{
    if (!query_selects_snapshots(query) && !view->needs_snapshots)
        return true;
    if (messages != NULL)
        return messages_select(messages, scope, error);
    return snapshots_list(scope->image->catalog, query->under, &scope->snapshots, error) &&
           (!query_selects_snapshots(query) ||
            scope_select_snapshots(scope, query, view->needs_parents, error)) &&
           (!view->compares_lines || snapshots_sort_by_release(&scope->snapshots, error));
}

/* A query's patterns and conditions, compiled. */
struct compiled_query {
    struct plan plan;
    struct conditions conditions;
};

/* Free the result after a failure too. */
static bool compile_query(struct compiled_query *compiled, const gammafs_query *query,
                          gammafs_error *error)
{
    compiled->conditions = (struct conditions){0};
    return plan_build(&compiled->plan, query, matcher_for(query), error) &&
           conditions_build(&compiled->conditions, query, error);
}

static void free_compiled_query(struct compiled_query *compiled)
{
    conditions_free(&compiled->conditions);
    plan_free(&compiled->plan);
}

gammafs_status gammafs_check_query(const gammafs_query *query, gammafs_error *error)
{
    error_clear(error);
    struct compiled_query compiled;
    compile_query(&compiled, query, error);
    free_compiled_query(&compiled);
    return error->status;
}

static bool find_candidates(struct compiled_query *compiled,
                            const struct pipeline_request *pipeline, bool sample,
                            struct candidates *candidates, gammafs_error *error)
{
    struct plan *plan = &compiled->plan;
    if (compiled->conditions.count > 0)
        return conditions_find_candidates(&compiled->conditions, plan, pipeline, candidates, error);
    const struct candidate_request lookup = {.plan = plan,
                                             .scope = pipeline->scope,
                                             .tuning = pipeline->tuning,
                                             .job = pipeline->job,
                                             .stats = pipeline->stats,
                                             .sample = sample,
                                             .first_hits = pipeline->view->first_hits,
                                             .shows_paths = view_shows_paths(pipeline->view)};
    /*
     * An inverted search reads all lines anyway, so candidates spare it only the matching. That
     * pays for expressions, unless the first line without a match ends the search.
     */
    const bool scans =
        pipeline->view->always_scans ||
        (plan->invert && (plan->matcher.name_lines == NULL || pipeline->view->any_hit));
    return scans || candidates_find(&lookup, candidates, error);
}

/*
 * Looks the patterns up in the index, and prints the files with hits. With `sample`, a part of the
 * candidates will do. The result is true if that part had no hit, so that all must be tried.
 */
static bool find_and_print(struct compiled_query *compiled, const struct pipeline_request *pipeline,
                           bool sample, gammafs_error *error)
{
    struct plan *plan = &compiled->plan;
    struct candidates candidates = {0};
    if (find_candidates(compiled, pipeline, sample, &candidates, error) &&
        (!candidates.found || candidates.group_count > 0) &&
        plan_prepare(plan, pipeline->scope->image->kernels, candidates.first_untagged, error)) {
        struct pipeline_request request = *pipeline;
        request.candidates = &candidates;
        if (request.view->print == NULL)
            snapshot_search_run(&request, error);
        else
            pipeline_run(&request, error);
    }
    const bool needs_all_candidates =
        candidates.found && !candidates.whole && pipeline->printer->hits == 0;
    candidates_free(&candidates);
    return needs_all_candidates && !failed(error);
}

static bool print_view(struct compiled_query *compiled, const struct pipeline_request *pipeline,
                       gammafs_error *error)
{
    const struct plan *plan = &compiled->plan;
    const struct view *view = pipeline->view;
    const bool hopeless = (plan->term_count == 0 && !plan->invert) ||
                          (plan->sequences_only && pipeline->scope->image->transform->count == 0);
    if (!hopeless && find_and_print(compiled, pipeline, view->any_hit, error))
        find_and_print(compiled, pipeline, false, error);
    return !failed(error) && (view->finish == NULL || view->finish(pipeline->printer, error)) &&
           printer_flush(pipeline->printer, error);
}

static bool print_note(struct printer *printer, const char *note, gammafs_error *error)
{
    return append_buffer(&printer->out, &printer->style->label, error) &&
           append_text(&printer->out, note, error) &&
           append_byte(&printer->out, printer->style->line_end, error) &&
           printer_flush(printer, error);
}

/* Adds the notes of the first condition that has any. */
static bool note_conditions(const struct finished_search *search,
                            const struct conditions *conditions, gammafs_error *error)
{
    const size_t before = search->notes->length;
    for (size_t index = 0; index < conditions->count && search->notes->length == before; index++) {
        const struct condition *condition = &conditions->items[index];
        const struct finished_search own = {
            .plan = &condition->plan, .scope = search->scope, .notes = search->notes};
        if (condition->is_never_found && !notes_gather_for_condition(&own, error))
            return false;
    }
    return true;
}

/* Notes are worked out only for a caller who takes them. */
static void give_notes(const struct pipeline_request *pipeline, const struct conditions *conditions,
                       gammafs_error *error)
{
    const bool is_the_view = pipeline->view->prints_notes;
    if (!is_the_view && pipeline->job->observer.notice == NULL)
        return;
    struct buffer notes = {0};
    const struct finished_search search = {pipeline->plan, pipeline->scope,
                                           pipeline->printer->hits > 0, &notes};
    gammafs_error failure;
    error_clear(&failure);
    const struct messages *messages = pipeline->printer->messages;
    if ((messages == NULL || messages_note_lacking(messages, &notes, &failure)) &&
        notes_gather(&search, &failure) && note_conditions(&search, conditions, &failure)) {
        for (size_t start = 0; start < notes.length && !failed(error);) {
            const char *note = (const char *)notes.bytes + start;
            job_notice(pipeline->job, "%s", note);
            if (is_the_view)
                print_note(pipeline->printer, note, error);
            start += strlen(note) + 1;
        }
    } else if (is_the_view) {
        *error = failure;
    } else {
        /* The hits are whole, so trouble with other files must not fail the search. */
        job_notice(pipeline->job, "cannot tell what the search passed over: %s", failure.message);
    }
    buffer_free(&notes);
}

/* Tells the plan what the view shows, so that the search finds no more than that. */
static bool fit_plan(struct plan *plan, const struct view *view, const struct style *style,
                     gammafs_error *error)
{
    const uint64_t format = style->options.line_format;
    const bool shows_matches =
        view->prints_lines &&
        (style->options.colour ||
         (format & (GAMMAFS_LINES_ONLY_MATCHING | GAMMAFS_LINES_COLUMN)) != 0);
    plan->sequences_only |= view->sequences_only;
    /* Unlike grep -o, a history follows the matches of all patterns, even where they overlap. */
    const bool is_as_grep = format != 0 && !view->compares_lines;
    plan->disjoint = (is_as_grep || plan->options.syntax != SYNTAX_PERL) && shows_matches &&
                     !plan->matcher.pairs_patterns;
    plan->starts_only = (view->by_line || plan->invert) && !view->needs_lengths && !shows_matches;
    if (view->needs_bases && plan->matcher.language != LANGUAGE_BASES)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "a table or a matrix of genes needs a DNA search: give an identity");
    return !(plan->invert && plan->sequences_only) ||
           fail(error, GAMMAFS_ERROR_ARGUMENT, "an inverted search has no place in a sequence");
}

/* `messages` is NULL for a search of files. */
static void run_plan(const struct search_request *request, const struct view *view,
                     const struct messages *messages, struct compiled_query *compiled,
                     const struct style *style, gammafs_search_stats *stats, gammafs_error *error)
{
    struct plan *plan = &compiled->plan;
    const gammafs_query *query = request->query;
    struct scope scope;
    if (!fit_plan(plan, view, style, error) ||
        !(messages != NULL ? messages_open_scope(messages, &scope, error)
                           : scope_open(&scope, request->image, query->under, error)))
        return;
    const struct job job = {.threads = request->image->threads, .observer = query->observer};
    const bool is_chosen = scope_add_filters(&scope, query, error) &&
                           choose_snapshots(query, view, messages, &scope, error);
    struct printer printer = {.view = view,
                              .style = style,
                              .plan = plan,
                              .tuning = request->tuning,
                              .scope = &scope,
                              .messages = messages,
                              .job = &job,
                              .write = request->write,
                              .context = request->context,
                              .max_hits = view->any_size ? 0 : query->max_hits};
    const struct pipeline_request pipeline = {.plan = plan,
                                              .tuning = request->tuning,
                                              .job = &job,
                                              .view = view,
                                              .scope = &scope,
                                              .printer = &printer,
                                              .stats = stats};
    if (is_chosen && printer_start(&printer, error) && print_view(compiled, &pipeline, error))
        give_notes(&pipeline, &compiled->conditions, error);
    stats->hits = printer.hits;
    printer_free(&printer);
    scope_free(&scope);
}

static void search_messages(const struct search_request *request, const struct view *view,
                            struct compiled_query *compiled, const struct style *style,
                            gammafs_search_stats *stats, gammafs_error *error)
{
    struct messages messages = {0};
    if (view->compares_lines)
        fail(error, GAMMAFS_ERROR_ARGUMENT,
             "a message belongs to one commit, and has no history or log; list its lines");
    else if (view->sequences_only)
        fail(error, GAMMAFS_ERROR_ARGUMENT, MESSAGES_HOLD_NO_SEQUENCES);
    else if (messages_open(&messages, request->image, request->query, error))
        run_plan(request, view, &messages, compiled, style, stats, error);
    messages_close(&messages);
}

bool search_run(const struct search_request *request, gammafs_search_stats *stats,
                gammafs_error *error)
{
    gammafs_search_stats totals = {0};
    struct style style = {0};
    struct compiled_query compiled;
    const struct view *view =
        compile_query(&compiled, request->query, error) ? choose_view(request, error) : NULL;
    if (view != NULL &&
        style_prepare(&style, view, request->options, compiled.plan.invert, error)) {
        if (query_has_mode(request->query, GAMMAFS_MODE_MESSAGES))
            search_messages(request, view, &compiled, &style, &totals, error);
        else
            run_plan(request, view, NULL, &compiled, &style, &totals, error);
    }
    buffer_free(&style.label);
    free_compiled_query(&compiled);
    if (stats != NULL)
        *stats = totals;
    return !failed(error);
}

gammafs_status gammafs_write_view(const gammafs_image *image, const gammafs_query *query,
                                  const gammafs_view_options *options, gammafs_write_function write,
                                  void *context, gammafs_search_stats *stats, gammafs_error *error)
{
    static const gammafs_view_options default_options = {0};
    error_clear(error);
    const struct search_request request = {.image = image,
                                           .query = query,
                                           .options = options == NULL ? &default_options : options,
                                           .tuning = &default_tuning,
                                           .write = write,
                                           .context = context};
    search_run(&request, stats, error);
    return error->status;
}

struct hit_taker {
    gammafs_hits_function take;
    void *context;
};

static bool pass_hits(void *context, const void *bytes, size_t length)
{
    const struct hit_taker *taker = context;
    return taker->take(taker->context, bytes, length / sizeof(gammafs_hit));
}

static gammafs_status stream_hits(const gammafs_image *image, const gammafs_query *query,
                                  const struct view *view, struct hit_taker taker,
                                  gammafs_search_stats *stats, gammafs_error *error)
{
    error_clear(error);
    const gammafs_view_options options = {0};
    const struct search_request request = {.image = image,
                                           .query = query,
                                           .options = &options,
                                           .view = view,
                                           .tuning = &default_tuning,
                                           .write = pass_hits,
                                           .context = &taker};
    search_run(&request, stats, error);
    return error->status;
}

gammafs_status gammafs_search(const gammafs_image *image, const gammafs_query *query,
                              gammafs_hits_function take, void *context,
                              gammafs_search_stats *stats, gammafs_error *error)
{
    return stream_hits(image, query, &view_structures, (struct hit_taker){take, context}, stats,
                       error);
}

gammafs_status gammafs_search_files(const gammafs_image *image, const gammafs_query *query,
                                    gammafs_hits_function take, void *context, gammafs_error *error)
{
    return stream_hits(image, query, &view_first_structures, (struct hit_taker){take, context},
                       NULL, error);
}
