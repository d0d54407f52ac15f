/* The options that the commands which write an image, `mount` and `verify` have in common. */
#ifndef GAMMAFS_COMMAND_PACK_OPTIONS_H
#define GAMMAFS_COMMAND_PACK_OPTIONS_H

#include "exclude_file.h"
#include "gammafs.h"

#include <getopt.h>

enum {
    OPTION_ALL = 0x1000,
    OPTION_AS,
    OPTION_ATTRACTOR,
    OPTION_COMMITS,
    OPTION_DECOMPRESS,
    OPTION_EXCLUDE,
    OPTION_EXCLUDE_FROM,
    OPTION_FIRST_PARENT,
    OPTION_FORCE,
    OPTION_GIT,
    OPTION_IGNORE_ZEROS,
    OPTION_JSON_RESULT,
    OPTION_LEAF,
    OPTION_LEVEL,
    OPTION_MEMORY,
    OPTION_MESSAGES,
    OPTION_NAME_ENCODING,
    OPTION_NO_COMPACT,
    OPTION_ONE_FILE_SYSTEM,
    OPTION_PARITY,
    OPTION_RAW,
    OPTION_SKIP_UNREADABLE,
    OPTION_STRIP_TOP,
    OPTION_TAGS,
    OPTION_UNPACK,
    OPTION_WRITE_TEXT
};

/* clang-format off */
#define INDEX_LONG_OPTIONS                                    \
    {"attractor", required_argument, NULL, OPTION_ATTRACTOR}, \
    {"help", no_argument, NULL, 'h'},                         \
    {"leaf", required_argument, NULL, OPTION_LEAF},           \
    {"level", required_argument, NULL, OPTION_LEVEL},         \
    {"memory", required_argument, NULL, OPTION_MEMORY},       \
    {"parity", required_argument, NULL, OPTION_PARITY},       \
    {"raw", no_argument, NULL, OPTION_RAW},                   \
    {"threads", required_argument, NULL, 'j'},                \
    /* getopt_long() takes any unique start of a name. These were unique before --level. */ \
    {"l", required_argument, NULL, OPTION_LEAF},              \
    {"le", required_argument, NULL, OPTION_LEAF},             \
    /* These were unique before --messages. */                \
    {"m", required_argument, NULL, OPTION_MEMORY},            \
    {"me", required_argument, NULL, OPTION_MEMORY}
#define SOURCE_LONG_OPTIONS                                   \
    {"decompress", no_argument, NULL, OPTION_DECOMPRESS},     \
    {"dereference", no_argument, NULL, 'L'},                  \
    {"exclude", required_argument, NULL, OPTION_EXCLUDE},     \
    {"exclude-from", required_argument, NULL, OPTION_EXCLUDE_FROM}, \
    {"ignore-zeros", no_argument, NULL, OPTION_IGNORE_ZEROS}, \
    {"name-encoding", required_argument, NULL, OPTION_NAME_ENCODING}, \
    {"one-file-system", no_argument, NULL, OPTION_ONE_FILE_SYSTEM}, \
    {"skip-unreadable", no_argument, NULL, OPTION_SKIP_UNREADABLE}, \
    {"strip-top", no_argument, NULL, OPTION_STRIP_TOP},       \
    {"unpack", no_argument, NULL, OPTION_UNPACK},             \
    /* getopt_long() takes any unique start of a name. These were unique before --dereference. */ \
    {"d", no_argument, NULL, OPTION_DECOMPRESS},              \
    {"de", no_argument, NULL, OPTION_DECOMPRESS},             \
    /* These were unique before --exclude-from. */            \
    {"e", required_argument, NULL, OPTION_EXCLUDE},           \
    {"ex", required_argument, NULL, OPTION_EXCLUDE},          \
    {"exc", required_argument, NULL, OPTION_EXCLUDE},         \
    {"excl", required_argument, NULL, OPTION_EXCLUDE},        \
    {"exclu", required_argument, NULL, OPTION_EXCLUDE},       \
    {"exclud", required_argument, NULL, OPTION_EXCLUDE},      \
    /* This was unique before --strip-top. An earlier "s" in a command's list wins. */ \
    {"s", no_argument, NULL, OPTION_SKIP_UNREADABLE}
