/* Parses pax records, with the notations for extended attributes of GNU tar and of bsdtar. */
#include "source/archive/tar/pax.h"

#include "source/common/names.h"
#include "support/bits.h"

#include <stdlib.h>

#define GNU_XATTR "SCHILY.xattr."
#define BSD_XATTR "LIBARCHIVE.xattr."

enum {
    NANOSECONDS_PER_SECOND = 1000000000
};

/* ---- Numbers ---- */

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

bool pax_take_number(const char **text, int64_t *value)
{
    const char *start = *text;
    for (*value = 0; is_digit(**text); ++*text)
        if (__builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, **text - '0', value))
            return false;
    return *text > start;
}

bool pax_parse_number(const char *text, int64_t *value)
{
    return pax_take_number(&text, value) && *text == '\0';
}

bool pax_parse_time(const char *text, int64_t *seconds, uint32_t *nanoseconds)
{
    const bool negative = *text == '-';
    text += negative;
    int64_t whole = 0;
    if (!pax_take_number(&text, &whole))
        return false;
    uint32_t fraction = 0;
    bool has_more_digits = false;
    text += *text == '.';
    for (uint32_t weight = NANOSECONDS_PER_SECOND / 10; is_digit(*text); text++, weight /= 10) {
        fraction += weight * (uint32_t)(*text - '0');
        has_more_digits |= weight == 0 && *text != '0';
    }
    if (*text != '\0')
        return false;
    /* Times round down, and a timespec counts its nanoseconds forward. */
    fraction += negative && has_more_digits;
    const bool borrows = negative && fraction > 0;
    *seconds = negative ? -whole - borrows : whole;
    *nanoseconds = borrows ? NANOSECONDS_PER_SECOND - fraction : fraction;
    return true;
}

/* ---- Extended attributes ---- */

/* The place of a character among `digits`, or -1. */
static int digit_value(const char *digits, int character)
{
    const char *found = character != '\0' ? strchr(digits, character) : NULL;
    return found != NULL ? (int)(found - digits) : -1;
}

/* Decodes %HH in place. GNU tar escapes only '%' and '=', and bsdtar any unusual byte. */
static gammafs_bytes decode_name(char *name, bool any_byte)
{
    static const char digits[] = "0123456789abcdef";
    uint8_t *decoded = (uint8_t *)name;
    size_t length = 0;
    for (const char *next = name; *next != '\0'; next++) {
        const bool escaped =
            any_byte ? *next == '%' : starts_with(next, "%25") || starts_with(next, "%3D");
        const int high = escaped ? digit_value(digits, fold_byte((uint8_t)next[1])) : -1;
        const int low = high >= 0 ? digit_value(digits, fold_byte((uint8_t)next[2])) : -1;
        decoded[length++] = low >= 0 ? (uint8_t)(high * 16 + low) : (uint8_t)*next;
        next += low >= 0 ? 2 : 0;
    }
    return (gammafs_bytes){decoded, length};
}

/* Decodes in place. Characters that are no digits are padding or line breaks, and are skipped. */
static gammafs_bytes decode_base_64(uint8_t *text, size_t text_length)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint32_t bits = 0;
    uint32_t bit_count = 0;
    size_t length = 0;
    for (size_t index = 0; index < text_length; index++) {
        const int value = digit_value(digits, text[index]);
        if (value < 0)
            continue;
        bits = (bits & 0xFF) << 6 | (uint32_t)value;
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            text[length++] = (uint8_t)(bits >> bit_count);
        }
    }
    return (gammafs_bytes){text, length};
}

