/*
 * The container on disk, as docs/format.md describes it: the header, the section table, one
 * checksum for each page of the chunk table, the chunk table, then the chunks. Each part is covered
 * by a checksum in an earlier part, so no byte of another image can pass for one of this image.
 * All fields are little-endian, and all checksums are XXH3 of 64 bits.
 */
#ifndef GAMMAFS_FORMAT_CONTAINER_H
#define GAMMAFS_FORMAT_CONTAINER_H

#include <assert.h>
#include <stdint.h>

#define FORMAT_MAGIC "\x89GAMMA\r\n"

typedef uint32_t little_32;
typedef uint64_t little_64;

enum {
    /* The version that is written. Every earlier version is read. */
    FORMAT_VERSION = 2,
    FORMAT_MAX_SECTIONS = 1024,
    SECTION_NAME_BYTES = 32,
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

/* Sections take their chunks from the chunk table in order. */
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
    PAGE_OFFSET_BYTES = 8, /* of its first chunk, from the start of the file */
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

/* Where the chunk table starts. */
static inline uint64_t format_pages_offset(uint64_t section_count, uint64_t chunk_count)
{
    return sizeof(struct disk_header) + section_count * sizeof(struct disk_section) +
           format_page_count(chunk_count) * sizeof(little_64);
}

/* Where the chunks start. */
static inline uint64_t format_chunks_offset(uint64_t section_count, uint64_t chunk_count)
{
    return format_pages_offset(section_count, chunk_count) +
           format_page_count(chunk_count) * PAGE_OFFSET_BYTES + chunk_count * PAGE_ENTRY_BYTES;
}

#endif
