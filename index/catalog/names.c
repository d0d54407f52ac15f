/* Reads the names and the values, and finds a name through the sorted order of each layer. */
#include "catalog/backend_shared.h"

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
        const uint64_t index = list.first + middle;
        const uint64_t number =
            list.numbers == NULL ? index : column_get(list.numbers, index, error);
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

uint64_t layer_name_by_rank(const struct catalog *catalog, uint32_t layer, uint64_t rank,
                            gammafs_error *error)
{
    return catalog->has_listings ? rank
                                 : column_get(&catalog->layers[layer].name_order, rank, error);
}

uint64_t layer_find_name(const struct catalog *catalog, uint32_t layer, gammafs_bytes name,
                         uint64_t *rank, gammafs_error *error)
{
    const struct number_range own = catalog->layers[layer].ranges.names;
    const uint64_t count = own.end - own.first;
    const struct column *order = catalog->has_listings ? NULL : &catalog->layers[layer].name_order;
    /* The windows grow, so the time follows the logarithm of the distance from `*rank`. */
    for (uint64_t width = 1; *rank < count && !failed(error); width *= 16) {
        const struct name_list window = {order, *rank, minimum(width, count - *rank)};
        bool is_equal = false;
        const uint64_t passed = catalog_search_names(catalog, window, name, &is_equal, error);
        *rank += passed;
        if (is_equal)
            return layer_name_by_rank(catalog, layer, *rank - 1, error);
        if (passed < window.count)
            break;
    }
    return NAME_NONE;
}

bool catalog_has_name(const struct catalog *catalog, gammafs_bytes name, gammafs_error *error)
{
    uint64_t number = NAME_NONE;
    for (uint32_t layer = 0; number == NAME_NONE && layer < catalog->layer_count; layer++)
        number = layer_find_name(catalog, layer, name, &(uint64_t){0}, error);
    const struct entry_range annex = catalog->tops[TOP_ANNEX].entries;
    const bool has_hidden_names = annex.end - annex.first > 1 ||
                                  (catalog->summary[SUMMARY_FLAGS] & SUMMARY_FLAG_DROPPED) != 0;
    return number != NAME_NONE && (!has_hidden_names || pieces_have_name(catalog, number, error));
}
