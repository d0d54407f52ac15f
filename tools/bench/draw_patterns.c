/* Prints distinct patterns, one a line, drawn with a seed from the files of an image. */
#include "helper.h"

#include <strings.h>
#include <sys/stat.h>

enum {
    MAX_LENGTH = 255,
    /* Not tuned: these only end the drawing where the files hold too few patterns. */
    MAX_DRAWS_EACH = 20000,
    MAX_SEARCHES_EACH = 200
};

struct kind {
    const char *name;
    int (*allows)(int byte); /* in a piece of a file; NULL for a whole word or identifier */
    uint32_t modes;
};

static int is_letter(int byte)
{
    return isalpha(byte) || byte == '_';
}

static int is_base(int byte)
{
    return byte != 0 && strchr("ACGTacgt", byte) != NULL;
}

static const struct kind kinds[] = {{"text", isprint, 0},
                                    {"nocase", isprint, GAMMAFS_MODE_NOCASE},
                                    {"letters", is_letter, 0},
                                    {"word", NULL, 0},
                                    {"word-nocase", NULL, GAMMAFS_MODE_NOCASE},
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

static bool draw_piece(struct request *request, gammafs_entry entry, uint64_t size,
                       struct pattern *pattern)
{
    const size_t length = request->min_length +
                          dice_below(&request->dice, request->max_length - request->min_length + 1);
    if (size < length)
        return false;
    gammafs_error error;
    size_t received = 0;
    const uint64_t offset = dice_below(&request->dice, size - length + 1);
    require(gammafs_read(request->image, entry, offset, pattern->text, length, &received, &error),
            &error);
    pattern->text[length] = '\0';
    for (size_t index = 0; index < length; index++)
        if (!request->kind->allows((uint8_t)pattern->text[index]))
            return false;
    return true;
}

static bool draw_word(struct request *request, gammafs_entry entry, uint64_t size,
                      struct pattern *pattern)
{
    uint8_t window[WINDOW_BYTES];
    gammafs_error error;
    size_t received = 0;
    size_t start = 0;
    require(gammafs_read(request->image, entry, dice_below(&request->dice, size), window,
                         sizeof window, &received, &error),
            &error);
    const size_t length =
        find_word(window, received, request->min_length, request->max_length, &start);
    memcpy(pattern->text, window + start, length);
    pattern->text[length] = '\0';
    return length > 0;
}

static bool draw(struct request *request, struct pattern *pattern)
{
    gammafs_error error;
    gammafs_stat stat;
    const gammafs_entry entry =
        request->first_entry +
        dice_below(&request->dice, request->end_entry - request->first_entry);
    require(gammafs_get_stat(request->image, entry, &stat, &error), &error);
    if (!S_ISREG(stat.mode))
        return false;
    return request->kind->allows == NULL ? draw_word(request, entry, stat.size, pattern)
                                         : draw_piece(request, entry, stat.size, pattern);
}

struct tally {
    uint64_t hits;
    gammafs_hit last;
};

/* Stops at a hit that overlaps another. The peers miss those, so they could not check the pattern.
 */
static bool count_hits(void *context, const gammafs_hit *hits, size_t count)
{
    struct tally *tally = context;
    for (const gammafs_hit *hit = hits; hit < hits + count; hit++) {
        if (hit->entry == tally->last.entry &&
            hit->offset < tally->last.offset + tally->last.length)
            return false;
        tally->last = *hit;
        tally->hits++;
    }
    return true;
}

static bool has_wanted_hits(const struct request *request, const char *text)
{
    const gammafs_pattern pattern = {.bytes = (const uint8_t *)text, .length = strlen(text)};
    const gammafs_query query = {.patterns = &pattern,
                                 .pattern_count = 1,
                                 .modes = request->kind->modes,
                                 .under = request->first_entry,
                                 .max_hits = request->max_hits};
    gammafs_error error;
    struct tally tally = {0};
    const gammafs_status status =
        gammafs_search(request->image, &query, count_hits, &tally, NULL, &error);
    if (status == GAMMAFS_ERROR_LIMIT || status == GAMMAFS_ERROR_CANCELLED)
        return false;
    require(status, &error);
    /* Drawing again would hide the loss. Only in a FASTA header can bases rightly have no hit. */
    if (tally.hits == 0 && request->kind->modes != GAMMAFS_MODE_DNA)
        errx(EXIT_HELPER, "'%s' is in a file, and the search does not find it", text);
    return tally.hits >= request->min_hits;
}

static bool is_among(const struct pattern *patterns, uint64_t count, const char *text)
{
    for (uint64_t index = 0; index < count; index++)
        if (strcasecmp(patterns[index].text, text) == 0)
            return true;
    return false;
}

/* Prints fewer than `wanted` where the files hold too few. No candidate is searched for twice. */
static void print_patterns(struct request *request, uint64_t wanted)
{
    const uint64_t max_searches = wanted * MAX_SEARCHES_EACH;
    struct pattern *tried = resize(NULL, max_searches, sizeof *tried);
    uint64_t found = 0;
    uint64_t searches = 0;
    for (uint64_t draws = 0;
         found < wanted && draws < wanted * MAX_DRAWS_EACH && searches < max_searches; draws++) {
        struct pattern *candidate = &tried[searches];
        if (!draw(request, candidate) || is_among(tried, searches, candidate->text))
            continue;
        searches++;
        if (has_wanted_hits(request, candidate->text)) {
            puts(candidate->text);
            found++;
        }
    }
    free(tried);
}

int main(int count, char **arguments)
{
    if (count != 10)
        errx(EXIT_HELPER, "usage: draw_patterns IMAGE UNDER SEED COUNT KIND "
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
