/*
 * Builds the two trees of the new catalog. The collection's nodes become pieces and rows. Of the
 * base, only the pieces on the way to a change are opened, and their other slots get stand-ins.
 */
#include "pack/catalog/draft.h"

#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

enum {
    /* Runs nest less than 40 deep even at the limit of entries, and so does a real annex. */
    MAX_EDITED_DEPTH = 256
};

/* What is known of an inode's hard links outside the annex. */
struct link_group {
    gammafs_entry first_entry; /* in the new tree; 0 until it is reached */
    uint32_t count;
    uint32_t first_snapshot; /* a row */
};

struct editor {
    struct draft *draft;
    const struct catalog *base;
    /* The finished slots of all directories that are open, one directory after another. */
    struct tree_children stack;
    size_t slot_capacity;
    size_t row_capacity;
    struct numbers open_directories; /* a row, and where its children start on the stack */
    struct buffer xattrs;
    struct link_group *link_groups; /* for each inode */
    bool *links_leave;              /* for the row of each child of the root */
    gammafs_entry next_entry;       /* in the new tree */
    gammafs_entry next_base_entry;
    size_t next_dropped;
    bool is_in_annex;
    uint32_t depth;
};

static bool push(struct editor *editor, struct tree_slot slot, const struct tree_row *row,
                 gammafs_error *error)
{
    struct tree_children *stack = &editor->stack;
    if (!reserve(&stack->slots, &editor->slot_capacity, stack->count + 1, sizeof slot, error) ||
        !reserve(&stack->rows, &editor->row_capacity, stack->count + 1, sizeof *row, error))
        return false;
    stack->slots[stack->count] = slot;
    stack->rows[stack->count++] = *row;
    return true;
}

static struct tree_children children_from(const struct editor *editor, size_t first)
{
    const struct tree_children *stack = &editor->stack;
    return (struct tree_children){stack->slots + first, stack->rows + first, stack->count - first};
}

/* Takes the slots from `first` on off the stack, as the children of the directory before them. */
static bool close_directory(struct editor *editor, size_t first, uint64_t level,
                            gammafs_error *error)
{
    const struct draft *draft = editor->draft;
    const struct tree_children children = children_from(editor, first);
    editor->stack.count = first;
    return shared_trees_add_directory(draft->trees, &draft->collection->names, level, children,
                                      &editor->stack.slots[first - 1].target,
                                      &editor->stack.rows[first - 1], error);
}

/* ---- The nodes of the collection ---- */

static struct link_group *link_group_of(const struct editor *editor, uint64_t row)
{
    const struct numbering *numbering = editor->draft->numbering;
    return &editor->link_groups[collection_inode(numbering->collection,
                                                 numbering->entries[row].node)];
}

static void count_links(const struct editor *editor)
{
    const struct numbering *numbering = editor->draft->numbering;
    uint32_t snapshot = 0;
    for (uint32_t row = 1; row < numbering->annex_row; row++) {
        struct link_group *group = link_group_of(editor, row);
        snapshot = numbering->entries[row].parent == GAMMAFS_ROOT ? row : snapshot;
        if (group->count++ == 0)
            group->first_snapshot = snapshot;
        if (group->first_snapshot != snapshot)
            editor->links_leave[group->first_snapshot] = editor->links_leave[snapshot] = true;
    }
}

static uint32_t add_value(const struct editor *editor, gammafs_bytes value, gammafs_error *error)
{
    return interner_number(&editor->draft->trees->values, value.bytes, value.length, error);
}

static uint32_t add_xattrs(struct editor *editor, const struct attributes *attributes,
                           gammafs_error *error)
{
    struct buffer *set = &editor->xattrs;
    set->length = 0;
    for (size_t index = 0; index < attributes->xattr_count; index++) {
        const uint32_t name = add_value(editor, attributes->xattrs[index].name, error);
        const uint32_t pair[] = {name, add_value(editor, attributes->xattrs[index].value, error)};
        append_bytes(set, pair, sizeof pair, error);
    }
    return set->length == 0 || failed(error)
               ? 0
               : 1 + interner_number(&editor->draft->trees->xattr_sets, set->bytes, set->length,
                                     error);
}

