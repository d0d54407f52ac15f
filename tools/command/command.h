/* What the subcommands of `gammafs` share. */
#ifndef GAMMAFS_COMMAND_COMMAND_H
#define GAMMAFS_COMMAND_COMMAND_H

#include "gammafs.h"

#include <stdio.h>

enum {
    EXIT_USAGE = 2,      /* as in grep and the shell's builtins */
    SIZE_TEXT_BYTES = 16 /* holds the longest result of format_size(), such as "99.9 MB" */
};

/* Each takes its own name as arguments[0], and returns the exit status. */
int command_add(int count, char **arguments);
int command_cat(int count, char **arguments);
int command_extract(int count, char **arguments);
int command_info(int count, char **arguments);
int command_ls(int count, char **arguments);
int command_mount(int count, char **arguments);
int command_pack(int count, char **arguments);
int command_remove(int count, char **arguments);
int command_upgrade(int count, char **arguments);
int command_search(int count, char **arguments);
int command_unmount(int count, char **arguments);
int command_verify(int count, char **arguments);
int command_versions(int count, char **arguments);
/* `gammafs mount`, which also serves mount(8). */
int mount_with_arguments(int count, char **arguments, bool come_from_mount_program);

/* "gammafs: MESSAGE" on stderr, with control bytes escaped on a terminal. */
void report(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Reports the error. Returns EXIT_USAGE for GAMMAFS_ERROR_ARGUMENT, and otherwise 1. */
int report_error(const gammafs_error *error);
/* Reports a usage error with a pointer to `gammafs COMMAND --help`, and returns EXIT_USAGE. */
int report_usage(const char *command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The same for what getopt_long() refused with `result`. Its option string starts with ':'. */
int report_bad_option(const char *command, int result, char *const *arguments);
/* The same for an option that was given twice, with values that differ and cannot add up. */
int report_repeated(const char *command, const char *option);
/*
 * Keeps the `value` of an option that takes only one. `*kept` starts as NULL. Returns 0, or reports
 * that it holds another value already and returns EXIT_USAGE.
 */
int take_once(const char *command, const char *option, const char *value, const char **kept);
/* Takes the `value` of -j in the same way. `*threads` starts as 0. */
int take_threads(const char *command, const char *value, uint32_t *threads);
/* Prints the parts up to a NULL and the line for --help itself. Returns the exit status. */
int print_help(const char *first, ...) __attribute__((sentinel));
/* A gammafs_write_function for stdout. finish_output() reports its failure. */
bool write_to_stdout(void *context, const void *bytes, size_t length);
/* Flushes stdout. Returns `status`, or 1 with a message when the output was lost. */
int finish_output(int status);

bool parse_number(const char *text, uint64_t *value);
/* A number with an optional K, M, G or T, in powers of 1,024. */
bool parse_size(const char *text, uint64_t *value);
/* A terminal, and NO_COLOR is not set. */
bool wants_colour(FILE *stream);

/* "1.5 MB", in powers of 1,000. Gives `text`. */
const char *format_size(uint64_t bytes, char text[SIZE_TEXT_BYTES]);

/* The kernels that GAMMAFS_KERNELS names. Reports any other name and is false. */
bool choose_kernels(gammafs_kernels *kernels);
/* Opens an image, with the kernels that GAMMAFS_KERNELS names. Reports a failure and gives NULL. */
gammafs_image *open_image(const char *path, uint32_t threads);

/* An observer that prints notices, draws progress on a terminal, and stops on a signal to end. */
gammafs_observer watch_begin(void);
/* Clears the progress bar and restores the signals. After one of them, the process dies of it. */
void watch_end(void);

#endif
