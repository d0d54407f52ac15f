/* A search with edits finds what plain dynamic programming finds, through the index or a scan. */
#include "genome.h"
#include "support/bits.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    VERSIONS = 3,
    LONGEST_GENE = 120
};

static struct fixture fixture;
static struct genome versions[VERSIONS];

static void begin(void)
{
    fixture_begin(&fixture);
}

static void end(void)
{
    fixture_end(&fixture);
}

TestSuite(edits, .init = begin, .fini = end);

struct site {
    size_t start;
    size_t end;
    uint32_t distance;
    bool has_gaps;
};

/* Whether each base of the gene, as it reads on the strand, fails against each byte. */
static uint8_t costs[LONGEST_GENE][128];

static void fill_costs(const char *gene, char strand)
{
    const size_t length = strlen(gene);
    for (size_t index = 0; index < length; index++)
        for (int byte = ' '; byte < 127; byte++)
            costs[index][byte] =
                count_mismatches((char[]){gene[strand == '+' ? index : length - 1 - index], 0},
                                 (char[]){byte, 0}, strand);
}

/* Appends every match that starts at `start`. */
static void list_matches(const char *sequence, size_t start, size_t length, uint32_t edits,
                         struct buffer *sites)
{
    uint32_t column[LONGEST_GENE + 1];
    for (size_t row = 0; row <= length; row++)
        column[row] = row;
    uint32_t substitutions = 0;
    for (size_t used = 1, least = 0; least <= edits && sequence[start + used - 1] != 0; used++) {
        const uint8_t byte = sequence[start + used - 1];
        uint32_t diagonal = column[0];
        least = column[0] = used;
        for (size_t row = 1; row <= length; row++) {
            const uint32_t best =
                minimum(diagonal + costs[row - 1][byte], 1 + minimum(column[row], column[row - 1]));
            diagonal = column[row];
            column[row] = best;
            least = minimum(least, best);
        }
        substitutions += used <= length && costs[used - 1][byte];
        const struct site site = {start, start + used, column[length],
                                  used != length || substitutions != column[length]};
        if (site.distance <= edits)
            collect_output(sites, &site, sizeof site);
    }
}

static int compare_sites(const void *first, const void *second)
{
    const struct site *one = first;
    const struct site *other = second;
    if (one->distance != other->distance)
        return (int)one->distance - (int)other->distance;
    if (one->has_gaps != other->has_gaps)
        return one->has_gaps - other->has_gaps;
    return one->start != other->start ? (int)(one->start - other->start)
                                      : (int)(other->end - one->end);
}

/* Expects each hit of one record and strand among the lines of `bed`, and counts them. */
static size_t expect_hits(const char *bed, size_t version, size_t record, char strand,
                          const char *gene, uint32_t edits)
{
    const char *sequence = versions[version].sequences[record];
    struct buffer list = {0};
    for (size_t start = 0; sequence[start] != 0; start++)
        list_matches(sequence, start, strlen(gene), edits, &list);
    struct site *sites = (struct site *)list.bytes;
    const size_t count = list.length / sizeof *sites;
    if (count > 0)
        qsort(sites, count, sizeof *sites, compare_sites);
    bool taken[RECORD_CAPACITY] = {0};
    size_t hits = 0;
    for (const struct site *site = sites; count > 0 && site < sites + count; site++) {
        if (memchr(taken + site->start, true, site->end - site->start) != NULL)
            continue;
        memset(taken + site->start, true, site->end - site->start);
        char line[80];
        (void)snprintf(line, sizeof line, "r%zu\t%zu\t%zu\t%zu\t%u\t%c\n", record, site->start,
                       site->end, version, site->distance, strand);
        cr_assert(strstr(bed, line) != NULL, "%s with %u edits lacks %s in\n%s", gene, edits, line,
                  bed);
        hits++;
    }
    buffer_free(&list);
    return hits;
}

static size_t count_lines(const char *text)
{
    size_t lines = 0;
    for (; *text != 0; text++)
        lines += *text == '\n';
    return lines;
}

static size_t number_after(const char *line, const char *key)
{
    return strtoul(strstr(line, key) + strlen(key), NULL, 10);
}

