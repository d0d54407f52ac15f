/* Opens the columns of the catalog, and reads its names and values. */
#include "catalog/backend_shared.h"

#include <stdlib.h>

/* ---- Opening ---- */

static bool open_columns(struct section_group sections, const char *const *names, size_t count,
                         struct column *columns, gammafs_error *error)
{
    for (size_t index = 0; index < count; index++) {
        if (!group_numbers(sections, names[index], &columns[index], error))
            return false;
        if (columns[index].count != columns[0].count)
            return fail_damaged(error, sections.container,
                                "the catalog's columns differ in length");
    }
    return true;
}

/*
 * Stands in for a damaged summary. The count of entries follows from the rows and the anchors, the
 * totals stay 0, and the image counts as having private entries.
 */
static void replace_lost_summary(struct catalog *catalog, gammafs_error *error)
{
    const uint64_t anchors = anchors_count(catalog);
    catalog->summary[SUMMARY_ENTRIES] =
        rows_count(catalog) +
        (anchors == 0 ? 0 : column_get(&catalog->shared.anchor_shifts, anchors, error));
    catalog->summary[SUMMARY_FLAGS] = SUMMARY_FLAG_PRIVATE;
}

static bool read_summary(struct catalog *catalog, struct section_group sections,
                         gammafs_error *error)
{
    struct column summary;
    if (!group_numbers(sections, SECTION_CATALOG_SUMMARY, &summary, error))
        return false;
    gammafs_error cause;
    error_clear(&cause);
    if (column_load_range(&summary, 0, SUMMARY_FIELDS, &cause))
        for (size_t field = 0; field < SUMMARY_FIELDS; field++)
            catalog->summary[field] = column_peek(&summary, field);
    else if (container_tolerate(sections.container, &cause, error))
        replace_lost_summary(catalog, error);
    if (failed(error))
        return false;
    const uint64_t entries = catalog->summary[SUMMARY_ENTRIES];
    const uint64_t rows = rows_count(catalog);
    if (rows == 0 || rows > CATALOG_MAX_ROWS || entries > CATALOG_MAX_ENTRIES ||
        (anchors_count(catalog) == 0 ? entries != rows : entries < rows) ||
        catalog->summary[SUMMARY_FILES] >= entries || catalog->items[0].count > rows ||
        catalog->listing_starts.count > rows + 1 || catalog->names.starts.count == 0 ||
        catalog->names.starts.count > entries)
        return fail_damaged(error, catalog->container, "the catalog's counts disagree");
    return true;
}

static bool open_shared(struct shared_columns *shared, struct section_group sections,
                        gammafs_error *error)
{
    const struct {
        const char *name;
        struct column *column;
    } parts[] = {
        {SECTION_CATALOG_ANCHOR_ROWS, &shared->anchor_rows},
        {SECTION_CATALOG_ANCHOR_SHIFTS, &shared->anchor_shifts},
        {SECTION_CATALOG_ANCHOR_PIECES, &shared->anchor_pieces},
        {SECTION_CATALOG_PIECE_STARTS, &shared->piece_starts},
        {SECTION_CATALOG_PIECE_CHILDREN, &shared->piece_children},
        {SECTION_CATALOG_PIECE_DIRECTORIES, &shared->piece_directories},
        {SECTION_CATALOG_SLOT_NAMES, &shared->slot_names},
        {SECTION_CATALOG_SLOT_KINDS, &shared->slot_kinds},
        {SECTION_CATALOG_SLOT_TARGETS, &shared->slot_targets},
        {SECTION_CATALOG_SLOT_OFFSETS, &shared->slot_offsets},
        {SECTION_CATALOG_REFERRER_STARTS, &shared->referrer_starts},
        {SECTION_CATALOG_REFERRERS, &shared->referrers},
    };
    if (!group_has_section(sections, SECTION_CATALOG_ANCHOR_ROWS))
        return true;
    for (size_t index = 0; index < sizeof parts / sizeof *parts; index++)
        if (!group_numbers(sections, parts[index].name, parts[index].column, error))
            return false;
    const uint64_t anchors = shared->anchor_rows.count;
    const uint64_t pieces = shared->piece_children.count;
    if (anchors == 0 || shared->anchor_shifts.count != anchors + 1 ||
        shared->anchor_pieces.count != anchors || shared->piece_starts.count != pieces + 1 ||
        shared->piece_directories.count != pieces)
        return fail_damaged(error, sections.container, "the catalog's columns differ in length");
    shared->piece_checked = allocate_zeroed(pieces + 1, sizeof(atomic_bool), error);
    if (shared->piece_checked == NULL)
        return false;
    shared->anchors_checked = &shared->piece_checked[pieces];
    return true;
}

struct catalog *catalog_open(struct section_group sections, const struct contents *contents,
                             gammafs_error *error)
{
    struct catalog *catalog = allocate_zeroed(1, sizeof *catalog, error);
    if (catalog == NULL)
        return NULL;
    catalog->container = sections.container;
    catalog->contents = contents;
    if (group_numbers(sections, SECTION_CATALOG_NAME_STARTS, &catalog->names.starts, error) &&
        group_bytes(sections, SECTION_CATALOG_NAME_BYTES, &catalog->names.bytes, error) &&
        group_numbers(sections, SECTION_CATALOG_VALUE_STARTS, &catalog->values.starts, error) &&
        group_bytes(sections, SECTION_CATALOG_VALUE_BYTES, &catalog->values.bytes, error) &&
        group_numbers(sections, SECTION_CATALOG_LISTING_STARTS, &catalog->listing_starts, error) &&
        group_numbers(sections, SECTION_CATALOG_XATTRS, &catalog->xattrs, error) &&
        open_columns(sections, catalog_item_sections, ITEM_COLUMNS, catalog->items, error) &&
        open_columns(sections, catalog_entry_sections, ENTRY_COLUMNS, catalog->entries, error) &&
        open_shared(&catalog->shared, sections, error) && read_summary(catalog, sections, error))
        catalog->listing_checked =
            allocate_zeroed(catalog->listing_starts.count, sizeof(atomic_bool), error);
    if (catalog->listing_checked != NULL)
        return catalog;
    catalog_close(catalog);
    return NULL;
}

