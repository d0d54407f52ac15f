/* Seeded searches of generated collections, against brute force and under every tuning. */
#include "query/expressions.h"
#include "query/oracle.h"
#include "query/sample.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <stdlib.h>

enum {
    MOST_PATTERNS = 24,
    MOST_PATTERN_BYTES = 150
};

struct trial {
    gammafs_query query;
    gammafs_pattern patterns[MOST_PATTERNS];
    uint8_t bytes[MOST_PATTERNS][MOST_PATTERN_BYTES];
    const char *under;
};

/* Draws from a file, at times without its line breaks or in another case. */
static size_t draw_pattern(const struct sample *sample, struct random *random, bool dna,
                           uint8_t bytes[MOST_PATTERN_BYTES])
{
    static const size_t longest[] = {3, 8, 15, 30, MOST_PATTERN_BYTES};
    const struct buffer *file = &sample->files[random_below(random, SAMPLE_FILES)].bytes;
    const size_t wanted = 1 + random_below(random, longest[random_below(random, 5)]);
    const bool unwraps = random_below(random, 2) == 0;
    const bool lowers = random_below(random, 6) == 0;
    size_t length = 0;
    for (size_t offset = random_below(random, file->length);
         offset < file->length && length < wanted; offset++) {
        const uint8_t byte = file->bytes[offset];
        if (dna ? byte != 0 && strchr("ACGTacgt", byte) != NULL : !unwraps || !isspace(byte))
            bytes[length++] = lowers ? fold_byte(byte) : byte;
    }
    if (length == 0)
        bytes[length++] = 'A';
    return length;
}

static void draw_trial(struct trial *trial, const struct sample *sample, struct random *random,
                       bool dna)
{
    static const char *const scopes[] = {"", "", "", "v9/", "v10/a/", "v8/b"};
    static const size_t counts[] = {1, 1, 1, 3, MOST_PATTERNS};
    trial->under = scopes[random_below(random, 6)];
    trial->query = (gammafs_query){.patterns = trial->patterns,
                                   .pattern_count = counts[random_below(random, 5)],
                                   .under = fixture_entry(&sample->fixture, trial->under),
                                   .max_lines = random_below(random, 6) == 0 ? 2 : 0};
    trial->query.modes |= dna ? GAMMAFS_MODE_DNA : 0;
    trial->query.modes |= random_below(random, 3) == 0 ? GAMMAFS_MODE_NOCASE : 0;
    trial->query.modes |= !dna && random_below(random, 6) == 0 ? GAMMAFS_MODE_WORD : 0;
    for (size_t index = 0; index < trial->query.pattern_count; index++)
        trial->patterns[index] = (gammafs_pattern){
            trial->bytes[index], draw_pattern(sample, random, dna, trial->bytes[index]), NULL};
}

struct brute_force {
    const gammafs_query *query;
    const struct sample_file *file;
    struct buffer hits;
};

static bool matches(const gammafs_query *query, const gammafs_pattern *pattern, const uint8_t *text)
{
    const bool folds = (query->modes & (GAMMAFS_MODE_NOCASE | GAMMAFS_MODE_DNA)) != 0;
    for (size_t index = 0; index < pattern->length; index++) {
        if (folds ? tolower(text[index]) != tolower(pattern->bytes[index])
                  : text[index] != pattern->bytes[index])
            return false;
    }
    return true;
}

static bool matches_reverse(const gammafs_pattern *pattern, const uint8_t *text)
{
    static const char complements[] = {['A'] = 'T', ['C'] = 'G', ['G'] = 'C', ['T'] = 'A'};
    for (size_t index = 0; index < pattern->length; index++) {
        if (toupper(text[index]) !=
            complements[toupper(pattern->bytes[pattern->length - 1 - index])])
            return false;
    }
    return true;
}

static bool is_word(const struct buffer *file, uint64_t offset)
{
    return offset < file->length && (isalnum(file->bytes[offset]) || file->bytes[offset] == '_');
}

