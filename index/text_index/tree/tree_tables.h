/* Converts between a Γ-tree in memory and the sections "tree.*". */
#ifndef GAMMAFS_TEXT_INDEX_TREE_TREE_TABLES_H
#define GAMMAFS_TEXT_INDEX_TREE_TREE_TABLES_H

#include "container/table_sink.h"
#include "text_index/tree/gamma_tree.h"

/*
 * Writes every section but the shape and the attractor's name. If `leaves` is NULL it also leaves
 * out the shortfalls, which format 1 lacks.
 */
bool tree_tables_write(const struct leaves *leaves, const struct spans *spans,
                       const struct table_sink *sink, gammafs_error *error);
/* Reads every span. Free the spans after a failure too. */
bool tree_tables_read_spans(const struct gamma_tree *tree, struct spans *spans,
                            gammafs_error *error);
/* Reads every pointer leaf, and refuses what is not a Γ-tree. `leaves` starts zeroed. */
bool tree_tables_read(const struct gamma_tree *tree, struct leaves *leaves, gammafs_error *error);

#endif
