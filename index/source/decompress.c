#include "source/decompress.h"

#include "source/unpacker.h"

#include <string.h>

gammafs_bytes decompress_name(gammafs_bytes name)
{
    static const char suffixes[][5] = {".gz", ".bgz", ".xz", ".zst", ".bz2"};
    for (size_t index = 0; index < sizeof suffixes / sizeof *suffixes; index++) {
        const size_t length = strlen(suffixes[index]);
        if (name.length <= length ||
            memcmp(name.bytes + name.length - length, suffixes[index], length) != 0)
            continue;
        const size_t stem = name.length - length;
        const bool is_dots = stem <= 2 && memcmp(name.bytes, "..", stem) == 0;
        return is_dots ? name : (gammafs_bytes){name.bytes, stem};
    }
    return name;
}

bool decompress_store(const struct import_request *request, const char *path, content_reader read,
                      void *context, uint64_t *content, gammafs_error *error)
{
    struct unpacker *unpacker = unpacker_new(path, read, context, request->job, error);
    if (unpacker == NULL)
        return false;
    const bool stored =
        unpacker_is_compressed(unpacker)
            ? collection_store_stream(request->collection, unpacker_read, unpacker, content, error)
            : fail(error, GAMMAFS_ERROR_INPUT,
                   "%s: truncated, or not compressed with gzip, xz, zstd or bzip2", path);
    unpacker_free(unpacker);
    return stored;
}
