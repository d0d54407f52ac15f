/* Converts between a Γ-tree in memory and the sections "tree.*". */
#ifndef GAMMAFS_TEXT_INDEX_TREE_TREE_TABLES_H
#define GAMMAFS_TEXT_INDEX_TREE_TREE_TABLES_H

#include "container/table_sink.h"
#include "text_index/tree/gamma_tree.h"

enum {
    TABLE_CHUNK_SHIFT = 9
};

/* All but "tree.shape" and "tree.attractor". */
bool tree_tables_write(const struct leaves *leaves, const struct spans *spans,
                       const struct table_sink *sink, gammafs_error *error);
/* Reads every pointer leaf, and refuses what is not a Γ-tree. `leaves` starts zeroed. */
bool tree_tables_read(const struct gamma_tree *tree, struct leaves *leaves, gammafs_error *error);

#endif
