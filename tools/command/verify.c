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
    "      --exclude-from FILE\n"
    "                         the image was packed with this --exclude-from\n"
    "      --one-file-system  the image was packed with --one-file-system\n"
    "      --strip-top        the image was packed with --strip-top\n"
    "      --name-encoding NAME\n"
    "                         the image was packed with this --name-encoding\n"
    "      --ignore-zeros     the image was packed with --ignore-zeros\n"
    "  -L, --dereference      the image was packed with --dereference\n"
    "      --skip-unreadable  compare the rest too; what cannot be read is still a failure\n"
    "  -j, --threads N        the most threads to use; default: one for each "
    "processor\n" HELP_OPTION_HELP;

enum {
    OPTION_AGAINST = 0x100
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

static int verify(const char *path, uint32_t threads, const gammafs_source *against,
                  const char *under)
{
    gammafs_image *image = open_image(path, threads);
    if (image == NULL)
        return EXIT_FAILURE;
    gammafs_error error;
    gammafs_info info;
    gammafs_get_info(image, &info);
    uint64_t omissions = 0;
    const gammafs_verify_options options = {
        .against = against, .under = under, .observer = watch_begin(), .omissions = &omissions};
    const gammafs_status status = gammafs_verify(image, &options, &error);
    watch_end();
    gammafs_close(image);
    if (status != GAMMAFS_OK)
        return report_error(&error);
    printf("%s: OK, %" PRIu64 " %s", path, info.files, info.files == 1 ? "file" : "files");
    if (against != NULL && under != NULL)
        printf("; %s equals %s", under, against->path);
    else if (against != NULL)
        printf(", equal to %s", against->path);
    for (size_t index = 0; against != NULL && index < against->more_path_count; index++)
        printf(", %s", against->more_paths[index]);
    if (omissions > 0)
        fputs(" except for what is left out", stdout);
    putchar('\n');
    const int exit_status = finish_output(EXIT_SUCCESS);
    mention_exclusions(against);
    return exit_status;
}

static int take_option(struct pack_arguments *pack, int option, char *const *arguments)
{
    const int other_kind = pack->source.kind == GAMMAFS_SOURCE_GIT ? OPTION_AGAINST : OPTION_GIT;
    if (pack->source.path != NULL && option == other_kind)
        return report_usage("verify", "name sources with --against, or one with --git");
    if (option != OPTION_AGAINST)
        return pack_arguments_take(pack, option, arguments);
    pack_arguments_take_path(pack, optarg);
    return 0;
}

static int run(struct pack_arguments *pack, int count, char *const *operands)
{
    gammafs_source *source = &pack->source;
    if (count == 0)
        return report_usage("verify", "name an image");
    source->revisions = (const char *const *)operands + 1;
    source->revision_count = (size_t)(count - 1);
    if (source->kind != GAMMAFS_SOURCE_GIT && source->revision_count > 0)
        return report_usage("verify", "name one image; each source follows an --against");
    const int status = pack_arguments_check_git(pack);
    if (status != 0)
        return status;
    if (source->path != NULL)
        return verify(operands[0], pack->options.threads, source, pack->name);
    if (pack->name != NULL || source->decompress || source->exclude_count > 0)
        return report_usage("verify", "--as, --decompress and --exclude need --against or --git");
    if (source->unpack || source->ignore_zeros || source->dereference || source->skip_unreadable ||
        source->flags != 0 || source->name_encoding != NULL)
        return report_usage("verify", "the options of a source need --against or --git");
    return verify(operands[0], pack->options.threads, NULL, NULL);
}

int command_verify(int count, char **arguments)
{
    static const struct option options[] = {{"against", required_argument, NULL, OPTION_AGAINST},
                                            {"as", required_argument, NULL, OPTION_AS},
                                            GIT_LONG_OPTIONS,
                                            SOURCE_LONG_OPTIONS,
                                            {"threads", required_argument, NULL, 'j'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    static const char *const parts[] = {help, NULL};
    static const struct pack_command command = {"verify", ":hLj:",     options,
                                                parts,    take_option, run};
    return pack_command_run(&command, &(struct pack_arguments){0}, count, arguments);
}
