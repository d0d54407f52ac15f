/* Checks the shared trees in one pass over their pieces, children first. */
#include "catalog/reader.h"

#include <stdlib.h>

/* What a piece was found to hold. */
struct extent {
    uint64_t entries;
    uint32_t first_name;
    uint32_t end_name; /* 1 plus the last */
    uint32_t depth;
    bool is_used;
};

struct piece_check {
    const struct catalog *catalog;
    uint64_t contents;
    struct extent *extents;
};

static bool fail_pieces(const struct catalog *catalog, gammafs_error *error)
{
    return fail_damaged(error, catalog->container, "a shared tree contradicts itself");
}

static bool is_legal_target(const struct piece_check *check, struct slot slot, gammafs_error *error)
{
    gammafs_bytes target;
    if (slot.kind == SLOT_SYMLINK)
        return catalog_link_target(check->catalog, slot.target, &target, error);
    return slot_has_piece(slot.kind) || slot.target <= check->contents;
}

/* Adds a slot to the extent of its piece, and tells whether it follows the slots before it. */
static bool extend(const struct piece_check *check, struct extent *extent, struct slot slot,
                   uint64_t name)
{
    struct extent below = {0};
    if (slot_has_piece(slot.kind)) {
        check->extents[slot.target].is_used = true;
        below = check->extents[slot.target];
    }
    const bool is_run = slot.kind == SLOT_RUN;
    const bool follows = slot.offset == extent->entries && name >= extent->end_name &&
                         name < minimum(check->catalog->names.starts.count - 1, UINT32_MAX) &&
                         (!is_run || (below.entries > 0 && below.first_name == name));
    if (extent->entries == 0)
        extent->first_name = (uint32_t)name;
    extent->end_name = is_run ? below.end_name : (uint32_t)name + 1;
    extent->entries += below.entries + !is_run;
    extent->depth = (uint32_t)maximum(extent->depth, below.depth + !is_run);
    return follows;
}

static bool verify_piece(const struct piece_check *check, uint64_t number, gammafs_error *error)
{
    const struct catalog *catalog = check->catalog;
    struct piece piece;
    if (!piece_open(catalog, number, &piece, error))
        return false;
    uint64_t children = 0;
    uint64_t directories = 0;
    for (uint64_t index = 0; index < piece.slot_count; index++) {
        const struct slot slot = piece_slot(catalog, &piece, index);
        const bool is_run = slot.kind == SLOT_RUN;
        if (!is_legal_target(check, slot, error) ||
            !extend(check, &check->extents[number], slot,
                    piece_name(catalog, &piece, index, error)))
            return fail_pieces(catalog, error);
        children += is_run ? piece_children(catalog, slot.target, error) : 1;
        directories +=
            is_run ? piece_directories(catalog, slot.target, error) : slot.kind == SLOT_DIRECTORY;
    }
    return (children == piece_children(catalog, number, error) &&
            directories == piece_directories(catalog, number, error) && !failed(error)) ||
           fail_pieces(catalog, error);
}

static bool verify_anchor(const struct piece_check *check, uint64_t number, gammafs_error *error)
{
    const struct anchor anchor = catalog_anchor(check->catalog, number);
    struct extent *extent = &check->extents[anchor.piece];
    struct place place;
    extent->is_used = true;
    return place_find(check->catalog, anchor.entry, &place, error) &&
           ((extent->entries == anchor.end - anchor.entry - 1 &&
             place.depth + extent->depth <= GAMMAFS_MAX_DEPTH) ||
            fail_pieces(check->catalog, error));
}

bool catalog_verify_pieces(const struct catalog *catalog, uint64_t contents, gammafs_error *error)
{
    const uint64_t count = catalog_piece_count(catalog);
    const struct piece_check check = {catalog, contents,
                                      allocate_zeroed(count, sizeof(struct extent), error)};
    bool sound = check.extents != NULL && catalog_load_anchors(catalog, error);
    for (uint64_t number = 0; sound && number < count; number++)
        sound = verify_piece(&check, number, error);
    for (uint64_t number = 0; sound && number < catalog_anchor_count(catalog); number++)
        sound = verify_anchor(&check, number, error);
    for (uint64_t number = 0; sound && number < count; number++)
        sound = check.extents[number].is_used || fail_pieces(catalog, error);
    free(check.extents);
    return sound;
}

/* Referrers come up in ascending order, so each must be the next in the list of its subject. */
static bool is_listed_next(const struct catalog *catalog, uint32_t *matched, uint64_t subject,
                           uint64_t referrer, gammafs_error *error)
{
    const struct column *referrers = &catalog->shared.referrers;
    uint64_t first = 0;
    uint64_t end = 0;
    if (subject == PIECE_NONE)
        return true;
    if (!referrers_of(catalog, subject, &first, &end, error))
        return false;
    const uint64_t next = first + matched[subject];
    if (next > first && column_peek(referrers, next - 1) == referrer)
        return true;
    matched[subject]++;
    return next < end && column_peek(referrers, next) == referrer;
}

bool catalog_verify_referrers(const struct catalog *catalog, uint64_t contents,
                              gammafs_error *error)
{
    const uint64_t pieces = catalog_piece_count(catalog);
    if (pieces == 0)
        return true;
    const struct column *starts = &catalog->shared.referrer_starts;
    uint32_t *matched = allocate_zeroed(pieces + contents, sizeof *matched, error);
    bool agree = matched != NULL && catalog_load_anchors(catalog, error) &&
                 starts->count == pieces + contents + 1;
    for (uint64_t number = 0; agree && number < pieces; number++) {
        struct piece piece;
        agree = piece_open(catalog, number, &piece, error);
        for (uint64_t index = 0; agree && index < piece.slot_count; index++)
            agree = is_listed_next(catalog, matched,
                                   slot_subject(catalog, piece_slot(catalog, &piece, index)),
                                   number, error);
    }
    for (uint64_t number = 0; agree && number < catalog_anchor_count(catalog); number++)
        agree = is_listed_next(catalog, matched, catalog_anchor(catalog, number).piece,
                               pieces + number, error);
    for (uint64_t subject = 0; agree && subject < pieces + contents; subject++)
        agree = column_get(starts, subject, error) + matched[subject] ==
                column_get(starts, subject + 1, error);
    free(matched);
    return (agree && !failed(error)) ||
           fail_damaged(error, catalog->container, "the files and their entries disagree");
}
