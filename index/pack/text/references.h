/*
 * References are the ranges of the kept text in which a new segment looks for copies. Only they are
 * unpacked: the last version of each new file, and the kept files that hold samples of what that
 * version lacks.
 */
#ifndef GAMMAFS_PACK_TEXT_REFERENCES_H
#define GAMMAFS_PACK_TEXT_REFERENCES_H

#include "pack/text/layout.h"
#include "text_index/build.h"

struct gathered_references {
    /* The unused room at the start of the text. References' starts count from its end. */
    uint64_t skipped_bytes;
    struct references list;
};

/*
 * Chooses the references, and copies them into the room of `text`. It also copies the text of the
 * segments that are merged. The caller frees `list.items` whatever the result.
 */
bool references_gather(const struct numbering *numbering, const struct text_layout *layout,
                       const struct segment_text *text, struct gathered_references *references,
                       gammafs_error *error);

#endif
