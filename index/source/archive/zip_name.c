#include "source/archive/zip_name.h"

#include "support/bits.h"
#include "support/file.h"

#include <stdlib.h>

enum {
    HEADER_BYTES = 30,
    FLAGS_OFFSET = 6,
    NAME_LENGTH_OFFSET = 26,
    EXTRA_LENGTH_OFFSET = 28,
    FLAG_UTF8 = 1 << 11,
    FIELD_HEADER_BYTES = 4,
    FIELD_UNICODE_PATH = 0x7075,
    UNICODE_PATH_PREFIX_BYTES = 5, /* a version and a CRC, which libarchive has checked */
    MAX_WINDOW_BYTES = HEADER_BYTES + 3 * 65536
};

static size_t load_16(const uint8_t *bytes)
{
    return bytes[0] | (size_t)bytes[1] << 8;
}

static const uint8_t *find_header(const uint8_t *bytes, size_t length, bool is_symlink)
{
    for (size_t distance = HEADER_BYTES; distance <= length; distance++) {
        const uint8_t *header = bytes + length - distance;
        const size_t whole = HEADER_BYTES + load_16(header + NAME_LENGTH_OFFSET) +
                             load_16(header + EXTRA_LENGTH_OFFSET);
        if (memcmp(header, "PK\3\4", 4) == 0 &&
            (is_symlink ? whole <= distance : whole == distance))
            return header;
    }
    return NULL;
}

static gammafs_bytes header_name(const uint8_t *header)
{
    const gammafs_bytes name = {header + HEADER_BYTES, load_16(header + NAME_LENGTH_OFFSET)};
    if (load_16(header + FLAGS_OFFSET) & FLAG_UTF8)
        return name;
    const uint8_t *field = name.bytes + name.length;
    size_t left = load_16(header + EXTRA_LENGTH_OFFSET);
    while (left >= FIELD_HEADER_BYTES && load_16(field + 2) <= left - FIELD_HEADER_BYTES) {
        const size_t length = load_16(field + 2);
        if (load_16(field) == FIELD_UNICODE_PATH && length > UNICODE_PATH_PREFIX_BYTES)
            return (gammafs_bytes){field + FIELD_HEADER_BYTES + UNICODE_PATH_PREFIX_BYTES,
                                   length - UNICODE_PATH_PREFIX_BYTES};
        field += FIELD_HEADER_BYTES + length;
        left -= FIELD_HEADER_BYTES + length;
    }
    return name;
}

bool zip_name_read(int descriptor, const char *path, struct zip_window window, struct buffer *name,
                   gammafs_error *error)
{
    size_t length = minimum(excess(window.end, window.start), MAX_WINDOW_BYTES);
    uint8_t *bytes = allocate(length, 1, error);
    if (bytes == NULL)
        return false;
    bool done = file_read_at(descriptor, path, bytes, length, window.end - length, &length, error);
    if (done) {
        const uint8_t *header = find_header(bytes, length, window.is_symlink);
        const gammafs_bytes found = header != NULL ? header_name(header) : (gammafs_bytes){0};
        done = found.length > 0
                   ? buffer_append(name, found.bytes, found.length, error)
                   : fail(error, GAMMAFS_ERROR_INPUT, "%s: a member has no usable name", path);
    }
    free(bytes);
    return done;
}