/* Replays the CIGAR string of a line of JSON. */
static void check_cigar(const char *line, const char *gene)
{
    const char *sequence =
        versions[number_after(line, "\"path\":\"")].sequences[number_after(line, "\"record\":\"r")];
    fill_costs(gene, strstr(line, "\"strand\":\"")[strlen("\"strand\":\"")]);
    size_t position = number_after(line, "\"start\":");
    size_t used = 0;
    size_t edits = 0;
    for (char *next = strstr(line, "\"cigar\":\"") + strlen("\"cigar\":\""); *next != '"'; next++) {
        for (size_t count = strtoul(next, &next, 10); count > 0; count--) {
            if (*next == '=' || *next == 'X')
                cr_assert_eq(costs[used][(uint8_t)sequence[position]], *next == 'X', "%s", line);
            edits += *next != '=';
            used += *next != 'D';
            position += *next != 'I';
        }
    }
    cr_assert(used == strlen(gene) && position == number_after(line, "\"end\":") &&
                  edits == number_after(line, "\"mismatches\":"),
              "%s", line);
}

/* A piece of a genome, often at the end of a record, with gaps on top of its substitutions. */
static void draw_gene(struct random *random, char *gene, size_t length, uint32_t edits)
{
    const uint32_t gaps = random_below(random, edits + 1);
    draw_primer(&versions[0], random, edits - gaps, gene, length);
    const char *sequence = versions[0].sequences[random_below(random, GENOME_RECORDS)];
    if (random_below(random, 3) == 0 && strlen(sequence) > length)
        memcpy(gene, sequence + (strlen(sequence) - length) * random_below(random, 2), length);
    for (uint32_t gap = 0; gap < gaps; gap++) {
        const size_t place = random_below(random, length - 1);
        const bool inserts = random_below(random, 2);
        memmove(gene + place + inserts, gene + place + !inserts, length - 1 - place);
    }
}

static size_t check_gene(const char *gene, uint32_t edits)
{
    gammafs_query query = {.modes = GAMMAFS_MODE_DNA | GAMMAFS_MODE_EDITS, .edits = edits};
    char *bed = search_view(fixture.image, gene, query, GAMMAFS_VIEW_BED);
    size_t file_hits[VERSIONS] = {0};
    for (const char *strand = "+-"; *strand != 0; strand++) {
        fill_costs(gene, *strand);
        for (size_t version = 0; version < VERSIONS; version++)
            for (size_t record = 0; record < GENOME_RECORDS; record++)
                file_hits[version] += expect_hits(bed, version, record, *strand, gene, edits);
    }
    const size_t hits = file_hits[0] + file_hits[1] + file_hits[2];
    cr_assert_eq(count_lines(bed), hits, "%s with %u edits has too many hits", gene, edits);
    char *json = search_view(fixture.image, gene, query, GAMMAFS_VIEW_JSON);
    cr_assert_eq(count_lines(json), hits);
    for (char *rest = json; *rest != 0;)
        check_cigar(strsep(&rest, "\n"), gene);
    /* One small file is scanned. It is the first, so its lines start the others. */
    query.under = 1;
    char *scanned = search_view(fixture.image, gene, query, GAMMAFS_VIEW_BED);
    cr_assert(strncmp(bed, scanned, strlen(scanned)) == 0 && count_lines(scanned) == file_hits[0],
              "a scan for %s differs", gene);
    free(scanned);
    free(json);
    free(bed);
    return hits;
}

Test(edits, agree_with_dynamic_programming)
{
    struct random random = {17};
    genome_generate(&versions[0], &random, "RYUN");
    for (size_t index = 0; index < VERSIONS; index++) {
        versions[index] = versions[excess(index, 1)];
        genome_mutate(&versions[index], &random, 15);
        const struct style style = style_choose(&random);
        struct rendering *rendering = genome_render(&versions[index], &style, &random);
        fixture_write(&fixture, (char[]){'0' + index, 0}, rendering->file.bytes,
                      rendering->file.length);
        rendering_free(rendering);
    }
    fixture_pack(&fixture, &(gammafs_pack_options){.leaf_bytes = 16});
    size_t hits = check_gene("ACGTACGT", 1) + check_gene("NNNNNNNNNNNN", 3);
    for (size_t round = 0; round < 40; round++) {
        char gene[LONGEST_GENE + 1] = {0};
        const size_t length = 5 + random_below(&random, round % 2 ? 30 : LONGEST_GENE - 4);
        const uint32_t edits = random_below(&random, maximum(length / 10, 3) + 1);
        draw_gene(&random, gene, length, edits);
        hits += check_gene(gene, edits);
    }
    cr_assert_gt(hits, 100);
}
