/* Decodes the names of zip members (PKWARE's APPNOTE, appendix D). */
#include "source/archive/zip_name.h"

#include "support/bits.h"

enum {
    UNICODE_PATH_PREFIX_BYTES = 5 /* a version and a CRC */
};

/* The code points of the bytes from 0x80 on. iconv has them in a module that may be missing. */
static const uint16_t code_page_437[128] = {
    0x00C7, 0x00FC, 0x00E9, 0x00E2, 0x00E4, 0x00E0, 0x00E5, 0x00E7, 0x00EA, 0x00EB, 0x00E8, 0x00EF,
    0x00EE, 0x00EC, 0x00C4, 0x00C5, 0x00C9, 0x00E6, 0x00C6, 0x00F4, 0x00F6, 0x00F2, 0x00FB, 0x00F9,
    0x00FF, 0x00D6, 0x00DC, 0x00A2, 0x00A3, 0x00A5, 0x20A7, 0x0192, 0x00E1, 0x00ED, 0x00F3, 0x00FA,
    0x00F1, 0x00D1, 0x00AA, 0x00BA, 0x00BF, 0x2310, 0x00AC, 0x00BD, 0x00BC, 0x00A1, 0x00AB, 0x00BB,
    0x2591, 0x2592, 0x2593, 0x2502, 0x2524, 0x2561, 0x2562, 0x2556, 0x2555, 0x2563, 0x2551, 0x2557,
    0x255D, 0x255C, 0x255B, 0x2510, 0x2514, 0x2534, 0x252C, 0x251C, 0x2500, 0x253C, 0x255E, 0x255F,
    0x255A, 0x2554, 0x2569, 0x2566, 0x2560, 0x2550, 0x256C, 0x2567, 0x2568, 0x2564, 0x2565, 0x2559,
    0x2558, 0x2552, 0x2553, 0x256B, 0x256A, 0x2518, 0x250C, 0x2588, 0x2584, 0x258C, 0x2590, 0x2580,
    0x03B1, 0x00DF, 0x0393, 0x03C0, 0x03A3, 0x03C3, 0x00B5, 0x03C4, 0x03A6, 0x0398, 0x03A9, 0x03B4,
    0x221E, 0x03C6, 0x03B5, 0x2229, 0x2261, 0x00B1, 0x2265, 0x2264, 0x2320, 0x2321, 0x00F7, 0x2248,
    0x00B0, 0x2219, 0x00B7, 0x221A, 0x207F, 0x00B2, 0x25A0, 0x00A0};

static bool append_code_page_437(struct buffer *path, gammafs_bytes name, gammafs_error *error)
{
    for (size_t index = 0; index < name.length; index++) {
        const uint8_t byte = name.bytes[index];
        const uint16_t point = byte < 0x80 ? byte : code_page_437[byte - 0x80];
        const size_t length = point < 0x80 ? 1 : point < 0x800 ? 2 : 3;
        uint8_t encoded[3] = {(uint8_t)(0xE0 | point >> 12), 0x80 | (point >> 6 & 0x3F),
                              0x80 | (point & 0x3F)};
        if (length < 3)
            encoded[3 - length] = length == 1 ? byte : (uint8_t)(0xC0 | point >> 6);
        if (!buffer_append(path, encoded + 3 - length, length, error))
            return false;
    }
    return true;
}

/* Many writers use UTF-8 without the flag, and text in a code page hardly ever has its shape. */
static bool looks_like_utf8(gammafs_bytes name)
{
    size_t awaited = 0;
    for (size_t index = 0; index < name.length; index++) {
        const uint8_t byte = name.bytes[index];
        if (((byte & 0xC0) == 0x80) != (awaited > 0) || byte == 0xC0 || byte == 0xC1 || byte > 0xF4)
            return false;
        awaited =
            awaited > 0 ? awaited - 1 : (size_t)(byte >= 0xC0) + (byte >= 0xE0) + (byte >= 0xF0);
    }
    return awaited == 0;
}

static gammafs_bytes unicode_path(gammafs_bytes extra, uint32_t name_crc)
{
    const gammafs_bytes field = zip_find_field(extra, ZIP_FIELD_UNICODE_PATH);
    if (field.length < UNICODE_PATH_PREFIX_BYTES || field.bytes[0] != 1 ||
        load_32(field.bytes + 1) != name_crc)
        return (gammafs_bytes){0};
    return (gammafs_bytes){field.bytes + UNICODE_PATH_PREFIX_BYTES,
                           field.length - UNICODE_PATH_PREFIX_BYTES};
}

static bool is_from_windows(const struct zip_entry *entry)
{
    return entry->host == ZIP_HOST_DOS || entry->host == ZIP_HOST_OS2 ||
           entry->host == ZIP_HOST_NTFS || entry->host == ZIP_HOST_INFO_ZIP_NTFS ||
           entry->host == ZIP_HOST_VFAT;
}

bool zip_name_decode(const struct zip_entry *entry, gammafs_bytes local_extra, uint32_t name_crc,
                     struct buffer *path, gammafs_error *error)
{
    const bool is_utf8 = (entry->flags & ZIP_FLAG_UTF8) != 0;
    gammafs_bytes name = is_utf8 ? entry->name : unicode_path(entry->extra, name_crc);
    if (name.length == 0)
        name = unicode_path(local_extra, name_crc);
    const bool in_code_page =
        name.length == 0 && is_from_windows(entry) && !looks_like_utf8(entry->name);
    if (name.length == 0)
        name = entry->name;
    path->length = 0;
    if (!(in_code_page ? append_code_page_437(path, name, error)
                       : buffer_append(path, name.bytes, name.length, error)) ||
        !buffer_append(path, "", 1, error))
        return false;
    /* As in unzip, a backslash is a separator only where the writer has used no slash. */
    if (is_from_windows(entry) && memchr(path->bytes, '/', path->length) == NULL)
        for (size_t index = 0; index < path->length; index++)
            if (path->bytes[index] == '\\')
                path->bytes[index] = '/';
    return true;
}
