/*
 * Steps through a zip from its first byte to its last. Bytes that belong to no listed member, such
 * as a program in front or a member that the directory has lost, are reported.
 */
#include "source/archive/zip/reader.h"

#include "catalog/rules.h"
#include "collection/sparse.h"
#include "source/archive/zip/content.h"
#include "source/archive/zip/directory.h"
#include "source/archive/zip/names.h"
#include "support/bits.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

/* ---- The type, mode, owner and time of a member ---- */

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

/* A DOS time has no time zone, so it is taken as local time, as unzip takes it. */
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

/* A 32-bit time with its top bit set is before 1970 or from 2038 on. The DOS date tells which. */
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

/*
 * Applies an extra field, and tells whether nothing of it is lost. The central directory often has
 * a shortened copy of a field.
 */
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

/* Applies the fields of `extra`, and logs the lost ones, except those that `noted` has too. */
static bool read_fields(const struct zip_entry *entry, gammafs_bytes extra, gammafs_bytes noted,
                        struct archive_member *member, struct omission_log *log,
                        gammafs_error *error)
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

/* Fills in the attributes of a member that has its path, but for a symlink's target. */
static bool read_metadata(const struct zip_entry *entry, gammafs_bytes local_extra,
                          struct archive_member *member, struct omission_log *log,
                          gammafs_error *error)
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

/* ---- Members, and the bytes between them ---- */

/* The lengths of records, and the offsets of their fields. */
enum {
    SIGNATURE_BYTES = 4,
    LOCAL_BYTES = 30,
    LOCAL_NAME_LENGTH = 26,
    LOCAL_EXTRA_LENGTH = 28,
    DESCRIPTOR_BYTES = 12, /* a CRC and two sizes, after a signature that may be missing */
    DESCRIPTOR64_BYTES = 20
};

struct zip_reader {
    struct member_reader functions;
    struct archive_file file;
    struct omission_log *log;
    struct zip_directory directory;
    struct zip_content *content;
    size_t next_entry;
    uint64_t position; /* all bytes before it are accounted for */
    struct zip_names names;
    uint8_t link_target[PATH_MAX];
    uint8_t scratch[2 * UINT16_MAX]; /* holds the longest name with the longest extra fields */
};

/* A zip that was to be split, and then fitted in one file, opens with a mark. */
static bool skip_split_mark(struct zip_reader *reader, gammafs_error *error)
{
    uint8_t mark[SIGNATURE_BYTES];
    if (!zip_file_read(&reader->file, 0, mark, sizeof mark, error))
        return false;
    if (memcmp(mark, "PK00", sizeof mark) == 0 || memcmp(mark, "PK\7\10", sizeof mark) == 0)
        reader->position = sizeof mark;
    return true;
}

/* Moves on to `end` over bytes that belong to nothing. Zeros there are padding. */
static bool skip_gap(struct zip_reader *reader, uint64_t end, gammafs_error *error)
{
    if (end < reader->position)
        return fail_zip(error, &reader->file, "its members overlap");
    for (uint64_t offset = reader->position; offset < end; offset += sizeof reader->scratch) {
        const size_t length = minimum(sizeof reader->scratch, end - offset);
        if (!job_continues(reader->log->request->job, error) ||
            !zip_file_read(&reader->file, offset, reader->scratch, length, error))
            return false;
        if (!sparse_is_zero(reader->scratch, length)) {
            import_report_omission(reader->log->request, OMITTED_DATA,
                                   "%s: data that belongs to no member is left out (length %" PRIu64
                                   " at offset %" PRIu64 ")",
                                   reader->file.name, end - reader->position, reader->position);
            break;
        }
    }
    reader->position = end;
    return true;
}

/* Where the next member or the directory starts. */
static uint64_t next_start(const struct zip_reader *reader)
{
    const struct zip_directory *directory = &reader->directory;
    return reader->next_entry < directory->count
               ? directory->entries[reader->next_entry].header_offset
               : directory->start;
}

/* A data descriptor follows the data of a member whose writer could not seek. */
static bool skip_descriptor(struct zip_reader *reader, const struct zip_entry *entry,
                            gammafs_error *error)
{
    uint8_t bytes[SIGNATURE_BYTES + DESCRIPTOR64_BYTES] = {0};
    const size_t available = minimum(sizeof bytes, excess(next_start(reader), reader->position));
    if (!zip_file_read(&reader->file, reader->position, bytes, available, error))
        return false;
    const size_t start = memcmp(bytes, "PK\7\10", SIGNATURE_BYTES) == 0 ? SIGNATURE_BYTES : 0;
    if (available < start + DESCRIPTOR_BYTES || load_32(bytes + start) != entry->crc)
        return true;
    const bool is_wide = available >= start + DESCRIPTOR64_BYTES &&
                         load_64(bytes + start + 4) == entry->compressed_size &&
                         load_64(bytes + start + 12) == entry->size;
    reader->position += start + (is_wide ? DESCRIPTOR64_BYTES : DESCRIPTOR_BYTES);
    return true;
}

