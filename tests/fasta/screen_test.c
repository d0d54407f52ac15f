/*
 * A screen finds planted genes where plain dynamic programming does, and with its figures, through
 * the index or a scan, on either strand, and across the origin of a circle.
 */
#include "content/oriented.h"
#include "dna/panel.h"
#include "genome.h"

#include <criterion/criterion.h>
#include <math.h>
#include <stdio.h>

enum {
    GENES = 12,
    FILES = 4,
    LONGEST_GENE = 400,
    MARGIN = 60,
    FILLER_BASES = 2 * FILES * GENES * LONGEST_GENE,
    LONGEST_RECORD = 2 * LONGEST_GENE + 2 * MARGIN,
    /* A score is worth more than all that the oracle adds to break ties. */
    TIE_RANGE = 4096,
    NEVER = INT32_MIN / 2
};

static struct fixture fixture;
static char genes[GENES][LONGEST_GENE + 1];
/* Record i of each file has a copy of gene i. */
static char records[FILES][GENES][LONGEST_RECORD + 1];

static void begin(void)
{
    fixture_begin(&fixture);
}

static void end(void)
{
    fixture_end(&fixture);
}

TestSuite(screen, .init = begin, .fini = end);

/* ---- The oracle ---- */

/* What each match and each other column adds to a score, to choose among the best alignments. */
struct bias {
    int match;
    int other;
};

static int larger(int one, int other)
{
    return one > other ? one : other;
}

/* Gotoh's algorithm, with the scores of the manual. */
static int best_score(gammafs_bytes gene, gammafs_bytes text, bool is_local, struct bias bias)
{
    const int open = 4 * TIE_RANGE;
    const int gap = 2 * TIE_RANGE - bias.other;
    const int floor = is_local ? 0 : NEVER;
    int row[LONGEST_RECORD + 1];
    int in_gap[LONGEST_RECORD + 1];
    int best = 0;
    for (size_t column = 0; column <= text.length; column++) {
        row[column] = column == 0 ? 0 : larger(floor, -open - (int)column * gap);
        in_gap[column] = NEVER;
    }
    for (size_t letter = 0; letter < gene.length; letter++) {
        int pairs[128];
        for (const char *byte = "ACGTN"; *byte != 0; byte++)
            pairs[(int)*byte] =
                count_mismatches((char[]){(char)gene.bytes[letter], 0}, byte, '+') == 0
                    ? 2 * TIE_RANGE + bias.match
                    : -4 * TIE_RANGE + bias.other;
        int diagonal = row[0];
        int in_other_gap = NEVER;
        row[0] = larger(floor, -open - (int)(letter + 1) * gap);
        for (size_t column = 1; column <= text.length; column++) {
            in_gap[column] = larger(in_gap[column], row[column] - open) - gap;
            in_other_gap = larger(in_other_gap, row[column - 1] - open) - gap;
            const int paired = larger(floor, diagonal + pairs[text.bytes[column - 1]]);
            diagonal = row[column];
            row[column] = larger(paired, larger(in_gap[column], in_other_gap));
            best = larger(best, row[column]);
        }
    }
    return is_local ? best : row[text.length];
}

static double number_after(const char *line, const char *key)
{
    cr_assert(strstr(line, key) != NULL, "no %s in %s", key, line);
    return strtod(strstr(line, key) + strlen(key), NULL);
}

/* The hit of a line of JSON is a best local alignment, and has the figures of one. */
static void check_hit(const char *line)
{
    const size_t number = (size_t)number_after(line, "\"record\":\"r");
    cr_assert_eq((size_t)number_after(line, "\"pattern_index\":"), number, "%s", line);
    char record[LONGEST_RECORD + 1];
    memcpy(record, records[(size_t)number_after(line, "\"path\":\"")][number], sizeof record);
    size_t start = (size_t)number_after(line, "\"start\":");
    const size_t length = (size_t)number_after(line, "\"end\":") - start;
    if (strstr(line, "\"strand\":\"-\"") != NULL) {
        reverse_complement((uint8_t *)record, strlen(record));
        start = strlen(record) - start - length;
    }
    const size_t first = (size_t)number_after(line, "\"gene_start\":");
    const gammafs_bytes gene = {(uint8_t *)genes[number] + first,
                                (size_t)number_after(line, "\"gene_end\":") - first};
    const gammafs_bytes text = {(uint8_t *)record + start, length};
    const int score = best_score(bytes_of(genes[number]), bytes_of(record), true, (struct bias){0});
    const double most_matches = best_score(gene, text, false, (struct bias){1, 0}) - score;
    const double least_matches = score - best_score(gene, text, false, (struct bias){-1, 0});
    const double most_others = best_score(gene, text, false, (struct bias){0, 1}) - score;
    const double least_others = score - best_score(gene, text, false, (struct bias){0, -1});
    const double others = number_after(line, "\"mismatches\":");
    const double identity = number_after(line, "\"identity\":");
    cr_assert(least_others <= others && others <= most_others, "%s", line);
    cr_assert(identity > 100 * least_matches / (least_matches + others) - 0.006 &&
                  identity < 100 * most_matches / (most_matches + others) + 0.006,
              "%s", line);
    cr_assert(fabs(number_after(line, "\"coverage\":") -
                   100.0 * (double)gene.length / (double)strlen(genes[number])) < 0.006,
              "%s", line);
}