static bool is_repeat(const gammafs_query *query, size_t number)
{
    const gammafs_pattern *pattern = &query->patterns[number];
    for (size_t earlier = 0; earlier < number; earlier++) {
        if (query->patterns[earlier].length == pattern->length &&
            matches(query, pattern, query->patterns[earlier].bytes))
            return true;
    }
    return false;
}

static void search_part(void *context, const struct part *part)
{
    struct brute_force *search = context;
    const gammafs_query *query = search->query;
    const bool dna = (query->modes & GAMMAFS_MODE_DNA) != 0;
    for (size_t number = 0; number < query->pattern_count; number++) {
        const gammafs_pattern *pattern = &query->patterns[number];
        const size_t end = is_repeat(query, number) ? 0 : dna ? part->sequence_end : part->length;
        for (size_t start = dna ? part->sequence_start : 0; start + pattern->length <= end;
             start++) {
            if (!matches(query, pattern, part->bytes + start) &&
                !(dna && matches_reverse(pattern, part->bytes + start)))
                continue;
            const uint64_t offset = part->offsets[start];
            const uint64_t past = part->offsets[start + pattern->length - 1] + 1;
            if ((query->modes & GAMMAFS_MODE_WORD) == 0 ||
                !(is_word(&search->file->bytes, offset - 1) || is_word(&search->file->bytes, past)))
                collect_output(&search->hits,
                               &(gammafs_hit){search->file->entry, offset, past - offset, number},
                               sizeof(gammafs_hit));
        }
    }
}

/* At one offset the longest comes first. Primers of one length there go by their letters. */
static int compare_hits(const void *first, const void *second, void *context)
{
    const gammafs_hit *one = first;
    const gammafs_hit *other = second;
    const gammafs_pattern *patterns = context;
    if (one->offset != other->offset)
        return one->offset < other->offset ? -1 : 1;
    if (one->length != other->length)
        return one->length > other->length ? -1 : 1;
    return strncasecmp((const char *)patterns[one->pattern].bytes,
                       (const char *)patterns[other->pattern].bytes, patterns[one->pattern].length);
}

static void expect_file(struct trial *trial, const struct sample_file *file,
                        struct buffer *expected)
{
    struct brute_force search = {.query = &trial->query, .file = file};
    oracle_split(file->bytes.bytes, file->bytes.length, file->fasta, search_part, &search);
    gammafs_hit *hits = (gammafs_hit *)search.hits.bytes;
    if (hits == NULL)
        return;
    const size_t count = search.hits.length / sizeof *hits;
    qsort_r(hits, count, sizeof *hits, compare_hits, trial->patterns);
    uint64_t lines = 0;
    for (size_t index = 0; index < count; index++) {
        lines += index == 0 || memchr(file->bytes.bytes + hits[index - 1].offset, '\n',
                                      hits[index].offset - hits[index - 1].offset) != NULL;
        if (trial->query.max_lines == 0 || lines <= trial->query.max_lines)
            collect_output(expected, &hits[index], sizeof *hits);
    }
    buffer_free(&search.hits);
}

