/* gammafs add: more snapshots in an image. */
#include "command.h"
#include "pack_options.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char help[] =
    "Usage: gammafs add IMAGE SOURCE... [--as NAME] [OPTION]...\n"
    "       gammafs add IMAGE --git REPO (--tags[=GLOB] | --commits[=REV] | REVISION... | RANGE)\n"
    "Add directories, tar or zip archives, other files, a tar stream (-) or git\n"
    "revisions to an image, each as a new child of its root. The image is made if\n"
    "there is none, and otherwise replaced whole or not at all. --tags and --commits\n"
    "add what it lacks, and leave it as it is where that is nothing.\n"
    "\n"
    "      --as NAME          the child's name (default: that of the source)\n";

static int run(struct pack_arguments *pack, int count, char *const *operands)
{
    if (count == 0)
        return report_usage("add", "expected IMAGE and SOURCE");
    const int status = pack_arguments_take_source(pack, count - 1, operands + 1);
    if (status != 0)
        return status;
    if (strcmp(operands[0], "-") == 0 && access("-", F_OK) != 0)
        return report_usage("add", "the image is a file, not a stream; write ./- for that name");
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_add(operands[0], &pack->source, pack->name, &pack->options, &pack->result,
                &pack->error);
    return pack_arguments_end(pack);
}

int command_add(int count, char **arguments)
{
    static const struct option options[] = {{"as", required_argument, NULL, OPTION_AS},
                                            GIT_LONG_OPTIONS,
                                            SOURCE_LONG_OPTIONS,
                                            INDEX_LONG_OPTIONS,
                                            {0}};
    static const char *const parts[] = {help,
                                        effort_options_help,
                                        HELP_OPTION_HELP,
                                        source_options_help,
                                        git_options_help,
                                        index_options_help,
                                        NULL};
    static const struct pack_command command = {"add", ":hLj:", options, parts, pack_arguments_take,
                                                run};
    return pack_command_run(&command, &(struct pack_arguments){0}, count, arguments);
}
