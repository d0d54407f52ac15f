/*
 * Finds files by their contents. A content's files in shared trees may be billions, so the pieces
 * above them are marked, and a walk enters only those. The marks climb through all snapshots, so a
 * range of few entries is walked whole in their place. Formats 1 and 2 also list each content's
 * files that have a row.
 */
#include "catalog/backend_walks.h"

#include <stdlib.h>

enum {
    /* A walk of this many entries costs no more than loading the referrers. */
    FEW_ENTRIES = 2048,
    /* Marking the pieces above one content costs about as much as a walk of this many entries. */
    ENTRIES_PER_CONTENT = 32,
    /* A range with more than this fraction of all entries has most contents anyway. */
    SMALL_RANGE_DIVISOR = 8
};

/* ---- The files of one content ---- */

size_t catalog_sample_files(const struct catalog *catalog, uint64_t content, gammafs_entry first,
                            gammafs_entry *files, size_t most, gammafs_error *error)
{
    uint64_t next = 0;
    uint64_t end = 0;
    if (!rows_of_content(catalog, content, &next, &end, error))
        return 0;
    if (first > GAMMAFS_ROOT + 1)
        next = column_upper_bound(&catalog->files, next, end, first - 1, error);
    /* Of several places, one is left for a file below an anchor. */
    size_t count = 0;
    while (next < end && count < most - (most > 1))
        files[count++] = column_get(&catalog->files, next++, error);
    return count == most ? count
                         : count + referrers_find_files(catalog, content, false, files + count,
                                                        most - count, error);
}

bool catalog_has_dropped(const struct catalog *catalog)
{
    return (catalog->summary[SUMMARY_FLAGS] & SUMMARY_FLAG_DROPPED) != 0;
}

bool catalog_may_have_old_text(const struct catalog *catalog)
{
    return (catalog->summary[SUMMARY_FLAGS] & SUMMARY_FLAG_NATIVE_TEXT) == 0;
}

bool catalog_holds_content(const struct catalog *catalog, uint64_t content, gammafs_error *error)
{
    gammafs_entry file = 0;
    return !catalog_has_dropped(catalog) ||
           referrers_find_files(catalog, content, true, &file, 1, error) > 0;
}

/* ---- The files of some contents ---- */

struct file_set *file_set_new(const struct catalog *catalog, struct entry_range range,
                              uint32_t key_bits, gammafs_error *error)
{
    struct file_set *set = allocate(1, sizeof *set, error);
    if (set != NULL)
        *set = (struct file_set){.catalog = catalog, .range = range, .key_bits = key_bits};
    return set;
}

static bool list_rows(struct file_set *set, uint64_t content, gammafs_error *error)
{
    uint64_t index = 0;
    uint64_t end = 0;
    if (!rows_of_content(set->catalog, content, &index, &end, error))
        return false;
    for (; index < end && !failed(error); index++) {
        const gammafs_entry entry = column_get(&set->catalog->files, index, error);
        if (entry >= set->range.end)
            break;
        if (entry >= set->range.first)
            numbers_push(&set->listed, entry << set->key_bits | set->content_count, error);
    }
    /* Each file has one content. Forged lists that overlap could ask for any amount of memory. */
    if (set->listed.count > excess(set->range.end, set->range.first))
        return fail_damaged(error, set->catalog->container, "contents share a file");
    return !failed(error);
}

static bool is_worth_walking(const struct file_set *set)
{
    const uint64_t entries = excess(set->range.end, set->range.first);
    return entries <= FEW_ENTRIES + ENTRIES_PER_CONTENT * set->content_count &&
           entries <= catalog_entry_count(set->catalog) / SMALL_RANGE_DIVISOR;
}

/* Notes the contents of the range, and marks every piece. */
static bool walk_range(struct file_set *set, gammafs_error *error)
{
    const uint64_t contents = contents_count(set->catalog->contents);
    set->is_in_range = allocate_zeroed(contents, sizeof *set->is_in_range, error);
    struct file_walk *walk = file_walk_new(set->catalog, NULL, &set->range, 1, error);
    while (!failed(error) && file_walk_has_more(walk)) {
        const uint64_t content = file_walk_next(walk, error).key;
        if (content < contents)
            set->is_in_range[content] = true;
    }
    file_walk_free(walk);
    memset(set->pieces, 1, pieces_count(set->catalog));
    return !failed(error);
}

