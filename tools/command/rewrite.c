/* gammafs remove, compact and upgrade, which rewrite an image and read no source. */
#include "command.h"
#include "pack_options.h"

#include <stdlib.h>

static const char remove_help[] =
    "Usage: gammafs remove IMAGE PATH... [OPTION]...\n"
    "       gammafs remove IMAGE --everywhere GLOB [OPTION]...\n"
    "Erase files or folders from an image, and with them all that was pruned before.\n"
    "The image is packed anew, and replaced whole or not at all.\n"
    "\n"
    "      --everywhere GLOB  erase what matches inside every snapshot, as `gammafs find`\n"
    "                         lists it; may be repeated\n";

static const char compact_help[] =
    "Usage: gammafs compact IMAGE [OPTION]...\n"
    "Pack an image anew, without the text that `prune` has dropped. The image is\n"
    "replaced whole or not at all. `add` and `prune` do this by themselves once a third\n"
    "of the file is dead.\n"
    "\n"
    "  -q, --quiet            say nothing unless something goes wrong\n";

static const char upgrade_help[] =
    "Usage: gammafs upgrade IMAGE [OPTION]...\n"
    "Rewrite an image of an earlier format in the current one, which has parity and\n"
    "can grow in place. The image is replaced whole or not at all.\n"
    "\n";

enum {
    OPTION_EVERYWHERE = 0x100
};

struct remove_arguments {
    struct pack_arguments pack; /* first, since the functions of a pack_command get its address */
    const char **globs;         /* with room for every argument */
    size_t glob_count;
};

static int take_remove_option(struct pack_arguments *pack, int option, char *const *arguments)
{
    struct remove_arguments *remove = (struct remove_arguments *)pack;
    if (option != OPTION_EVERYWHERE)
        return pack_arguments_take(pack, option, arguments);
    remove->globs[remove->glob_count++] = optarg;
    return 0;
}

static int run_remove(struct pack_arguments *pack, int count, char *const *operands)
{
    const struct remove_arguments *remove = (const struct remove_arguments *)pack;
    if (count == 0 || (count == 1 && remove->glob_count == 0))
        return report_usage("remove", "expected IMAGE and at least one PATH or --everywhere GLOB");
    const gammafs_removal removal = {.paths = (const char *const *)operands + 1,
                                     .path_count = (size_t)(count - 1),
                                     .globs = remove->globs,
                                     .glob_count = remove->glob_count};
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_remove_matching(operands[0], &removal, &pack->options, &pack->result, &pack->error);
    return pack_arguments_end(pack);
}

int command_remove(int count, char **arguments)
{
    static const struct option options[] = {
        {"everywhere", required_argument, NULL, OPTION_EVERYWHERE}, INDEX_LONG_OPTIONS, {0}};
    static const char *const parts[] = {remove_help, effort_options_help, HELP_OPTION_HELP,
                                        index_options_help, NULL};
    static const struct pack_command command = {"remove",           ":hj:",    options, parts,
                                                take_remove_option, run_remove};
    struct remove_arguments remove = {.globs = calloc((size_t)count, sizeof *remove.globs)};
    if (remove.globs == NULL)
        return report_failure("out of memory");
    const int status = pack_command_run(&command, &remove.pack, count, arguments);
    free((void *)remove.globs);
    return status;
}

static int run_compact(struct pack_arguments *pack, int count, char *const *operands)
{
    if (count != 1)
        return report_usage("compact", "expected one IMAGE");
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_compact(operands[0], &pack->options, &pack->result, &pack->error);
    return pack_arguments_end(pack);
}

int command_compact(int count, char **arguments)
{
    static const struct option options[] = {
        {"quiet", no_argument, NULL, 'q'}, INDEX_LONG_OPTIONS, {0}};
    static const char *const parts[] = {compact_help, effort_options_help, HELP_OPTION_HELP,
                                        index_options_help, NULL};
    static const struct pack_command command = {"compact",           ":hj:q",    options, parts,
                                                pack_arguments_take, run_compact};
    return pack_command_run(&command, &(struct pack_arguments){0}, count, arguments);
}

static int run_upgrade(struct pack_arguments *pack, int count, char *const *operands)
{
    if (count != 1)
        return report_usage("upgrade", "expected one IMAGE");
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_upgrade(operands[0], &pack->options, &pack->result, &pack->error);
    return pack_arguments_end(pack);
}

int command_upgrade(int count, char **arguments)
{
    static const struct option options[] = {INDEX_LONG_OPTIONS, {0}};
    static const char *const parts[] = {upgrade_help, effort_options_help, HELP_OPTION_HELP,
                                        index_options_help, NULL};
    static const struct pack_command command = {"upgrade",           ":hj:",     options, parts,
                                                pack_arguments_take, run_upgrade};
    return pack_command_run(&command, &(struct pack_arguments){0}, count, arguments);
}
