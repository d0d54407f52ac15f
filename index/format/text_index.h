/*
 * The sections of a text index, as docs/format.md describes them. Each name stands after the prefix
 * of its index. A change to anything here changes the format.
 */
#ifndef GAMMAFS_FORMAT_TEXT_INDEX_H
#define GAMMAFS_FORMAT_TEXT_INDEX_H

/* ---- The Γ-tree ---- */

#define SECTION_TREE_SHAPE "tree.shape"
#define SECTION_TREE_ATTRACTOR "tree.attractor"
#define SECTION_TREE_DEPTHS "tree.depths"
#define SECTION_TREE_STARTS "tree.starts"
#define SECTION_TREE_LITERAL "tree.literal"
#define SECTION_TREE_DISTANCES "tree.distances"
#define SECTION_TREE_DIRECTORY "tree.directory"

/* The numbers of SECTION_TREE_SHAPE. */
enum tree_field {
    TREE_TEXT_LENGTH,
    TREE_TOP_SHIFT,
    TREE_LEAF_SHIFT,
    TREE_LITERAL_BYTES,
    TREE_FRAME_SHIFT,
    TREE_ATTRACTOR_SIZE,
    TREE_BUILT_COST, /* tree_cost() at the last build from scratch */
    TREE_FIELDS
};

enum {
    MAX_TEXT_SHIFT = 48,
    MAX_TOP_SHIFT = 24,
    ATTRACTOR_NAME_BYTES = 32
};

/* ---- The literal bytes ---- */

#define SECTION_LITERALS_DICTIONARY "literals.dictionary"
#define SECTION_LITERALS_FRAMES "literals.frames"

enum {
    /* A frame repeats this many bytes of the next one. */
    FRAME_OVERLAP = 63,
    FRAME_MIN_SHIFT = 6,
    FRAME_MAX_SHIFT = 20,
    DICTIONARY_MAX_BYTES = 1 << 20
};

/* The first byte of a frame's chunk. */
enum frame_codec {
    FRAME_RAW = 0,
    FRAME_ZSTD = 1, /* with the index's dictionary, where it has one */
    FRAME_BASES = 2 /* 2 bits a byte, then a zstd frame of the bytes that are no base, if any */
};

/* ---- Primary occurrences inside literal spans ---- */

#define SECTION_MAP_SHAPE "search.map.shape"
#define SECTION_MAP_ROWS "search.map.rows"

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

enum {
    /* X and Y are sorted by this many bytes, so no comparison is longer. */
    KEY_BYTES = 256,
    /* A z-fast trie holds one string in this many. */
    TRIE_SAMPLE = 32,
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
    /* Of the tree of range maxima. */
    SOURCES_FAN_OUT = 16
};

#endif
