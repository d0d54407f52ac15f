/*
 * Merges the children of two directories by name, depth first and without recursion. Names are
 * numbered in path order, so the merge compares numbers. Two equal slots of shared trees are
 * passed over unopened, whether they are files, directories or runs of a long listing.
 */
#include "catalog/difference.h"

#include "catalog/backend_walks.h"
#include "support/memory.h"

#include <stdlib.h>
#include <sys/stat.h>

#define NAME_NONE UINT64_MAX

enum tree_side {
    BEFORE,
    AFTER,
    TREE_SIDES
};

/* The pieces that one side has open, for all its directories on the current path. */
struct piece_stack {
    struct piece_level *levels;
    size_t depth;
    size_t capacity;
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
    /* Both are shared trees, and their anchors hand down the same attributes. */
    bool skips_equal_slots;
};

struct difference {
    const struct catalog *catalog;
    const struct difference_request *request;
    struct directory_pair *pairs; /* on the current path */
    size_t depth;
    size_t capacity;
    struct piece_stack pieces[TREE_SIDES];
    struct buffer path; /* a NUL follows its `length` bytes */
};

/* ---- What differs between two entries. The callers check `error`. ---- */

static bool rows_differ(const struct cursor *before, const struct cursor *after,
                        enum entry_column which, gammafs_error *error)
{
    const struct column *column = &before->catalog->entries[which];
    return column_get(column, before->backend.row, error) !=
           column_get(column, after->backend.row, error);
}

/* Of the attributes that an entry in a shared tree takes from its anchor. */
static uint32_t changed_owner_and_time(const struct difference *difference,
                                       const struct cursor *before, const struct cursor *after,
                                       gammafs_error *error)
{
    uint32_t changed = 0;
    if (rows_differ(before, after, ENTRY_USER, error) ||
        rows_differ(before, after, ENTRY_GROUP, error))
        changed |= GAMMAFS_CHANGED_OWNER;
    if (difference->request->compares_times &&
        (rows_differ(before, after, ENTRY_SECONDS, error) ||
         rows_differ(before, after, ENTRY_NANOSECONDS, error)))
        changed |= GAMMAFS_CHANGED_TIME;
    return changed;
}

static bool xattrs_differ(const struct cursor *before, const struct cursor *after,
                          gammafs_error *error)
{
    uint64_t first = 0;
    const uint32_t count = row_xattr_range(before->catalog, rows_own_row(before), &first, error);
    bool differ = count != row_xattr_range(after->catalog, rows_own_row(after), &first, error);
    for (uint32_t index = 0; !differ && index < count; index++) {
        gammafs_bytes names[TREE_SIDES];
        gammafs_bytes values[TREE_SIDES];
        differ = !cursor_xattr(before, index, &names[BEFORE], &values[BEFORE], error) ||
                 !cursor_xattr(after, index, &names[AFTER], &values[AFTER], error) ||
                 catalog_compare_bytes(names[BEFORE], names[AFTER]) != 0 ||
                 catalog_compare_bytes(values[BEFORE], values[AFTER]) != 0;
    }
    return differ;
}

/* Compares the bytes, the targets or the device numbers of two entries of one type. */
static bool substances_differ(const struct cursor *before, const struct cursor *after,
                              uint32_t mode, gammafs_error *error)
{
    gammafs_bytes targets[TREE_SIDES];
    if (S_ISREG(mode))
        return cursor_content(before, error) != cursor_content(after, error);
    if (S_ISLNK(mode))
        return cursor_link_target(before, &targets[BEFORE], error) &&
               cursor_link_target(after, &targets[AFTER], error) &&
               catalog_compare_bytes(targets[BEFORE], targets[AFTER]) != 0;
    return (S_ISCHR(mode) || S_ISBLK(mode)) && rows_differ(before, after, ENTRY_DETAIL, error);
}

/* Both entries are directories, or neither is. The kind is 0 if nothing differs. */
static gammafs_change compare_entries(const struct difference *difference,
                                      const struct cursor *before, const struct cursor *after,
                                      gammafs_error *error)
{
    const uint32_t mode = cursor_mode(before, error);
    const uint32_t mode_changes = mode ^ cursor_mode(after, error);
    gammafs_change change = {.before = before->entry,
                             .after = after->entry,
                             .is_directory = before->is_directory,
                             .attributes =
                                 changed_owner_and_time(difference, before, after, error)};
    if ((mode_changes & ALLPERMS) != 0)
        change.attributes |= GAMMAFS_CHANGED_MODE;
    if (xattrs_differ(before, after, error))
        change.attributes |= GAMMAFS_CHANGED_XATTRS;
    if ((mode_changes & S_IFMT) != 0)
        change.kind = GAMMAFS_CHANGE_TYPE;
    else if (substances_differ(before, after, mode, error))
        change.kind = GAMMAFS_CHANGE_MODIFIED;
    else if (change.attributes != 0)
        change.kind = GAMMAFS_CHANGE_ATTRIBUTES;
    return change;
}

/* ---- The children of one directory ---- */

/* What a listing has next: a child, a run of children, or with NAME_NONE nothing. */
struct head {
    uint64_t name;    /* of a run, that of its first child */
    struct slot slot; /* all zero for a child with a row */
};

static bool push_piece(struct difference *difference, enum tree_side side, uint64_t piece,
                       struct entry_range entries, gammafs_error *error)
{
    struct piece_stack *stack = &difference->pieces[side];
    return reserve(&stack->levels, &stack->capacity, stack->depth + 1, sizeof *stack->levels,
                   error) &&
           piece_level_open(difference->catalog, piece, entries, &stack->levels[stack->depth++],
                            error);
}