void catalog_close(struct catalog *catalog)
{
    if (catalog == NULL)
        return;
    free(catalog->listing_checked);
    free(catalog->shared.piece_checked);
    free(catalog);
}

/* ---- The catalog as a whole ---- */

void catalog_describe(const struct catalog *catalog, gammafs_info *info)
{
    info->entries = catalog->summary[SUMMARY_ENTRIES];
    info->files = catalog->summary[SUMMARY_FILES];
    info->bytes = catalog->summary[SUMMARY_BYTES];
    info->level = catalog_settings(catalog).level;
    info->has_private_entries = (catalog->summary[SUMMARY_FLAGS] & SUMMARY_FLAG_PRIVATE) != 0;
}

uint64_t catalog_entry_count(const struct catalog *catalog)
{
    return catalog->summary[SUMMARY_ENTRIES];
}

struct catalog_settings catalog_settings(const struct catalog *catalog)
{
    const uint64_t flags = catalog->summary[SUMMARY_FLAGS];
    return (struct catalog_settings){
        .raw = (flags & SUMMARY_FLAG_RAW) != 0,
        .leaf_bytes = catalog->summary[SUMMARY_REQUESTED_LEAF],
        .level = (flags & SUMMARY_FLAG_FAST) != 0   ? GAMMAFS_LEVEL_FAST
                 : (flags & SUMMARY_FLAG_BEST) != 0 ? GAMMAFS_LEVEL_BEST
                                                    : GAMMAFS_LEVEL_NORMAL,
    };
}

uint64_t catalog_subtree_count(const struct catalog *catalog)
{
    return pieces_count(catalog);
}

bool catalog_repeats_subtrees(const struct catalog *catalog, const struct entry_range *ranges,
                              size_t range_count, gammafs_error *error)
{
    if (!anchors_load(catalog, error))
        return false;
    uint64_t anchors = 0;
    uint64_t entries = 0;
    for (size_t index = 0; index < range_count; index++) {
        anchors += anchors_before(catalog, ranges[index].end) -
                   anchors_before(catalog, ranges[index].first);
        entries += excess(ranges[index].end, ranges[index].first);
    }
    /* One shared tree repeats subtrees of its own if it has more entries than are stored. */
    return anchors > 1 || entries > rows_count(catalog) + catalog->shared.slot_kinds.count;
}

/* ---- Names and values ---- */

uint64_t catalog_name_count(const struct catalog *catalog)
{
    return catalog->names.starts.count - 1;
}

static bool string_at(const struct catalog *catalog, const struct string_table *table,
                      uint64_t number, gammafs_bytes *string, gammafs_error *error)
{
    const uint64_t start = column_get(&table->starts, number, error);
    const uint64_t end = column_get(&table->starts, number + 1, error);
    if (failed(error))
        return false;
    if (start > end || end > table->bytes.count)
        return fail_damaged(error, catalog->container, "a string lies outside its table");
    string->length = end - start;
    string->bytes =
        start == end ? (const uint8_t *)"" : column_bytes(&table->bytes, start, end - start, error);
    return string->bytes != NULL;
}

bool catalog_name_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *name,
                     gammafs_error *error)
{
    return string_at(catalog, &catalog->names, number, name, error) &&
           (catalog_is_name(*name) || fail_damaged(error, catalog->container, "an illegal name"));
}

bool catalog_value_at(const struct catalog *catalog, uint64_t number, gammafs_bytes *value,
                      gammafs_error *error)
{
    return string_at(catalog, &catalog->values, number, value, error);
}

bool catalog_link_target(const struct catalog *catalog, uint64_t number, gammafs_bytes *target,
                         gammafs_error *error)
{
    return catalog_value_at(catalog, number, target, error) &&
           (catalog_is_string(*target, CATALOG_MAX_TARGET) ||
            fail_damaged(error, catalog->container, "a symlink has an illegal target"));
}

uint64_t catalog_search_names(const struct catalog *catalog, struct name_list list,
                              gammafs_bytes wanted, bool *is_equal, gammafs_error *error)
{
    uint64_t low = 0;
    *is_equal = false;
    for (uint64_t high = list.count; low < high && !*is_equal;) {
        const uint64_t middle = low + (high - low) / 2;
        const uint64_t number =
            list.numbers == NULL ? middle : column_get(list.numbers, list.first + middle, error);
        gammafs_bytes name;
        if (!catalog_name_at(catalog, number, &name, error))
            return 0;
        const int order = catalog_compare_names(wanted, name);
        *is_equal = order == 0;
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

bool catalog_has_name(const struct catalog *catalog, gammafs_bytes name, gammafs_error *error)
{
    bool is_equal = false;
    catalog_search_names(catalog, (struct name_list){.count = catalog_name_count(catalog)}, name,
                         &is_equal, error);
    return is_equal;
}