#define GIT_LONG_OPTIONS                                      \
    {"all", no_argument, NULL, OPTION_ALL},                   \
    {"commits", optional_argument, NULL, OPTION_COMMITS},     \
    {"first-parent", no_argument, NULL, OPTION_FIRST_PARENT}, \
    {"git", required_argument, NULL, OPTION_GIT},             \
    {"messages", no_argument, NULL, OPTION_MESSAGES},         \
    {"tags", optional_argument, NULL, OPTION_TAGS}
#define NIGHTLY_LONG_OPTIONS                                  \
    {"json", no_argument, NULL, OPTION_JSON_RESULT},          \
    {"no-compact", no_argument, NULL, OPTION_NO_COMPACT},     \
    {"quiet", no_argument, NULL, 'q'}
#define PACK_LONG_OPTIONS                                     \
    {"force", no_argument, NULL, OPTION_FORCE}, SOURCE_LONG_OPTIONS, INDEX_LONG_OPTIONS
/* clang-format on */

/* The lines of --help for these options, in their order. The last three bring their headings. */
extern const char force_option_help[];
extern const char nightly_options_help[];
extern const char resource_options_help[];
extern const char effort_options_help[];
extern const char source_options_help[];
extern const char git_options_help[];
extern const char index_options_help[];

/* The name that --level has for each gammafs_level. */
extern const char *const level_names[];

/* Starts zeroed. */
struct pack_arguments {
    const char *command;
    gammafs_source source;
    gammafs_pack_options options;
    const char *output; /* -o, or the --save of `mount` */
    const char *name;   /* --as */
    bool json;          /* --json */
    uint32_t parity_percent;
    struct exclude_list excludes;
    bool has_read_stdin; /* for --exclude-from - */
    /* The lists of the source. Each has room for every argument. */
    const char **more_paths;
    gammafs_git_selection *selections;
    size_t selection_count;
    /* For the summary. The library fills in the last two. */
    double started; /* in seconds */
    double seconds; /* that the work took */
    gammafs_pack_result result;
    gammafs_error error;
};

/* A subcommand with some of these options. */
struct pack_command {
    const char *name;
    const char *letters;          /* for getopt_long() */
    const struct option *options; /* likewise */
    const char *const *help;      /* its parts, up to a NULL */
    /* Takes any result of getopt_long() but 'h'. Returns 0 or an exit status. */
    int (*take)(struct pack_arguments *pack, int option, char *const *arguments);
    /* Does the work, and returns the exit status. */
    int (*run)(struct pack_arguments *pack, int count, char *const *operands);
};

/* Parses the command's options into `pack`, and runs it. Returns the exit status. */
int pack_command_run(const struct pack_command *command, struct pack_arguments *pack, int count,
                     char **arguments);
/* The `take` for the options above. A command with options of its own passes the others to it. */
int pack_arguments_take(struct pack_arguments *pack, int option, char *const *arguments);

static inline bool pack_arguments_are_quiet(const struct pack_arguments *pack)
{
    return (pack->options.flags & GAMMAFS_PACK_QUIET) != 0;
}

/* Refuses the options of --git without it. Returns 0 or an exit status. */
int pack_arguments_check_git(const struct pack_arguments *pack);
/* Adds a path to the source. */
void pack_arguments_take_path(struct pack_arguments *pack, const char *path);
/* Takes the operands: sources, or with --git revisions. Returns 0 or an exit status. */
int pack_arguments_take_source(struct pack_arguments *pack, int count, char *const *operands);

/* Call these before and after the library packs. The second prints the summary or the error. */
bool pack_arguments_begin(struct pack_arguments *pack);
int pack_arguments_end(struct pack_arguments *pack);

/*
 * Packs with progress and a summary: to `output`, or when that is NULL to a temporary image in
 * `*descriptor`. Returns the exit status.
 */
int pack_arguments_run(struct pack_arguments *pack, int *descriptor);

#endif
