/*
 * Finds files by their contents. A content lists its files that have rows. Its files in shared
 * trees may be billions, so the pieces above them are marked instead, and a walk enters only those.
 * The marks climb through all snapshots, so a range of few entries is walked whole in their place.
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

gammafs_entry catalog_last_file(const struct catalog *catalog, uint64_t content,
                                gammafs_error *error)
{
    uint64_t first = 0;
    uint64_t end = 0;
    const gammafs_entry shared_end = content_shared_end(catalog->contents, content, error);
    if (!content_files(catalog->contents, content, &first, &end, error) || first == end ||
        (end - first == 1 && shared_end == 0))
        return shared_end;
    return maximum(content_file(catalog->contents, end - 1, error), shared_end);
}

size_t catalog_sample_files(const struct catalog *catalog, uint64_t content, gammafs_entry first,
                            gammafs_entry files[MOST_SAMPLED_FILES], gammafs_error *error)
{
    const struct contents *contents = catalog->contents;
    uint64_t low = 0;
    uint64_t end = 0;
    if (!content_files(contents, content, &low, &end, error))
        return 0;
    for (uint64_t high = end; first > GAMMAFS_ROOT + 1 && low < high;) {
        const uint64_t middle = low + (high - low) / 2;
        if (content_file(contents, middle, error) < first)
            low = middle + 1;
        else
            high = middle;
    }
    size_t count = 0;
    while (low < end && count + 1 < MOST_SAMPLED_FILES)
        files[count++] = content_file(contents, low++, error);
    if (content_shared_end(contents, content, error) > first)
        files[count++] = referrers_find_file(catalog, content, error);
    return count;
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
    const struct contents *contents = set->catalog->contents;
    uint64_t index = 0;
    uint64_t end = 0;
    if (!content_files(contents, content, &index, &end, error))
        return false;
    for (; index < end && !failed(error); index++) {
        const gammafs_entry entry = content_file(contents, index, error);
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
    const bool has_shared_files = content_shared_end(set->catalog->contents, content, error) != 0 &&
                                  mark_pieces(set, content, error);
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
    const struct entry_range *later_ranges;
    size_t later_range_count;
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

static struct listed_file next_shared_file(struct file_walk *walk, gammafs_error *error)
{
    const struct file_set *files = walk->rows.files;
    const uint64_t contents = contents_count(walk->rows.catalog->contents);
    gammafs_entry entry = 0;
    struct slot slot;
    while (piece_walk_next(&walk->pieces, &entry, &slot, error) == FLOW_CONTINUE) {
        const uint64_t content = slot_content(slot.kind, slot.target);
        if (files == NULL)
            return (struct listed_file){entry, content};
        if (content < contents && files->shared_keys[content] != 0)
            return (struct listed_file){entry, files->shared_keys[content] - 1};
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
    piece_walk_free(&walk->pieces);
    free(walk);
}
