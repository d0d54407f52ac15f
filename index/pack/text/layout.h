/*
 * Lays out the text, the distinct files each with a separator, and writes the sections
 * "contents.*".
 */
#ifndef GAMMAFS_PACK_TEXT_LAYOUT_H
#define GAMMAFS_PACK_TEXT_LAYOUT_H

#include "content/transform.h"
#include "pack/common/packing.h"
#include "pack/order/numbering.h"

enum {
    /* The references of a segment may have this many times its own bytes, and some MiB more. */
    ROOM_FACTOR = 2
};

/* The columns that format/contents.h names, in text order. */
struct text_layout {
    uint64_t length; /* with the text that is kept */
    uint64_t room; /* for references, before the new text in its file; 0 unless some text is kept */
    struct transform_builder *transform;
    struct transform_builder *recoding;
    struct numbers starts;
    struct numbers kinds;
    struct numbers surplus;
    struct numbers hashes;
    struct numbers newlines;
    struct numbers hole_stubs; /* as SECTION_HOLES_STUBS */
    struct numbers hole_ends;
    struct numbers flips; /* as SECTION_FASTA_FLIPS */
    bool keeps_sequences; /* the kept text may have FASTA */
};

/* Takes over what is kept of the base. On failure, free the layout all the same. */
bool text_layout_start(struct text_layout *layout, const struct packing *packing,
                       gammafs_error *error);
/* Writes the text of the contents from the kept ones up to `end` to the empty file `descriptor`. */
bool text_layout_extend(struct text_layout *layout, const struct packing *packing,
                        const struct numbering *numbering, size_t end, int descriptor,
                        gammafs_error *error);
bool text_layout_write(const struct text_layout *layout, const struct numbering *numbering,
                       struct writer *writer, gammafs_error *error);
void text_layout_free(struct text_layout *layout);

#endif
