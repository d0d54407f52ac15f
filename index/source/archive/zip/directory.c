/* Finds the end record of a zip, and reads the central directory that it points to. */
#include "source/archive/zip/directory.h"

#include "support/bits.h"

#include <stdlib.h>

/* The lengths of records, and the offsets of their fields. */
enum {
    END_BYTES = 22,
    END_DISK = 4,
    END_DIRECTORY_SIZE = 12,
    END_DIRECTORY_OFFSET = 16,
    END_COMMENT_LENGTH = 20,
    LOCATOR_BYTES = 20,
    LOCATOR_OFFSET = 8,
    END64_BYTES = 56,
    END64_DISK = 16,
    END64_DIRECTORY_SIZE = 40,
    END64_DIRECTORY_OFFSET = 48,
    ENTRY_BYTES = 46,
    ENTRY_HOST = 5,
    ENTRY_FLAGS = 8,
    ENTRY_METHOD = 10,
    ENTRY_TIME = 12,
    ENTRY_CRC = 16,
    ENTRY_COMPRESSED_SIZE = 20,
    ENTRY_SIZE = 24,
    ENTRY_NAME_LENGTH = 28,
    ENTRY_EXTRA_LENGTH = 30,
    ENTRY_COMMENT_LENGTH = 32,
    ENTRY_EXTERNAL_ATTRIBUTES = 38,
    ENTRY_HEADER_OFFSET = 42,
    FIELD_HEADER_BYTES = 4,
    /* The end record, the longest comment, and as much again for padding or other data. */
    SEARCHED_BYTES = END_BYTES + 2 * UINT16_MAX
};

/* What an end record says, with zip64's values where there are some. */
struct end_record {
    uint64_t start;
    uint64_t directory_size;
    uint64_t directory_offset;
    uint32_t disk;
};

bool zip_has_signature(gammafs_bytes start)
{
    /* A member, the end of an empty zip, and the two marks of a zip that was to be split. */
    static const char *const signatures[] = {"PK\3\4", "PK\5\6", "PK\7\10", "PK00PK"};
    for (size_t index = 0; index < sizeof signatures / sizeof *signatures; index++)
        if (start.length >= strlen(signatures[index]) &&
            memcmp(start.bytes, signatures[index], strlen(signatures[index])) == 0)
            return true;
    return false;
}

bool zip_file_read(const struct archive_file *file, uint64_t offset, void *bytes, size_t length,
                   gammafs_error *error)
{
    size_t received = 0;
    return (offset > file->size ||
            archive_file_read_at(file, offset, bytes, length, &received, error)) &&
           (received == length || fail_zip(error, file, "it ends too early"));
}

bool zip_take_field(gammafs_bytes *extra, uint16_t *id, gammafs_bytes *data)
{
    if (extra->length < FIELD_HEADER_BYTES ||
        zip_load_16(extra->bytes + 2) > extra->length - FIELD_HEADER_BYTES)
        return false;
    *id = zip_load_16(extra->bytes);
    *data = (gammafs_bytes){extra->bytes + FIELD_HEADER_BYTES, zip_load_16(extra->bytes + 2)};
    extra->bytes += FIELD_HEADER_BYTES + data->length;
    extra->length -= FIELD_HEADER_BYTES + data->length;
    return true;
}

gammafs_bytes zip_find_field(gammafs_bytes extra, uint16_t id)
{
    gammafs_bytes data;
    for (uint16_t next = 0; zip_take_field(&extra, &next, &data);)
        if (next == id)
            return data;
    return (gammafs_bytes){0};
}

/* ---- The end record. A failure to read stays in `error` while the search goes on. ---- */

/* Whether the file has a record with this signature at `offset`, which it then reads. */
static bool has_record(const struct archive_file *file, uint64_t offset, const char *signature,
                       uint8_t *record, size_t length, gammafs_error *error)
{
    return offset <= file->size && length <= file->size - offset &&
           zip_file_read(file, offset, record, length, error) && memcmp(record, signature, 4) == 0;
}

