/* A fold that adds nothing up, and so only serves to enter each piece once. */
#include "query/scope/distinct_files.h"

#include <stdlib.h>

static bool list_file(void *context, const struct folded_file *file, struct subtotal *total,
                      gammafs_error *error)
{
    (void)total;
    struct distinct_files *list = context;
    struct content content;
    if (!content_get(list->fold.scope->image->contents, file->content, &content, error) ||
        !reserve(&list->files, &list->capacity, list->count + 1, sizeof *list->files, error))
        return false;
    list->unlisted[file->content] = 0;
    list->files[list->count++] =
        (struct listed_file){file->entry, candidates_key(list->fold.candidates, file->content)};
    list->bytes += content.text_length;
    return true;
}

bool distinct_files_start(struct distinct_files *list, struct scope *scope,
                          const struct candidates *candidates, const struct job *job,
                          gammafs_error *error)
{
    const uint64_t contents = contents_count(scope->image->contents);
    uint8_t *unlisted = allocate_zeroed(contents, 1, error);
    *list = (struct distinct_files){
        .fold = {.scope = scope,
                 .candidates = candidates,
                 .job = job,
                 .visitor = {.wanted = unlisted, .file = list_file, .context = list}},
        .unlisted = unlisted};
    if (unlisted == NULL)
        return false;
    if (!candidates->found)
        memset(unlisted, 1, contents);
    for (size_t group = 0; group < candidates->group_count; group++)
        unlisted[candidates->groups[group].content] = 1;
    return true;
}

bool distinct_files_add(struct distinct_files *list, const struct snapshot *snapshot,
                        gammafs_error *error)
{
    struct subtotal nothing;
    return subtree_fold_snapshot(&list->fold, snapshot, &nothing, error);
}

void distinct_files_free(struct distinct_files *list)
{
    subtree_fold_free(&list->fold);
    free(list->unlisted);
    free(list->files);
}
