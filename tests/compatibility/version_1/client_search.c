/* The client's calls that search: hits, views, and the text with its index. */
#include "checks.h"

#include <stdio.h>
#include <string.h>

static struct hits search(const gammafs_image *image, const char *text, gammafs_query query)
{
    const gammafs_pattern patterns[] = {pattern_of("CCCCCCCCCCCCCCCCCCCC"), pattern_of(text)};
    struct hits hits = {0};
    gammafs_search_stats stats;
    gammafs_error error;
    query.patterns = patterns;
    query.pattern_count = 2;
    EXPECT_OK(gammafs_check_query(&query, &error));
    EXPECT_OK(gammafs_search(image, &query, take_hits, &hits, &stats, &error));
    CHECK(stats.hits == hits.count && (hits.count == 0 || hits.last.pattern == 1));
    return hits;
}

static void check_modes(const gammafs_image *tree)
{
    const struct hits one = search(tree, "key + 6", (gammafs_query){0});
    CHECK(one.count == 1 && one.last.entry == resolve(tree, "1.10/src/list_3.c"));
    CHECK(one.last.offset == 249 && one.last.length == 7);
    CHECK(search(tree, "NODE", (gammafs_query){0}).count == 0);
    CHECK(search(tree, "NODE", (gammafs_query){.modes = GAMMAFS_MODE_NOCASE}).count == 91);
    CHECK(search(tree, "node", (gammafs_query){.modes = GAMMAFS_MODE_WORD}).count == 1);
    CHECK(search(tree, "\\w+_node", (gammafs_query){.modes = GAMMAFS_MODE_REGEX}).count == 90);

    const gammafs_name_filter filters[] = {{"list_[23].c", GAMMAFS_FILTER_INCLUDE},
                                           {"*2.c", GAMMAFS_FILTER_EXCLUDE},
                                           {"1.9", GAMMAFS_FILTER_EXCLUDE_DIRECTORY}};
    CHECK(search(tree, "node", (gammafs_query){.filters = filters, .filter_count = 3}).count == 6);
    CHECK(search(tree, "node", (gammafs_query){.under = resolve(tree, "1.9")}).count == 44);
    CHECK(search(tree, "node", (gammafs_query){.max_lines = 1}).count == 22);

    struct output output = {0};
    gammafs_error error;
    EXPECT_OK(gammafs_write_excerpt(tree, resolve(tree, "1.10"), &one.last, append_output, &output,
                                    &error));
    CHECK(strcmp(output.text, "src/list_3.c:249:    return unlink_node(list, key + 6);\n") == 0);
}

static void check_failures(const gammafs_image *tree)
{
    gammafs_pattern pattern = pattern_of("(");
    gammafs_query query = {.patterns = &pattern, .pattern_count = 1, .max_hits = 5};
    struct hits hits = {0};
    gammafs_error error;
    EXPECT_STATUS(GAMMAFS_ERROR_LIMIT,
                  gammafs_search(tree, &query, take_hits, &hits, NULL, &error));
    query.modes = GAMMAFS_MODE_REGEX;
    EXPECT_STATUS(GAMMAFS_ERROR_PATTERN, gammafs_check_query(&query, &error));

    uint8_t escaped[] = "a%2Fb%zz";
    size_t length = 5;
    EXPECT_OK(gammafs_unescape(escaped, &length, &error));
    CHECK(length == 3 && memcmp(escaped, "a/b", length) == 0);
    EXPECT_STATUS(GAMMAFS_ERROR_PATTERN, gammafs_unescape(escaped + 5, &length, &error));
}

static void check_view(const gammafs_image *image, const char *text, const char *under,
                       gammafs_view_options options, const char *expected)
{
    const gammafs_pattern pattern = pattern_of(text);
    const gammafs_query query = {
        .patterns = &pattern, .pattern_count = 1, .under = resolve(image, under)};
    struct output output = {0};
    gammafs_search_stats stats;
    gammafs_error error;
    EXPECT_OK(gammafs_write_view(image, &query, &options, append_output, &output, &stats, &error));
    if (strcmp(output.text, expected) != 0)
        fprintf(stderr, "view %d gives: %s\n", options.view, output.text);
    CHECK(strcmp(output.text, expected) == 0 && stats.hits > 0);
}

