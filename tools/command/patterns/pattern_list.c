/* Keeps each pattern and its name in one allocation. */
#include "patterns/pattern_list.h"

#include "command.h"

#include <stdlib.h>

bool report_no_memory(void)
{
    report("out of memory");
    return false;
}

bool fail_at_line(const char *file, size_t line, const char *cause)
{
    report("%s:%zu: %s", file, line, cause);
    return false;
}

static bool grow(struct pattern_list *list)
{
    const size_t capacity = 2 * list->capacity + 8;
    gammafs_pattern *patterns = reallocarray(list->patterns, capacity, sizeof *patterns);
    if (patterns == NULL)
        return false;
    list->patterns = patterns;
    void **storage = reallocarray(list->storage, capacity, sizeof *storage);
    if (storage == NULL)
        return false;
    list->storage = storage;
    struct pattern_origin *origins = reallocarray(list->origins, capacity, sizeof *origins);
    if (origins == NULL)
        return false;
    list->origins = origins;
    list->capacity = capacity;
    return true;
}

bool pattern_list_add(struct pattern_list *list, gammafs_bytes pattern, gammafs_bytes name,
                      struct pattern_origin origin)
{
    if (origin.file != NULL && pattern.length > GAMMAFS_MAX_PATTERN)
        return fail_at_line(origin.file, origin.line, "the pattern is longer than 16 MiB");
    char *copy = list->count < list->capacity || grow(list)
                     ? calloc(pattern.length + name.length + 1, 1)
                     : NULL;
    if (copy == NULL)
        return report_no_memory();
    memcpy(copy, pattern.bytes, pattern.length);
    if (name.length > 0)
        memcpy(copy + pattern.length, name.bytes, name.length);
    list->storage[list->count] = copy;
    list->origins[list->count] = origin;
    list->patterns[list->count++] =
        (gammafs_pattern){.bytes = (const uint8_t *)copy,
                          .length = pattern.length,
                          .name = name.length > 0 ? copy + pattern.length : NULL};
    return true;
}

bool pattern_list_add_primer(struct pattern_list *list, gammafs_bytes primer, gammafs_bytes name,
                             struct pattern_origin origin)
{
    if (!pattern_list_add(list, primer, name, origin))
        return false;
    gammafs_pattern *added = &list->patterns[list->count - 1];
    gammafs_normalise_primer(list->storage[list->count - 1], &added->length);
    const gammafs_query query = {.patterns = added, .pattern_count = 1, .modes = GAMMAFS_MODE_DNA};
    gammafs_error error;
    return origin.file == NULL || gammafs_check_query(&query, &error) == GAMMAFS_OK ||
           fail_at_line(origin.file, origin.line, error.message);
}

void pattern_list_free(struct pattern_list *list)
{
    for (size_t index = 0; index < list->count; index++)
        free(list->storage[index]);
    free(list->storage);
    free(list->origins);
    free(list->patterns);
    *list = (struct pattern_list){0};
}
