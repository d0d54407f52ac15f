/* Parses the options that pack, add, mount and verify share, and prints the summary of a pack. */
#include "pack_options.h"

#include "command.h"

#include <ctype.h>
#include <inttypes.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    /* Below this --memory, what glibc keeps of freed arrays would be much of the budget. */
    ROOMY_MEMORY_BYTES = 1 << 30,
    /* The buffers that a pack takes again and again are shorter than this. */
    LARGEST_IN_HEAP_BYTES = 2 << 20
};

const char force_option_help[] = "      --force            replace an existing image\n";
#define MEMORY_OPTION_HELP \
    "      --memory SIZE      the most memory to use, such as 512M (default 1G)\n"
#define RESOURCE_OPTIONS_HELP MEMORY_OPTION_HELP HELP_OPTION_THREADS

const char nightly_options_help[] =
    "  -q, --quiet            say nothing unless something is left out or goes wrong\n"
    "      --no-compact       do not compact the image, however much of it is dead\n";
const char resource_options_help[] = RESOURCE_OPTIONS_HELP;
const char effort_options_help[] =
    "      --level LEVEL      fast, default or best: a quicker pack, or a smaller image\n"
    "      --parity PERCENT   the room for data that mends damage (default 1, 0 for none);\n"
    "                         the image remembers it\n" RESOURCE_OPTIONS_HELP;
const char source_options_help[] =
    "\n"
    "Sources:\n"
    "      --exclude GLOB     leave out what matches, as tar does; may be repeated\n"
    "      --exclude-from FILE\n"
    "                         the same for each line of a file; may be repeated\n"
    "      --one-file-system  store a folder that is on another file system as an empty one\n"
    "      --unpack           store each tar or zip in a source as a folder; implies --decompress\n"
    "      --decompress       store .gz, .bgz, .xz, .zst and .bz2 files unpacked\n"
    "      --strip-top        an archive that holds one folder becomes that folder's content\n"
    "      --name-encoding NAME\n"
    "                         of zip names that are not marked as UTF-8 (default CP437)\n"
    "      --ignore-zeros     read on after the end marker of a tar\n"
    "  -L, --dereference      store what the symlinks in a directory lead to\n"
    "      --skip-unreadable  leave out, and name, what cannot be read or changes meanwhile\n";
const char index_options_help[] =
    "\n"
    "Genomes:\n"
    "      --raw              treat FASTA and UTF-16 files as plain bytes\n"
    "\n"
    "The index, as in the paper:\n"
    "      --attractor KIND   auto (default), lz77, stream, bwt, grammar,\n"
    "                         positions:FILE, macro:FILE or collage:FILE\n"
    "      --leaf BYTES       leaf length, a power of two (default: chosen for the data)\n";
const char git_options_help[] =
    "\n"
    "Git:\n"
    "      --git REPO         read revisions of a git repository, a folder each\n"
    "      --tags[=GLOB]      with --git: every tag, or those that match; may be repeated\n"
    "      --commits[=REV]    with --git: every commit that REV reaches (default HEAD);\n"
    "                         may be repeated\n"
    "      --all              with --git: every commit of every branch, remote branch and\n"
    "                         tag, with those refs and the whole messages\n"
    "      --messages         store commit messages for tags too, or in an image that lacks them\n"
    "      --first-parent     with --commits, --all or a range: the main line only\n";

void pack_arguments_take_path(struct pack_arguments *pack, const char *path)
{
    if (pack->source.path == NULL)
        pack->source.path = path;
    else
        pack->more_paths[pack->source.more_path_count++] = path;
}

/* The first --tags or --commits goes into its field of the source, `*first`. More join a list. */
static void take_selection(struct pack_arguments *pack, const char **first,
                           gammafs_git_selection selection)
{
    if (*first == NULL) {
        *first = selection.value;
    } else {
        pack->selections[pack->selection_count++] = selection;
        pack->source.selections = pack->selections;
    }
}

static int take_size(const char *command, const char *option, uint64_t *kept)
{
    uint64_t size = 0;
    if (!parse_size(optarg, &size) || size == 0)
        return report_usage(command, "%s needs a size such as 64 or 512M, not '%s'", option,
                            optarg);
    if (*kept != 0 && *kept != size)
        return report_repeated(command, option);
    *kept = size;
    return 0;
}

const char *const level_names[] = {[GAMMAFS_LEVEL_FAST] = "fast",
                                   [GAMMAFS_LEVEL_NORMAL] = "default",
                                   [GAMMAFS_LEVEL_BEST] = "best"};

static int take_level(const char *command, gammafs_level *kept)
{
    for (gammafs_level level = GAMMAFS_LEVEL_FAST; level <= GAMMAFS_LEVEL_BEST; level++) {
        if (strcmp(optarg, level_names[level]) != 0)
            continue;
        if (*kept != GAMMAFS_LEVEL_DEFAULT && *kept != level)
            return report_repeated(command, "--level");
        *kept = level;
        return 0;
    }
    return report_usage(command, "--level needs fast, default or best, not '%s'", optarg);
}

