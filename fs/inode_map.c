/* Lists the snapshots of an image, and translates inode numbers through that list. */
#include "inode_map.h"

#include "parsing.h"

#include <xxhash.h>

static bool describe_snapshot(const gammafs_image *image, uint64_t index,
                              struct mapped_snapshot *snapshot, gammafs_error *error)
{
    gammafs_snapshot_info info;
    gammafs_bytes name;
    gammafs_stat stat;
    if (gammafs_get_child(image, GAMMAFS_ROOT, index, &snapshot->entry, error) != GAMMAFS_OK ||
        gammafs_get_snapshot_info(image, snapshot->entry, &info, error) != GAMMAFS_OK ||
        gammafs_get_name(image, snapshot->entry, &name, error) != GAMMAFS_OK ||
        (gammafs_get_stat(image, snapshot->entry, &stat, error) != GAMMAFS_OK && stat.lost == 0))
        return false;
    snapshot->entries = stat.subtree_end - snapshot->entry;
    snapshot->serial = info.serial;
    snapshot->identity = XXH3_64bits_withSeed(name.bytes, name.length, info.origin + info.serial);
    return (info.serial <= INODE_MAP_MAX_NUMBER && snapshot->entries >> INODE_PLACE_BITS == 0) ||
           fail(error, GAMMAFS_ERROR_LIMIT,
                "-o follow cannot number more than 2^%d snapshots, or 2^%d entries in one",
                INODE_SNAPSHOT_BITS, INODE_PLACE_BITS);
}

static int compare_serials(const void *left_item, const void *right_item)
{
    const struct mapped_snapshot *const *left = left_item;
    const struct mapped_snapshot *const *right = right_item;
    return ((*left)->serial > (*right)->serial) - ((*left)->serial < (*right)->serial);
}

static bool list_snapshots(struct inode_map *map, const gammafs_image *image, gammafs_error *error)
{
    const size_t pointer_bytes = sizeof(struct mapped_snapshot *);
    map->by_serial = calloc(map->count + 1, pointer_bytes);
    if (map->by_serial == NULL)
        return fail_memory(error);
    for (size_t index = 0; index < map->count; index++) {
        map->by_serial[index] = &map->snapshots[index];
        if (!describe_snapshot(image, index, &map->snapshots[index], error))
            return false;
    }
    qsort(map->by_serial, map->count, pointer_bytes, compare_serials);
    return true;
}

struct inode_map *inode_map_new(const gammafs_image *image, gammafs_error *error)
{
    gammafs_stat root;
    if (gammafs_get_stat(image, GAMMAFS_ROOT, &root, error) != GAMMAFS_OK && root.lost == 0)
        return NULL;
    struct inode_map *map = calloc(1, sizeof *map + root.children * sizeof *map->snapshots);
    if (map == NULL) {
        (void)fail_memory(error);
        return NULL;
    }
    map->entries = root.subtree_end;
    map->count = root.children;
    if (list_snapshots(map, image, error))
        return map;
    inode_map_free(map);
    return NULL;
}

void inode_map_free(struct inode_map *map)
{
    if (map != NULL)
        free(map->by_serial);
    free(map);
}

uint64_t inode_map_last_number(const struct inode_map *map)
{
    return map->serial_offset + (map->count > 0 ? map->by_serial[map->count - 1]->serial : 0);
}

size_t inode_map_rank(const struct inode_map *map, uint64_t number)
{
    size_t low = 0;
    for (size_t high = map->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (map->by_serial[middle]->serial + map->serial_offset < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct mapped_snapshot *inode_map_find(const struct inode_map *map, uint64_t number)
{
    const size_t rank = inode_map_rank(map, number);
    return rank < map->count && map->by_serial[rank]->serial + map->serial_offset == number
               ? map->by_serial[rank]
               : NULL;
}

/* The snapshot that holds an entry other than the root. */
static const struct mapped_snapshot *snapshot_of(const struct inode_map *map, gammafs_entry entry)
{
    size_t low = 0;
    for (size_t high = map->count; high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        if (map->snapshots[middle].entry <= entry)
            low = middle;
        else
            high = middle;
    }
    return &map->snapshots[low];
}

static bool keeps_its_number(const struct inode_map *map, uint64_t inode)
{
    return map == NULL || inode == inode_of_entry(GAMMAFS_ROOT) ||
           inode_kind(inode) == INODE_PATTERN;
}

uint64_t inode_map_publish(const struct inode_map *map, uint64_t local)
{
    if (keeps_its_number(map, local))
        return local;
    if (inode_kind(local) != INODE_PACKED)
        return local + map->first_scope;
    const struct mapped_snapshot *snapshot = snapshot_of(map, inode_entry(local));
    return inode_of_place(snapshot->serial + map->serial_offset,
                          inode_entry(local) - snapshot->entry);
}

uint64_t inode_map_localize(const struct inode_map *map, uint64_t published)
{
    if (keeps_its_number(map, published))
        return published;
    if (inode_kind(published) != INODE_PACKED)
        return inode_scope(published) - map->first_scope < map->entries
                   ? published - map->first_scope
                   : 0;
    const struct mapped_snapshot *snapshot =
        inode_is_place(published) ? inode_map_find(map, inode_snapshot(published)) : NULL;
    return snapshot != NULL && inode_place(published) < snapshot->entries
               ? inode_of_entry(snapshot->entry + inode_place(published))
               : 0;
}
