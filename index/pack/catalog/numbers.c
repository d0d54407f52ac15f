/*
 * Gives the names, pieces and rows of a draft their numbers in the image: that of an equal one in
 * the base, or a new one. No table of the base is read whole. Names are found in its sorted orders,
 * pieces among the referrers of one of their slots, and rows in a few snapshots that are likely to
 * be the previous version. The new numbers do not depend on the order in which a source was read.
 */
#include "pack/catalog/draft.h"

#include "support/bits.h"

#include <stdlib.h>

static uint64_t *allocate_unnumbered(uint64_t count, gammafs_error *error)
{
    uint64_t *numbers = allocate(count, sizeof *numbers, error);
    return numbers == NULL ? NULL : memset(numbers, UINT8_MAX, count * sizeof *numbers);
}

/* ---- Names ---- */

/* `ranks` has a place in each layer's order, which no later name lies before. */
static bool number_name(struct draft *draft, uint64_t name, uint64_t *ranks, gammafs_error *error)
{
    const struct catalog *base = draft->edit->base;
    const gammafs_bytes bytes = interner_get(&draft->collection->names, name);
    uint64_t *number = &draft->name_numbers[name];
    for (uint32_t layer = 0;
         base != NULL && *number == NUMBER_NONE && layer < catalog_layer_count(base); layer++)
        *number = layer_find_name(base, layer, bytes, &ranks[layer], error);
    if (*number != NUMBER_NONE || failed(error))
        return !failed(error);
    *number = draft->base_ends.names + draft->new_names.count;
    return numbers_push(&draft->new_names, name, error);
}

static bool number_names(struct draft *draft, gammafs_error *error)
{
    const struct numbers *sorted = &draft->numbering->names;
    uint64_t ranks[FORMAT_MAX_LAYERS] = {0};
    draft->name_numbers = allocate_unnumbered(interner_count(&draft->collection->names), error);
    if (draft->name_numbers == NULL)
        return false;
    for (uint64_t stored = 0; draft->copy.names != NULL && stored < draft->base_ends.names;
         stored++)
        if (draft->copy.names[stored] != 0)
            draft->name_numbers[draft->copy.names[stored] - 1] = stored;
    for (size_t rank = 0; rank < sorted->count; rank++)
        if (!number_name(draft, sorted->values[rank], ranks, error))
            return false;
    return true;
}

/* ---- Pieces of the base that are equal to the draft's ---- */

struct piece_finder {
    struct draft *draft;
    struct interner subjects; /* whose referrers are in `known` */
    struct dictionary known;  /* from an array of slot_key to a piece of the base */
    struct numbers referrers;
};

/* A slot in the image's numbers, except that a symlink's target has the collection's. */
struct slot_key {
    uint32_t name;
    uint32_t kind_value;
    uint32_t target;
};

static bool learn_piece(struct piece_finder *finder, uint64_t number, gammafs_error *error)
{
    const struct catalog *base = finder->draft->edit->base;
    struct slot_key keys[CATALOG_MAX_PIECE_SLOTS];
    struct piece piece;
    if (!piece_open(base, number, &piece, error))
        return false;
    for (uint64_t index = 0; index < piece.slot_count; index++) {
        uint64_t name = 0;
        const struct slot slot = piece_named_slot(base, &piece, index, &name, error);
        keys[index] = (struct slot_key){(uint32_t)name, slot.kind_value, (uint32_t)slot.target};
        if (slot.kind == SLOT_SYMLINK)
            tree_copy_link_target(&finder->draft->copy, slot.target, &keys[index].target, error);
    }
    return !failed(error) &&
           dictionary_add(&finder->known, keys, piece.slot_count * sizeof *keys, number, error);
}

/* Reads the referrers of a subject once, however many of the draft's pieces have that subject. */
static bool learn_referrers(struct piece_finder *finder, uint64_t subject, gammafs_error *error)
{
    const uint64_t count = interner_count(&finder->subjects);
    if (interner_number(&finder->subjects, &subject, sizeof subject, error) != count)
        return !failed(error);
    finder->referrers.count = 0;
    bool going = referrers_list(finder->draft->edit->base, subject, &finder->referrers, error);
    for (size_t index = 0; going && index < finder->referrers.count; index++)
        going = learn_piece(finder, finder->referrers.values[index], error);
    return going;
}

