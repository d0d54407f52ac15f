/*
 * Steps through a zip from its first byte to its last. Bytes that belong to no listed member, such
 * as a program in front or a member that the directory has lost, are reported.
 */
#include "source/archive/zip_reader.h"

#include "catalog/rules.h"
#include "collection/sparse.h"
#include "source/archive/zip_content.h"
#include "source/archive/zip_metadata.h"
#include "source/archive/zip_name.h"
#include "support/bits.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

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

struct zip_reader *zip_reader_new(const struct archive_file *file, struct omission_log *log,
                                  gammafs_error *error)
{
    struct zip_reader *reader = allocate_zeroed(1, sizeof *reader, error);
    if (reader == NULL)
        return NULL;
    reader->file = *file;
    reader->log = log;
    reader->names = (struct zip_names){.request = log->request, .archive = file->name};
    reader->content = zip_content_new(log->request, &reader->file, error);
    if (reader->content != NULL && zip_directory_read(file, &reader->directory, error) &&
        skip_split_mark(reader, error))
        return reader;
    zip_reader_free(reader);
    return NULL;
}

void zip_reader_free(struct zip_reader *reader)
{
    if (reader == NULL)
        return;
    zip_content_free(reader->content);
    zip_directory_free(&reader->directory);
    zip_names_free(&reader->names);
    free(reader);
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
static bool read_link_target(struct zip_reader *reader, struct member *member, gammafs_error *error)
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
                        struct member *member, gammafs_error *error)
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
    return zip_metadata_describe(entry, local_extra, member, reader->log, error) &&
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

enum flow zip_reader_next(struct zip_reader *reader, struct member *member, gammafs_error *error)
{
    if (reader->next_entry == reader->directory.count)
        return read_past_members(reader, error) ? FLOW_STOP : FLOW_FAILED;
    const struct zip_entry *entry = &reader->directory.entries[reader->next_entry++];
    return flow_after(read_member(reader, entry, member, error));
}

bool zip_reader_read(struct zip_reader *reader, uint8_t *bytes, size_t capacity, size_t *received,
                     gammafs_error *error)
{
    return zip_content_read(reader->content, bytes, capacity, received, error);
}
