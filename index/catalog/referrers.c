/* The way up through the shared trees: from a content to the pieces and anchors above it. */
#include "catalog/reader.h"

bool referrers_of(const struct catalog *catalog, uint64_t subject, uint64_t *first, uint64_t *end,
                  gammafs_error *error)
{
    const struct shared_columns *shared = &catalog->shared;
    *first = column_get(&shared->referrer_starts, subject, error);
    *end = column_get(&shared->referrer_starts, subject + 1, error);
    return !failed(error) && column_load_range(&shared->referrers, *first, *end - *first, error);
}

bool catalog_mark_pieces(const struct catalog *catalog, uint64_t content, uint8_t *marks,
                         struct numbers *pending, gammafs_error *error)
{
    const uint64_t pieces = catalog_piece_count(catalog);
    pending->count = 0;
    for (uint64_t subject = pieces + content;; subject = pending->values[--pending->count]) {
        uint64_t index = 0;
        uint64_t end = 0;
        if (!referrers_of(catalog, subject, &index, &end, error))
            return false;
        for (; index < end; index++) {
            const uint64_t referrer = column_peek(&catalog->shared.referrers, index);
            if (referrer >= pieces || marks[referrer] != 0)
                continue;
            marks[referrer] = 1;
            if (!numbers_push(pending, referrer, error))
                return false;
        }
        if (pending->count == 0)
            return true;
    }
}

uint64_t slot_subject(const struct catalog *catalog, struct slot slot)
{
    if (slot_has_piece(slot.kind))
        return slot.target;
    const uint64_t content = slot_content(slot.kind, slot.target);
    return content == UINT64_MAX ? PIECE_NONE : catalog_piece_count(catalog) + content;
}

/* Adds to `*offset` the place of the first slot that refers to `subject`, if the piece has one. */
static bool add_offset(const struct catalog *catalog, uint64_t number, uint64_t subject,
                       uint64_t *offset, gammafs_error *error)
{
    struct piece piece;
    if (!piece_open(catalog, number, &piece, error))
        return false;
    for (uint64_t index = 0; index < piece.slot_count; index++) {
        const struct slot slot = piece_slot(catalog, &piece, index);
        if (slot_subject(catalog, slot) == subject) {
            *offset += slot.offset + (slot.kind == SLOT_DIRECTORY);
            return true;
        }
    }
    return false;
}

gammafs_entry catalog_shared_file(const struct catalog *catalog, uint64_t content,
                                  gammafs_error *error)
{
    const uint64_t pieces = catalog_piece_count(catalog);
    uint64_t subject = pieces + content;
    uint64_t offset = 0;
    uint64_t first = 0;
    uint64_t end = 0;
    while (catalog_load_anchors(catalog, error) &&
           referrers_of(catalog, subject, &first, &end, error) && first < end) {
        const uint64_t referrer = column_peek(&catalog->shared.referrers, first);
        if (referrer >= pieces && referrer - pieces < catalog_anchor_count(catalog))
            return catalog_anchor(catalog, referrer - pieces).entry + 1 + offset;
        if (!add_offset(catalog, referrer, subject, &offset, error))
            break;
        subject = referrer;
    }
    fail_damaged(error, catalog->container, "the files and their entries disagree");
    return GAMMAFS_ROOT;
}
