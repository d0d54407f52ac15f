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
    "\n"
    "      --range OFFSET:LENGTH    these bytes alone, from 0; OFFSET: reads to the end\n"
    "      --region RECORD:FROM-TO  these bases of a FASTA file, from 1, as samtools faidx;\n"
    "                               without a file, from each file that has the record\n";

enum {
    OPTION_RANGE = 0x100,
    OPTION_REGION
};

enum {
    /* Not tuned: four times a default pipe buffer, so that few reads fill a pipe. */
    BUFFER_BYTES = 256 << 10,
    /* As in Linux: see path_resolution(7). */
    MAX_SYMLINKS = 40
};

struct request {
    const char *path;   /* or NULL for the root */
    const char **words; /* the operands and the regions, in their order */
    size_t word_count;
    size_t operands[2]; /* the places of the first two among the words */
    size_t operand_count;
    size_t first_region; /* or SIZE_MAX */
    bool has_range;
    uint64_t offset;
    uint64_t length;
};

static bool parse_range(const char *text, struct request *request)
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

/* Resolves a path as the kernel does, with symlinks and "..", and never leaves the image. */
struct resolver {
    const gammafs_image *image;
    const char *path; /* as the user gave it */
    gammafs_entry entry;
    gammafs_stat stat;
    uint32_t symlinks;
};

/* Always false, for the caller to return. */
static bool report_path(const struct resolver *resolver, const char *cause)
{
    report("%s: %s", resolver->path, cause);
    return false;
}

static bool move_to(struct resolver *resolver, gammafs_entry entry)
{
    gammafs_error error;
    resolver->entry = entry;
    return gammafs_get_stat(resolver->image, entry, &resolver->stat, &error) == GAMMAFS_OK ||
           report_path(resolver, error.message);
}

static bool resolve_path(struct resolver *resolver, const char *path, size_t length);

static bool follow_symlink(struct resolver *resolver)
{
    gammafs_bytes target;
    gammafs_error error;
    if (gammafs_get_link_target(resolver->image, resolver->entry, &target, &error) != GAMMAFS_OK)
        return report_path(resolver, error.message);
    if (target.bytes[0] == '/')
        return report_path(resolver, "it leads out of the image");
    if (++resolver->symlinks > MAX_SYMLINKS)
        return report_path(resolver, "too many levels of symlinks");
    return move_to(resolver, resolver->stat.parent) &&
           resolve_path(resolver, (const char *)target.bytes, target.length);
}

static bool resolve_component(struct resolver *resolver, const char *name)
{
    gammafs_entry child = 0;
    gammafs_error error;
    if (!S_ISDIR(resolver->stat.mode))
        return report_path(resolver, "not a directory");
    if (*name == '\0' || strcmp(name, ".") == 0)
        return true;
    if (strcmp(name, "..") == 0)
        return resolver->entry == GAMMAFS_ROOT ? report_path(resolver, "it leads out of the image")
                                               : move_to(resolver, resolver->stat.parent);
    if (gammafs_lookup(resolver->image, resolver->entry, name, &child, &error) != GAMMAFS_OK)
        return report_path(resolver, error.status == GAMMAFS_ERROR_NOT_FOUND
                                         ? "no such file or directory in the image"
                                         : error.message);
    return move_to(resolver, child) && (!S_ISLNK(resolver->stat.mode) || follow_symlink(resolver));
}

static bool resolve_path(struct resolver *resolver, const char *path, size_t length)
{
    for (size_t start = 0; start <= length;) {
        char name[GAMMAFS_MAX_NAME + 1] = {0};
        const char *slash = memchr(path + start, '/', length - start);
        const size_t end = slash != NULL ? (size_t)(slash - path) : length;
        if (end - start > GAMMAFS_MAX_NAME)
            return report_path(resolver, "a name is too long");
        memcpy(name, path + start, end - start);
        if (!resolve_component(resolver, name))
            return false;
        start = end + 1;
    }
    return true;
}

static gammafs_status write_range(const gammafs_image *image, gammafs_entry entry,
                                  const struct request *request, gammafs_error *error)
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
                         const struct request *request)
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

static int write_file(const gammafs_image *image, const struct request *request)
{
    struct resolver resolver = {.image = image,
                                .path = request->path != NULL ? request->path : "."};
    if (!move_to(&resolver, GAMMAFS_ROOT) ||
        !resolve_path(&resolver, resolver.path, strlen(resolver.path)))
        return EXIT_FAILURE;
    if (request->first_region != SIZE_MAX)
        return write_regions(image, resolver.entry, request);
    gammafs_error error;
    if (!S_ISREG(resolver.stat.mode)) {
        report_path(&resolver,
                    S_ISDIR(resolver.stat.mode) ? "is a directory" : "is no regular file");
        return EXIT_FAILURE;
    }
    /* finish_output() tells why a write failed. */
    const gammafs_status status = write_range(image, resolver.entry, request, &error);
    if (status == GAMMAFS_OK)
        return EXIT_SUCCESS;
    report_path(&resolver, error.message);
    return status == GAMMAFS_ERROR_ARGUMENT ? EXIT_USAGE : EXIT_FAILURE;
}

/* After a region, the second operand is another one, unless it starts as a path of the image. */
static const char *choose_path(const gammafs_image *image, const struct request *request)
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

static void add_operand(struct request *request, const char *operand)
{
    if (request->operand_count < 2)
        request->operands[request->operand_count] = request->word_count;
    request->operand_count++;
    request->words[request->word_count++] = operand;
}

/* Gives the exit status, or -1 where there is something to write. */
static int parse_request(struct request *request, int count, char **arguments)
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
            return print_help(help, NULL);
        if (option == 1) {
            add_operand(request, optarg);
            continue;
        }
        if (option != OPTION_RANGE && option != OPTION_REGION)
            return report_bad_option("cat", option, arguments);
        if (request->has_range || (option == OPTION_RANGE && request->first_region != SIZE_MAX))
            return report_usage("cat", "give one --range, or --region");
        request->has_range = option == OPTION_RANGE;
        if (request->has_range && !parse_range(optarg, request))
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
    struct request request = {.words = calloc((size_t)count, sizeof *request.words),
                              .first_region = SIZE_MAX,
                              .length = UINT64_MAX};
    if (request.words == NULL) {
        report("out of memory");
        return EXIT_FAILURE;
    }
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
