/* Decodes the names of zip members (PKWARE's APPNOTE, appendix D). */
#include "source/archive/zip/names.h"

#include "catalog/rules.h"
#include "support/bits.h"

enum {
    UNICODE_PATH_PREFIX_BYTES = 5, /* a version and a CRC */
    /* A byte gives at most 4 characters of 3 bytes, which it does in TSCII. */
    MOST_UTF8_PER_BYTE = 12
};

/* ---- Encodings ---- */

static bool open_converter(const char *encoding, iconv_t *converter, gammafs_error *error)
{
    *converter = iconv_open("UTF-8", encoding);
    return (intptr_t)*converter != -1 ||
           fail(error, GAMMAFS_ERROR_ARGUMENT,
                "unknown encoding '%s' for zip names; iconv -l lists them", encoding);
}

/* Converts `*text` into `room`, and points it there. False for text in another encoding. */
static bool convert(iconv_t converter, gammafs_bytes *text, uint8_t *room, size_t capacity)
{
    /* iconv() only reads its input, although its type does not say so. */
    char *source = NULL;
    memcpy((void *)&source, (const void *)&text->bytes, sizeof source);
    char *target = (char *)room;
    size_t left = text->length;
    size_t unused = capacity;
    /* Some encodings hold a letter back for its accent, until the call without input. */
    const bool converted = iconv(converter, &source, &left, &target, &unused) != (size_t)-1 &&
                           iconv(converter, NULL, NULL, &target, &unused) != (size_t)-1;
    *text = (gammafs_bytes){room, capacity - unused};
    return converted;
}

bool zip_names_check_encoding(const char *encoding, gammafs_error *error)
{
    /* iconv takes "" for the locale's encoding. */
    if (encoding[0] == '\0')
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "the encoding of zip names is empty");
    iconv_t converter = NULL;
    if (!open_converter(encoding, &converter, error))
        return false;
    const gammafs_bytes path = bytes_of("a/b.");
    gammafs_bytes decoded = path;
    uint8_t room[4 * MOST_UTF8_PER_BYTE];
    const bool keeps_ascii = convert(converter, &decoded, room, sizeof room) &&
                             catalog_compare_bytes(decoded, path) == 0;
    iconv_close(converter);
    return keeps_ascii ||
           fail(error, GAMMAFS_ERROR_ARGUMENT,
                "zip names cannot be in %s, which spells '/' otherwise than ASCII does", encoding);
}

/* Converts `name` from `encoding`, and appends it to the path. */
static bool append_decoded(struct zip_names *names, const char *encoding, gammafs_bytes name,
                           gammafs_error *error)
{
    struct buffer *path = &names->path;
    const size_t capacity = MOST_UTF8_PER_BYTE * (name.length + 1);
    names->is_open = names->is_open || open_converter(encoding, &names->converter, error);
    if (!names->is_open || !buffer_reserve(path, path->length + capacity, error))
        return false;
    gammafs_bytes decoded = name;
    if (!convert(names->converter, &decoded, path->bytes + path->length, capacity))
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: %.*s: this name is not in %s, which --name-encoding gives", names->archive,
                    (int)name.length, (const char *)name.bytes, encoding);
    path->length += decoded.length;
    return true;
}

/* ---- Names ---- */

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

/* As in unzip, a backslash is a separator only where the writer has used no slash. */
static bool has_backslash_separators(const struct zip_entry *entry, gammafs_bytes name)
{
    return is_from_windows(entry) && memchr(name.bytes, '/', name.length) == NULL;
}

/* Turns each `separator` in the path into a slash. */
static void replace_separators(struct buffer *path, gammafs_bytes separator)
{
    size_t kept = 0;
    for (size_t index = 0; index < path->length;) {
        const bool separates = separator.length <= path->length - index &&
                               memcmp(path->bytes + index, separator.bytes, separator.length) == 0;
        path->bytes[kept++] = separates ? '/' : path->bytes[index];
        index += separates ? separator.length : 1;
    }
    path->length = kept;
}

