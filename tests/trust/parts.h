/* An image taken apart, so that a test can change any value and still get valid checksums. */
#ifndef GAMMAFS_TESTS_TRUST_PARTS_H
#define GAMMAFS_TESTS_TRUST_PARTS_H

#include "container/container.h"

/* A column is one row. A section of chunks has a row of bytes for each chunk. */
struct part {
    char name[SECTION_NAME_BYTES];
    enum section_kind kind;
    uint32_t chunk_shift;
    uint32_t segment; /* or MAX_SEGMENTS */
    uint32_t layer;   /* the first that has it */
    bool grows;
    uint64_t layer_ends[FORMAT_MAX_LAYERS]; /* of a growing column: its values up to each layer */
    struct numbers *rows;
    size_t row_count;
};

struct parts {
    struct part *sections;
    size_t count;
    uint32_t version; /* of the format that parts_write() writes */
    uint32_t layer_count;
    uint32_t parity_percent; /* 0, unless a test sets it */
};

/* Every function here aborts when it fails. */
struct parts parts_read(int descriptor);
struct parts parts_copy(const struct parts *parts);
void parts_free(struct parts *parts);
struct part *parts_find(const struct parts *parts, const char *name);
/* Gives a descriptor of the image, which has no name. Each layer is appended as a commit. */
int parts_write(const struct parts *parts);

struct buffer read_whole(int descriptor);
/* Gives a descriptor of a file in memory. */
int write_whole(const struct buffer *bytes);
/* Makes every checksum right that the tables of `image` lead to, whatever else is wrong. */
void reseal(struct buffer *image);

#endif
