/* Checks the genes of a panel, lays out both their strands, and indexes their words. */
#include "dna/panel.h"

#include "support/memory.h"

#include <stdlib.h>
#include <xxhash.h>

enum {
    /* About a third of a protein's letters are no IUPAC code, while a typing error is one letter.
     */
    LETTERS_PER_STRAY = 10,
    /*
     * Shorter words find more. A small panel takes them while it has one word in 256, so that few
     * stand twice by chance. A large one takes longer words before it has one in 2.
     */
    SHORTEST_WORD = 11,
    USUAL_WORD = 13,
    SPARSE_WORDS_PER_LETTER = 256,
    DENSE_WORDS_PER_LETTER = 2,
    /* Each base has a letter and a flag on each strand, a twin, and at most one entry. */
    BYTES_PER_BASE = 2 * STRAND_COUNT + sizeof(uint32_t) + sizeof(struct panel_entry),
    /* A run of twins can start at one place in so many. */
    PLACES_PER_LANDMARK = 16,
    ENTRIES_AHEAD = 16,
    STRAY_LETTER = '?'
};

/* ---- Odd genes ---- */

static size_t count_strays(const gammafs_pattern *gene, size_t *first)
{
    size_t count = 0;
    for (size_t offset = 0; offset < gene->length; offset++)
        if (code_of(gene->bytes[offset]) == 0 && count++ == 0)
            *first = offset;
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
                  "%s%s is not searched: it has %zu base%s, and a gene needs %d; find a primer "
                  "with mismatches or edits",
                  subject, name, gene->length, gene->length == 1 ? "" : "s", SHORTEST_GENE);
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
    if (SPARSE_WORDS_PER_LETTER * letters <= power_of_two(2 * SHORTEST_WORD))
        return SHORTEST_WORD;
    return DENSE_WORDS_PER_LETTER * letters <= power_of_two(2 * USUAL_WORD) ? USUAL_WORD
                                                                            : LONGEST_WORD;
}

static uint32_t bucket_count(const struct panel *panel)
{
    return (uint32_t)power_of_two(2 * panel->word_length - 1) / KEYS_PER_BUCKET;
}

static uint64_t region_bytes(const struct panel *panel)
{
    return (bucket_count(panel) + 1) * (sizeof *panel->keys + sizeof *panel->starts) +
           BYTES_PER_BASE * (uint64_t)(panel->size / STRAND_COUNT);
}

static bool map_arrays(struct panel *panel, gammafs_error *error)
{
    panel->region = region_map_dense(region_bytes(panel), error);
    if (panel->region == NULL)
        return false;
    panel->keys = panel->region;
    panel->starts = (uint32_t *)(panel->keys + bucket_count(panel));
    panel->twins = panel->starts + bucket_count(panel) + 1;
    panel->entries = (struct panel_entry *)(panel->twins + panel->size / STRAND_COUNT);
    panel->letters = (uint8_t *)(panel->entries + panel->size / STRAND_COUNT);
    panel->is_unique = (bool *)(panel->letters + panel->size);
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
    uint8_t complements[CODE_COUNT] = {STRAY_LETTER};
    for (size_t code = 1; code < CODE_COUNT; code++)
        complements[code] = complement_base((uint8_t)CODE_LETTERS[code]);
    for (struct panel_gene *gene = panel->genes; gene < panel->genes + panel->gene_count; gene++) {
        const uint8_t *const bytes = genes[gene->number]->bytes;
        uint8_t *const forward = panel->letters + gene->start;
        uint8_t *const reverse = panel->letters + panel->size - 1 - gene->start;
        uint32_t ambiguous = 0;
        for (size_t offset = 0, length = gene->length; offset < length; offset++) {
            const uint8_t code = panel->codes[bytes[offset]];
            forward[offset] = code == 0 ? STRAY_LETTER : (uint8_t)CODE_LETTERS[code];
            *(reverse - offset) = complements[code];
            ambiguous += !code_is_one_base(code);
        }
        gene->ambiguous = ambiguous;
    }
}

/* ---- Twins ---- */

/* Appends the start and the end of each run of words of plain bases among those in [from, to). */
static bool list_plain_words(const struct panel *panel, uint32_t from, uint32_t to,
                             struct numbers *runs, gammafs_error *error)
{
    const uint32_t reach = panel->word_length - 1;
    for (uint32_t end = from; from < to; from = ++end) {
        while (end < to + reach && panel->bases[panel->letters[end]] != 0)
            end++;
        if (end > from + reach &&
            !(numbers_push(runs, from, error) && numbers_push(runs, end - reach, error)))
            return false;
    }
    return true;
}