static bool take_as_it_is(struct zip_names *names, const struct zip_entry *entry,
                          gammafs_bytes name, gammafs_error *error)
{
    if (!append_bytes(&names->path, name.bytes, name.length, error))
        return false;
    if (has_backslash_separators(entry, name))
        replace_separators(&names->path, bytes_of("\\"));
    return true;
}

static bool take_in_named_encoding(struct zip_names *names, const struct zip_entry *entry,
                                   gammafs_error *error)
{
    struct buffer *path = &names->path;
    if (!append_decoded(names, names->request->source->name_encoding, entry->name, error))
        return false;
    if (catalog_compare_bytes(buffer_bytes(path), entry->name) != 0)
        names->request->summary->has_decoded_name = true;
    /* The byte of the backslash is a yen sign in iconv's Shift-JIS, and a won sign in Johab. */
    uint8_t room[MOST_UTF8_PER_BYTE];
    gammafs_bytes separator = bytes_of("\\");
    if (has_backslash_separators(entry, entry->name) &&
        convert(names->converter, &separator, room, sizeof room) && separator.length > 0)
        replace_separators(path, separator);
    return true;
}

/*
 * Code page 437 is the standard, but Windows writes the code page of its language. In Shift-JIS,
 * GBK and Big5, a backslash after a byte beyond ASCII may be half of a character, so it splits
 * nothing.
 */
static bool take_in_code_page(struct zip_names *names, const struct zip_entry *entry,
                              gammafs_error *error)
{
    if (!append_decoded(names, "CP437", entry->name, error))
        return false;
    uint8_t *bytes = names->path.bytes;
    const bool splits = has_backslash_separators(entry, entry->name);
    for (size_t index = 0; splits && index < names->path.length; index++)
        if (bytes[index] == '\\' && (index == 0 || bytes[index - 1] < 0x80))
            bytes[index] = '/';
    return true;
}

static bool take_in_unknown_encoding(struct zip_names *names, const struct zip_entry *entry,
                                     gammafs_error *error)
{
    const bool in_code_page = is_from_windows(entry);
    if (!(in_code_page ? take_in_code_page(names, entry, error)
                       : take_as_it_is(names, entry, entry->name, error)))
        return false;
    if (!names->has_advised)
        import_advise(names->request,
                      "%s: names that are not UTF-8 are %s, such as %.*s; --name-encoding gives "
                      "their encoding, such as cp932, gbk, big5 or cp866",
                      names->archive, in_code_page ? "read as code page 437" : "kept as bytes",
                      (int)names->path.length, (const char *)names->path.bytes);
    names->has_advised = true;
    return true;
}

/*
 * A final backslash marks a directory, but a member with data is none. Its backslash is thus the
 * second byte of a character, and the name is not UTF-8.
 */
static bool ends_in_half_a_character(const struct zip_entry *entry)
{
    const gammafs_bytes name = entry->name;
    return entry->size > 0 && name.length >= 2 && name.bytes[name.length - 1] == '\\' &&
           name.bytes[name.length - 2] >= 0x80;
}

bool zip_names_decode(struct zip_names *names, const struct zip_entry *entry,
                      gammafs_bytes local_extra, uint32_t name_crc, gammafs_error *error)
{
    const bool is_marked = (entry->flags & ZIP_FLAG_UTF8) != 0;
    gammafs_bytes unicode = is_marked ? entry->name : unicode_path(entry->extra, name_crc);
    if (unicode.length == 0)
        unicode = unicode_path(local_extra, name_crc);
    names->path.length = 0;
    if (unicode.length > 0)
        take_as_it_is(names, entry, unicode, error);
    else if (names->request->source->name_encoding != NULL)
        take_in_named_encoding(names, entry, error);
    else if (looks_like_utf8(entry->name) && !ends_in_half_a_character(entry))
        take_as_it_is(names, entry, entry->name, error);
    else
        take_in_unknown_encoding(names, entry, error);
    return !failed(error) && append_bytes(&names->path, "", 1, error);
}

void zip_names_free(struct zip_names *names)
{
    if (names->is_open)
        iconv_close(names->converter);
    buffer_free(&names->path);
}
