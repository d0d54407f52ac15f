/* Orders and numbers the commits of a range or of a whole history, and reads them. */
#include "source/git/history.h"

#include "image/image.h"
#include "support/bits.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MIN_NUMBER_DIGITS = 6,
    /* In a name that counts as a commit's folder, so that the number cannot overflow. */
    MAX_NUMBER_DIGITS = 18
};

#define NOT_TAKEN UINT64_MAX

/* ---- The graph of commits ---- */

/*
 * `git rev-list --parents` gives the graph, with grafts, replace refs and shallow boundaries
 * applied, and for an `add` the image gives the part that it has. The order names the folders, so
 * it must not follow the clocks as git's does. It is depth first, first parent first, from the
 * start of the range and then from its end, or from each tip alone.
 */

/* The ends of the range, as bits. */
enum range_end {
    END_FROM = 1,
    END_TO = 2
};

struct commit {
    uint64_t first_parent; /* an index into the graph's `parents` */
    uint64_t number;       /* of its folder */
    uint32_t parent_count;
    uint32_t parents_visited; /* by the current search */
    uint32_t reached_by;      /* a set of range_end */
    bool listed;              /* it had a line, and was not just named as a parent or a tip */
    bool is_tip;
    bool has_child;
    bool is_on_main_line;
    bool is_settled; /* neither it nor an ancestor is to be visited */
    bool has_folder; /* in the image, or among the chosen; `number` is then final */
};

struct commit_graph {
    const struct git_repository *repository;
    const char *label;   /* for messages */
    struct interner ids; /* numbers the commits */
    struct commit *commits;
    size_t capacity;
    struct numbers parents;
    struct numbers order;       /* the commits, parents first */
    struct numbers stack;       /* the commits whose parents are being visited */
    struct numbers chosen;      /* the commits to be visited, in that order */
    struct buffer parent_names; /* of the commit that is handed to the visitor */
};

static bool intern_commit(struct commit_graph *graph, const struct git_id *id, uint64_t *number,
                          gammafs_error *error)
{
    const uint64_t count = interner_count(&graph->ids);
    if (!reserve(&graph->commits, &graph->capacity, count + 1, sizeof *graph->commits, error))
        return false;
    graph->commits[count] = (struct commit){0};
    return interner_add(&graph->ids, id, sizeof *id, number, error);
}

/*
 * Adds a line that names a commit and then its parents. False, without an error, for any other
 * text.
 */
static bool add_line(struct commit_graph *graph, const char *line, gammafs_error *error)
{
    const uint64_t first = graph->parents.count;
    do {
        struct git_id id;
        uint64_t number = 0;
        line = git_id_parse(&graph->repository->format, line, &id);
        if (line == NULL || !intern_commit(graph, &id, &number, error) ||
            !numbers_push(&graph->parents, number, error))
            return false;
        graph->commits[number].has_child |= graph->parents.count > first + 1;
    } while (*line++ == ' ');
    struct commit *commit = &graph->commits[graph->parents.values[first]];
    commit->first_parent = first + 1;
    commit->parent_count = (uint32_t)(graph->parents.count - first - 1);
    commit->listed = true;
    return true;
}

static bool add_tips(struct commit_graph *graph, const struct git_id *tips, size_t count,
                     gammafs_error *error)
{
    uint64_t number = 0;
    for (size_t index = 0; index < count; index++) {
        if (!intern_commit(graph, &tips[index], &number, error))
            return false;
        graph->commits[number].is_tip = true;
    }
    return true;
}

static struct git_id id_of(const struct commit_graph *graph, uint64_t number)
{
    struct git_id id;
    memcpy(&id, interner_get(&graph->ids, number).bytes, sizeof id);
    return id;
}

/* What one run of rev-list adds to the graph. */
enum listing_goal {
    LIST_NEW,     /* the histories of the tips, down to the commits that are listed already */
    LIST_UNLISTED /* the whole histories of all commits that are not listed yet */
};