/* The later a subject has come, the fewer referrers it tends to have. Pieces have the fewest. */
static uint64_t rarer_subject(uint64_t one, uint64_t other)
{
    return one >> SUBJECT_KIND_SHIFT == other >> SUBJECT_KIND_SHIFT ? maximum(one, other)
                                                                    : minimum(one, other);
}

/* NUMBER_NONE if the base lacks the piece. The caller checks `error`. */
static uint64_t find_piece(struct piece_finder *finder, struct tree_slots slots,
                           gammafs_error *error)
{
    const struct draft *draft = finder->draft;
    struct slot_key keys[CATALOG_MAX_PIECE_SLOTS];
    uint64_t subject = draft_name_subject(draft, slots);
    for (size_t index = 0; index < slots.count; index++) {
        const struct tree_slot slot = slots.items[index];
        const uint64_t name = draft->name_numbers[slot.name];
        const uint64_t target = slot.kind == SLOT_SYMLINK ? slot.target : draft_target(draft, slot);
        if (name >= draft->base_ends.names || target == NUMBER_NONE ||
            (slot.kind <= SLOT_EXECUTABLE && target > draft->base_ends.contents))
            return NUMBER_NONE;
        keys[index] = (struct slot_key){(uint32_t)name, shared_trees_kind_value(draft->trees, slot),
                                        (uint32_t)target};
        subject = rarer_subject(subject, slot_subject(slot.kind, target));
    }
    return learn_referrers(finder, subject, error)
               ? dictionary_find(&finder->known, keys, slots.count * sizeof *keys, NUMBER_NONE)
               : NUMBER_NONE;
}

/* The window has room for the base's form of the draft, so a large draft seldom loads twice. */
static uint64_t window_bytes(const struct draft *draft)
{
    enum {
        WINDOW_FACTOR = 3
    };
    return maximum(draft->edit->least_window_bytes,
                   WINDOW_FACTOR * shared_trees_bytes(draft->trees));
}

static bool find_pieces(struct draft *draft, gammafs_error *error)
{
    const uint64_t count = shared_trees_count(draft->trees);
    uint64_t *uses = allocate_zeroed(count, sizeof *uses, error);
    if (uses == NULL)
        return false;
    for (enum top top = TOP_ROOT; top < TOPS; top++)
        uses[draft->tops[top].target]++;
    shared_trees_spread_uses(draft->trees, uses);
    struct piece_finder finder = {.draft = draft};
    draft->window = catalog_window_open(draft->edit->base, window_bytes(draft));
    for (uint64_t piece = 0; piece < count && !failed(error); piece++) {
        const uint32_t stored = draft->trees->extents[piece].stored;
        if (stored != 0)
            draft->piece_numbers[piece] = stored - 1;
        else if (uses[piece] > 0)
            draft->piece_numbers[piece] =
                find_piece(&finder, shared_trees_slots(draft->trees, piece), error);
        catalog_window_trim(&draft->window);
    }
    interner_free(&finder.subjects);
    dictionary_free(&finder.known);
    numbers_free(&finder.referrers);
    free(uses);
    return !failed(error);
}

/* ---- New pieces. The versions of one piece become neighbours, so that they compress. ---- */

struct piece_order {
    struct draft *draft;
    struct interner paths;  /* inside a snapshot: the path of a directory, and a name */
    struct numbers pending; /* a piece, its directory's path and its next slot, for each level */
    struct numbers keys;    /* for each new piece, its height and the path of its first slot */
};

enum {
    PATH_OF_TOP,
    PATH_OF_SNAPSHOT,
    FIRST_PATH
};

static uint64_t path_of_slot(struct piece_order *order, uint64_t directory, struct tree_slot slot,
                             gammafs_error *error)
{
    const uint32_t key[] = {(uint32_t)directory, slot.name};
    return directory == PATH_OF_TOP
               ? PATH_OF_SNAPSHOT
               : FIRST_PATH + (uint64_t)interner_number(&order->paths, key, sizeof key, error);
}

