/* gammafs versions: the runs of snapshots in which one file has the same bytes. */
#include "command.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

static const char help[] =
    "Usage: gammafs versions IMAGE PATH [OPTION]...\n"
    "List the versions of the file that has PATH inside the snapshots: the first and\n"
    "the last snapshot, and the size, for each unbroken run with the same bytes.\n"
    "\n"
    "      --under PATH       the snapshots are the children of this folder\n"
    "      --json             write a JSON object for each run\n" HELP_OPTION_HELP;

struct version_printer {
    const gammafs_image *image;
    uint32_t escapes;
    bool json;
    gammafs_error error;
};

static bool print_name(struct version_printer *printer, const char *key, gammafs_entry snapshot)
{
    gammafs_bytes name;
    if (gammafs_get_name(printer->image, snapshot, &name, &printer->error) != GAMMAFS_OK)
        return false;
    if (printer->json)
        print_json_text(key, name);
    else
        write_escaped(stdout, name, printer->escapes);
    putchar(printer->json ? ',' : '\t');
    return true;
}

static bool print_version(void *context, const gammafs_file_version *version)
{
    struct version_printer *printer = context;
    fputs(printer->json ? "{" : "", stdout);
    if (!print_name(printer, "first", version->first) ||
        !print_name(printer, "last", version->last))
        return false;
    printf(printer->json ? "\"size\":%" PRIu64 "}\n" : "%" PRIu64 "\n", version->size);
    return true;
}

/* Whether `path` leads from a snapshot that is a folder to a regular file. */
static bool reaches_file(const gammafs_image *image, gammafs_entry snapshot, const char *path,
                         uint32_t *symlinks)
{
    gammafs_entry file = GAMMAFS_ROOT;
    gammafs_stat stat;
    gammafs_error error;
    return gammafs_follow_path(image, snapshot, path, &file, symlinks, &error) == GAMMAFS_OK &&
           (gammafs_get_stat(image, file, &stat, &error) == GAMMAFS_OK || stat.lost != 0) &&
           S_ISREG(stat.mode);
}

/*
 * If any snapshot holds the file itself, the list leaves out the snapshots where the path goes
 * through a symlink. This note says so.
 */
static void note_symlinks(const gammafs_image *image, gammafs_entry directory, const char *path)
{
    bool is_held = false;
    gammafs_entry linked = GAMMAFS_ROOT;
    gammafs_entry snapshot = GAMMAFS_ROOT;
    gammafs_error error;
    for (uint64_t index = 0;
         gammafs_get_child(image, directory, index, &snapshot, &error) == GAMMAFS_OK; index++) {
        uint32_t symlinks = 0;
        if (!reaches_file(image, snapshot, path, &symlinks))
            continue;
        is_held |= symlinks == 0;
        if (symlinks > 0 && linked == GAMMAFS_ROOT)
            linked = snapshot;
    }
    gammafs_bytes name;
    if (is_held && linked != GAMMAFS_ROOT &&
        gammafs_get_name(image, linked, &name, &error) == GAMMAFS_OK)
        report("%s: left out the snapshots where it goes through a symlink, such as %.*s; for "
               "those, give the path that the symlink leads to",
               path, (int)name.length, (const char *)name.bytes);
}

int command_versions(int count, char **arguments)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, 'j'},
        {"under", required_argument, NULL, 'u'},
        {NULL, 0, NULL, 0},
    };
    const char *under = NULL;
    bool json = false;
    int option;
    while ((option = getopt_long(count, arguments, ":h", options, NULL)) != -1) {
        if (option == 'h')
            return print_help(help);
        if (option != 'u' && option != 'j')
            return report_bad_option("versions", option, arguments);
        json |= option == 'j';
        if (option == 'u' && take_once("versions", "--under", optarg, &under) != 0)
            return EXIT_USAGE;
    }
    if (count - optind != 2)
        return report_usage("versions", "expected IMAGE and one PATH");
    gammafs_entry directory = GAMMAFS_ROOT;
    gammafs_image *image = search_target_open(arguments[optind], under, 0, &directory);
    if (image == NULL)
        return EXIT_FAILURE;
    struct version_printer printer = {
        .image = image, .escapes = listing_escapes() | ESCAPE_TAB, .json = json};
    gammafs_error error;
    int status = EXIT_SUCCESS;
    if (gammafs_list_versions(image, directory, arguments[optind + 1], print_version, &printer,
                              &error) != GAMMAFS_OK)
        status = report_error(error.status == GAMMAFS_ERROR_CANCELLED ? &printer.error : &error);
    else
        note_symlinks(image, directory, arguments[optind + 1]);
    gammafs_close(image);
    return finish_output(status);
}
