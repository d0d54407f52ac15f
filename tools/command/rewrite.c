/* gammafs remove, compact and upgrade, which rewrite an image and read no source. */
#include "command.h"
#include "pack_options.h"

#include <stdlib.h>

static const char remove_help[] =
    "Usage: gammafs remove IMAGE PATH... [OPTION]...\n"
    "Remove files or folders from an image, and give their space back. The image is\n"
    "replaced whole or not at all.\n"
    "\n";

static const char compact_help[] =
    "Usage: gammafs compact IMAGE [OPTION]...\n"
    "Pack an image anew, without the text that `prune` has dropped. The image is\n"
    "replaced whole or not at all. `add` and `prune` do this by themselves once a third\n"
    "of the file is dead.\n"
    "\n"
    "  -q, --quiet            say nothing unless something goes wrong\n";

static const char upgrade_help[] =
    "Usage: gammafs upgrade IMAGE [OPTION]...\n"
    "Rewrite an image of an earlier format in the current one, which is smaller and\n"
    "quicker to search. The image is replaced whole or not at all.\n"
    "\n";

static const struct option options[] = {INDEX_LONG_OPTIONS, {0}};

static int run_remove(struct pack_arguments *pack, int count, char *const *operands)
{
    if (count < 2)
        return report_usage("remove", "expected IMAGE and at least one PATH");
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_remove(operands[0], (const char *const *)operands + 1, (size_t)(count - 1),
                   &pack->options, &pack->result, &pack->error);
    return pack_arguments_end(pack);
}

int command_remove(int count, char **arguments)
{
    static const char *const parts[] = {remove_help, effort_options_help, HELP_OPTION_HELP,
                                        index_options_help, NULL};
    static const struct pack_command command = {
        "remove", ":hj:", options, parts, pack_arguments_take, run_remove};
    return pack_command_run(&command, &(struct pack_arguments){0}, count, arguments);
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
    static const struct option known[] = {
        {"quiet", no_argument, NULL, 'q'}, INDEX_LONG_OPTIONS, {0}};
    static const char *const parts[] = {compact_help, effort_options_help, HELP_OPTION_HELP,
                                        index_options_help, NULL};
    static const struct pack_command command = {"compact",           ":hj:q",    known, parts,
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
    static const char *const parts[] = {upgrade_help, effort_options_help, HELP_OPTION_HELP,
                                        index_options_help, NULL};
    static const struct pack_command command = {"upgrade",           ":hj:",     options, parts,
                                                pack_arguments_take, run_upgrade};
    return pack_command_run(&command, &(struct pack_arguments){0}, count, arguments);
}
