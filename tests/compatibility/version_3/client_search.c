/* The client's searches with the modes, fields and views that version 3 added, and its runs. */
#include "checks.h"

#include <string.h>

static gammafs_bytes bytes_of(const char *text)
{
    return (gammafs_bytes){(const uint8_t *)text, strlen(text)};
}

void check_conditions(const gammafs_image *nights)
{
    static const char *const last[] = {"v5"};
    const gammafs_pattern required = pattern_of("key + 1)");
    const gammafs_pattern forbidden = pattern_of("key + 5)");
    const gammafs_conditions conditions = {&required, 1, &forbidden, 1};
    const gammafs_name_filter filter = {"list_[123].c", GAMMAFS_FILTER_GLOB};
    gammafs_query query = {.filters = &filter,
                           .filter_count = 1,
                           .conditions = &conditions,
                           .selection =
                               &(gammafs_selection){.snapshots = last, .snapshot_count = 1}};
    expect_view(nights, "node", query,
                (gammafs_view_options){.view = GAMMAFS_VIEW_FILES, .folder_label = "label"},
                "label\tv5/src/list_2.c\n");
    query.conditions = NULL;
    query.modes = GAMMAFS_MODE_REGEX | GAMMAFS_MODE_MULTILINE | GAMMAFS_MODE_CRLF;
    expect_view(nights, "1\\);$\\s}\\sint", query,
                (gammafs_view_options){.view = GAMMAFS_VIEW_HITS}, "v5/src/list_3.c:168\n");
}

void check_messages(void)
{
    static const char *const side[] = {"side"};
    gammafs_image *branches = open_image("format_3/branches.gamma");
    const gammafs_query query = {
        .modes = GAMMAFS_MODE_MESSAGES, .snapshots = side, .snapshot_count = 1};
    expect_view(branches, "node", query, (gammafs_view_options){.view = GAMMAFS_VIEW_FILES},
                SIDE "\n");
    gammafs_close(branches);
}

void check_screen(const gammafs_image *genomes)
{
    /* The first 50 bases of the record `one`, with one of them changed. */
    gammafs_pattern gene = pattern_of("TGGCCTCCTTTTTCCTCGTTACATCTGATTCATGATACTCGGTCATTACA");
    gene.name = "gene";
    const gammafs_query query = {.patterns = &gene,
                                 .pattern_count = 1,
                                 .modes = GAMMAFS_MODE_DNA | GAMMAFS_MODE_SCREEN,
                                 .screening = &(gammafs_screening){.identity = 95, .coverage = 95}};
    expect_view(genomes, "", query,
                (gammafs_view_options){.view = GAMMAFS_VIEW_TABLE, .no_header = true},
                "sixty.fa\tone\t0\t50\t+\tgene\t98.00\t100.00\t.\n"
                "windows.fa\tone\t0\t50\t+\tgene\t98.00\t100.00\t.\n");
    expect_view(genomes, "", query, (gammafs_view_options){.view = GAMMAFS_VIEW_MATRIX},
                "path\tgene\nsixty.fa\t98.00\nwindows.fa\t98.00\n");
    expect_view(genomes, "CCGGTATTTGATT",
                (gammafs_query){.modes = GAMMAFS_MODE_DNA | GAMMAFS_MODE_CIRCULAR},
                (gammafs_view_options){.view = GAMMAFS_VIEW_FASTA, .flank = 2, .unique = true},
                ">two:14-31(+) sixty.fa count=2\nAACCGGTATTTGATTAC\n");
}

struct run_lines {
    const gammafs_image *image;
    struct output output;
};

static bool write_run(void *context, const gammafs_run *run)
{
    struct run_lines *lines = context;
    gammafs_error error;
    EXPECT_OK(gammafs_write_run(lines->image, run, NULL, append_output, &lines->output, &error));
    return true;
}

static void expect_lines(struct run_lines *lines, const char *expected)
{
    expect_text(&lines->output, expected);
    lines->output = (struct output){0};
}

void check_runs(const gammafs_image *nights)
{
    static const char patch_text[] = "--- a/list.c\n+++ b/list.c\n@@ -1,3 +1,3 @@\n {\n"
                                     "-    return unlink_node(list, key + 35);\n"
                                     "+    return unlink_node(list, key + 36);\n }\n";
    struct run_lines lines = {.image = nights};
    const gammafs_run_request request = {.visit = write_run, .context = &lines};
    gammafs_error error;
    EXPECT_OK(gammafs_find_names(nights, "wi*", &request, &error));
    expect_lines(&lines, "v4\tv5\twide\n");

    char bytes[1000] = "";
    size_t length = 0;
    EXPECT_OK(gammafs_read(nights, resolve(nights, "v5/returns.c"), 0, bytes, sizeof bytes - 1,
                           &length, &error));
    EXPECT_OK(gammafs_find_copies(nights, bytes_of(bytes), &request, &error));
    expect_lines(&lines, "v5\tv5\treturns.c\n");

    gammafs_patch *patch = NULL;
    EXPECT_STATUS(GAMMAFS_ERROR_INPUT,
                  gammafs_patch_read(bytes_of("no patch\n"), "letter", NULL, &patch, &error));
    EXPECT_OK(gammafs_patch_read(bytes_of(patch_text), "fix", NULL, &patch, &error));
    EXPECT_OK(gammafs_find_affected(nights, patch, &request, &error));
    expect_lines(&lines, "before\tv5\tv5\treturns.c\n");
    gammafs_patch_free(patch);
}
