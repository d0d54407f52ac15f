/* gammafs versions: the runs of snapshots in which one file has the same bytes. */
#include "command.h"
#include "escape.h"
#include "search_target.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>

static const char help[] =
    "Usage: gammafs versions IMAGE PATH [OPTION]...\n"
    "List the versions of the file that has PATH inside the snapshots: the first and\n"
    "the last snapshot, and the size, for each unbroken run with the same bytes.\n"
    "\n"
    "      --under PATH  the snapshots are the children of this folder\n";

struct version_printer {
    const gammafs_image *image;
    unsigned escapes;
    gammafs_error error;
};

static bool print_name(struct version_printer *printer, gammafs_entry snapshot)
{
    gammafs_bytes name;
    if (gammafs_get_name(printer->image, snapshot, &name, &printer->error) != GAMMAFS_OK)
        return false;
    write_escaped(stdout, name, printer->escapes);
    putchar('\t');
    return true;
}

static bool print_version(void *context, const gammafs_file_version *version)
{
    if (!print_name(context, version->first) || !print_name(context, version->last))
        return false;
    printf("%" PRIu64 "\n", version->size);
    return true;
}

int command_versions(int count, char **arguments)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'},
        {"under", required_argument, NULL, 'u'},
        {NULL, 0, NULL, 0},
    };
    const char *under = NULL;
    int option;
    while ((option = getopt_long(count, arguments, ":h", options, NULL)) != -1) {
        if (option == 'h')
            return print_help(help, NULL);
        if (option != 'u')
            return report_bad_option("versions", option, arguments);
        under = optarg;
    }
    if (count - optind != 2)
        return report_usage("versions", "expected IMAGE and one PATH");
    gammafs_entry directory = GAMMAFS_ROOT;
    gammafs_image *image = search_target_open(arguments[optind], under, 0, &directory);
    if (image == NULL)
        return EXIT_FAILURE;
    struct version_printer printer = {.image = image, .escapes = escapes_for(stdout) | ESCAPE_TABS};
    gammafs_error error;
    int status = EXIT_SUCCESS;
    if (gammafs_list_versions(image, directory, arguments[optind + 1], print_version, &printer,
                              &error) != GAMMAFS_OK)
        status = report_error(error.status == GAMMAFS_ERROR_CANCELLED ? &printer.error : &error);
    gammafs_close(image);
    return finish_output(status);
}
