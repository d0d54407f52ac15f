/*
 * Commit records, and where each byte of a commit lies. A commit is its record, its data, the
 * checksums of its blocks, its parity blocks, those checksums again, and its record again. One
 * commit of a large file also holds the rolling parity, just before its closing record.
 */
#ifndef GAMMAFS_CONTAINER_COMMIT_COMMIT_H
#define GAMMAFS_CONTAINER_COMMIT_COMMIT_H

#include "format/container.h"

#include <stdbool.h>
#include <stddef.h>

enum {
    BLOCK_CHECKSUM_BYTES = 4,
    BLOCK_MAX_BYTES = 16 << 10,
    /* The blocks of a stripe, with its parity, each need an element of GF(2^8). */
    STRIPE_MAX_BLOCKS = 255,
    STRIPE_MAX_STRENGTH = 32
};

struct commit {
    uint64_t start;
    uint64_t data_bytes;
    uint64_t rolling_offset;
    uint64_t table_checksum;
    uint32_t part_count;
    uint32_t parity_percent;
    uint64_t incompatible_features;

    /* commit_seal() derives the rest. Blocks are numbered from 0, and parity follows data. */
    uint8_t record[COMMIT_RECORD_BYTES];
    uint32_t block_bytes;
    uint64_t data_blocks;
    uint64_t block_count;
    uint64_t group_blocks; /* the data blocks that share one set of stripes */
    uint64_t stripes;      /* in each group */
    uint32_t strength;     /* the parity blocks of a stripe, and so the blocks that it may lose */
    uint64_t data_offset;
    uint64_t checksum_offsets[2]; /* equal in a commit without parity, which has them once */
    uint64_t parity_offset;
    uint64_t end;
};

void commit_seal(struct commit *commit);
/* Seals a commit that is yet to be written, with the rolling parity if the file now needs it. */
void commit_seal_new(struct commit *commit);
/* False unless `record` is intact and its values are possible. */
bool commit_decode(const uint8_t *record, struct commit *commit);
/* The same for a record found at `offset`, which must be where its commit opens or closes. */
bool commit_decode_at(const uint8_t *record, uint64_t offset, struct commit *commit);
uint64_t commit_checksum(const struct commit *commit);
/* Whether the rolling parity lies inside this commit. */
bool commit_holds_rolling(const struct commit *commit);

uint64_t commit_block_offset(const struct commit *commit, uint64_t block);
/* Only the last block of the data can be short. The code fills it with zeros. */
size_t commit_block_length(const struct commit *commit, uint64_t block);
uint32_t commit_block_checksum(uint64_t block, const uint8_t *bytes, size_t length);

/* Stripes are interleaved: neighbours in the file belong to different ones, in turn. */
struct stripe {
    uint64_t first_data;   /* the others follow at steps of commit->stripes */
    uint64_t first_parity; /* likewise */
    uint32_t data_count;
    uint32_t place; /* of the block that was asked for: its data first, and then its parity */
};

struct stripe commit_stripe_of(const struct commit *commit, uint64_t block);

#endif
