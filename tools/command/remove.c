/* gammafs remove: an image without some of its paths. */
#include "command.h"
#include "pack_options.h"

#include <stdlib.h>

static const char help[] =
    "Usage: gammafs remove IMAGE PATH... [OPTION]...\n"
    "Remove files or folders from an image, and give their space back. The image is\n"
    "replaced whole or not at all.\n"
    "\n";

int command_remove(int count, char **arguments)
{
    struct pack_arguments pack = {0};
    int status = 0;
    if (!pack_arguments_parse_index(&pack, "remove", help, count, arguments, &status))
        return status;
    if (count - optind < 2)
        return report_usage("remove", "expected IMAGE and at least one PATH");
    gammafs_pack_result result = {0};
    gammafs_error error;
    if (!pack_arguments_begin(&pack))
        return EXIT_FAILURE;
    gammafs_remove(arguments[optind], (const char *const *)arguments + optind + 1,
                   (size_t)(count - optind - 1), &pack.options, &result, &error);
    return pack_arguments_end(&pack, &result, &error);
}
