#include "genome.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

static bool one_in(struct random *random, uint64_t odds)
{
    return random_below(random, odds) == 0;
}

static char pick(struct random *random, const char *letters)
{
    return letters[random_below(random, strlen(letters))];
}

static void generate_sequence(char *sequence, size_t length, struct random *random,
                              const char *rare)
{
    bool masked = one_in(random, 2);
    size_t gap = 0;
    size_t repeat = 0;
    size_t distance = 0;
    for (size_t index = 0; index < length; index++) {
        masked ^= one_in(random, 100);
        gap = one_in(random, 400) ? random_below(random, 60) : excess(gap, 1);
        repeat = excess(repeat, 1);
        if (index > 0 && one_in(random, 150)) {
            repeat = random_below(random, 120);
            distance = 1 + random_below(random, one_in(random, 3) ? minimum(index, 3) : index);
        }
        char letter = pick(random, one_in(random, 80) ? rare : "ACGT");
        if (gap > 0)
            letter = 'N';
        else if (repeat > 0)
            letter = sequence[index - distance];
        sequence[index] = (char)(masked ? tolower(letter) : toupper(letter));
    }
    sequence[length] = '\0';
}

void genome_generate(struct genome *genome, struct random *random, const char *rare)
{
    for (size_t record = 0; record < GENOME_RECORDS; record++) {
        size_t length = random_below(random, RECORD_CAPACITY);
        if (record == 0)
            length = RECORD_CAPACITY;
        else if (one_in(random, 3))
            length = 60 * random_below(random, 3);
        generate_sequence(genome->sequences[record], length, random, rare);
    }
}

void genome_mutate(struct genome *genome, struct random *random, uint32_t substitutions)
{
    for (uint32_t count = 0; count < substitutions; count++) {
        char *sequence = genome->sequences[random_below(random, GENOME_RECORDS)];
        const size_t length = strlen(sequence);
        if (length > 0)
            sequence[random_below(random, length)] = pick(random, "ACGT");
    }
}

struct style style_choose(struct random *random)
{
    static const uint32_t widths[] = {60, 70, 80, 0, 1, 16};
    static const char *const line_ends[] = {"\n", "\n", "\r\n", "\r\n", "\r"};
    struct style style = {.width = widths[random_below(random, 6)]};
    style.line_end = line_ends[random_below(random, 5)];
    style.ragged = one_in(random, 4);
    style.blank_lines = one_in(random, 3);
    style.trailing_blanks = one_in(random, 4);
    style.comments = one_in(random, 3);
    style.byte_order_mark = one_in(random, 4);
    style.final_newline = !one_in(random, 3);
    return style;
}

void append_or_fail(struct buffer *buffer, const char *text)
{
    cr_assert(collect_output(buffer, text, strlen(text)));
}

/* The blank lines and comments that may stand before any line. */
static void render_fillers(struct rendering *rendering, const struct style *style,
                           struct random *random)
{
    while (one_in(random, 4)) {
        if (style->comments && one_in(random, 2)) {
            gammafs_error error = {0};
            cr_assert(numbers_push(&rendering->comments, rendering->file.length + 2, &error));
            append_or_fail(&rendering->file, "; " COMMENT_WORD " ACGTACGT");
            append_or_fail(&rendering->file, style->line_end);
        } else if (style->blank_lines) {
            for (uint64_t count = one_in(random, 8) ? 40 : 1; count > 0; count--)
                append_or_fail(&rendering->file, style->line_end);
        }
    }
}

static void render_record(struct rendering *rendering, const char *sequence, size_t record,
                          const struct style *style, struct random *random)
{
    char header[64];
    (void)snprintf(header, sizeof header, ">r%zu Isolate acgt%s", record, style->line_end);
    render_fillers(rendering, style, random);
    append_or_fail(&rendering->file, header);
    const size_t length = strlen(sequence);
    for (size_t index = 0; index < length;) {
        render_fillers(rendering, style, random);
        size_t width = style->width == 0 ? length : style->width;
        if (style->ragged && one_in(random, 2))
            width = 1 + random_below(random, 90);
        for (const size_t end = minimum(length, index + width); index < end; index++) {
            rendering->offsets[record][index] = rendering->file.length;
            cr_assert(collect_output(&rendering->file, sequence + index, 1));
        }
        if (style->trailing_blanks && one_in(random, 2))
            append_or_fail(&rendering->file, " \t");
        append_or_fail(&rendering->file, style->line_end);
    }
}

