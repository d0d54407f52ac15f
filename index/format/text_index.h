/*
 * The sections of a text index, as docs/format.md describes them. Each segment has its own, and
 * those of segment k > 0 end in ".k". A change to anything here changes the format.
 */
#ifndef GAMMAFS_FORMAT_TEXT_INDEX_H
#define GAMMAFS_FORMAT_TEXT_INDEX_H

/* The name of every section of a text index starts with one of these. */
#define SECTION_GROUPS_OF_INDEX "tree.", "literals.", "search."

/* ---- The Γ-tree ---- */

#define SECTION_TREE_SHAPE "tree.shape"
#define SECTION_TREE_ATTRACTOR "tree.attractor"
#define SECTION_TREE_SHORTFALLS "tree.shortfalls"
#define SECTION_TREE_STARTS "tree.starts"
#define SECTION_TREE_LITERAL "tree.literal"
#define SECTION_TREE_DISTANCES "tree.distances"
#define SECTION_TREE_DIRECTORY "tree.directory"
/* Format 1 has SECTION_TREE_DEPTHS in place of SECTION_TREE_SHORTFALLS. */
#define SECTION_TREE_DEPTHS "tree.depths"

/* The numbers of SECTION_TREE_SHAPE. */
enum tree_field {
    TREE_TEXT_LENGTH,
    TREE_TOP_SHIFT,
    TREE_LEAF_SHIFT,
    TREE_LITERAL_BYTES,
    TREE_FRAME_SHIFT,
    TREE_ATTRACTOR_SIZE,
    TREE_LAST_BYTE, /* of the segment's text; format 1 has another number here */
    TREE_FIELDS
};

enum {
    MAX_TEXT_SHIFT = 48,
    MAX_TOP_SHIFT = 24,
    MAX_SEGMENTS = 16,
    ATTRACTOR_NAME_BYTES = 32
};

/* ---- The literal bytes ---- */

#define SECTION_LITERALS_DICTIONARY "literals.dictionary"
#define SECTION_LITERALS_FRAMES "literals.frames"
/* From format 2 on. */
#define SECTION_SLICE_STARTS "literals.slice_starts"
#define SECTION_SLICE_FRAMES "literals.slice_frames"
#define SECTION_SLICE_OFFSETS "literals.slice_offsets"
#define SECTION_SLICE_SPANS "literals.slice_spans"
#define SECTION_SLICE_DIRECTORY "literals.directory"
#define SECTION_FRAME_LENGTHS "literals.frame_lengths"
#define SECTION_FRAME_FIRSTS "literals.frame_firsts"
#define SECTION_FRAME_SLICES "literals.frame_slices"

enum {
    /* A slice that ends inside a span is followed by up to this many more bytes of the span. */
    FRAME_OVERLAP = 63,
    FRAME_MIN_SHIFT = 6,
    FRAME_MAX_SHIFT = 22,
    FORMAT_1_FRAME_MAX_SHIFT = 20,
    DICTIONARY_MAX_BYTES = 1 << 20
};

/* The first byte of a frame's chunk. */
enum frame_codec_number {
    FRAME_RAW = 0,
    FRAME_ZSTD = 1,   /* with the index's dictionary, where it has one */
    FRAME_BASES = 2,  /* 2 bits a byte, then a zstd frame of the bytes that are no base, if any */
    FRAME_COPIES = 3, /* long copies from the dictionary and the frame; from format 2 on */
    FRAME_CODECS
};

/* The streams of a frame of copies, in the order in which they are stored. */
enum copy_stream {
    COPY_GAPS, /* the new bytes before each copy */
    COPY_LENGTHS,
    COPY_SOURCES, /* the start of each copy plus 1, or 0 for the distance of the one before */
    COPY_NEW_BYTES,
    COPY_STREAMS
};

enum {
    LEAST_COPY_BYTES = 8
};

/* ---- Primary occurrences inside literal spans ---- */

#define SECTION_GRAMS_SHAPE "search.grams.shape"
#define SECTION_GRAMS_VOCABULARY "search.grams.vocabulary"
#define SECTION_GRAMS_ROWS "search.grams.rows"
#define SECTION_GRAMS_FRAMES "search.grams.frames"
#define SECTION_GRAMS_DENSITIES "search.grams.densities"
#define SECTION_GRAMS_STARTS "search.grams.starts"
#define SECTION_GRAMS_MODELS "search.grams.models"
/* Not in the first segment. */
#define SECTION_GRAMS_BORROWED "search.grams.borrowed"

