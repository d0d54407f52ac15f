/* Lists the commits first, and then has one git send them all without waiting for requests. */
#include "source/git/git_history.h"

#include "catalog/rules.h"
#include "collection/nodes.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MIN_NUMBER_DIGITS = 6,
    MAX_NUMBER_DIGITS =
        18 /* of a folder that is taken for a commit's: its number cannot overflow */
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

/* Notes the number in a name, if that is the folder of a commit. */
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

/* A shallow boundary is no graft to keep: a later `add` may bring the parents that it hides. */
static const char *followed_parents(const struct commit_list *list,
                                    const struct numbered_commit *commit)
{
    const char *parents = (const char *)list->parents.bytes + commit->parents;
    return *parents == '\0' && list->reader.repository->is_shallow ? NULL : parents;
}

static bool read_commits(struct commit_list *list, const struct git_range *range,
                         git_commit_visitor visit, void *context, gammafs_error *error)
{
    struct git_reader *reader = &list->reader;
    char folder[sizeof "18446744073709551615-" + GIT_SHORT_ID_DIGITS];
    bool going = git_range_walk(reader->repository, range, list_commit, list, error);
    for (size_t index = 0; going && index < list->count; index++) {
        const struct numbered_commit *commit = &list->items[index];
        (void)snprintf(folder, sizeof folder, "%0*" PRIu64 "-%.*s", MIN_NUMBER_DIGITS,
                       commit->number, GIT_SHORT_ID_DIGITS,
                       git_id_print(&reader->repository->format, &commit->id).digits);
        going = git_reader_open(reader, &commit->id, GIT_TYPE_COMMIT, folder, error) &&
                git_reader_load(reader, error) &&
                visit(context, reader, folder, followed_parents(list, commit), error) &&
                (list->histories == NULL ||
                 take_name(&list->histories->taken, catalog_bytes_of(folder), error));
    }
    git_reader_close(reader);
    free(list->items);
    buffer_free(&list->parents);
    return going;
}

bool git_history_read_range(const struct git_repository *repository, const struct git_range *range,
                            git_commit_visitor visit, void *context, gammafs_error *error)
{
    struct commit_list list = {.reader.repository = repository};
    return read_commits(&list, range, visit, context, error);
}

static bool take_held_names(const struct import_request *request, struct git_taken_numbers *taken,
                            gammafs_error *error)
{
    const struct collection *collection = request->collection;
    for (uint32_t child = collection_inode_of(collection, request->root)->first_child; child != 0;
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

bool git_histories_read(struct git_histories *histories, const struct git_repository *repository,
                        struct git_range range, git_commit_visitor visit, void *context,
                        gammafs_error *error)
{
    struct commit_list list = {.reader.repository = repository, .histories = histories};
    range.taken = &histories->taken;
    return read_commits(&list, &range, visit, context, error);
}

void git_histories_free(struct git_histories *histories)
{
    interner_free(&histories->taken.short_ids);
    numbers_free(&histories->taken.numbers);
}
