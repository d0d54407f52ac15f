/*
 * Folds both backends. The files with rows are taken one by one. Below an anchor, the fold goes
 * depth first through the pieces, and enters a piece only once for each class of paths.
 */
#include "catalog/fold.h"

#include "catalog/backend_walks.h"

#include <stdlib.h>

/* One piece can stand at any number of paths, and each path may cost a class. */
#define MAX_CLASS_BYTES (UINT64_C(2) << 30)
/* Two numbers that no class gets: that of an entry which is left out, and that of the base. */
#define CLASS_LEFT_OUT INTERNER_ABSENT
#define CLASS_OF_BASE (INTERNER_ABSENT - 1)

enum {
    /* Often enough to stop at once, and seldom enough to cost nothing beside the steps. */
    STEPS_PER_POLL = 256
};

struct known_total {
    uint64_t sum;
    uint32_t set;
    uint32_t class; /* plus 1; 0 while nothing is known */
};

struct fold_level {
    struct piece_level at;
    uint64_t sum_before;
    size_t first_set;
    uint32_t class;
};

/* A directory that has a row. Only the rows of its cursor are valid, and not its entries. */
struct classed_directory {
    struct cursor cursor;
    uint32_t class;
};

struct fold {
    struct fold_request request;
    struct entry_range range; /* the current one */
    struct row_walk rows;     /* it stands in that range, or at its end */
    /* The way from the base, which is the first, to the last row whose class was needed. */
    struct classed_directory *directories;
    size_t directory_count;
    size_t directory_capacity;
    struct fold_level *levels;
    size_t depth;
    size_t level_capacity;

    /* Most pieces stand in one class, so the first total of each piece needs no hashing. */
    struct known_total *first_totals;
    struct interner other_keys;  /* a piece and a class */
    struct numbers other_totals; /* the sum and the set for each of those keys */

    uint64_t sum;   /* of the range so far */
    uint32_t *sets; /* those that are not united yet */
    size_t set_count;
    size_t set_capacity;
    uint64_t steps;
};

static bool goes_on(struct fold *fold, gammafs_error *error)
{
    if (++fold->steps % STEPS_PER_POLL != 0)
        return true;
    const struct path_classes *classes = fold->request.classes;
    if (interner_bytes(&classes->classes) + interner_bytes(&classes->steps) +
            interner_bytes(&fold->other_keys) >
        MAX_CLASS_BYTES)
        return fail(error, GAMMAFS_ERROR_LIMIT, "the distinct paths take more than %" PRIu64 " GiB",
                    MAX_CLASS_BYTES >> 30);
    return job_continues(fold->request.job, error);
}

/* ---- Classes of paths. A failure gives CLASS_LEFT_OUT. ---- */

static bool has_classes(const struct fold *fold)
{
    return fold->request.classes->extend != NULL;
}

static gammafs_bytes class_bytes(const struct fold *fold, uint32_t class)
{
    return class == CLASS_OF_BASE ? bytes_of("")
                                  : interner_get(&fold->request.classes->classes, class);
}

static uint32_t extend_class(struct fold *fold, uint32_t above, uint64_t name,
                             struct path_step step, gammafs_error *error)
{
    struct path_classes *classes = fold->request.classes;
    struct buffer *class = &classes->class;
    const gammafs_bytes start = class_bytes(fold, above);
    step.is_first = above == CLASS_OF_BASE;
    class->length = 0;
    if (failed(error) || !catalog_name_at(fold->request.catalog, name, &step.name, error) ||
        !append_bytes(class, start.bytes, start.length, error) ||
        classes->extend(classes->context, &step, class, error) != FLOW_CONTINUE)
        return CLASS_LEFT_OUT;
    return interner_number(&classes->classes, class->bytes, class->length, error);
}

/* The class of an entry in a directory of the class `above`. `step` needs no name. */
static uint32_t child_class(struct fold *fold, uint32_t above, uint64_t name, struct path_step step,
                            gammafs_error *error)
{
    /* No name comes twice in the base, which may have a million children. */
    if (above == CLASS_OF_BASE)
        return extend_class(fold, above, name, step, error);
    struct path_classes *classes = fold->request.classes;
    const uint64_t key[] = {name, 2 * (uint64_t)above + step.is_directory};
    const uint32_t number = interner_number(&classes->steps, key, sizeof key, error);
    if (number < classes->step_results.count)
        return (uint32_t)classes->step_results.values[number];
    const uint32_t class = extend_class(fold, above, name, step, error);
    return numbers_push(&classes->step_results, class, error) ? class : CLASS_LEFT_OUT;
}