/* ---- Planting ---- */

static char *put_bases(char *out, size_t count, struct random *random)
{
    while (count-- > 0)
        *out++ = "ACGT"[random_below(random, 4)];
    return out;
}

/* A gene between random flanks, with a change at that percentage of its bases. */
static void plant(char *record, const char *gene, uint64_t percentage, struct random *random)
{
    char *out = put_bases(record, random_below(random, 3) * MARGIN / 2, random);
    for (size_t offset = 0; offset < strlen(gene); offset++) {
        const uint64_t change =
            random_below(random, 100) < percentage ? random_below(random, 16) : 99;
        if (change == 0)
            offset += random_below(random, 4);
        else if (change == 1)
            out = put_bases(out, 2 + random_below(random, 4), random);
        else if (change == 2)
            *out++ = 'N';
        else if (change < 99)
            out = put_bases(out, 1, random);
        else
            *out++ = (char)(gene[offset] == 'R' ? 'G' : gene[offset]);
    }
    out = put_bases(out, random_below(random, 3) * MARGIN / 2, random);
    *out = 0;
    if (random_below(random, 2) == 0)
        reverse_complement((uint8_t *)record, strlen(record));
}

/* With `turn`, each record starts that many bases later, and ends with the bases before them. */
static void pack_records(size_t turn)
{
    for (size_t file = 0; file < FILES; file++) {
        struct buffer fasta = {0};
        for (size_t number = 0; number < GENES; number++) {
            const char *record = records[file][number];
            char text[LONGEST_RECORD + 32];
            (void)snprintf(text, sizeof text, ">r%zu\n%s%.*s\n", number, record + turn, (int)turn,
                           record);
            append_or_fail(&fasta, text);
        }
        fixture_write(&fixture, (char[]){(char)('0' + file), 0}, fasta.bytes, fasta.length);
        buffer_free(&fasta);
    }
    /* Where genes fill the text, a screen does not ask the index. */
    char filler[FILLER_BASES + 8] = ">x\n";
    const char *filled = put_bases(filler + strlen(filler), FILLER_BASES, &(struct random){0xF1});
    fixture_write(&fixture, "filler", filler, (size_t)(filled - filler));
    fixture_pack(&fixture, &(gammafs_pack_options){.leaf_bytes = 16});
}

static void generate(uint64_t seed)
{
    struct random random = {seed};
    for (size_t number = 0; number < GENES; number++) {
        *put_bases(genes[number], 200 + random_below(&random, LONGEST_GENE - 199), &random) = 0;
        genes[number][random_below(&random, 200)] = 'R';
        for (size_t file = 0; file < FILES - 1; file++)
            plant(records[file][number], genes[number], 1 + 6 * file, &random);
        /* The last file is stored as flipped copies. */
        char *copy = memcpy(records[FILES - 1][number], records[0][number], LONGEST_RECORD + 1);
        reverse_complement((uint8_t *)copy, strlen(copy));
    }
}

/* The caller frees the result. */
static char *screen(uint32_t modes, gammafs_entry under, gammafs_view view)
{
    gammafs_pattern patterns[GENES];
    for (size_t number = 0; number < GENES; number++)
        patterns[number] = (gammafs_pattern){(uint8_t *)genes[number], strlen(genes[number]), NULL};
    const gammafs_query query = {.patterns = patterns,
                                 .pattern_count = GENES,
                                 .modes = GAMMAFS_MODE_DNA | GAMMAFS_MODE_SCREEN | modes,
                                 .under = under,
                                 .screening = &(gammafs_screening){.identity = 70, .coverage = 70}};
    struct buffer output = {0};
    gammafs_error error;
    gammafs_search_stats stats = {0};
    fixture_check(gammafs_write_view(fixture.image, &query, &(gammafs_view_options){.view = view},
                                     collect_output, &output, &stats, &error),
                  &error);
    cr_assert_eq(stats.primary > 0, under == GAMMAFS_ROOT, "only the whole image takes the index");
    collect_output(&output, "", 1);
    return (char *)output.bytes;
}

