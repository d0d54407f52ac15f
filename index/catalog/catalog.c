/* Opens the columns of the catalog, and answers for the catalog as a whole. */
#include "catalog/backend_shared.h"

#include <stdlib.h>

/* ---- Opening ---- */

#define fail_lengths(error, catalog) \
    fail_damaged(error, (catalog)->container, "the catalog's columns differ in length")
#define fail_counts(error, catalog) \
    fail_damaged(error, (catalog)->container, "the catalog's counts disagree")

/* Opens columns of one length. */
static bool open_columns(const struct catalog *catalog, struct section_group sections,
                         const char *const *names, size_t count, struct column *columns,
                         gammafs_error *error)
{
    for (size_t index = 0; index < count; index++) {
        if (!group_numbers(sections, names[index], &columns[index], error))
            return false;
        if (columns[index].count != columns[0].count)
            return fail_lengths(error, catalog);
    }
    return true;
}

static bool open_strings(struct catalog *catalog, struct section_group sections,
                         gammafs_error *error)
{
    return group_numbers(sections, SECTION_CATALOG_NAME_STARTS, &catalog->names.starts, error) &&
           group_bytes(sections, SECTION_CATALOG_NAME_BYTES, &catalog->names.bytes, error) &&
           group_numbers(sections, SECTION_CATALOG_VALUE_STARTS, &catalog->values.starts, error) &&
           group_bytes(sections, SECTION_CATALOG_VALUE_BYTES, &catalog->values.bytes, error) &&
           group_numbers(sections, SECTION_CATALOG_XATTRS, &catalog->xattrs, error) &&
           ((catalog->names.starts.count > 0 && catalog->values.starts.count > 0) ||
            fail_counts(error, catalog));
}

static bool open_pieces(struct catalog *catalog, struct section_group sections,
                        gammafs_error *error)
{
    struct shared_columns *shared = &catalog->shared;
    const struct {
        const char *name;
        struct column *column;
    } parts[] = {
        {SECTION_CATALOG_PIECE_STARTS, &shared->piece_starts},
        {SECTION_CATALOG_PIECE_CHILDREN, &shared->piece_children},
        {SECTION_CATALOG_PIECE_DIRECTORIES, &shared->piece_directories},
        {SECTION_CATALOG_SLOT_NAMES, &shared->slot_names},
        {SECTION_CATALOG_SLOT_KINDS, &shared->slot_kinds},
        {SECTION_CATALOG_SLOT_TARGETS, &shared->slot_targets},
        {SECTION_CATALOG_SLOT_OFFSETS, &shared->slot_offsets},
    };
    for (size_t index = 0; index < sizeof parts / sizeof *parts; index++)
        if (!group_numbers(sections, parts[index].name, parts[index].column, error))
            return false;
    const uint64_t pieces = pieces_count(catalog);
    const uint64_t slots = shared->slot_kinds.count;
    if (shared->piece_starts.count != pieces + 1 || shared->piece_directories.count != pieces ||
        shared->slot_names.count != slots || shared->slot_targets.count != slots ||
        shared->slot_offsets.count != slots)
        return fail_lengths(error, catalog);
    if (pieces >= UINT32_MAX)
        return fail_counts(error, catalog);
    shared->piece_checked = allocate_zeroed(pieces + 1, sizeof(atomic_bool), error);
    if (shared->piece_checked == NULL)
        return false;
    shared->anchors_checked = &shared->piece_checked[pieces];
    return true;
}

static bool open_referrers(struct catalog_layer *layer, struct section_group sections,
                           gammafs_error *error)
{
    return group_numbers(sections, SECTION_CATALOG_REFERRER_STARTS, &layer->referrer_starts,
                         error) &&
           group_numbers(sections, SECTION_CATALOG_REFERRERS, &layer->referrers, error);
}

/* Stands in for a damaged summary. The totals stay 0, and the flags assume the worst. */
static void replace_lost_summary(struct catalog *catalog, gammafs_error *error)
{
    const uint64_t anchors = anchors_count(catalog);
    catalog->summary[SUMMARY_ENTRIES] =
        catalog->tops[TOP_ROOT].entries.end + rows_count(catalog) +
        (anchors == 0 ? 0 : column_get(&catalog->shared.anchor_shifts, anchors, error));
    catalog->summary[SUMMARY_DISTINCT_FILES] = contents_count(catalog->contents);
    catalog->summary[SUMMARY_FLAGS] |=
        SUMMARY_FLAG_PRIVATE |
        (catalog->xattrs.count == 0 ? 0U : SUMMARY_FLAG_XATTRS | SUMMARY_FLAG_TRUSTED_XATTRS) |
        (catalog->has_listings ? 0U : SUMMARY_FLAG_EDITED | SUMMARY_FLAG_DROPPED);
}