/* The image may have commits that git lacks. check_listed() reports any that are needed. */
static bool list_commits(struct commit_graph *graph, enum listing_goal goal, gammafs_error *error)
{
    const struct git_repository *repository = graph->repository;
    const char *const arguments[] = {"rev-list", "--parents", "--ignore-missing",
                                     "--stdin",  "--",        NULL};
    const uint64_t count = interner_count(&graph->ids);
    bool is_needed = false;
    for (uint64_t number = 0; number < count; number++)
        is_needed |= !graph->commits[number].listed &&
                     (goal == LIST_UNLISTED || graph->commits[number].is_tip);
    if (!is_needed)
        return true;
    struct git_process process;
    bool going =
        git_process_start(&process, &repository->invocation, arguments, graph->label, error);
    for (uint64_t number = 0; going && number < count; number++) {
        const struct commit *commit = &graph->commits[number];
        if (commit->listed ? goal != LIST_NEW || commit->has_child
                           : goal == LIST_NEW && !commit->is_tip)
            continue;
        const struct git_id id = id_of(graph, number);
        char request[sizeof "^" + sizeof(struct git_id_text)];
        (void)snprintf(request, sizeof request, "%s%s", commit->listed ? "^" : "",
                       git_id_print(&repository->format, &id).digits);
        going = git_process_send_line(&process, request, error);
    }
    process.input_complete = true;
    const char *line = NULL;
    while (going && git_process_next_line(&process, &line, error) && line != NULL)
        going = add_line(graph, line, error) ||
                git_process_fail(&process, "git lists something that is no commit", error);
    git_process_close(&process);
    return !failed(error);
}

static bool reach(struct commit_graph *graph, uint64_t number, enum range_end end,
                  gammafs_error *error)
{
    struct commit *commit = &graph->commits[number];
    if ((commit->reached_by & end) != 0)
        return true;
    commit->reached_by |= end;
    commit->parents_visited = 0;
    return numbers_push(&graph->stack, number, error);
}

/* Marks the commits that one end reaches, and appends to `order` those that only it reaches. */
static bool search_from(struct commit_graph *graph, const struct git_id *id, enum range_end end,
                        gammafs_error *error)
{
    uint64_t number = 0;
    bool going = intern_commit(graph, id, &number, error) && reach(graph, number, end, error);
    while (going && graph->stack.count > 0) {
        number = graph->stack.values[graph->stack.count - 1];
        struct commit *commit = &graph->commits[number];
        if (commit->parents_visited < commit->parent_count) {
            const uint64_t index = commit->first_parent + commit->parents_visited++;
            going = reach(graph, graph->parents.values[index], end, error);
        } else {
            graph->stack.count--;
            going = commit->reached_by != end || numbers_push(&graph->order, number, error);
        }
    }
    return going;
}

static void mark_main_line(struct commit_graph *graph, const struct git_id *id)
{
    struct commit *commit = &graph->commits[interner_find(&graph->ids, id, sizeof *id)];
    while (!commit->is_on_main_line) {
        commit->is_on_main_line = true;
        if (commit->parent_count > 0)
            commit = &graph->commits[graph->parents.values[commit->first_parent]];
    }
}

/*
 * The number of a new commit's folder, at least `number`. A merge whose first parent is new changes
 * the order of the older commits. The commits in the image keep their numbers even then, and a new
 * commit still gets a higher number than its parents.
 */
static uint64_t number_in_history(const struct commit_graph *graph, const struct commit *commit,
                                  uint64_t number)
{
    for (uint64_t parent = 0; parent < commit->parent_count; parent++) {
        const uint64_t parent_index = graph->parents.values[commit->first_parent + parent];
        number = maximum(number, graph->commits[parent_index].number + 1);
    }
    return number;
}

static bool is_in_range(const struct git_range *range, const struct commit *commit)
{
    return (commit->reached_by == END_TO || (range->symmetric && commit->reached_by == END_FROM)) &&
           (!range->first_parent || commit->is_on_main_line);
}

static bool name_parents(struct commit_graph *graph, const struct commit *commit,
                         gammafs_error *error)
{
    struct buffer *names = &graph->parent_names;
    names->length = 0;
    for (uint64_t parent = 0; parent < commit->parent_count; parent++) {
        const struct git_id id = id_of(graph, graph->parents.values[commit->first_parent + parent]);
        const struct git_id_text text = git_id_print(&graph->repository->format, &id);
        if ((parent > 0 && !append_bytes(names, " ", 1, error)) ||
            !append_text(names, text.digits, error))
            return false;
    }
    return append_bytes(names, "", 1, error);
}