/*
 * Links each word of the forward strand to an earlier twin, where a table of landmarks gives one,
 * and lists the runs of the words that need an entry.
 */
static bool link_twins(struct panel *panel, struct numbers *runs, gammafs_error *error)
{
    const uint32_t window = (uint32_t)panel_window(panel);
    const uint32_t half = panel->size / STRAND_COUNT;
    const uint64_t slots = half / PLACES_PER_LANDMARK + 1;
    uint32_t *landmarks = allocate_zeroed(slots, sizeof *landmarks, error);
    const uint32_t end = (uint32_t)excess(half + 1, SEED_FLANK + panel->word_length);
    uint32_t first_new = SEED_FLANK;
    for (uint32_t place = first_new; place < end && !failed(error); place++) {
        const uint8_t *bytes = panel->letters + place - SEED_FLANK;
        if (!is_landmark(bytes + SEED_FLANK, UINT32_MAX / PLACES_PER_LANDMARK))
            continue;
        uint32_t *slot = &landmarks[(XXH3_64bits(bytes, window) >> 32) * slots >> 32];
        const uint32_t earlier = *slot;
        *slot = place;
        const size_t equal = earlier == 0
                                 ? 0
                                 : long_common_prefix(panel->letters + earlier - SEED_FLANK, bytes,
                                                      end - place + window - 1);
        if (equal < window || !list_plain_words(panel, first_new, place, runs, error))
            continue;
        first_new = place + (uint32_t)equal - window + 1;
        for (uint32_t twin = earlier; place < first_new; twin++, place++) {
            panel->twins[place] = panel->twins[twin];
            panel->twins[twin] = place;
        }
    }
    free(landmarks);
    return !failed(error) && list_plain_words(panel, first_new, end, runs, error);
}

/* ---- The index, by a counting sort ---- */

static lanes load_codes(const uint8_t *bytes)
{
    return lanes_load(bytes) >> 1 & 3;
}

static lanes pick(lanes is_mirrored, const uint8_t *forward, const uint8_t *reverse)
{
    return (lanes_load(forward) & ~is_mirrored) | (lanes_load(reverse) & is_mirrored);
}

void panel_list_keys(const struct panel *panel, const uint8_t *bytes, size_t count, uint32_t *keys)
{
    /* The codes of the four bases from each offset on, and those of their reverse complement. */
    uint8_t forwards[LONGEST_BATCH + LANES];
    uint8_t reverses[LONGEST_BATCH + LANES];
    for (size_t next = 0; next < count + panel->word_length - 4; next += LANES) {
        lanes forward = {0};
        lanes reverse = {0};
        for (size_t base = 0; base < 4; base++) {
            forward = forward << 2 | load_codes(bytes + next + base);
            reverse = reverse << 2 | (load_codes(bytes + next + 3 - base) ^ 2);
        }
        lanes_store(forwards + next, forward);
        lanes_store(reverses + next, reverse);
    }
    /* The low bytes of a key are the four bases at each end, and the rest follows from bit 16. */
    const size_t middle = panel->word_length / 2;
    const size_t last = panel->word_length - 4;
    const uint32_t inner_bits = 2 * ((uint32_t)middle - 4);
    const uint8_t inner_mask = (uint8_t)(power_of_two(inner_bits) - 1);
    for (size_t next = 0; next < count; next += LANES) {
        const uint8_t *const forward = forwards + next;
        const uint8_t *const reverse = reverses + next;
        const lanes codes = load_codes(bytes + next + middle);
        const lanes is_mirrored = (lanes)((codes & 2) != 0);
        uint8_t parts[4][LANES];
        lanes_store(parts[0], pick(is_mirrored, forward + last, reverse));
        lanes_store(parts[1], pick(is_mirrored, forward, reverse + last));
        lanes_store(parts[2], pick(is_mirrored, forward + last - 4, reverse + 4) & inner_mask);
        const lanes left =
            pick(is_mirrored, forward + middle - 4, reverse + middle + 1) & inner_mask;
        lanes_store(parts[3], left + left + (codes & 1));
        for (size_t lane = 0; lane < LANES; lane++)
            keys[next + lane] =
                (uint32_t)(parts[0][lane] | parts[1][lane] << 8 | parts[2][lane] << 16) |
                (uint32_t)parts[3][lane] << (16 + inner_bits);
    }
}

