/* Checks that the parts of the catalog agree with each other, and finds what damage reaches. */
#include "catalog/backend_walks.h"
#include "catalog/stored_pieces.h"
#include "support/memory.h"

#include <stdlib.h>
#include <sys/stat.h>

/* ---- The shared trees, in one pass over their pieces, children first ---- */

/* What a piece was found to hold. */
struct piece_extent {
    uint64_t entries;
    uint32_t first_name;
    uint32_t end_name; /* 1 plus the number of the last child's name */
    uint32_t depth;
    bool is_used;
};

static bool fail_pieces(const struct catalog *catalog, gammafs_error *error)
{
    return fail_damaged(error, catalog->container, "a shared tree contradicts itself");
}

static bool is_legal_target(const struct catalog *catalog, struct slot slot, gammafs_error *error)
{
    gammafs_bytes target;
    if (slot.kind == SLOT_SYMLINK)
        return catalog_link_target(catalog, slot.target, &target, error);
    return slot_has_piece(slot.kind) || slot.target <= contents_count(catalog->contents);
}

/* Adds a slot to the extent of its piece, and tells whether it follows the slots before it. */
static bool extend(const struct catalog *catalog, struct piece_extent *extents, uint64_t number,
                   struct slot slot, uint64_t name)
{
    struct piece_extent *extent = &extents[number];
    struct piece_extent below = {0};
    if (slot_has_piece(slot.kind)) {
        extents[slot.target].is_used = true;
        below = extents[slot.target];
    }
    const bool is_run = slot.kind == SLOT_RUN;
    const bool follows = slot.offset == extent->entries && name >= extent->end_name &&
                         name < minimum(catalog_name_count(catalog), UINT32_MAX) &&
                         (!is_run || (below.entries > 0 && below.first_name == name));
    if (extent->entries == 0)
        extent->first_name = (uint32_t)name;
    extent->end_name = is_run ? below.end_name : (uint32_t)name + 1;
    extent->entries += below.entries + !is_run;
    extent->depth = (uint32_t)maximum(extent->depth, below.depth + !is_run);
    return follows;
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
        const bool is_run = slot.kind == SLOT_RUN;
        if (!is_legal_target(catalog, slot, error) ||
            !extend(catalog, extents, number, slot, piece_name(catalog, &piece, index, error)))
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
                          uint64_t number, gammafs_error *error)
{
    const struct anchor anchor = anchor_at(catalog, number);
    struct piece_extent *extent = &extents[anchor.piece];
    struct cursor cursor;
    extent->is_used = true;
    return cursor_open(&cursor, catalog, anchor.entry, error) &&
           ((extent->entries == anchor.end - anchor.entry - 1 &&
             cursor.depth + extent->depth <= GAMMAFS_MAX_DEPTH) ||
            fail_pieces(catalog, error));
}

bool catalog_verify_pieces(const struct catalog *catalog, gammafs_error *error)
{
    const uint64_t count = pieces_count(catalog);
    struct piece_extent *extents = allocate_zeroed(count, sizeof *extents, error);
    bool sound = extents != NULL && anchors_load(catalog, error);
    for (uint64_t number = 0; sound && number < count; number++)
        sound = verify_piece(catalog, extents, number, error);
    for (uint64_t number = 0; sound && number < anchors_count(catalog); number++)
        sound = verify_anchor(catalog, extents, number, error);
    for (uint64_t number = 0; sound && number < count; number++)
        sound = extents[number].is_used || fail_pieces(catalog, error);
    free(extents);
    return sound;
}

/* Referrers come up in ascending order, so each must be the next in the list of its subject. */
static bool is_listed_next(const struct catalog *catalog, uint32_t *matched, uint64_t subject,
                           uint64_t referrer, gammafs_error *error)
{
    const struct column *referrers = &catalog->shared.referrers;
    uint64_t first = 0;
    uint64_t end = 0;
    if (subject == SUBJECT_NONE)
        return true;
    if (!referrers_of(catalog, subject, &first, &end, error))
        return false;
    const uint64_t next = first + matched[subject];
    if (next > first && column_peek(referrers, next - 1) == referrer)
        return true;
    matched[subject]++;
    return next < end && column_peek(referrers, next) == referrer;
}