static int take_parity(struct pack_arguments *pack)
{
    char *end = NULL;
    const unsigned long percent = strtoul(optarg, &end, 10);
    if (!isdigit((unsigned char)*optarg) || percent > 100 || end[*end == '%'] != '\0')
        return report_usage(pack->command,
                            "--parity needs a whole percentage from 0 to 100, not '%s'", optarg);
    if (pack->options.parity_percent != NULL && pack->parity_percent != percent)
        return report_repeated(pack->command, "--parity");
    pack->parity_percent = (uint32_t)percent;
    pack->options.parity_percent = &pack->parity_percent;
    return 0;
}

static int take_exclusion(struct pack_arguments *pack, bool is_file)
{
    struct exclude_list *list = &pack->excludes;
    const bool taken =
        is_file ? exclude_list_read(list, optarg) : exclude_list_add(list, optarg, strlen(optarg));
    pack->has_read_stdin |= is_file && strcmp(optarg, "-") == 0;
    pack->source.excludes = (const char *const *)list->globs;
    pack->source.exclude_count = list->count;
    return taken ? 0 : EXIT_FAILURE;
}

/* Takes an option that cannot be wrong. False for any other. */
static bool take_plain_option(struct pack_arguments *pack, int option)
{
    gammafs_source *source = &pack->source;
    if (option == OPTION_COMMITS)
        take_selection(
            pack, &source->commits,
            (gammafs_git_selection){GAMMAFS_SELECT_COMMITS, optarg != NULL ? optarg : "HEAD"});
    else if (option == OPTION_TAGS)
        take_selection(pack, &source->tags,
                       (gammafs_git_selection){GAMMAFS_SELECT_TAGS, optarg != NULL ? optarg : "*"});
    else if (option == OPTION_ONE_FILE_SYSTEM)
        source->flags |= GAMMAFS_SOURCE_ONE_FILE_SYSTEM;
    else if (option == OPTION_ALL)
        source->flags |= GAMMAFS_SOURCE_ALL_REFS;
    else if (option == OPTION_MESSAGES)
        source->flags |= GAMMAFS_SOURCE_MESSAGES;
    else if (option == OPTION_FIRST_PARENT)
        source->first_parent = true;
    else if (option == OPTION_DECOMPRESS)
        source->decompress = true;
    else if (option == OPTION_UNPACK)
        source->unpack = true;
    else if (option == OPTION_IGNORE_ZEROS)
        source->ignore_zeros = true;
    else if (option == OPTION_STRIP_TOP)
        source->flags |= GAMMAFS_SOURCE_STRIP_TOP;
    else if (option == 'L')
        source->dereference = true;
    else if (option == OPTION_SKIP_UNREADABLE)
        source->skip_unreadable = true;
    else if (option == OPTION_FORCE)
        pack->options.force = true;
    else if (option == OPTION_RAW)
        pack->options.raw = true;
    else if (option == OPTION_NO_COMPACT)
        pack->options.flags |= GAMMAFS_PACK_NO_COMPACT;
    else if (option == 'q')
        pack->options.flags |= GAMMAFS_PACK_QUIET;
    else if (option == OPTION_JSON_RESULT)
        pack->json = true;
    else
        return false;
    return true;
}

int pack_arguments_take(struct pack_arguments *pack, int option, char *const *arguments)
{
    const char *command = pack->command;
    switch (option) {
    case OPTION_AS:
        return take_once(command, "--as", optarg, &pack->name);
    case OPTION_ATTRACTOR:
        return take_once(command, "--attractor", optarg, &pack->options.attractor);
    case OPTION_EXCLUDE:
    case OPTION_EXCLUDE_FROM:
        return take_exclusion(pack, option == OPTION_EXCLUDE_FROM);
    case OPTION_GIT:
        pack->source.kind = GAMMAFS_SOURCE_GIT;
        return take_once(command, "--git", optarg, &pack->source.path);
    case OPTION_LEAF:
        return take_size(command, "--leaf", &pack->options.leaf_bytes);
    case OPTION_LEVEL:
        return take_level(command, &pack->options.level);
    case OPTION_MEMORY:
        return take_size(command, "--memory", &pack->options.memory_bytes);
    case OPTION_NAME_ENCODING:
        return take_once(command, "--name-encoding", optarg, &pack->source.name_encoding);
    case OPTION_PARITY:
        return take_parity(pack);
    case OPTION_WRITE_TEXT:
        return take_once(command, "--write-text", optarg, &pack->options.text_path);
    case 'j':
        return take_threads(command, optarg, &pack->options.threads);
    case 'o':
        return take_once(command, "-o", optarg, &pack->output);
    default:
        return take_plain_option(pack, option) ? 0 : report_bad_option(command, option, arguments);
    }
}

static int parse_and_run(const struct pack_command *command, struct pack_arguments *pack, int count,
                         char **arguments)
{
    for (int option; (option = getopt_long(count, arguments, command->letters, command->options,
                                           NULL)) != -1;) {
        if (option == 'h') {
            for (const char *const *part = command->help; *part != NULL; part++)
                fputs(*part, stdout);
            return finish_output(EXIT_SUCCESS);
        }
        const int status = command->take(pack, option, arguments);
        if (status != 0)
            return status;
    }
    return command->run(pack, count - optind, arguments + optind);
}

