/* gammafs extract: writes the files of an image back to a directory. */
#include "command.h"

#include <getopt.h>
#include <stdlib.h>

static const char help[] =
    "Usage: gammafs extract IMAGE DIR [PATH]...\n"
    "Write the whole image, or each PATH in it, below DIR, with all metadata.\n"
    "In PATH, .at/REVISION stands for a snapshot.\n"
    "From a damaged image it saves every whole file, and lists the rest.\n"
    "\n"
    "      --overwrite        replace files that exist (also --force)\n" HELP_OPTION_THREADS
        HELP_OPTION_HELP;

enum {
    OPTION_OVERWRITE = 0x100
};

int command_extract(int count, char **arguments)
{
    static const struct option known[] = {{"overwrite", no_argument, NULL, OPTION_OVERWRITE},
                                          {"force", no_argument, NULL, OPTION_OVERWRITE},
                                          {"threads", required_argument, NULL, 'j'},
                                          {"help", no_argument, NULL, 'h'},
                                          {0}};
    gammafs_extract_options options = {0};
    uint32_t threads = 0;
    for (int option; (option = getopt_long(count, arguments, ":j:h", known, NULL)) != -1;) {
        switch (option) {
        case OPTION_OVERWRITE:
            options.overwrite = true;
            break;
        case 'j':
            if (take_threads("extract", optarg, &threads) != 0)
                return EXIT_USAGE;
            break;
        case 'h':
            return print_help(help);
        default:
            return report_bad_option("extract", option, arguments);
        }
    }
    if (count - optind < 2)
        return report_usage("extract", "name an image and a directory");
    options.paths = (const char *const *)arguments + optind + 2;
    options.path_count = (size_t)(count - optind - 2);
    gammafs_image *image = open_image(arguments[optind], threads);
    if (image == NULL)
        return EXIT_FAILURE;
    gammafs_error error;
    options.observer = watch_begin();
    const gammafs_status status = gammafs_extract(image, arguments[optind + 1], &options, &error);
    watch_end();
    gammafs_close(image);
    return status == GAMMAFS_OK ? EXIT_SUCCESS : report_error(&error);
}
