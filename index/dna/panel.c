/* Checks the genes of a panel, lays out both their strands, and indexes their words. */
#include "dna/panel.h"

#include "kernels/kernels.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    /* About a third of a protein's letters are no IUPAC code, while a typing error is one letter.
     */
    LETTERS_PER_STRAY = 10,
    /*
     * Shorter words find more. A small panel takes them while it has one word in 1,024, so that few
     * stand twice by chance. A large one takes longer words before it has one in 8.
     */
    SHORTEST_WORD = 11,
    USUAL_WORD = 13,
    SPARSE_WORDS_PER_LETTER = 1024,
    DENSE_WORDS_PER_LETTER = 8,
    /* The words that are indexed together, so that their cache misses overlap. */
    WORDS_PER_BATCH = 512,
    /* Each letter of each strand is stored, and has a flag, a place and at most one start. */
    BYTES_PER_LETTER = 2 + 2 * sizeof(uint32_t),
    STRAY_LETTER = '?'
};

/* ---- Odd genes ---- */

static size_t count_strays(const gammafs_pattern *gene, size_t *first)
{
    size_t count = 0;
    for (size_t offset = gene->length; offset-- > 0;) {
        if (code_of(gene->bytes[offset]) == 0) {
            *first = offset;
            count++;
        }
    }
    return count;
}

enum gene_flaw gene_find_flaw(const gammafs_pattern *gene)
{
    size_t first = 0;
    const size_t strays = count_strays(gene, &first);
    if (strays > 1 && strays > gene->length / LETTERS_PER_STRAY)
        return FLAW_NO_DNA;
    if (gene->length < SHORTEST_GENE)
        return FLAW_TOO_SHORT;
    if (gene->length > GAMMAFS_MAX_GENE)
        return FLAW_TOO_LONG;
    return strays > 0 ? FLAW_STRAY_LETTER : FLAW_NONE;
}

void gene_describe_flaw(const gammafs_pattern *gene, gammafs_error *description)
{
    const char *subject = gene->name != NULL ? "the gene " : "the pattern";
    const char *name = gene->name != NULL ? gene->name : "";
    const enum gene_flaw flaw = gene_find_flaw(gene);
    size_t first = 0;
    const size_t strays = count_strays(gene, &first);
    if (flaw == FLAW_NO_DNA)
        error_set(description, GAMMAFS_ERROR_PATTERN,
                  "%s%s is not searched: %zu of its %zu letters are no bases, as in a protein%s",
                  subject, name, strays, gene->length,
                  gene->name != NULL ? "" : "; give a file of genes with -f");
    else if (flaw == FLAW_TOO_SHORT)
        error_set(description, GAMMAFS_ERROR_PATTERN,
                  "%s%s is not searched: it has %zu bases, and a gene needs %d; find a primer "
                  "with mismatches or edits",
                  subject, name, gene->length, SHORTEST_GENE);
    else if (flaw == FLAW_TOO_LONG)
        error_set(description, GAMMAFS_ERROR_PATTERN,
                  "%s%s is not searched: it has %zu bases, and the limit is %zu", subject, name,
                  gene->length, GAMMAFS_MAX_GENE);
    else
        error_set(description, GAMMAFS_ERROR_PATTERN,
                  "%s%s has %zu %s no base, %sat position %zu; such a letter counts as a mismatch",
                  subject, name, strays, strays == 1 ? "letter that is" : "letters that are",
                  strays == 1 ? "" : "the first ", first + 1);
}

/* ---- The letters ---- */

static uint32_t choose_word_length(uint64_t letters)
{
    uint32_t length = SHORTEST_WORD;
    while (length < USUAL_WORD && power_of_two(2 * length) < SPARSE_WORDS_PER_LETTER * letters)
        length++;
    while (length < LONGEST_WORD && power_of_two(2 * length) < DENSE_WORDS_PER_LETTER * letters)
        length++;
    return length;
}