/* Gives a child of the root its serial, and notes its batch. */
static uint64_t take_serial(struct editor *editor, uint64_t row, gammafs_error *error)
{
    struct draft *draft = editor->draft;
    const struct catalog_past *past = &draft->collection->past;
    const collection_node node = draft->numbering->entries[row].node;
    const gammafs_bytes name = collection_name(draft->collection, node);
    const uint64_t kept = dictionary_find(&past->snapshots, name.bytes, name.length, NUMBER_NONE);
    struct batch batch = {0};
    if (kept != NUMBER_NONE)
        memcpy(batch.values, past->batches.values + kept, sizeof batch.values);
    else if (draft->edit->has_time)
        batch.values[BATCH_TIME] = 1 + zigzag((uint64_t)draft->edit->time);
    if (kept == NUMBER_NONE)
        draft->latest_name = draft->collection->nodes[node].name;
    batch.is_new = batch.values[BATCH_SERIAL] == 0;
    if (batch.is_new)
        batch.values[BATCH_SERIAL] = ++draft->last_serial;
    if ((batch.is_new || editor->base == NULL) &&
        reserve(&draft->batches, &draft->batch_capacity, draft->batch_count + 1, sizeof batch,
                error))
        draft->batches[draft->batch_count++] = batch;
    numbers_push(&draft->insertions, editor->next_base_entry, error);
    draft->flags |= editor->links_leave[row] ? SUMMARY_FLAG_LINKED_SNAPSHOTS : 0;
    return batch.values[BATCH_SERIAL];
}

static struct tree_slot slot_of_node(const struct editor *editor, uint64_t row,
                                     gammafs_error *error)
{
    const struct numbering *numbering = editor->draft->numbering;
    const struct attributes *attributes = numbering_attributes(numbering, row);
    const enum slot_kind kind = catalog_slot_kind(attributes->mode);
    struct tree_slot slot =
        tree_slot(numbering->collection->nodes[numbering->entries[row].node].name, kind,
                  attributes->content + 1);
    slot.unusual_mode = attributes->mode ^ catalog_slot_mode(kind);
    if (kind == SLOT_SYMLINK)
        slot.target = add_value(editor, attributes->link_target, error);
    else if (attributes->tree != 0)
        slot.target = attributes->tree - 1;
    return slot;
}

/* Pushes a node's slot. A directory that is no anchor still lacks its piece. */
static bool push_node(struct editor *editor, uint64_t row, gammafs_error *error)
{
    const struct draft *draft = editor->draft;
    const struct attributes *attributes = numbering_attributes(draft->numbering, row);
    struct link_group *group = link_group_of(editor, row);
    const struct tree_slot slot = slot_of_node(editor, row, error);
    struct tree_row own = {.seconds = attributes->mtime_seconds,
                           .device = attributes->device,
                           .nanoseconds = attributes->mtime_nanoseconds,
                           .user = attributes->user,
                           .group = attributes->group,
                           .links = 1,
                           .xattrs = add_xattrs(editor, attributes, error)};
    shared_trees_put_below(draft->trees, &own, attributes->tree_rows);
    if (!editor->is_in_annex && group->count > 1) {
        group->first_entry = group->first_entry == 0 ? editor->next_entry : group->first_entry;
        own.links = group->count;
        own.link_distance = editor->next_entry - group->first_entry;
    }
    if (row != GAMMAFS_ROOT && !editor->is_in_annex &&
        draft->numbering->entries[row].parent == GAMMAFS_ROOT)
        own.snapshot = 2 * take_serial(editor, row, error) + editor->links_leave[row];
    editor->next_entry += attributes->tree == 0 ? 1 : shared_trees_entries(draft->trees, slot);
    return !failed(error) && push(editor, slot, &own, error);
}

/* Pushes the finished slot of a node, with all below it. */
static bool push_subtree(struct editor *editor, uint64_t top, gammafs_error *error)
{
    const struct numbering *numbering = editor->draft->numbering;
    struct numbers *open = &editor->open_directories;
    bool going = true;
    for (uint64_t row = top; going && row < numbering->entries[top].subtree_end; row++) {
        const struct attributes *attributes = numbering_attributes(numbering, row);
        going = push_node(editor, row, error) &&
                (!S_ISDIR(attributes->mode) || attributes->tree != 0 ||
                 numbers_append(open, (const uint64_t[]){row, editor->stack.count}, 2, error));
        for (; going && open->count > 0 &&
               numbering->entries[open->values[open->count - 2]].subtree_end == row + 1;
             open->count -= 2)
            going = close_directory(editor, open->values[open->count - 1], 0, error);
    }
    return going;
}

/* ---- Merging the children of a node into a directory of the base ---- */

/* Children of one node that are still to be added: the rows from `next` up to `end`. */
struct additions {
    uint64_t next;
    uint64_t end;
};

static struct additions children_of(const struct editor *editor, uint64_t row)
{
    return (struct additions){row + 1, editor->draft->numbering->entries[row].subtree_end};
}

