/* Encodes commit records, and derives the layout of a commit from its record. */
#include "container/commit/commit.h"

#include "support/bits.h"

#include <string.h>
#include <xxhash.h>

enum {
    /* A disk loses whole sectors, and so every commit with parity survives a run this long. */
    SECTOR_BYTES = 4096,
    /* A file of 100 MB survives a run of 256 KiB. The rolling parity adds a third of a percent. */
    ROLLING_LEAST_FILE_BYTES = 95000000,
    BLOCK_MIN_BYTES = 512,
    /* With two parity blocks, a stripe can also locate a wrong byte in each of its columns. */
    STRIPE_MIN_STRENGTH = 2,
    /* The writer holds the parity of one group in memory. */
    GROUP_PARITY_BYTES = 8 << 20
};

/* ---- Layout ---- */

/* Small blocks waste less parity at the ends of a run, and large ones need fewer checksums. */
static uint32_t choose_block_bytes(uint64_t data_bytes)
{
    uint64_t bytes = BLOCK_MIN_BYTES;
    while (bytes < BLOCK_MAX_BYTES && data_bytes > bytes * bytes / 8)
        bytes *= 2;
    return (uint32_t)bytes;
}

/* Gives the number of parity blocks. */
static uint64_t choose_stripes(struct commit *commit)
{
    const uint64_t percent = commit->parity_percent;
    const uint64_t groups =
        divide_up(commit->data_blocks * percent, 100 * (GROUP_PARITY_BYTES / commit->block_bytes));
    const uint64_t data = divide_up(commit->data_blocks, groups);
    /* A run touches a part of a block at each end, and may hold the short block. */
    const uint64_t parity =
        maximum(divide_up(data * percent, 100), divide_up(SECTOR_BYTES, commit->block_bytes) + 2);
    const uint64_t fitting = minimum(parity, STRIPE_MAX_BLOCKS * parity / (data + parity));
    const uint64_t most = minimum(maximum(fitting, STRIPE_MIN_STRENGTH), STRIPE_MAX_STRENGTH);
    commit->stripes = maximum(divide_up(parity, most), divide_up(data, STRIPE_MAX_BLOCKS - most));
    commit->strength = (uint32_t)maximum(divide_up(parity, commit->stripes), STRIPE_MIN_STRENGTH);
    commit->group_blocks = data;
    return divide_up(commit->data_blocks, data) * commit->stripes * commit->strength;
}

static void derive_layout(struct commit *commit)
{
    commit->block_bytes = choose_block_bytes(commit->data_bytes);
    commit->data_blocks = divide_up(commit->data_bytes, commit->block_bytes);
    commit->group_blocks = commit->stripes = commit->strength = 0;
    const uint64_t parity_blocks =
        commit->parity_percent > 0 && commit->data_blocks > 0 ? choose_stripes(commit) : 0;
    commit->block_count = commit->data_blocks + parity_blocks;
    const uint64_t checksum_bytes = commit->block_count * BLOCK_CHECKSUM_BYTES;
    commit->data_offset = commit->start + COMMIT_RECORD_BYTES;
    commit->checksum_offsets[0] = commit->data_offset + commit->data_bytes;
    commit->parity_offset = commit->checksum_offsets[0] + checksum_bytes;
    commit->checksum_offsets[1] = parity_blocks == 0
                                      ? commit->checksum_offsets[0]
                                      : commit->parity_offset + parity_blocks * commit->block_bytes;
    commit->end = commit->checksum_offsets[1] + checksum_bytes +
                  (commit_holds_rolling(commit) ? ROLLING_PARITY_BYTES : 0) + COMMIT_RECORD_BYTES;
}

uint64_t commit_block_offset(const struct commit *commit, uint64_t block)
{
    return block < commit->data_blocks
               ? commit->data_offset + block * commit->block_bytes
               : commit->parity_offset + (block - commit->data_blocks) * commit->block_bytes;
}

size_t commit_block_length(const struct commit *commit, uint64_t block)
{
    return block + 1 == commit->data_blocks ? commit->data_bytes - block * commit->block_bytes
                                            : commit->block_bytes;
}

uint32_t commit_block_checksum(uint64_t block, const uint8_t *bytes, size_t length)
{
    return (uint32_t)XXH3_64bits_withSeed(bytes, length, block);
}

