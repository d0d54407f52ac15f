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

enum {
    OPTION_AS = 0x100
};

static int run(struct pack_arguments *pack, int count, char **arguments)
{
    static const struct option options[] = {
        {"as", required_argument, NULL, OPTION_AS},
        {"help", no_argument, NULL, 'h'},
        GIT_LONG_OPTIONS,
        SOURCE_LONG_OPTIONS,
        INDEX_LONG_OPTIONS,
        {NULL, 0, NULL, 0},
    };
    const char *name = NULL;
    int option;
    int status = 0;
    while (status == 0 &&
           (option = getopt_long(count, arguments, ":h" SOURCE_SHORT_OPTIONS PACK_SHORT_OPTIONS,
                                 options, NULL)) != -1) {
        if (option == 'h')
            return print_help(help, effort_options_help, HELP_OPTION_HELP, source_options_help,
                              git_options_help, index_options_help, NULL);
        if (option == OPTION_AS)
            status = take_once("add", "--as", optarg, &name);
        else
            status = pack_arguments_take(pack, "add", option, arguments);
    }
    if (status == 0 && optind == count)
        return report_usage("add", "expected IMAGE and SOURCE");
    if (status == 0)
        status =
            pack_arguments_take_source(pack, "add", count - optind - 1, arguments + optind + 1);
    if (status != 0)
        return status;
    if (strcmp(arguments[optind], "-") == 0 && access("-", F_OK) != 0)
        return report_usage("add", "the image is a file, not a stream; write ./- for that name");
    gammafs_pack_result result = {0};
    gammafs_error error;
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_add(arguments[optind], &pack->source, name, &pack->options, &result, &error);
    return pack_arguments_end(pack, &result, &error);
}

int command_add(int count, char **arguments)
{
    struct pack_arguments pack = {0};
    const int status = run(&pack, count, arguments);
    pack_arguments_free(&pack);
    return status;
}