static int compare_with_row(const struct editor *editor, gammafs_bytes name, uint64_t row)
{
    const struct numbering *numbering = editor->draft->numbering;
    return catalog_compare_names(name, numbering_name(numbering, numbering->entries[row].name));
}

/* Splits off the additions that come before a name of the base. The caller checks `error`. */
static struct additions take_before(const struct editor *editor, struct additions *additions,
                                    uint64_t stored_name, gammafs_error *error)
{
    const uint64_t first = additions->next;
    gammafs_bytes name;
    if (first < additions->end && catalog_name_at(editor->base, stored_name, &name, error))
        while (additions->next < additions->end &&
               compare_with_row(editor, name, additions->next) > 0)
            additions->next = children_of(editor, additions->next).end;
    return (struct additions){first, additions->next};
}

static bool push_additions(struct editor *editor, struct additions additions, gammafs_error *error)
{
    for (; additions.next < additions.end; additions.next = children_of(editor, additions.next).end)
        if (!push_subtree(editor, additions.next, error))
            return false;
    return !failed(error);
}

/* The first dropped entry from the slot's first on. */
static gammafs_entry next_dropped(struct editor *editor, const struct placed_slot *placed)
{
    const struct numbers *dropped = editor->draft->edit->dropped;
    for (; dropped != NULL && editor->next_dropped < dropped->count; editor->next_dropped++)
        if (dropped->values[editor->next_dropped] >= placed->entries.first)
            return dropped->values[editor->next_dropped];
    return UINT64_MAX;
}

static bool push_stored(struct editor *editor, const struct placed_slot *placed,
                        gammafs_error *error)
{
    struct tree_slot slot;
    struct tree_row row;
    editor->next_entry += placed->entries.end - placed->entries.first;
    return tree_copy_slot(&editor->draft->copy, placed, &slot, error) &&
           tree_copy_row(&editor->draft->copy, placed->row, &row, error) &&
           push(editor, slot, &row, error);
}

static bool merge_piece(struct editor *editor, const struct placed_slot *above,
                        struct additions additions, uint64_t *level, gammafs_error *error);

/* Fills the directory that was pushed last. */
static bool merge_directory(struct editor *editor, const struct placed_slot *stored,
                            struct additions additions, gammafs_error *error)
{
    const size_t first = editor->stack.count;
    uint64_t level = 0;
    return merge_piece(editor, stored, additions, &level, error) &&
           close_directory(editor, first, level, error);
}

/* Pushes the runs that take the place of a run. `*level` becomes the number of cuts below them. */
static bool merge_run(struct editor *editor, const struct placed_slot *run,
                      struct additions additions, uint64_t *level, gammafs_error *error)
{
    if (additions.next == additions.end && next_dropped(editor, run) >= run->entries.end)
        return push_stored(editor, run, error);
    const struct draft *draft = editor->draft;
    const size_t first = editor->stack.count;
    uint64_t below = 0;
    if (!merge_piece(editor, run, additions, &below, error))
        return false;
    struct tree_children runs = children_from(editor, first);
    const bool cut = shared_trees_cut(draft->trees, &draft->collection->names, below, &runs, error);
    editor->stack.count = first + runs.count;
    *level = below + 1;
    return cut;
}

/* For a child of the base that stays unless `row`, which has its name, replaces it. */
static bool lay_over(struct editor *editor, const struct placed_slot *stored, uint64_t row,
                     gammafs_error *error)
{
    const struct numbering *numbering = editor->draft->numbering;
    const gammafs_bytes name = numbering_name(numbering, numbering->entries[row].name);
    if (!editor->is_in_annex)
        return fail(error, GAMMAFS_ERROR_EXISTS, "%s has '%.*s' already",
                    container_name(catalog_container(editor->base)), (int)name.length,
                    (const char *)name.bytes);
    if (stored->slot.kind == SLOT_DIRECTORY && S_ISDIR(numbering_attributes(numbering, row)->mode))
        return push_node(editor, row, error) &&
               merge_directory(editor, stored, children_of(editor, row), error);
    editor->draft->flags |= stored->slot.kind == SLOT_SYMLINK ? 0 : SUMMARY_FLAG_DROPPED;
    return push_subtree(editor, row, error);
}

