/* Reads a member's external attributes and extra fields, and notes those that an image lacks. */
#include "source/archive/zip_metadata.h"

#include "collection/sparse.h"
#include "support/bits.h"

#include <sys/stat.h>
#include <time.h>

enum {
    DOS_READ_ONLY = 0x01,
    DOS_HIDDEN = 0x02,
    DOS_SYSTEM = 0x04,
    DOS_DIRECTORY = 0x10,
    DOS_FIRST_YEAR = 1980,
    DEFAULT_PERMISSIONS = 0664,
    SEARCH_PERMISSIONS = S_IXUSR | S_IXGRP | S_IXOTH
};

enum {
    FIELD_PADDING = 0x0000,
    FIELD_NTFS_TIMES = 0x000A,
    FIELD_UNIX_TIMES = 0x5455,
    FIELD_OLD_UNIX = 0x5855,
    FIELD_COPY_OF_ENTRY = 0x6C78,
    FIELD_OWNER_16 = 0x7855,
    FIELD_OWNER = 0x7875,
    FIELD_GROWTH_HINT = 0xA220,
    FIELD_JAR_MARK = 0xCAFE,
    FIELD_ALIGNMENT = 0xD935
};

static uint32_t stated_mode(const struct zip_entry *entry)
{
    const uint32_t attributes = entry->external_attributes;
    if (entry->host == ZIP_HOST_UNIX && attributes >> 16 != 0)
        return attributes >> 16;
    if (entry->host != ZIP_HOST_DOS)
        return DEFAULT_PERMISSIONS;
    const uint32_t mode =
        DEFAULT_PERMISSIONS | (attributes & DOS_DIRECTORY ? S_IFDIR | SEARCH_PERMISSIONS : 0);
    return attributes & DOS_READ_ONLY ? mode & ~(uint32_t)(S_IWUSR | S_IWGRP) : mode;
}

static uint32_t read_mode(const struct zip_entry *entry, const char *path)
{
    const uint32_t mode = stated_mode(entry);
    const size_t length = strlen(path);
    if (S_ISDIR(mode))
        return mode;
    if (length > 0 && path[length - 1] == '/')
        return S_IFDIR | (mode & ALLPERMS) | SEARCH_PERMISSIONS;
    if (S_ISLNK(mode))
        return S_IFLNK | ACCESSPERMS;
    /* zip gives what it read from a pipe or a device the type of that. */
    const bool is_special = entry->size == 0 && (S_ISCHR(mode) || S_ISBLK(mode) || S_ISSOCK(mode));
    return is_special ? mode : S_IFREG | (mode & ALLPERMS);
}

static int dos_year(const struct zip_entry *entry)
{
    return DOS_FIRST_YEAR + (int)(entry->dos_time >> 25);
}

/* It has no time zone, so it is taken as local time, as unzip takes it. */
static int64_t dos_time(const struct zip_entry *entry)
{
    const uint32_t bits = entry->dos_time;
    struct tm fields = {.tm_year = dos_year(entry) - 1900,
                        .tm_mon = (int)(bits >> 21 & 15) - 1,
                        .tm_mday = (int)(bits >> 16 & 31),
                        .tm_hour = (int)(bits >> 11 & 31),
                        .tm_min = (int)(bits >> 5 & 63),
                        .tm_sec = (int)(bits & 31) * 2,
                        .tm_isdst = -1};
    return mktime(&fields);
}

/* With its top bit set, 32 bits are a time before 1970 or from 2038 on. The DOS date tells. */
static int64_t unix_time(const struct zip_entry *entry, const uint8_t *bytes)
{
    const int64_t seconds = load_32(bytes);
    return seconds > INT32_MAX && dos_year(entry) < 2038 ? seconds - (INT64_C(1) << 32) : seconds;
}