/* False, without an error, if the content turns out to have no file in the range. */
static bool mark_pieces(struct file_set *set, uint64_t content, gammafs_error *error)
{
    const struct catalog *catalog = set->catalog;
    if (set->pieces == NULL && set->shared_keys == NULL) {
        set->pieces = allocate_zeroed(pieces_count(catalog), 1, error);
        set->shared_keys =
            allocate_zeroed(contents_count(catalog->contents), sizeof *set->shared_keys, error);
    }
    if (set->pieces == NULL || set->shared_keys == NULL ||
        (set->is_in_range == NULL && is_worth_walking(set) && !walk_range(set, error)))
        return false;
    const bool has_files =
        set->is_in_range != NULL
            ? set->is_in_range[content]
            : referrers_mark_pieces(catalog, content, set->pieces, &set->pending, error);
    if (has_files)
        set->shared_keys[content] = (uint32_t)set->content_count + 1;
    return has_files;
}

bool file_set_add(struct file_set *set, uint64_t content, gammafs_error *error)
{
    const size_t listed_before = set->listed.count;
    if (!list_rows(set, content, error))
        return false;
    const bool has_shared_files =
        pieces_count(set->catalog) > 0 && mark_pieces(set, content, error);
    const bool has_files = has_shared_files || set->listed.count > listed_before;
    set->content_count += has_files;
    return has_files;
}

bool file_set_finish(struct file_set *set, gammafs_error *error)
{
    const struct numbers *listed = &set->listed;
    for (size_t index = 1; index < listed->count; index++)
        if (listed->values[index - 1] > listed->values[index])
            return numbers_sort(listed->values, listed->count, error);
    return true;
}

uint64_t file_set_most_files(const struct file_set *set)
{
    return set->pieces != NULL ? excess(set->range.end, set->range.first) : set->listed.count;
}

void file_set_free(struct file_set *set)
{
    if (set == NULL)
        return;
    numbers_free(&set->listed);
    free(set->shared_keys);
    free(set->pieces);
    free(set->is_in_range);
    numbers_free(&set->pending);
    free(set);
}

uint64_t catalog_key_count(const struct catalog *catalog, const struct file_set *set)
{
    return set != NULL ? set->content_count : contents_count(catalog->contents);
}

/* ---- A walk through files in path order ---- */

struct file_walk {
    struct row_walk rows;
    struct piece_walk pieces; /* below the anchor that `rows` gave last */
    uint8_t *all_pieces;      /* what `pieces` wants if there is no set */
    struct entry_range range; /* the current one */
    struct entry_range whole; /* from the first range to the last */
    const struct entry_range *later_ranges;
    size_t later_range_count;
    gammafs_entry *last_files; /* for each key, its last file in a shared tree; found on demand */
};

bool file_walk_has_more(const struct file_walk *walk)
{
    return walk->pieces.depth > 0 || row_walk_entry(&walk->rows) < walk->range.end;
}

static void skip_ended_ranges(struct file_walk *walk)
{
    for (; walk->later_range_count > 0 && !file_walk_has_more(walk); walk->later_range_count--) {
        walk->range = *walk->later_ranges++;
        row_walk_seek(&walk->rows, walk->range.first);
    }
}

struct file_walk *file_walk_new(const struct catalog *catalog, const struct file_set *files,
                                const struct entry_range *ranges, size_t range_count,
                                gammafs_error *error)
{
    struct file_walk *walk = anchors_load(catalog, error) ? allocate(1, sizeof *walk, error) : NULL;
    if (walk == NULL)
        return NULL;
    *walk = (struct file_walk){.rows = {catalog, files},
                               .pieces = {catalog, files != NULL ? files->pieces : NULL},
                               .later_ranges = ranges,
                               .later_range_count = range_count};
    if (range_count > 0)
        walk->whole = (struct entry_range){ranges->first, ranges[range_count - 1].end};
    skip_ended_ranges(walk);
    return walk;
}

bool file_walk_prune(struct file_walk *walk, gammafs_error *error)
{
    if (walk->rows.files == NULL)
        walk->pieces.wanted = walk->all_pieces = piece_walk_want_all(walk->rows.catalog, error);
    walk->pieces.prunes = !failed(error);
    return walk->pieces.prunes;
}

/* CONTENT_NONE if the slot is no file of the walk. */
static uint64_t key_of_slot(const struct file_walk *walk, struct slot slot, uint64_t contents)
{
    const struct file_set *files = walk->rows.files;
    const uint64_t content = slot_content(slot.kind, slot.target);
    if (files == NULL)
        return content;
    return content < contents ? (uint64_t)files->shared_keys[content] - 1 : CONTENT_NONE;
}

static struct listed_file next_shared_file(struct file_walk *walk, gammafs_error *error)
{
    const uint64_t contents = contents_count(walk->rows.catalog->contents);
    gammafs_entry entry = 0;
    struct slot slot;
    while (piece_walk_next(&walk->pieces, &entry, &slot, error) == FLOW_CONTINUE) {
        const uint64_t key = key_of_slot(walk, slot, contents);
        if (walk->rows.files == NULL || key != CONTENT_NONE)
            return (struct listed_file){entry, key};
    }
    return (struct listed_file){.key = CONTENT_NONE};
}