static bool is_below(const struct cursor *directory, uint64_t row)
{
    return directory->backend.place.row < row && row < directory->backend.end_row;
}

/* The class of a file with a row, or of an anchor, found from the nearest known directory. */
static uint32_t row_class(struct fold *fold, uint64_t row, struct path_step last,
                          gammafs_error *error)
{
    const struct catalog *catalog = fold->request.catalog;
    if (!is_below(&fold->directories[0].cursor, row)) {
        fail_files_disagree(error, catalog);
        return CLASS_LEFT_OUT;
    }
    while (!is_below(&fold->directories[fold->directory_count - 1].cursor, row))
        fold->directory_count--;
    struct classed_directory next = fold->directories[fold->directory_count - 1];
    while (next.class != CLASS_LEFT_OUT && rows_descend(&next.cursor, row, error)) {
        const uint64_t name =
            column_get(&catalog->items[ITEM_NAME], next.cursor.backend.item, error);
        if (next.cursor.backend.place.row == row)
            return child_class(fold, next.class, name, last, error);
        const struct path_step step = {.entry = row_entry(catalog, next.cursor.backend.place.row),
                                       .is_directory = true};
        next.class = child_class(fold, next.class, name, step, error);
        if (!reserve(&fold->directories, &fold->directory_capacity, fold->directory_count + 1,
                     sizeof next, error))
            break;
        fold->directories[fold->directory_count++] = next;
    }
    return CLASS_LEFT_OUT;
}

void path_classes_free(struct path_classes *classes)
{
    interner_free(&classes->classes);
    interner_free(&classes->steps);
    numbers_free(&classes->step_results);
    buffer_free(&classes->class);
}

/* ---- Totals ---- */

static bool add_total(struct fold *fold, struct subtotal total, gammafs_error *error)
{
    fold->sum += total.sum;
    if (total.set == 0)
        return true;
    if (fold->set_count == fold->set_capacity &&
        !reserve(&fold->sets, &fold->set_capacity, fold->set_count + 1, sizeof *fold->sets, error))
        return false;
    fold->sets[fold->set_count++] = total.set;
    return true;
}

static bool add_file(struct fold *fold, struct listed_file file, uint32_t class,
                     gammafs_error *error)
{
    struct subtotal total = {0};
    return fold->request.file(fold->request.context, file, class_bytes(fold, class), &total,
                              error) &&
           add_total(fold, total, error);
}

/* Replaces the pending sets from `first` on by their union. */
static bool unite_sets(struct fold *fold, size_t first, uint32_t *united, gammafs_error *error)
{
    const size_t count = fold->set_count - first;
    *united = count == 1 ? fold->sets[first] : 0;
    if (count < 2)
        return true;
    if (!fold->request.unite(fold->request.context, fold->sets + first, count, united, error))
        return false;
    fold->sets[first] = *united;
    fold->set_count = first + 1;
    return true;
}

static bool recall(const struct fold *fold, uint64_t piece, uint32_t class, struct subtotal *total)
{
    const struct known_total *known = &fold->first_totals[piece];
    *total = (struct subtotal){known->sum, known->set};
    if (known->class == 0 || known->class == class + 1)
        return known->class != 0;
    const uint64_t key[] = {piece, class};
    const size_t number = interner_find(&fold->other_keys, key, sizeof key);
    if (number != INTERNER_ABSENT)
        *total = (struct subtotal){fold->other_totals.values[2 * number],
                                   (uint32_t)fold->other_totals.values[2 * number + 1]};
    return number != INTERNER_ABSENT;
}

static bool remember(struct fold *fold, uint64_t piece, uint32_t class, struct subtotal total,
                     gammafs_error *error)
{
    if (fold->first_totals[piece].class == 0) {
        fold->first_totals[piece] = (struct known_total){total.sum, total.set, class + 1};
        return true;
    }
    const uint64_t key[] = {piece, class};
    return interner_number(&fold->other_keys, key, sizeof key, error) != INTERNER_ABSENT &&
           numbers_append(&fold->other_totals, (uint64_t[]){total.sum, total.set}, 2, error);
}

/* ---- Pieces ---- */

#define fail_no_content(error, catalog) \
    fail_damaged(error, (catalog)->container, "a file has no content")

/* A piece that lists the base itself may reach out of the range, and then has no whole total. */
static bool is_in_range(const struct fold *fold, struct entry_range entries)
{
    return fold->range.first <= entries.first && entries.end <= fold->range.end;
}

