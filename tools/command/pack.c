/* gammafs pack: directories, archives, files or git revisions become an image. */
#include "command.h"
#include "pack_options.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char help[] =
    "Usage: gammafs pack SOURCE... -o IMAGE [OPTION]...\n"
    "       gammafs pack --git REPO (--all | --tags[=GLOB] | --commits[=REV] |\n"
    "                                REVISION... | RANGE) -o "
    "IMAGE\n"
    "Make an image of a directory, a tar or zip archive, a tar stream (-), any other\n"
    "file or git revisions. Several sources each become a child of the root. The\n"
    "image is smallest when each child of its root is a snapshot.\n"
    "\n"
    "  -o, --output IMAGE     the image to write, by convention NAME.gamma; - for stdout\n";
static const char write_text_help[] =
    "      --write-text FILE  write no image, but the text that an attractor file describes\n";

enum {
    COPY_BYTES = 64 << 10 /* the capacity of a pipe on Linux */
};

/* Returns the exit status. */
static int copy_to_stdout(int descriptor)
{
    char bytes[COPY_BYTES];
    off_t offset = 0;
    ssize_t length = 0;
    while ((length = pread(descriptor, bytes, sizeof bytes, offset)) > 0 &&
           write_to_stdout(NULL, bytes, (size_t)length))
        offset += length;
    if (length < 0)
        report("cannot read the temporary image: %s", strerror(errno));
    return finish_output(length < 0 ? EXIT_FAILURE : EXIT_SUCCESS);
}

/* The image is made whole in a temporary file first, so a failed pack writes nothing. */
static int pack_to_stdout(struct pack_arguments *pack)
{
    if (isatty(STDOUT_FILENO))
        return report_usage("pack", "an image is not written to a terminal; redirect stdout");
    if (fcntl(STDOUT_FILENO, F_GETFD) < 0)
        return report_failure("standard output: %s", strerror(errno));
    if (pack->options.force)
        report("--force has no effect: the standard output replaces no image");
    char destination[PATH_MAX];
    pack->options.destination = realpath("/proc/self/fd/1", destination);
    int descriptor = -1;
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    gammafs_pack_temporary(&pack->source, &pack->options, &descriptor, &pack->result, &pack->error);
    pack->options.destination = NULL;
    /* Nothing is left to clean up, so from here on a signal ends the process at once. */
    watch_end();
    int status = EXIT_SUCCESS;
    if (pack->error.status == GAMMAFS_OK) {
        status = copy_to_stdout(descriptor);
        close(descriptor);
    }
    return status == EXIT_SUCCESS ? pack_arguments_end(pack) : status;
}

static void mention_index_options(const gammafs_pack_options *options)
{
    static const char reason[] = "--write-text builds no index";
    if (options->attractor != NULL)
        report("--attractor has no effect: %s", reason);
    if (options->leaf_bytes != 0)
        report("--leaf has no effect: %s", reason);
    if (options->level != GAMMAFS_LEVEL_DEFAULT)
        report("--level has no effect: %s", reason);
}

static int run(struct pack_arguments *pack, int count, char *const *operands)
{
    const int status = pack_arguments_take_source(pack, count, operands);
    if (status != 0)
        return status;
    const char *text_path = pack->options.text_path;
    if (text_path != NULL) {
        if (pack->output != NULL)
            return report_usage("pack", "--write-text writes no image, so it takes no -o");
        mention_index_options(&pack->options);
        if (strcmp(text_path, "-") == 0)
            return report_usage("pack",
                                "the text goes to a file, not a stream; write ./- for that name");
        pack->output = text_path;
    }
    if (pack->output == NULL)
        return report_usage("pack", "name the image with -o IMAGE");
    return strcmp(pack->output, "-") == 0 ? pack_to_stdout(pack) : pack_arguments_run(pack, NULL);
}

int command_pack(int count, char **arguments)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'},
        {"write-text", required_argument, NULL, OPTION_WRITE_TEXT},
        {"f", no_argument, NULL, OPTION_FORCE}, /* unique before --first-parent */
        {"o", required_argument, NULL, 'o'},    /* unique before --one-file-system */
        GIT_LONG_OPTIONS,
        /* This was unique before --all. */
        {"a", required_argument, NULL, OPTION_ATTRACTOR},
        PACK_LONG_OPTIONS,
        {0},
    };
    static const char *const parts[] = {help,
                                        force_option_help,
                                        effort_options_help,
                                        HELP_OPTION_HELP,
                                        source_options_help,
                                        git_options_help,
                                        index_options_help,
                                        write_text_help,
                                        NULL};
    static const struct pack_command command = {"pack", ":ho:Lj:",           options,
                                                parts,  pack_arguments_take, run};
    return pack_command_run(&command, &(struct pack_arguments){0}, count, arguments);
}
