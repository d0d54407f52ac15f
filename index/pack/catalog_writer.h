/* Writes the sections "catalog.*", which format/catalog.h names. */
#ifndef GAMMAFS_PACK_CATALOG_WRITER_H
#define GAMMAFS_PACK_CATALOG_WRITER_H

#include "catalog/catalog.h"
#include "container/writer.h"
#include "pack/order/numbering.h"

bool catalog_write(const struct numbering *numbering, struct catalog_settings settings,
                   struct writer *writer, gammafs_error *error);

#endif