static bool check_listed(const struct commit_graph *graph, uint64_t number, gammafs_error *error)
{
    const struct git_id id = id_of(graph, number);
    return graph->commits[number].listed ||
           fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: git's list lacks the commit %s",
                graph->repository->invocation.path, graph->label,
                git_id_print(&graph->repository->format, &id).digits);
}

static void free_graph(struct commit_graph *graph)
{
    interner_free(&graph->ids);
    free(graph->commits);
    numbers_free(&graph->parents);
    numbers_free(&graph->order);
    numbers_free(&graph->stack);
    numbers_free(&graph->chosen);
    buffer_free(&graph->parent_names);
}

/* ---- Folders of commits ---- */

static struct git_folder name_folder(uint64_t number, const struct git_id_text *commit)
{
    struct git_folder folder;
    (void)snprintf(folder.name, sizeof folder.name, "%0*" PRIu64 "-%.*s", MIN_NUMBER_DIGITS, number,
                   COMMIT_FOLDER_DIGITS, commit->digits);
    return folder;
}

/* Reads the commit with this number in the graph, which is the reader's next answer. */
static bool visit_commit(struct commit_graph *graph, struct git_reader *reader, uint64_t number,
                         git_commit_visitor visit, void *context, gammafs_error *error)
{
    const struct commit *commit = &graph->commits[number];
    const struct git_id id = id_of(graph, number);
    const struct git_id_text text = git_id_print(&graph->repository->format, &id);
    const struct git_folder folder = name_folder(commit->number, &text);
    /* A shallow boundary is no graft to keep: a later `add` may bring its parents. */
    const bool is_boundary = commit->parent_count == 0 && graph->repository->is_shallow;
    return git_reader_open(reader, &id, GIT_TYPE_COMMIT, folder.name, error) &&
           git_reader_load(reader, error) && name_parents(graph, commit, error) &&
           visit(context, reader, folder.name,
                 is_boundary ? NULL : (const char *)graph->parent_names.bytes, error);
}

static bool visit_chosen(struct commit_graph *graph, git_commit_visitor visit, void *context,
                         gammafs_error *error)
{
    struct git_reader reader = {.repository = graph->repository};
    bool going = true;
    /* All are requested first, so that one git can send them without waiting. */
    for (size_t index = 0; going && index < graph->chosen.count; index++) {
        const struct git_id id = id_of(graph, graph->chosen.values[index]);
        going = git_reader_request(&reader, &id, error);
    }
    for (size_t index = 0; going && index < graph->chosen.count; index++)
        going = visit_commit(graph, &reader, graph->chosen.values[index], visit, context, error);
    git_reader_close(&reader);
    return going;
}

/* ---- A range ---- */

/* Numbers the commits from 1 through the whole history, those before the range too. */
static bool choose_range(struct commit_graph *graph, const struct git_range *range,
                         gammafs_error *error)
{
    if (!search_from(graph, &range->from, END_FROM, error) ||
        !search_from(graph, &range->to, END_TO, error))
        return false;
    mark_main_line(graph, &range->to);
    if (range->symmetric)
        mark_main_line(graph, &range->from);
    for (size_t index = 0; index < graph->order.count; index++) {
        const uint64_t number = graph->order.values[index];
        graph->commits[number].number = index + 1;
        if (!check_listed(graph, number, error) || (is_in_range(range, &graph->commits[number]) &&
                                                    !numbers_push(&graph->chosen, number, error)))
            return false;
    }
    return true;
}

bool git_range_read(const struct git_repository *repository, const struct git_range *range,
                    git_commit_visitor visit, void *context, gammafs_error *error)
{
    struct commit_graph graph = {.repository = repository, .label = range->text};
    const struct git_id ends[] = {range->from, range->to};
    const bool done = add_tips(&graph, ends, sizeof ends / sizeof *ends, error) &&
                      list_commits(&graph, LIST_UNLISTED, error) &&
                      choose_range(&graph, range, error) &&
                      visit_chosen(&graph, visit, context, error);
    free_graph(&graph);
    return done;
}

