/* Checks a gene, and finds its hits in a stretch of text, unless an equal stretch has been seen. */
#include "dna/gene.h"

#include "kernels/kernels.h"
#include "support/bits.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    BASES_PER_EDIT = 10,
    /* So that a primer may have as many edits as mismatches. */
    ALWAYS_ALLOWED_EDITS = GAMMAFS_MAX_MISMATCHES,
    /* Shorter seeds stand by chance in every few kilobases, and each would cost an alignment. */
    SHORTEST_SEED = 9,
    /* A long stretch is aligned in parts: this size or this many matches, whichever is more. */
    PART_BYTES = 1 << 20,
    MATCHES_PER_PART = 16,
    /* The memo skips a stretch longer than this many matches, which is unlikely to recur. */
    MOST_REMEMBERED_MATCHES = 8,
    /* At the limit of one edit in ten bases, a fifth of the words of this length survive. */
    GRAM_BASES = 8,
    GRAM_COUNT = 1 << 2 * GRAM_BASES
};

/* The questions that the memo answers about a stretch of text. The strand is added to each. */
enum {
    QUESTION_HITS = 0,
    QUESTION_CIGAR = STRAND_COUNT
};

/*
 * Rules out text in which a gene cannot match, at a fraction of the cost of an alignment. An edit
 * spoils at most q of the gene's words of q bases, so a match holds all the others (the q-gram
 * lemma). The filter has a bit for each word of the gene, and counts such words in a sliding
 * window.
 */
struct gram_filter {
    size_t window; /* the length of the longest match */
    size_t least;  /* the fewest of the gene's words that any match holds */
    uint64_t words[STRAND_COUNT][GRAM_COUNT / 64];
};

/* base_code() is the same for T and U. */
static inline uint32_t next_gram(uint32_t gram, uint8_t letter)
{
    return (gram << 2 | base_code(letter)) % GRAM_COUNT;
}

static struct gram_filter *gram_filter_new(const struct primer *primer, uint32_t edits,
                                           gammafs_error *error)
{
    struct gram_filter *filter = allocate_zeroed(1, sizeof *filter, error);
    if (filter == NULL)
        return NULL;
    uint64_t count = 0;
    for (size_t strand = 0; strand < STRAND_COUNT; strand++) {
        uint32_t gram = 0;
        for (size_t offset = 0, plain = 0; offset < primer->length; offset++) {
            const uint8_t code = primer->strands[strand].codes[offset];
            gram = next_gram(gram, (uint8_t)CODE_LETTERS[code]);
            plain = code_is_one_base(code) ? plain + 1 : 0;
            if (plain < GRAM_BASES)
                continue;
            filter->words[strand][gram / 64] |= UINT64_C(1) << gram % 64;
            count += strand == 0;
        }
    }
    filter->window = primer->length + edits;
    filter->least = excess(count, (uint64_t)GRAM_BASES * edits);
    return filter;
}

/*
 * Appends the start and the end of each stretch of `text` that may hold matches on the strand. They
 * ascend, and do not overlap. A letter that is no base passes for one, which only lets more
 * through.
 */
static bool gram_filter_run(const struct gram_filter *filter, uint32_t strand, gammafs_bytes text,
                            struct buffer *scratch, struct numbers *stretches, gammafs_error *error)
{
    if (!buffer_reserve(scratch, text.length, error))
        return false;
    const uint64_t *words = filter->words[strand];
    const size_t window = filter->window;
    const size_t least = filter->least;
    uint8_t *is_word = scratch->bytes;
    uint32_t gram = 0;
    size_t count = 0;
    size_t stretch_end = 0;
    for (size_t end = 1; end <= text.length; end++) {
        gram = next_gram(gram, text.bytes[end - 1]);
        count += is_word[end - 1] = (words[gram / 64] >> gram % 64) % 2 != 0;
        if (end > window)
            count -= is_word[end - 1 - window];
        if (count < least)
            continue;
        const size_t start = excess(end, window);
        if (start >= stretch_end &&
            !((stretch_end == 0 || numbers_push(stretches, stretch_end, error)) &&
              numbers_push(stretches, start, error)))
            return false;
        stretch_end = end;
    }
    return stretch_end == 0 || numbers_push(stretches, stretch_end, error);
}

