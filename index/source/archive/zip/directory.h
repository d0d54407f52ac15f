/* The central directory at the end of a zip, which lists its members (PKWARE's APPNOTE, 4.3). */
#ifndef GAMMAFS_SOURCE_ARCHIVE_ZIP_DIRECTORY_H
#define GAMMAFS_SOURCE_ARCHIVE_ZIP_DIRECTORY_H

#include "source/archive/common/bytes.h"
#include "support/memory.h"

enum {
    ZIP_FLAG_ENCRYPTED = 1 << 0,
    ZIP_FLAG_LZMA_END_MARKER = 1 << 1,
    ZIP_FLAG_DATA_DESCRIPTOR = 1 << 3,
    ZIP_FLAG_UTF8 = 1 << 11
};

/* The systems that may have written a member, as far as its attributes and name depend on that. */
enum {
    ZIP_HOST_DOS = 0,
    ZIP_HOST_UNIX = 3,
    ZIP_HOST_OS2 = 6,
    ZIP_HOST_NTFS = 10,
    ZIP_HOST_INFO_ZIP_NTFS = 11,
    ZIP_HOST_VFAT = 14
};

enum {
    ZIP_FIELD_ZIP64 = 0x0001,
    ZIP_FIELD_UNICODE_PATH = 0x7075
};

/* A member, as the directory describes it. */
struct zip_entry {
    uint64_t header_offset; /* in the file */
    uint64_t compressed_size;
    uint64_t size;
    gammafs_bytes name;
    gammafs_bytes extra;
    uint32_t crc;
    uint32_t dos_time; /* with the date in its upper half */
    uint32_t external_attributes;
    uint16_t flags;
    uint16_t method;
    uint8_t host;
    bool has_comment;
};

/* All positions count from the start of the file. */
struct zip_directory {
    uint64_t start;
    uint64_t end;
    uint64_t trailer_start; /* of the records that close the archive */
    uint64_t trailer_end;   /* past the archive's comment */
    uint64_t prefix_bytes;  /* bytes before the archive that its own offsets do not count */
    bool has_comment;
    uint8_t *bytes;
    struct zip_entry *entries; /* sorted by `header_offset` */
    size_t count;
    size_t capacity;
};

/* Whether a file starts as a zip does. */
bool zip_has_signature(gammafs_bytes start);
/* Whether a zip ends exactly where the file does. */
bool zip_ends_file(const struct archive_file *file, bool *found, gammafs_error *error);

/* Free the directory whatever the result. */
bool zip_directory_read(const struct archive_file *file, struct zip_directory *directory,
                        gammafs_error *error);
void zip_directory_free(struct zip_directory *directory);

/* Reads a range of the file, and fails unless all its bytes are there. */
bool zip_file_read(const struct archive_file *file, uint64_t offset, void *bytes, size_t length,
                   gammafs_error *error);
/* Takes the first field off a list of extra fields. False if no whole one is left. */
bool zip_take_field(gammafs_bytes *extra, uint16_t *id, gammafs_bytes *data);
/* The data of the field `id`; its `bytes` are NULL if there is none. */
gammafs_bytes zip_find_field(gammafs_bytes extra, uint16_t id);

static inline uint16_t zip_load_16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

#define fail_zip(error, file, cause)                                                           \
    fail(error, GAMMAFS_ERROR_INPUT, "%s: truncated or corrupt zip archive: %s", (file)->name, \
         cause)

#endif
