/*
 * What opening an image reads: its parts, and the sections that their heads name. An image of
 * format 1 or 2 is one part, whose body is the whole file.
 */
#ifndef GAMMAFS_CONTAINER_TABLES_H
#define GAMMAFS_CONTAINER_TABLES_H

#include "container/container.h"
#include "container/stored_file.h"
#include "support/spill.h"

/* An entry of the table of parts. */
struct part_place {
    enum part_kind kind;
    uint64_t head_offset;
    uint32_t head_bytes;
    uint64_t head_checksum;
    uint64_t chunk_count;
    uint64_t body_offset;
    uint64_t body_bytes;
};

/* Its head, its chunk table and its body. */
static inline uint64_t part_bytes(const struct part_place *place)
{
    return place->head_bytes + format_chunk_table_bytes(place->chunk_count) + place->body_bytes;
}

/* A section as the head of one part has it. */
struct section_entry {
    char name[SECTION_NAME_BYTES];
    uint8_t kind; /* an enum section_kind, once it is checked */
    uint8_t chunk_shift;
    uint8_t width;
    bool grows;
    uint64_t count; /* of values, or of chunks for SECTION_CHUNKS */
    uint64_t stored_bytes;
};

struct stored_part {
    struct part_place place;
    uint8_t *head;
    const uint8_t *page_checksums; /* in `head` */
    uint64_t first_page;           /* among the pages of all parts */
    uint64_t decoded_bytes;        /* of its columns */
};

/* The chunks of a section in one part. Only a growing column has more than one extent. */
struct extent {
    uint32_t section;
    uint32_t part;
    uint32_t next;        /* the section's extent in a later layer, or 0 */
    uint64_t first_chunk; /* in the part */
    uint64_t chunk_count;
    uint64_t first_value; /* in the column */
    uint64_t value_count;
};

struct image_tables {
    uint32_t version;
    uint64_t image_bytes;
    uint64_t checksum;
    uint32_t layer_count; /* the layers are the first parts */
    uint32_t segment_count;
    uint32_t part_count;
    struct stored_part parts[FORMAT_MAX_PARTS];
    uint64_t page_count;
    uint32_t section_count;
    struct section *sections;
    uint32_t extent_count;
    struct extent *extents; /* in the order of the parts, and of the chunks in each */
    uint32_t *slots;        /* a hash table of the names: 0, or the number of a section plus 1 */
    uint32_t slot_count;
};

/* `tables` starts zeroed. tables_free() follows, even after a failure. */
bool tables_read(struct image_tables *tables, struct stored_file *stored, gammafs_error *error);
void tables_free(struct image_tables *tables);
/* The section whose name is `name` and then `suffix`, or NULL. */
const struct section *tables_find(const struct image_tables *tables, const char *name,
                                  const char *suffix);
/* What follows the names of the sections of a layer or segment: nothing, then ".1", ".2". */
const char *part_suffix(uint32_t number);

static inline const struct extent *first_extent(const struct image_tables *tables,
                                                const struct section *section)
{
    return &tables->extents[section->first_extent];
}

static inline const struct extent *next_extent(const struct image_tables *tables,
                                               const struct extent *extent)
{
    return extent->next == 0 ? NULL : &tables->extents[extent->next];
}

/* The extent that holds a stored chunk of a section. `*index` becomes its number in that extent. */
static inline const struct extent *find_extent(const struct image_tables *tables,
                                               const struct section *section, uint64_t *index)
{
    const struct extent *extent = first_extent(tables, section);
    for (; *index >= extent->chunk_count; extent = next_extent(tables, extent))
        *index -= extent->chunk_count;
    return extent;
}

/* ---- What container.c gives to the rest of this folder ---- */

const struct image_tables *container_tables(const struct container *container);
const struct stored_file *container_file(const struct container *container);
/* These two pass a part on in file order, once each checksum is right. */
bool container_give_front(struct container *container, uint32_t part, byte_sink sink, void *context,
                          gammafs_error *error);
bool container_give_body(struct container *container, uint32_t part, byte_sink sink, void *context,
                         gammafs_error *error);

#endif
