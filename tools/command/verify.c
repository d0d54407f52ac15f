/* gammafs verify: checks an image, and compares it with its originals. */
#include "command.h"
#include "pack_options.h"

#include <inttypes.h>
#include <stdlib.h>

static const char help[] =
    "Usage: gammafs verify IMAGE [--against SOURCE]...\n"
    "       gammafs verify IMAGE --git REPO (--tags[=GLOB] | --commits[=REV] | --all | REVISION... "
    "| "
    "RANGE)\n"
    "Check every checksum, the structure of the index and each file's hash. It fails on\n"
    "any damage, names the files that are affected, and says whether `gammafs repair` will\n"
    "mend it. With a source, it also names all that the image leaves out of it, and fails\n"
    "if any of that is data.\n"
    "\n"
    "      --json             write the result as one JSON object\n"
    "      --against SOURCE   also compare bytes and metadata with a source; may be repeated\n"
    "      --git REPO         also compare with revisions of a git repository\n"
    "      --tags[=GLOB]      with --git: its tags, or those that match; may be repeated\n"
    "      --commits[=REV]    with --git: every commit that REV reaches (default HEAD);\n"
    "                         may be repeated\n"
    "      --all              with --git: every branch and tag, with the refs and messages\n"
    "      --messages         with --git: a commit without its message is a difference too\n"
    "      --first-parent     with --commits, --all or a range: the main line only\n"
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
    "      --skip-unreadable  compare the rest too; what cannot be read is still a "
    "failure\n" HELP_OPTION_THREADS HELP_OPTION_HELP;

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

struct outcome {
    uint64_t files;
    uint64_t omissions;
    gammafs_damage damage;
    gammafs_error error;
};

static void print_verdict(const char *path, const gammafs_source *against, const char *under,
                          const struct outcome *outcome)
{
    printf("%s: OK, %" PRIu64 " %s", path, outcome->files, outcome->files == 1 ? "file" : "files");
    if (against != NULL && under != NULL)
        printf("; %s equals %s", under, against->path);
    else if (against != NULL)
        printf(", equal to %s", against->path);
    for (size_t index = 0; against != NULL && index < against->more_path_count; index++)
        printf(", %s", against->more_paths[index]);
    if (outcome->omissions > 0)
        fputs(" except for what is left out", stdout);
    putchar('\n');
}

static const char *json_truth(bool truth)
{
    return truth ? "true" : "false";
}

static void print_json(const char *path, const struct outcome *outcome)
{
    const gammafs_damage *damage = &outcome->damage;
    const gammafs_status status = outcome->error.status;
    putchar('{');
    print_json_text("image", bytes_of_text(path));
    printf(",\"ok\":%s,\"files\":%" PRIu64 ",\"damaged\":%s,\"repairable\":%s"
           ",\"damaged_places\":%" PRIu64 ",\"lost_parts\":%" PRIu64
           ",\"affected_entries\":%" PRIu64 ",\"omissions\":%" PRIu64,
           json_truth(status == GAMMAFS_OK), outcome->files,
           json_truth(status == GAMMAFS_ERROR_DAMAGED), json_truth(damage->is_mendable),
           damage->places, damage->lost_parts, damage->affected_entries, outcome->omissions);
    if (status != GAMMAFS_OK) {
        putchar(',');
        print_json_text("error", bytes_of_text(outcome->error.message));
    }
    puts("}");
}

static int verify(const char *path, const struct pack_arguments *pack,
                  const gammafs_source *against)
{
    struct outcome outcome = {0};
    gammafs_open_options open_options = {.threads = pack->options.threads};
    gammafs_image *image = NULL;
    if (!choose_kernels(&open_options.kernels))
        return EXIT_FAILURE;
    if (gammafs_open(path, &open_options, &image, &outcome.error) == GAMMAFS_OK) {
        gammafs_info info;
        gammafs_get_info(image, &info);
        outcome.files = info.files;
        const gammafs_verify_options options = {.against = against,
                                                .under = pack->name,
                                                .observer = watch_begin(),
                                                .omissions = &outcome.omissions,
                                                .damage = &outcome.damage};
        gammafs_verify(image, &options, &outcome.error);
        watch_end();
        gammafs_close(image);
    }
    if (pack->json)
        print_json(path, &outcome);
    if (outcome.error.status != GAMMAFS_OK)
        return finish_output(report_error(&outcome.error));
    if (!pack->json)
        print_verdict(path, against, pack->name, &outcome);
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
        return verify(operands[0], pack, source);
    if (pack->name != NULL || source->decompress || source->exclude_count > 0)
        return report_usage("verify", "--as, --decompress and --exclude need --against or --git");
    if (source->unpack || source->ignore_zeros || source->dereference || source->skip_unreadable ||
        source->flags != 0 || source->name_encoding != NULL)
        return report_usage("verify", "the options of a source need --against or --git");
    return verify(operands[0], pack, NULL);
}

int command_verify(int count, char **arguments)
{
    static const struct option options[] = {{"against", required_argument, NULL, OPTION_AGAINST},
                                            {"as", required_argument, NULL, OPTION_AS},
                                            {"json", no_argument, NULL, OPTION_JSON_RESULT},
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