/* Counts the words of the runs in their buckets, or else gives them their entries. */
static void sort_words(struct panel *panel, const struct numbers *runs, bool only_counts)
{
    for (size_t next = 0; next < runs->count; next += 2) {
        const uint64_t *run = runs->values + next;
        for (uint32_t first = (uint32_t)run[0]; first < run[1]; first += LONGEST_BATCH) {
            const uint32_t count = (uint32_t)minimum(run[1] - first, LONGEST_BATCH);
            uint32_t keys[LONGEST_BATCH];
            panel_list_keys(panel, panel->letters + first, count, keys);
            for (uint32_t index = 0; index < count; index++)
                __builtin_prefetch(&panel->starts[keys[index] / KEYS_PER_BUCKET]);
            for (uint32_t index = 0; index < count; index++) {
                uint32_t *start = &panel->starts[keys[index] / KEYS_PER_BUCKET];
                const uint32_t places[] = {panel_mirror(panel, first + index), first + index};
                if (only_counts)
                    ++*start;
                else
                    panel->entries[--*start] = (struct panel_entry){
                        keys[index], places[panel_is_canonical(panel, panel->letters + places[1])]};
            }
        }
    }
}

static void set_unique(struct panel *panel, uint32_t place, bool is_unique)
{
    panel->is_unique[place] = panel->is_unique[panel_mirror(panel, place)] = is_unique;
}

/* Whether a text that matches one place of a word may have a seed at another. */
static bool may_share_seeds(const struct panel *panel, uint32_t one, uint32_t other)
{
    const uint8_t *const words[] = {panel->letters + one, panel->letters + other};
    /* Past the end of a gene, the text may have anything. */
    for (size_t index = 0; index < 2; index++)
        if (words[index][-SEED_FLANK] == 0 ||
            words[index][panel->word_length + SEED_FLANK - 1] == 0)
            return true;
    return panel_has_like_flanks(panel, words[0], words[1]);
}

/* Marks the keys of a bucket. A key's entries stay unique if they are two, with unlike flanks. */
static void finish_bucket(struct panel *panel, uint32_t bucket)
{
    uint32_t firsts[KEYS_PER_BUCKET];
    uint32_t latests[KEYS_PER_BUCKET];
    uint64_t keys = 0;
    for (uint32_t index = panel->starts[bucket]; index < panel->starts[bucket + 1]; index++) {
        const uint32_t key = panel->entries[index].key % KEYS_PER_BUCKET;
        const uint32_t place = panel->entries[index].place;
        if (index + ENTRIES_AHEAD < panel->starts[bucket_count(panel)])
            __builtin_prefetch(panel->letters + panel->entries[index + ENTRIES_AHEAD].place);
        if ((keys >> key) % 2 == 0) {
            firsts[key] = place;
        } else if (latests[key] != firsts[key] || may_share_seeds(panel, firsts[key], place)) {
            set_unique(panel, firsts[key], false);
            set_unique(panel, latests[key], false);
            set_unique(panel, place, false);
        }
        latests[key] = place;
        keys |= power_of_two(key);
    }
    panel->keys[bucket] = keys;
}

static bool build_index(struct panel *panel, gammafs_error *error)
{
    const uint32_t buckets = bucket_count(panel);
    struct numbers runs = {0};
    if (link_twins(panel, &runs, error)) {
        sort_words(panel, &runs, true);
        for (uint32_t bucket = 0; bucket < buckets; bucket++)
            panel->starts[bucket + 1] += panel->starts[bucket];
        sort_words(panel, &runs, false);
        for (size_t run = 0; run < runs.count; run += 2)
            for (uint32_t place = (uint32_t)runs.values[run]; place < runs.values[run + 1]; place++)
                set_unique(panel, place, panel->twins[place] == 0);
        for (uint32_t bucket = 0; bucket < buckets; bucket++)
            finish_bucket(panel, bucket);
    }
    numbers_free(&runs);
    return !failed(error);
}

struct panel *panel_new(const gammafs_pattern *const *genes, size_t count, uint64_t memory,
                        gammafs_error *error)
{
    struct panel *panel = allocate_zeroed(1, sizeof *panel, error);
    if (panel != NULL && list_genes(panel, genes, count, memory, error) &&
        map_arrays(panel, error)) {
        fill_tables(panel);
        copy_letters(panel, genes);
        if (build_index(panel, error))
            return panel;
    }
    panel_free(panel);
    return NULL;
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