/* ---- Whole histories ---- */

/* Records the number and the ID in `name`, if it has the shape of a commit's folder. */
static bool take_name(struct dictionary *taken, gammafs_bytes name, gammafs_error *error)
{
    char text[GAMMAFS_MAX_NAME + 1];
    const size_t digits = strspn(catalog_name_text(name, text), "0123456789");
    if (digits < MIN_NUMBER_DIGITS || digits > MAX_NUMBER_DIGITS || text[digits] != '-' ||
        name.length != digits + 1 + COMMIT_FOLDER_DIGITS)
        return true;
    return dictionary_add(taken, text + digits + 1, COMMIT_FOLDER_DIGITS, strtoull(text, NULL, 10),
                          error);
}

bool git_histories_start(struct git_histories *histories, const struct git_annex *annex,
                         gammafs_error *error)
{
    const struct import_request *request = annex->request;
    *histories = (struct git_histories){.annex = annex};
    struct snapshots *folders = &histories->folders;
    if (request->compared != NULL)
        snapshots_list(request->compared->catalog, request->compared_root, folders, error);
    else if (request->held != NULL)
        snapshots_list(request->held->catalog, request->held->entry, folders, error);
    for (size_t index = 0; index < folders->count && !failed(error); index++)
        take_name(&histories->taken, folders->items[index].name, error);
    return !failed(error);
}

bool git_histories_add_tip(struct git_histories *histories, const struct git_id *tip,
                           gammafs_error *error)
{
    if (!reserve(&histories->tips, &histories->tip_capacity, histories->tip_count + 1, sizeof *tip,
                 error))
        return false;
    histories->tips[histories->tip_count++] = *tip;
    return true;
}

void git_histories_free(struct git_histories *histories)
{
    snapshots_free(&histories->folders);
    dictionary_free(&histories->taken);
    free(histories->tips);
}

struct git_folder git_histories_folder(const struct git_histories *histories,
                                       const struct git_id_text *commit)
{
    const uint64_t number =
        dictionary_find(&histories->taken, commit->digits, COMMIT_FOLDER_DIGITS, NOT_TAKEN);
    return number == NOT_TAKEN ? (struct git_folder){""} : name_folder(number, commit);
}

/* Whether a commit is to be visited. `*taken` is the number of its folder, or NOT_TAKEN. */
static bool is_wanted(const struct git_histories *histories, const struct git_id_text *commit,
                      uint64_t *taken)
{
    *taken = dictionary_find(&histories->taken, commit->digits, COMMIT_FOLDER_DIGITS, NOT_TAKEN);
    return *taken == NOT_TAKEN || histories->annex->request->compared != NULL ||
           git_annex_wants_message(histories->annex, bytes_of(name_folder(*taken, commit).name));
}

/* One pass finds the tips that bring nothing, each of which would take a pass of its own. */
static bool mark_settled(struct commit_graph *graph, const struct git_histories *histories,
                         gammafs_error *error)
{
    for (size_t index = 0; index < histories->tip_count; index++)
        if (!search_from(graph, &histories->tips[index], END_TO, error))
            return false;
    for (size_t index = 0; index < graph->order.count; index++) {
        struct commit *commit = &graph->commits[graph->order.values[index]];
        const struct git_id id = id_of(graph, graph->order.values[index]);
        const struct git_id_text text = git_id_print(&graph->repository->format, &id);
        uint64_t taken = 0;
        commit->is_settled = commit->listed && !is_wanted(histories, &text, &taken);
        for (uint64_t parent = 0; parent < commit->parent_count; parent++)
            commit->is_settled &=
                graph->commits[graph->parents.values[commit->first_parent + parent]].is_settled;
    }
    return true;
}