static bool verify_referrers(const struct catalog *catalog, gammafs_error *error)
{
    const uint64_t pieces = pieces_count(catalog);
    const uint64_t contents = contents_count(catalog->contents);
    if (pieces == 0)
        return true;
    const struct column *starts = &catalog->shared.referrer_starts;
    uint32_t *matched = allocate_zeroed(pieces + contents, sizeof *matched, error);
    bool agree =
        matched != NULL && anchors_load(catalog, error) && starts->count == pieces + contents + 1;
    for (uint64_t number = 0; agree && number < pieces; number++) {
        struct piece piece;
        agree = piece_open(catalog, number, &piece, error);
        for (uint64_t index = 0; agree && index < piece.slot_count; index++)
            agree = is_listed_next(catalog, matched,
                                   slot_subject(catalog, piece_slot(catalog, &piece, index)),
                                   number, error);
    }
    for (uint64_t number = 0; agree && number < anchors_count(catalog); number++)
        agree = is_listed_next(catalog, matched, anchor_at(catalog, number).piece, pieces + number,
                               error);
    for (uint64_t subject = 0; agree && subject < pieces + contents; subject++)
        agree = column_get(starts, subject, error) + matched[subject] ==
                column_get(starts, subject + 1, error);
    free(matched);
    return (agree && !failed(error)) || fail_files_disagree(error, catalog);
}

/* ---- The rows, and the whole ---- */

/* What the entries were found to hold. */
struct entry_tally {
    uint64_t files;
    uint64_t bytes;
    uint64_t files_with_content;
    bool private_entries;
    struct numbers linked; /* for each entry that has hard links, the row of the first */
};

static bool verify_names(const struct catalog *catalog, gammafs_error *error)
{
    gammafs_bytes previous = bytes_of("");
    for (uint64_t number = 0; number < catalog_name_count(catalog); number++) {
        gammafs_bytes name;
        if (!catalog_name_at(catalog, number, &name, error))
            return false;
        if (catalog_compare_names(previous, name) >= 0)
            return fail_damaged(error, catalog->container, "the names are out of order");
        previous = name;
    }
    return true;
}

static bool verify_directory(const struct cursor *directory, uint32_t links, gammafs_error *error)
{
    const struct catalog *catalog = directory->catalog;
    const bool is_anchor = directory->subtree != SUBTREE_NONE;
    uint64_t directories =
        is_anchor ? piece_directories(catalog, directory->subtree - 1, error) : 0;
    uint64_t least_name = 0;
    for (uint64_t index = 0; !is_anchor && index < directory->children && !failed(error); index++) {
        const uint64_t item = directory->backend.first_child_item + index;
        const uint64_t name = column_get(&catalog->items[ITEM_NAME], item, error);
        if (name < least_name || name >= catalog_name_count(catalog))
            return fail_damaged(error, catalog->container, "a directory is out of order");
        least_name = name + 1;
        directories += column_get(&catalog->items[ITEM_LISTING], item, error) != 0;
    }
    if (links != 2 + directories)
        return fail_damaged(error, catalog->container, "a directory has a wrong link count");
    return !failed(error);
}

static bool verify_xattrs(const struct cursor *cursor, uint32_t count, struct entry_tally *tally,
                          gammafs_error *error)
{
    gammafs_bytes previous = bytes_of("");
    for (uint32_t index = 0; index < count; index++) {
        gammafs_bytes name;
        gammafs_bytes value;
        if (!cursor_xattr(cursor, index, &name, &value, error))
            return false;
        if (catalog_compare_bytes(previous, name) >= 0)
            return fail_damaged(error, cursor->catalog->container,
                                "extended attributes are out of order");
        tally->private_entries |= catalog_xattr_is_private(name);
        previous = name;
    }
    return true;
}