static uint64_t word_items(const struct panel *panel)
{
    return power_of_two(2 * panel->word_length) / 64;
}

static uint64_t region_bytes(const struct panel *panel)
{
    return word_items(panel) * (sizeof *panel->words + sizeof *panel->ranks) +
           BYTES_PER_LETTER * (uint64_t)panel->size;
}

static bool map_arrays(struct panel *panel, gammafs_error *error)
{
    panel->region = region_map_dense(region_bytes(panel), error);
    if (panel->region == NULL)
        return false;
    panel->words = panel->region;
    panel->ranks = (uint32_t *)(panel->words + word_items(panel));
    panel->starts = panel->ranks + word_items(panel);
    panel->places = panel->starts + panel->size;
    panel->letters = (uint8_t *)(panel->places + panel->size);
    panel->is_unique = panel->letters + panel->size;
    return true;
}

/* Lists the genes that can be searched, and settles the sizes. */
static bool list_genes(struct panel *panel, const gammafs_pattern *const *genes, size_t count,
                       uint64_t memory, gammafs_error *error)
{
    panel->genes = allocate(count, sizeof *panel->genes, error);
    if (panel->genes == NULL)
        return false;
    const gammafs_pattern *first = count > 0 ? genes[0] : NULL;
    for (size_t number = 0; number < count; number++)
        first = genes[number] < first ? genes[number] : first;
    uint64_t end = SEED_FLANK;
    for (size_t number = 0; number < count; number++) {
        if (gene_find_flaw(genes[number]) > FLAW_STRAY_LETTER)
            continue;
        panel->genes[panel->gene_count++] =
            (struct panel_gene){.number = number,
                                .order = (uint64_t)(genes[number] - first),
                                .start = (uint32_t)end,
                                .length = (uint32_t)genes[number]->length};
        end += genes[number]->length + SEED_FLANK;
    }
    if (count > 0 && panel->gene_count == 0) {
        gene_describe_flaw(first, error);
        return false;
    }
    const uint64_t size = STRAND_COUNT * end;
    if (size > INT32_MAX)
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "the panel has over a billion bases; split it into several");
    panel->size = (uint32_t)size;
    panel->word_length = choose_word_length(size);
    return region_bytes(panel) <= memory ||
           fail(error, GAMMAFS_ERROR_LIMIT,
                "the index of the panel needs %" PRIu64
                " MiB, more than --memory allows; raise that, or split the panel",
                divide_up(region_bytes(panel), 1 << 20));
}

static void fill_tables(struct panel *panel)
{
    fill_matched_codes(panel->matched_codes);
    for (uint32_t byte = 0; byte <= UINT8_MAX; byte++) {
        const uint8_t code = code_of((uint8_t)byte);
        panel->codes[byte] = code;
        panel->bases[byte] = code_is_one_base(code) ? (uint8_t)CODE_LETTERS[code] : 0;
    }
}

static void copy_letters(struct panel *panel, const gammafs_pattern *const *genes)
{
    for (struct panel_gene *gene = panel->genes; gene < panel->genes + panel->gene_count; gene++) {
        for (uint32_t offset = 0; offset < gene->length; offset++) {
            const uint8_t code = panel->codes[genes[gene->number]->bytes[offset]];
            panel->letters[gene->start + offset] =
                code == 0 ? STRAY_LETTER : (uint8_t)CODE_LETTERS[code];
            gene->ambiguous += !code_is_one_base(code);
        }
    }
    const size_t half = panel->size / 2;
    reverse_complement(memcpy(panel->letters + half, panel->letters, half), half);
}

/* ---- The index, by a counting sort ---- */

enum index_pass {
    PASS_MARK,
    PASS_COUNT,
    PASS_PLACE
};