static void check_views(const gammafs_image *tree)
{
    static const struct {
        gammafs_view_options options;
        const char *expected;
    } views[] = {
        {{.view = GAMMAFS_VIEW_HITS, .image_label = "tree"}, "tree:src/list_3.c:249\n"},
        {{.view = GAMMAFS_VIEW_LINES, .lines_before = 1, .lines_after = 1, .separate_groups = true},
         "src/list_3.c-10-{\nsrc/list_3.c:11:    return unlink_node(list, key + 6);\n"
         "src/list_3.c-12-}\n"},
        {{.view = GAMMAFS_VIEW_FILES}, "src/list_3.c\n"},
        {{.view = GAMMAFS_VIEW_FILES, .null_separated = true}, "src/list_3.c"},
        {{.view = GAMMAFS_VIEW_FILES, .colour = true}, "\033[35m\033[Ksrc/list_3.c\033[m\033[K\n"},
        {{.view = GAMMAFS_VIEW_COUNT}, "1\n"},
        {{.view = GAMMAFS_VIEW_SUMMARY}, "empty\t0\nsrc\t1\n"},
        {{.view = GAMMAFS_VIEW_HISTORY},
         "src\tsrc\tlist_3.c\t    return unlink_node(list, key + 6);\n"},
        {{.view = GAMMAFS_VIEW_JSON},
         "{\"path\":\"src/list_3.c\",\"offset\":249,\"length\":7,\"line\":11,"
         "\"pattern\":\"key + 6\",\"pattern_index\":0}\n"},
        {{.view = GAMMAFS_VIEW_QUIET}, ""},
    };
    for (size_t index = 0; index < sizeof views / sizeof *views; index++)
        check_view(tree, "key + 6", "1.10", views[index].options, views[index].expected);
    const gammafs_view_options binary = {
        .view = GAMMAFS_VIEW_LINES, .binary_as_text = true, .terminal = true};
    check_view(tree, "node\377", "", binary, "caf\\xe9 %: 1:1:a\\x00node\\xff\n");
}

void check_searching_tree(const gammafs_image *tree)
{
    check_modes(tree);
    check_failures(tree);
    check_views(tree);
}

void check_searching_genomes(const gammafs_image *genomes)
{
    const gammafs_query query = {.modes = GAMMAFS_MODE_DNA, .mismatches = 2};
    const struct hits hits = search(genomes, "GATTACTGGCTTAAGC", query);
    CHECK(hits.count == 6 && hits.last.offset == 2964 && hits.last.length == 18);
    check_view(genomes, "GATTACAGGCTTAACCGGTA", "sixty.fa",
               (gammafs_view_options){.view = GAMMAFS_VIEW_BED},
               "one\t700\t720\tsixty.fa\t0\t+\ntwo\t2\t22\tsixty.fa\t0\t+\n");
}

enum {
    PAPER_BYTES = 2657 /* of the image's one file */
};

static bool mark_positions(void *context, const uint64_t *positions, size_t count)
{
    uint8_t *marks = context;
    for (size_t index = 0; index < count; index++) {
        CHECK(positions[index] < PAPER_BYTES);
        marks[positions[index]]++;
    }
    return true;
}

static void check_locate(const gammafs_image *paper, const char *text, const char *pattern)
{
    uint8_t marks[PAPER_BYTES] = {0};
    const size_t length = strlen(pattern);
    gammafs_error error;
    EXPECT_OK(gammafs_locate(paper, pattern, length, mark_positions, marks, NULL, &error));
    for (size_t position = 0; position < PAPER_BYTES; position++)
        CHECK(marks[position] == (strncmp(text + position, pattern, length) == 0));
}

void check_text_index(const gammafs_image *paper)
{
    char file[PAPER_BYTES + 1] = {0};
    char text[PAPER_BYTES + 1];
    size_t received = 0;
    gammafs_error error;
    EXPECT_OK(
        gammafs_read(paper, resolve(paper, "list.c"), 0, file, sizeof file, &received, &error));
    EXPECT_OK(gammafs_read_text(paper, 0, text, sizeof text, &error));
    CHECK(received == PAPER_BYTES && memcmp(file, text, sizeof text) == 0);
    check_locate(paper, text, "  ");
    check_locate(paper, text, "return unlink_node(list, key + 1");

    const uint64_t base = 1000;
    gammafs_fingerprints *fingerprints = NULL;
    uint64_t value = 0;
    CHECK(gammafs_fingerprint_bytes(base, "abc", 3) == 97098099);
    EXPECT_OK(gammafs_fingerprints_new(paper, base, &fingerprints, &error));
    EXPECT_OK(gammafs_fingerprint_text(fingerprints, 100, 2000, &value, &error));
    CHECK(value == gammafs_fingerprint_bytes(base, text + 100, 2000));
    gammafs_fingerprints_free(fingerprints);
}
