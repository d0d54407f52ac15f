/*
 * A draft is the catalog between the steps that write it. edit.c builds the new trees among the
 * collection's shared trees, numbers.c finds which of their parts the base has already,
 * merged_pieces.c reorders the pieces of layers that merge, and writer.c and indexes.c write it.
 */
#ifndef GAMMAFS_PACK_CATALOG_DRAFT_H
#define GAMMAFS_PACK_CATALOG_DRAFT_H

#include "collection/image_trees.h"
#include "pack/catalog/writer.h"

#define NUMBER_NONE UINT64_MAX

struct batch {
    uint64_t values[BATCH_COLUMNS];
    bool is_new; /* its origin is still to be set */
};

/* The pieces of the base that the new layer takes in. They stand before its new pieces. */
struct merged_pieces {
    uint64_t first;
    uint64_t count;
    uint64_t first_slot;
    uint64_t *order;   /* their numbers in the base, in the order in which they are written */
    uint64_t *numbers; /* the new number of each, from `first` on */
};

struct draft {
    struct collection *collection;
    struct shared_trees *trees; /* the collection's */
    const struct numbering *numbering;
    const struct catalog_edit *edit;
    struct catalog_ends base_ends; /* all zero without a base */
    struct tree_copy copy;         /* from the base */

    /* ---- From edit.c ---- */
    struct tree_slot tops[TOPS];
    uint32_t top_rows;     /* 1 plus the list that has the row of each top */
    struct batch *batches; /* one for each child of the root whose serial the base lacks */
    size_t batch_count;
    size_t batch_capacity;
    uint64_t last_serial;
    uint64_t latest_name;      /* the collection's number, or NUMBER_NONE if no child is new */
    struct numbers insertions; /* for each added child, the entry of the base that follows it */
    uint64_t flags;            /* for the summary */

    /* ---- From numbers.c: the image's number for each of the collection's, or NUMBER_NONE ---- */
    uint64_t *name_numbers;
    uint64_t *piece_numbers;
    uint64_t *first_rows;         /* of each list */
    struct catalog_window window; /* on the base */
    /* The collection's numbers of what is new, in the order in which it is written. */
    struct numbers new_names;
    struct numbers new_pieces;
    struct numbers new_row_lists;

    struct merged_pieces merged;
    uint32_t chunk_shift; /* of the columns that a search reads */
};

bool draft_build_trees(struct draft *draft, gammafs_error *error);
bool draft_assign_numbers(struct draft *draft, gammafs_error *error);
/* After this, `piece_numbers` has the numbers of the new image, which the base may not share. */
bool draft_renumber_merged(struct draft *draft, gammafs_error *error);

struct named_slot {
    struct slot slot;
    uint64_t name;
};

/* Gives the slots of the merged piece of this rank, in the new numbers. The caller checks `error`.
 */
size_t draft_merged_slots(const struct draft *draft, uint64_t rank,
                          struct named_slot slots[CATALOG_MAX_PIECE_SLOTS], gammafs_error *error);
/* Writes the order of the names and the referrers, for the new layer and those that it replaces. */
bool draft_write_indexes(const struct draft *draft, struct writer *writer, gammafs_error *error);

/* Each range ends where the new layer's starts. */
static inline struct layer_ranges draft_kept_ranges(const struct draft *draft)
{
    const struct catalog_edit *edit = draft->edit;
    return edit->base == NULL || edit->kept_layers == 0
               ? (struct layer_ranges){0}
               : catalog_layer_ranges(edit->base, edit->kept_layers - 1);
}

/* The image's number of a slot's piece, or its `target` for a file. Not for a symlink. */
static inline uint64_t draft_target(const struct draft *draft, struct tree_slot slot)
{
    const uint64_t content = slot_content(slot.kind, slot.target);
    if (slot_has_piece(slot.kind))
        return draft->piece_numbers[slot.target];
    return content == CONTENT_NONE ? 0 : numbering_text_number(draft->numbering, content) + 1;
}

/* What a piece is listed under if none of its slots has a subject. */
static inline uint64_t draft_name_subject(const struct draft *draft, struct tree_slots slots)
{
    return subject_of(SUBJECT_NAME,
                      slots.count == 0 ? 0 : 1 + draft->name_numbers[slots.items[0].name]);
}

#endif
