/*
 * Keeps a list of the contents that are left, and narrows it pattern by pattern. The required
 * patterns that prove rare go first, then the search's own patterns, and then the rest. Each lookup
 * knows how many bytes are left, so a frequent pattern is scanned for in those, and not located in
 * the whole image.
 */
#include "view/conditions.h"

#include "query/match/matchers.h"
#include "query/scope/distinct_files.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* A rare pattern has at most this fraction of the occurrences that any lookup may take. */
    RARE_DIVISOR = 8,
    /* A trial must be short, so it overrates the pass over the lines by a factor of 10,000. */
    TRIAL_PASS_PERCENT = 1000000
};

/* ---- Compiling ---- */

static bool build_condition(struct condition *condition, const gammafs_query *query,
                            const gammafs_pattern *pattern, gammafs_error *error)
{
    gammafs_query *own = &condition->query;
    *own = *query;
    own->patterns = pattern;
    own->pattern_count = 1;
    own->conditions = NULL;
    /* These choose among the matches, or pair them, and a condition asks for any one match. */
    own->modes &= ~(uint32_t)(GAMMAFS_MODE_INVERT | GAMMAFS_MODE_AMPLICONS);
    own->max_lines = own->max_length = 0;
    if (plan_build(&condition->plan, own, matcher_for(own), error)) {
        condition->plan.starts_only = true;
        return true;
    }
    const gammafs_error cause = *error;
    error_clear(error);
    return fail(error, cause.status, "%s: %s", condition->is_required ? "--and" : "--not",
                cause.message);
}

bool conditions_build(struct conditions *conditions, const gammafs_query *query,
                      gammafs_error *error)
{
    *conditions = (struct conditions){0};
    const gammafs_conditions *given = query->conditions;
    if (given == NULL)
        return true;
    const size_t count = given->required_count + given->forbidden_count;
    conditions->items = allocate_zeroed(count, sizeof *conditions->items, error);
    while (!failed(error) && conditions->count < count) {
        const size_t index = conditions->count++;
        struct condition *condition = &conditions->items[index];
        condition->is_required = index < given->required_count;
        build_condition(condition, query,
                        condition->is_required ? &given->required[index]
                                               : &given->forbidden[index - given->required_count],
                        error);
    }
    return !failed(error);
}

void conditions_free(struct conditions *conditions)
{
    for (size_t index = 0; index < conditions->count; index++)
        plan_free(&conditions->items[index].plan);
    free(conditions->items);
}

/* ---- The contents that are left ---- */

struct kept_content {
    uint64_t content;
    gammafs_entry entry; /* a file that has the content, for messages */
    uint64_t key;        /* under the candidates of the latest pattern */
    bool matches;        /* the latest condition */
};

struct narrowing {
    const struct pipeline_request *request;
    bool is_listed;             /* otherwise every content of the scope is left */
    struct kept_content *items; /* by content, and so by key */
    size_t count;
};

static bool is_exhausted(const struct narrowing *left)
{
    return left->is_listed && left->count == 0;
}

static int compare_keys(const void *first, const void *second)
{
    const struct kept_content *one = first;
    const struct kept_content *other = second;
    return (one->key > other->key) - (one->key < other->key);
}

/* Lists the contents that have candidates, and a file that the scope admits. */
static bool list_contents(struct narrowing *left, const struct candidates *candidates,
                          gammafs_error *error)
{
    struct scope *scope = left->request->scope;
    left->is_listed = true;
    if (candidates->found && candidates->group_count == 0)
        return true;
    struct distinct_files list;
    bool going = distinct_files_start(&list, scope, candidates->files, left->request->job, error);
    for (size_t index = 0; going && index < scope->range_count; index++)
        going = distinct_files_add(&list, scope->ranges[index], error);
    left->items = going ? allocate(list.count, sizeof *left->items, error) : NULL;
    for (; left->items != NULL && left->count < list.count; left->count++) {
        const struct listed_file file = list.files[left->count];
        left->items[left->count] =
            (struct kept_content){.content = candidates_content(candidates, file.key),
                                  .entry = file.entry,
                                  .key = file.key};
    }
    distinct_files_free(&list);
    if (left->items != NULL)
        qsort(left->items, left->count, sizeof *left->items, compare_keys);
    return !failed(error);
}

/* Gives each content its key under these candidates, or CONTENT_NONE if it has no candidate. */
static bool assign_keys(struct narrowing *left, const struct candidates *candidates,
                        gammafs_error *error)
{
    if (!left->is_listed)
        return list_contents(left, candidates, error);
    size_t group = 0;
    for (struct kept_content *item = left->items; item < left->items + left->count; item++) {
        while (group < candidates->group_count && candidates->groups[group].content < item->content)
            group++;
        const bool has_group =
            group < candidates->group_count && candidates->groups[group].content == item->content;
        item->key = has_group ? group : CONTENT_NONE;
        if (!candidates->found)
            item->key = item->content;
    }
    return true;
}

/* Keeps the contents whose `matches` is as wanted, and tells the scope how much is left. */
static bool keep_contents(struct narrowing *left, bool wanted, gammafs_error *error)
{
    struct scope *scope = left->request->scope;
    size_t kept = 0;
    scope->most_bytes = 0;
    for (size_t index = 0; index < left->count; index++) {
        struct content content;
        if (left->items[index].matches != wanted)
            continue;
        if (!content_get(scope->image->contents, left->items[index].content, &content, error))
            return false;
        scope->most_bytes += content.text_length;
        left->items[kept++] = left->items[index];
    }
    left->count = kept;
    return true;
}

/* ---- One condition ---- */

