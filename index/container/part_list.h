/* The parts of the image that a writer makes, and how they become a commit in a file. */
#ifndef GAMMAFS_CONTAINER_PART_LIST_H
#define GAMMAFS_CONTAINER_PART_LIST_H

#include "container/commit/stream.h"
#include "container/new_part.h"

/* A new part, or else one that an open image stores. */
struct listed_part {
    struct part_place place;
    struct new_part *fresh;
    struct container *container;
    uint32_t number; /* in `container` */
    bool is_in_file; /* already, so the commit only names it */
};

/* Starts zeroed. Layers come before segments, each in their order. */
struct part_list {
    struct listed_part parts[FORMAT_MAX_PARTS];
    uint32_t count;
    uint64_t decoded_bytes;
};

void part_list_add_stored(struct part_list *list, struct container *container, uint32_t number);
void part_list_add_new(struct part_list *list, struct new_part *part, enum part_kind kind);

/* By how much the new parts make a file grow, with their table and their parity. */
uint64_t part_list_growth(const struct part_list *list, uint32_t parity_percent);
/* Writes a whole image to an empty file, and does not sync. */
bool part_list_write(struct part_list *list, uint32_t parity_percent, struct commit_target target,
                     uint64_t *image_bytes, gammafs_error *error);
/* Appends the parts that `base` lacks to its file. FLOW_STOP as in writer_append(). */
enum flow part_list_append(struct part_list *list, const struct container *base,
                           struct commit_target target, uint64_t *image_bytes,
                           gammafs_error *error);

#endif