static void apply_zip64(const struct archive_file *file, struct end_record *end,
                        gammafs_error *error)
{
    uint8_t locator[LOCATOR_BYTES];
    uint8_t record[END64_BYTES];
    if (!has_record(file, end->start - LOCATOR_BYTES, "PK\6\7", locator, sizeof locator, error))
        return;
    /* The locator's offset is wrong when bytes were put before the archive. */
    const uint64_t starts[] = {end->start - LOCATOR_BYTES - END64_BYTES,
                               load_64(locator + LOCATOR_OFFSET)};
    for (size_t index = 0; index < 2; index++) {
        if (starts[index] < end->start &&
            has_record(file, starts[index], "PK\6\6", record, sizeof record, error)) {
            *end = (struct end_record){starts[index], load_64(record + END64_DIRECTORY_SIZE),
                                       load_64(record + END64_DIRECTORY_OFFSET),
                                       load_32(record + END64_DISK)};
            return;
        }
    }
}

/* Whether the bytes at `position` are an end record that leads to a directory. */
static bool follow_end_record(const struct archive_file *file, const uint8_t *record,
                              uint64_t position, struct zip_directory *directory,
                              gammafs_error *error)
{
    struct end_record end = {position, load_32(record + END_DIRECTORY_SIZE),
                             load_32(record + END_DIRECTORY_OFFSET),
                             zip_load_16(record + END_DISK)};
    apply_zip64(file, &end, error);
    if (end.directory_size > end.start || end.directory_offset > end.start - end.directory_size)
        return false;
    uint8_t signature[4];
    uint64_t start = end.start - end.directory_size;
    if (end.directory_size == 0 ||
        !has_record(file, start, "PK\1\2", signature, sizeof signature, error)) {
        start = end.directory_offset;
        if (end.directory_size == 0
                ? start != end.start
                : !has_record(file, start, "PK\1\2", signature, sizeof signature, error))
            return false;
    }
    if (end.disk != 0 && start == end.directory_offset)
        return fail(error, GAMMAFS_ERROR_INPUT,
                    "%s: one part of a split zip archive; join the parts with zip -s 0",
                    file->name);
    const uint16_t comment_length = zip_load_16(record + END_COMMENT_LENGTH);
    *directory = (struct zip_directory){.start = start,
                                        .end = start + end.directory_size,
                                        .trailer_start = end.start,
                                        .trailer_end = position + END_BYTES + comment_length,
                                        .prefix_bytes = start - end.directory_offset,
                                        .has_comment = comment_length > 0};
    return true;
}

/*
 * A comment or a member may hold an end record too. So the first record that reaches exactly to the
 * end of the file is taken, or else the last record. `trailer_end` stays 0 if there is none.
 */
static bool find_directory(const struct archive_file *file, struct zip_directory *directory,
                           gammafs_error *error)
{
    *directory = (struct zip_directory){0};
    const size_t length = minimum(file->size, SEARCHED_BYTES);
    const uint64_t start = file->size - length;
    uint8_t *tail = allocate(length, 1, error);
    if (tail != NULL && zip_file_read(file, start, tail, length, error))
        for (size_t offset = 0; offset + END_BYTES <= length && !failed(error); offset++)
            if (memcmp(tail + offset, "PK\5\6", 4) == 0 &&
                follow_end_record(file, tail + offset, start + offset, directory, error) &&
                directory->trailer_end == file->size)
                break;
    free(tail);
    return !failed(error);
}

bool zip_ends_file(const struct archive_file *file, bool *found, gammafs_error *error)
{
    struct zip_directory directory;
    const bool searched = find_directory(file, &directory, error);
    *found = directory.trailer_end == file->size;
    return searched;
}

/* ---- Entries ---- */

