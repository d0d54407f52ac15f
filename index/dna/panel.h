/*
 * A panel is a set of genes with an index of their words, for a screen that looks for all of them
 * in one pass. A seed is an exact match of a word between a text and a gene, with more likeness
 * around it than chance gives. Each long exact match has just two seeds, its first and its last
 * word.
 */
#ifndef GAMMAFS_DNA_PANEL_H
#define GAMMAFS_DNA_PANEL_H

#include "dna/primer.h"

enum {
    /* A seed is judged by this many bytes on each side of its word. */
    SEED_FLANK = 24,
    /* A shorter gene could have no seed unless it matched exactly. */
    SHORTEST_GENE = 30,
    LONGEST_WORD = 15
};

struct panel_gene {
    size_t number;  /* in the list that the panel was made from */
    uint64_t order; /* decides between genes that match equally well: the lower wins */
    uint32_t start; /* in the panel's letters */
    uint32_t length;
    uint32_t ambiguous; /* its letters that stand for several bases */
};

struct panel {
    struct panel_gene *genes;
    size_t gene_count;
    /* The genes, with zeros around each, and then the reverse complement of all that. */
    uint8_t *letters;
    uint32_t size;
    uint8_t codes[UINT8_MAX + 1];          /* code_of() each byte */
    uint16_t matched_codes[UINT8_MAX + 1]; /* as in a primer */
    uint8_t bases[UINT8_MAX + 1];          /* the letter of a plain base, with T for U; else 0 */

    /* The index. A word's rank among those that the panel has leads to its places in `letters`. */
    uint32_t word_length;
    void *region; /* holds all arrays but `genes`, on huge pages, since they are read at random */
    uint64_t *words;  /* a bit for each possible word */
    uint32_t *ranks;  /* how many bits are set before each item of `words` */
    uint32_t *starts; /* by rank: where the word's places start */
    uint32_t *places;
    uint8_t *is_unique; /* for each letter: a word starts here that has no other place, or one by
                           chance */
};

/* What is odd about a gene. One with a stray letter is searched, and the others are left out. */
enum gene_flaw {
    FLAW_NONE,
    FLAW_STRAY_LETTER,
    FLAW_NO_DNA,
    FLAW_TOO_SHORT,
    FLAW_TOO_LONG
};

enum gene_flaw gene_find_flaw(const gammafs_pattern *gene);
/* Gives a sentence that names the gene and its flaw, as the message of an error. */
void gene_describe_flaw(const gammafs_pattern *gene, gammafs_error *description);

/*
 * Indexes genes, which all lie in one array. Fails if every gene has to be left out, or if the
 * index could take more than `memory` bytes.
 */
struct panel *panel_new(const gammafs_pattern *const *genes, size_t count, uint64_t memory,
                        gammafs_error *error);
void panel_free(struct panel *panel);

/* Letters match as in a primer, and a stray letter of a gene matches nothing. */
static inline bool panel_matches(const struct panel *panel, uint8_t letter, uint8_t byte)
{
    return (panel->matched_codes[byte] >> panel->codes[letter]) % 2 != 0;
}

/* The rank of a word that the panel has. */
static inline uint32_t panel_rank(const struct panel *panel, uint32_t word)
{
    const uint64_t before = panel->words[word / 64] & (power_of_two(word % 64) - 1);
    return panel->ranks[word / 64] + (uint32_t)__builtin_popcountll(before);
}

/* One strand of a gene, as a range of the panel's letters. */
struct panel_strand {
    uint32_t gene;
    uint32_t strand; /* 1 for the reverse one */
    uint32_t start;
    uint32_t end;
};

struct panel_strand panel_strand_at(const struct panel *panel, uint32_t place);

/* The bytes that decide on a seed: its word and both flanks. */
static inline size_t panel_window(const struct panel *panel)
{
    return panel->word_length + 2 * SEED_FLANK;
}

/* Whether a word of the panel and the same word in a text have as much in common as a seed needs.
 */
bool panel_has_like_flanks(const struct panel *panel, const uint8_t *letters, const uint8_t *bytes);

struct panel_seed {
    int64_t offset; /* of its word in the text */
    uint32_t place; /* of its word in the panel's letters */
};

struct panel_seeds {
    struct panel_seed *items;
    size_t count;
    size_t capacity;
};

/*
 * Appends, by offset, the seeds whose window lies inside `text`, which starts at offset `origin`.
 * The reverse complement of a text has the same seeds, mirrored. Those beside a lone mismatch may
 * be left out.
 */
bool panel_find_seeds(const struct panel *panel, gammafs_bytes text, int64_t origin,
                      struct panel_seeds *seeds, gammafs_error *error);
/*
 * Reports the text position of the word of each seed, and of a few others, through request->sink.
 * It tests only the text that is no copy, and follows the sources from there.
 */
enum flow panel_locate(struct sequences sequences, const struct panel *panel,
                       const struct locate_request *request, gammafs_error *error);

#endif