/* Takes a length and a little-endian number off `data`. False unless it is one of 32 bits. */
static bool take_id(gammafs_bytes *data, uint32_t *id)
{
    if (data->length == 0 || data->bytes[0] >= data->length)
        return false;
    const size_t length = data->bytes[0];
    uint8_t bytes[4] = {0};
    memcpy(bytes, data->bytes + 1, minimum(length, sizeof bytes));
    *id = load_32(bytes);
    const bool fits = length <= 4 || sparse_is_zero(data->bytes + 5, length - 4);
    *data = (gammafs_bytes){data->bytes + 1 + length, data->length - 1 - length};
    return fits;
}

static void read_owner_16(const uint8_t *bytes, struct attributes *attributes)
{
    attributes->user = zip_load_16(bytes);
    attributes->group = zip_load_16(bytes + 2);
}

/* Whether nothing of the field is lost. The directory often has a shortened copy of a field. */
static bool apply_field(const struct zip_entry *entry, uint16_t id, gammafs_bytes data,
                        struct attributes *attributes)
{
    switch (id) {
    case FIELD_UNIX_TIMES: /* flags, then the mtime if the first of them is set */
        if (data.length >= 5 && (data.bytes[0] & 1) != 0)
            attributes->mtime_seconds = unix_time(entry, data.bytes + 1);
        return true;
    case FIELD_OLD_UNIX: /* atime, mtime, owner */
        if (data.length >= 8)
            attributes->mtime_seconds = unix_time(entry, data.bytes + 4);
        if (data.length >= 12)
            read_owner_16(data.bytes + 8, attributes);
        return true;
    case FIELD_OWNER_16:
        if (data.length >= 4)
            read_owner_16(data.bytes, attributes);
        return true;
    case FIELD_OWNER: /* version 1, user, group */
        if (data.length == 0 || data.bytes[0] != 1)
            return data.length == 0;
        data = (gammafs_bytes){data.bytes + 1, data.length - 1};
        return take_id(&data, &attributes->user) && take_id(&data, &attributes->group);
    case FIELD_PADDING:
        return sparse_is_zero(data.bytes, data.length);
    default:
        return id == ZIP_FIELD_ZIP64 || id == ZIP_FIELD_UNICODE_PATH || id == FIELD_COPY_OF_ENTRY ||
               id == FIELD_GROWTH_HINT || id == FIELD_JAR_MARK || id == FIELD_ALIGNMENT;
    }
}

/* A field that is among `noted` has been reported already. */
static bool read_fields(const struct zip_entry *entry, gammafs_bytes extra, gammafs_bytes noted,
                        struct member *member, struct omission_log *log, gammafs_error *error)
{
    gammafs_bytes data;
    for (uint16_t id = 0; zip_take_field(&extra, &id, &data);) {
        if (apply_field(entry, id, data, &member->attributes) ||
            zip_find_field(noted, id).bytes != NULL)
            continue;
        if (!omission_log_add(log, member->path, error, "the extra field 0x%04x%s", id,
                              id == FIELD_NTFS_TIMES ? " (NTFS times)" : ""))
            return false;
    }
    return sparse_is_zero(extra.bytes, extra.length) ||
           omission_log_add(log, member->path, error, "a malformed extra field");
}

bool zip_metadata_describe(const struct zip_entry *entry, gammafs_bytes local_extra,
                           struct member *member, struct omission_log *log, gammafs_error *error)
{
    member->attributes.mode = read_mode(entry, member->path);
    member->attributes.mtime_seconds = dos_time(entry);
    const uint32_t unix_mode = entry->external_attributes >> 16;
    const bool drops_mode = entry->host != ZIP_HOST_UNIX && (unix_mode & S_IFMT) != 0 &&
                            unix_mode != member->attributes.mode;
    return read_fields(entry, entry->extra, (gammafs_bytes){0}, member, log, error) &&
           read_fields(entry, local_extra, entry->extra, member, log, error) &&
           (!entry->has_comment || omission_log_add(log, member->path, error, "its comment")) &&
           (!drops_mode ||
            omission_log_add(log, member->path, error, "a mode that was not written on Unix")) &&
           ((entry->external_attributes & (DOS_HIDDEN | DOS_SYSTEM)) == 0 ||
            omission_log_add(log, member->path, error, "the DOS attribute 'hidden' or 'system'"));
}
