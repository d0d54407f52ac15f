/* A depth-first walk with a stack of its own, since an image decides how deep pieces nest. */
#include "query/scope/subtree_fold.h"

#include "catalog/reader.h"
#include "query/scope/file_cursor.h"

#include <stdlib.h>

#define CONTEXT_REFUSED INTERNER_ABSENT
/* One piece can stand at any number of paths, and each may cost a context. */
#define MAX_CONTEXT_BYTES (UINT64_C(2) << 30)

enum {
    /* Often enough to stop at once, and seldom enough to cost nothing beside the steps. */
    STEPS_PER_POLL = 256
};

struct known_total {
    uint64_t hits;
    uint32_t set;
    uint32_t context; /* plus 1; 0 while nothing is known */
};

struct fold_level {
    uint64_t number;
    struct piece piece;
    struct entry_range entries;
    uint64_t next_slot;
    uint64_t hits_before;
    size_t first_set;
    uint32_t context;
};

static bool goes_on(struct subtree_fold *fold, gammafs_error *error)
{
    if (++fold->work % STEPS_PER_POLL != 0)
        return true;
    if (interner_bytes(&fold->contexts) + interner_bytes(&fold->steps) +
            interner_bytes(&fold->other_keys) >
        MAX_CONTEXT_BYTES)
        return fail(error, GAMMAFS_ERROR_LIMIT, "the distinct paths take more than %" PRIu64 " GiB",
                    MAX_CONTEXT_BYTES >> 30);
    return job_continues(fold->job, error);
}

/* ---- Contexts. The name of a snapshot is part of no path, so only its class is in them. ---- */

static bool extend_key(struct subtree_fold *fold, gammafs_bytes name, bool is_snapshot,
                       gammafs_error *error)
{
    if (fold->visitor.takes_paths && !is_snapshot)
        return append_byte(&fold->key, '/', error) &&
               append_bytes(&fold->key, name.bytes, name.length, error);
    return !fold->scope->needs_paths || ((is_snapshot || append_byte(&fold->key, '/', error)) &&
                                         scope_append_class(fold->scope, name, &fold->key, error));
}

static bool find_inner_path(struct subtree_fold *fold, const struct snapshot *snapshot,
                            gammafs_entry entry, gammafs_error *error)
{
    fold->path.length = 0;
    return entry == snapshot->entries.first ||
           catalog_append_path(fold->scope->image->catalog, snapshot->entries.first, entry,
                               &fold->path, error);
}

/* Of a snapshot, or of an anchor inside one. The caller checks `error`. */
static uint32_t top_context(struct subtree_fold *fold, const struct snapshot *snapshot,
                            gammafs_entry directory, gammafs_error *error)
{
    fold->key.length = 0;
    if (!scope_admits_directory(fold->scope, directory, error) ||
        !extend_key(fold, snapshot->name, true, error) ||
        !find_inner_path(fold, snapshot, directory, error))
        return CONTEXT_REFUSED;
    for (size_t start = 0; start < fold->path.length;) {
        const uint8_t *name = fold->path.bytes + start;
        const uint8_t *slash = memchr(name, '/', fold->path.length - start);
        const size_t length = slash == NULL ? fold->path.length - start : (size_t)(slash - name);
        if (!extend_key(fold, (gammafs_bytes){name, length}, false, error))
            return CONTEXT_REFUSED;
        start += length + 1;
    }
    return interner_number(&fold->contexts, fold->key.bytes, fold->key.length, error);
}

/* Of the file or directory in a slot. The caller checks `error`. */
static uint32_t child_context(struct subtree_fold *fold, const struct fold_level *level,
                              uint64_t index, struct slot slot, gammafs_error *error)
{
    struct scope *scope = fold->scope;
    if (scope->rule_count == 0 && !fold->visitor.takes_paths)
        return level->context;
    const struct catalog *catalog = scope->image->catalog;
    const bool is_directory = slot.kind == SLOT_DIRECTORY;
    const uint64_t step[] = {piece_name(catalog, &level->piece, index, error),
                             2 * (uint64_t)level->context + is_directory};
    const uint32_t number = interner_number(&fold->steps, step, sizeof step, error);
    if (number < fold->step_results.count)
        return (uint32_t)fold->step_results.values[number];
    const gammafs_entry entry = level->entries.first + slot.offset;
    const gammafs_bytes above = interner_get(&fold->contexts, level->context);
    uint32_t context = CONTEXT_REFUSED;
    gammafs_bytes name;
    fold->key.length = 0;
    if (!failed(error) &&
        (is_directory ? scope_admits_directory : scope_admits)(scope, entry, error) &&
        catalog_name_at(catalog, step[0], &name, error) &&
        append_bytes(&fold->key, above.bytes, above.length, error) &&
        extend_key(fold, name, false, error))
        context = interner_number(&fold->contexts, fold->key.bytes, fold->key.length, error);
    numbers_push(&fold->step_results, context, error);
    return context;
}