static bool verify_link(const struct catalog *catalog, uint64_t row, uint64_t first_row,
                        gammafs_error *error)
{
    static const enum entry_column shared[] = {ENTRY_SECONDS, ENTRY_NANOSECONDS, ENTRY_USER,
                                               ENTRY_GROUP,   ENTRY_LINKS,       ENTRY_DETAIL};
    for (size_t index = 0; index < sizeof shared / sizeof *shared; index++) {
        const struct column *column = &catalog->entries[shared[index]];
        if (column_get(column, row, error) != column_get(column, first_row, error))
            return fail_damaged(error, catalog->container, "a hard link differs from its file");
    }
    return !failed(error);
}

static bool verify_row(const struct catalog *catalog, uint64_t row, struct entry_tally *tally,
                       gammafs_error *error)
{
    const gammafs_entry entry = row_entry(catalog, row);
    struct cursor cursor;
    gammafs_stat stat;
    if (!cursor_open(&cursor, catalog, entry, error) || !cursor_stat(&cursor, &stat, error) ||
        !verify_xattrs(&cursor, stat.xattrs, tally, error))
        return false;
    tally->private_entries |= catalog_mode_is_private(stat.mode);
    if (S_ISREG(stat.mode)) {
        tally->files++;
        tally->bytes += stat.size;
        tally->files_with_content += stat.size > 0;
    } else if (row_content(catalog, row, error) != CONTENT_NONE) {
        return fail_damaged(error, catalog->container, "an entry that is no file has content");
    }
    if (failed(error))
        return false;
    if (S_ISDIR(stat.mode))
        return verify_directory(&cursor, stat.links, error);
    const uint64_t first_row = rows_before(catalog, stat.inode);
    return (stat.links == 1 && stat.inode == entry) ||
           (verify_link(catalog, row, first_row, error) &&
            numbers_push(&tally->linked, first_row, error));
}

static bool verify_shared_trees(const struct catalog *catalog, struct entry_tally *tally,
                                gammafs_error *error)
{
    if (!catalog_verify_pieces(catalog, error) || !verify_referrers(catalog, error))
        return false;
    struct file_totals *totals = pieces_total_files(catalog, error);
    if (totals == NULL)
        return false;
    for (uint64_t number = 0; number < anchors_count(catalog); number++) {
        tally->files += totals[anchor_at(catalog, number).piece].files;
        tally->bytes += totals[anchor_at(catalog, number).piece].bytes;
    }
    free(totals);
    return true;
}

/* Whether some file has the content, and the content agrees with its referrers. */
static bool is_held(const struct catalog *catalog, uint64_t content, bool has_row,
                    gammafs_error *error)
{
    const uint64_t pieces = pieces_count(catalog);
    uint64_t first = 0;
    uint64_t end = 0;
    return (pieces == 0 || referrers_of(catalog, pieces + content, &first, &end, error)) &&
           (first < end) == (content_shared_end(catalog->contents, content, error) != 0) &&
           (has_row || first < end);
}

static bool verify_link_counts(const struct catalog *catalog, struct numbers *linked,
                               gammafs_error *error)
{
    if (!numbers_sort(linked->values, linked->count, error))
        return false;
    for (size_t first = 0, end = 0; first < linked->count; first = end) {
        while (end < linked->count && linked->values[end] == linked->values[first])
            end++;
        if (column_get(&catalog->entries[ENTRY_LINKS], linked->values[first], error) != end - first)
            return fail_damaged(error, catalog->container, "a file has a wrong link count");
    }
    return true;
}

static bool verify_summary(const struct catalog *catalog, const struct entry_tally *tally,
                           gammafs_error *error)
{
    gammafs_info info;
    catalog_describe(catalog, &info);
    if (info.files != tally->files || info.bytes != tally->bytes ||
        info.has_private_entries != tally->private_entries)
        return fail_damaged(error, catalog->container, "the catalog's summary is wrong");
    return true;
}

/* The files that the contents list are exactly the rows that name them. */
static bool verify_files(const struct catalog *catalog, uint64_t files, gammafs_error *error)
{
    uint64_t index = 0;
    bool agree = true;
    for (uint64_t number = 0; agree && number < contents_count(catalog->contents); number++) {
        uint64_t first = 0;
        uint64_t end = 0;
        if (!content_files(catalog->contents, number, &first, &end, error))
            return false;
        agree = first == index && is_held(catalog, number, first < end, error);
        for (gammafs_entry previous = GAMMAFS_ROOT; agree && index < end; index++) {
            const gammafs_entry file = content_file(catalog->contents, index, error);
            const uint64_t row = rows_before(catalog, file);
            agree = file > previous && row_entry(catalog, row) == file &&
                    row_content(catalog, row, error) == number;
            previous = file;
        }
    }
    return (agree && index == files) || fail_files_disagree(error, catalog);
}