/* The kinds of rows, in the order of their numbers. */
enum gram_family {
    GRAMS_OWN,   /* one for each trigram of the vocabulary */
    GRAMS_WORD,  /* other trigrams of letters, digits and underscores, hashed */
    GRAMS_OTHER, /* all remaining trigrams, hashed */
    GRAMS_LONG,  /* longer grams of common trigrams, hashed: all of words, and a sample of others */
    GRAMS_BASES, /* a sample of the grams that consist of A, C, G and T, hashed */
    GRAM_FAMILIES
};

/* The numbers of SECTION_GRAMS_SHAPE. */
enum grams_field {
    GRAMS_STRIPE_FRAMES,
    GRAMS_LONG_SHARE,
    GRAMS_BASE_SHARE,
    GRAMS_ROWS, /* the first of GRAM_FAMILIES numbers: how many rows each family has */
    GRAMS_FIELDS = GRAMS_ROWS + GRAM_FAMILIES
};

enum {
    /* A fragment of a pattern of up to this length is sure to lie within one frame. */
    FRAGMENT_BYTES = FRAME_OVERLAP + 1,
    MAX_STRIPE_FRAMES = 8192,
    MAX_FAMILY_ROWS = 1 << 16,
    LONG_GRAM_BYTES = 5,
    BASE_GRAM_BYTES = 10,
    GRAM_SHARE_WHOLE = 256,
    MAX_CUT_LINE_BYTES = 1024,

    /* A byte of SECTION_GRAMS_FRAMES describes a frame: its class, and these flags. */
    FRAME_CLASSES = 8,
    FRAME_WORDS_ONLY = 1 << 3, /* of its grams, the map has only the trigrams of words */
    FRAME_LONG_LINES = 1 << 4, /* it holds part of a cut line above MAX_CUT_LINE_BYTES */

    /* A row with one of these two densities has no code. */
    DENSITY_EMPTY = 0,
    DENSITY_FULL = 15,
    PROBABILITY_BITS = 12,
    ROW_HISTORIES = 16,
    ROW_CONTEXTS = FRAME_CLASSES * ROW_HISTORIES,
    /* Own rows, hashed trigrams and longer grams each have contexts for every coded density. */
    MODEL_CONTEXTS = 3 * (DENSITY_FULL - 1) * ROW_CONTEXTS
};

/* Format 1 has the minimizer map in place of the gram map. */
#define SECTION_MAP_SHAPE "search.map.shape"
#define SECTION_MAP_ROWS "search.map.rows"

enum {
    /* A window's minimizer is its gram of MINIMIZER_GRAM bytes with the least hash. */
    MINIMIZER_WINDOW = 16,
    MINIMIZER_GRAM = 10,
    MAX_MINIMIZER_STRIPE_FRAMES = 4096
};

/* ---- Primary occurrences across boundaries ---- */

#define SECTION_POINTS "search.points"
#define SECTION_GRID_BITS "search.grid.bits"
#define SECTION_GRID_RANKS "search.grid.ranks"
#define SECTION_GRID_ZEROS "search.grid.zeros"
#define SECTION_X_SLOTS "search.x.slots"
#define SECTION_X_NODES "search.x.nodes"
#define SECTION_Y_SLOTS "search.y.slots"
#define SECTION_Y_NODES "search.y.nodes"
#define SECTION_SPLITS "search.splits"
/* From format 2 on. */
#define SECTION_X_HEADS "search.x.heads"
#define SECTION_Y_HEADS "search.y.heads"
/* From format 3 on, and only where it is small beside its segment. */
#define SECTION_WORD_SPLITS "search.word_splits"

enum {
    /* X and Y are sorted by this many bytes, so no comparison is longer. */
    KEY_BYTES = 256,
    /* A z-fast trie holds one string in this many. A head is the first bytes of such a string. */
    TRIE_SAMPLE = 32,
    KEY_HEAD_BYTES = 8,
    /* The grid stores a rank for each block of this many bits. */
    GRID_BLOCK_BITS = 256,
    /* The filter of splits looks no further from a boundary than this, on either side. */
    SPLIT_REACH = 11
};

/* ---- Secondary occurrences ---- */

#define SECTION_SOURCES_STARTS "search.sources.starts"
#define SECTION_SOURCES_LENGTHS "search.sources.lengths"
#define SECTION_SOURCES_TARGETS "search.sources.targets"
#define SECTION_SOURCES_DIRECTORY "search.sources.directory"
#define SECTION_SOURCES_REACHES "search.sources.reaches"
#define SECTION_SOURCES_MAXIMA "search.sources.maxima"

enum {
    /* The children of each node in the tree of range maxima. */
    SOURCES_FAN_OUT = 16,
    /* A segment of up to this many spans may leave these sections for its reader to derive. */
    MOST_SPANS_WITHOUT_SOURCES = 1 << 23
};

#endif
