/*
 * Checks that the parts of the catalog agree with each other. This file has the names, the summary
 * and the listings of formats 1 and 2.
 */
#include "catalog/backend_verify.h"
#include "support/memory.h"

#include <stdlib.h>
#include <sys/stat.h>

/* ---- Names ---- */

/* Each name is the layer's own, follows the one before, and is in no earlier layer. */
static bool verify_layer_names(const struct catalog *catalog, uint32_t layer, gammafs_error *error)
{
    const struct number_range own = catalog->layers[layer].ranges.names;
    uint64_t ranks[FORMAT_MAX_LAYERS] = {0};
    gammafs_bytes previous = bytes_of("");
    for (uint64_t rank = 0; rank < own.end - own.first; rank++) {
        const uint64_t number = layer_name_by_rank(catalog, layer, rank, error);
        gammafs_bytes name;
        if (!catalog_name_at(catalog, number, &name, error))
            return false;
        bool sound =
            number >= own.first && number < own.end && catalog_compare_names(previous, name) < 0;
        for (uint32_t earlier = 0; sound && earlier < layer; earlier++)
            sound = layer_find_name(catalog, earlier, name, &ranks[earlier], error) == NAME_NONE;
        if (!sound)
            return fail_damaged(error, catalog->container, "the names are out of order");
        previous = name;
    }
    return !failed(error);
}

/* ---- What both backends check of their rows ---- */

bool verify_xattrs(const struct catalog *catalog, uint64_t row, struct entry_tally *tally,
                   gammafs_error *error)
{
    gammafs_bytes previous = bytes_of("");
    uint64_t first = 0;
    const uint32_t count =
        place_xattr_range(catalog, (struct row_place){.row = row}, &first, error);
    for (uint64_t pair = first; pair < first + count; pair++) {
        uint64_t number = 0;
        gammafs_bytes name;
        gammafs_bytes value;
        if (!catalog_xattr_string(catalog, 2 * pair, &number, &name, error) ||
            !catalog_xattr_string(catalog, 2 * pair + 1, &number, &value, error))
            return false;
        if (catalog_compare_bytes(previous, name) >= 0)
            return fail_damaged(error, catalog->container, "extended attributes are out of order");
        tally->flags |= catalog_xattr_flags(name);
        previous = name;
    }
    return !failed(error);
}

bool verify_link(const struct catalog *catalog, uint64_t row, uint64_t first_row,
                 gammafs_error *error)
{
    static const enum entry_column shared[] = {ENTRY_SECONDS, ENTRY_NANOSECONDS, ENTRY_USER,
                                               ENTRY_GROUP,   ENTRY_LINKS,       ENTRY_DETAIL};
    for (size_t index = 0; index < sizeof shared / sizeof *shared; index++) {
        const struct column *column = &catalog->entries[shared[index]];
        if (column_get(column, row, error) != column_get(column, first_row, error))
            return fail_damaged(error, catalog->container, "a hard link differs from its file");
    }
    return !failed(error);
}

bool verify_link_counts(const struct catalog *catalog, struct numbers *linked, gammafs_error *error)
{
    if (!numbers_sort(linked->values, linked->count, error))
        return false;
    for (size_t first = 0, end = 0; first < linked->count; first = end) {
        while (end < linked->count && linked->values[end] == linked->values[first])
            end++;
        struct cursor cursor;
        if (!cursor_open(&cursor, catalog, linked->values[first], error) ||
            place_value(catalog, cursor.backend.place, ENTRY_LINKS, error) != end - first)
            return fail_damaged(error, catalog->container, "a file has a wrong link count");
    }
    linked->count = 0;
    return true;
}

/* ---- Listings ---- */

static bool verify_directory(const struct cursor *directory, uint32_t links, gammafs_error *error)
{
    const struct catalog *catalog = directory->catalog;
    const bool is_anchor = directory->subtree != SUBTREE_NONE;
    uint64_t directories =
        is_anchor ? piece_directories(catalog, directory->subtree - 1, error) : 0;
    uint64_t least_name = 0;
    for (uint64_t index = 0; !is_anchor && index < directory->children && !failed(error); index++) {
        const uint64_t item = directory->backend.first_child_item + index;
        const uint64_t name = column_get(&catalog->items[ITEM_NAME], item, error);
        if (name < least_name || name >= catalog_name_count(catalog))
            return fail_damaged(error, catalog->container, "a directory is out of order");
        least_name = name + 1;
        directories += column_get(&catalog->items[ITEM_LISTING], item, error) != 0;
    }
    if (links != 2 + directories)
        return fail_damaged(error, catalog->container, "a directory has a wrong link count");
    return !failed(error);
}

static bool verify_row(const struct catalog *catalog, uint64_t row, struct entry_tally *tally,
                       gammafs_error *error)
{
    const gammafs_entry entry = row_entry(catalog, row);
    struct cursor cursor;
    gammafs_stat stat;
    if (!cursor_open(&cursor, catalog, entry, error) || !cursor_stat(&cursor, &stat, error) ||
        !verify_xattrs(catalog, row, tally, error))
        return false;
    tally->flags |= catalog_mode_is_private(stat.mode) ? SUMMARY_FLAG_PRIVATE : 0;
    if (S_ISREG(stat.mode)) {
        tally->files++;
        tally->bytes += stat.size;
        tally->files_with_content += stat.size > 0;
    } else if (row_content(catalog, row, error) != CONTENT_NONE) {
        return fail_damaged(error, catalog->container, "an entry that is no file has content");
    }
    if (failed(error))
        return false;
    if (S_ISDIR(stat.mode))
        return verify_directory(&cursor, stat.links, error);
    const uint64_t first_row = rows_before(catalog, stat.inode);
    return (stat.links == 1 && stat.inode == entry) ||
           (verify_link(catalog, row, first_row, error) &&
            numbers_push(&tally->linked, stat.inode, error));
}

