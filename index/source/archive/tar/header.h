/* The header block of a tar member: POSIX's ustar, with GNU tar's variant, and its numbers. */
#ifndef GAMMAFS_SOURCE_ARCHIVE_TAR_HEADER_H
#define GAMMAFS_SOURCE_ARCHIVE_TAR_HEADER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    TAR_BLOCK_BYTES = 512
};

enum tar_type {
    TAR_OLD_REGULAR = '\0',
    TAR_REGULAR = '0',
    TAR_HARD_LINK = '1',
    TAR_SYMLINK = '2',
    TAR_CHARACTER_DEVICE = '3',
    TAR_BLOCK_DEVICE = '4',
    TAR_DIRECTORY = '5',
    TAR_FIFO = '6',
    TAR_CONTIGUOUS = '7',
    TAR_PAX_GLOBAL = 'g',
    TAR_PAX_EXTENDED = 'x',
    TAR_SOLARIS_ACL = 'A',
    TAR_SOLARIS_EXTENDED = 'X',
    TAR_GNU_DUMP_DIRECTORY = 'D',
    TAR_GNU_LONG_LINK = 'K',
    TAR_GNU_LONG_NAME = 'L',
    TAR_GNU_CONTINUATION = 'M',
    TAR_GNU_SPARSE = 'S',
    TAR_GNU_VOLUME_LABEL = 'V'
};

/* A range of a sparse file that is no hole. */
struct tar_extent {
    char offset[12];
    char length[12];
};

/* A text that fills its field has no NUL. */
struct tar_header {
    char name[100];
    char mode[8];
    char user[8];
    char group[8];
    char size[12];
    char mtime[12];
    char checksum[8];
    char type;
    char link_name[100];
    char magic[8]; /* with the version */
    char user_name[32];
    char group_name[32];
    char device_major[8];
    char device_minor[8];
    union {
        char prefix[155];
        struct {
            char unused[41];
            struct tar_extent extents[4];
            char is_extended;
            char real_size[12];
        } gnu;
    };
    char padding[12];
};

/* More extents. It follows a TAR_GNU_SPARSE header, or another such block, that `is_extended`. */
struct tar_sparse_block {
    struct tar_extent extents[21];
    char is_extended;
    char padding[7];
};

_Static_assert(sizeof(struct tar_header) == TAR_BLOCK_BYTES, "a header is one block");
_Static_assert(sizeof(struct tar_sparse_block) == TAR_BLOCK_BYTES, "and so is its extension");

/* Whether the block has the checksum of a header. */
bool tar_is_header(const uint8_t block[TAR_BLOCK_BYTES]);
bool tar_is_gnu(const struct tar_header *header);
bool tar_has_prefix(const struct tar_header *header);

/* Whether a field is a number, in octal or in GNU's base 256. A blank field is 0. */
bool tar_parse_number(const char *field, size_t length, int64_t *value);
#define TAR_NUMBER(field, value) tar_parse_number(field, sizeof(field), value)

#endif
