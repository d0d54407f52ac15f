/* Checks a gene, and finds its hits in a stretch of text, unless an equal stretch has been seen. */
#include "dna/gene.h"

#include "dna/primer.h"
#include "support/append.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    BASES_PER_EDIT = 10,
    /* So that a primer may have as many edits as mismatches. */
    ALWAYS_ALLOWED_EDITS = GAMMAFS_MAX_MISMATCHES,
    /* Shorter seeds stand by chance in every few kilobases, and each would cost an alignment. */
    SHORTEST_SEED = 9,
    /* A longer stretch is aligned in parts: of this size, or of so many times a match. */
    PART_BYTES = 1 << 20,
    MATCHES_PER_PART = 16,
    /* A stretch of more matches' lengths than this, as in a scan, is unlikely to come again. */
    MOST_REMEMBERED_MATCHES = 8
};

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

struct gene *gene_new(const struct primer *primer, const char *name, uint64_t edits,
                      gammafs_error *error)
{
    const size_t length = primer->length;
    struct gene *gene =
        check_edits(length, name, edits, error) ? allocate(1, sizeof *gene, error) : NULL;
    if (gene == NULL)
        return NULL;
    *gene = (struct gene){.primer = primer,
                          .edits = (uint32_t)edits,
                          .has_seeds = length > 64 || length / (edits + 1) >= SHORTEST_SEED,
                          .aligner = aligner_new(primer, (uint32_t)edits, error)};
    /* The anchor of a seed is the middle of the gene, and that of the scan is the last base. */
    gene->before = (gene->has_seeds ? length / 2 : length - 1) + edits;
    gene->after = gene->has_seeds ? length - length / 2 + edits : 1;
    if (gene->aligner != NULL)
        return gene;
    free(gene);
    return NULL;
}

void gene_free(struct gene *gene)
{
    if (gene != NULL)
        aligner_free(gene->aligner);
    free(gene);
}

void gene_search_free(struct gene_search *search)
{
    buffer_free(&search->text);
    free(search->found.items);
}

static bool load_text(struct gene_search *search, uint64_t from, uint64_t to, gammafs_error *error)
{
    struct buffer *text = &search->text;
    text->length = to - from;
    return job_continues(search->job, error) &&
           reserve(&text->bytes, &text->capacity, text->length, 1, error) &&
           text_index_extract(search->index, from, text->length, text->bytes, error);
}

static size_t longest_match(const struct gene *gene)
{
    return gene->primer->length + gene->edits;
}

/* Appends alignments of the text that starts at `from`. */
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

/*
 * Where the next part may start. Every match overlaps a hit, so none crosses a place that is a
 * match's length from them all. A repeat that leaves no such place is cut after one of its hits.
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
        found->count = 0;
        if (!load_text(search, from, from + length, error) ||
            !aligner_find(gene->aligner, strand, buffer_bytes(&search->text), found, error))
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
    if (to - from > MOST_REMEMBERED_MATCHES * longest_match(gene))
        return find_in_parts(search, gene, 0, from, to, hits, error) &&
               find_in_parts(search, gene, 1, from, to, hits, error);
    if (!load_text(search, from, to, error))
        return false;
    const struct memo_key key = memo_key(gene, STRAND_COUNT, buffer_bytes(&search->text));
    gammafs_bytes known;
    if (memo_find(search->memo, &key, &known))
        return append_moved(hits, (const void *)known.bytes, known.length / sizeof *hits->items,
                            from, error);
    struct alignments *found = &search->found;
    found->count = 0;
    return aligner_find(gene->aligner, 0, key.text, found, error) &&
           aligner_find(gene->aligner, 1, key.text, found, error) &&
           memo_keep(search->memo, &key, found->items, found->count * sizeof *found->items,
                     error) &&
           append_moved(hits, found->items, found->count, from, error);
}

bool gene_append_cigar(struct gene_search *search, const struct gene *gene,
                       const struct alignment *hit, struct buffer *cigar, gammafs_error *error)
{
    if (!load_text(search, hit->start, hit->end, error))
        return false;
    const struct memo_key key = memo_key(gene, hit->strand, buffer_bytes(&search->text));
    gammafs_bytes known;
    if (memo_find(search->memo, &key, &known))
        return append_bytes(cigar, known.bytes, known.length, error);
    const size_t start = cigar->length;
    return aligner_append_cigar(gene->aligner, hit, key.text, cigar, error) &&
           memo_keep(search->memo, &key, cigar->bytes + start, cigar->length - start, error);
}
