/* Finds a child of a directory by its position or by its name, in a listing or among pieces. */
#include "catalog/reader.h"

static gammafs_entry listed_child(const struct catalog *catalog, const struct place *directory,
                                  uint64_t index)
{
    return catalog_row_entry(catalog, place_child_row(catalog, directory, index));
}

static gammafs_entry checked_child(const struct catalog *catalog, const struct place *directory,
                                   gammafs_entry child, gammafs_error *error)
{
    if (child > directory->entry && child < directory->end)
        return child;
    fail_damaged(error, catalog->container, "the entries do not form a tree");
    return GAMMAFS_ROOT;
}

gammafs_entry place_child(const struct catalog *catalog, const struct place *directory,
                          uint64_t index, gammafs_error *error)
{
    if (directory->piece == PIECE_NONE)
        return listed_child(catalog, directory, index);
    gammafs_entry first = directory->entry + 1;
    struct piece piece;
    bool going = piece_open(catalog, directory->piece, &piece, error);
    for (uint64_t next = 0; going && next < piece.slot_count;) {
        const struct slot slot = piece_slot(catalog, &piece, next++);
        const bool is_run = slot.kind == SLOT_RUN;
        const uint64_t children = is_run ? piece_children(catalog, slot.target, error) : 1;
        if (index >= children) {
            index -= children;
            continue;
        }
        first += slot.offset;
        if (!is_run)
            return checked_child(catalog, directory, first, error);
        going = piece_open(catalog, slot.target, &piece, error);
        next = 0;
    }
    return checked_child(catalog, directory, directory->end, error);
}

/* Names in path order: those whose numbers a range of a column holds, or without a column all. */
struct name_list {
    const struct column *numbers;
    uint64_t first;
    uint64_t count;
};

/* How many of the names do not come after `wanted`, and whether the last of those equals it. */
static uint64_t search_names(const struct catalog *catalog, struct name_list list,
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
    search_names(catalog, (struct name_list){.count = catalog->names.starts.count - 1}, name,
                 &is_equal, error);
    return is_equal;
}

static bool find_shared_child(const struct catalog *catalog, const struct place *directory,
                              gammafs_bytes name, gammafs_entry *child, gammafs_error *error)
{
    gammafs_entry first = directory->entry + 1;
    bool is_equal = false;
    for (struct slot slot = {.kind = SLOT_RUN, .target = directory->piece}; slot.kind == SLOT_RUN;
         first += slot.offset) {
        struct piece piece;
        if (!piece_open(catalog, slot.target, &piece, error))
            return false;
        const struct name_list list = {&catalog->shared.slot_names, piece.first_slot,
                                       piece.slot_count};
        const uint64_t count = search_names(catalog, list, name, &is_equal, error);
        if (count == 0)
            return false;
        slot = piece_slot(catalog, &piece, count - 1);
    }
    if (is_equal)
        *child = checked_child(catalog, directory, first, error);
    return is_equal && !failed(error);
}

bool place_find_child(const struct catalog *catalog, const struct place *directory,
                      gammafs_bytes name, gammafs_entry *child, gammafs_error *error)
{
    if (directory->piece != PIECE_NONE)
        return find_shared_child(catalog, directory, name, child, error);
    const struct name_list list = {&catalog->items[ITEM_NAME], directory->first_child_item,
                                   directory->children};
    bool is_equal = false;
    const uint64_t count = search_names(catalog, list, name, &is_equal, error);
    if (is_equal)
        *child = listed_child(catalog, directory, count - 1);
    return is_equal;
}

bool place_follow(const struct catalog *catalog, struct place *place, const char *path,
                  gammafs_error *error)
{
    bool found = true;
    for (const char *rest = path + strspn(path, "/"); found && *rest != '\0';
         rest += strspn(rest, "/")) {
        const gammafs_bytes name = {(const uint8_t *)rest, strcspn(rest, "/")};
        gammafs_entry next = place->entry;
        if (name.length == 2 && strncmp(rest, "..", 2) == 0)
            next = place->parent;
        else if (name.length != 1 || *rest != '.')
            found = place_find_child(catalog, place, name, &next, error);
        rest += name.length;
        found = found && place_find(catalog, next, place, error) &&
                (place->is_directory || *rest == '\0');
    }
    return found;
}
