/*
 * Lays out the text, which is the contents with a separator after each, and writes the sections
 * "contents.*" that describe it.
 */
#ifndef GAMMAFS_PACK_TEXT_LAYOUT_H
#define GAMMAFS_PACK_TEXT_LAYOUT_H

#include "content/transform.h"
#include "pack/order/numbering.h"
#include "pack/text/segment_text.h"

/* The new rows of the columns that format/contents.h names, in text order. */
struct text_layout {
    const struct contents *base; /* or NULL */
    uint64_t base_contents;
    uint64_t base_bytes;
    uint64_t length; /* of the whole text so far, the kept text included */
    struct transform_builder *transform;
    struct transform_builder *recoding;
    struct numbers ends; /* of the contents, after their separators */
    struct numbers kinds;
    struct numbers surplus;
    struct numbers hashes;
    struct numbers newlines;
    struct numbers hole_stubs; /* as SECTION_HOLES_STUBS */
    struct numbers hole_ends;
    struct numbers flips; /* as SECTION_FASTA_FLIPS */
    bool keeps_sequences; /* the kept text may have FASTA */
};

/* Starts after the contents of the packing's base. Free `layout` whatever the result. */
bool text_layout_start(struct text_layout *layout, const struct packing *packing,
                       gammafs_error *error);
/* Writes the text of the new contents up to `end`. */
bool text_layout_extend(struct text_layout *layout, const struct numbering *numbering, size_t end,
                        struct segment_text *text, gammafs_error *error);
/* Where a content of the base, or one that is laid out, lies in the text, with its separator. */
struct interval text_layout_range(const struct text_layout *layout, uint64_t number,
                                  gammafs_error *error);
/* The content whose range holds a position. The caller checks `error`, as above. */
uint64_t text_layout_content_at(const struct text_layout *layout, uint64_t position,
                                gammafs_error *error);
/* Extends the columns, once all contents are laid out. */
bool text_layout_write(const struct text_layout *layout, struct layer_base base,
                       struct writer *writer, gammafs_error *error);
void text_layout_free(struct text_layout *layout);

#endif