static struct piece_level *top_piece(const struct difference *difference, enum tree_side side)
{
    return &difference->pieces[side].levels[difference->pieces[side].depth - 1];
}

static struct listing *current_listing(const struct difference *difference, enum tree_side side)
{
    return &difference->pairs[difference->depth - 1].sides[side];
}

/* A forged number must not pass for the end of the listing. Reading that name then fails. */
static uint64_t name_in(const struct column *names, uint64_t index, gammafs_error *error)
{
    return minimum(column_get(names, index, error), NAME_NONE - 1);
}

/* The caller checks `error`. */
static struct head find_head(struct difference *difference, enum tree_side side,
                             gammafs_error *error)
{
    const struct catalog *catalog = difference->catalog;
    const struct listing *listing = current_listing(difference, side);
    const struct cursor *directory = &listing->directory;
    if (directory->subtree == SUBTREE_NONE && listing->next_child < directory->children)
        return (struct head){
            .name = name_in(&catalog->items[ITEM_NAME],
                            directory->backend.first_child_item + listing->next_child, error)};
    for (size_t *depth = &difference->pieces[side].depth; *depth > listing->first_piece; --*depth) {
        const struct piece_level *level = top_piece(difference, side);
        if (level->next_slot < level->piece.slot_count)
            return (struct head){name_in(&catalog->shared.slot_names,
                                         level->piece.first_slot + level->next_slot, error),
                                 piece_slot(catalog, &level->piece, level->next_slot)};
    }
    return (struct head){.name = NAME_NONE};
}

static bool open_run(struct difference *difference, enum tree_side side, struct slot run,
                     gammafs_error *error)
{
    struct piece_level *level = top_piece(difference, side);
    level->next_slot++;
    return push_piece(difference, side, run.target,
                      piece_level_below(difference->catalog, level, run), error);
}

/* Moves past a head that is a child, and opens the child. */
static bool take_child(struct difference *difference, enum tree_side side, struct slot slot,
                       struct cursor *child, gammafs_error *error)
{
    struct listing *listing = current_listing(difference, side);
    if (listing->directory.subtree == SUBTREE_NONE)
        return cursor_open_child(child, &listing->directory, listing->next_child++, error);
    struct piece_level *level = top_piece(difference, side);
    level->next_slot++;
    *child = listing->directory;
    return shared_descend(child, level->entries.first + slot.offset, error);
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
    pair->skips_equal_slots =
        entries[BEFORE].subtree != SUBTREE_NONE && entries[AFTER].subtree != SUBTREE_NONE &&
        changed_owner_and_time(difference, &entries[BEFORE], &entries[AFTER], error) == 0;
    for (enum tree_side side = BEFORE; side < TREE_SIDES && !failed(error); side++) {
        const struct cursor *entry = &entries[side];
        pair->sides[side] =
            (struct listing){.directory = *entry, .first_piece = difference->pieces[side].depth};
        if (entry->subtree != SUBTREE_NONE)
            push_piece(difference, side, entry->subtree - 1,
                       (struct entry_range){entry->entry + 1, entry->end}, error);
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

static bool are_equal_slots(const struct head heads[TREE_SIDES])
{
    return heads[BEFORE].name == heads[AFTER].name &&
           heads[BEFORE].slot.kind == heads[AFTER].slot.kind &&
           heads[BEFORE].slot.target == heads[AFTER].slot.target;
}

/* Leaves the current directories, skips two slots, opens one run, or takes one name. */
static bool step(struct difference *difference, gammafs_error *error)
{
    const struct head heads[TREE_SIDES] = {find_head(difference, BEFORE, error),
                                           find_head(difference, AFTER, error)};
    const uint64_t name = minimum(heads[BEFORE].name, heads[AFTER].name);
    if (failed(error) || name == NAME_NONE) {
        difference->depth--;
        return !failed(error);
    }
    if (difference->pairs[difference->depth - 1].skips_equal_slots && are_equal_slots(heads)) {
        top_piece(difference, BEFORE)->next_slot++;
        top_piece(difference, AFTER)->next_slot++;
        return true;
    }
    const bool is_next[TREE_SIDES] = {heads[BEFORE].name == name, heads[AFTER].name == name};
    const bool is_run[TREE_SIDES] = {is_next[BEFORE] && heads[BEFORE].slot.kind == SLOT_RUN,
                                     is_next[AFTER] && heads[AFTER].slot.kind == SLOT_RUN};
    if (is_run[BEFORE] || is_run[AFTER]) {
        /* Of two runs the longer is opened, since the shorter may be its first slot. */
        enum tree_side side = is_run[BEFORE] ? BEFORE : AFTER;
        if (is_run[BEFORE] && is_run[AFTER] &&
            piece_children(difference->catalog, heads[AFTER].slot.target, error) >
                piece_children(difference->catalog, heads[BEFORE].slot.target, error))
            side = AFTER;
        return open_run(difference, side, heads[side].slot, error);
    }
    struct cursor children[TREE_SIDES] = {0};
    for (enum tree_side side = BEFORE; side < TREE_SIDES; side++)
        if (is_next[side] &&
            !take_child(difference, side, heads[side].slot, &children[side], error))
            return false;
    return take_entries(difference, children, error);
}

bool catalog_difference(const struct cursor *before, const struct cursor *after,
                        const struct difference_request *request, gammafs_error *error)
{
    struct difference difference = {.catalog = before->catalog, .request = request};
    bool going = take_entries(&difference, (const struct cursor[]){*before, *after}, error);
    while (going && difference.depth > 0)
        going = job_continues(request->job, error) && step(&difference, error);
    free(difference.pairs);
    free(difference.pieces[BEFORE].levels);
    free(difference.pieces[AFTER].levels);
    buffer_free(&difference.path);
    return going;
}
