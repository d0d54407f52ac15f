/*
 * Merges the children of two directories by name, depth first and without recursion. Two equal
 * slots of shared trees are passed over unopened, whether they are files, directories or runs of a
 * long listing, unless their rows show that an attribute below may differ.
 */
#include "catalog/difference.h"

#include "catalog/backend_walks.h"
#include "support/memory.h"

#include <stdlib.h>
#include <sys/stat.h>

enum tree_side {
    BEFORE,
    AFTER,
    TREE_SIDES
};

/* Goes through the children of one directory. An absent directory has none. */
struct listing {
    struct cursor directory;
    uint64_t next_child; /* if the children have rows */
    size_t first_piece;  /* otherwise their pieces lie on the stack from this depth on */
};

struct directory_pair {
    struct listing sides[TREE_SIDES];
    size_t path_length;
};

struct difference {
    const struct catalog *catalog;
    const struct difference_request *request;
    struct directory_pair *pairs; /* on the current path */
    size_t depth;
    size_t capacity;
    struct slot_walk pieces[TREE_SIDES]; /* of all directories on the current path */
    struct buffer path;                  /* a NUL follows its `length` bytes */
};

/* ---- What differs between two entries. The callers check `error`. ---- */

static bool rows_differ(const struct catalog *catalog, const struct row_place places[TREE_SIDES],
                        enum entry_column column, gammafs_error *error)
{
    return place_value(catalog, places[BEFORE], column, error) !=
           place_value(catalog, places[AFTER], column, error);
}

static bool xattrs_differ(const struct catalog *catalog, const struct row_place places[TREE_SIDES],
                          gammafs_error *error)
{
    uint64_t firsts[TREE_SIDES];
    const uint32_t count = place_xattr_range(catalog, places[BEFORE], &firsts[BEFORE], error);
    bool differ = count != place_xattr_range(catalog, places[AFTER], &firsts[AFTER], error);
    for (uint64_t index = 0; !differ && index < 2 * (uint64_t)count; index++) {
        uint64_t number = 0;
        gammafs_bytes before;
        gammafs_bytes after;
        differ =
            !catalog_xattr_string(catalog, 2 * firsts[BEFORE] + index, &number, &before, error) ||
            !catalog_xattr_string(catalog, 2 * firsts[AFTER] + index, &number, &after, error) ||
            catalog_compare_bytes(before, after) != 0;
    }
    return differ;
}

/* The GAMMAFS_CHANGED_ bits of the attributes that rows hold. */
static uint32_t changes_of_rows(const struct difference *difference,
                                const struct row_place places[TREE_SIDES], gammafs_error *error)
{
    const struct catalog *catalog = difference->catalog;
    uint32_t changed = xattrs_differ(catalog, places, error) ? GAMMAFS_CHANGED_XATTRS : 0;
    if (rows_differ(catalog, places, ENTRY_USER, error) ||
        rows_differ(catalog, places, ENTRY_GROUP, error))
        changed |= GAMMAFS_CHANGED_OWNER;
    if (difference->request->compares_times &&
        (rows_differ(catalog, places, ENTRY_SECONDS, error) ||
         rows_differ(catalog, places, ENTRY_NANOSECONDS, error)))
        changed |= GAMMAFS_CHANGED_TIME;
    return changed;
}

/* For two slots of one shape and one owner: whether nothing below them can differ. */
static bool agree_below(const struct difference *difference,
                        const struct row_place places[TREE_SIDES], gammafs_error *error)
{
    const struct catalog *catalog = difference->catalog;
    const struct row_place before = place_below(catalog, places[BEFORE], error);
    const struct row_place after = place_below(catalog, places[AFTER], error);
    if (before.is_inherited && after.is_inherited)
        return true;
    if (!before.is_inherited && !after.is_inherited && before.row == after.row)
        return before.row != ROW_LOST;
    return !difference->request->compares_times &&
           !place_varies_below(catalog, places[BEFORE], error) &&
           !place_varies_below(catalog, places[AFTER], error);
}