/* Applies the zip64 field, which holds the numbers that did not fit in 32 bits, in this order. */
static void widen(struct zip_entry *entry)
{
    uint64_t *const numbers[] = {&entry->size, &entry->compressed_size, &entry->header_offset};
    gammafs_bytes field = zip_find_field(entry->extra, ZIP_FIELD_ZIP64);
    for (size_t index = 0; index < 3 && field.length >= 8; index++) {
        if (*numbers[index] != UINT32_MAX)
            continue;
        *numbers[index] = load_64(field.bytes);
        field = (gammafs_bytes){field.bytes + 8, field.length - 8};
    }
}

/* Gives the length of the entry at `bytes`, or 0 if it is none. */
static size_t parse_entry(const uint8_t *bytes, size_t available, struct zip_entry *entry)
{
    if (available < ENTRY_BYTES || memcmp(bytes, "PK\1\2", 4) != 0)
        return 0;
    const size_t name_length = zip_load_16(bytes + ENTRY_NAME_LENGTH);
    const size_t extra_length = zip_load_16(bytes + ENTRY_EXTRA_LENGTH);
    const size_t comment_length = zip_load_16(bytes + ENTRY_COMMENT_LENGTH);
    const size_t length = ENTRY_BYTES + name_length + extra_length + comment_length;
    if (length > available)
        return 0;
    *entry = (struct zip_entry){.header_offset = load_32(bytes + ENTRY_HEADER_OFFSET),
                                .compressed_size = load_32(bytes + ENTRY_COMPRESSED_SIZE),
                                .size = load_32(bytes + ENTRY_SIZE),
                                .name = {bytes + ENTRY_BYTES, name_length},
                                .extra = {bytes + ENTRY_BYTES + name_length, extra_length},
                                .crc = load_32(bytes + ENTRY_CRC),
                                .dos_time = load_32(bytes + ENTRY_TIME),
                                .external_attributes = load_32(bytes + ENTRY_EXTERNAL_ATTRIBUTES),
                                .flags = zip_load_16(bytes + ENTRY_FLAGS),
                                .method = zip_load_16(bytes + ENTRY_METHOD),
                                .host = bytes[ENTRY_HOST],
                                .has_comment = comment_length > 0};
    widen(entry);
    return length;
}

static int compare_positions(const void *first_entry, const void *second_entry)
{
    const uint64_t first = ((const struct zip_entry *)first_entry)->header_offset;
    const uint64_t second = ((const struct zip_entry *)second_entry)->header_offset;
    return (first > second) - (first < second);
}

bool zip_directory_read(const struct archive_file *file, struct zip_directory *directory,
                        gammafs_error *error)
{
    if (!find_directory(file, directory, error))
        return false;
    /* A zip with other bytes on both sides is a member of the one whose end is missing. */
    if (directory->trailer_end == 0 ||
        (directory->prefix_bytes > 0 && directory->trailer_end != file->size))
        return fail_zip(error, file, "its central directory is missing");
    const size_t size = directory->end - directory->start;
    directory->bytes = allocate(size, 1, error);
    if (directory->bytes == NULL ||
        !zip_file_read(file, directory->start, directory->bytes, size, error))
        return false;
    for (size_t offset = 0; offset < size; directory->count++) {
        if (!reserve(&directory->entries, &directory->capacity, directory->count + 1,
                     sizeof *directory->entries, error))
            return false;
        struct zip_entry *entry = &directory->entries[directory->count];
        const size_t length = parse_entry(directory->bytes + offset, size - offset, entry);
        if (length == 0 || entry->header_offset >= directory->start - directory->prefix_bytes)
            return fail_zip(error, file, "its central directory is malformed");
        entry->header_offset += directory->prefix_bytes;
        offset += length;
    }
    if (directory->count > 0)
        qsort(directory->entries, directory->count, sizeof *directory->entries, compare_positions);
    return true;
}

void zip_directory_free(struct zip_directory *directory)
{
    free(directory->bytes);
    free(directory->entries);
}