struct listed_file file_walk_next(struct file_walk *walk, gammafs_error *error)
{
    struct listed_file file;
    if (walk->pieces.depth == 0 && !row_walk_is_at_anchor(&walk->rows)) {
        file = row_walk_take_file(&walk->rows, error);
    } else {
        if (walk->pieces.depth == 0)
            piece_walk_start(&walk->pieces, row_walk_take_anchor(&walk->rows), walk->range, error);
        file = next_shared_file(walk, error);
    }
    skip_ended_ranges(walk);
    return file;
}

void file_walk_keep(struct file_walk *walk)
{
    piece_walk_keep(&walk->pieces);
}

void file_walk_free(struct file_walk *walk)
{
    if (walk == NULL)
        return;
    free(walk->all_pieces);
    free(walk->last_files);
    piece_walk_free(&walk->pieces);
    free(walk);
}

/* ---- The last file of each key, by a walk backwards that enters each piece once ---- */

struct backward_walk {
    struct file_walk *forward;
    struct entry_range range;
    bool *is_seen; /* for each piece */
    struct slot_walk stack;
};

static bool enter_backwards(struct backward_walk *walk, uint64_t piece, struct entry_range entries,
                            gammafs_error *error)
{
    const uint8_t *wanted = walk->forward->pieces.wanted;
    struct slot_walk *stack = &walk->stack;
    if (walk->is_seen[piece] || (wanted != NULL && wanted[piece] == 0) ||
        entries.end <= walk->range.first || entries.first >= walk->range.end)
        return true;
    walk->is_seen[piece] = entries.end <= walk->range.end;
    if (!reserve(&stack->levels, &stack->capacity, stack->depth + 1, sizeof *stack->levels, error))
        return false;
    struct piece_level *level = &stack->levels[stack->depth++];
    const bool opened = piece_level_open(stack->catalog, piece, entries, level, error);
    level->next_slot = level->piece.slot_count;
    return opened;
}

static bool walk_backwards(struct backward_walk *walk, struct anchor anchor, gammafs_error *error)
{
    const struct catalog *catalog = walk->stack.catalog;
    const uint64_t contents = contents_count(catalog->contents);
    gammafs_entry *last_files = walk->forward->last_files;
    bool going = enter_backwards(walk, anchor.piece,
                                 (struct entry_range){anchor.entry + 1, anchor.end}, error);
    while (going && walk->stack.depth > 0) {
        struct piece_level *level = &walk->stack.levels[walk->stack.depth - 1];
        if (level->next_slot == 0) {
            walk->stack.depth--;
            continue;
        }
        const struct slot slot = piece_slot(catalog, &level->piece, level->next_slot - 1);
        const struct entry_range below = piece_level_below(catalog, level, slot);
        const uint64_t key = key_of_slot(walk->forward, slot, contents);
        level->next_slot--;
        if (slot_has_piece(slot.kind))
            going = enter_backwards(walk, slot.target, below, error);
        else if (key < contents && last_files[key] == 0 && below.first < walk->range.end)
            last_files[key] = below.first;
    }
    return going;
}

static void find_last_files(struct file_walk *walk, gammafs_error *error)
{
    const struct catalog *catalog = walk->rows.catalog;
    walk->last_files = allocate_zeroed(catalog_key_count(catalog, walk->rows.files),
                                       sizeof *walk->last_files, error);
    struct backward_walk backward = {.forward = walk,
                                     .range = walk->whole,
                                     .is_seen = allocate_zeroed(pieces_count(catalog), 1, error),
                                     .stack = {.catalog = catalog}};
    bool going = walk->last_files != NULL && backward.is_seen != NULL;
    if (going && !catalog->has_listings)
        walk_backwards(&backward, anchor_of_top(catalog, TOP_ROOT), error);
    for (uint64_t anchor = anchors_before(catalog, walk->whole.end); going && anchor-- > 0;)
        going = walk_backwards(&backward, anchor_at(catalog, anchor), error);
    free(backward.is_seen);
    free(backward.stack.levels);
}

gammafs_entry file_walk_last_file(struct file_walk *walk, uint64_t key, uint64_t content,
                                  gammafs_error *error)
{
    const struct catalog *catalog = walk->rows.catalog;
    const struct file_set *files = walk->rows.files;
    uint64_t first = 0;
    uint64_t end = 0;
    gammafs_entry last = GAMMAFS_ROOT;
    if (rows_of_content(catalog, content, &first, &end, error) && first < end)
        last = column_get(&catalog->files, end - 1, error);
    if (pieces_count(catalog) == 0 || (files != NULL && files->pieces == NULL))
        return last;
    if (walk->last_files == NULL)
        find_last_files(walk, error);
    return failed(error) ? GAMMAFS_ROOT : maximum(last, walk->last_files[key]);
}
