/* Orders and numbers the commits of a range or of a whole history, and reads them. */
#include "source/git/history.h"

#include "support/bits.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* ---- The graph of commits ---- */

/*
 * `git rev-list --parents` gives the graph, with grafts, replace refs and shallow boundaries
 * applied. The order names the folders, so it must not follow the clocks as git's does. It is depth
 * first, first parent first, from the start of the range and then from its end.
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
    bool listed;              /* rev-list gave it a line, and did not just name it as a parent */
    bool is_on_main_line;
};

struct commit_graph {
    struct interner ids; /* numbers the commits */
    struct commit *commits;
    size_t capacity;
    struct numbers parents;
    struct numbers order;       /* the commits, parents first */
    struct numbers stack;       /* the commits whose parents are being visited */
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

/* Adds a line of rev-list, which names a commit and then its parents. */
static bool add_line(struct commit_graph *graph, const struct git_format *format, const char *line,
                     const struct git_process *process, gammafs_error *error)
{
    const uint64_t first = graph->parents.count;
    do {
        struct git_id id;
        uint64_t number = 0;
        line = git_id_parse(format, line, &id);
        if (line == NULL)
            return git_process_fail(process, "git lists something that is no commit", error);
        if (!intern_commit(graph, &id, &number, error) ||
            !numbers_push(&graph->parents, number, error))
            return false;
    } while (*line++ == ' ');
    graph->commits[graph->parents.values[first]] =
        (struct commit){.first_parent = first + 1,
                        .parent_count = (uint32_t)(graph->parents.count - first - 1),
                        .listed = true};
    return true;
}

static bool read_graph(struct commit_graph *graph, const struct git_repository *repository,
                       const struct git_range *range, gammafs_error *error)
{
    const struct git_id_text from =
        git_id_print(&repository->format, range->taken != NULL ? &range->to : &range->from);
    const struct git_id_text to = git_id_print(&repository->format, &range->to);
    const char *const arguments[] = {"rev-list", "--parents", from.digits, to.digits, "--", NULL};
    struct git_process process;
    const char *line = NULL;
    bool going =
        git_process_start(&process, &repository->invocation, arguments, range->text, error) &&
        git_process_next_line(&process, &line, error);
    while (going && line != NULL)
        going = add_line(graph, &repository->format, line, &process, error) &&
                git_process_next_line(&process, &line, error);
    git_process_close(&process);
    return going;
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
 * The number of a commit's folder. A merge whose first parent is new changes the order of the older
 * commits. The commits in the image keep their numbers even then, and a new commit still gets a
 * higher number than its parents.
 */
static uint64_t number_in_history(const struct commit_graph *graph, const struct commit *commit,
                                  const struct git_id_text *id,
                                  const struct git_taken_numbers *taken, uint64_t number)
{
    const uint64_t index = interner_find(&taken->short_ids, id->digits, GIT_SHORT_ID_DIGITS);
    if (index != INTERNER_ABSENT)
        return taken->numbers.values[index];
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

static struct git_id id_of(const struct commit_graph *graph, uint64_t number)
{
    struct git_id id;
    memcpy(&id, interner_get(&graph->ids, number).bytes, sizeof id);
    return id;
}

static bool name_parents(struct commit_graph *graph, const struct git_format *format,
                         const struct commit *commit, gammafs_error *error)
{
    struct buffer *names = &graph->parent_names;
    names->length = 0;
    for (uint64_t parent = 0; parent < commit->parent_count; parent++) {
        const struct git_id id = id_of(graph, graph->parents.values[commit->first_parent + parent]);
        const struct git_id_text text = git_id_print(format, &id);
        if ((parent > 0 && !buffer_append(names, " ", 1, error)) ||
            !append_text(names, text.digits, error))
            return false;
    }
    return buffer_append(names, "", 1, error);
}

/*
 * `number` counts from 1 through the whole history, the commits before the range too. `parents` are
 * those that git follows, in hex with spaces between.
 */
typedef bool (*git_range_visitor)(void *context, const struct git_id *commit, uint64_t number,
                                  const char *parents, gammafs_error *error);

static bool walk_range(const struct git_repository *repository, const struct git_range *range,
                       git_range_visitor visit, void *context, gammafs_error *error)
{
    struct commit_graph graph = {0};
    bool going = read_graph(&graph, repository, range, error) &&
                 (range->taken != NULL || search_from(&graph, &range->from, END_FROM, error)) &&
                 search_from(&graph, &range->to, END_TO, error);
    if (going)
        mark_main_line(&graph, &range->to);
    if (going && range->symmetric)
        mark_main_line(&graph, &range->from);
    for (size_t index = 0; going && index < graph.order.count; index++) {
        struct commit *commit = &graph.commits[graph.order.values[index]];
        const struct git_id id = id_of(&graph, graph.order.values[index]);
        const struct git_id_text text = git_id_print(&repository->format, &id);
        commit->number = range->taken == NULL
                             ? index + 1
                             : number_in_history(&graph, commit, &text, range->taken, index + 1);
        if (!commit->listed)
            going = fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: git's list lacks the commit %s",
                         repository->invocation.path, range->text, text.digits);
        else if (is_in_range(range, commit))
            going =
                name_parents(&graph, &repository->format, commit, error) &&
                visit(context, &id, commit->number, (const char *)graph.parent_names.bytes, error);
    }
    interner_free(&graph.ids);
    free(graph.commits);
    numbers_free(&graph.parents);
    numbers_free(&graph.order);
    numbers_free(&graph.stack);
    buffer_free(&graph.parent_names);
    return going;
}

/* ---- Folders of commits ---- */

/* The commits are listed first, so that one git can send them all without waiting for requests. */

enum {
    MIN_NUMBER_DIGITS = 6,
    MAX_NUMBER_DIGITS =
        18 /* in a name that counts as a commit's folder, so that the number cannot overflow */
};

struct numbered_commit {
    struct git_id id;
    uint64_t number;
    size_t parents; /* where they start in the list's `parents` */
};

struct commit_list {
    struct git_reader reader;
    struct git_histories *histories; /* NULL for a range */
    struct buffer parents;           /* a string for each commit */
    struct numbered_commit *items;
    size_t count;
    size_t capacity;
};

/* Records the number and the ID in `name`, if it has the shape of a commit's folder. */
static bool take_name(struct git_taken_numbers *taken, gammafs_bytes name, gammafs_error *error)
{
    char text[GAMMAFS_MAX_NAME + 1] = {0};
    memcpy(text, name.bytes, name.length);
    const size_t digits = strspn(text, "0123456789");
    if (digits < MIN_NUMBER_DIGITS || digits > MAX_NUMBER_DIGITS || text[digits] != '-' ||
        name.length != digits + 1 + GIT_SHORT_ID_DIGITS)
        return true;
    uint64_t index = 0;
    return interner_add(&taken->short_ids, text + digits + 1, GIT_SHORT_ID_DIGITS, &index, error) &&
           (index < taken->numbers.count ||
            numbers_push(&taken->numbers, strtoull(text, NULL, 10), error));
}

static bool list_commit(void *context, const struct git_id *id, uint64_t number,
                        const char *parents, gammafs_error *error)
{
    struct commit_list *list = context;
    if (list->histories != NULL && !list->histories->repeats_taken &&
        interner_find(&list->histories->taken.short_ids,
                      git_id_print(&list->reader.repository->format, id).digits,
                      GIT_SHORT_ID_DIGITS) != INTERNER_ABSENT)
        return true;
    if (!reserve(&list->items, &list->capacity, list->count + 1, sizeof *list->items, error))
        return false;
    list->items[list->count++] = (struct numbered_commit){*id, number, list->parents.length};
    return buffer_append(&list->parents, parents, strlen(parents) + 1, error) &&
           git_reader_request(&list->reader, id, error);
}

/* NULL at a shallow boundary, which is no graft to keep: a later `add` may bring its parents. */
static const char *followed_parents(const struct commit_list *list,
                                    const struct numbered_commit *commit)
{
    const char *parents = (const char *)list->parents.bytes + commit->parents;
    return *parents == '\0' && list->reader.repository->is_shallow ? NULL : parents;
}

bool git_history_read(const struct git_repository *repository, struct git_range range,
                      struct git_histories *histories, git_commit_visitor visit, void *context,
                      gammafs_error *error)
{
    struct commit_list list = {.reader.repository = repository, .histories = histories};
    range.taken = histories != NULL ? &histories->taken : NULL;
    struct git_reader *reader = &list.reader;
    char folder[sizeof "18446744073709551615-" + GIT_SHORT_ID_DIGITS];
    bool going = walk_range(repository, &range, list_commit, &list, error);
    for (size_t index = 0; going && index < list.count; index++) {
        const struct numbered_commit *commit = &list.items[index];
        (void)snprintf(folder, sizeof folder, "%0*" PRIu64 "-%.*s", MIN_NUMBER_DIGITS,
                       commit->number, GIT_SHORT_ID_DIGITS,
                       git_id_print(&repository->format, &commit->id).digits);
        going = git_reader_open(reader, &commit->id, GIT_TYPE_COMMIT, folder, error) &&
                git_reader_load(reader, error) &&
                visit(context, reader, folder, followed_parents(&list, commit), error) &&
                (histories == NULL || take_name(&histories->taken, bytes_of(folder), error));
    }
    git_reader_close(reader);
    free(list.items);
    buffer_free(&list.parents);
    return going;
}

static bool take_held_names(const struct import_request *request, struct git_taken_numbers *taken,
                            gammafs_error *error)
{
    const struct collection *collection = request->collection;
    for (uint32_t child = collection_first_child(collection, request->root); child != 0;
         child = collection->nodes[child].next_sibling)
        if (!take_name(taken, collection_name(collection, child), error))
            return false;
    return true;
}

static bool take_compared_names(const struct import_request *request,
                                struct git_taken_numbers *taken, gammafs_error *error)
{
    const gammafs_image *image = request->compared;
    gammafs_stat stat;
    bool going = gammafs_get_stat(image, request->compared_root, &stat, error) == GAMMAFS_OK;
    for (uint64_t index = 0; going && index < stat.children; index++) {
        gammafs_entry child = GAMMAFS_ROOT;
        gammafs_bytes name;
        going =
            gammafs_get_child(image, request->compared_root, index, &child, error) == GAMMAFS_OK &&
            gammafs_get_name(image, child, &name, error) == GAMMAFS_OK &&
            take_name(taken, name, error);
    }
    return going;
}

bool git_histories_start(struct git_histories *histories, const struct import_request *request,
                         gammafs_error *error)
{
    *histories = (struct git_histories){.repeats_taken = request->compared != NULL};
    return request->compared != NULL ? take_compared_names(request, &histories->taken, error)
                                     : take_held_names(request, &histories->taken, error);
}

void git_histories_free(struct git_histories *histories)
{
    interner_free(&histories->taken.short_ids);
    numbers_free(&histories->taken.numbers);
}
