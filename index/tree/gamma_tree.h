/* The Γ-tree of an open image, and extraction from it (sections 2 and 2.1). */
#ifndef GAMMAFS_TREE_GAMMA_TREE_H
#define GAMMAFS_TREE_GAMMA_TREE_H

#include "image/store.h"

struct gamma_tree;

uint64_t gamma_tree_length(const struct gamma_tree *tree);
/* Copies text[position, position + length). A range past the end means a damaged image. */
bool gamma_tree_extract(const struct gamma_tree *tree, uint64_t position, size_t length,
                        uint8_t *bytes, gammafs_error *error);

#endif
