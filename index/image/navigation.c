/* The public functions that move through the tree. */
#include "catalog/reader.h"
#include "catalog/shared_walk.h"
#include "content/contents.h"
#include "image/image.h"

#include <stdlib.h>
#include <sys/stat.h>

gammafs_status gammafs_get_name(const gammafs_image *image, gammafs_entry entry,
                                gammafs_bytes *name, gammafs_error *error)
{
    struct place place;
    *name = catalog_bytes_of("");
    if (catalog_begin_call(image->catalog, entry, &place, error) && entry != GAMMAFS_ROOT)
        place_name(image->catalog, &place, name, error);
    return error->status;
}

gammafs_status gammafs_get_child(const gammafs_image *image, gammafs_entry directory,
                                 uint64_t index, gammafs_entry *child, gammafs_error *error)
{
    struct place place;
    if (!catalog_begin_call(image->catalog, directory, &place, error))
        return error->status;
    if (index < place.children)
        *child = place_child(image->catalog, &place, index, error);
    else
        fail(error, GAMMAFS_ERROR_NOT_FOUND, "no such child");
    return error->status;
}

static gammafs_status not_found(const gammafs_image *image, const char *path, gammafs_error *error)
{
    fail(error, GAMMAFS_ERROR_NOT_FOUND, "%s: no such file or directory in %s", path,
         container_name(image->container));
    return error->status;
}

gammafs_status gammafs_lookup(const gammafs_image *image, gammafs_entry directory, const char *name,
                              gammafs_entry *child, gammafs_error *error)
{
    struct place place;
    if (catalog_begin_call(image->catalog, directory, &place, error) &&
        place_find_child(image->catalog, &place, catalog_bytes_of(name), child, error))
        return GAMMAFS_OK;
    return not_found(image, name, error);
}

gammafs_status gammafs_resolve(const gammafs_image *image, const char *path, gammafs_entry *entry,
                               gammafs_error *error)
{
    struct place place;
    if (!catalog_begin_call(image->catalog, GAMMAFS_ROOT, &place, error) ||
        !place_follow(image->catalog, &place, path, error))
        return not_found(image, path, error);
    *entry = place.entry;
    return GAMMAFS_OK;
}

gammafs_status gammafs_get_path(const gammafs_image *image, gammafs_entry base, gammafs_entry entry,
                                char **path, gammafs_error *error)
{
    struct place place;
    struct buffer buffer = {0};
    if (!catalog_begin_call(image->catalog, base, &place, error) ||
        !catalog_append_path(image->catalog, base, entry, &buffer, error) ||
        !buffer_append(&buffer, "", 1, error))
        buffer_free(&buffer);
    *path = (char *)buffer.bytes;
    return error->status;
}

gammafs_status gammafs_has_name(const gammafs_image *image, const char *name, bool *found,
                                gammafs_error *error)
{
    error_clear(error);
    *found = catalog_has_name(image->catalog, catalog_bytes_of(name), error);
    return error->status;
}

/* The counts of the snapshots, in time that follows the rows and the pieces. */
struct census {
    const gammafs_image *image;
    struct file_totals *piece_totals;
    struct shared_walk walk; /* through the pieces that no earlier snapshot has */
    bool *seen;              /* for each content */
    uint64_t next_anchor;
    gammafs_snapshot snapshot;
};

/* Gives the size of a content, and counts it if it is new. */
static uint64_t meet_content(struct census *census, uint64_t number, gammafs_error *error)
{
    struct content content;
    if (number == CONTENT_NONE || !content_get(census->image->contents, number, &content, error))
        return 0;
    if (!census->seen[number]) {
        census->seen[number] = true;
        census->snapshot.new_files++;
        census->snapshot.new_bytes += content.size;
    }
    return content.size;
}

static void count_anchor(struct census *census, struct anchor anchor, gammafs_error *error)
{
    census->snapshot.files += census->piece_totals[anchor.piece].files;
    census->snapshot.bytes += census->piece_totals[anchor.piece].bytes;
    gammafs_entry entry = 0;
    struct slot slot;
    if (shared_walk_start(&census->walk, anchor, (struct entry_range){0, anchor.end}, error))
        while (shared_walk_next(&census->walk, &entry, &slot, error) == FLOW_CONTINUE)
            meet_content(census, slot_content(slot.kind, slot.target), error);
}

static bool count_snapshot(struct census *census, gammafs_entry entry, gammafs_error *error)
{
    const struct catalog *catalog = census->image->catalog;
    struct place place;
    if (!place_find(catalog, entry, &place, error))
        return false;
    census->snapshot = (gammafs_snapshot){.entry = entry};
    for (uint64_t row = place.row; row < place.end_row && !failed(error); row++) {
        const uint64_t content = catalog_row_content(catalog, row, error);
        census->snapshot.files +=
            content != CONTENT_NONE ||
            S_ISREG(catalog_mode(catalog, catalog_row_entry(catalog, row), error));
        census->snapshot.bytes += meet_content(census, content, error);
    }
    for (const uint64_t end = catalog_anchors_before(catalog, place.end);
         census->next_anchor < end && !failed(error); census->next_anchor++)
        count_anchor(census, catalog_anchor(catalog, census->next_anchor), error);
    return !failed(error);
}

gammafs_status gammafs_list_snapshots(const gammafs_image *image, gammafs_snapshot_function visit,
                                      void *context, gammafs_error *error)
{
    const struct catalog *catalog = image->catalog;
    struct place root;
    if (!catalog_begin_call(catalog, GAMMAFS_ROOT, &root, error))
        return error->status;
    struct census census = {
        .image = image,
        .piece_totals = catalog_total_pieces(catalog, image->contents, error),
        .walk = {catalog, allocate(catalog_piece_count(catalog), 1, error), .enters_once = true},
        .seen = allocate_zeroed(contents_count(image->contents), sizeof(bool), error)};
    bool going = census.piece_totals != NULL && census.walk.wanted != NULL && census.seen != NULL;
    if (going)
        memset(census.walk.wanted, 1, catalog_piece_count(catalog));
    for (uint64_t index = 0; going && index < root.children; index++)
        going = count_snapshot(&census, place_child(catalog, &root, index, error), error) &&
                (visit(context, &census.snapshot) || fail_cancelled(error));
    free(census.piece_totals);
    free(census.walk.wanted);
    shared_walk_free(&census.walk);
    free(census.seen);
    return error->status;
}