static gammafs_bytes path_in_context(const struct subtree_fold *fold, uint32_t context)
{
    const gammafs_bytes key = interner_get(&fold->contexts, context);
    const size_t start = (size_t)((const uint8_t *)rawmemchr(key.bytes, '/') - key.bytes) + 1;
    return (gammafs_bytes){key.bytes + start, key.length - start};
}

/* ---- Totals ---- */

static bool add_total(struct subtree_fold *fold, struct subtotal total, gammafs_error *error)
{
    fold->hits += total.hits;
    if (total.set == 0)
        return true;
    if (fold->set_count == fold->set_capacity &&
        !reserve(&fold->sets, &fold->set_capacity, fold->set_count + 1, sizeof *fold->sets, error))
        return false;
    fold->sets[fold->set_count++] = total.set;
    return true;
}

/* Puts one set in the place of those from `first` on. */
static bool unite_sets(struct subtree_fold *fold, size_t first, uint32_t *united,
                       gammafs_error *error)
{
    const size_t count = fold->set_count - first;
    *united = count == 1 ? fold->sets[first] : 0;
    if (count < 2)
        return true;
    if (!fold->visitor.unite(fold->visitor.context, fold->sets + first, count, united, error))
        return false;
    fold->sets[first] = *united;
    fold->set_count = first + 1;
    return true;
}

static bool recall(const struct subtree_fold *fold, uint64_t piece, uint32_t context,
                   struct subtotal *total)
{
    const struct known_total *known = &fold->first_totals[piece];
    *total = (struct subtotal){known->hits, known->set};
    if (known->context == 0 || known->context == context + 1)
        return known->context != 0;
    const uint64_t key[] = {piece, context};
    const size_t number = interner_find(&fold->other_keys, key, sizeof key);
    if (number != INTERNER_ABSENT)
        *total = (struct subtotal){fold->other_totals.values[2 * number],
                                   (uint32_t)fold->other_totals.values[2 * number + 1]};
    return number != INTERNER_ABSENT;
}

static bool leave(struct subtree_fold *fold, gammafs_error *error)
{
    const struct fold_level *level = &fold->levels[--fold->depth];
    struct known_total total = {.hits = fold->hits - level->hits_before,
                                .context = level->context + 1};
    if (!unite_sets(fold, level->first_set, &total.set, error))
        return false;
    if (fold->first_totals[level->number].context == 0) {
        fold->first_totals[level->number] = total;
        return true;
    }
    const uint64_t key[] = {level->number, level->context};
    return interner_number(&fold->other_keys, key, sizeof key, error) != INTERNER_ABSENT &&
           numbers_append(&fold->other_totals, (uint64_t[]){total.hits, total.set}, 2, error);
}

static bool enter(struct subtree_fold *fold, uint64_t number, struct entry_range entries,
                  uint32_t context, gammafs_error *error)
{
    struct subtotal total;
    if (recall(fold, number, context, &total))
        return add_total(fold, total, error);
    struct fold_level level = {.number = number,
                               .entries = entries,
                               .hits_before = fold->hits,
                               .first_set = fold->set_count,
                               .context = context};
    if (!goes_on(fold, error) ||
        !piece_open_in_range(fold->scope->image->catalog, number, entries.end - entries.first,
                             &level.piece, error) ||
        (fold->depth == fold->level_capacity &&
         !reserve(&fold->levels, &fold->level_capacity, fold->depth + 1, sizeof level, error)))
        return false;
    fold->levels[fold->depth++] = level;
    return true;
}

/* ---- The walk ---- */

static bool visit_file(struct subtree_fold *fold, const struct folded_file *file,
                       gammafs_error *error)
{
    struct subtotal total = {0};
    return fold->visitor.file(fold->visitor.context, file, &total, error) &&
           add_total(fold, total, error);
}

static bool check_content(const struct subtree_fold *fold, uint64_t content, gammafs_error *error)
{
    const struct gammafs_image *image = fold->scope->image;
    return content < contents_count(image->contents) ||
           fail_damaged(error, image->container, "a file has no content");
}

/* Most slots lead to no wanted file, so this loop reads no more of each than it must. */
static void skip_unwanted(const struct subtree_fold *fold, struct fold_level *level,
                          uint64_t contents)
{
    const struct shared_columns *shared = &fold->scope->image->catalog->shared;
    const uint8_t *pieces = fold->candidates->files.pieces;
    uint64_t index = level->next_slot;
    for (; index < level->piece.slot_count; index++) {
        const uint64_t slot = level->piece.first_slot + index;
        const enum slot_kind kind = (enum slot_kind)column_peek(&shared->slot_kinds, slot);
        const uint64_t target = column_peek(&shared->slot_targets, slot);
        const uint64_t content = slot_content(kind, target);
        if (slot_has_piece(kind) ? pieces == NULL || pieces[target] != 0
            : content < contents ? fold->visitor.wanted[content] != 0
                                 : content != CONTENT_NONE)
            break;
    }
    level->next_slot = index;
}