bool catalog_verify(const struct catalog *catalog, const struct job *job, gammafs_error *error)
{
    struct entry_tally tally = {0};
    bool sound = verify_names(catalog, error) && verify_shared_trees(catalog, &tally, error);
    for (uint64_t row = 0; sound && row < rows_count(catalog); row++)
        sound = job_continues(job, error) && verify_row(catalog, row, &tally, error);
    sound = sound && verify_summary(catalog, &tally, error) &&
            verify_link_counts(catalog, &tally.linked, error) &&
            verify_files(catalog, tally.files_with_content, error);
    numbers_free(&tally.linked);
    return sound;
}

/* ---- The entries that damage may affect ---- */

/* Whether damage affects a slot's entry or one below it. `affected` covers all lower pieces. */
static bool is_affected(const struct catalog *catalog, const struct piece *piece, uint64_t index,
                        const uint8_t *damaged_contents, const uint8_t *affected)
{
    const struct slot slot = piece_slot(catalog, piece, index);
    const uint64_t content = slot_content(slot.kind, slot.target);
    gammafs_bytes bytes;
    gammafs_error cause;
    error_clear(&cause);
    if (!catalog_name_at(catalog, piece_name(catalog, piece, index, &cause), &bytes, &cause))
        return true;
    if (slot.kind == SLOT_SYMLINK)
        return !catalog_link_target(catalog, slot.target, &bytes, &cause);
    if (slot_has_piece(slot.kind)) {
        piece_children(catalog, slot.target, &cause);
        piece_directories(catalog, slot.target, &cause);
        return failed(&cause) || affected[slot.target] != 0;
    }
    return content != CONTENT_NONE &&
           (content >= contents_count(catalog->contents) || damaged_contents[content] != 0);
}

static void mark_affected_pieces(const struct catalog *catalog, const uint8_t *damaged_contents,
                                 uint8_t *affected)
{
    for (uint64_t number = 0; number < pieces_count(catalog); number++) {
        struct piece piece;
        gammafs_error cause;
        error_clear(&cause);
        affected[number] = !piece_open(catalog, number, &piece, &cause);
        for (uint64_t index = 0; affected[number] == 0 && index < piece.slot_count; index++)
            affected[number] = is_affected(catalog, &piece, index, damaged_contents, affected);
    }
}

static bool visit_anchor(struct piece_walk *walk, struct anchor anchor,
                         const struct suspect_visitor *visitor, gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    gammafs_entry entry = 0;
    struct slot slot;
    if (piece_walk_start(walk, anchor, (struct entry_range){0, anchor.end}, &cause))
        while (piece_walk_next(walk, &entry, &slot, &cause) == FLOW_CONTINUE)
            if (!visitor->entry(visitor->context, entry, error))
                return false;
    return !failed(&cause) || visitor->unlisted(visitor->context, anchor.entry, &cause, error);
}

bool catalog_visit_suspects(const struct catalog *catalog, const struct suspect_visitor *visitor,
                            gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    if (!anchors_load(catalog, &cause))
        return visitor->unlisted(visitor->context, GAMMAFS_ROOT, &cause, error);
    for (uint64_t row = 0; row < rows_count(catalog); row++)
        if (!visitor->entry(visitor->context, row_entry(catalog, row), error))
            return false;
    struct piece_walk walk = {catalog, .wanted = allocate(pieces_count(catalog), 1, error)};
    bool going = walk.wanted != NULL;
    if (going)
        mark_affected_pieces(catalog, visitor->damaged_contents, walk.wanted);
    for (uint64_t number = 0; going && number < anchors_count(catalog); number++)
        going = visit_anchor(&walk, anchor_at(catalog, number), visitor, error);
    free(walk.wanted);
    piece_walk_free(&walk);
    return going;
}