static void enter_piece(struct piece_order *order, uint64_t piece, uint64_t directory,
                        gammafs_error *error)
{
    struct draft *draft = order->draft;
    const struct tree_slots slots = shared_trees_slots(draft->trees, piece);
    const uint64_t path =
        slots.count == 0 ? PATH_OF_TOP : path_of_slot(order, directory, slots.items[0], error);
    const uint64_t height = draft->trees->extents[piece].height;
    draft->piece_numbers[piece] = 0;
    numbers_push(&draft->new_pieces, piece, error);
    numbers_push(&order->keys, height << 32 | (uint32_t)path, error);
    numbers_append(&order->pending, (const uint64_t[]){piece, directory, 0}, 3, error);
}

static void walk_new_pieces(struct piece_order *order, uint64_t top, gammafs_error *error)
{
    const struct draft *draft = order->draft;
    if (draft->piece_numbers[top] == NUMBER_NONE)
        enter_piece(order, top, PATH_OF_TOP, error);
    while (order->pending.count > 0 && !failed(error)) {
        uint64_t *level = &order->pending.values[order->pending.count - 3];
        const struct tree_slots slots = shared_trees_slots(draft->trees, level[0]);
        if (level[2] == slots.count) {
            order->pending.count -= 3;
            continue;
        }
        const struct tree_slot slot = slots.items[level[2]++];
        if (slot_has_piece(slot.kind) && draft->piece_numbers[slot.target] == NUMBER_NONE)
            enter_piece(order, slot.target,
                        slot.kind == SLOT_RUN ? level[1]
                                              : path_of_slot(order, level[1], slot, error),
                        error);
    }
}

static bool number_pieces(struct draft *draft, gammafs_error *error)
{
    draft->piece_numbers = allocate_unnumbered(shared_trees_count(draft->trees), error);
    if (draft->piece_numbers == NULL || (draft->edit->base != NULL && !find_pieces(draft, error)))
        return false;
    struct piece_order order = {.draft = draft};
    const struct numbers *pieces = &draft->new_pieces;
    for (enum top top = TOP_ROOT; top < TOPS; top++)
        walk_new_pieces(&order, draft->tops[top].target, error);
    const bool sorted = !failed(error) &&
                        numbers_sort_pairs(order.keys.values, pieces->values, pieces->count, error);
    for (size_t index = 0; sorted && index < pieces->count; index++)
        draft->piece_numbers[pieces->values[index]] = draft->base_ends.pieces + index;
    interner_free(&order.paths);
    numbers_free(&order.pending);
    numbers_free(&order.keys);
    return sorted;
}

/* ---- Lists of rows of the base that may be equal to the draft's ---- */

enum {
    /* A week of names such as "monday" stays within these neighbours, in whatever order. */
    EARLIER_GUIDES = 6,
    LATER_GUIDES = 2,
    MOST_GUIDED_CHILDREN = 64
};

/* A guide is a child of the base's root whose rows are read, as far as the draft resembles it. */
struct row_finder {
    struct draft *draft;
    bool *has_name;         /* for each name of the base, whether the draft has it */
    bool *has_piece;        /* the same for each piece */
    struct interner seen;   /* the first rows of lists */
    struct numbers pending; /* for each list that is still to be entered, its piece and first row */
    /* The lists that go with a piece of the draft. */
    struct numbers first_rows;
    struct numbers row_counts;
    struct dictionary equal; /* from the first row of a list to 1 plus the draft's equal list */
};

/* Notes the list below a row, unless the piece there inherits. */
static bool note_list(struct row_finder *finder, uint64_t piece, struct row_place above,
                      gammafs_error *error)
{
    const struct catalog *base = finder->draft->edit->base;
    const struct row_place below = place_below(base, above, error);
    const uint64_t seen = interner_count(&finder->seen);
    if (below.row >= finder->draft->base_ends.rows)
        return fail_damaged(error, catalog_container(base), "a listing has no attributes");
    if (!below.is_inherited &&
        interner_number(&finder->seen, &below.row, sizeof below.row, error) == seen)
        numbers_append(&finder->pending, (const uint64_t[]){piece, below.row}, 2, error);
    return !failed(error);
}

static bool has_name(const struct row_finder *finder, uint64_t name)
{
    return name < finder->draft->base_ends.names && finder->has_name[name];
}

/* A directory that was renamed and changed still tends to have the same first child. */
static bool resembles_draft(const struct row_finder *finder, struct slot slot, uint64_t name,
                            gammafs_error *error)
{
    const struct catalog *base = finder->draft->edit->base;
    if (slot.kind == SLOT_RUN || finder->has_piece[slot.target] || has_name(finder, name))
        return true;
    struct piece piece;
    uint64_t first_name = NAME_NONE;
    if (piece_open(base, slot.target, &piece, error) && piece.slot_count > 0)
        piece_named_slot(base, &piece, 0, &first_name, error);
    return has_name(finder, first_name);
}