Test(screen, agrees_with_dynamic_programming)
{
    for (uint64_t seed = 1; seed <= random_rounds(5); seed++) {
        generate(seed);
        pack_records(0);
        char *json = screen(0, GAMMAFS_ROOT, GAMMAFS_VIEW_JSON);
        /* One small file is scanned. */
        for (gammafs_entry file = 1; file <= FILES; file++) {
            char *scanned = screen(0, file, GAMMAFS_VIEW_JSON);
            cr_assert(*scanned != 0 && strstr(json, scanned) != NULL, "a scan differs");
            free(scanned);
        }
        size_t hits = 0;
        for (char *rest = json; *rest != 0; hits++)
            check_hit(strsep(&rest, "\n"));
        cr_assert_eq(hits, (size_t)FILES * GENES);
        free(json);
    }
}

static size_t longest_equal_run(const char *one, const char *other)
{
    size_t longest = 0;
    for (size_t run = 0; *one != 0; one++, other++) {
        run = *one == *other ? run + 1 : 0;
        longest = maximum(longest, run);
    }
    return longest;
}

/* Alleles share words and whole flanks, some on the other strand. 40 of them take longer words. */
Test(screen, gives_each_allele_a_seed_in_order)
{
    enum {
        MOST_ALLELES = 40,
        LENGTH = 300,
        SURE_RUN = 40
    };
    for (uint64_t seed = 1; seed <= random_rounds(40); seed++) {
        struct random random = {seed};
        const size_t count = seed % 4 == 0 ? MOST_ALLELES : seed % 4 + 1;
        char text[LENGTH + 2 * MARGIN];
        char alleles[MOST_ALLELES][LENGTH + 1] = {0};
        gammafs_pattern patterns[MOST_ALLELES];
        const gammafs_pattern *listed[MOST_ALLELES];
        bool lacks_seed[MOST_ALLELES];
        put_bases(text, sizeof text, &random);
        for (size_t number = 0; number < count; number++) {
            memcpy(alleles[number], text + MARGIN, LENGTH);
            for (uint64_t changes = random_below(&random, 12); changes > 0; changes--)
                put_bases(alleles[number] + random_below(&random, LENGTH), 1, &random);
            lacks_seed[number] = longest_equal_run(alleles[number], text + MARGIN) >= SURE_RUN;
            if (number % 3 == 2)
                reverse_complement((uint8_t *)alleles[number], LENGTH);
            patterns[number] = (gammafs_pattern){(uint8_t *)alleles[number], LENGTH, NULL};
            listed[number] = &patterns[number];
        }
        gammafs_error error;
        error_clear(&error);
        struct panel *panel = panel_new(listed, count, UINT64_MAX, &error);
        struct panel_seeds seeds = {0};
        cr_assert(panel != NULL &&
                  panel_find_seeds(panel, (gammafs_bytes){(uint8_t *)text, sizeof text}, 0, &seeds,
                                   &error));
        for (size_t index = 0; index < seeds.count; index++) {
            const struct panel_seed found = seeds.items[index];
            const struct panel_strand gene = panel_strand_at(panel, found.place);
            cr_assert(index == 0 || seeds.items[index - 1].offset <= found.offset);
            if (gene.strand == (gene.gene % 3 == 2) &&
                found.offset == MARGIN + found.place - gene.start)
                lacks_seed[gene.gene] = false;
        }
        cr_assert(memchr(lacks_seed, true, count) == NULL, "seed %" PRIu64, seed);
        free(seeds.items);
        panel_free(panel);
    }
}

Test(screen, finds_the_same_genes_wherever_a_circle_is_cut)
{
    generate(6);
    pack_records(0);
    char *expected = screen(GAMMAFS_MODE_CIRCULAR, GAMMAFS_ROOT, GAMMAFS_VIEW_MATRIX);
    cr_assert(strstr(expected, "pattern12\n") != NULL &&
              strstr(expected, "\t.") == strstr(expected, "\nfiller\t") + strlen("\nfiller"));
    for (size_t turn = 5; turn < 200; turn += 64) {
        pack_records(turn);
        char *matrix = screen(GAMMAFS_MODE_CIRCULAR, GAMMAFS_ROOT, GAMMAFS_VIEW_MATRIX);
        char *count = screen(GAMMAFS_MODE_CIRCULAR, GAMMAFS_ROOT, GAMMAFS_VIEW_COUNT);
        /* The copies in the third file differ so much that several alignments may be the best. */
        cr_assert(strncmp(matrix, expected, (size_t)(strstr(expected, "\n2\t") - expected)) == 0,
                  "%s is not %s", matrix, expected);
        cr_assert_eq(strtoul(count, NULL, 10), (size_t)FILES * GENES);
        free(count);
        free(matrix);
    }
    free(expected);
}
