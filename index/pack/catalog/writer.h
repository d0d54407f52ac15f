/*
 * Writes the sections "catalog.*", which format/catalog.h names. The catalog is an edit of a base:
 * some entries are dropped, and those of the collection are added. Only the pieces, rows and names
 * that the base lacks are written, so time and bytes follow the change.
 */
#ifndef GAMMAFS_PACK_CATALOG_WRITER_H
#define GAMMAFS_PACK_CATALOG_WRITER_H

#include "container/writer.h"
#include "pack/common/packing.h"
#include "pack/order/numbering.h"

/* What is left to write once the size of the commit is known. It starts zeroed. */
struct catalog_receipt {
    uint64_t files; /* of the whole tree */
    uint64_t bytes;
    struct numbers batches[BATCH_COLUMNS];
    bool awaits_cost; /* the last batch does */
};

/*
 * Adds pieces and names to the collection, which is the numbering's. Meanwhile, other threads may
 * use the numbering and the spool, but not the image of the edit's base.
 */
bool catalog_write(struct collection *collection, const struct numbering *numbering,
                   const struct catalog_edit *edit, struct writer *writer,
                   struct catalog_receipt *receipt, gammafs_error *error);
/* Must follow catalog_write() before the writer finishes. */
bool catalog_write_costs(struct catalog_receipt *receipt, uint64_t cost_bytes,
                         struct writer *writer, gammafs_error *error);
void catalog_receipt_free(struct catalog_receipt *receipt);

#endif
