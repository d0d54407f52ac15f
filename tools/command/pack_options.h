/* The options that `pack`, `add`, `remove` and `mount` have in common. */
#ifndef GAMMAFS_COMMAND_PACK_OPTIONS_H
#define GAMMAFS_COMMAND_PACK_OPTIONS_H

#include "gammafs.h"

#include <getopt.h>

enum {
    OPTION_ATTRACTOR = 0x1000,
    OPTION_DECOMPRESS,
    OPTION_EXCLUDE,
    OPTION_FORCE,
    OPTION_LEAF,
    OPTION_MEMORY,
    OPTION_RAW
};

#define PACK_SHORT_OPTIONS "j:"
/* clang-format off */
#define PACK_LONG_OPTIONS                                     \
    {"attractor", required_argument, NULL, OPTION_ATTRACTOR}, \
    {"decompress", no_argument, NULL, OPTION_DECOMPRESS},     \
    {"exclude", required_argument, NULL, OPTION_EXCLUDE},     \
    {"force", no_argument, NULL, OPTION_FORCE},               \
    {"leaf", required_argument, NULL, OPTION_LEAF},           \
    {"memory", required_argument, NULL, OPTION_MEMORY},       \
    {"raw", no_argument, NULL, OPTION_RAW},                   \
    {"threads", required_argument, NULL, 'j'}
/* clang-format on */

/* The lines of --help for these options. */
extern const char pack_options_help[];

/* Starts zeroed. */
struct pack_arguments {
    gammafs_source source;
    gammafs_pack_options options;
    const char **excludes;
};

/* Takes any result of getopt_long() that the command does not know. Returns 0 or an exit status. */
int pack_arguments_take(struct pack_arguments *pack, const char *command, int option,
                        char *const *arguments);
void pack_arguments_free(struct pack_arguments *pack);

/*
 * Packs with progress and the closing line: to `image_path`, or when that is NULL to a temporary
 * image in `*descriptor`. Returns the exit status.
 */
int pack_arguments_run(struct pack_arguments *pack, const char *image_path, int *descriptor);

#endif