/* A group's parity continues the turns of its data, so a run across both is spread as well. */
struct stripe commit_stripe_of(const struct commit *commit, uint64_t block)
{
    const uint64_t stripes = commit->stripes;
    const uint64_t group_parity = stripes * commit->strength;
    const bool is_data = block < commit->data_blocks;
    const uint64_t group =
        is_data ? block / commit->group_blocks : (block - commit->data_blocks) / group_parity;
    const uint64_t first_data = group * commit->group_blocks;
    const uint64_t first_parity = commit->data_blocks + group * group_parity;
    const uint64_t data = minimum(commit->group_blocks, commit->data_blocks - first_data);
    const uint64_t turn = is_data ? block - first_data : data + block - first_parity;
    const uint64_t number = turn % stripes;
    return (struct stripe){.first_data = first_data + number,
                           .first_parity =
                               first_parity + (number + stripes - data % stripes) % stripes,
                           .data_count = (uint32_t)divide_up(excess(data, number), stripes),
                           .place = (uint32_t)(turn / stripes)};
}

/* ---- Records ---- */

void commit_seal(struct commit *commit)
{
    struct disk_commit disk = {.start = htole64(commit->start),
                               .data_bytes = htole64(commit->data_bytes),
                               .rolling_offset = htole64(commit->rolling_offset),
                               .table_checksum = htole64(commit->table_checksum),
                               .part_count = htole32(commit->part_count),
                               .parity_percent = htole32(commit->parity_percent),
                               .incompatible_features = htole64(commit->incompatible_features)};
    memcpy(disk.magic, COMMIT_MAGIC, sizeof disk.magic);
    disk.checksum = htole64(XXH3_64bits(&disk, offsetof(struct disk_commit, checksum)));
    memcpy(commit->record, &disk, sizeof disk);
    derive_layout(commit);
}

void commit_seal_new(struct commit *commit)
{
    commit_seal(commit);
    if (commit->rolling_offset != 0 || commit->parity_percent == 0 ||
        commit->end < ROLLING_LEAST_FILE_BYTES)
        return;
    commit->rolling_offset = commit->end - COMMIT_RECORD_BYTES;
    commit_seal(commit);
}

bool commit_decode(const uint8_t *record, struct commit *commit)
{
    struct disk_commit disk;
    memcpy(&disk, record, sizeof disk);
    *commit = (struct commit){.start = le64toh(disk.start),
                              .data_bytes = le64toh(disk.data_bytes),
                              .rolling_offset = le64toh(disk.rolling_offset),
                              .table_checksum = le64toh(disk.table_checksum),
                              .part_count = le32toh(disk.part_count),
                              .parity_percent = le32toh(disk.parity_percent),
                              .incompatible_features = le64toh(disk.incompatible_features)};
    const uint64_t most = power_of_two(FORMAT_MAX_IMAGE_SHIFT);
    if (memcmp(disk.magic, COMMIT_MAGIC, sizeof disk.magic) != 0 ||
        commit->start < FIRST_COMMIT_OFFSET || commit->start > most || commit->data_bytes > most ||
        commit->parity_percent > PARITY_MAX_PERCENT)
        return false;
    commit_seal(commit);
    const uint64_t latest =
        commit_holds_rolling(commit) ? commit->end - COMMIT_RECORD_BYTES : commit->start;
    const uint64_t rolling_end = commit->rolling_offset + ROLLING_PARITY_BYTES;
    return memcmp(commit->record, record, sizeof disk) == 0 &&
           (commit->rolling_offset == 0 ||
            (commit->rolling_offset >= FIRST_COMMIT_OFFSET && commit->rolling_offset <= most &&
             (commit_holds_rolling(commit) ? rolling_end == latest : rolling_end < latest)));
}

bool commit_decode_at(const uint8_t *record, uint64_t offset, struct commit *commit)
{
    return commit_decode(record, commit) &&
           (commit->start == offset || commit->end == offset + COMMIT_RECORD_BYTES);
}

uint64_t commit_checksum(const struct commit *commit)
{
    return load_64(commit->record + offsetof(struct disk_commit, checksum));
}

bool commit_holds_rolling(const struct commit *commit)
{
    return commit->rolling_offset >= commit->start;
}
