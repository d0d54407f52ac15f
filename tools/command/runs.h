/* What `find` and `affected` share: their options and their output. */
#ifndef GAMMAFS_COMMAND_RUNS_H
#define GAMMAFS_COMMAND_RUNS_H

#include "command.h"
#include "selection.h"

/* The exit statuses, which are grep's. */
enum {
    RUNS_FOUND = 0,
    RUNS_NOT_FOUND = 1,
    RUNS_FAILED = 2
};

#define RUN_OPTIONS_HELP                                                                    \
    "      --under PATH       the snapshots are the children of this folder\n"              \
    "      --each GLOB        the same for each such folder, whose path starts its lines\n" \
    "      --snapshots SPEC   only these: a revision, a glob, A..B, A.. or ..B\n"           \
    "      --ancestors REV    only this commit and its ancestors\n"                         \
    "      --since DATE       only the snapshots from this time on\n"                       \
    "      --until DATE       only the snapshots up to this time\n"                         \
    "      --json             write a JSON object for each run\n"                           \
    "  -0, --null             end each line with a NUL, and escape nothing\n" HELP_OPTION_HELP

struct run_options {
    struct selection_options where;
    gammafs_view_options view;
    const char *same_as; /* or NULL */
    char **operands;
    size_t operand_count;
};

struct run_command {
    const char *name;
    const char *help;
    bool takes_same_as;
    int (*run)(const struct run_options *options); /* gives the exit status */
};

/* Parses the options and runs the command. Gives the exit status. */
int runs_main(const struct run_command *command, int count, char **arguments);

/* One of the library's functions that give runs, with what it looks for in `question`. */
typedef gammafs_status (*run_finder)(const gammafs_image *image, const void *question,
                                     const gammafs_run_request *request, gammafs_error *error);

/*
 * Prints the runs of each image and folder. Any run but one that is `after` gives RUNS_FOUND.
 * Reports `note_on_none`, which may be NULL, if there is neither a run nor a failure.
 */
int runs_print(const struct run_options *options, char *const *images, size_t image_count,
               run_finder find, const void *question, const char *note_on_none);

#endif
