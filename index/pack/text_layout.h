/* Lays out the text, the distinct files each with a separator, and writes the sections
 * "contents.*". */
#ifndef GAMMAFS_PACK_TEXT_LAYOUT_H
#define GAMMAFS_PACK_TEXT_LAYOUT_H

#include "content/transform.h"
#include "pack/numbering.h"
#include "pack/packing.h"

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
    struct numbers hole_stubs; /* as format/holes.h */
    struct numbers hole_ends;
    struct numbers flips; /* as SECTION_FASTA_FLIPS */
};

/* Writes the new text to the empty file `descriptor`. On failure, free the layout all the same. */
bool text_layout_build(struct text_layout *layout, const struct packing *packing,
                       const struct numbering *numbering, int descriptor, gammafs_error *error);
bool text_layout_write(const struct text_layout *layout, const struct numbering *numbering,
                       struct writer *writer, gammafs_error *error);
void text_layout_free(struct text_layout *layout);

#endif