/* Gives a commit its folder, if it has none yet. `place` is its own in the order of its tip. */
static bool choose_commit(struct commit_graph *graph, struct git_histories *histories,
                          uint64_t number, uint64_t place, gammafs_error *error)
{
    const struct import_request *request = histories->annex->request;
    struct commit *commit = &graph->commits[number];
    if (commit->has_folder)
        return true;
    const struct git_id id = id_of(graph, number);
    const struct git_id_text text = git_id_print(&graph->repository->format, &id);
    uint64_t taken = 0;
    const bool is_chosen = is_wanted(histories, &text, &taken);
    commit->number = taken != NOT_TAKEN ? taken : number_in_history(graph, commit, place);
    commit->has_folder = !request->source->first_parent || commit->is_on_main_line;
    if (!check_listed(graph, number, error) || !commit->has_folder)
        return !failed(error);
    return (!is_chosen || numbers_push(&graph->chosen, number, error)) &&
           (taken != NOT_TAKEN || dictionary_add(&histories->taken, text.digits,
                                                 COMMIT_FOLDER_DIGITS, commit->number, error));
}

/*
 * Orders the history of a tip as if there were no other, so that a commit's name does not depend on
 * the branches beside its own. Most tips, such as tags, lie inside an earlier tip's history.
 */
static bool choose_history(struct commit_graph *graph, struct git_histories *histories,
                           const struct git_id *tip, gammafs_error *error)
{
    uint64_t number = 0;
    if (!intern_commit(graph, tip, &number, error) || graph->commits[number].has_folder ||
        graph->commits[number].is_settled)
        return !failed(error);
    for (; graph->order.count > 0; graph->order.count--)
        graph->commits[graph->order.values[graph->order.count - 1]].reached_by = 0;
    bool going = job_continues(histories->annex->request->job, error) &&
                 search_from(graph, tip, END_TO, error);
    mark_main_line(graph, tip);
    for (size_t index = 0; going && index < graph->order.count; index++)
        going = choose_commit(graph, histories, graph->order.values[index], index + 1, error);
    return going;
}

/*
 * Lists the commits that the image has from their attributes, which spares git inflating each. A
 * commit without parents is left to git: it may have been packed under a replace ref that cut its
 * history off.
 */
static bool list_held_commits(struct commit_graph *graph, const struct git_histories *histories,
                              gammafs_error *error)
{
    const struct import_request *request = histories->annex->request;
    if (request->held == NULL || request->compared != NULL ||
        git_repository_changes_parents(graph->repository))
        return true;
    const struct catalog *catalog = request->held->catalog;
    const size_t digits = 2 * graph->repository->format.id_bytes;
    struct buffer line = {0};
    for (size_t index = 0; index < histories->folders.count && !failed(error); index++) {
        const struct snapshot *folder = &histories->folders.items[index];
        const gammafs_bytes commit = snapshot_find_xattr(catalog, folder, XATTR_GIT_COMMIT, error);
        const gammafs_bytes parents =
            snapshot_find_xattr(catalog, folder, XATTR_GIT_PARENTS, error);
        line.length = 0;
        /* The length rules out another hash function, and a list that was cut to fit. */
        if (commit.length == digits && (parents.length + 1) % (digits + 1) == 0 &&
            append_bytes(&line, commit.bytes, commit.length, error) &&
            append_byte(&line, ' ', error) &&
            append_bytes(&line, parents.bytes, parents.length, error) &&
            append_byte(&line, '\0', error))
            add_line(graph, (const char *)line.bytes, error);
    }
    buffer_free(&line);
    return !failed(error);
}

bool git_histories_read(struct git_histories *histories, const struct git_repository *repository,
                        git_commit_visitor visit, void *context, gammafs_error *error)
{
    const char *first =
        source_selection(histories->annex->request->source, GAMMAFS_SELECT_COMMITS, 0);
    struct commit_graph graph = {.repository = repository,
                                 .label = first != NULL ? first : "--all"};
    /* What the first run of git leaves is the roots, and the gaps that `remove` and `prune` made.
     */
    bool going =
        add_tips(&graph, histories->tips, histories->tip_count, error) &&
        list_held_commits(&graph, histories, error) && list_commits(&graph, LIST_NEW, error) &&
        list_commits(&graph, LIST_UNLISTED, error) && mark_settled(&graph, histories, error);
    for (size_t index = 0; going && index < histories->tip_count; index++)
        going = choose_history(&graph, histories, &histories->tips[index], error);
    going = going && visit_chosen(&graph, visit, context, error);
    free_graph(&graph);
    return going;
}
