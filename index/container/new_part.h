/* A part that is being written. Its chunks wait aside until its head and chunk table are known. */
#ifndef GAMMAFS_CONTAINER_NEW_PART_H
#define GAMMAFS_CONTAINER_NEW_PART_H

#include "container/tables.h"

/* Starts zeroed, apart from the `directory` and the `name` of its body. */
struct new_part {
    struct spill body;
    struct section_entry *sections;
    size_t section_count;
    size_t section_capacity;
    struct numbers checksums; /* of each chunk */
    struct numbers lengths;
    struct buffer front; /* its head and its chunk table, once it is sealed */
};

void new_part_free(struct new_part *part);

bool new_part_has_section(const struct new_part *part, const char *name);
/* Starts a section. `entry` gives all but its name. */
bool new_part_begin_section(struct new_part *part, const char *name, struct section_entry entry,
                            gammafs_error *error);
static inline struct section_entry *new_part_section(const struct new_part *part)
{
    return &part->sections[part->section_count - 1];
}
/* Adds a chunk to the last section. The count of a column's values is for the caller to keep. */
bool new_part_add_chunk(struct new_part *part, const uint8_t *bytes, size_t length,
                        gammafs_error *error);

/* Adds the sections of `other`, which is then only to be freed. */
bool new_part_take(struct new_part *part, struct new_part *other, gammafs_error *error);

uint64_t new_part_decoded_bytes(const struct new_part *part);
/* The sizes of the part as it stands. */
struct part_place new_part_measure(const struct new_part *part, enum part_kind kind);
/* Fills `front`, and gives the checksum of the head. */
bool new_part_seal(struct new_part *part, uint64_t *head_checksum, gammafs_error *error);

#endif