static bool tally_anchors(const struct catalog *catalog, struct entry_tally *tally,
                          gammafs_error *error)
{
    struct file_totals *totals = pieces_total_files(catalog, error);
    if (totals == NULL)
        return false;
    for (uint64_t number = 0; number < anchors_count(catalog); number++) {
        tally->files += totals[anchor_at(catalog, number).piece].files;
        tally->bytes += totals[anchor_at(catalog, number).piece].bytes;
    }
    free(totals);
    return true;
}

static bool has_referrers(const struct catalog *catalog, uint64_t content, gammafs_error *error)
{
    uint64_t first = 0;
    uint64_t end = 0;
    return referrers_of(catalog, catalog->layers, subject_of(SUBJECT_CONTENT, content), &first,
                        &end, error) &&
           first < end;
}

/* The files that the contents list are exactly the rows that name them, and each has a file. */
static bool verify_files(const struct catalog *catalog, uint64_t files, gammafs_error *error)
{
    uint64_t index = 0;
    bool agree = true;
    for (uint64_t number = 0; agree && number < contents_count(catalog->contents); number++) {
        uint64_t first = 0;
        uint64_t end = 0;
        if (!rows_of_content(catalog, number, &first, &end, error))
            return false;
        agree = first == index && (first < end || has_referrers(catalog, number, error));
        for (gammafs_entry previous = GAMMAFS_ROOT; agree && index < end; index++) {
            const gammafs_entry file = column_get(&catalog->files, index, error);
            const uint64_t row = rows_before(catalog, file);
            agree = file > previous && row_entry(catalog, row) == file &&
                    row_content(catalog, row, error) == number;
            previous = file;
        }
    }
    return (agree && index == files) || fail_files_disagree(error, catalog);
}

static bool verify_listings(const struct catalog *catalog, const struct job *job,
                            struct entry_tally *tally, gammafs_error *error)
{
    bool sound = tally_anchors(catalog, tally, error);
    for (uint64_t row = 0; sound && row < rows_count(catalog); row++)
        sound = job_continues(job, error) && verify_row(catalog, row, tally, error);
    tally->distinct_files = contents_count(catalog->contents);
    return sound && verify_link_counts(catalog, &tally->linked, error) &&
           verify_files(catalog, tally->files_with_content, error);
}

/* ---- The whole ---- */

static bool verify_copy_of_tops(const struct catalog *catalog, gammafs_error *error)
{
    const struct section_group state =
        container_layer(catalog->xattrs.container, catalog->layer_count - 1);
    struct column summary;
    struct column tops;
    bool sound = group_numbers(state, SECTION_CATALOG_SUMMARY, &summary, error) &&
                 group_numbers(state, SECTION_CATALOG_TOPS, &tops, error) &&
                 catalog->summary[SUMMARY_FLAGS] <= SUMMARY_ALL_FLAGS;
    for (uint64_t index = 0; sound && index < TOP_VALUES; index++)
        sound =
            column_get(&summary, SUMMARY_FIELDS + index, error) == column_get(&tops, index, error);
    return (sound && !failed(error)) ||
           fail_damaged(error, catalog->container, "the catalog's summary is wrong");
}

/* A flag may be left from an entry that was dropped, and before format 3 only one was stored. */
static bool verify_summary(const struct catalog *catalog, const struct entry_tally *tally,
                           gammafs_error *error)
{
    const uint64_t *summary = catalog->summary;
    const uint64_t flags = summary[SUMMARY_FLAGS];
    const bool may_have_more = (flags & SUMMARY_FLAG_DROPPED) != 0;
    /* An edit does not count a new file whose content the annex had already. */
    const bool may_miss_copies = (flags & SUMMARY_FLAG_EDITED) != 0;
    return (summary[SUMMARY_FILES] == tally->files && summary[SUMMARY_BYTES] == tally->bytes &&
            (may_miss_copies ? summary[SUMMARY_DISTINCT_FILES] <= tally->distinct_files
                             : summary[SUMMARY_DISTINCT_FILES] == tally->distinct_files) &&
            summary[SUMMARY_LATEST_NAME] <= catalog_name_count(catalog) &&
            (tally->flags & ~flags) == 0 &&
            (may_have_more || (flags & ~tally->flags & SUMMARY_FLAG_PRIVATE) == 0)) ||
           fail_damaged(error, catalog->container, "the catalog's summary is wrong");
}

bool catalog_verify(const struct catalog *catalog, const struct job *job, gammafs_error *error)
{
    struct entry_tally tally = {0};
    bool sound = true;
    for (uint32_t layer = 0; sound && layer < catalog->layer_count; layer++)
        sound = verify_layer_names(catalog, layer, error);
    sound = sound && catalog_verify_pieces(catalog, error) && verify_referrers(catalog, error) &&
            (catalog->has_listings ? verify_listings : verify_trees)(catalog, job, &tally, error) &&
            verify_summary(catalog, &tally, error) &&
            (catalog->has_listings || verify_copy_of_tops(catalog, error));
    numbers_free(&tally.linked);
    return sound;
}
