/* The globs of --exclude and --exclude-from. */
#ifndef GAMMAFS_COMMAND_EXCLUDE_FILE_H
#define GAMMAFS_COMMAND_EXCLUDE_FILE_H

#include <stdbool.h>
#include <stddef.h>

/* Starts zeroed. */
struct exclude_list {
    char **globs;
    size_t count;
    size_t capacity;
};

/* Both report their failures. */
bool exclude_list_add(struct exclude_list *list, const char *glob, size_t length);
/* Adds a glob for each line of a file, or with "-" of the standard input. */
bool exclude_list_read(struct exclude_list *list, const char *path);
void exclude_list_free(struct exclude_list *list);

#endif