static bool read_summary(struct catalog *catalog, struct section_group sections, size_t fields,
                         gammafs_error *error)
{
    struct column summary;
    if (!group_numbers(sections, SECTION_CATALOG_SUMMARY, &summary, error))
        return false;
    gammafs_error cause;
    error_clear(&cause);
    if (column_load_range(&summary, 0, fields, &cause))
        for (size_t field = 0; field < fields; field++)
            catalog->summary[field] = column_peek(&summary, field);
    else if (container_tolerate(sections.container, &cause, error))
        replace_lost_summary(catalog, error);
    const uint64_t entries = catalog->summary[SUMMARY_ENTRIES];
    return !failed(error) &&
           ((entries <= CATALOG_MAX_ENTRIES && catalog->summary[SUMMARY_FILES] < entries) ||
            fail_counts(error, catalog));
}

/* ---- Opening formats 1 and 2 ---- */

static bool open_anchors(struct catalog *catalog, struct section_group sections,
                         gammafs_error *error)
{
    struct shared_columns *shared = &catalog->shared;
    if (!group_numbers(sections, SECTION_CATALOG_ANCHOR_ROWS, &shared->anchor_rows, error) ||
        !group_numbers(sections, SECTION_CATALOG_ANCHOR_SHIFTS, &shared->anchor_shifts, error) ||
        !group_numbers(sections, SECTION_CATALOG_ANCHOR_PIECES, &shared->anchor_pieces, error) ||
        !open_pieces(catalog, sections, error) || !open_referrers(catalog->layers, sections, error))
        return false;
    struct number_range *subjects = catalog->layers->ranges.subjects;
    subjects[SUBJECT_PIECE].end = pieces_count(catalog);
    subjects[SUBJECT_CONTENT].end = contents_count(catalog->contents);
    const uint64_t anchors = anchors_count(catalog);
    return (anchors > 0 && shared->anchor_shifts.count == anchors + 1 &&
            shared->anchor_pieces.count == anchors &&
            catalog->layers->referrer_starts.count ==
                subjects[SUBJECT_PIECE].end + subjects[SUBJECT_CONTENT].end + 1) ||
           fail_lengths(error, catalog);
}

static bool counts_of_listings_agree(const struct catalog *catalog)
{
    const uint64_t entries = catalog->summary[SUMMARY_ENTRIES];
    const uint64_t rows = rows_count(catalog);
    const uint64_t contents = contents_count(catalog->contents);
    return rows > 0 && rows <= CATALOG_MAX_ROWS && catalog->items[0].count <= rows &&
           catalog->listing_starts.count <= rows + 1 && catalog->names.starts.count <= entries &&
           catalog->file_starts.count == contents + 1 && catalog->files.count <= rows &&
           (anchors_count(catalog) == 0 ? entries == rows && contents <= catalog->files.count
                                        : entries >= rows);
}

static bool open_listings(struct catalog *catalog, struct section_group sections,
                          gammafs_error *error)
{
    catalog->layers->ranges.names.end = catalog_name_count(catalog);
    if (!group_numbers(sections, SECTION_CATALOG_LISTING_STARTS, &catalog->listing_starts, error) ||
        !group_numbers(sections, SECTION_CONTENTS_FILE_STARTS, &catalog->file_starts, error) ||
        !group_numbers(sections, SECTION_CONTENTS_FILES, &catalog->files, error) ||
        !open_columns(catalog, sections, catalog_item_sections, ITEM_COLUMNS, catalog->items,
                      error) ||
        !open_columns(catalog, sections, catalog_entry_sections, ENTRY_BELOW, catalog->entries,
                      error) ||
        (group_has_section(sections, SECTION_CATALOG_ANCHOR_ROWS) &&
         !open_anchors(catalog, sections, error)) ||
        !read_summary(catalog, sections, SUMMARY_OLD_FIELDS, error))
        return false;
    if (!counts_of_listings_agree(catalog))
        return fail_counts(error, catalog);
    catalog->summary[SUMMARY_DISTINCT_FILES] = contents_count(catalog->contents);
    catalog->summary[SUMMARY_FLAGS] &= SUMMARY_SETTINGS | SUMMARY_FLAG_PRIVATE;
    if (catalog->xattrs.count > 0)
        catalog->summary[SUMMARY_FLAGS] |= SUMMARY_FLAG_XATTRS | SUMMARY_FLAG_TRUSTED_XATTRS;
    catalog->listing_checked =
        allocate_zeroed(catalog->listing_starts.count, sizeof(atomic_bool), error);
    return catalog->listing_checked != NULL;
}

