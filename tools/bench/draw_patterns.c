/* Prints distinct patterns, one a line, drawn with a seed from the files of an image. */
#include "helper.h"

#include <ctype.h>
#include <strings.h>
#include <sys/stat.h>

enum {
    MAX_LENGTH = 255,
    MAX_DRAWS_EACH = 20000,
    MAX_SEARCHES_EACH = 200
};

struct kind {
    const char *name;
    int (*allows)(int byte);
    uint32_t modes;
};

static int is_word_byte(int byte)
{
    return isalpha(byte) || byte == '_';
}

static int is_base(int byte)
{
    return byte != 0 && strchr("ACGTacgt", byte) != NULL;
}

static const struct kind kinds[] = {{"text", isprint, 0},
                                    {"nocase", isprint, GAMMAFS_MODE_NOCASE},
                                    {"word", is_word_byte, 0},
                                    {"dna", is_base, GAMMAFS_MODE_DNA}};

struct request {
    gammafs_image *image;
    const struct kind *kind;
    struct dice dice;
    uint64_t min_length;
    uint64_t max_length;
    uint64_t min_hits;
    uint64_t max_hits;
    gammafs_entry first_entry;
    gammafs_entry end_entry;
};

struct pattern {
    char text[MAX_LENGTH + 1];
};

/* The peers miss a hit that overlaps another, so they could not check such a pattern. */
static bool can_overlap(const char *text, size_t length)
{
    for (size_t shift = 1; shift < length; shift++)
        if (strncasecmp(text, text + shift, length - shift) == 0)
            return true;
    return false;
}

static bool draw(struct request *request, struct pattern *pattern)
{
    gammafs_error error;
    gammafs_stat stat;
    const gammafs_entry entry =
        request->first_entry +
        dice_below(&request->dice, request->end_entry - request->first_entry);
    const size_t length = request->min_length +
                          dice_below(&request->dice, request->max_length - request->min_length + 1);
    require(gammafs_get_stat(request->image, entry, &stat, &error), &error);
    if (!S_ISREG(stat.mode) || stat.size < length)
        return false;
    size_t received = 0;
    const uint64_t offset = dice_below(&request->dice, stat.size - length + 1);
    require(gammafs_read(request->image, entry, offset, pattern->text, length, &received, &error),
            &error);
    pattern->text[length] = '\0';
    for (size_t index = 0; index < length; index++)
        if (!request->kind->allows((uint8_t)pattern->text[index]))
            return false;
    return !can_overlap(pattern->text, length);
}

static bool count_hits(void *context, const gammafs_hit *hits, size_t count)
{
    (void)hits;
    *(uint64_t *)context += count;
    return true;
}

static bool has_wanted_hits(const struct request *request, const char *text)
{
    const gammafs_pattern pattern = {.bytes = (const uint8_t *)text, .length = strlen(text)};
    const gammafs_query query = {.patterns = &pattern,
                                 .pattern_count = 1,
                                 .modes = request->kind->modes,
                                 .max_hits = request->max_hits};
    gammafs_error error;
    uint64_t hits = 0;
    if (gammafs_search(request->image, &query, count_hits, &hits, NULL, &error) ==
        GAMMAFS_ERROR_LIMIT)
        return false;
    require(error.status, &error);
    /* Drawing again would hide the loss. Only in a FASTA header can bases rightly have no hit. */
    if (hits == 0 && request->kind->modes != GAMMAFS_MODE_DNA)
        errx(EXIT_HELPER, "'%s' is in a file, and the search does not find it", text);
    return hits >= request->min_hits;
}

static bool is_among(const struct pattern *patterns, uint64_t count, const char *text)
{
    for (uint64_t index = 0; index < count; index++)
        if (strcasecmp(patterns[index].text, text) == 0)
            return true;
    return false;
}

/* Prints fewer than `wanted` where the files hold too few. */
static void print_patterns(struct request *request, uint64_t wanted)
{
    struct pattern *patterns = resize(NULL, wanted, sizeof *patterns);
    uint64_t found = 0;
    uint64_t searches = 0;
    for (uint64_t draws = 0;
         found < wanted && draws < wanted * MAX_DRAWS_EACH && searches < wanted * MAX_SEARCHES_EACH;
         draws++) {
        if (!draw(request, &patterns[found]) || is_among(patterns, found, patterns[found].text))
            continue;
        searches++;
        if (has_wanted_hits(request, patterns[found].text))
            puts(patterns[found++].text);
    }
    free(patterns);
}

int main(int count, char **arguments)
{
    if (count != 10)
        errx(EXIT_HELPER, "usage: draw_patterns IMAGE FROM_PATH SEED COUNT text|nocase|word|dna "
                          "MIN_LENGTH MAX_LENGTH MIN_HITS MAX_HITS");
    struct request request = {.dice.seed = number_argument(arguments[3]),
                              .min_length = number_argument(arguments[6]),
                              .max_length = number_argument(arguments[7]),
                              .min_hits = number_argument(arguments[8]),
                              .max_hits = number_argument(arguments[9])};
    for (size_t index = 0; index < sizeof kinds / sizeof *kinds; index++)
        if (strcmp(kinds[index].name, arguments[5]) == 0)
            request.kind = &kinds[index];
    if (request.kind == NULL)
        errx(EXIT_HELPER, "%s: no such kind of pattern", arguments[5]);
    if (request.min_length == 0 || request.min_length > request.max_length ||
        request.max_length > MAX_LENGTH)
        errx(EXIT_HELPER, "lengths run from 1 to %d", MAX_LENGTH);

    gammafs_error error;
    gammafs_stat stat;
    require(gammafs_open(arguments[1], NULL, &request.image, &error), &error);
    require(gammafs_resolve(request.image, arguments[2], &request.first_entry, &error), &error);
    require(gammafs_get_stat(request.image, request.first_entry, &stat, &error), &error);
    request.end_entry = stat.subtree_end;
    print_patterns(&request, number_argument(arguments[4]));
    gammafs_close(request.image);
    finish(stdout);
    return 0;
}