/* Moves on to the member's data. `name` and `extra` point into the scratch space. */
static bool read_local_header(struct zip_reader *reader, gammafs_bytes *name, gammafs_bytes *extra,
                              gammafs_error *error)
{
    uint8_t header[LOCAL_BYTES];
    if (!zip_file_read(&reader->file, reader->position, header, sizeof header, error))
        return false;
    if (memcmp(header, "PK\3\4", SIGNATURE_BYTES) != 0)
        return fail_zip(error, &reader->file, "a member is not where its directory says");
    *name = (gammafs_bytes){reader->scratch, zip_load_16(header + LOCAL_NAME_LENGTH)};
    *extra = (gammafs_bytes){name->bytes + name->length, zip_load_16(header + LOCAL_EXTRA_LENGTH)};
    const size_t length = name->length + extra->length;
    reader->position += LOCAL_BYTES + length;
    return zip_file_read(&reader->file, reader->position - length, reader->scratch, length, error);
}

/* A symlink's target is its content. */
static bool read_link_target(struct zip_reader *reader, struct archive_member *member,
                             gammafs_error *error)
{
    if (member->size >= sizeof reader->link_target)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%s: %s: the symlink's target is too long",
                    reader->file.name, member->path);
    size_t length = 0;
    for (size_t received = 1; received > 0; length += received)
        if (!zip_content_read(reader->content, reader->link_target + length,
                              sizeof reader->link_target - length, &received, error))
            return false;
    member->attributes.link_target = (gammafs_bytes){reader->link_target, length};
    member->size = 0;
    return true;
}

static bool read_member(struct zip_reader *reader, const struct zip_entry *entry,
                        struct archive_member *member, gammafs_error *error)
{
    gammafs_bytes local_name;
    gammafs_bytes local_extra;
    if (!skip_gap(reader, entry->header_offset, error) ||
        !read_local_header(reader, &local_name, &local_extra, error) ||
        !zip_names_decode(&reader->names, entry, local_extra,
                          zip_content_crc(reader->content, entry->name), error))
        return false;
    member->path = (const char *)reader->names.path.bytes;
    member->size = entry->size;
    if (strlen(member->path) + 1 < reader->names.path.length)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: a name goes on after a NUL",
                    reader->file.name, member->path);
    if (entry->compressed_size > excess(next_start(reader), reader->position))
        return fail_zip(error, &reader->file, "its members overlap");
    zip_content_select(reader->content, entry, member->path, reader->position);
    reader->position += entry->compressed_size;
    return read_metadata(entry, local_extra, member, reader->log, error) &&
           (catalog_compare_bytes(local_name, entry->name) == 0 ||
            omission_log_add(reader->log, member->path, error,
                             "another name in its local header")) &&
           ((entry->flags & ZIP_FLAG_DATA_DESCRIPTOR) == 0 ||
            skip_descriptor(reader, entry, error)) &&
           (!S_ISLNK(member->attributes.mode) || read_link_target(reader, member, error));
}

static bool read_past_members(struct zip_reader *reader, gammafs_error *error)
{
    const struct zip_directory *directory = &reader->directory;
    if (!skip_gap(reader, directory->start, error))
        return false;
    reader->position = directory->end;
    if (!skip_gap(reader, directory->trailer_start, error))
        return false;
    if (directory->has_comment)
        import_report_omission(reader->log->request, OMITTED_METADATA,
                               "%s: the archive's comment is left out", reader->file.name);
    reader->position = minimum(directory->trailer_end, reader->file.size);
    return skip_gap(reader, reader->file.size, error);
}

static enum flow next_member(void *context, struct archive_member *member, gammafs_error *error)
{
    struct zip_reader *reader = context;
    if (reader->next_entry == reader->directory.count)
        return read_past_members(reader, error) ? FLOW_STOP : FLOW_FAILED;
    const struct zip_entry *entry = &reader->directory.entries[reader->next_entry++];
    return flow_after(read_member(reader, entry, member, error));
}

static bool read_content(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                         gammafs_error *error)
{
    return zip_content_read(((struct zip_reader *)context)->content, bytes, capacity, received,
                            error);
}

static void free_reader(void *context)
{
    struct zip_reader *reader = context;
    zip_content_free(reader->content);
    zip_directory_free(&reader->directory);
    zip_names_free(&reader->names);
    free(reader);
}

struct member_reader *zip_reader_new(const struct archive_file *file, struct omission_log *log,
                                     gammafs_error *error)
{
    struct zip_reader *reader = allocate_zeroed(1, sizeof *reader, error);
    if (reader == NULL)
        return NULL;
    reader->functions = (struct member_reader){next_member, read_content, NULL, free_reader};
    reader->file = *file;
    reader->log = log;
    reader->names = (struct zip_names){.request = log->request, .archive = file->name};
    reader->content = zip_content_new(log->request, &reader->file, error);
    if (reader->content != NULL && zip_directory_read(file, &reader->directory, error) &&
        skip_split_mark(reader, error))
        return &reader->functions;
    free_reader(reader);
    return NULL;
}
