/* Checks the shape of the shared trees, in one pass over their pieces, and then the referrers. */
#include "catalog/backend_verify.h"

#include <stdlib.h>

/* ---- Pieces, children first ---- */

/* What a piece was found to hold. */
struct piece_extent {
    uint64_t entries;
    uint32_t first_name;
    uint32_t last_name; /* of its last child */
    uint32_t depth;
    bool has_unusual_modes;
    bool is_used;
};

static bool fail_pieces(const struct catalog *catalog, gammafs_error *error)
{
    return fail_damaged(error, catalog->container, "a shared tree contradicts itself");
}

static bool is_legal_slot(const struct catalog *catalog, struct slot slot, gammafs_error *error)
{
    gammafs_bytes target;
    if (slot.kind == SLOT_RUN)
        return slot.kind_value >> SLOT_MODE_SHIFT == 0;
    if (slot_mode(catalog, slot.kind_value, error) == 0)
        return false;
    if (slot.kind == SLOT_SYMLINK)
        return catalog_link_target(catalog, slot.target, &target, error);
    return slot.kind == SLOT_DIRECTORY ||
           slot.target <= (slot.kind == SLOT_SPECIAL ? 0 : contents_count(catalog->contents));
}

/* The first layer of a catalog that was never edited numbers its names in path order. */
static bool names_ascend(const struct catalog *catalog, uint64_t first, uint64_t second,
                         gammafs_error *error)
{
    const struct catalog_layer *layer = catalog->layers;
    gammafs_bytes one;
    gammafs_bytes other;
    if (first < second && second < layer->ranges.names.end &&
        layer_name_by_rank(catalog, 0, first, error) == first &&
        layer_name_by_rank(catalog, 0, second, error) == second)
        return true;
    return catalog_name_at(catalog, first, &one, error) &&
           catalog_name_at(catalog, second, &other, error) && catalog_compare_names(one, other) < 0;
}

/* Adds a slot to the extent of its piece, and tells whether it follows the slots before it. */
static bool extend(const struct catalog *catalog, struct piece_extent *extents, uint64_t number,
                   struct slot slot, uint64_t name, gammafs_error *error)
{
    struct piece_extent *extent = &extents[number];
    struct piece_extent below = {0};
    if (slot_has_piece(slot.kind)) {
        extents[slot.target].is_used = true;
        below = extents[slot.target];
    }
    const bool is_run = slot.kind == SLOT_RUN;
    const bool follows =
        slot.offset == extent->entries && name < minimum(catalog_name_count(catalog), UINT32_MAX) &&
        (extent->entries == 0 || names_ascend(catalog, extent->last_name, name, error)) &&
        (!is_run || (below.entries > 0 && below.first_name == name)) &&
        ((slot.kind_value & SLOT_UNUSUAL_BELOW) != 0) == below.has_unusual_modes;
    if (extent->entries == 0)
        extent->first_name = (uint32_t)name;
    extent->last_name = is_run ? below.last_name : (uint32_t)name;
    extent->entries += below.entries + !is_run;
    extent->depth = (uint32_t)maximum(extent->depth, below.depth + !is_run);
    extent->has_unusual_modes |= slot.kind_value > SLOT_KIND_MASK;
    return follows && extent->entries < CATALOG_MAX_ENTRIES;
}

static bool verify_piece(const struct catalog *catalog, struct piece_extent *extents,
                         uint64_t number, gammafs_error *error)
{
    struct piece piece;
    if (!piece_open(catalog, number, &piece, error))
        return false;
    uint64_t children = 0;
    uint64_t directories = 0;
    for (uint64_t index = 0; index < piece.slot_count; index++) {
        const struct slot slot = piece_slot(catalog, &piece, index);
        const uint64_t name = piece_name(catalog, &piece, index, error);
        const bool is_run = slot.kind == SLOT_RUN;
        if (!is_legal_slot(catalog, slot, error) ||
            !extend(catalog, extents, number, slot, name, error))
            return fail_pieces(catalog, error);
        children += is_run ? piece_children(catalog, slot.target, error) : 1;
        directories +=
            is_run ? piece_directories(catalog, slot.target, error) : slot.kind == SLOT_DIRECTORY;
    }
    return (children == piece_children(catalog, number, error) &&
            directories == piece_directories(catalog, number, error) && !failed(error)) ||
           fail_pieces(catalog, error);
}

static bool verify_anchor(const struct catalog *catalog, struct piece_extent *extents,
                          struct anchor anchor, gammafs_error *error)
{
    struct piece_extent *extent = &extents[anchor.piece];
    struct cursor cursor;
    extent->is_used = true;
    return cursor_open(&cursor, catalog, anchor.entry, error) &&
           ((extent->entries == anchor.end - anchor.entry - 1 &&
             cursor.depth + extent->depth <= GAMMAFS_MAX_DEPTH &&
             ((cursor.backend.slot_value & SLOT_UNUSUAL_BELOW) != 0) ==
                 extent->has_unusual_modes) ||
            fail_pieces(catalog, error));
}

