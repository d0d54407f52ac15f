/* gammafs upgrade: an image in the current format. */
#include "command.h"
#include "pack_options.h"

#include <stdlib.h>

static const char help[] =
    "Usage: gammafs upgrade IMAGE [OPTION]...\n"
    "Rewrite an image of an earlier format in the current one, which is smaller and\n"
    "quicker to search. The image is replaced whole or not at all.\n"
    "\n";

int command_upgrade(int count, char **arguments)
{
    struct pack_arguments pack = {0};
    int status = 0;
    if (!pack_arguments_parse_index(&pack, "upgrade", help, count, arguments, &status))
        return status;
    if (count - optind != 1)
        return report_usage("upgrade", "expected one IMAGE");
    gammafs_pack_result result = {0};
    gammafs_error error;
    if (!pack_arguments_begin(&pack))
        return EXIT_FAILURE;
    gammafs_upgrade(arguments[optind], &pack.options, &result, &error);
    return pack_arguments_end(&pack, &result, &error);
}
