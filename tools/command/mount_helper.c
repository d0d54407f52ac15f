/* Turns the arguments of a mount(8) helper into those of `gammafs mount`. */
#include "mount_helper.h"

#include "command.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>

enum {
    EXIT_MOUNT_USAGE = 1, /* as mount(8) exits */
    EXIT_MOUNT_FAILURE = 32
};

bool mount_helper_is_called(int count, char **arguments)
{
    return (count > 0 && strcmp(basename(arguments[0]), "mount.fuse.gammafs") == 0) ||
           (count == 5 && strcmp(arguments[3], "-o") == 0);
}

int command_mount_helper(int count, char **arguments)
{
    char name[] = "mount";
    char option_flag[] = "-o";
    char end_of_options[] = "--";
    char read_only[] = "ro";
    char *options = read_only;
    bool fake = false;
    int option;
    /* Sloppy, no mtab, verbose and the type mean nothing here. */
    while ((option = getopt(count, arguments, ":snvt:fo:")) != -1 && option != '?' &&
           option != ':') {
        fake |= option == 'f';
        if (option == 'o' && options != read_only)
            break;
        if (option == 'o')
            options = optarg;
    }
    if (option != -1 || count - optind != 2) {
        report("usage: mount.fuse.gammafs SOURCE MOUNTPOINT [-sfnv] [-o OPTION,...]");
        return EXIT_MOUNT_USAGE;
    }
    if (fake)
        return EXIT_SUCCESS;

    char *words[] = {
        name, option_flag, options, end_of_options, arguments[optind], arguments[optind + 1], NULL};
    optind = 0;
    const int status = mount_with_arguments(sizeof words / sizeof *words - 1, words, true);
    if (status == EXIT_SUCCESS)
        return status;
    return status == EXIT_USAGE ? EXIT_MOUNT_USAGE : EXIT_MOUNT_FAILURE;
}