static bool enter(struct fold *fold, uint64_t piece, struct entry_range entries, uint32_t class,
                  gammafs_error *error)
{
    struct subtotal total;
    if (is_in_range(fold, entries) && recall(fold, piece, class, &total))
        return add_total(fold, total, error);
    struct fold_level level = {
        .sum_before = fold->sum, .first_set = fold->set_count, .class = class};
    if (!goes_on(fold, error) ||
        !piece_level_open(fold->request.catalog, piece, entries, &level.at, error) ||
        (fold->depth == fold->level_capacity &&
         !reserve(&fold->levels, &fold->level_capacity, fold->depth + 1, sizeof level, error)))
        return false;
    fold->levels[fold->depth++] = level;
    return true;
}

static bool leave(struct fold *fold, gammafs_error *error)
{
    const struct fold_level *level = &fold->levels[--fold->depth];
    struct subtotal total = {.sum = fold->sum - level->sum_before};
    return unite_sets(fold, level->first_set, &total.set, error) &&
           (!is_in_range(fold, level->at.entries) ||
            remember(fold, level->at.number, level->class, total, error));
}

/* Most slots lead to no wanted file, so this loop reads no more of each slot than it must. */
static void skip_unwanted(const struct fold *fold, struct piece_level *level, uint64_t end,
                          uint64_t contents)
{
    const struct shared_columns *shared = &fold->request.catalog->shared;
    const struct file_set *files = fold->request.files;
    const uint8_t *wanted = fold->request.wanted;
    uint64_t index = level->next_slot;
    for (; index < end; index++) {
        const uint64_t slot = level->piece.first_slot + index;
        const enum slot_kind kind = column_peek(&shared->slot_kinds, slot) & SLOT_KIND_MASK;
        const uint64_t target = column_peek(&shared->slot_targets, slot);
        const uint64_t content = slot_content(kind, target);
        bool is_wanted = content != CONTENT_NONE; /* take_slot() reports a number out of range */
        if (slot_has_piece(kind))
            is_wanted = files == NULL || files->pieces[target] != 0;
        else if (content < contents && files == NULL)
            is_wanted = wanted[content] != 0;
        else if (content < contents)
            is_wanted = files->shared_keys[content] != 0 && wanted[files->shared_keys[content] - 1];
        if (is_wanted)
            break;
    }
    level->next_slot = index;
}

static bool take_slot(struct fold *fold, struct fold_level *level, uint64_t contents,
                      gammafs_error *error)
{
    const struct catalog *catalog = fold->request.catalog;
    const struct file_set *files = fold->request.files;
    const uint64_t index = level->at.next_slot++;
    const struct slot slot = piece_slot(catalog, &level->at.piece, index);
    const struct path_step step = {.entry = level->at.entries.first + slot.offset,
                                   .is_directory = slot.kind == SLOT_DIRECTORY};
    const struct entry_range below = piece_level_below(catalog, &level->at, slot);
    if (below.end <= fold->range.first)
        return true;
    uint32_t class = level->class;
    if (slot.kind != SLOT_RUN && has_classes(fold))
        class = child_class(fold, class, piece_name(catalog, &level->at.piece, index, error), step,
                            error);
    if (class == CLASS_LEFT_OUT || failed(error))
        return !failed(error);
    if (slot_has_piece(slot.kind))
        return enter(fold, slot.target, below, class, error);
    const uint64_t content = slot_content(slot.kind, slot.target);
    if (content >= contents)
        return fail_no_content(error, catalog);
    const uint64_t key = files == NULL ? content : files->shared_keys[content] - 1;
    return add_file(fold, (struct listed_file){step.entry, key}, class, error);
}

static bool has_files(const struct fold *fold, uint64_t piece)
{
    const struct file_set *files = fold->request.files;
    return files == NULL || (files->pieces != NULL && files->pieces[piece] != 0);
}

/* The first slot, from the next one on, that lies past the range. */
static uint64_t end_in_range(const struct fold *fold, const struct piece_level *level)
{
    if (level->entries.end <= fold->range.end)
        return level->piece.slot_count;
    uint64_t end = level->next_slot;
    while (end < level->piece.slot_count &&
           level->entries.first + piece_slot(fold->request.catalog, &level->piece, end).offset <
               fold->range.end)
        end++;
    return end;
}

/* Stops at the end of the range. The pieces that reach past it stay open for the next range. */
static bool fold_levels(struct fold *fold, gammafs_error *error)
{
    const uint64_t contents = contents_count(fold->request.catalog->contents);
    bool going = true;
    while (going && fold->depth > 0) {
        struct fold_level *level = &fold->levels[fold->depth - 1];
        const uint64_t end = end_in_range(fold, &level->at);
        skip_unwanted(fold, &level->at, end, contents);
        if (level->at.next_slot < end)
            going = take_slot(fold, level, contents, error);
        else if (end == level->at.piece.slot_count)
            going = leave(fold, error);
        else
            break;
    }
    return going;
}

