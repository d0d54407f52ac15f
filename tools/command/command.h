/* What the subcommands of `gammafs` share. */
#ifndef GAMMAFS_COMMAND_COMMAND_H
#define GAMMAFS_COMMAND_COMMAND_H

#include "gammafs.h"
#include "support/escape.h"

#include <stdio.h>
#include <string.h>

enum {
    EXIT_USAGE = 2,       /* as in grep and the shell's builtins */
    SIZE_TEXT_BYTES = 16, /* holds the longest result of format_size(), such as "99.9 MB" */
    TIME_TEXT_BYTES = 40  /* the same for format_time(), whose year may have ten digits */
};

/* Each subcommand takes its own name as arguments[0], and returns the exit status. */
int command_add(int count, char **arguments);
int command_affected(int count, char **arguments);
int command_cat(int count, char **arguments);
int command_compact(int count, char **arguments);
int command_diff(int count, char **arguments);
int command_extract(int count, char **arguments);
int command_find(int count, char **arguments);
int command_info(int count, char **arguments);
int command_ls(int count, char **arguments);
int command_mount(int count, char **arguments);
int command_pack(int count, char **arguments);
int command_prune(int count, char **arguments);
int command_remove(int count, char **arguments);
int command_repair(int count, char **arguments);
int command_upgrade(int count, char **arguments);
int command_search(int count, char **arguments);
int command_snapshots(int count, char **arguments);
int command_unmount(int count, char **arguments);
int command_verify(int count, char **arguments);
int command_versions(int count, char **arguments);

/*
 * Whether this is a call of the link `mount.fuse.gammafs`, or the `gammafs SOURCE DIRECTORY -o
 * OPTIONS` that mount.fuse3 runs where the link is missing. Ask when arguments[1] is no subcommand.
 */
bool mount_helper_is_called(int count, char **arguments);
/* Serves mount(8), for /etc/fstab and `mount -t fuse.gammafs`. Takes the arguments of main(). */
int command_mount_helper(int count, char **arguments);

/* Prints "gammafs: MESSAGE" on stderr, with control bytes escaped on a terminal. */
void report(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* As report(), and returns EXIT_FAILURE. */
int report_failure(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Puts `label`, which may be NULL, before a message that does not start with it already. */
void report_about(const char *label, const char *message);
/* Reports the error. Returns EXIT_USAGE for GAMMAFS_ERROR_ARGUMENT, and otherwise 1. */
int report_error(const gammafs_error *error);
/* Reports a usage error with a pointer to `gammafs COMMAND --help`, and returns EXIT_USAGE. */
int report_usage(const char *command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* As report_usage(), where getopt_long() gave '?' or ':'. Its options must start with ':'. */
int report_bad_option(const char *command, int result, char *const *arguments);
/* As report_usage(), for an option that was given twice with values that cannot add up. */
int report_repeated(const char *command, const char *option);
/*
 * Keeps the `value` of an option that takes only one. `*kept` starts as NULL. Returns 0, or reports
 * that `*kept` already holds another value and returns EXIT_USAGE.
 */
int take_once(const char *command, const char *option, const char *value, const char **kept);
/* Takes the `value` of -j in the same way. `*threads` starts as 0. */
int take_threads(const char *command, const char *value, uint32_t *threads);
/* The lines of --help that several commands share. */
#define HELP_OPTION_THREADS \
    "  -j, --threads COUNT    threads to use (default: one for each processor)\n"
#define HELP_OPTION_HELP "  -h, --help             show this help\n"
/* Returns the exit status. */
int print_help(const char *text);
/* A gammafs_write_function for stdout. finish_output() reports its failure. */
bool write_to_stdout(void *context, const void *bytes, size_t length);
/* Flushes stdout. Returns `status`, or 1 with a message when the output was lost. */
int finish_output(int status);

static inline gammafs_bytes bytes_of_text(const char *text)
{
    return (gammafs_bytes){(const uint8_t *)text, strlen(text)};
}

/* The escapes for names in a listing on stdout, a line for each. */
uint32_t listing_escapes(void);
/* `escapes` is a set of those in support/escape.h. */
void write_escaped(FILE *stream, gammafs_bytes text, uint32_t escapes);
/* Prints "KEY":"TEXT", or "KEY_base64":"..." for text that is not UTF-8. */
void print_json_text(const char *key, gammafs_bytes text);

/* What messages call the file of an operand, for which "-" is the standard input. */
const char *input_name(const char *path);
/*
 * Reads that file whole, if it has at most `most` bytes. Reports a failure.
 * `*bytes` and `*length` start zeroed, and the caller always frees `*bytes`.
 */
bool read_input(const char *path, size_t most, char **bytes, size_t *length);

bool parse_number(const char *text, uint64_t *value);
/* A number with an optional K, M, G or T, in powers of 1,024. */
bool parse_size(const char *text, uint64_t *value);
/* Whether the stream is a terminal, and NO_COLOR is not set. */
bool wants_colour(FILE *stream);

/* Writes a size such as "1.5 MB", in powers of 1,000, and returns `text`. */
const char *format_size(uint64_t bytes, char text[SIZE_TEXT_BYTES]);
/* Writes a time in ISO 8601, in the local zone and with its offset, and returns `text`. */
const char *format_time(int64_t time, char text[TIME_TEXT_BYTES]);

/* Gives the kernels that GAMMAFS_KERNELS names. An unknown name is reported as a failure. */
bool choose_kernels(gammafs_kernels *kernels);
/* Opens an image, with the kernels that GAMMAFS_KERNELS names. Reports a failure and gives NULL. */
gammafs_image *open_image(const char *path, uint32_t threads);
/*
 * The same for an operand of `search`, `versions` or `diff`: an image, or a path in a mount.
 * Also finds where to start: `under`, which may be NULL, below the root or that path.
 */
gammafs_image *search_target_open(const char *path, const char *under, uint32_t threads,
                                  gammafs_entry *entry);
/* Whether a directory is in the packed tree of a mount, even one that the user may not search. */
bool search_target_is_mounted(const char *directory);
/* A file named *.gamma is always meant as an image: if it does not open, it is a damaged one. */
bool is_meant_as_image(const char *path);

/* A coarse monotonic clock, which is cheap enough for a callback to read each time. */
int64_t milliseconds(void);
/* An observer that prints notices, draws progress on a terminal, and cancels on a signal. */
gammafs_observer watch_begin(void);
/* An observer that only prints notices, and leaves the signals alone. */
extern const gammafs_observer notice_printer;
/* Clears the progress bar and restores the signals. If one was caught, the process dies of it. */
void watch_end(void);

#endif