static bool check_edits(size_t length, const char *name, uint64_t edits, gammafs_error *error)
{
    const char *subject = name != NULL ? name : "the pattern";
    const uint64_t most =
        minimum(maximum(length / BASES_PER_EDIT, ALWAYS_ALLOWED_EDITS), length - 1);
    if (length > GAMMAFS_MAX_GENE)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s has %zu bases: with edits the limit is %zu",
                    subject, length, GAMMAFS_MAX_GENE);
    return edits <= most ||
           fail(error, GAMMAFS_ERROR_PATTERN, "%s has %zu bases, and so allows at most %llu edits",
                subject, length, (unsigned long long)most);
}

struct gene *gene_new(const gammafs_pattern *pattern, uint64_t edits, gammafs_error *error)
{
    const size_t length = pattern->length;
    struct primer *primer = primer_new(pattern, 0, error);
    struct gene *gene = NULL;
    if (primer != NULL && check_edits(length, pattern->name, edits, error))
        gene = allocate(1, sizeof *gene, error);
    if (gene == NULL) {
        free(primer);
        return NULL;
    }
    *gene = (struct gene){.primer = primer,
                          .edits = (uint32_t)edits,
                          .has_seeds = length > 64 || length / (edits + 1) >= SHORTEST_SEED,
                          .aligner = aligner_new(primer, (uint32_t)edits, error)};
    /* The site of a seed is the middle of the gene, and that of the scan is the last base. */
    gene->before = (gene->has_seeds ? length / 2 : length - 1) + edits;
    gene->after = gene->has_seeds ? length - length / 2 + edits : 1;
    if (gene->has_seeds && !failed(error))
        gene->filter = gram_filter_new(primer, gene->edits, error);
    if (!failed(error))
        return gene;
    gene_free(gene);
    return NULL;
}

void gene_free(struct gene *gene)
{
    if (gene == NULL)
        return;
    free(gene->primer);
    free(gene->aligner);
    free(gene->filter);
    free(gene);
}

void gene_search_free(struct gene_search *search)
{
    buffer_free(&search->text);
    buffer_free(&search->filter_scratch);
    numbers_free(&search->stretches);
    free(search->found.items);
}

static bool load_text(struct gene_search *search, uint64_t from, uint64_t to, gammafs_error *error)
{
    struct buffer *text = &search->text;
    if (search->text_start == from && text->length == to - from)
        return true;
    text->length = 0;
    if (!buffer_reserve(text, to - from, error) ||
        !oriented_extract(search->transform, from, to - from, text->bytes, error))
        return false;
    search->text_start = from;
    text->length = to - from;
    return true;
}

static size_t longest_match(const struct gene *gene)
{
    return gene->primer->length + gene->edits;
}

/* Appends alignments whose offsets count from `from`, and makes those offsets absolute. */
static bool append_moved(struct alignments *hits, const struct alignment *found, size_t count,
                         uint64_t from, gammafs_error *error)
{
    for (size_t index = 0; index < count; index++) {
        struct alignment hit = found[index];
        hit.start += from;
        hit.end += from;
        if (!alignments_push(hits, hit, error))
            return false;
    }
    return true;
}

/* Appends the hits in whole[from, to) to `found`. */
static bool align_once(struct gene_search *search, const struct gene *gene, uint32_t strand,
                       const uint8_t *whole, size_t from, size_t to, gammafs_error *error)
{
    const gammafs_bytes text = {whole + from, to - from};
    const bool remembers = text.length <= MOST_REMEMBERED_MATCHES * longest_match(gene);
    const struct memo_key key = memo_key(gene, QUESTION_HITS + strand, text);
    struct alignments *found = &search->found;
    gammafs_bytes known;
    if (remembers && memo_find(search->memo, &key, &known))
        return append_moved(found, (const void *)known.bytes, known.length / sizeof *found->items,
                            from, error);
    struct alignments fresh = {0};
    const bool aligned = job_continues(search->job, error) &&
                         aligner_find(gene->aligner, strand, text, &fresh, error) &&
                         (!remembers || memo_keep(search->memo, &key, fresh.items,
                                                  fresh.count * sizeof *fresh.items, error)) &&
                         append_moved(found, fresh.items, fresh.count, from, error);
    free(fresh.items);
    return aligned;
}

