/* The command line of `gammafs search`, which keeps grep's habits. */
#ifndef GAMMAFS_COMMAND_SEARCH_OPTIONS_H
#define GAMMAFS_COMMAND_SEARCH_OPTIONS_H

#include "patterns/pattern_file.h"
#include "selection.h"

/* The exit statuses, which are grep's. */
enum {
    SEARCH_FOUND = 0,
    SEARCH_NOT_FOUND = 1,
    SEARCH_FAILED = 2,
    /* No exit status: the search is to run. */
    SEARCH_PROCEED = -1
};

struct search_options {
    gammafs_query query;
    gammafs_view_options view;
    struct pattern_list patterns;
    struct pattern_list required;  /* --and */
    struct pattern_list forbidden; /* --not */
    gammafs_conditions conditions;
    gammafs_screening screening;
    gammafs_name_filter *filters;
    struct selection_options where;
    const char *const *images;
    size_t image_count;
    uint32_t threads;
    bool quiet;
    bool no_messages; /* -s */
    bool stats;
};

/* Returns SEARCH_PROCEED, or the exit status after --help or an error. Always free the options. */
int search_options_parse(struct search_options *options, int count, char **arguments);
void search_options_free(struct search_options *options);

#endif
