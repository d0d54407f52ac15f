/* gammafs diff: the entries that came, went or changed between two snapshots or paths. */
#include "command.h"

#include <getopt.h>
#include <stdlib.h>

static const char help[] =
    "Usage: gammafs diff IMAGE OLD NEW [OPTION]...\n"
    "List what differs between two snapshots or paths; `latest` is the last release.\n"
    "Each line has a letter and a path: A added, D deleted, M modified, T of another\n"
    "type, and m for a change of mode, owner or extended attributes alone.\n"
    "The exit status is 0 if nothing differs, 1 if something does, and 2 on an error.\n"
    "\n"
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

struct change_printer {
    bool json;
    uint32_t escapes;
    bool has_changes;
    bool has_printed;
};

static void print_json(const gammafs_change *change, gammafs_bytes path)
{
    static const struct {
        uint32_t flag;
        const char *name;
    } attributes[] = {{GAMMAFS_CHANGED_MODE, "mode"},
                      {GAMMAFS_CHANGED_OWNER, "owner"},
                      {GAMMAFS_CHANGED_XATTRS, "xattrs"},
                      {GAMMAFS_CHANGED_TIME, "mtime"}};
    const uint32_t escapes = json_escapes_for(path);
    printf("{\"change\":\"%c\",\"path%s\":\"", change->kind,
           escapes == ESCAPE_JSON ? "" : "_base64");
    write_escaped(stdout, path, escapes);
    fputs("\",\"attributes\":[", stdout);
    const char *comma = "";
    for (size_t index = 0; index < sizeof attributes / sizeof *attributes; index++)
        if ((change->attributes & attributes[index].flag) != 0) {
            printf("%s\"%s\"", comma, attributes[index].name);
            comma = ",";
        }
    fputs("]}\n", stdout);
}

/* As in git, a folder that came or went shows only through what it holds. */
static bool print_change(void *context, const gammafs_change *change)
{
    struct change_printer *printer = context;
    printer->has_changes = true;
    if (change->is_directory && change->kind != GAMMAFS_CHANGE_ATTRIBUTES)
        return true;
    printer->has_printed = true;
    const gammafs_bytes path = bytes_of_text(change->path[0] != '\0' ? change->path : ".");
    if (printer->json) {
        print_json(change, path);
    } else {
        printf("%c\t", change->kind);
        write_escaped(stdout, path, printer->escapes);
        putchar('\n');
    }
    return !ferror(stdout);
}

/* Gives the exit status. `operands` are IMAGE, OLD and NEW. */
static int compare(char *const *operands, const char *under, const gammafs_diff_options *options,
                   struct change_printer *printer)
{
    gammafs_entry directory = GAMMAFS_ROOT;
    gammafs_image *image = search_target_open(operands[0], under, 0, &directory);
    if (image == NULL)
        return EXIT_TROUBLE;
    gammafs_entry before = GAMMAFS_ROOT;
    gammafs_entry after = GAMMAFS_ROOT;
    gammafs_error error;
    if (gammafs_resolve_revision(image, directory, operands[1], &before, &error) == GAMMAFS_OK &&
        gammafs_resolve_revision(image, directory, operands[2], &after, &error) == GAMMAFS_OK)
        gammafs_diff(image, before, after, options, print_change, printer, &error);
    gammafs_close(image);
    if (finish_output(EXIT_SUCCESS) != EXIT_SUCCESS)
        return EXIT_TROUBLE;
    if (error.status != GAMMAFS_OK) {
        report_error(&error);
        return EXIT_TROUBLE;
    }
    if (printer->has_changes && !printer->has_printed)
        report("%s and %s differ only in folders without files, which are not listed", operands[1],
               operands[2]);
    return printer->has_changes ? EXIT_DIFFERENT : EXIT_SAME;
}

int command_diff(int count, char **arguments)
{
    static const struct option known[] = {
        {"help", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, OPTION_JSON},
        {"times", no_argument, NULL, OPTION_TIMES},
        {"under", required_argument, NULL, OPTION_UNDER},
        {NULL, 0, NULL, 0},
    };
    struct change_printer printer = {.escapes = listing_escapes() | ESCAPE_TAB};
    gammafs_diff_options options = {0};
    const char *under = NULL;
    int option;
    while ((option = getopt_long(count, arguments, ":h", known, NULL)) != -1) {
        if (option == 'h')
            return print_help(help);
        if (option == '?' || option == ':')
            return report_bad_option("diff", option, arguments);
        if (option == OPTION_UNDER && take_once("diff", "--under", optarg, &under) != 0)
            return EXIT_USAGE;
        printer.json |= option == OPTION_JSON;
        options.times |= option == OPTION_TIMES;
    }
    if (count - optind != 3)
        return report_usage("diff", "expected IMAGE, OLD and NEW");
    /* An unset variable of a script would otherwise stand for the whole image. */
    if (arguments[optind + 1][0] == '\0' || arguments[optind + 2][0] == '\0')
        return report_usage("diff", "OLD or NEW is empty");
    return compare(arguments + optind, under, &options, &printer);
}