/* Sets `found` to the hits in a text. */
static bool find_in_text(struct gene_search *search, const struct gene *gene, uint32_t strand,
                         gammafs_bytes text, gammafs_error *error)
{
    struct numbers *stretches = &search->stretches;
    search->found.count = stretches->count = 0;
    if (gene->filter == NULL)
        return align_once(search, gene, strand, text.bytes, 0, text.length, error);
    bool found =
        gram_filter_run(gene->filter, strand, text, &search->filter_scratch, stretches, error);
    for (size_t index = 0; found && index < stretches->count; index += 2)
        found = align_once(search, gene, strand, text.bytes, stretches->values[index],
                           stretches->values[index + 1], error);
    return found;
}

/*
 * Chooses where the next part starts. Every match overlaps a hit, so no match crosses a place that
 * is a match's length (`reach`) away from all hits. A repeat that leaves no such place is cut after
 * one of its hits.
 */
static size_t choose_cut(const struct alignments *found, size_t length, size_t reach)
{
    size_t cut = length - reach;
    for (size_t index = found->count; index > 0 && found->items[index - 1].end + reach > cut;
         index--)
        cut = excess(found->items[index - 1].start, reach);
    if (cut >= length / 2)
        return cut;
    size_t last = found->count - 1;
    while (found->items[last].end > length - 2 * reach)
        last--;
    return found->items[last].end;
}

static bool find_in_parts(struct gene_search *search, const struct gene *gene, uint32_t strand,
                          uint64_t from, uint64_t to, struct alignments *hits, gammafs_error *error)
{
    const size_t reach = longest_match(gene);
    const size_t part = maximum(PART_BYTES, MATCHES_PER_PART * reach);
    struct alignments *found = &search->found;
    while (from < to) {
        const size_t length = minimum(part, to - from);
        if (!job_continues(search->job, error) || !load_text(search, from, from + length, error) ||
            !find_in_text(search, gene, strand, buffer_bytes(&search->text), error))
            return false;
        const size_t cut = from + length == to ? length : choose_cut(found, length, reach);
        while (found->count > 0 && found->items[found->count - 1].end > cut)
            found->count--;
        if (!append_moved(hits, found->items, found->count, from, error))
            return false;
        from += cut;
    }
    return true;
}

bool gene_find(struct gene_search *search, const struct gene *gene, uint64_t from, uint64_t to,
               struct alignments *hits, gammafs_error *error)
{
    return find_in_parts(search, gene, 0, from, to, hits, error) &&
           find_in_parts(search, gene, 1, from, to, hits, error);
}

bool gene_find_in_bytes(struct gene_search *search, const struct gene *gene, gammafs_bytes text,
                        uint64_t origin, struct alignments *hits, gammafs_error *error)
{
    for (uint32_t strand = 0; strand < STRAND_COUNT; strand++)
        if (!find_in_text(search, gene, strand, text, error) ||
            !append_moved(hits, search->found.items, search->found.count, origin, error))
            return false;
    return true;
}

bool gene_append_cigar(struct gene_search *search, const struct gene *gene,
                       const struct alignment *hit, gammafs_bytes text, struct buffer *cigar,
                       gammafs_error *error)
{
    const struct memo_key key = memo_key(gene, QUESTION_CIGAR + hit->strand, text);
    gammafs_bytes known;
    if (memo_find(search->memo, &key, &known))
        return append_bytes(cigar, known.bytes, known.length, error);
    const size_t start = cigar->length;
    return aligner_append_cigar(gene->aligner, hit, key.text, cigar, error) &&
           memo_keep(search->memo, &key, cigar->bytes + start, cigar->length - start, error);
}