static void check_hits(uint64_t seed, bool with_fasta, bool dna)
{
    struct random random = {seed};
    struct sample sample;
    const uint32_t threads = 1 + seed % 3;
#ifdef __SANITIZE_THREAD__
    /* One thread has no race to find. */
    if (threads == 1)
        return;
#endif
    sample_make(&sample, &random, with_fasta, threads);
    uint64_t indexed = 0;
    uint64_t scanned = 0;
    const size_t rounds = random_rounds(60);
    for (uint32_t round = 0; round < rounds; round++) {
        struct trial trial;
        draw_trial(&trial, &sample, &random, dna);
        struct buffer expected = {0};
        for (size_t index = 0; index < SAMPLE_FILES; index++) {
            if (strncmp(sample.files[index].path, trial.under, strlen(trial.under)) == 0)
                expect_file(&trial, &sample.files[index], &expected);
        }
        for (size_t tuning = 0; tuning < TUNING_COUNT; tuning++) {
            gammafs_search_stats stats;
            struct buffer found = sample_search(&sample, &trial.query, &(gammafs_view_options){0},
                                                &view_structures, &tunings[tuning], &stats);
            cr_assert(buffers_equal(&found, &expected) &&
                          stats.hits * sizeof(gammafs_hit) == found.length,
                      "seed %" PRIu64 ", round %u, tuning %zu: %zu bytes of hits for %zu", seed,
                      round, tuning, found.length, expected.length);
            indexed += stats.primary > 0 && stats.bytes_scanned == 0;
            scanned += stats.bytes_scanned > 0;
            buffer_free(&found);
            found = sample_search(&sample, &trial.query,
                                  &(gammafs_view_options){.view = GAMMAFS_VIEW_QUIET}, NULL,
                                  &tunings[tuning], &stats);
            cr_assert(found.length == 0 && stats.hits == (expected.length > 0));
        }
        buffer_free(&expected);
    }
    cr_expect(3 * indexed > 2 * rounds && 3 * scanned > 2 * rounds, "%" PRIu64 " and %" PRIu64,
              indexed, scanned);
    sample_free(&sample);
}

Test(hits, of_plain_files_are_those_of_brute_force)
{
    for (uint64_t seed = 1; seed <= 3; seed++)
        check_hits(seed, false, false);
}

Test(hits, of_fasta_files_are_those_of_brute_force)
{
    for (uint64_t seed = 11; seed <= 14; seed++)
        check_hits(seed, true, false);
}

Test(hits, of_primers_are_those_of_brute_force)
{
    for (uint64_t seed = 21; seed <= 22; seed++)
        check_hits(seed, true, true);
}

static void draw_expressions(struct trial *trial, struct random *random,
                             char expressions[MOST_PATTERNS][EXPRESSION_BYTES])
{
    static const char *const words[] = {"ab", "bca", "aab", "ACG", "acgt", "T ", "GT", "Cat", "_"};
    trial->query.modes |= GAMMAFS_MODE_REGEX;
    trial->query.pattern_count = minimum(trial->query.pattern_count, 3);
    gammafs_error error;
    do {
        for (size_t index = 0; index < trial->query.pattern_count; index++) {
            expression_make(random, words, sizeof words / sizeof words[0], expressions[index]);
            trial->patterns[index].bytes = (const uint8_t *)expressions[index];
            trial->patterns[index].length = strlen(expressions[index]);
        }
    } while (gammafs_check_query(&trial->query, &error) != GAMMAFS_OK);
}

static void check_views(uint64_t seed, bool with_fasta)
{
    struct random random = {seed};
    struct sample sample;
    sample_make(&sample, &random, with_fasta, 1 + seed % 3);
    for (uint32_t round = 0; round < random_rounds(160); round++) {
        struct trial trial;
        char expressions[MOST_PATTERNS][EXPRESSION_BYTES];
        draw_trial(&trial, &sample, &random, with_fasta && round % 5 == 0);
        if (round % 5 >= 2)
            draw_expressions(&trial, &random, expressions);
        const gammafs_view_options options = {.view = round % (GAMMAFS_VIEW_BED + 1),
                                              .colour = random_below(&random, 2) == 0,
                                              .terminal = random_below(&random, 2) == 0,
                                              .lines_before = random_below(&random, 3),
                                              .lines_after = random_below(&random, 3)};
        struct buffer first = sample_search(&sample, &trial.query, &options, NULL, tunings, NULL);
        for (size_t tuning = 1; tuning < TUNING_COUNT; tuning++) {
            struct buffer other =
                sample_search(&sample, &trial.query, &options, NULL, &tunings[tuning], NULL);
            cr_assert(buffers_equal(&first, &other), "seed %" PRIu64 ", round %u, tuning %zu: %.*s",
                      seed, round, tuning, (int)trial.patterns[0].length, trial.patterns[0].bytes);
            buffer_free(&other);
        }
        buffer_free(&first);
    }
    sample_free(&sample);
}

Test(views, do_not_depend_on_the_tuning)
{
    check_views(31, false);
    check_views(32, true);
}
