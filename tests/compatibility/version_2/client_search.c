/* The client's searches with the modes, fields and views that version 2 added. */
#include "checks.h"

#include <stdatomic.h>
#include <string.h>

static uint64_t count_hits(const gammafs_image *image, const char *text, gammafs_query query)
{
    const gammafs_pattern pattern = pattern_of(text);
    struct hits hits = {0};
    gammafs_error error;
    query.patterns = &pattern;
    query.pattern_count = 1;
    EXPECT_OK(gammafs_search(image, &query, take_hits, &hits, NULL, &error));
    return hits.count;
}

static uint64_t count_in_mode(const gammafs_image *image, const char *text, uint32_t modes)
{
    return count_hits(image, text, (gammafs_query){.modes = modes});
}

static void check_modes(const gammafs_image *tree)
{
    CHECK(count_in_mode(tree, "key \\+ (5|6)\\>", GAMMAFS_MODE_EXTENDED) == 2);
    CHECK(count_in_mode(tree, "key + \\(5\\|6\\))", GAMMAFS_MODE_BASIC) == 2);
    CHECK(count_in_mode(tree, "}", GAMMAFS_MODE_LINE) == 45);
    CHECK(count_in_mode(tree, "key", GAMMAFS_MODE_LINE) == 0);
    CHECK(count_in_mode(tree, "node", GAMMAFS_MODE_INVERT) == 90);
    CHECK(count_in_mode(tree, "node", GAMMAFS_MODE_SKIP_BINARY) == 90);
}

static void check_choice_of_files(const gammafs_image *tree)
{
    static const char *const snapshots[] = {"..1.9", "h*", "none"};
    CHECK(count_hits(tree, "node", (gammafs_query){.snapshots = snapshots, .snapshot_count = 2}) ==
          46);

    const gammafs_name_filter filters[] = {{"*_{3,4}.c", GAMMAFS_FILTER_GLOB},
                                           {"!1.9/**", GAMMAFS_FILTER_GLOB}};
    expect_view(tree, "node", (gammafs_query){.filters = filters, .filter_count = 2},
                (gammafs_view_options){.view = GAMMAFS_VIEW_FILES_WITHOUT_MATCH},
                "1.10/src/list_4.c\n");

    const gammafs_pattern pattern = pattern_of("node");
    gammafs_query query = {.patterns = &pattern, .pattern_count = 1};
    struct hits hits = {0};
    gammafs_error error;
    EXPECT_OK(gammafs_search_files(tree, &query, take_hits, &hits, &error));
    CHECK(hits.count == 22 && hits.last.entry == resolve(tree, "hard") && hits.last.offset == 11);
    query.snapshots = snapshots;
    query.snapshot_count = 3;
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND,
                  gammafs_search_files(tree, &query, take_hits, &hits, &error));
}

static void check_line_formats(const gammafs_image *tree)
{
    static const struct {
        uint64_t line_format;
        const char *expected;
    } formats[] = {
        {GAMMAFS_LINES_AS_GREP, "hard:2:{\n"},  {GAMMAFS_LINES_NO_PATH, "2:{\n"},
        {GAMMAFS_LINES_NO_NUMBER, "hard:{\n"},  {GAMMAFS_LINES_OFFSET, "hard:2:44:{\n"},
        {GAMMAFS_LINES_COLUMN, "hard:2:1:{\n"},
    };
    const gammafs_query query = {.under = resolve(tree, "hard")};
    gammafs_view_options options = {.view = GAMMAFS_VIEW_LINES};
    for (size_t index = 0; index < sizeof formats / sizeof *formats; index++) {
        options.line_format = formats[index].line_format;
        expect_view(tree, "{", query, options, formats[index].expected);
    }
    options.line_format = GAMMAFS_LINES_ONLY_MATCHING;
    expect_view(tree, "key", query, options, "hard:1:key\nhard:3:key\n");

    atomic_uint notices = 0;
    const gammafs_query binary = {.under = resolve(tree, "caf\351 %: 1"),
                                  .observer = {.notice = count_notice, .context = &notices}};
    options.line_format = GAMMAFS_LINES_AS_GREP;
    expect_view(tree, "node", binary, options, "");
    CHECK(notices > 0);
}

/* A later version may reword a note, so only its presence is checked. */
static void check_notes(const gammafs_image *tree)
{
    const gammafs_view_options options = {.view = GAMMAFS_VIEW_NOTES};
    const gammafs_pattern pattern = pattern_of("key.*6");
    gammafs_query query = {.patterns = &pattern, .pattern_count = 1};
    struct output output = {0};
    gammafs_error error;
    EXPECT_OK(gammafs_write_view(tree, &query, &options, append_output, &output, NULL, &error));
    CHECK(output.length > 1 && output.text[output.length - 1] == '\n');

    atomic_uint notices = 0;
    query.observer = (gammafs_observer){.notice = count_notice, .context = &notices};
    expect_view(tree, "key.*6", query, (gammafs_view_options){.view = GAMMAFS_VIEW_COUNT}, "0\n");
    CHECK(notices > 0);
}