/* ---- Opening format 3 ---- */

/* The ranges of a layer follow from the lengths of its sections, so this reads no chunk. */
static bool open_layer(struct catalog *catalog, struct section_group sections, uint32_t number,
                       gammafs_error *error)
{
    struct catalog_layer *layer = &catalog->layers[number];
    if (!group_numbers(sections, SECTION_CATALOG_NAME_ORDER, &layer->name_order, error) ||
        !group_numbers(sections, SECTION_CATALOG_REFERRER_SUBJECTS, &layer->other_subjects,
                       error) ||
        !open_referrers(layer, sections, error))
        return false;
    const struct layer_ranges before = number > 0 ? layer[-1].ranges : (struct layer_ranges){0};
    const struct number_range pieces = {
        before.subjects[SUBJECT_PIECE].end,
        number + 1 < catalog->layer_count
            ? container_values_before(&catalog->shared.piece_children, number + 1)
            : pieces_count(catalog)};
    const uint64_t known_starts = pieces.end - pieces.first + layer->other_subjects.count + 1;
    const uint64_t first_content = before.subjects[SUBJECT_CONTENT].end;
    layer->ranges = (struct layer_ranges){
        .names = {before.names.end, before.names.end + layer->name_order.count},
        .subjects = {pieces,
                     {first_content, first_content + layer->referrer_starts.count - known_starts}}};
    return (known_starts <= layer->referrer_starts.count &&
            layer->ranges.subjects[SUBJECT_CONTENT].end <= contents_count(catalog->contents)) ||
           fail_lengths(error, catalog);
}

/* Loads the tops, or if they are damaged their copy, and gives the index of their first value. */
static bool load_tops(struct section_group sections, struct column *tops, uint64_t *start,
                      gammafs_error *error)
{
    gammafs_error cause;
    error_clear(&cause);
    if (!group_numbers(sections, SECTION_CATALOG_TOPS, tops, error))
        return false;
    *start = column_load_range(tops, 0, TOP_VALUES, &cause) ? 0 : SUMMARY_FIELDS;
    return *start == 0 || (container_tolerate(sections.container, &cause, error) &&
                           group_numbers(sections, SECTION_CATALOG_SUMMARY, tops, error) &&
                           column_load_range(tops, *start, TOP_VALUES, error));
}

static bool read_tops(struct catalog *catalog, struct section_group sections, gammafs_error *error)
{
    struct column tops;
    uint64_t start = 0;
    if (!load_tops(sections, &tops, &start, error))
        return false;
    gammafs_entry first = GAMMAFS_ROOT;
    for (uint64_t top = 0; top < TOPS; top++, start += TOP_FIELDS) {
        const uint64_t value = column_peek(&tops, start + TOP_KIND);
        const uint64_t piece = column_peek(&tops, start + TOP_PIECE);
        const uint64_t row = column_peek(&tops, start + TOP_ROW);
        const uint64_t entries = column_peek(&tops, start + TOP_ENTRIES);
        if (value >> SLOT_VALUE_BITS != 0 || (value & SLOT_KIND_MASK) != SLOT_DIRECTORY ||
            piece >= pieces_count(catalog) || row >= catalog->entries[ENTRY_SECONDS].count ||
            entries == 0 || entries > CATALOG_MAX_ENTRIES)
            return fail_not_a_tree(error, catalog);
        catalog->tops[top] =
            (struct placed_slot){.slot = {SLOT_DIRECTORY, (uint32_t)value, piece, 0},
                                 .entries = {first, first + entries},
                                 .row = {.row = row}};
        first += entries;
    }
    return true;
}

static bool open_layers(struct catalog *catalog, struct section_group sections,
                        gammafs_error *error)
{
    if (!open_columns(catalog, sections, catalog_entry_sections + ENTRY_SECONDS,
                      ENTRY_COLUMNS - ENTRY_SECONDS, catalog->entries + ENTRY_SECONDS, error) ||
        !open_columns(catalog, sections, catalog_batch_sections, BATCH_COLUMNS, catalog->batches,
                      error) ||
        !open_pieces(catalog, sections, error))
        return false;
    for (uint32_t layer = 0; layer < catalog->layer_count; layer++)
        if (!open_layer(catalog, container_layer(sections.container, layer), layer, error))
            return false;
    const uint32_t newest = catalog->layer_count - 1;
    const struct section_group state = container_layer(sections.container, newest);
    if (!read_tops(catalog, state, error) || !read_summary(catalog, state, SUMMARY_FIELDS, error))
        return false;
    return (catalog->summary[SUMMARY_ENTRIES] == catalog->tops[TOP_ROOT].entries.end &&
            catalog->summary[SUMMARY_LAST_SERIAL] < CATALOG_MAX_SERIAL &&
            catalog->entries[ENTRY_SECONDS].count < UINT32_MAX &&
            catalog->layers[newest].ranges.names.end == catalog_name_count(catalog) &&
            catalog_name_count(catalog) <= catalog->shared.slot_kinds.count &&
            catalog->shared.slot_kinds.count <= pieces_count(catalog) * CATALOG_MAX_PIECE_SLOTS) ||
           fail_counts(error, catalog);
}

