/* gammafs cat: a file of an image, a range of its bytes, or a region of its sequences. */
#include "command.h"

#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char help[] =
    "Usage: gammafs cat IMAGE PATH [OPTION]...\n"
    "       gammafs cat IMAGE [PATH] --region REGION...\n"
    "Write a file of an image. Symlinks that stay inside the image are followed.\n"
    "In PATH, .at/REVISION stands for a snapshot.\n"
    "\n"
    "      --range OFFSET:LENGTH    these bytes alone, from 0; OFFSET: reads to the end\n"
    "  -h, --help                   show this help\n"
    "\n"
    "Genomes:\n"
    "      --region RECORD:FROM-TO  these bases of a FASTA file, from 1, as samtools faidx;\n"
    "                               without a file, from each file that has the record\n";

enum {
    OPTION_RANGE = 0x100,
    OPTION_REGION
};

enum {
    /* Not tuned: four times a default pipe buffer, so that few reads fill a pipe. */
    BUFFER_BYTES = 256 << 10
};

struct cat_request {
    const char *path;   /* or NULL for the root */
    const char **words; /* the operands and the regions, in their order */
    size_t word_count;
    size_t operands[2]; /* where the first two operands stand among the words */
    size_t operand_count;
    size_t first_region; /* its place among the words, or SIZE_MAX */
    const char *range;   /* as it was typed, or NULL */
    uint64_t offset;
    uint64_t length;
};

static bool parse_range(const char *text, struct cat_request *request)
{
    char offset[32] = {0};
    const char *colon = strchr(text, ':');
    if (colon == NULL || (size_t)(colon - text) >= sizeof offset)
        return false;
    memcpy(offset, text, (size_t)(colon - text));
    request->length = UINT64_MAX;
    return parse_size(offset, &request->offset) &&
           (colon[1] == '\0' || parse_size(colon + 1, &request->length));
}

static gammafs_status write_range(const gammafs_image *image, gammafs_entry entry,
                                  const struct cat_request *request, gammafs_error *error)
{
    static uint8_t buffer[BUFFER_BYTES];
    uint64_t done = 0;
    size_t received = 0;
    do {
        const uint64_t rest = request->length - done;
        gammafs_read(image, entry, request->offset + done, buffer,
                     rest < sizeof buffer ? rest : sizeof buffer, &received, error);
        done += received;
    } while (received > 0 && write_to_stdout(NULL, buffer, received));
    return error->status;
}

/* A region that fails does not hold up the others. */
static int write_regions(const gammafs_image *image, gammafs_entry entry,
                         const struct cat_request *request)
{
    int worst = EXIT_SUCCESS;
    for (size_t index = 0; index < request->word_count; index++) {
        if (index == request->operands[0] ||
            (request->path != NULL && index == request->operands[1]))
            continue;
        gammafs_error error;
        if (gammafs_read_region(image, entry, request->words[index], write_to_stdout, NULL,
                                &error) == GAMMAFS_ERROR_CANCELLED)
            break;
        const int status = error.status == GAMMAFS_OK ? EXIT_SUCCESS : report_error(&error);
        worst = status > worst ? status : worst;
    }
    return worst;
}

static int write_file(const gammafs_image *image, const struct cat_request *request)
{
    const char *path = request->path != NULL ? request->path : ".";
    gammafs_entry entry = GAMMAFS_ROOT;
    gammafs_stat stat;
    gammafs_error error;
    if (gammafs_follow_path(image, GAMMAFS_ROOT, path, &entry, NULL, &error) != GAMMAFS_OK ||
        (gammafs_get_stat(image, entry, &stat, &error) != GAMMAFS_OK && stat.lost == 0)) {
        return error.status == GAMMAFS_ERROR_NOT_FOUND
                   ? report_failure("%s", error.message)
                   : report_failure("%s: %s", path, error.message);
    }
    if (request->first_region != SIZE_MAX)
        return write_regions(image, entry, request);
    if (!S_ISREG(stat.mode))
        return report_failure("%s: %s", path,
                              S_ISDIR(stat.mode) ? "is a directory" : "is no regular file");
    /* finish_output() tells why a write failed. */
    const gammafs_status status = write_range(image, entry, request, &error);
    if (status == GAMMAFS_OK)
        return EXIT_SUCCESS;
    report("%s: %s", path, error.message);
    return status == GAMMAFS_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILURE;
}

/*
 * Gives the PATH operand, or NULL. A second operand that follows a region is one more region,
 * unless its first component is a name in the root of the image.
 */
static const char *choose_path(const gammafs_image *image, const struct cat_request *request)
{
    if (request->operand_count < 2)
        return NULL;
    const char *word = request->words[request->operands[1]];
    char name[GAMMAFS_MAX_NAME + 1];
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "/"), word);
    gammafs_entry entry = 0;
    gammafs_error error;
    const bool is_path = request->operands[1] < request->first_region ||
                         strspn(name, ".") == strlen(name) ||
                         gammafs_lookup(image, GAMMAFS_ROOT, name, &entry, &error) == GAMMAFS_OK;
    return is_path ? word : NULL;
}

static void add_operand(struct cat_request *request, const char *operand)
{
    if (request->operand_count < 2)
        request->operands[request->operand_count] = request->word_count;
    request->operand_count++;
    request->words[request->word_count++] = operand;
}

/* Returns -1 if the command should go on, and otherwise its exit status. */
static int parse_request(struct cat_request *request, int count, char **arguments)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'},
        {"range", required_argument, NULL, OPTION_RANGE},
        {"region", required_argument, NULL, OPTION_REGION},
        {NULL, 0, NULL, 0},
    };
    /* With the leading '-', each operand comes in its place, as the option 1. */
    for (int option; (option = getopt_long(count, arguments, "-:h", options, NULL)) != -1;) {
        if (option == 'h')
            return print_help(help);
        if (option == 1) {
            add_operand(request, optarg);
            continue;
        }
        if (option != OPTION_RANGE && option != OPTION_REGION)
            return report_bad_option("cat", option, arguments);
        if (option == OPTION_RANGE ? request->first_region != SIZE_MAX : request->range != NULL)
            return report_usage("cat", "give one --range, or --region");
        if (option == OPTION_RANGE && take_once("cat", "--range", optarg, &request->range) != 0)
            return EXIT_USAGE;
        if (option == OPTION_RANGE && !parse_range(optarg, request))
            return report_usage("cat", "--range needs OFFSET:LENGTH, not '%s'", optarg);
        if (option == OPTION_REGION && request->first_region == SIZE_MAX)
            request->first_region = request->word_count;
        if (option == OPTION_REGION)
            request->words[request->word_count++] = optarg;
    }
    while (optind < count)
        add_operand(request, arguments[optind++]);
    const bool has_regions = request->first_region != SIZE_MAX;
    if (has_regions ? request->operand_count == 0 || request->first_region > 2
                    : request->operand_count != 2)
        return report_usage("cat", "expected IMAGE and PATH");
    return -1;
}

int command_cat(int count, char **arguments)
{
    struct cat_request request = {.words = calloc((size_t)count, sizeof *request.words),
                                  .first_region = SIZE_MAX,
                                  .length = UINT64_MAX};
    if (request.words == NULL)
        return report_failure("out of memory");
    int status = parse_request(&request, count, arguments);
    gammafs_image *image = status < 0 ? open_image(request.words[request.operands[0]], 0) : NULL;
    if (image != NULL) {
        request.path = choose_path(image, &request);
        status = finish_output(write_file(image, &request));
        gammafs_close(image);
    }
    free(request.words);
    return status < 0 ? EXIT_FAILURE : status;
}
