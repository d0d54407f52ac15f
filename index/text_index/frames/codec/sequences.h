/*
 * Parses a frame into the sequences of a zstd frame: runs of literals, each followed by a match in
 * the frame or in the dictionary. zstd then only codes them. Its own optimal parser sorts every
 * position into a tree, which takes several times as long for the same size.
 */
#ifndef GAMMAFS_TEXT_INDEX_FRAMES_CODEC_SEQUENCES_H
#define GAMMAFS_TEXT_INDEX_FRAMES_CODEC_SEQUENCES_H

#include "text_index/frames/codec/sequence_prices.h"

/* For ZSTD_Sequence. The shared library exports ZSTD_compressSequences(), which takes them. */
#define ZSTD_STATIC_LINKING_ONLY
#include <zstd.h>

enum {
    MOST_CANDIDATES = 8
};

/* How many earlier places one search tries, from 1 to MOST_CANDIDATES of each kind. */
struct search_depth {
    uint32_t short_grams; /* those with the same 4 bytes, which give the nearest matches */
    uint32_t long_grams;  /* those with the same 8 bytes, which give the longest */
};

/* The state of one thread, for any number of frames with one dictionary. */
struct sequence_parser;

/* `dictionary` is the content that matches may copy, and may be empty. The parser has a copy. */
struct sequence_parser *sequence_parser_new(gammafs_bytes dictionary, gammafs_error *error);
void sequence_parser_free(struct sequence_parser *parser);

/* Gives the sequences with explicit block delimiters, or NULL. They last until the next call. */
const ZSTD_Sequence *sequence_parser_run(struct sequence_parser *parser, gammafs_bytes frame,
                                         struct search_depth depth, size_t *count,
                                         gammafs_error *error);

#endif
