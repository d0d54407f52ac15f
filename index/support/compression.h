/* How compressed files and archives are recognised: by their first bytes, and by their suffixes. */
#ifndef GAMMAFS_SUPPORT_COMPRESSION_H
#define GAMMAFS_SUPPORT_COMPRESSION_H

#include "gammafs.h"

enum {
    COMPRESSION_MAGIC_BYTES = 10 /* the most that are compared: bzip2's, with its first block's */
};

enum compression {
    COMPRESSION_NONE,
    /* --decompress undoes these four. */
    COMPRESSION_GZIP,
    COMPRESSION_XZ,
    COMPRESSION_BZIP2,
    COMPRESSION_ZSTD,
    /* These four are undone only around a tar archive. */
    COMPRESSION_LZMA,
    COMPRESSION_LZ4,
    COMPRESSION_LZIP,
    COMPRESSION_COMPRESS,
    COMPRESSION_ZIP,
    COMPRESSION_DEFLATE,   /* of a zip member; it has no magic number */
    COMPRESSION_UNREADABLE /* 7z, rar and lzop */
};

/* The kind of a file that starts with these bytes. */
enum compression compression_recognise(gammafs_bytes start);

static inline bool compression_is_common(enum compression kind)
{
    return kind >= COMPRESSION_GZIP && kind <= COMPRESSION_ZSTD;
}

static inline bool compression_is_rare(enum compression kind)
{
    return kind >= COMPRESSION_LZMA && kind <= COMPRESSION_COMPRESS;
}

/* The suffixes that --decompress takes off, in this order of precedence. NULL follows the last. */
const char *compression_suffix(size_t index);
/* `name` without one of those suffixes. Any other name keeps its length. */
gammafs_bytes compression_plain_name(gammafs_bytes name);

/* The length of the suffix by which a name claims to be a tar or a zip, in any case; or 0. */
size_t compression_archive_suffix(gammafs_bytes name);

#endif
