/*
 * A panel is a set of genes with an index of their words, for a screen that looks for all of them
 * in one pass. A seed is an exact match of a word between a text and a gene, with more likeness
 * around it than chance gives. Each long exact match has just two seeds, its first and its last
 * word.
 */
#ifndef GAMMAFS_DNA_PANEL_H
#define GAMMAFS_DNA_PANEL_H

#include "dna/primer.h"
#include "kernels/kernels.h"

enum {
    /* A seed is judged by this many bytes on each side of its word. */
    SEED_FLANK = 24,
    /* A shorter gene could have no seed unless it matched exactly. */
    SHORTEST_GENE = 30,
    LONGEST_WORD = 15,
    KEYS_PER_BUCKET = 64,
    /* The most words that are looked up together, so that their cache misses overlap. */
    LONGEST_BATCH = 1024
};

struct panel_gene {
    size_t number;  /* in the list that the panel was made from */
    uint64_t order; /* decides between genes that match equally well: the lower wins */
    uint32_t start; /* in the panel's letters */
    uint32_t length;
    uint32_t ambiguous; /* its letters that stand for several bases */
};

/*
 * A word has an odd length, so either it or its reverse complement has A or C in the middle. That
 * one is canonical, and gives both their key. An entry is one place of a canonical word.
 */
struct panel_entry {
    uint32_t key;
    uint32_t place; /* in the panel's letters */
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

    /* The index of the words of plain bases. */
    uint32_t word_length;
    void *region;   /* holds all arrays but `genes`, on huge pages, since they are read at random */
    uint64_t *keys; /* for each bucket, a bit for each of its keys that the panel has */
    uint32_t *starts; /* for each bucket, its first entry */
    struct panel_entry *entries;
    /*
     * Alleles are much alike, so most words have twins, which have the same flanks too. Only the
     * first has an entry. For each place on the forward strand, this gives the next twin, or 0.
     */
    uint32_t *twins;
    bool *is_unique; /* for each letter: a word starts here that has no other place, or one by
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

/* Whether a word of plain bases is canonical. */
static inline bool panel_is_canonical(const struct panel *panel, const uint8_t *word)
{
    return base_code(word[panel->word_length / 2]) < 2;
}

/* The place of the reverse complement of the word at `place`. */
static inline uint32_t panel_mirror(const struct panel *panel, uint32_t place)
{
    return panel->size - place - panel->word_length;
}

/*
 * Gives the keys of up to LONGEST_BATCH words. A letter that is no base passes for one. `bytes`
 * goes on for SEED_FLANK after the last word, and `keys` has room for a multiple of LANES.
 */
void panel_list_keys(const struct panel *panel, const uint8_t *bytes, size_t count, uint32_t *keys);

/* The place of the next twin of a word on the same strand, or 0. */
static inline uint32_t panel_next_twin(const struct panel *panel, uint32_t place)
{
    if (place < panel->size / STRAND_COUNT)
        return panel->twins[place];
    const uint32_t twin = panel->twins[panel_mirror(panel, place)];
    return twin == 0 ? 0 : panel_mirror(panel, twin);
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
 * It tests only the text that is no copy, and follows the sources from there. Gives FLOW_STOP at
 * once if genes fill most of the text, which would then have to be read anyway.
 */
enum flow panel_locate(struct sequences sequences, const struct panel *panel,
                       const struct locate_request *request, gammafs_error *error);

#endif
