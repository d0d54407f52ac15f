/* Derives the sections of a gram map from the frames. */
#ifndef GAMMAFS_TEXT_INDEX_MAP_GRAM_MAP_WRITER_H
#define GAMMAFS_TEXT_INDEX_MAP_GRAM_MAP_WRITER_H

#include "container/table_sink.h"
#include "text_index/map/gram_table.h"

bool gram_map_write(const struct gram_table *table, const struct map_source *source,
                    const struct table_sink *sink, gammafs_error *error);

#endif
