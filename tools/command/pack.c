/* gammafs pack: a directory, an archive or git revisions become an image. */
#include "command.h"
#include "pack_options.h"

#include <stdlib.h>
#include <string.h>

static const char help[] =
    "Usage: gammafs pack SOURCE -o IMAGE [OPTION]...\n"
    "       gammafs pack --git REPO (--tags[=GLOB] | REVISION... | RANGE) -o IMAGE\n"
    "Make an image of a directory, a tar or zip archive, a tar stream (-) or git\n"
    "revisions. It is smallest when each child of SOURCE is a snapshot.\n"
    "\n"
    "  -o, --output IMAGE     the image to write, by convention NAME.gamma\n"
    "      --write-text FILE  write no image, but the text that an attractor file describes\n";

enum {
    OPTION_WRITE_TEXT = 0x100
};

static int run(struct pack_arguments *pack, int count, char **arguments)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'},
        {"output", required_argument, NULL, 'o'},
        {"write-text", required_argument, NULL, OPTION_WRITE_TEXT},
        GIT_LONG_OPTIONS,
        PACK_LONG_OPTIONS,
        {NULL, 0, NULL, 0},
    };
    const char *image_path = NULL;
    int option;
    int status = 0;
    while (status == 0 && (option = getopt_long(count, arguments, ":ho:" PACK_SHORT_OPTIONS,
                                                options, NULL)) != -1) {
        if (option == 'h')
            return print_help(help, git_options_help, pack_options_help, NULL);
        if (option == 'o')
            image_path = optarg;
        else if (option == OPTION_WRITE_TEXT)
            pack->options.text_path = optarg;
        else
            status = pack_arguments_take(pack, "pack", option, arguments);
    }
    if (status == 0)
        status = pack_arguments_take_source(pack, "pack", count - optind, arguments + optind);
    if (status != 0)
        return status;
    if (image_path != NULL && pack->options.text_path != NULL)
        return report_usage("pack", "--write-text writes no image, so it takes no -o");
    const char *output = image_path != NULL ? image_path : pack->options.text_path;
    if (output == NULL)
        return report_usage("pack", "name the image with -o IMAGE");
    if (strcmp(output, "-") == 0)
        return report_usage("pack", "the output is a file, not a stream; write ./- for that name");
    return pack_arguments_run(pack, output, NULL);
}

int command_pack(int count, char **arguments)
{
    struct pack_arguments pack = {0};
    const int status = run(&pack, count, arguments);
    pack_arguments_free(&pack);
    return status;
}