static bool are_equal_slots(const struct difference *difference,
                            const struct placed_slot slots[TREE_SIDES], gammafs_error *error)
{
    const struct slot slot = slots[BEFORE].slot;
    const struct row_place places[TREE_SIDES] = {slots[BEFORE].row, slots[AFTER].row};
    if (slots[BEFORE].name != slots[AFTER].name ||
        slot.kind_value != slots[AFTER].slot.kind_value || slot.target != slots[AFTER].slot.target)
        return false;
    if (slot.kind == SLOT_SPECIAL && rows_differ(difference->catalog, places, ENTRY_DETAIL, error))
        return false;
    return difference->request->ignores_attributes ||
           (changes_of_rows(difference, places, error) == 0 &&
            (!slot_has_piece(slot.kind) || agree_below(difference, places, error)));
}

/* Compares the bytes, the targets or the device numbers of two entries of one type. */
static bool substances_differ(const struct cursor *before, const struct cursor *after,
                              uint32_t mode, gammafs_error *error)
{
    const struct row_place places[TREE_SIDES] = {before->backend.place, after->backend.place};
    gammafs_bytes targets[TREE_SIDES];
    if (S_ISREG(mode))
        return cursor_content(before, error) != cursor_content(after, error);
    if (S_ISLNK(mode))
        return cursor_link_target(before, &targets[BEFORE], error) &&
               cursor_link_target(after, &targets[AFTER], error) &&
               catalog_compare_bytes(targets[BEFORE], targets[AFTER]) != 0;
    return (S_ISCHR(mode) || S_ISBLK(mode)) &&
           rows_differ(before->catalog, places, ENTRY_DETAIL, error);
}

/* Both entries are directories, or neither is. The kind is 0 if nothing differs. */
static gammafs_change compare_entries(const struct difference *difference,
                                      const struct cursor *before, const struct cursor *after,
                                      gammafs_error *error)
{
    const struct row_place places[TREE_SIDES] = {before->backend.place, after->backend.place};
    const uint32_t mode = cursor_mode(before, error);
    const uint32_t mode_changes = mode ^ cursor_mode(after, error);
    gammafs_change change = {.before = before->entry,
                             .after = after->entry,
                             .is_directory = before->is_directory,
                             .attributes = changes_of_rows(difference, places, error)};
    if ((mode_changes & ALLPERMS) != 0)
        change.attributes |= GAMMAFS_CHANGED_MODE;
    if ((mode_changes & S_IFMT) != 0)
        change.kind = GAMMAFS_CHANGE_TYPE;
    else if (substances_differ(before, after, mode, error))
        change.kind = GAMMAFS_CHANGE_MODIFIED;
    else if (change.attributes != 0)
        change.kind = GAMMAFS_CHANGE_ATTRIBUTES;
    return change;
}

/* ---- The children of one directory ---- */

static struct piece_level *top_piece(const struct difference *difference, enum tree_side side)
{
    return &difference->pieces[side].levels[difference->pieces[side].depth - 1];
}

static struct listing *current_listing(const struct difference *difference, enum tree_side side)
{
    return &difference->pairs[difference->depth - 1].sides[side];
}

/*
 * What a listing has next: a child, a run of children, or with NAME_NONE nothing. A child with an
 * item has only a name. The caller checks `error`.
 */
static struct placed_slot find_head(struct difference *difference, enum tree_side side,
                                    gammafs_error *error)
{
    const struct catalog *catalog = difference->catalog;
    const struct listing *listing = current_listing(difference, side);
    const struct cursor *directory = &listing->directory;
    struct placed_slot head = {0};
    bool found = directory->subtree == SUBTREE_NONE && listing->next_child < directory->children;
    if (found)
        head.name = column_get(&catalog->items[ITEM_NAME],
                               directory->backend.first_child_item + listing->next_child, error);
    while (!found && difference->pieces[side].depth > listing->first_piece) {
        struct piece_level level = *top_piece(difference, side);
        found = piece_level_next(catalog, &level, &head, error) != FLOW_STOP;
        difference->pieces[side].depth -= !found;
    }
    /* A forged number must not pass for the end of the listing. Reading that name then fails. */
    head.name = found ? minimum(head.name, NAME_NONE - 1) : NAME_NONE;
    return head;
}