/* For a base that a piece lists. Ascending ranges thus cost one pass over the base's runs. */
static bool fold_below_base(struct fold *fold, bool ascends, gammafs_error *error)
{
    const struct cursor *base = &fold->directories->cursor;
    fold->depth = ascends ? fold->depth : 0;
    for (size_t depth = 0; depth < fold->depth; depth++)
        fold->levels[depth].first_set = 0;
    return !has_files(fold, base->subtree - 1) ||
           ((fold->depth > 0 ||
             enter(fold, base->subtree - 1, (struct entry_range){base->entry + 1, base->end},
                   CLASS_OF_BASE, error)) &&
            fold_levels(fold, error));
}

/* ---- Rows ---- */

static bool take_anchor(struct fold *fold, gammafs_error *error)
{
    const struct anchor anchor = row_walk_take_anchor(&fold->rows);
    if (!has_files(fold, anchor.piece))
        return true;
    const struct path_step step = {.entry = anchor.entry, .is_directory = true};
    const uint32_t class =
        has_classes(fold) ? row_class(fold, anchor.row, step, error) : CLASS_OF_BASE;
    if (class == CLASS_LEFT_OUT)
        return !failed(error);
    return enter(fold, anchor.piece, (struct entry_range){anchor.entry + 1, anchor.end}, class,
                 error) &&
           fold_levels(fold, error);
}

static bool take_row(struct fold *fold, gammafs_error *error)
{
    const struct catalog *catalog = fold->request.catalog;
    const struct listed_file file = row_walk_take_file(&fold->rows, error);
    if (file.key == CONTENT_NONE)
        return !failed(error);
    if (fold->request.files == NULL && file.key >= contents_count(catalog->contents))
        return fail_no_content(error, catalog);
    if (fold->request.wanted[file.key] == 0)
        return true;
    const struct path_step step = {.entry = file.entry};
    const uint32_t class = has_classes(fold)
                               ? row_class(fold, rows_before(catalog, file.entry), step, error)
                               : CLASS_OF_BASE;
    return class == CLASS_LEFT_OUT ? !failed(error) : add_file(fold, file, class, error);
}

/* ---- The whole ---- */

struct fold *fold_new(const struct fold_request *request, gammafs_error *error)
{
    struct fold *fold = allocate(1, sizeof *fold, error);
    if (fold == NULL)
        return NULL;
    const struct catalog *catalog = request->catalog;
    *fold = (struct fold){
        .request = *request,
        .rows = {catalog, request->files},
        .directories = allocate_zeroed(1, sizeof *fold->directories, error),
        .directory_count = 1,
        .directory_capacity = 1,
        .first_totals = allocate_zeroed(pieces_count(catalog), sizeof *fold->first_totals, error)};
    /* A plain count over all rows reads no listing, and so survives damage to one. */
    const bool needs_base =
        request->base != GAMMAFS_ROOT || has_classes(fold) || !catalog->has_listings;
    if (fold->directories == NULL || fold->first_totals == NULL || !anchors_load(catalog, error) ||
        (needs_base && !cursor_open(&fold->directories->cursor, catalog, request->base, error))) {
        fold_free(fold);
        return NULL;
    }
    fold->directories->class = CLASS_OF_BASE;
    return fold;
}

bool fold_range(struct fold *fold, struct entry_range range, struct subtotal *total,
                gammafs_error *error)
{
    const struct cursor *base = &fold->directories->cursor;
    const bool follows_last_range = range.first == fold->range.end;
    const bool ascends = range.first >= fold->range.end;
    fold->range = range;
    fold->sum = fold->set_count = 0;
    bool going = goes_on(fold, error);
    if (base->subtree != SUBTREE_NONE) {
        going = going && fold_below_base(fold, ascends, error);
    } else {
        if (!follows_last_range)
            row_walk_seek(&fold->rows, range.first);
        while (going && row_walk_entry(&fold->rows) < range.end)
            going = goes_on(fold, error) &&
                    (row_walk_is_at_anchor(&fold->rows) ? take_anchor(fold, error)
                                                        : take_row(fold, error));
    }
    total->sum = fold->sum;
    return going && unite_sets(fold, 0, &total->set, error);
}

void fold_free(struct fold *fold)
{
    if (fold == NULL)
        return;
    free(fold->directories);
    free(fold->levels);
    free(fold->first_totals);
    interner_free(&fold->other_keys);
    numbers_free(&fold->other_totals);
    free(fold->sets);
    free(fold);
}