static bool enter_list(struct row_finder *finder, uint64_t number, uint64_t first_row,
                       gammafs_error *error)
{
    const struct catalog *base = finder->draft->edit->base;
    struct piece piece;
    bool going = piece_open(base, number, &piece, error) &&
                 (!finder->has_piece[number] ||
                  (numbers_push(&finder->first_rows, first_row, error) &&
                   numbers_push(&finder->row_counts, piece.slot_count, error)));
    for (uint64_t index = 0; going && index < piece.slot_count; index++) {
        uint64_t name = 0;
        const struct slot slot = piece_named_slot(base, &piece, index, &name, error);
        if (slot_has_piece(slot.kind) && resembles_draft(finder, slot, name, error))
            going =
                note_list(finder, slot.target, (struct row_place){.row = first_row + index}, error);
    }
    return !failed(error);
}

/* Reads the child of the root that holds `entry`, and gives its range. */
static struct entry_range read_guide(struct row_finder *finder, gammafs_entry entry,
                                     gammafs_error *error)
{
    const struct draft *draft = finder->draft;
    struct cursor guide;
    if (!cursor_open(&guide, draft->edit->base, GAMMAFS_ROOT, error) || entry == GAMMAFS_ROOT ||
        entry >= guide.end || !cursor_step_towards(&guide, entry, error))
        return (struct entry_range){entry + 1, entry};
    const struct placed_slot placed = cursor_slot(&guide);
    struct numbers *pending = &finder->pending;
    bool going = !guide.is_directory || note_list(finder, placed.slot.target, placed.row, error);
    while (going && pending->count > 0) {
        pending->count -= 2;
        going = enter_list(finder, pending->values[pending->count],
                           pending->values[pending->count + 1], error);
        catalog_window_trim(&draft->window);
    }
    return (struct entry_range){guide.entry, guide.end};
}

/* The guides are the child that was added last, and the neighbours by name of the new ones. */
static bool read_guides(struct row_finder *finder, gammafs_error *error)
{
    const struct draft *draft = finder->draft;
    const struct catalog *base = draft->edit->base;
    const uint64_t latest = catalog_summary(base, SUMMARY_LATEST_NAME);
    struct cursor root;
    gammafs_bytes name;
    gammafs_entry entry = GAMMAFS_ROOT;
    if (latest != 0 && cursor_open(&root, base, GAMMAFS_ROOT, error) &&
        catalog_name_at(base, latest - 1, &name, error) &&
        cursor_find_child(&root, name, &entry, error))
        read_guide(finder, entry, error);
    for (size_t child = 0; child < minimum(draft->insertions.count, MOST_GUIDED_CHILDREN);
         child++) {
        entry = draft->insertions.values[child];
        for (size_t count = 0; count < EARLIER_GUIDES && !failed(error); count++)
            entry = read_guide(finder, entry - 1, error).first;
        entry = draft->insertions.values[child];
        for (size_t count = 0; count < LATER_GUIDES && !failed(error); count++)
            entry = read_guide(finder, entry, error).end;
    }
    return !failed(error);
}

/* Gives its number to the draft's list that equals this one, whose lists below came earlier. */
static bool match_list(struct row_finder *finder, uint64_t first, size_t count,
                       gammafs_error *error)
{
    struct draft *draft = finder->draft;
    struct tree_row rows[CATALOG_MAX_PIECE_SLOTS];
    for (size_t index = 0; index < count; index++) {
        struct tree_row *row = &rows[index];
        if (!tree_copy_row(&draft->copy, (struct row_place){.row = first + index}, row, error))
            return false;
        if (row->below == 0)
            continue;
        const uint64_t below = row->below - 1;
        row->below = (uint32_t)dictionary_find(&finder->equal, &below, sizeof below, 0);
        row->below_is_stored = false;
        if (row->below == 0)
            return true;
    }
    const uint32_t list = interner_find(&draft->trees->row_lists, rows, count * sizeof *rows);
    if (list == INTERNER_ABSENT)
        return true;
    draft->first_rows[list] = first;
    return dictionary_add(&finder->equal, &first, sizeof first, list + UINT64_C(1), error);
}