/* As strcmp(), with NAME_NONE last. With listings, names are numbered in path order. */
static int compare_names(const struct catalog *catalog, uint64_t first, uint64_t second,
                         gammafs_error *error)
{
    gammafs_bytes one;
    gammafs_bytes other;
    if (first == second || first == NAME_NONE || second == NAME_NONE || catalog->has_listings)
        return (first > second) - (first < second);
    return catalog_name_at(catalog, first, &one, error) &&
                   catalog_name_at(catalog, second, &other, error)
               ? catalog_compare_names(one, other)
               : 0;
}

/* Moves past a head that is a child, and opens the child. */
static bool take_child(struct difference *difference, enum tree_side side,
                       const struct placed_slot *head, struct cursor *child, gammafs_error *error)
{
    struct listing *listing = current_listing(difference, side);
    if (listing->directory.subtree == SUBTREE_NONE)
        return cursor_open_child(child, &listing->directory, listing->next_child++, error);
    struct piece_level *level = top_piece(difference, side);
    *child = listing->directory;
    return shared_move_to(child, head, level->piece.first_slot + level->next_slot++, error);
}

/* ---- The merge. A cursor that is all zero stands for an absent entry. ---- */

static bool is_present(const struct cursor *cursor)
{
    return cursor->catalog != NULL;
}

/* Starts on the children of the current path. A side that is no directory has none. */
static bool enter(struct difference *difference, const struct cursor entries[TREE_SIDES],
                  gammafs_error *error)
{
    if (!reserve(&difference->pairs, &difference->capacity, difference->depth + 1,
                 sizeof *difference->pairs, error))
        return false;
    struct directory_pair *pair = &difference->pairs[difference->depth++];
    pair->path_length = difference->path.length;
    for (enum tree_side side = BEFORE; side < TREE_SIDES && !failed(error); side++) {
        const struct cursor *entry = &entries[side];
        pair->sides[side] =
            (struct listing){.directory = *entry, .first_piece = difference->pieces[side].depth};
        if (entry->subtree != SUBTREE_NONE) {
            const struct placed_slot slot = cursor_slot(entry);
            slot_walk_enter(&difference->pieces[side], &slot, error);
        }
    }
    return !failed(error);
}

/* Makes the current path that of a child of the current directories, or else leaves it empty. */
static bool set_path(struct difference *difference, const struct cursor *entry,
                     gammafs_error *error)
{
    struct buffer *path = &difference->path;
    gammafs_bytes name = bytes_of("");
    path->length = difference->depth > 0 ? difference->pairs[difference->depth - 1].path_length : 0;
    if ((difference->depth > 0 && !cursor_name(entry, &name, error)) ||
        (path->length > 0 && !append_byte(path, '/', error)) ||
        !append_bytes(path, name.bytes, name.length, error) || !append_byte(path, '\0', error))
        return false;
    path->length--;
    return true;
}

/* The two top directories are not reported: those of two commits always differ. */
static bool report(const struct difference *difference, gammafs_change change, gammafs_error *error)
{
    const struct difference_request *request = difference->request;
    change.path = (const char *)difference->path.bytes;
    return change.kind == 0 || (change.is_directory && difference->depth == 0) ||
           request->visit(request->context, &change) || fail_cancelled(error);
}

/* Takes the entries of one path. A file that became a directory has gone, and the other has come.
 */
static bool take_entries(struct difference *difference, const struct cursor entries[TREE_SIDES],
                         gammafs_error *error)
{
    const struct cursor *before = &entries[BEFORE];
    const struct cursor *after = &entries[AFTER];
    const bool has_children = before->is_directory || after->is_directory;
    gammafs_change changes[TREE_SIDES] = {0};
    if (is_present(before) && is_present(after) && before->is_directory == after->is_directory) {
        changes[AFTER] = compare_entries(difference, before, after, error);
        if (failed(error) || (changes[AFTER].kind == 0 && !has_children))
            return !failed(error);
    } else {
        if (is_present(before))
            changes[BEFORE] = (gammafs_change){.kind = GAMMAFS_CHANGE_DELETED,
                                               .before = before->entry,
                                               .is_directory = before->is_directory};
        if (is_present(after))
            changes[AFTER] = (gammafs_change){.kind = GAMMAFS_CHANGE_ADDED,
                                              .after = after->entry,
                                              .is_directory = after->is_directory};
    }
    return set_path(difference, is_present(before) ? before : after, error) &&
           report(difference, changes[BEFORE], error) &&
           report(difference, changes[AFTER], error) &&
           (!has_children || enter(difference, entries, error));
}