static bool take_slot(struct subtree_fold *fold, struct fold_level *level, gammafs_error *error)
{
    const struct catalog *catalog = fold->scope->image->catalog;
    const uint64_t index = level->next_slot++;
    const struct slot slot = piece_slot(catalog, &level->piece, index);
    const gammafs_entry entry = level->entries.first + slot.offset;
    const uint32_t context =
        slot.kind == SLOT_RUN ? level->context : child_context(fold, level, index, slot, error);
    if (context == CONTEXT_REFUSED || failed(error))
        return !failed(error);
    if (!slot_has_piece(slot.kind)) {
        struct folded_file file = {.entry = entry, .content = slot_content(slot.kind, slot.target)};
        if (fold->visitor.takes_paths)
            file.path = path_in_context(fold, context);
        return check_content(fold, file.content, error) && visit_file(fold, &file, error);
    }
    struct entry_range below = {entry + (slot.kind == SLOT_DIRECTORY), level->entries.end};
    if (index + 1 < level->piece.slot_count)
        below.end = level->entries.first +
                    column_peek(&catalog->shared.slot_offsets, level->piece.first_slot + index + 1);
    return enter(fold, slot.target, below, context, error);
}

/* `entries` starts with the directory that the piece lists. */
static bool fold_tree(struct subtree_fold *fold, const struct snapshot *snapshot, uint64_t piece,
                      struct entry_range entries, gammafs_error *error)
{
    const struct gammafs_image *image = fold->scope->image;
    const uint8_t *pieces = fold->candidates->files.pieces;
    if (fold->candidates->found && (pieces == NULL || pieces[piece] == 0))
        return true;
    if (fold->first_totals == NULL)
        fold->first_totals =
            allocate_zeroed(catalog_piece_count(image->catalog), sizeof *fold->first_totals, error);
    const uint32_t context = top_context(fold, snapshot, entries.first++, error);
    if (context == CONTEXT_REFUSED || fold->first_totals == NULL)
        return !failed(error);
    const uint64_t contents = contents_count(image->contents);
    bool going = enter(fold, piece, entries, context, error);
    while (going && fold->depth > 0) {
        struct fold_level *level = &fold->levels[fold->depth - 1];
        skip_unwanted(fold, level, contents);
        going = level->next_slot == level->piece.slot_count ? leave(fold, error)
                                                            : take_slot(fold, level, error);
    }
    return going;
}

/* For a range that holds no whole shared tree. */
static bool fold_files(struct subtree_fold *fold, const struct snapshot *snapshot,
                       struct entry_range range, gammafs_error *error)
{
    if (range.first >= range.end)
        return true;
    struct file_cursor cursor;
    file_cursor_start(&cursor, fold->scope->image->catalog, fold->candidates, &range, 1, error);
    while (!failed(error) && file_cursor_has_more(&cursor) && goes_on(fold, error)) {
        const struct listed_file listed = file_cursor_next(&cursor, error);
        if (listed.key == CONTENT_NONE)
            continue;
        struct folded_file file = {.entry = listed.entry,
                                   .content = candidates_content(fold->candidates, listed.key)};
        if (!check_content(fold, file.content, error) || fold->visitor.wanted[file.content] == 0 ||
            !scope_admits(fold->scope, file.entry, error))
            continue;
        if (fold->visitor.takes_paths && find_inner_path(fold, snapshot, file.entry, error))
            file.path = fold->path.length > 0 ? buffer_bytes(&fold->path) : bytes_of(".");
        if (!failed(error))
            visit_file(fold, &file, error);
    }
    file_cursor_free(&cursor);
    return !failed(error);
}

static bool fold_rows_and_trees(struct subtree_fold *fold, const struct snapshot *snapshot,
                                gammafs_error *error)
{
    const struct catalog *catalog = fold->scope->image->catalog;
    struct entry_range rest = snapshot->entries;
    const uint64_t end = catalog_anchors_before(catalog, rest.end);
    for (uint64_t number = catalog_anchors_before(catalog, rest.first); number < end; number++) {
        const struct anchor anchor = catalog_anchor(catalog, number);
        if (!fold_files(fold, snapshot, (struct entry_range){rest.first, anchor.entry}, error) ||
            !fold_tree(fold, snapshot, anchor.piece, (struct entry_range){anchor.entry, anchor.end},
                       error))
            return false;
        rest.first = anchor.end;
    }
    return fold_files(fold, snapshot, rest, error);
}

bool subtree_fold_snapshot(struct subtree_fold *fold, const struct snapshot *snapshot,
                           struct subtotal *total, gammafs_error *error)
{
    fold->hits = fold->set_count = 0;
    if (!goes_on(fold, error) ||
        !(snapshot->piece == PIECE_NONE
              ? fold_rows_and_trees(fold, snapshot, error)
              : fold_tree(fold, snapshot, snapshot->piece, snapshot->entries, error)))
        return false;
    total->hits = fold->hits;
    return unite_sets(fold, 0, &total->set, error);
}

void subtree_fold_free(struct subtree_fold *fold)
{
    interner_free(&fold->contexts);
    interner_free(&fold->steps);
    numbers_free(&fold->step_results);
    free(fold->first_totals);
    interner_free(&fold->other_keys);
    numbers_free(&fold->other_totals);
    free(fold->levels);
    free(fold->sets);
    buffer_free(&fold->path);
    buffer_free(&fold->key);
}
