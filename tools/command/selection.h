/* The options that say where a command looks: in which folders, and at which of their snapshots. */
#ifndef GAMMAFS_COMMAND_SELECTION_H
#define GAMMAFS_COMMAND_SELECTION_H

#include "gammafs.h"

/* Codes for getopt_long(), above those that a command gives to its own options. */
enum selection_option {
    SELECT_UNDER = 0x200,
    SELECT_EACH,
    SELECT_SNAPSHOTS,
    SELECT_ANCESTORS,
    SELECT_SINCE,
    SELECT_UNTIL
};

struct selection_options {
    const char *under; /* or NULL */
    const char **each;
    size_t each_count;
    gammafs_selection selection;
    /* What `selection` points to. */
    const char **snapshots;
    const char **ancestors;
};

/* Makes room for a command line of `count` words. Reports a failure. Always free the options. */
bool selection_options_start(struct selection_options *options, int count);
/* Returns 0, or reports a wrong value and returns EXIT_USAGE. */
int selection_options_take(struct selection_options *options, const char *command,
                           enum selection_option option, const char *value);
void selection_options_free(struct selection_options *options);

/* Orders two gammafs_entry values, for qsort() and bsearch(). */
int compare_entries(const void *first, const void *second);

/* `label` is the folder's path under --each, and otherwise NULL. False ends the visits. */
typedef bool (*folder_function)(void *context, gammafs_entry folder, const char *label);

/* Visits the folders of --each below `under`, or without that option `under` itself. */
bool visit_folders(const gammafs_image *image, gammafs_entry under,
                   const struct selection_options *options, folder_function visit, void *context);
/* Reports a message about one image and folder among several. Either label may be NULL. */
void report_in(const gammafs_view_options *labels, const char *message);

#endif
