/* Refines the order of the new contents, which goes by path, by what they hold. */
#ifndef GAMMAFS_PACK_CONTENT_ORDER_H
#define GAMMAFS_PACK_CONTENT_ORDER_H

#include "pack/numbering.h"
#include "pack/packing.h"

bool content_order_refine(const struct packing *packing, struct numbering *numbering,
                          gammafs_error *error);

#endif
