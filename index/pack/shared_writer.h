/* Writes the sections of the shared trees: anchors, pieces, slots and referrers. */
#ifndef GAMMAFS_PACK_SHARED_WRITER_H
#define GAMMAFS_PACK_SHARED_WRITER_H

#include "container/writer.h"
#include "pack/numbering.h"

/* It writes nothing without an anchor. The targets of symlinks are added to `values`. */
bool shared_trees_write(const struct numbering *numbering, struct interner *values,
                        struct writer *writer, gammafs_error *error);

#endif
