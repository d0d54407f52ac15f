/* gammafs diff: the entries that came, went or changed between two snapshots or paths. */
#include "command.h"

#include <getopt.h>
#include <stdlib.h>
#include <unistd.h>

static const char help[] =
    "Usage: gammafs diff IMAGE OLD NEW [OPTION]...\n"
    "List what differs between two revisions or paths, such as HEAD~1 and HEAD.\n"
    "Each line has a letter and a path: A added, D deleted, M modified, T of another\n"
    "type, and m for a change of mode, owner or extended attributes alone.\n"
    "The exit status is 0 if nothing differs, 1 if something does, and 2 on an error.\n"
    "\n"
    "  -p, --patch            write a patch that `git apply` takes; -u does the same\n"
    "      --times            a changed mtime counts as an m too\n"
    "      --json             write a JSON object for each change\n"
    "      --under PATH       OLD and NEW start in this folder\n" HELP_OPTION_HELP;

/* As in diff(1). */
enum {
    EXIT_SAME = 0,
    EXIT_DIFFERENT = 1,
    EXIT_TROUBLE = 2
};

enum {
    OPTION_JSON = 0x100,
    OPTION_TIMES,
    OPTION_UNDER
};

/* Gives the exit status. `operands` are IMAGE, OLD and NEW. */
static int compare(char *const *operands, const char *under, const gammafs_diff_options *options,
                   const gammafs_diff_output *output)
{
    gammafs_entry directory = GAMMAFS_ROOT;
    gammafs_image *image = search_target_open(operands[0], under, 0, &directory);
    if (image == NULL)
        return EXIT_TROUBLE;
    gammafs_entry before = GAMMAFS_ROOT;
    gammafs_entry after = GAMMAFS_ROOT;
    bool differs = false;
    gammafs_error error;
    if (gammafs_resolve_revision(image, directory, operands[1], &before, &error) == GAMMAFS_OK &&
        gammafs_resolve_revision(image, directory, operands[2], &after, &error) == GAMMAFS_OK)
        gammafs_write_diff(image, before, after, options, output, &differs, &error);
    gammafs_close(image);
    if (finish_output(EXIT_SUCCESS) != EXIT_SUCCESS)
        return EXIT_TROUBLE;
    if (error.status != GAMMAFS_OK) {
        report_error(&error);
        return EXIT_TROUBLE;
    }
    return differs ? EXIT_DIFFERENT : EXIT_SAME;
}

int command_diff(int count, char **arguments)
{
    static const struct option known[] = {
        {"help", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, OPTION_JSON},
        {"patch", no_argument, NULL, 'p'},
        {"times", no_argument, NULL, OPTION_TIMES},
        {"under", required_argument, NULL, OPTION_UNDER},
        {NULL, 0, NULL, 0},
    };
    gammafs_diff_output output = {.terminal = isatty(STDOUT_FILENO) == 1, .write = write_to_stdout};
    gammafs_diff_options options = {.observer = notice_printer};
    const char *under = NULL;
    int option;
    while ((option = getopt_long(count, arguments, ":hpu", known, NULL)) != -1) {
        if (option == 'h')
            return print_help(help);
        if (option == '?' || option == ':')
            return report_bad_option("diff", option, arguments);
        if (option == OPTION_UNDER && take_once("diff", "--under", optarg, &under) != 0)
            return EXIT_USAGE;
        if (option == 'p' || option == 'u' || option == OPTION_JSON) {
            const gammafs_diff_format format =
                option == OPTION_JSON ? GAMMAFS_DIFF_JSON : GAMMAFS_DIFF_PATCH;
            if (output.format != GAMMAFS_DIFF_CHANGES && output.format != format)
                return report_usage("diff", "choose one of -p and --json");
            output.format = format;
        }
        options.times |= option == OPTION_TIMES;
    }
    if (count - optind != 3)
        return report_usage("diff", "expected IMAGE, OLD and NEW");
    /* An unset variable of a script would otherwise stand for the whole image. */
    if (arguments[optind + 1][0] == '\0' || arguments[optind + 2][0] == '\0')
        return report_usage("diff", "OLD or NEW is empty");
    return compare(arguments + optind, under, &options, &output);
}