/* Moves past the head if it holds no wanted name. The caller checks `error`. */
static bool skip_unwanted(struct difference *difference, enum tree_side side,
                          const struct placed_slot *head, gammafs_error *error)
{
    if (difference->request->names == NULL || head->name == NAME_NONE ||
        current_listing(difference, side)->directory.subtree == SUBTREE_NONE ||
        wanted_names_in_slot(difference->request->names, head->slot, head->name, error))
        return false;
    top_piece(difference, side)->next_slot++;
    return true;
}

/* Leaves the current directories, skips slots, opens one run, or takes one name. */
static bool step(struct difference *difference, gammafs_error *error)
{
    const struct placed_slot heads[TREE_SIDES] = {find_head(difference, BEFORE, error),
                                                  find_head(difference, AFTER, error)};
    const int order =
        compare_names(difference->catalog, heads[BEFORE].name, heads[AFTER].name, error);
    if (failed(error) || (order == 0 && heads[BEFORE].name == NAME_NONE)) {
        difference->depth--;
        return !failed(error);
    }
    if (current_listing(difference, BEFORE)->directory.subtree != SUBTREE_NONE &&
        current_listing(difference, AFTER)->directory.subtree != SUBTREE_NONE &&
        are_equal_slots(difference, heads, error)) {
        top_piece(difference, BEFORE)->next_slot++;
        top_piece(difference, AFTER)->next_slot++;
        return !failed(error);
    }
    const bool has_skipped = skip_unwanted(difference, BEFORE, &heads[BEFORE], error);
    if (skip_unwanted(difference, AFTER, &heads[AFTER], error) || has_skipped || failed(error))
        return !failed(error);
    const bool is_next[TREE_SIDES] = {order <= 0, order >= 0};
    const bool is_run[TREE_SIDES] = {is_next[BEFORE] && heads[BEFORE].slot.kind == SLOT_RUN,
                                     is_next[AFTER] && heads[AFTER].slot.kind == SLOT_RUN};
    if (is_run[BEFORE] || is_run[AFTER]) {
        /* Of two runs the longer is opened, since the shorter may be its first slot. */
        enum tree_side side = is_run[BEFORE] ? BEFORE : AFTER;
        if (is_run[BEFORE] && is_run[AFTER] &&
            piece_children(difference->catalog, heads[AFTER].slot.target, error) >
                piece_children(difference->catalog, heads[BEFORE].slot.target, error))
            side = AFTER;
        top_piece(difference, side)->next_slot++;
        return slot_walk_enter(&difference->pieces[side], &heads[side], error);
    }
    struct cursor children[TREE_SIDES] = {0};
    for (enum tree_side side = BEFORE; side < TREE_SIDES; side++)
        if (is_next[side] && !take_child(difference, side, &heads[side], &children[side], error))
            return false;
    return take_entries(difference, children, error);
}

bool catalog_difference(const struct cursor *before, const struct cursor *after,
                        const struct difference_request *request, gammafs_error *error)
{
    struct difference difference = {
        .catalog = before->catalog,
        .request = request,
        .pieces = {{.catalog = before->catalog}, {.catalog = before->catalog}}};
    bool going = take_entries(&difference, (const struct cursor[]){*before, *after}, error);
    while (going && difference.depth > 0)
        going = job_continues(request->job, error) && step(&difference, error);
    free(difference.pairs);
    free(difference.pieces[BEFORE].levels);
    free(difference.pieces[AFTER].levels);
    buffer_free(&difference.path);
    return going;
}
