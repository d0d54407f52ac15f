#include "source/archive/archive_reader.h"

#include "source/archive/archive_input.h"
#include "source/archive/zip_name.h"
#include "support/bits.h"

#include <locale.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    TAR_BLOCK_BYTES = 512,
    ZIP_READ_BYTES = 64 << 10
};

/* Where the current member's content stands. */
struct cursor {
    uint64_t size;
    uint64_t offset;
    const uint8_t *piece;
    uint64_t piece_offset; /* a hole lies between `offset` and it */
    size_t piece_length;
    bool at_last_piece;
};

struct archive_reader {
    struct libarchive call;
    struct archive_input input;
    struct archive *archive;
    locale_t locale;
    locale_t callers_locale;
    struct buffer path; /* of the current member, with its NUL */
    struct xattr *xattrs;
    size_t xattr_capacity;
    uint64_t header_end; /* of the current member */
    struct cursor cursor;
};

static la_ssize_t give_block(struct archive *archive, void *context, const void **block)
{
    (void)archive;
    struct archive_input *input = context;
    size_t length = 0;
    return archive_input_next(input, block, &length, &input->error) ? (la_ssize_t)length
                                                                    : ARCHIVE_FATAL;
}

static bool fail_reading(const struct archive_reader *reader, const char *what, const char *member,
                         gammafs_error *error)
{
    return archive_input_fail(&reader->input, reader->archive, what, member, error);
}

static bool open_zip(struct archive_reader *reader, gammafs_error *error)
{
    /* Modes and symlinks stand only in the directory at the end, which a stream would not see. */
    reader->call.archive_read_support_format_zip_seekable(reader->archive);
    return reader->call.archive_read_open_fd(reader->archive, reader->input.descriptor,
                                             ZIP_READ_BYTES) == ARCHIVE_OK ||
           fail_reading(reader, "truncated or corrupt zip archive", "", error);
}

static bool open_tar(struct archive_reader *reader, gammafs_error *error)
{
    struct archive *archive = reader->archive;
    reader->call.archive_read_support_format_tar(archive);
    return reader->call.archive_read_open(archive, &reader->input, NULL, give_block, NULL) ==
               ARCHIVE_OK ||
           fail_reading(reader,
                        reader->input.file_bytes > 0 ? "not a directory, nor a tar or zip archive"
                                                     : "not a tar archive",
                        "", error);
}

static bool start(struct archive_reader *reader, gammafs_error *error)
{
    /* libarchive converts names to the locale. In this one it cannot, and leaves them alone. */
    reader->locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (reader->locale == (locale_t)0)
        return fail_memory(error);
    reader->callers_locale = uselocale(reader->locale);
    reader->archive = reader->call.archive_read_new();
    if (reader->archive == NULL)
        return fail_memory(error);
    return reader->input.is_zip ? open_zip(reader, error) : open_tar(reader, error);
}

struct archive_reader *archive_reader_open(const char *path, const struct job *job,
                                           gammafs_error *error)
{
    struct archive_reader *reader = allocate_zeroed(1, sizeof *reader, error);
    if (reader == NULL)
        return NULL;
    if (archive_input_open(&reader->input, path, &reader->call, job, error) && start(reader, error))
        return reader;
    archive_reader_close(reader);
    return NULL;
}

void archive_reader_close(struct archive_reader *reader)
{
    if (reader->archive != NULL)
        reader->call.archive_read_free(reader->archive);
    if (reader->locale != (locale_t)0) {
        uselocale(reader->callers_locale);
        freelocale(reader->locale);
    }
    archive_input_close(&reader->input);
    buffer_free(&reader->path);
    free(reader->xattrs);
    free(reader);
}

const char *archive_reader_name(const struct archive_reader *reader)
{
    return reader->input.name;
}

static uint64_t position(const struct archive_reader *reader)
{
    return (uint64_t)reader->call.archive_filter_bytes(reader->archive, 0);
}

/* libarchive takes a cut between two members for the end, and stops short of a final checksum. */
static bool check_tar_end(struct archive_reader *reader, gammafs_error *error)
{
    const uint64_t end = position(reader);
    if (excess(end, (uint64_t)reader->call.archive_read_header_position(reader->archive)) <
        TAR_BLOCK_BYTES)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: truncated archive: its end marker is missing",
                    reader->input.name);
    const void *block = NULL;
    for (size_t length = 1; length > 0;)
        if (!archive_input_next(&reader->input, &block, &length, error))
            return false;
    if (reader->input.data_end > end)
        job_notice(reader->input.job,
                   "%s: data after the archive's end marker is left out, as tar leaves it",
                   reader->input.name);
    return true;
}

static bool read_path(struct archive_reader *reader, struct archive_entry *entry,
                      gammafs_error *error)
{
    const struct zip_window window = {reader->header_end, position(reader),
                                      S_ISLNK(reader->call.archive_entry_mode(entry))};
    reader->header_end = window.end;
    reader->path.length = 0;
    const char *path = reader->call.archive_entry_pathname(entry);
    if (path != NULL)
        return buffer_append(&reader->path, path, strlen(path) + 1, error);
    if (!reader->input.is_zip)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: a member has no name", reader->input.name);
    return zip_name_read(reader->input.descriptor, reader->input.name, window, &reader->path,
                         error) &&
           buffer_append(&reader->path, "", 1, error);
}