void check_grep_options(const gammafs_image *tree)
{
    check_modes(tree);
    check_choice_of_files(tree);
    check_line_formats(tree);
    check_notes(tree);
    /* The only byte beyond ASCII is 0xFF, which is U+00FF in Latin-1. */
    CHECK(count_hits(tree, "nodeÿ", (gammafs_query){.encoding = "latin1"}) == 1);
}

void check_unicode(const gammafs_image *wide)
{
    const uint32_t detect = GAMMAFS_MODE_DETECT_UNICODE;
    CHECK(count_in_mode(wide, "é語", 0) == 250);
    CHECK(count_in_mode(wide, "É語", GAMMAFS_MODE_NOCASE) == 0);
    CHECK(count_in_mode(wide, "É語", GAMMAFS_MODE_NOCASE | detect) == 250);
    CHECK(count_in_mode(wide, "c", GAMMAFS_MODE_WORD | detect) == 812);
    CHECK(count_in_mode(wide, "c", GAMMAFS_MODE_WORD | GAMMAFS_MODE_UNICODE) == 246);
}

void check_log(const gammafs_image *added)
{
    static const char *const latest[] = {"latest"};
    const gammafs_query query = {.snapshots = latest, .snapshot_count = 1};
    expect_view(added, "key + 7", query, (gammafs_view_options){.view = GAMMAFS_VIEW_LOG},
                "+\tv2\t2023-11-14T22:13:20+00:00\t-\tsrc/list_3.c\t"
                "    return unlink_node(list, key + 7);\n");
    expect_view(added, "key + 7", query,
                (gammafs_view_options){.view = GAMMAFS_VIEW_LOG, .json = true},
                "{\"change\":\"+\",\"snapshot\":\"v2\",\"date\":\"2023-11-14T22:13:20+00:00\","
                "\"path\":\"src/list_3.c\",\"text\":\"    return unlink_node(list, key + 7);\"}\n");
    expect_view(added, "key + 7", query,
                (gammafs_view_options){.view = GAMMAFS_VIEW_HISTORY, .json = true},
                "{\"first\":\"v2\",\"last\":\"v2\",\"path\":\"src/list_3.c\","
                "\"text\":\"    return unlink_node(list, key + 7);\"}\n");
}

static void check_amplicons(const gammafs_image *genomes)
{
    gammafs_pattern pair[] = {pattern_of("TCGGGAAATTTTTCAGGG"), pattern_of("TACCGGTTAAGCCTGTAATC")};
    pair[0].name = pair[1].name = "N1";
    const gammafs_view_options bed = {.view = GAMMAFS_VIEW_BED};
    gammafs_query query = {.patterns = pair,
                           .pattern_count = 2,
                           .modes = GAMMAFS_MODE_DNA | GAMMAFS_MODE_AMPLICONS,
                           .under = resolve(genomes, "sixty.fa")};
    expect_view(genomes, "N1", query, bed, "one\t660\t720\tsixty.fa\t0\t+\tN1\n");
    query.max_length = 59;
    expect_view(genomes, "N1", query, bed, "");
}

static void check_edits(const gammafs_image *genomes)
{
    const gammafs_query query = {.modes = GAMMAFS_MODE_DNA | GAMMAFS_MODE_EDITS,
                                 .edits = 2,
                                 .under = resolve(genomes, "sixty.fa")};
    expect_view(genomes, "GATTACAGCTTAACCGGGTA", query,
                (gammafs_view_options){.view = GAMMAFS_VIEW_RECORDS},
                "sixty.fa\tone\t1\nsixty.fa\tempty\t0\nsixty.fa\ttwo\t1\n");

    static uint8_t gene[GAMMAFS_MAX_GENE];
    memset(gene, 'A', sizeof gene);
    const gammafs_pattern longest = {.bytes = gene, .length = sizeof gene};
    const gammafs_query gene_query = {
        .patterns = &longest, .pattern_count = 1, .modes = query.modes, .edits = 2};
    gammafs_error error;
    EXPECT_OK(gammafs_check_query(&gene_query, &error));
}

void check_sequence_searches(const gammafs_image *genomes)
{
    check_amplicons(genomes);
    check_edits(genomes);
    CHECK(count_in_mode(genomes, "^TTGA.*TAT$", GAMMAFS_MODE_SEQUENCE | GAMMAFS_MODE_REGEX) == 2);
    CHECK(count_in_mode(genomes, "gattacaggc", GAMMAFS_MODE_SMART_CASE) == 4);
    CHECK(count_in_mode(genomes, "Gattacaggc", GAMMAFS_MODE_SMART_CASE) == 0);

    uint8_t primer[] = "5'-GAC [AG]IC-3'";
    size_t length = sizeof primer - 1;
    gammafs_normalise_primer(primer, &length);
    CHECK(bytes_equal((gammafs_bytes){primer, length}, "GACRNC"));
}
