/* Finds the paths of a list of entries in parts, each as one task. */
#include "view/path_list.h"

#include "catalog/catalog.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    PATHS_PER_PART = 8,
    /* A part reserves this much for each path, since threads would queue for realloc(). */
    USUAL_PATH_BYTES = 64,
    /* A second thread pays from this many parts on, and each further one for twice as many. */
    LEAST_SHARED_PARTS = 16,
    /* A part ends early once it has this many bytes, so a very deep tree takes little memory. */
    MOST_PART_BYTES = 4096
};

struct path_search {
    struct path_list *list;
    const struct scope *scope;
};

static bool find_part(void *context, uint64_t task, uint32_t thread, gammafs_error *error)
{
    (void)thread;
    const struct path_search *search = context;
    const struct scope *scope = search->scope;
    const struct numbers *entries = &search->list->entries;
    /* Neighbours need the same chunks and would wait for each other, so tasks take both ends. */
    const size_t number = task % 2 == 0 ? task / 2 : search->list->part_count - 1 - task / 2;
    const size_t end = minimum((number + 1) * PATHS_PER_PART, entries->count);
    struct buffer part = {0};
    if (!buffer_reserve(&part, (uint64_t)PATHS_PER_PART * USUAL_PATH_BYTES, error))
        return false;
    for (size_t index = number * PATHS_PER_PART; index < end && part.length < MOST_PART_BYTES;
         index++) {
        const size_t before = part.length;
        if (!catalog_append_path(scope->image->catalog, scope->base, entries->values[index], &part,
                                 error) ||
            !append_byte(&part, '\0', error)) {
            /* The printer meets the same failure, after it has printed the files before. */
            part.length = before;
            error_clear(error);
            break;
        }
    }
    search->list->parts[number] = part;
    return true;
}

bool path_list_find(struct path_list *list, const struct scope *scope, const struct job *job,
                    gammafs_error *error)
{
    const size_t parts = divide_up(list->entries.count, PATHS_PER_PART);
    struct job shared = *job;
    shared.threads = (uint32_t)minimum(job->threads, 1 + bit_width(parts / LEAST_SHARED_PARTS));
    if (shared.threads == 1 || job_processors_are_busy())
        return true;
    list->parts = allocate_zeroed(parts, sizeof *list->parts, error);
    if (list->parts == NULL)
        return false;
    list->part_count = parts;
    return job_run(&shared, parts, find_part, &(struct path_search){list, scope}, error);
}

bool path_list_take(struct path_list *list, gammafs_entry entry, gammafs_bytes *path)
{
    if (list->parts == NULL || list->next == list->entries.count ||
        list->entries.values[list->next] != entry)
        return false;
    const struct buffer *part = &list->parts[list->next / PATHS_PER_PART];
    list->offset = list->next++ % PATHS_PER_PART == 0 ? 0 : list->offset;
    if (list->offset == part->length)
        return false;
    *path = bytes_of((const char *)part->bytes + list->offset);
    list->offset += path->length + 1;
    return true;
}

void path_list_clear(struct path_list *list)
{
    for (size_t part = 0; part < list->part_count; part++)
        buffer_free(&list->parts[part]);
    free(list->parts);
    numbers_free(&list->entries);
    *list = (struct path_list){0};
}