static bool look_up(const struct pipeline_request *request, struct plan *plan,
                    const struct tuning *tuning, struct candidates *candidates,
                    gammafs_error *error)
{
    const struct candidate_request lookup = {.plan = plan,
                                             .scope = request->scope,
                                             .tuning = tuning,
                                             .job = request->job,
                                             .stats = request->stats};
    return candidates_find(&lookup, candidates, error);
}

/* The pipeline gives the contents with a match in the order of its list. */
static bool note_match(void *context, uint64_t key, gammafs_bytes fragments, uint64_t hits,
                       gammafs_error *error)
{
    (void)fragments;
    (void)hits;
    (void)error;
    struct kept_content **next = context;
    while ((*next)->key != key)
        ++*next;
    (*next)->matches = true;
    return true;
}

/* Searches the contents that have a key, each up to its first match, and sets their `matches`. */
static bool search_contents(struct narrowing *left, struct plan *plan,
                            const struct candidates *candidates, gammafs_error *error)
{
    struct listed_file *files = allocate(left->count, sizeof *files, error);
    if (files == NULL)
        return false;
    struct kept_content *next = left->items;
    struct pipeline_list list = {.files = files, .take = note_match, .context = &next};
    for (size_t index = 0; index < left->count; index++) {
        struct kept_content *item = &left->items[index];
        item->matches = false;
        if (item->key != CONTENT_NONE)
            files[list.count++] = (struct listed_file){item->entry, item->key};
    }
    struct pipeline_request request = *left->request;
    request.plan = plan;
    request.candidates = candidates;
    request.view = &view_quiet;
    request.list = &list;
    if (list.count > 0 &&
        plan_prepare(plan, request.scope->image->kernels, candidates->first_untagged, error))
        pipeline_run(&request, error);
    free(files);
    return !failed(error);
}

static bool apply(struct narrowing *left, struct condition *condition,
                  const struct candidates *candidates, gammafs_error *error)
{
    /* The contents without a candidate pass a forbidden pattern, so the list must have them too. */
    if (!left->is_listed && !condition->is_required &&
        !list_contents(left, &(const struct candidates){0}, error))
        return false;
    if (!assign_keys(left, candidates, error) ||
        !search_contents(left, &condition->plan, candidates, error))
        return false;
    condition->is_applied = condition->is_never_found = true;
    for (size_t index = 0; index < left->count; index++)
        condition->is_never_found &= !left->items[index].matches;
    return keep_contents(left, condition->is_required, error);
}

/* Applies the conditions that are still open. With `only_rare`, only the rare, required ones. */
static bool apply_conditions(struct narrowing *left, struct conditions *conditions, bool only_rare,
                             gammafs_error *error)
{
    struct tuning tuning = *left->request->tuning;
    if (only_rare) {
        tuning.most_occurrence_limit = divide_up(tuning.least_occurrence_limit, RARE_DIVISOR);
        tuning.line_pass_percent = TRIAL_PASS_PERCENT;
    }
    for (size_t index = 0; index < conditions->count && !is_exhausted(left) && !failed(error);
         index++) {
        struct condition *condition = &conditions->items[index];
        if (condition->is_applied || (only_rare && !condition->is_required))
            continue;
        struct candidates candidates = {0};
        if (look_up(left->request, &condition->plan, &tuning, &candidates, error) &&
            (candidates.found || !only_rare))
            apply(left, condition, &candidates, error);
        candidates_free(&candidates);
    }
    return !failed(error);
}

/* ---- The search's own patterns ---- */

/* Drops the contents in which the index has no candidate for the search's own patterns. */
static bool keep_candidates(struct narrowing *left, const struct candidates *candidates,
                            gammafs_error *error)
{
    if (!candidates->found)
        return true;
    if (!assign_keys(left, candidates, error))
        return false;
    for (size_t index = 0; index < left->count; index++)
        left->items[index].matches = left->items[index].key != CONTENT_NONE;
    return keep_contents(left, true, error);
}

/* Makes the contents that are left the only groups. Without candidates, each is scanned. */
static bool regroup(struct narrowing *left, struct candidates *candidates, gammafs_error *error)
{
    const struct scope *scope = left->request->scope;
    if (bit_width(scope->end) + bit_width(left->count) > 64)
        return fail(error, GAMMAFS_ERROR_LIMIT, "too many files for --and and --not");
    struct group *groups =
        assign_keys(left, candidates, error) ? allocate(left->count, sizeof *groups, error) : NULL;
    struct file_set *files =
        groups == NULL
            ? NULL
            : file_set_new(scope->image->catalog, (struct entry_range){scope->first, scope->end},
                           bit_width(left->count), error);
    size_t count = 0;
    for (size_t index = 0; index < left->count && !failed(error); index++) {
        const struct kept_content *item = &left->items[index];
        if (file_set_add(files, item->content, error))
            groups[count++] = candidates->found
                                  ? candidates->groups[item->key]
                                  : (struct group){.content = item->content, .is_scanned = true};
    }
    free(candidates->groups);
    file_set_free(candidates->files);
    candidates->groups = groups;
    candidates->group_count = count;
    candidates->files = files;
    candidates->found = candidates->whole = true;
    return !failed(error) && file_set_finish(files, error);
}

bool conditions_find_candidates(struct conditions *conditions, struct plan *plan,
                                const struct pipeline_request *request,
                                struct candidates *candidates, gammafs_error *error)
{
    struct narrowing left = {.request = request};
    *candidates = (struct candidates){0};
    if (apply_conditions(&left, conditions, true, error) &&
        (plan->invert || is_exhausted(&left) ||
         look_up(request, plan, request->tuning, candidates, error)) &&
        keep_candidates(&left, candidates, error) &&
        apply_conditions(&left, conditions, false, error))
        regroup(&left, candidates, error);
    free(left.items);
    return !failed(error);
}
