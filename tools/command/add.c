/* gammafs add: more snapshots in an image. */
#include "command.h"
#include "pack_options.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char help[] =
    "Usage: gammafs add IMAGE SOURCE... [--as NAME] [OPTION]...\n"
    "       gammafs add IMAGE --git REPO (--all | --tags[=GLOB] | --commits[=REV] |\n"
    "                                     REVISION... | RANGE)\n"
    "Add directories, tar or zip archives, other files, a tar stream (-) or git\n"
    "revisions to an image, each as a new child of its root. The image is made if\n"
    "there is none, and otherwise gets all of them or none. --tags, --commits and\n"
    "--all add what it lacks, and leave it as it is where that is nothing. --all also\n"
    "moves and deletes the refs as the repository has, but drops no commit.\n"
    "\n"
    "      --as NAME          the child's name (default: that of the source)\n"
    "      --time DATE        its time, in ISO 8601 (default: now)\n"
    "      --quick            do not read a file whose inode, size, mtime and ctime\n"
    "                         are as they were when an earlier add read it\n"
    "      --stdin-name NAME  the source - is no tar, but one file of this name\n"
    "      --json             write the result as one JSON object\n";

enum {
    OPTION_QUICK = 0x100,
    OPTION_STDIN_NAME,
    OPTION_TIME
};

struct add_arguments {
    struct pack_arguments pack; /* first, since the functions of a pack_command get its address */
    gammafs_source_extension extension;
    const char *time_text;
    gammafs_period time;
};

static int take_option(struct pack_arguments *pack, int option, char *const *arguments)
{
    struct add_arguments *add = (struct add_arguments *)pack;
    if (option == OPTION_QUICK) {
        pack->options.flags |= GAMMAFS_PACK_QUICK;
        return 0;
    }
    if (option == OPTION_STDIN_NAME) {
        pack->source.extension = &add->extension;
        return take_once("add", "--stdin-name", optarg, &add->extension.stdin_name);
    }
    if (option != OPTION_TIME)
        return pack_arguments_take(pack, option, arguments);
    gammafs_error error;
    if (gammafs_parse_time(optarg, &add->time, &error) != GAMMAFS_OK)
        return report_usage("add", "--time: %s", error.message);
    pack->options.time = &add->time.first;
    return take_once("add", "--time", optarg, &add->time_text);
}

static int print_result(const char *image_path, const struct pack_arguments *pack)
{
    const gammafs_pack_result *result = &pack->result;
    putchar('{');
    print_json_text("image", bytes_of_text(image_path));
    printf(",\"files\":%" PRIu64 ",\"bytes\":%" PRIu64 ",\"image_bytes\":%" PRIu64
           ",\"added_bytes\":%" PRIu64 ",\"freed_bytes\":%" PRIu64 ",\"seconds\":%.3f}\n",
           result->files, result->bytes, result->image_bytes, result->added_bytes,
           result->freed_bytes, pack->seconds);
    return finish_output(EXIT_SUCCESS);
}

static int run(struct pack_arguments *pack, int count, char *const *operands)
{
    if (count == 0)
        return report_usage("add", "expected IMAGE and SOURCE");
    int status = pack_arguments_take_source(pack, count - 1, operands + 1);
    if (status != 0)
        return status;
    if (strcmp(operands[0], "-") == 0 && access("-", F_OK) != 0)
        return report_usage("add", "the image is a file, not a stream; write ./- for that name");
    if (pack->options.time != NULL && pack->source.kind == GAMMAFS_SOURCE_GIT && pack->name == NULL)
        report("--time has no effect: a git revision has the time of its commit");
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_add(operands[0], &pack->source, pack->name, &pack->options, &pack->result,
                &pack->error);
    status = pack_arguments_end(pack);
    return status == EXIT_SUCCESS && pack->json ? print_result(operands[0], pack) : status;
}

int command_add(int count, char **arguments)
{
    static const struct option options[] = {
        {"as", required_argument, NULL, OPTION_AS},
        {"quick", no_argument, NULL, OPTION_QUICK},
        {"stdin-name", required_argument, NULL, OPTION_STDIN_NAME},
        {"time", required_argument, NULL, OPTION_TIME},
        NIGHTLY_LONG_OPTIONS,
        GIT_LONG_OPTIONS,
        SOURCE_LONG_OPTIONS,
        INDEX_LONG_OPTIONS,
        {0}};
    static const char *const parts[] = {help,
                                        nightly_options_help,
                                        effort_options_help,
                                        HELP_OPTION_HELP,
                                        source_options_help,
                                        git_options_help,
                                        index_options_help,
                                        NULL};
    static const struct pack_command command = {"add", ":hLj:q", options, parts, take_option, run};
    struct add_arguments add = {0};
    return pack_command_run(&command, &add.pack, count, arguments);
}