/* In the order of the rows, each chunk is decoded once, and a list comes after those below it. */
static bool match_lists(struct row_finder *finder, gammafs_error *error)
{
    const struct numbers *firsts = &finder->first_rows;
    bool going =
        numbers_sort_pairs(firsts->values, finder->row_counts.values, firsts->count, error);
    for (size_t index = 0; going && index < firsts->count; index++) {
        going = match_list(finder, firsts->values[index], finder->row_counts.values[index], error);
        catalog_window_trim(&finder->draft->window);
    }
    return going;
}

static void mark_draft(const struct row_finder *finder)
{
    const struct draft *draft = finder->draft;
    const struct catalog_ends *ends = &draft->base_ends;
    for (size_t rank = 0; rank < draft->numbering->names.count; rank++) {
        const uint64_t name = draft->name_numbers[draft->numbering->names.values[rank]];
        if (name < ends->names)
            finder->has_name[name] = true;
    }
    for (uint64_t piece = 0; piece < shared_trees_count(draft->trees); piece++)
        if (draft->piece_numbers[piece] < ends->pieces && draft->trees->extents[piece].stored == 0)
            finder->has_piece[draft->piece_numbers[piece]] = true;
}

static bool find_rows(struct draft *draft, gammafs_error *error)
{
    struct row_finder finder = {
        .draft = draft,
        .has_name = allocate_zeroed(draft->base_ends.names, sizeof(bool), error),
        .has_piece = allocate_zeroed(draft->base_ends.pieces, sizeof(bool), error)};
    const bool has_room = finder.has_name != NULL && finder.has_piece != NULL;
    if (has_room)
        mark_draft(&finder);
    const bool found = has_room && read_guides(&finder, error) && match_lists(&finder, error);
    free(finder.has_name);
    free(finder.has_piece);
    interner_free(&finder.seen);
    numbers_free(&finder.pending);
    numbers_free(&finder.first_rows);
    numbers_free(&finder.row_counts);
    dictionary_free(&finder.equal);
    return found;
}

/* ---- New lists of rows, each after those below it ---- */

static bool walk_rows(struct draft *draft, gammafs_error *error)
{
    struct numbers pending = {0}; /* a list and its next row, for each level */
    uint64_t next_row = draft->base_ends.rows;
    numbers_append(&pending, (const uint64_t[]){draft->top_rows - 1, 0}, 2, error);
    while (pending.count > 0 && !failed(error)) {
        uint64_t *level = &pending.values[pending.count - 2];
        size_t count = 0;
        const struct tree_row *rows = shared_trees_rows(draft->trees, level[0], &count);
        if (level[1] < count) {
            const struct tree_row *row = &rows[level[1]++];
            if (row->below != 0 && !row->below_is_stored &&
                draft->first_rows[row->below - 1] == NUMBER_NONE)
                numbers_append(&pending, (const uint64_t[]){row->below - 1, 0}, 2, error);
            continue;
        }
        pending.count -= 2;
        if (draft->first_rows[level[0]] == NUMBER_NONE) {
            draft->first_rows[level[0]] = next_row;
            next_row += count;
            numbers_push(&draft->new_row_lists, level[0], error);
        }
    }
    numbers_free(&pending);
    return !failed(error) &&
           (next_row < UINT32_MAX ||
            fail(error, GAMMAFS_ERROR_LIMIT, "too many entries with attributes of their own"));
}

static bool number_rows(struct draft *draft, gammafs_error *error)
{
    draft->first_rows = allocate_unnumbered(interner_count(&draft->trees->row_lists), error);
    return draft->first_rows != NULL && (draft->edit->base == NULL || find_rows(draft, error)) &&
           walk_rows(draft, error);
}

bool draft_assign_numbers(struct draft *draft, gammafs_error *error)
{
    if (!number_names(draft, error) || !number_pieces(draft, error))
        return false;
    if (draft->base_ends.names + draft->new_names.count >= UINT32_MAX ||
        draft->base_ends.pieces + draft->new_pieces.count >= UINT32_MAX ||
        interner_count(&draft->collection->names) >> TREE_NAME_BITS != 0)
        return fail(error, GAMMAFS_ERROR_LIMIT, "too many distinct names or directories");
    return number_rows(draft, error);
}