/* bsdtar writes each attribute twice, in two encodings. */
static bool read_xattrs(struct archive_reader *reader, struct archive_entry *entry,
                        struct attributes *attributes, gammafs_error *error)
{
    const char *name = NULL;
    const void *value = NULL;
    size_t length = 0;
    size_t count = 0;
    reader->call.archive_entry_xattr_reset(entry);
    while (reader->call.archive_entry_xattr_next(entry, &name, &value, &length) == ARCHIVE_OK) {
        size_t index = 0;
        while (index < count && strcmp((const char *)reader->xattrs[index].name.bytes, name) != 0)
            index++;
        if (index < count)
            continue;
        if (!reserve(&reader->xattrs, &reader->xattr_capacity, count + 1, sizeof(struct xattr),
                     error))
            return false;
        reader->xattrs[count++] =
            (struct xattr){{(const uint8_t *)name, strlen(name)}, {value, length}};
    }
    attributes->xattrs = reader->xattrs;
    attributes->xattr_count = count;
    return true;
}

static bool describe(struct archive_reader *reader, struct archive_entry *entry,
                     struct member *member, gammafs_error *error)
{
    member->path = (const char *)reader->path.bytes;
    member->hard_link = reader->call.archive_entry_hardlink(entry);
    member->has_access_list = reader->call.archive_entry_acl_types(entry) != 0;
    uint32_t mode = reader->call.archive_entry_mode(entry);
    if (S_ISREG(mode) && reader->path.length > 1 && member->path[reader->path.length - 2] == '/')
        mode = S_IFDIR | (mode & ALLPERMS) | S_IXUSR | S_IXGRP | S_IXOTH;
    const char *target = S_ISLNK(mode) ? reader->call.archive_entry_symlink(entry) : NULL;
    member->attributes = (struct attributes){
        .mode = S_ISLNK(mode) ? S_IFLNK | ACCESSPERMS : mode,
        .user = (uint32_t)reader->call.archive_entry_uid(entry),
        .group = (uint32_t)reader->call.archive_entry_gid(entry),
        .mtime_seconds = reader->call.archive_entry_mtime(entry),
        .mtime_nanoseconds = (uint32_t)reader->call.archive_entry_mtime_nsec(entry),
        .device = S_ISCHR(mode) || S_ISBLK(mode) ? reader->call.archive_entry_rdev(entry) : 0,
        .content = CONTENT_NONE,
        .link_target = {(const uint8_t *)target, target != NULL ? strlen(target) : 0},
    };
    reader->cursor = (struct cursor){.size = (uint64_t)reader->call.archive_entry_size(entry)};
    return read_xattrs(reader, entry, &member->attributes, error);
}

/* The one warning that loses nothing: a name stays as the archive has it. */
static bool is_about_locale(const struct archive_reader *reader)
{
    const char *warning = reader->call.archive_error_string(reader->archive);
    return warning != NULL && strstr(warning, "to current locale") != NULL;
}

bool archive_reader_next(struct archive_reader *reader, struct member *member, gammafs_error *error)
{
    *member = (struct member){0};
    struct archive_entry *entry = NULL;
    const int result = reader->call.archive_read_next_header(reader->archive, &entry);
    if (result == ARCHIVE_EOF && !failed(&reader->input.error))
        return reader->input.is_zip || check_tar_end(reader, error);
    if (result != ARCHIVE_OK && (result != ARCHIVE_WARN || !is_about_locale(reader)))
        return reader->path.length == 0
                   ? fail_reading(reader, "truncated or corrupt archive", "", error)
                   : fail_reading(reader, "truncated or corrupt archive after ",
                                  (const char *)reader->path.bytes, error);
    if (reader->input.is_zip)
        job_progress(reader->input.job, "reading", position(reader), reader->input.file_bytes);
    return read_path(reader, entry, error) && describe(reader, entry, member, error);
}

static bool next_piece(struct archive_reader *reader, gammafs_error *error)
{
    struct cursor *cursor = &reader->cursor;
    const char *path = (const char *)reader->path.bytes;
    const void *piece = NULL;
    la_int64_t offset = 0;
    const int result = reader->call.archive_read_data_block(reader->archive, &piece,
                                                            &cursor->piece_length, &offset);
    if (result != ARCHIVE_OK && result != ARCHIVE_EOF)
        return fail_reading(reader, "cannot read ", path, error);
    cursor->piece = piece;
    cursor->piece_offset = cursor->piece_length > 0 ? (uint64_t)offset : cursor->offset;
    if (result == ARCHIVE_EOF)
        *cursor = (struct cursor){.offset = cursor->offset,
                                  .piece_offset = maximum(cursor->size, cursor->offset),
                                  .at_last_piece = true};
    else if (cursor->piece_offset < cursor->offset || cursor->piece_offset > cursor->size)
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s: its pieces do not fit its size",
                    reader->input.name, path);
    return true;
}

bool archive_reader_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                         gammafs_error *error)
{
    struct archive_reader *reader = context;
    struct cursor *cursor = &reader->cursor;
    if (!job_continues(reader->input.job, error))
        return false;
    while (cursor->offset == cursor->piece_offset && cursor->piece_length == 0 &&
           !cursor->at_last_piece)
        if (!next_piece(reader, error))
            return false;
    if (cursor->offset < cursor->piece_offset || cursor->piece_length == 0) {
        *received = minimum(capacity, cursor->piece_offset - cursor->offset);
        memset(bytes, 0, *received);
    } else {
        *received = minimum(capacity, cursor->piece_length);
        memcpy(bytes, cursor->piece, *received);
        cursor->piece += *received;
        cursor->piece_offset += *received;
        cursor->piece_length -= *received;
    }
    cursor->offset += *received;
    return true;
}