/* bsdtar writes each attribute in both notations, with its own escapes in both names. */
static void decode_xattrs(struct pax_header *header)
{
    bool by_bsdtar = false;
    for (size_t index = 0; index < header->count; index++)
        by_bsdtar |= starts_with(header->records[index].keyword, BSD_XATTR);
    for (size_t index = 0; index < header->count; index++) {
        struct pax_record *record = &header->records[index];
        char *keyword = record->keyword;
        if (starts_with(keyword, GNU_XATTR)) {
            record->xattr_name = decode_name(keyword + strlen(GNU_XATTR), by_bsdtar);
        } else if (starts_with(keyword, BSD_XATTR)) {
            record->xattr_name = decode_name(keyword + strlen(BSD_XATTR), true);
            uint8_t *value = header->body.bytes + (record->value.bytes - header->body.bytes);
            record->value = decode_base_64(value, record->value.length);
        } else if (strcmp(keyword, "RHT.security.selinux") == 0) {
            record->xattr_name = bytes_of("security.selinux");
        }
    }
}

/* ---- Records ---- */

/* Gives the length of the record at `start`, or 0 if it is malformed. A NUL follows the body. */
static size_t split_record(char *start, size_t available, struct pax_record *record)
{
    const char *text = start;
    int64_t length = 0;
    if (!pax_take_number(&text, &length) || *text++ != ' ' || (uint64_t)length > available ||
        length <= text - start || start[length - 1] != '\n')
        return 0;
    start[length - 1] = '\0';
    char *keyword = start + (text - start);
    char *equals = strchr(keyword, '=');
    if (equals == NULL)
        return 0;
    *equals = '\0';
    const uint8_t *value = (const uint8_t *)equals + 1;
    *record = (struct pax_record){.keyword = keyword,
                                  .value = {value, (size_t)(start + length - 1 - (equals + 1))}};
    return (size_t)length;
}

bool pax_parse(struct pax_header *header, const char *archive, gammafs_error *error)
{
    const size_t end = header->body.length;
    header->count = 0;
    if (!append_bytes(&header->body, "", 1, error))
        return false;
    for (size_t offset = 0; offset < end; header->count++) {
        if (!reserve(&header->records, &header->capacity, header->count + 1,
                     sizeof *header->records, error))
            return false;
        const size_t length = split_record((char *)header->body.bytes + offset, end - offset,
                                           &header->records[header->count]);
        if (length == 0)
            return fail(error, GAMMAFS_ERROR_INPUT, "%s: corrupt archive: a malformed pax header",
                        archive);
        offset += length;
    }
    decode_xattrs(header);
    return true;
}

void pax_free(struct pax_header *header)
{
    buffer_free(&header->body);
    free(header->records);
}

const struct pax_record *pax_find(const struct pax_header *header, const char *keyword)
{
    for (size_t index = header->count; index > 0; index--)
        if (strcmp(header->records[index - 1].keyword, keyword) == 0)
            return &header->records[index - 1];
    return NULL;
}

static bool is_accounted_for(const struct pax_record *record)
{
    static const char *const keywords[] = {
        /* The reader applies these. */
        "path", "linkpath", "size", "mtime", "uid", "gid", "SCHILY.devmajor", "SCHILY.devminor",
        "SCHILY.acl.access", "SCHILY.acl.default",
        /* No image keeps these: owners' names, and what a copy of a file loses too. */
        "uname", "gname", "atime", "ctime", "LIBARCHIVE.creationtime", "SCHILY.dev", "SCHILY.ino",
        "SCHILY.nlink",
        /* These describe the archive's encoding. Names stay bytes, and Solaris stores its holes. */
        "hdrcharset", "SUN.holesdata"};
    for (size_t index = 0; index < sizeof keywords / sizeof *keywords; index++)
        if (strcmp(record->keyword, keywords[index]) == 0)
            return true;
    return record->xattr_name.length > 0 || starts_with(record->keyword, "GNU.sparse.");
}

bool pax_log_unused(const struct pax_header *header, const char *member, struct omission_log *log,
                    gammafs_error *error)
{
    for (size_t index = 0; index < header->count; index++)
        if (!is_accounted_for(&header->records[index]) &&
            !omission_log_add(log, member, error, "the pax keyword '%.200s'",
                              header->records[index].keyword))
            return false;
    return true;
}
