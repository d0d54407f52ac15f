/* Takes --under, --each and the options that select snapshots, and goes through the folders. */
#include "selection.h"

#include "command.h"

#include <stdlib.h>

enum {
    FIRST_FOLDER_CAPACITY = 16
};

bool selection_options_start(struct selection_options *options, int count)
{
    *options = (struct selection_options){.each = calloc((size_t)count, sizeof(char *)),
                                          .snapshots = calloc((size_t)count, sizeof(char *)),
                                          .ancestors = calloc((size_t)count, sizeof(char *))};
    options->selection.snapshots = options->snapshots;
    options->selection.ancestors = options->ancestors;
    if (options->each != NULL && options->snapshots != NULL && options->ancestors != NULL)
        return true;
    report("out of memory");
    return false;
}

static int take_date(const char *command, const char *option, const char *value, const char **kept)
{
    gammafs_period period;
    gammafs_error error;
    return gammafs_parse_time(value, &period, &error) == GAMMAFS_OK
               ? take_once(command, option, value, kept)
               : report_usage(command, "%s: %s", option, error.message);
}

int selection_options_take(struct selection_options *options, const char *command,
                           enum selection_option option, const char *value)
{
    gammafs_selection *selection = &options->selection;
    switch (option) {
    case SELECT_UNDER:
        return take_once(command, "--under", value, &options->under);
    case SELECT_SINCE:
        return take_date(command, "--since", value, &selection->since);
    case SELECT_UNTIL:
        return take_date(command, "--until", value, &selection->until);
    case SELECT_EACH:
        options->each[options->each_count++] = value;
        break;
    case SELECT_SNAPSHOTS:
        options->snapshots[selection->snapshot_count++] = value;
        break;
    case SELECT_ANCESTORS:
        options->ancestors[selection->ancestor_count++] = value;
        break;
    }
    return 0;
}

void selection_options_free(struct selection_options *options)
{
    free(options->each);
    free(options->snapshots);
    free(options->ancestors);
}

struct folder_list {
    gammafs_entry *entries;
    size_t count;
    size_t capacity;
};

static bool list_folder(void *context, gammafs_entry folder)
{
    struct folder_list *list = context;
    if (list->count == list->capacity) {
        const size_t capacity = 2 * list->capacity + FIRST_FOLDER_CAPACITY;
        gammafs_entry *entries = reallocarray(list->entries, capacity, sizeof *entries);
        if (entries == NULL)
            return false;
        *list = (struct folder_list){entries, list->count, capacity};
    }
    list->entries[list->count++] = folder;
    return true;
}

int compare_entries(const void *first, const void *second)
{
    const gammafs_entry one = *(const gammafs_entry *)first;
    const gammafs_entry other = *(const gammafs_entry *)second;
    return (one > other) - (one < other);
}

bool visit_folders(const gammafs_image *image, gammafs_entry under,
                   const struct selection_options *options, folder_function visit, void *context)
{
    if (options->each_count == 0) {
        visit(context, under, NULL);
        return true;
    }
    struct folder_list list = {0};
    gammafs_error error;
    bool going = true;
    for (size_t index = 0; going && index < options->each_count; index++)
        going = gammafs_match_folders(image, under, options->each[index], list_folder, &list,
                                      &error) == GAMMAFS_OK;
    if (list.count > 1)
        qsort(list.entries, list.count, sizeof *list.entries, compare_entries);
    for (size_t index = 0; going && index < list.count; index++) {
        if (index > 0 && list.entries[index] == list.entries[index - 1])
            continue;
        char *label = NULL;
        going = gammafs_get_path(image, under, list.entries[index], &label, &error) == GAMMAFS_OK &&
                visit(context, list.entries[index], label);
        free(label);
    }
    free(list.entries);
    if (error.status != GAMMAFS_OK)
        report("%s", error.status == GAMMAFS_ERROR_CANCELLED ? "out of memory" : error.message);
    return error.status == GAMMAFS_OK;
}

void report_in(const gammafs_view_options *labels, const char *message)
{
    if (labels->folder_label == NULL)
        report_about(labels->image_label, message);
    else if (labels->image_label == NULL)
        report("%s: %s", labels->folder_label, message);
    else
        report("%s:%s: %s", labels->image_label, labels->folder_label, message);
}
