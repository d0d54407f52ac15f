/* Converts between a Γ-tree in memory and the sections "tree.*". */
#ifndef GAMMAFS_TEXT_INDEX_TREE_TREE_TABLES_H
#define GAMMAFS_TEXT_INDEX_TREE_TREE_TABLES_H

#include "container/table_sink.h"
#include "text_index/tree/gamma_tree.h"

enum {
    /* A search reads a few numbers in many places, and each place costs the decoding of a chunk. */
    TABLE_CHUNK_SHIFT = 9
};

/* The tables that every format has, but for the shape and the name of the attractor. */
bool tree_tables_write(const struct leaves *leaves, const struct spans *spans,
                       const struct table_sink *sink, gammafs_error *error);
bool tree_tables_write_frame_spans(const struct spans *spans, uint32_t frame_shift,
                                   const struct table_sink *sink, gammafs_error *error);
/* Reads every pointer leaf, and refuses what is not a Γ-tree. `leaves` starts zeroed. */
bool tree_tables_read(const struct gamma_tree *tree, struct leaves *leaves, gammafs_error *error);

#endif
