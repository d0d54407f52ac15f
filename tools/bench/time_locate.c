/*
 * Draws patterns of one length from an image's text, and times gammafs_locate() on one thread.
 * Prints the seconds and the occurrences of each. Can save the patterns in r-index's format.
 */
#include "helper.h"

enum {
    MAX_DRAWS_EACH = 1000,
    MAX_WORD_OCCURRENCES = 10000 /* as for the hits of the patterns of searches */
};

struct tally {
    uint64_t origin; /* where the pattern was drawn */
    uint64_t occurrences;
    uint64_t origins_seen;
};

static bool take_positions(void *context, const uint64_t *positions, size_t count)
{
    struct tally *tally = context;
    tally->occurrences += count;
    for (size_t index = 0; index < count; index++)
        tally->origins_seen += positions[index] == tally->origin;
    return true;
}

/* Runs of one byte have millions of occurrences, and would be all that a total measures. */
static bool is_usable(const uint8_t *pattern, size_t length, bool for_peer)
{
    for (size_t index = 0; for_peer && index < length; index++)
        if (pattern[index] <= RESERVED_STAND_IN)
            return false;
    return memcmp(pattern, pattern + 1, length - 1) != 0;
}

struct patterns {
    uint64_t count;
    size_t length;
    bool are_words;
    uint8_t *bytes;
    uint64_t *origins;
};

static bool count_few(void *context, const uint64_t *positions, size_t count)
{
    (void)positions;
    *(uint64_t *)context += count;
    return *(uint64_t *)context <= MAX_WORD_OCCURRENCES;
}

/* Moves `origin` to the next word of that length. False if there is none, or it is frequent. */
static bool move_to_word(const gammafs_image *image, uint64_t text_bytes, size_t length,
                         uint64_t *origin)
{
    uint8_t window[WINDOW_BYTES];
    const size_t taken =
        text_bytes - *origin < sizeof window ? text_bytes - *origin : sizeof window;
    gammafs_error error;
    size_t start = 0;
    require(gammafs_read_text(image, *origin, window, taken, &error), &error);
    if (find_word(window, taken, length, length, &start) == 0)
        return false;
    *origin += start;
    uint64_t occurrences = 0;
    if (gammafs_locate(image, window + start, length, count_few, &occurrences, NULL, &error) ==
        GAMMAFS_ERROR_CANCELLED)
        return false;
    require(error.status, &error);
    return true;
}

/* Opens the image apart, so that drawing leaves nothing in the cache of the one that is timed. */
static void draw(const char *path, struct dice *dice, bool for_peer, struct patterns *patterns)
{
    gammafs_image *image = open_on_one_thread(path);
    gammafs_error error;
    gammafs_info info;
    gammafs_get_info(image, &info);
    for (uint64_t found = 0, draws = 0; found < patterns->count; draws++) {
        if (info.text_bytes < patterns->length || draws == patterns->count * MAX_DRAWS_EACH)
            errx(EXIT_HELPER, "%s: too few patterns of %zu bytes", path, patterns->length);
        uint8_t *pattern = patterns->bytes + found * patterns->length;
        uint64_t origin = dice_below(dice, info.text_bytes - patterns->length + 1);
        if (patterns->are_words && !move_to_word(image, info.text_bytes, patterns->length, &origin))
            continue;
        require(gammafs_read_text(image, origin, pattern, patterns->length, &error), &error);
        patterns->origins[found] = origin;
        found += is_usable(pattern, patterns->length, for_peer);
    }
    gammafs_close(image);
}

static void locate_each(const gammafs_image *image, const struct patterns *patterns, bool print)
{
    for (uint64_t index = 0; index < patterns->count; index++) {
        struct tally tally = {.origin = patterns->origins[index]};
        gammafs_error error;
        const double start = seconds_now();
        require(gammafs_locate(image, patterns->bytes + index * patterns->length, patterns->length,
                               take_positions, &tally, NULL, &error),
                &error);
        const double seconds = seconds_now() - start;
        if (tally.origins_seen != 1)
            errx(EXIT_HELPER, "the %zu bytes at %" PRIu64 " were found there %" PRIu64 " times",
                 patterns->length, tally.origin, tally.origins_seen);
        if (print)
            printf("%.9f\t%" PRIu64 "\n", seconds, tally.occurrences);
    }
}

static void save(const struct patterns *patterns, const char *path)
{
    FILE *file = fopen(path, "we");
    if (file == NULL)
        err(EXIT_HELPER, "%s", path);
    fprintf(file, "# number=%" PRIu64 " length=%zu file=text forbidden=\n", patterns->count,
            patterns->length);
    write_all(file, patterns->bytes, patterns->count * patterns->length);
    finish(file);
}

int main(int count, char **arguments)
{
    if (count != 7 && count != 8)
        errx(EXIT_HELPER,
             "usage: time_locate IMAGE SEED COUNT LENGTH WARM_UP_ROUNDS text|word [SAVE_AS]");
    struct dice dice = {.seed = number_argument(arguments[2])};
    struct patterns patterns = {.count = number_argument(arguments[3]),
                                .length = number_argument(arguments[4]),
                                .are_words = strcmp(arguments[6], "word") == 0};
    if (patterns.length < 2)
        errx(EXIT_HELPER, "a pattern has at least 2 bytes");
    patterns.bytes = resize(NULL, patterns.count, patterns.length);
    patterns.origins = resize(NULL, patterns.count, sizeof *patterns.origins);

    const uint64_t warm_up_rounds = number_argument(arguments[5]);
    gammafs_image *image = open_on_one_thread(arguments[1]);
    for (uint64_t round = 0; round <= warm_up_rounds; round++) {
        draw(arguments[1], &dice, count == 8, &patterns);
        locate_each(image, &patterns, round == warm_up_rounds);
    }
    if (count == 8)
        save(&patterns, arguments[7]);
    gammafs_close(image);
    free(patterns.bytes);
    free(patterns.origins);
    finish(stdout);
    return 0;
}