static void index_batch(struct panel *panel, enum index_pass pass, uint32_t *words,
                        const uint32_t *places, size_t count)
{
    if (pass == PASS_MARK) {
        for (size_t index = 0; index < count; index++)
            panel->words[words[index] / 64] |= UINT64_C(1) << words[index] % 64;
        return;
    }
    for (size_t index = 0; index < count; index++) {
        words[index] = panel_rank(panel, words[index]);
        __builtin_prefetch(&panel->starts[words[index]]);
    }
    for (size_t index = 0; index < count; index++) {
        if (pass == PASS_COUNT)
            panel->starts[words[index]]++;
        else
            panel->places[--panel->starts[words[index]]] = places[index];
    }
}

/* Goes through the words of plain bases. */
static void index_words(struct panel *panel, enum index_pass pass)
{
    const uint32_t length = panel->word_length;
    const uint32_t mask = (uint32_t)power_of_two(2 * length) - 1;
    uint32_t words[WORDS_PER_BATCH];
    uint32_t places[WORDS_PER_BATCH];
    size_t count = 0;
    for (uint32_t next = 0, word = 0, plain = 0; next < panel->size; next++) {
        const uint8_t letter = panel->letters[next];
        word = (word << 2 | base_code(letter)) & mask;
        plain = panel->bases[letter] != 0 ? plain + 1 : 0;
        if (plain < length)
            continue;
        __builtin_prefetch(&panel->words[word / 64]);
        __builtin_prefetch(&panel->ranks[word / 64]);
        words[count] = word;
        places[count++] = next + 1 - length;
        if (count == WORDS_PER_BATCH) {
            index_batch(panel, pass, words, places, count);
            count = 0;
        }
    }
    index_batch(panel, pass, words, places, count);
}

static void build_index(struct panel *panel)
{
    index_words(panel, PASS_MARK);
    uint32_t distinct = 0;
    for (uint64_t item = 0; item < word_items(panel); item++) {
        panel->ranks[item] = distinct;
        distinct += (uint32_t)__builtin_popcountll(panel->words[item]);
    }
    index_words(panel, PASS_COUNT);
    for (uint32_t rank = 0; rank < distinct; rank++)
        panel->starts[rank + 1] += panel->starts[rank];
    index_words(panel, PASS_PLACE);
    for (uint32_t rank = 0; rank < distinct; rank++) {
        const uint32_t *places = panel->places + panel->starts[rank];
        const uint32_t count = panel->starts[rank + 1] - panel->starts[rank];
        if (count == 1 || (count == 2 && !panel_has_like_flanks(panel, panel->letters + places[0],
                                                                panel->letters + places[1])))
            panel->is_unique[places[0]] = panel->is_unique[places[count - 1]] = true;
    }
}

struct panel *panel_new(const gammafs_pattern *const *genes, size_t count, uint64_t memory,
                        gammafs_error *error)
{
    struct panel *panel = allocate_zeroed(1, sizeof *panel, error);
    if (panel == NULL || !list_genes(panel, genes, count, memory, error) ||
        !map_arrays(panel, error)) {
        panel_free(panel);
        return NULL;
    }
    fill_tables(panel);
    copy_letters(panel, genes);
    build_index(panel);
    return panel;
}

void panel_free(struct panel *panel)
{
    if (panel == NULL)
        return;
    if (panel->region != NULL)
        region_unmap(panel->region, region_bytes(panel));
    free(panel->genes);
    free(panel);
}

struct panel_strand panel_strand_at(const struct panel *panel, uint32_t place)
{
    const bool is_reverse = place >= panel->size / 2;
    const uint32_t forward = is_reverse ? panel->size - 1 - place : place;
    uint32_t low = 0;
    for (uint32_t high = (uint32_t)panel->gene_count - 1; low < high;) {
        const uint32_t middle = high - (high - low) / 2;
        if (panel->genes[middle].start <= forward)
            low = middle;
        else
            high = middle - 1;
    }
    const struct panel_gene *gene = &panel->genes[low];
    const uint32_t start = is_reverse ? panel->size - gene->start - gene->length : gene->start;
    return (struct panel_strand){low, is_reverse, start, start + gene->length};
}
