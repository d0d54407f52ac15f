/*
 * Rules out most of a pattern's m - 1 splits without reading the text: a Bloom filter of three
 * grams that lie across each boundary. They are placed so that, for a pattern of 16 bytes or more,
 * each split has one of them to test.
 */
#ifndef GAMMAFS_TEXT_INDEX_OCCURRENCES_SPLIT_FILTER_H
#define GAMMAFS_TEXT_INDEX_OCCURRENCES_SPLIT_FILTER_H

#include "container/table_sink.h"
#include "format/text_index.h"

/* Appends the grams of the boundary before `bytes[split]`. */
bool split_filter_collect(const uint8_t *bytes, size_t length, size_t split, struct numbers *grams,
                          gammafs_error *error);
/* Writes the filter of the collected `grams`, which it sorts. */
bool split_filter_write(struct numbers *grams, const struct table_sink *sink, gammafs_error *error);
bool split_filter_open(struct column *filter, struct section_group sections, gammafs_error *error);

/* False when no boundary can lie before `pattern[split]`, in any letter case. */
bool split_filter_allows(const struct column *filter, const uint8_t *pattern, size_t length,
                         size_t split, gammafs_error *error);

#endif
