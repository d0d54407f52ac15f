/* Gives notices about the new entries of a pack, such as files that no search can see into. */
#ifndef GAMMAFS_PACK_ADVICE_H
#define GAMMAFS_PACK_ADVICE_H

#include "pack/common/packing.h"
#include "pack/order/numbering.h"

bool advice_give(const struct packing *packing, const struct numbering *numbering,
                 gammafs_error *error);

#endif
