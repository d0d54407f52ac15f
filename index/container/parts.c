/* The layers and segments of an open image: their sections, their sizes, and when layers merge. */
#include "container/tables.h"
#include "support/bits.h"

enum {
    /*
     * A layer merges with the later ones once they are this many times its size. Layers of equal
     * size then merge in eights, so a year of nights writes each row about three times.
     */
    LAYER_MERGE_RATIO = 6
};

uint32_t container_segment_count(const struct container *container)
{
    return container_tables(container)->segment_count;
}

struct section_group container_segment(struct container *container, uint32_t segment)
{
    return (struct section_group){container, part_suffix(segment)};
}

uint64_t container_segment_bytes(const struct container *container, uint32_t segment)
{
    const struct image_tables *tables = container_tables(container);
    uint64_t bytes = 0;
    for (uint32_t index = 0; index < tables->section_count; index++)
        if (tables->sections[index].segment == segment)
            bytes += tables->sections[index].stored_bytes;
    return bytes;
}

uint64_t container_layer_bytes(const struct container *container, uint32_t layer)
{
    const struct image_tables *tables = container_tables(container);
    if (tables->version == FORMAT_VERSION)
        return part_bytes(&tables->parts[layer].place);
    uint64_t bytes = tables->image_bytes;
    for (uint32_t segment = 0; segment < tables->segment_count; segment++)
        bytes = excess(bytes, container_segment_bytes(container, segment));
    return bytes;
}

uint32_t container_layer_count(const struct container *container)
{
    return container_tables(container)->layer_count;
}

struct section_group container_layer(struct container *container, uint32_t layer)
{
    return (struct section_group){container, part_suffix(layer)};
}

uint64_t container_values_before(const struct column *column, uint32_t layer)
{
    const struct image_tables *tables = container_tables(column->container);
    for (const struct extent *extent = first_extent(tables, &tables->sections[column->section]);
         extent != NULL; extent = next_extent(tables, extent))
        if (extent->part >= layer)
            return extent->first_value;
    return column->count;
}

uint32_t container_layers_to_keep(const struct container *container)
{
    const struct image_tables *tables = container_tables(container);
    uint32_t kept = tables->version < FORMAT_VERSION ? 0 : tables->layer_count;
    /* Where no merge is due and no layer is left, the ratio falls until one is. */
    for (uint64_t ratio = LAYER_MERGE_RATIO; kept > 0; ratio--) {
        uint64_t later = 0;
        for (uint32_t layer = tables->layer_count; layer-- > 0;) {
            const uint64_t bytes = part_bytes(&tables->parts[layer].place);
            if (bytes * ratio <= later)
                kept = layer;
            later += bytes;
        }
        if (ratio == 1 || kept < FORMAT_MAX_LAYERS)
            break;
    }
    return (uint32_t)minimum(kept, FORMAT_MAX_LAYERS - 1);
}

/* The one commit of a copy that has just the live parts. */
static struct commit commit_of_copy(const struct container *container)
{
    const struct image_tables *tables = container_tables(container);
    struct commit commit = {.start = FIRST_COMMIT_OFFSET,
                            .parity_percent = container_parity_percent(container)};
    for (uint32_t part = 0; part < tables->part_count; part++)
        commit.data_bytes += sizeof(struct disk_part) + part_bytes(&tables->parts[part].place);
    commit_seal_new(&commit);
    return commit;
}

uint64_t container_trailer_bytes(const struct container *container)
{
    const struct image_tables *tables = container_tables(container);
    const struct commit commit = commit_of_copy(container);
    return tables->version < FORMAT_VERSION
               ? 0
               : minimum(commit.end - commit.checksum_offsets[0],
                         excess(tables->image_bytes, commit.data_bytes));
}

uint64_t container_spare_bytes(const struct container *container)
{
    const struct image_tables *tables = container_tables(container);
    return tables->version < FORMAT_VERSION
               ? 0
               : excess(tables->image_bytes, commit_of_copy(container).end);
}
