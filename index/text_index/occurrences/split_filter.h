/*
 * Rules out most of a pattern's m - 1 splits without reading the text: Bloom filters of the grams
 * that lie across each boundary. The grams are placed so that each split has one to test, in any
 * pattern of 16 bytes or more and in any word of 8.
 */
#ifndef GAMMAFS_TEXT_INDEX_OCCURRENCES_SPLIT_FILTER_H
#define GAMMAFS_TEXT_INDEX_OCCURRENCES_SPLIT_FILTER_H

#include "container/table_sink.h"
#include "format/text_index.h"

enum split_grams {
    SPLIT_GRAMS_OF_TEXT,
    SPLIT_GRAMS_OF_WORDS, /* shorter ones of letters, digits and underscores */
    SPLIT_GRAM_KINDS
};

struct split_filter {
    struct column bits[SPLIT_GRAM_KINDS]; /* that of words is empty if the segment lacks it */
};

/* Appends the grams of the boundary before `text.bytes[split]`. */
bool split_filter_collect(enum split_grams kind, gammafs_bytes text, size_t split,
                          struct numbers *grams, gammafs_error *error);
/* Writes the filter of the collected `grams`, which it sorts, unless that exceeds `most_bytes`. */
bool split_filter_write(enum split_grams kind, struct numbers *grams, uint64_t most_bytes,
                        const struct table_sink *sink, gammafs_error *error);
bool split_filter_open(struct split_filter *filter, struct section_group sections,
                       gammafs_error *error);

/* False when no boundary can lie before `pattern.bytes[split]`, in any letter case. */
bool split_filter_allows(const struct split_filter *filter, gammafs_bytes pattern, size_t split,
                         gammafs_error *error);

#endif
