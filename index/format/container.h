/*
 * The container on disk, as docs/format.md describes it. A file of format 3 is a header, two copies
 * of the newest commit record, and the commits. The record has the checksum of a table of parts,
 * that table has one for the head of each part, a head for each page of its chunk table, and a page
 * for each chunk. So no byte of another image can pass for one of this image. A file of format 1 or
 * 2 is a header and a single part. All fields are little-endian, and all checksums are XXH3.
 */
#ifndef GAMMAFS_FORMAT_CONTAINER_H
#define GAMMAFS_FORMAT_CONTAINER_H

#include "format/text_index.h"

#include <assert.h>
#include <stdint.h>

#define FORMAT_MAGIC "\x89GAMMA\r\n"
#define COMMIT_MAGIC "\x89RECORD\n"

typedef uint32_t little_32;
typedef uint64_t little_64;

enum {
    /* The version that is written. Every earlier version is read. */
    FORMAT_VERSION = 3,
    /* The last version that is a single part, without commits. */
    FORMAT_LAST_SINGLE_PART = 2,
    FORMAT_MAX_SECTIONS = 1024, /* of one part */
    FORMAT_MAX_LAYERS = 32,
    FORMAT_MAX_PARTS = FORMAT_MAX_LAYERS + MAX_SEGMENTS,
    /* Keeps every sum of sizes far from overflow. */
    FORMAT_MAX_IMAGE_SHIFT = 48,
    SECTION_NAME_BYTES = 32,
    /* A name in the head of a part leaves room for the part's suffix, such as ".31". */
    SECTION_STORED_NAME_BYTES = SECTION_NAME_BYTES - 4,
    CHUNKS_PER_PAGE = 64,
    CHUNK_MIN_SHIFT = 6,
    CHUNK_MAX_SHIFT = 17,
    CHUNK_MAX_BYTES = 4 << 20
};

enum section_kind {
    SECTION_CHUNKS = 0, /* its owner defines the content of each chunk */
    SECTION_BYTES = 1,
    SECTION_NUMBERS = 2
};

/* The first byte of a chunk of a column. */
enum chunk_codec {
    CODEC_RAW = 0,           /* bytes as they are */
    CODEC_ZSTD = 1,          /* bytes in a zstd frame */
    CODEC_PACKED = 2,        /* numbers in bit fields: each one's excess over a base */
    CODEC_PACKED_GAPS = 3,   /* the same for its excess over the number before it */
    CODEC_PACKED_DELTAS = 4, /* the same for the zigzag of that difference */
    CODEC_VARINTS = 5,       /* numbers: LEB128 in a zstd frame */
    CODEC_DELTAS = 6         /* numbers: LEB128 of zigzag differences in a zstd frame */
};

/* Format 3 leaves the counts and `tables_checksum` 0, so its header never changes. */
struct disk_header {
    uint8_t magic[8];
    little_32 version;
    little_32 section_count;
    little_64 compatible_features;   /* a reader may ignore bits that it does not know */
    little_64 incompatible_features; /* a reader must refuse bits that it does not know */
    little_64 image_bytes;
    little_64 chunk_count;
    little_64 tables_checksum; /* of the section table and the page checksums */
    little_64 header_checksum; /* of the fields above */
};
static_assert(sizeof(struct disk_header) == 64, "the header has no padding");

/* A commit starts and ends with its record, and the header is followed by two of the newest. */
struct disk_commit {
    uint8_t magic[8];
    little_64 start;          /* of the commit, in the file */
    little_64 data_bytes;     /* its table of parts, and its new parts */
    little_64 rolling_offset; /* of the rolling parity, or 0 if the file has none */
    little_64 table_checksum;
    little_32 part_count;
    little_32 parity_percent;
    little_64 incompatible_features;
    little_64 checksum; /* of the fields above */
};
static_assert(sizeof(struct disk_commit) == 64, "a commit record has no padding");

enum {
    COMMIT_RECORD_BYTES = sizeof(struct disk_commit),
    COMMIT_SLOTS = 2,
    FIRST_COMMIT_OFFSET = sizeof(struct disk_header) + sizeof(struct disk_commit[COMMIT_SLOTS]),
    PARITY_MAX_PERCENT = 100,
    /* The longest run that the rolling parity mends, 256 KiB, and a block on each side. */
    ROLLING_PARITY_BYTES = 288 << 10
};

enum part_kind {
    PART_LAYER = 0,
    PART_SEGMENT = 1
};

/* The table of parts names the layers, oldest first, and then the segments. */
struct disk_part {
    little_64 head_offset; /* the part's chunk table follows its head */
    little_64 body_offset; /* of its chunks */
    little_64 body_bytes;
    little_64 chunk_count;
    little_64 head_checksum;
    little_32 head_bytes;
    little_32 kind;
};
static_assert(sizeof(struct disk_part) == 48, "an entry of the table of parts has no padding");

/*
 * The head of a part is the checksums of its pages, and then for each section: the length of its
 * name in a byte, the name, a byte with its kind and these flags, a byte with its chunk shift, and
 * in LEB128 its count and its stored bytes.
 */
enum {
    SECTION_KIND_MASK = 3,
    SECTION_FLAG_WIDE = 4, /* its numbers need 8 bytes */
    SECTION_FLAG_GROWS = 8 /* it continues the column of this name in the layers before */
};

/* A section of format 1 or 2. Sections take their chunks from the chunk table in order. */
struct disk_section {
    char name[SECTION_NAME_BYTES]; /* padded with NULs, at least one */
    uint8_t kind;
    uint8_t chunk_shift;
    uint8_t width; /* bytes that hold any of its values: 1, 4 or 8 */
    uint8_t zero[5];
    little_64 count; /* of values, or of chunks for SECTION_CHUNKS */
    little_64 stored_bytes;
};
static_assert(sizeof(struct disk_section) == 56, "a section has no padding");

/* The last page holds only the chunks that remain. A page's chunks follow each other. */
enum {
    PAGE_OFFSET_BYTES = 8, /* of its first chunk, in the part's body; before format 3, the file */
    PAGE_ENTRY_BYTES = 12, /* a checksum of 8 bytes and a length of 4 */
    PAGE_BYTES = PAGE_OFFSET_BYTES + CHUNKS_PER_PAGE * PAGE_ENTRY_BYTES
};

/* The most bytes that all columns may decode to, so a small file cannot claim all memory. */
static inline uint64_t format_column_limit(uint64_t image_bytes)
{
    return (UINT64_C(512) << 20) + 256 * image_bytes;
}

static inline uint64_t format_page_count(uint64_t chunk_count)
{
    return (chunk_count + CHUNKS_PER_PAGE - 1) / CHUNKS_PER_PAGE;
}

static inline uint64_t format_chunk_table_bytes(uint64_t chunk_count)
{
    return format_page_count(chunk_count) * PAGE_OFFSET_BYTES + chunk_count * PAGE_ENTRY_BYTES;
}

#endif