struct rendering *genome_render(const struct genome *genome, const struct style *style,
                                struct random *random)
{
    struct rendering *rendering = calloc(1, sizeof *rendering);
    if (rendering == NULL)
        abort();
    if (style->byte_order_mark)
        append_or_fail(&rendering->file, "\xEF\xBB\xBF");
    for (size_t record = 0; record < GENOME_RECORDS; record++)
        render_record(rendering, genome->sequences[record], record, style, random);
    render_fillers(rendering, style, random);
    if (!style->final_newline)
        rendering->file.length -= strlen(style->line_end);
    return rendering;
}

void rendering_free(struct rendering *rendering)
{
    buffer_free(&rendering->file);
    numbers_free(&rendering->comments);
    free(rendering);
}

static char as_dna(char letter)
{
    return (char)(toupper((uint8_t)letter) == 'U' ? 'T' : toupper((uint8_t)letter));
}

static char complement_letter(char letter)
{
    static const char letters[] = "ACGTRYSWKMBDHVN";
    return "TGCAYRSWMKVHDBN"[strchr(letters, as_dna(letter)) - letters];
}

static bool stands_for(char code, char letter)
{
    static const char *const meanings[26] = {
        ['R' - 'A'] = "AG",  ['Y' - 'A'] = "CT",  ['S' - 'A'] = "CG",  ['W' - 'A'] = "AT",
        ['K' - 'A'] = "GT",  ['M' - 'A'] = "AC",  ['B' - 'A'] = "CGT", ['D' - 'A'] = "AGT",
        ['H' - 'A'] = "ACT", ['V' - 'A'] = "ACG", ['N' - 'A'] = "ACGT"};
    const char *bases = meanings[code - 'A'];
    return code == letter || (bases != NULL && letter != '\0' && strchr(bases, letter) != NULL);
}

uint32_t count_mismatches(const char *primer, const char *bytes, char strand)
{
    const size_t length = strlen(primer);
    uint32_t count = 0;
    for (size_t index = 0; index < length && count <= GAMMAFS_MAX_MISMATCHES; index++) {
        const char code = (char)(strand == '+' ? as_dna(primer[index])
                                               : complement_letter(primer[length - 1 - index]));
        count += !stands_for(code, as_dna(bytes[index]));
    }
    return count;
}

void draw_primer(const struct genome *genome, struct random *random, uint32_t substitutions,
                 char *primer, size_t length)
{
    if (length == 0 || length > RECORD_CAPACITY)
        abort();
    const char *site = genome->sequences[0] + random_below(random, RECORD_CAPACITY - length + 1);
    const bool reverse = one_in(random, 2);
    for (size_t index = 0; index < length; index++) {
        const char found = site[reverse ? length - 1 - index : index];
        const char letter = (char)(strchr("ACGTURYN", as_dna(found)) != NULL ? found : 'A');
        primer[index] = (char)(reverse ? complement_letter(letter) : letter);
    }
    primer[length] = '\0';
    for (uint64_t count = random_below(random, 2) * random_below(random, 5); count > 0; count--) {
        char *letter = primer + random_below(random, length);
        const char code = pick(random, "RYSWKMBDHVN");
        if (stands_for(code, as_dna(*letter)))
            *letter = code;
    }
    for (uint32_t count = 0; count < substitutions; count++)
        primer[random_below(random, length)] = pick(random, "ACGTu");
}

void append_expected_bed(struct buffer *bed, const struct genome *genome, const char *path,
                         const char *primer, uint32_t mismatches)
{
    const size_t length = strlen(primer);
    for (size_t record = 0; record < GENOME_RECORDS; record++) {
        const char *sequence = genome->sequences[record];
        const size_t starts = excess(strlen(sequence) + 1, length);
        for (size_t start = 0; start < starts; start++) {
            for (const char *strand = "+-"; *strand != '\0'; strand++) {
                const uint32_t count = count_mismatches(primer, sequence + start, *strand);
                if (count > mismatches)
                    continue;
                char line[128];
                (void)snprintf(line, sizeof line, "r%zu\t%zu\t%zu\t%s\t%u\t%c\n", record, start,
                               start + length, path, count, *strand);
                append_or_fail(bed, line);
            }
        }
    }
}

char *search_view(const gammafs_image *image, const char *pattern, gammafs_query query,
                  gammafs_view view)
{
    const gammafs_pattern only = {.bytes = (const uint8_t *)pattern, .length = strlen(pattern)};
    query.patterns = &only;
    query.pattern_count = 1;
    const gammafs_view_options options = {.view = view};
    struct buffer output = {0};
    gammafs_error error;
    fixture_check(
        gammafs_write_view(image, &query, &options, collect_output, &output, NULL, &error), &error);
    cr_assert(collect_output(&output, "", 1));
    return (char *)output.bytes;
}
