/* gammafs verify: checks an image, and compares it with its originals. */
#include "command.h"
#include "pack_options.h"

#include <inttypes.h>
#include <stdlib.h>

static const char help[] =
    "Usage: gammafs verify IMAGE [--against SOURCE]...\n"
    "       gammafs verify IMAGE --git REPO (--tags[=GLOB] | --commits[=REV] | REVISION... | "
    "RANGE)\n"
    "Checks every checksum, the structure of the index and each file's hash, and names\n"
    "what is damaged and which files are affected. With a source, it also names all\n"
    "that the image leaves out of it, and fails if any of that is data.\n"
    "\n"
    "      --against SOURCE   also compare bytes and metadata with a source; may be repeated\n"
    "      --git REPO         also compare with revisions of a git repository\n"
    "      --tags[=GLOB]      with --git: its tags, or those that match; may be repeated\n"
    "      --commits[=REV]    with --git: every commit that REV reaches (default HEAD);\n"
    "                         may be repeated\n"
    "      --first-parent     with --commits or a range: the main line only\n"
    "      --as NAME          compare with the folder NAME of the image, which `add` made\n"
    "      --unpack           the image was packed with --unpack\n"
    "      --decompress       the image was packed with --decompress\n"
    "      --exclude GLOB     the image was packed with this --exclude\n"
    "      --strip-top        the image was packed with --strip-top\n"
    "      --name-encoding NAME\n"
    "                         the image was packed with this --name-encoding\n"
    "      --ignore-zeros     the image was packed with --ignore-zeros\n"
    "  -L, --dereference      the image was packed with --dereference\n"
    "      --skip-unreadable  compare the rest too; what cannot be read is still a failure\n"
    "  -j, --threads N        the most threads to use; default: one for each "
    "processor\n" HELP_OPTION_HELP;

enum {
    VERIFY_AGAINST = 0x100,
    VERIFY_AS,
    KEEP_PARSING = -1 /* where an exit status would stand */
};

/* The exclusions go to stderr, since the line on stdout has to stay as scripts know it. */
static void mention_exclusions(const gammafs_source *source)
{
    if (source == NULL || source->kind != GAMMAFS_SOURCE_PATH)
        return;
    for (size_t index = 0; index < source->exclude_count; index++)
        report("%s: not compared, and left out of the image: whatever matches --exclude '%s'",
               source->more_path_count == 0 ? source->path : "the set of sources",
               source->excludes[index]);
}

static int verify(const char *path, uint32_t threads, const gammafs_verify_options *options)
{
    gammafs_image *image = open_image(path, threads);
    if (image == NULL)
        return EXIT_FAILURE;
    gammafs_error error;
    gammafs_info info;
    gammafs_get_info(image, &info);
    uint64_t omissions = 0;
    gammafs_verify_options watched = *options;
    watched.observer = watch_begin();
    watched.omissions = &omissions;
    const gammafs_status status = gammafs_verify(image, &watched, &error);
    watch_end();
    gammafs_close(image);
    if (status != GAMMAFS_OK)
        return report_error(&error);
    printf("%s: OK, %" PRIu64 " %s", path, info.files, info.files == 1 ? "file" : "files");
    if (options->against != NULL && options->under != NULL)
        printf("; %s equals %s", options->under, options->against->path);
    else if (options->against != NULL)
        printf(", equal to %s", options->against->path);
    for (size_t index = 0; options->against != NULL && index < options->against->more_path_count;
         index++)
        printf(", %s", options->against->more_paths[index]);
    if (omissions > 0)
        fputs(" except for what is left out", stdout);
    putchar('\n');
    const int exit_status = finish_output(EXIT_SUCCESS);
    mention_exclusions(options->against);
    return exit_status;
}

static int take_option(struct pack_arguments *pack, gammafs_verify_options *options, int option,
                       char *const *arguments)
{
    switch (option) {
    case OPTION_GIT:
    case VERIFY_AGAINST:
        if (pack->source.path != NULL &&
            (option == OPTION_GIT) != (pack->source.kind == GAMMAFS_SOURCE_GIT))
            return report_usage("verify", "name sources with --against, or one with --git");
        options->against = &pack->source;
        if (option == OPTION_GIT)
            return pack_arguments_take(pack, "verify", option, arguments) == 0 ? KEEP_PARSING
                                                                               : EXIT_USAGE;
        return pack_arguments_take_path(pack, optarg) == 0 ? KEEP_PARSING : EXIT_FAILURE;
    case VERIFY_AS:
        return take_once("verify", "--as", optarg, &options->under) == 0 ? KEEP_PARSING
                                                                         : EXIT_USAGE;
    case 'h':
        return print_help(help, NULL);
    default: {
        const int status = pack_arguments_take(pack, "verify", option, arguments);
        return status != 0 ? status : KEEP_PARSING;
    }
    }
}

static int run(int count, char **arguments, struct pack_arguments *pack)
{
    static const struct option known[] = {{"against", required_argument, NULL, VERIFY_AGAINST},
                                          {"as", required_argument, NULL, VERIFY_AS},
                                          GIT_LONG_OPTIONS,
                                          SOURCE_LONG_OPTIONS,
                                          {"threads", required_argument, NULL, 'j'},
                                          {"help", no_argument, NULL, 'h'},
                                          {0}};
    gammafs_verify_options options = {0};
    for (int option;
         (option = getopt_long(count, arguments, ":h" SOURCE_SHORT_OPTIONS PACK_SHORT_OPTIONS,
                               known, NULL)) != -1;) {
        const int ending = take_option(pack, &options, option, arguments);
        if (ending != KEEP_PARSING)
            return ending;
    }
    gammafs_source *source = &pack->source;
    if (optind == count)
        return report_usage("verify", "name an image");
    source->revisions = (const char *const *)arguments + optind + 1;
    source->revision_count = (size_t)(count - optind - 1);
    if (source->kind != GAMMAFS_SOURCE_GIT && source->revision_count > 0)
        return report_usage("verify", "name one image; each source follows an --against");
    const int status = pack_arguments_check_git(pack, "verify");
    if (status != 0)
        return status;
    if (source->path == NULL &&
        (options.under != NULL || source->decompress || source->exclude_count > 0))
        return report_usage("verify", "--as, --decompress and --exclude need --against or --git");
    if (source->path == NULL &&
        (source->unpack || source->ignore_zeros || source->dereference || source->skip_unreadable ||
         source->flags != 0 || source->name_encoding != NULL))
        return report_usage("verify", "the options of a source need --against or --git");
    return verify(arguments[optind], pack->options.threads, &options);
}

int command_verify(int count, char **arguments)
{
    struct pack_arguments pack = {0};
    const int status = run(count, arguments, &pack);
    pack_arguments_free(&pack);
    return status;
}