/* Takes a child of the base, and from `additions` those up to its name. */
static bool merge_child(struct editor *editor, const struct placed_slot *stored,
                        struct additions *additions, gammafs_error *error)
{
    const gammafs_entry dropped = next_dropped(editor, stored);
    gammafs_bytes name;
    if (!push_additions(editor, take_before(editor, additions, stored->name, error), error) ||
        !catalog_name_at(editor->base, stored->name, &name, error))
        return false;
    if (dropped == stored->entries.first)
        return true;
    const uint64_t row = additions->next;
    if (row < additions->end && compare_with_row(editor, name, row) == 0) {
        additions->next = children_of(editor, row).end;
        return lay_over(editor, stored, row, error);
    }
    if (dropped >= stored->entries.end)
        return push_stored(editor, stored, error);
    if (!editor->is_in_annex || stored->slot.kind != SLOT_DIRECTORY)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "an edit drops only children of the root");
    return push_stored(editor, stored, error) &&
           merge_directory(editor, stored, (struct additions){0}, error);
}

/* A run takes the additions up to the name of the next slot. */
static struct additions take_for_run(const struct editor *editor, struct piece_level level,
                                     struct additions *additions, gammafs_error *error)
{
    struct placed_slot next;
    if (piece_level_next(editor->base, &level, &next, error) == FLOW_CONTINUE)
        return take_before(editor, additions, next.name, error);
    const struct additions all = *additions;
    additions->next = additions->end;
    return all;
}

/* Pushes the slots of a piece as they are after the edit. */
static bool merge_piece(struct editor *editor, const struct placed_slot *above,
                        struct additions additions, uint64_t *level, gammafs_error *error)
{
    struct piece_level piece;
    struct placed_slot stored;
    if (editor->depth == MAX_EDITED_DEPTH)
        return fail_damaged(error, catalog_container(editor->base), "a listing nests too deeply");
    editor->depth++;
    bool going = piece_level_enter(editor->base, above, &piece, error);
    while (going && piece_level_next(editor->base, &piece, &stored, error) == FLOW_CONTINUE) {
        editor->next_base_entry = stored.entries.first;
        going = stored.slot.kind == SLOT_RUN
                    ? merge_run(editor, &stored, take_for_run(editor, piece, &additions, error),
                                level, error)
                    : merge_child(editor, &stored, &additions, error);
    }
    editor->depth--;
    editor->next_base_entry = above->entries.end;
    return !failed(error) && push_additions(editor, additions, error);
}

/* ---- The two tops ---- */

static bool push_root(struct editor *editor, gammafs_error *error)
{
    struct cursor root;
    if (editor->base == NULL)
        return push_subtree(editor, GAMMAFS_ROOT, error);
    if (!cursor_open(&root, editor->base, GAMMAFS_ROOT, error))
        return false;
    const struct placed_slot stored = cursor_slot(&root);
    return push_node(editor, GAMMAFS_ROOT, error) &&
           merge_directory(editor, &stored, children_of(editor, GAMMAFS_ROOT), error);
}

static bool push_annex(struct editor *editor, gammafs_error *error)
{
    const struct numbering *numbering = editor->draft->numbering;
    const struct additions additions = numbering->annex_row < numbering->count
                                           ? children_of(editor, numbering->annex_row)
                                           : (struct additions){0};
    struct cursor annex;
    editor->is_in_annex = true;
    if (editor->base == NULL)
        return push(editor, tree_slot(0, SLOT_DIRECTORY, 0), &(struct tree_row){.links = 1},
                    error) &&
               push_additions(editor, additions, error) &&
               close_directory(editor, TOP_ANNEX + 1, 0, error);
    if (!cursor_open_annex(&annex, editor->base, error))
        return false;
    const struct placed_slot stored = cursor_slot(&annex);
    return push_stored(editor, &stored, error) &&
           ((additions.next == additions.end && next_dropped(editor, &stored) >= annex.end) ||
            merge_directory(editor, &stored, additions, error));
}

bool draft_build_trees(struct draft *draft, gammafs_error *error)
{
    struct editor editor = {
        .draft = draft,
        .base = draft->edit->base,
        .link_groups =
            allocate_zeroed(draft->collection->inode_count, sizeof *editor.link_groups, error),
        .links_leave = allocate_zeroed(draft->numbering->count, sizeof(bool), error)};
    bool built = editor.link_groups != NULL && editor.links_leave != NULL;
    if (built)
        count_links(&editor);
    built = built && push_root(&editor, error) && push_annex(&editor, error) &&
            shared_trees_add_rows(draft->trees, editor.stack.rows, TOPS, &draft->top_rows, error);
    if (built) {
        memcpy(draft->tops, editor.stack.slots, sizeof draft->tops);
        draft->flags |= draft->trees->row_extents[draft->top_rows - 1].flags;
    }
    free(editor.stack.slots);
    free(editor.stack.rows);
    numbers_free(&editor.open_directories);
    buffer_free(&editor.xattrs);
    free(editor.link_groups);
    free(editor.links_leave);
    return built;
}
