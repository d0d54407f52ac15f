/* What the user should hear about the entries that a source has brought. */
#ifndef GAMMAFS_PACK_ADVICE_H
#define GAMMAFS_PACK_ADVICE_H

#include "pack/common/packing.h"
#include "pack/order/numbering.h"

bool advice_give(const struct packing *packing, const struct numbering *numbering,
                 gammafs_error *error);

#endif
