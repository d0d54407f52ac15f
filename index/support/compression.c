/* The magic numbers and the suffixes of compressed files and archives. */
#include "support/compression.h"

#include "support/bits.h"

#include <string.h>
#include <zstd.h>

#define MAGIC(bytes, kind)             \
    {                                  \
        bytes, sizeof(bytes) - 1, kind \
    }

enum compression compression_recognise(gammafs_bytes start)
{
    static const struct {
        const char *bytes;
        size_t length;
        enum compression kind;
    } magics[] = {MAGIC("\x1F\x8B\x08", COMPRESSION_GZIP),
                  MAGIC("\3757zXZ\0", COMPRESSION_XZ),
                  MAGIC("\x28\xB5\x2F\xFD", COMPRESSION_ZSTD),
                  MAGIC("\x04\x22\x4D\x18", COMPRESSION_LZ4),
                  MAGIC("\x02\x21\x4C\x18", COMPRESSION_LZ4),
                  MAGIC("LZIP\0", COMPRESSION_LZIP),
                  MAGIC("LZIP\1", COMPRESSION_LZIP),
                  MAGIC("\x1F\x9D", COMPRESSION_COMPRESS),
                  MAGIC("PK\3\4", COMPRESSION_ZIP),
                  MAGIC("7z\xBC\xAF\x27\x1C", COMPRESSION_UNREADABLE),
                  MAGIC("Rar!\x1A\x07", COMPRESSION_UNREADABLE),
                  MAGIC("\x89LZO\0", COMPRESSION_UNREADABLE)};
    for (size_t index = 0; index < sizeof magics / sizeof *magics; index++)
        if (start.length >= magics[index].length &&
            memcmp(start.bytes, magics[index].bytes, magics[index].length) == 0)
            return magics[index].kind;
    uint8_t head[COMPRESSION_MAGIC_BYTES] = {0};
    if (start.length > 0)
        memcpy(head, start.bytes, minimum(start.length, sizeof head));
    /* A tar may start with a name that starts with "BZh", so a block or the end must follow. */
    if (memcmp(head, "BZh", 3) == 0 && (memcmp(head + 4, "1AY&SY", 6) == 0 ||
                                        memcmp(head + 4, "\x17\x72\x45\x38\x50\x90", 6) == 0))
        return COMPRESSION_BZIP2;
    if ((load_32(head) & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START)
        return COMPRESSION_ZSTD;
    /* lzma has no magic number. It starts with the usual settings and a dictionary's round size. */
    const uint32_t dictionary = load_32(head + 1);
    return head[0] == 0x5D && dictionary > 0 && dictionary % (64 << 10) == 0 ? COMPRESSION_LZMA
                                                                             : COMPRESSION_NONE;
}

const char *compression_suffix(size_t index)
{
    static const char suffixes[][5] = {".gz", ".bgz", ".xz", ".zst", ".bz2"};
    return index < sizeof suffixes / sizeof *suffixes ? suffixes[index] : NULL;
}

gammafs_bytes compression_plain_name(gammafs_bytes name)
{
    const char *suffix = NULL;
    for (size_t index = 0; (suffix = compression_suffix(index)) != NULL; index++) {
        const size_t length = strlen(suffix);
        if (name.length <= length || memcmp(name.bytes + name.length - length, suffix, length) != 0)
            continue;
        const size_t stem = name.length - length;
        const bool is_dots = stem <= 2 && memcmp(name.bytes, "..", stem) == 0;
        return is_dots ? name : (gammafs_bytes){name.bytes, stem};
    }
    return name;
}

size_t compression_archive_suffix(gammafs_bytes name)
{
    static const char suffixes[][10] = {".tar",      ".tar.gz",  ".tar.bgz", ".tar.xz", ".tar.zst",
                                        ".tar.zstd", ".tar.bz2", ".tar.bz",  ".tar.lz", ".tar.lz4",
                                        ".tar.lzma", ".tar.z",   ".tgz",     ".txz",    ".tzst",
                                        ".tbz2",     ".tbz",     ".tb2",     ".tz2",    ".tlz",
                                        ".tlz4",     ".taz",     ".zip"};
    for (size_t index = 0; index < sizeof suffixes / sizeof *suffixes; index++) {
        const size_t length = strlen(suffixes[index]);
        bool matches = name.length > length;
        for (size_t place = 0; matches && place < length; place++)
            matches = fold_byte(name.bytes[name.length - length + place]) ==
                      (uint8_t)suffixes[index][place];
        if (matches)
            return length;
    }
    return 0;
}
