/* Keeps a bit for each word of the gene, and counts such words in a window that slides. */
#include "dna/grams.h"

#include "dna/primer.h"
#include "support/bits.h"

enum {
    /* With an edit in every ten bases, the most that a search allows, a fifth of these are left. */
    GRAM_BASES = 8,
    GRAM_COUNT = 1 << 2 * GRAM_BASES
};

struct gram_filter {
    size_t window; /* the length of the longest match */
    size_t least;  /* of the gene's words in any match */
    uint64_t words[STRAND_COUNT][GRAM_COUNT / 64];
};

/* Bits 1 and 2 tell A, C, G and T apart, and are the same in T and U. */
static inline uint32_t next_gram(uint32_t gram, uint8_t letter)
{
    return (gram << 2 | (letter >> 1 & 3U)) % GRAM_COUNT;
}

struct gram_filter *gram_filter_new(const struct primer *primer, uint32_t edits,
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

/* Any other letter passes for some base, which can only let more text through. */
bool gram_filter_run(const struct gram_filter *filter, uint32_t strand, gammafs_bytes text,
                     struct buffer *scratch, struct numbers *stretches, gammafs_error *error)
{
    if (!reserve(&scratch->bytes, &scratch->capacity, text.length, 1, error))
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
