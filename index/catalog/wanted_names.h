/* Tells which subtrees hold a name that the caller wants, and looks at each distinct one once. */
#ifndef GAMMAFS_CATALOG_WANTED_NAMES_H
#define GAMMAFS_CATALOG_WANTED_NAMES_H

#include "catalog/catalog.h"

struct slot;

/* Set the first three members, and leave the rest zero. */
struct wanted_names {
    const struct catalog *catalog;
    bool (*is_wanted)(void *context, const char *name); /* asked once for each name */
    void *context;

    /* What is known of each name and of each piece. */
    uint8_t *names;
    uint8_t *pieces;
    struct numbers pending;
};

/* Whether any distinct name of the image is wanted. The caller checks `error`. */
bool wanted_names_exist(struct wanted_names *wanted, gammafs_error *error);
/* For catalog/: whether the slot, or an entry below it, is wanted. The caller checks `error`. */
bool wanted_names_in_slot(struct wanted_names *wanted, struct slot slot, uint64_t name,
                          gammafs_error *error);
void wanted_names_free(struct wanted_names *wanted);

#endif