int pack_command_run(const struct pack_command *command, struct pack_arguments *pack, int count,
                     char **arguments)
{
    pack->command = command->name;
    pack->source.more_paths = pack->more_paths = calloc((size_t)count, sizeof *pack->more_paths);
    pack->selections = calloc((size_t)count, sizeof *pack->selections);
    const int status = pack->more_paths == NULL || pack->selections == NULL
                           ? report_failure("out of memory")
                           : parse_and_run(command, pack, count, arguments);
    exclude_list_free(&pack->excludes);
    free((void *)pack->more_paths);
    free(pack->selections);
    return status;
}

int pack_arguments_check_git(const struct pack_arguments *pack)
{
    const gammafs_source *source = &pack->source;
    const char *option = source->tags != NULL                             ? "--tags"
                         : source->commits != NULL                        ? "--commits"
                         : source->first_parent                           ? "--first-parent"
                         : (source->flags & GAMMAFS_SOURCE_ALL_REFS) != 0 ? "--all"
                         : (source->flags & GAMMAFS_SOURCE_MESSAGES) != 0 ? "--messages"
                                                                          : NULL;
    return source->kind == GAMMAFS_SOURCE_GIT || option == NULL
               ? 0
               : report_usage(pack->command, "%s needs --git REPO", option);
}

int pack_arguments_take_source(struct pack_arguments *pack, int count, char *const *operands)
{
    gammafs_source *source = &pack->source;
    if (source->kind == GAMMAFS_SOURCE_GIT) {
        if (count == 0 && source->tags == NULL && source->commits == NULL &&
            (source->flags & GAMMAFS_SOURCE_ALL_REFS) == 0)
            return report_usage(pack->command,
                                "--git needs --tags, --commits, --all, revisions or a range");
        source->revisions = (const char *const *)operands;
        source->revision_count = (size_t)count;
        return 0;
    }
    const int status = pack_arguments_check_git(pack);
    if (status != 0)
        return status;
    for (int index = 0; index < count; index++) {
        if (count > 1 && strcmp(operands[index], "-") == 0)
            return report_usage(pack->command,
                                "a stream has no name, so it must be the only SOURCE");
        if (pack->has_read_stdin && strcmp(operands[index], "-") == 0)
            return report_usage(pack->command,
                                "the standard input cannot be both a SOURCE and --exclude-from");
        pack_arguments_take_path(pack, operands[index]);
    }
    return count > 0 ? 0 : report_usage(pack->command, "expected a SOURCE");
}

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/*
 * Left to itself, glibc takes arrays of up to 32 MiB from its heaps, and keeps twice that free in
 * the heap of each thread. Mapped arrays go back to the system as soon as they are freed.
 */
static void heap_suit_budget(uint64_t memory_bytes)
{
    if (memory_bytes == 0 || memory_bytes >= ROOMY_MEMORY_BYTES)
        return;
    mallopt(M_MMAP_THRESHOLD, LARGEST_IN_HEAP_BYTES);
    mallopt(M_TRIM_THRESHOLD, 2 * LARGEST_IN_HEAP_BYTES);
}

bool pack_arguments_begin(struct pack_arguments *pack)
{
    if (!choose_kernels(&pack->options.kernels))
        return false;
    heap_suit_budget(pack->options.memory_bytes);
    pack->started = seconds();
    pack->options.observer = watch_begin();
    return true;
}

int pack_arguments_end(struct pack_arguments *pack)
{
    pack->seconds = seconds() - pack->started;
    watch_end();
    if (pack->error.status != GAMMAFS_OK)
        return report_error(&pack->error);
    if (pack_arguments_are_quiet(pack) || pack->json)
        return EXIT_SUCCESS;
    const gammafs_pack_result *result = &pack->result;
    char input[SIZE_TEXT_BYTES];
    char output[SIZE_TEXT_BYTES];
    const double ratio =
        result->image_bytes == 0 ? 0 : (double)result->bytes / (double)result->image_bytes;
    fprintf(stderr, "%" PRIu64 " file%s, %s -> %s %s (%.1fx) in %.1f s", result->files,
            result->files == 1 ? "" : "s", format_size(result->bytes, input),
            format_size(result->image_bytes, output),
            pack->options.text_path != NULL ? "text" : "image", ratio, pack->seconds);
    if (result->added_bytes > 0)
        fprintf(stderr, "; %s added", format_size(result->added_bytes, output));
    if (result->freed_bytes > 0)
        fprintf(stderr, "; compacted by %s", format_size(result->freed_bytes, output));
    fputc('\n', stderr);
    return EXIT_SUCCESS;
}

int pack_arguments_run(struct pack_arguments *pack, int *descriptor)
{
    if (!pack_arguments_begin(pack))
        return EXIT_FAILURE;
    if (pack->output != NULL)
        gammafs_pack(&pack->source, pack->output, &pack->options, &pack->result, &pack->error);
    else
        gammafs_pack_temporary(&pack->source, &pack->options, descriptor, &pack->result,
                               &pack->error);
    return pack_arguments_end(pack);
}
