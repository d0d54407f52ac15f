/*
 * The writing side of the gram map: a table that gives each trigram its row, chosen from a sample
 * of the frames or read back from an image, and the sections that are derived with it.
 */
#ifndef GAMMAFS_TEXT_INDEX_MAP_GRAM_TABLE_H
#define GAMMAFS_TEXT_INDEX_MAP_GRAM_TABLE_H

#include "container/table_sink.h"
#include "text_index/map/cut_lines.h"
#include "text_index/map/gram_map.h"

struct gram_table {
    uint64_t shape[GRAMS_FIELDS];
    struct numbers vocabulary;
    struct gram_scheme scheme;
    uint32_t *rows; /* the row and flags for each trigram's slot; NULL without a vocabulary */
};

/* Both functions fill a zeroed table, which is to be freed after a failure too. */
bool gram_table_choose(struct gram_table *table, const struct map_source *source,
                       const struct map_options *options, gammafs_error *error);
bool gram_table_read(struct gram_table *table, const struct gram_map *map, gammafs_error *error);
void gram_table_free(struct gram_table *table);

/* Sets marks[row] to 1 for each gram of `text`, or with `words_only` for each trigram of a word. */
void gram_table_mark(const struct gram_table *table, gammafs_bytes text, bool words_only,
                     uint8_t *marks);

/* Derives the sections of a gram map from the frames. */
bool gram_map_write(const struct gram_table *table, const struct map_source *source,
                    const struct cut_lines *cut, const struct table_sink *sink,
                    gammafs_error *error);

#endif