struct catalog *catalog_open(struct section_group sections, const struct contents *contents,
                             gammafs_error *error)
{
    const uint32_t layers = container_layer_count(sections.container);
    struct catalog *catalog =
        allocate_zeroed(1, sizeof *catalog + layers * sizeof *catalog->layers, error);
    if (catalog == NULL)
        return NULL;
    catalog->container = sections.container;
    catalog->contents = contents;
    catalog->has_listings = container_version(sections.container) <= FORMAT_LAST_SINGLE_PART;
    catalog->layer_count = layers;
    if (open_strings(catalog, sections, error) &&
        (catalog->has_listings ? open_listings : open_layers)(catalog, sections, error))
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
    info->distinct_files = catalog->summary[SUMMARY_DISTINCT_FILES];
    info->level = catalog_settings(catalog).level;
    info->erasures = catalog->summary[SUMMARY_ERASURES];
    const uint64_t flags = catalog->summary[SUMMARY_FLAGS];
    info->has_private_entries = (flags & SUMMARY_FLAG_PRIVATE) != 0;
    info->has_xattrs = (flags & SUMMARY_FLAG_XATTRS) != 0;
    info->has_trusted_xattrs = (flags & SUMMARY_FLAG_TRUSTED_XATTRS) != 0;
}

uint64_t catalog_entry_count(const struct catalog *catalog)
{
    return catalog->summary[SUMMARY_ENTRIES];
}

bool catalog_can_be_edited(const struct catalog *catalog)
{
    return !catalog->has_listings;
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
    const uint64_t stored = rows_count(catalog) + catalog->shared.slot_kinds.count;
    if (catalog->has_listings || entries > stored)
        return anchors > 1 || entries > stored;
    /* Fewer entries may still repeat, if the tree does and they span several children of the root.
     */
    struct cursor first;
    return catalog_entry_count(catalog) > stored && entries > 1 &&
           cursor_open(&first, catalog, GAMMAFS_ROOT, error) &&
           cursor_step_towards(&first, minimum(maximum(ranges->first, 1), first.end - 1), error) &&
           ranges[range_count - 1].end > first.end;
}

/* ---- What an edit starts from ---- */

struct catalog_ends catalog_ends(const struct catalog *catalog)
{
    return (struct catalog_ends){.names = catalog_name_count(catalog),
                                 .name_bytes = catalog->names.bytes.count,
                                 .values = catalog->values.starts.count - 1,
                                 .value_bytes = catalog->values.bytes.count,
                                 .pieces = pieces_count(catalog),
                                 .slots = catalog->shared.slot_kinds.count,
                                 .rows = catalog->entries[ENTRY_SECONDS].count,
                                 .xattrs = catalog->xattrs.count / 2,
                                 .contents = contents_count(catalog->contents)};
}

static uint64_t last_value(const struct column *column, gammafs_error *error)
{
    return column_get(column, column->count - 1, error);
}

bool catalog_check_ends(const struct catalog *catalog, gammafs_error *error)
{
    const struct catalog_ends ends = catalog_ends(catalog);
    return (last_value(&catalog->names.starts, error) == ends.name_bytes &&
            last_value(&catalog->values.starts, error) == ends.value_bytes &&
            last_value(&catalog->shared.piece_starts, error) == ends.slots &&
            last_value(&catalog->entries[ENTRY_XATTR_END], error) == ends.xattrs &&
            catalog->xattrs.count % 2 == 0 && !failed(error)) ||
           fail_lengths(error, catalog);
}

uint64_t catalog_summary(const struct catalog *catalog, enum summary_field field)
{
    return catalog->summary[field];
}

const struct container *catalog_container(const struct catalog *catalog)
{
    return catalog->container;
}

uint32_t catalog_layer_count(const struct catalog *catalog)
{
    return catalog->layer_count;
}

struct layer_ranges catalog_layer_ranges(const struct catalog *catalog, uint32_t layer)
{
    return catalog->layers[layer].ranges;
}
