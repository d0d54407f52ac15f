/* What the name of a snapshot says: a commit, a version, or a pre-release of one. */
#ifndef GAMMAFS_CATALOG_RELEASE_NAME_H
#define GAMMAFS_CATALOG_RELEASE_NAME_H

#include "support/memory.h"

enum {
    COMMIT_FOLDER_DIGITS = 12 /* of a commit's name, as docs/sources.md has it */
};

/* The folder of a commit is named NUMBER-ID. Gives the ID, or NULL for any other name. */
const uint8_t *release_name_commit(gammafs_bytes name);

/* Appends a spelling of the name whose path order is release order: "3~rc1" for "v3.0-RC1". */
bool release_name_append_key(struct buffer *keys, gammafs_bytes name, gammafs_error *error);

enum name_form {
    NAME_WITHOUT_NUMBER, /* playpen */
    NAME_WITH_NUMBER,    /* night-3 */
    NAME_WITH_VERSION,   /* linux-6.1: some number in it has a dot */
    NAME_IS_VERSION      /* 7.0.1, v2-rc1, 1.0.2a, 2024-01-31, and the folder of a commit */
};

struct release_name {
    enum name_form form;
    bool starts_with_number; /* after an optional "v". Even so, 7.0-jre is no NAME_IS_VERSION */
    bool has_leading_v;
};

struct release_name release_name_parse(gammafs_bytes name);

#endif
