/*
 * The parts of the kept text in which a new segment looks for its copies. Only these are unpacked:
 * the last version of each new file, and the files that hold samples of what that version lacks.
 */
#ifndef GAMMAFS_PACK_TEXT_REFERENCES_H
#define GAMMAFS_PACK_TEXT_REFERENCES_H

#include "pack/text/layout.h"
#include "text_index/build.h"

struct gathered_references {
    uint64_t skipped_bytes; /* of the scratch file; their starts count from here */
    struct references list;
};

/* Writes them into the room of the layout's scratch file. Free the list after a failure too. */
bool references_gather(const struct packing *packing, const struct numbering *numbering,
                       const struct text_layout *layout, int descriptor,
                       struct gathered_references *references, gammafs_error *error);

#endif
