/* Orders directories, pieces and contents so that the versions of each are neighbours. */
#ifndef GAMMAFS_PACK_NEIGHBOURS_H
#define GAMMAFS_PACK_NEIGHBOURS_H

#include "pack/numbering.h"

/* Fills those three lists of a numbering that has its rows and names, and their inverses. */
bool neighbours_order(struct numbering *numbering, uint64_t kept_contents, gammafs_error *error);

#endif