bool catalog_verify_pieces(const struct catalog *catalog, gammafs_error *error)
{
    const uint64_t count = pieces_count(catalog);
    const bool may_have_unused = (catalog->summary[SUMMARY_FLAGS] & SUMMARY_FLAG_EDITED) != 0;
    struct piece_extent *extents = allocate_zeroed(count, sizeof *extents, error);
    bool sound = extents != NULL && anchors_load(catalog, error);
    for (uint64_t number = 0; sound && number < count; number++)
        sound = verify_piece(catalog, extents, number, error);
    for (uint64_t number = 0; sound && number < anchors_count(catalog); number++)
        sound = verify_anchor(catalog, extents, anchor_at(catalog, number), error);
    for (enum top top = TOP_ROOT; sound && !catalog->has_listings && top < TOPS; top++)
        sound = verify_anchor(catalog, extents, anchor_of_top(catalog, top), error);
    for (uint64_t number = 0; sound && !may_have_unused && number < count; number++)
        sound = extents[number].is_used || fail_pieces(catalog, error);
    free(extents);
    return sound;
}

/* ---- Referrers ---- */

struct referrer_check {
    const struct catalog *catalog;
    const struct catalog_layer *layer;
    uint32_t *matched; /* at the start of each list, how many of its referrers have come up */
    uint64_t total;
};

/* Referrers come up in ascending order, so each must be the next in the list of its subject. */
static bool is_listed_next(struct referrer_check *check, uint64_t subject, uint64_t referrer,
                           gammafs_error *error)
{
    const struct column *referrers = &check->layer->referrers;
    uint64_t first = 0;
    uint64_t end = 0;
    if (!referrers_of(check->catalog, check->layer, subject, &first, &end, error) || first == end)
        return false;
    const uint64_t next = first + check->matched[first];
    if (next > first && column_peek(referrers, next - 1) == referrer)
        return true;
    check->matched[first]++;
    check->total++;
    return next < end && column_peek(referrers, next) == referrer;
}

static bool is_piece_listed(struct referrer_check *check, uint64_t number, gammafs_error *error)
{
    const struct catalog *catalog = check->catalog;
    struct piece piece = {0};
    bool agree = piece_open(catalog, number, &piece, error);
    bool has_subject = false;
    for (uint64_t index = 0; agree && index < piece.slot_count; index++) {
        const struct slot slot = piece_slot(catalog, &piece, index);
        const uint64_t subject = slot_subject(slot.kind, slot.target);
        has_subject |= subject != SUBJECT_NONE;
        agree = subject == SUBJECT_NONE || is_listed_next(check, subject, number, error);
    }
    if (!agree || has_subject || catalog->has_listings)
        return agree;
    const uint64_t name = piece.slot_count == 0 ? 0 : 1 + piece_name(catalog, &piece, 0, error);
    return is_listed_next(check, subject_of(SUBJECT_NAME, name), number, error);
}

/* The lists tile the referrers, and the subjects that a layer names ascend. */
static bool lists_are_in_order(const struct catalog_layer *layer, gammafs_error *error)
{
    const struct column *starts = &layer->referrer_starts;
    const struct column *others = &layer->other_subjects;
    bool sound = column_get(starts, 0, error) == 0 &&
                 column_get(starts, starts->count - 1, error) == layer->referrers.count;
    for (uint64_t index = 1; sound && index < starts->count; index++)
        sound = column_get(starts, index - 1, error) <= column_get(starts, index, error);
    for (uint64_t index = 1; sound && index < others->count; index++)
        sound = column_get(others, index - 1, error) < column_get(others, index, error);
    return sound && !failed(error);
}

static bool verify_layer(const struct catalog *catalog, const struct catalog_layer *layer,
                         gammafs_error *error)
{
    const uint64_t pieces = pieces_count(catalog);
    if (layer->referrers.count > most_referrers(catalog) || !lists_are_in_order(layer, error))
        return false;
    struct referrer_check check = {
        .catalog = catalog,
        .layer = layer,
        .matched = allocate_zeroed(layer->referrers.count, sizeof *check.matched, error)};
    const struct number_range own = layer->ranges.subjects[SUBJECT_PIECE];
    bool agree = check.matched != NULL;
    for (uint64_t number = own.first; agree && number < own.end; number++)
        agree = is_piece_listed(&check, number, error);
    for (uint64_t number = 0; agree && number < anchors_count(catalog); number++)
        agree = is_listed_next(&check, subject_of(SUBJECT_PIECE, anchor_at(catalog, number).piece),
                               pieces + number, error);
    free(check.matched);
    return agree && check.total == layer->referrers.count;
}

bool verify_referrers(const struct catalog *catalog, gammafs_error *error)
{
    for (uint32_t layer = 0; pieces_count(catalog) > 0 && layer < catalog->layer_count; layer++)
        if (!verify_layer(catalog, &catalog->layers[layer], error))
            return fail_files_disagree(error, catalog);
    return true;
}
