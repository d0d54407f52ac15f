/* Lists distinct files with a fold that adds nothing up, but enters each distinct subtree once. */
#include "query/scope/distinct_files.h"

#include <stdlib.h>

static bool list_file(void *context, struct listed_file file, gammafs_bytes class,
                      struct subtotal *total, gammafs_error *error)
{
    (void)class;
    (void)total;
    struct distinct_files *list = context;
    if (!reserve(&list->files, &list->capacity, list->count + 1, sizeof file, error))
        return false;
    list->unlisted[file.key] = 0;
    list->files[list->count++] = file;
    return true;
}

bool distinct_files_start(struct distinct_files *list, struct scope *scope,
                          const struct file_set *files, const struct job *job, gammafs_error *error)
{
    const uint64_t keys = catalog_key_count(scope->image->catalog, files);
    *list = (struct distinct_files){.unlisted = allocate(keys, 1, error)};
    if (list->unlisted == NULL)
        return false;
    const struct fold_request request = {.catalog = scope->image->catalog,
                                         .base = scope->base,
                                         .files = files,
                                         .wanted = memset(list->unlisted, 1, keys),
                                         .classes = &scope->classes,
                                         .job = job,
                                         .file = list_file,
                                         .context = list};
    list->fold = fold_new(&request, error);
    return list->fold != NULL;
}

bool distinct_files_add(struct distinct_files *list, struct entry_range range, gammafs_error *error)
{
    struct subtotal nothing;
    return fold_range(list->fold, range, &nothing, error);
}

void distinct_files_free(struct distinct_files *list)
{
    fold_free(list->fold);
    free(list->unlisted);
    free(list->files);
}
