/* Reads one file on disk, and notices if the file grows or changes meanwhile. */
#include "source/file_scanner.h"

#include "collection/sparse.h"
#include "source/compression/decompress.h"
#include "support/bits.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/xattr.h>
#include <unistd.h>

/* Reads the value of `name`, or the list of names when that is NULL. */
static ssize_t get_xattr(const struct scanned_file *file, const char *name, void *bytes,
                         size_t capacity)
{
    if (file->descriptor >= 0)
        return name == NULL ? flistxattr(file->descriptor, bytes, capacity)
                            : fgetxattr(file->descriptor, name, bytes, capacity);
    /* Symlinks and devices cannot be opened, and no xattr call takes a directory and a name. */
    char short_path[PATH_MAX];
    const char *path = file->path;
    if (strlen(path) >= PATH_MAX) {
        (void)snprintf(short_path, sizeof short_path, "/proc/self/fd/%d/%s", file->directory,
                       file->name);
        path = short_path;
    }
    if (file->is_followed)
        return name == NULL ? listxattr(path, bytes, capacity)
                            : getxattr(path, name, bytes, capacity);
    return name == NULL ? llistxattr(path, bytes, capacity)
                        : lgetxattr(path, name, bytes, capacity);
}

/* Appends what get_xattr() gives. A file system without extended attributes gives no names. */
static bool append_xattr(const struct import_request *request, const struct scanned_file *file,
                         const char *name, struct buffer *bytes, gammafs_error *error)
{
    ssize_t length = get_xattr(file, name, NULL, 0);
    if (length > 0) {
        if (!buffer_reserve(bytes, bytes->length + (size_t)length, error))
            return false;
        length = get_xattr(file, name, bytes->bytes + bytes->length, (size_t)length);
    }
    if (length >= 0)
        bytes->length += (size_t)length;
    else if (errno == ERANGE || errno == ENODATA)
        return fail_changed(error, file->path);
    else if (errno != ENOTSUP && errno != ENOSYS)
        return fail_system(error, errno, "%s: cannot read its extended attributes", file->path);
    else if (name != NULL)
        import_report_omission(request, OMITTED_METADATA,
                               "%s: the value of the extended attribute %s is left out, because "
                               "the file system lists it but does not give it",
                               file->path, name);
    return true;
}

static bool read_xattrs(struct file_scanner *scanner, const struct import_request *request,
                        const struct scanned_file *file, struct attributes *attributes,
                        gammafs_error *error)
{
    struct buffer *bytes = &scanner->xattr_bytes;
    bytes->length = 0;
    if (!append_xattr(request, file, NULL, bytes, error))
        return false;
    const size_t list_length = bytes->length;
    size_t count = 0;
    for (size_t offset = 0; offset < list_length; count++) {
        /* The name is copied, because appending a value may move the buffer. */
        char name[XATTR_NAME_MAX + 1] = {0};
        const char *listed = (const char *)bytes->bytes + offset;
        const size_t length = strnlen(listed, minimum(XATTR_NAME_MAX, list_length - offset));
        const size_t value_start = bytes->length;
        memcpy(name, listed, length);
        if (!reserve(&scanner->xattrs, &scanner->xattr_capacity, count + 1, sizeof(struct xattr),
                     error) ||
            !append_xattr(request, file, name, bytes, error))
            return false;
        scanner->xattrs[count] =
            (struct xattr){{NULL, length}, {NULL, bytes->length - value_start}};
        offset += length + 1;
    }
    for (size_t index = 0, name = 0, value = list_length; index < count; index++) {
        struct xattr *xattr = &scanner->xattrs[index];
        xattr->name.bytes = bytes->bytes + name;
        xattr->value.bytes = bytes->bytes + value;
        name += xattr->name.length + 1;
        value += xattr->value.length;
    }
    attributes->xattrs = scanner->xattrs;
    attributes->xattr_count = count;
    return true;
}

bool file_scanner_attributes(struct file_scanner *scanner, const struct import_request *request,
                             const struct scanned_file *file, struct attributes *attributes,
                             gammafs_error *error)
{
    *attributes = (struct attributes){
        .mode = file->status.st_mode,
        .user = file->status.st_uid,
        .group = file->status.st_gid,
        .mtime_nanoseconds = (uint32_t)file->status.st_mtim.tv_nsec,
        .mtime_seconds = file->status.st_mtim.tv_sec,
        .device = file->status.st_rdev,
        .content = CONTENT_NONE,
    };
    if (S_ISLNK(attributes->mode)) {
        const ssize_t length =
            readlinkat(file->directory, file->name, scanner->target, sizeof scanner->target);
        if (length < 0)
            return fail_system(error, errno, "%s: cannot read the symlink", file->path);
        attributes->link_target = (gammafs_bytes){(const uint8_t *)scanner->target, (size_t)length};
    }
    return file->lacks_xattrs || read_xattrs(scanner, request, file, attributes, error);
}

static bool is_same_file(const struct stat *first, const struct stat *second)
{
    return first->st_dev == second->st_dev && first->st_ino == second->st_ino;
}

static bool same_time(struct timespec first, struct timespec second)
{
    return first.tv_sec == second.tv_sec && first.tv_nsec == second.tv_nsec;
}

/* What a file's status shows of the time since it was opened. */
enum file_change {
    FILE_UNCHANGED,
    FILE_LONGER, /* its earlier bytes may or may not have changed */
    FILE_CHANGED /* or its status cannot be read, which is an error */
};

static enum file_change find_change(const struct scanned_file *file, gammafs_error *error)
{
    struct stat now;
    if (fstat(file->descriptor, &now) != 0) {
        fail_system(error, errno, "%s", file->path);
        return FILE_CHANGED;
    }
    if (!is_same_file(&now, &file->status) || now.st_size < file->status.st_size)
        return FILE_CHANGED;
    if (now.st_size > file->status.st_size)
        return FILE_LONGER;
    return same_time(now.st_mtim, file->status.st_mtim) &&
                   same_time(now.st_ctim, file->status.st_ctim)
               ? FILE_UNCHANGED
               : FILE_CHANGED;
}

bool scanned_file_check_unchanged(const struct scanned_file *file, gammafs_error *error)
{
    return find_change(file, error) == FILE_UNCHANGED || fail_changed(error, file->path);
}

static bool check_unchanged_or_longer(const struct scanned_file *file, gammafs_error *error)
{
    return find_change(file, error) != FILE_CHANGED || fail_changed(error, file->path);
}

struct file_reader {
    const struct scanned_file *file;
    uint64_t offset;
    uint64_t data_end; /* where the next hole starts, if that lies past `offset` */
};

/* A file system that cannot tell has no holes. A file that shrinks meanwhile is noticed later. */
static uint64_t skip_hole(void *context)
{
    struct file_reader *reader = context;
    const int descriptor = reader->file->descriptor;
    const uint64_t size = (uint64_t)reader->file->status.st_size;
    const uint64_t from = reader->offset;
    if (from < reader->data_end)
        return 0;
    const off_t data = lseek(descriptor, (off_t)from, SEEK_DATA);
    if (data >= 0 || errno == ENXIO)
        reader->offset = data < 0 ? size : maximum(from, minimum((uint64_t)data, size));
    const off_t hole = lseek(descriptor, (off_t)reader->offset, SEEK_HOLE);
    reader->data_end = hole < 0 ? size : minimum((uint64_t)hole, size);
    return reader->offset - from;
}

static bool read_piece(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                       gammafs_error *error)
{
    struct file_reader *reader = context;
    const struct scanned_file *file = reader->file;
    const uint64_t end =
        reader->offset < reader->data_end ? reader->data_end : (uint64_t)file->status.st_size;
    const size_t length = minimum(capacity, end - reader->offset);
    if (!sparse_read(file->descriptor, file->path, bytes, length, reader->offset, received, error))
        return false;
    reader->offset += *received;
    return *received == length || fail_changed(error, file->path);
}

/* Files such as those of /proc claim to be empty, and are not. */
static bool check_empty(const struct scanned_file *file, gammafs_error *error)
{
    uint8_t byte = 0;
    size_t received = 0;
    return file_read_at(file->descriptor, file->path, &byte, 1, 0, &received, error) &&
           (received == 0 || find_change(file, error) == FILE_LONGER ||
            fail_changed(error, file->path));
}

/* The spool holds one for each file, so it has only the part of the status that shows a change. */
struct file_origin {
    struct origin origin;
    struct noted_status {
        dev_t device;
        ino_t inode;
        off_t size;
        struct timespec modified;
        struct timespec changed;
    } status;
    char path[PATH_MAX]; /* the spool's copy ends with the string */
};

static const char *origin_path(const struct origin *origin)
{
    return (const char *)origin + offsetof(struct file_origin, path);
}

static bool read_again(const struct origin *origin, uint64_t offset, size_t length, uint8_t *bytes,
                       gammafs_error *error)
{
    struct noted_status noted;
    memcpy(&noted, (const char *)origin + offsetof(struct file_origin, status), sizeof noted);
    struct scanned_file file = {.path = origin_path(origin),
                                .status = {.st_dev = noted.device,
                                           .st_ino = noted.inode,
                                           .st_size = noted.size,
                                           .st_mtim = noted.modified,
                                           .st_ctim = noted.changed}};
    /* Without O_NONBLOCK, a FIFO that has taken the name would wait for a writer. */
    file.descriptor = open(file.path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (file.descriptor < 0)
        return fail_system(error, errno, "%s: cannot open it again", file.path);
    struct file_reader reader = {.file = &file, .offset = offset};
    size_t received = 0;
    /* The spool checks the hash of a file that it reads again, so the file may have grown. */
    const bool done = check_unchanged_or_longer(&file, error) &&
                      read_piece(&reader, bytes, length, &received, error) &&
                      check_unchanged_or_longer(&file, error);
    close(file.descriptor);
    return done;
}

/* Fills in `found`. NULL while the spool has room, or if the path does not lead to the file. */
static const struct origin *find_origin(struct spool *spool, const struct scanned_file *file,
                                        struct file_origin *found)
{
    const size_t path_bytes = strlen(file->path) + 1;
    const struct stat *status = &file->status;
    struct stat named;
    if (path_bytes > sizeof found->path || !spool_is_full(spool) || stat(file->path, &named) != 0 ||
        !is_same_file(&named, status))
        return NULL;
    found->origin =
        (struct origin){offsetof(struct file_origin, path) + path_bytes, read_again, origin_path};
    found->status = (struct noted_status){status->st_dev, status->st_ino, status->st_size,
                                          status->st_mtim, status->st_ctim};
    memcpy(found->path, file->path, path_bytes);
    return &found->origin;
}

struct open_origin {
    struct origin origin;
    const struct scanned_file *file;
};

static const char *path_of_open_file(const struct origin *origin)
{
    return ((const struct open_origin *)origin)->file->path;
}

static bool read_open_file(const struct origin *origin, uint64_t offset, size_t length,
                           uint8_t *bytes, gammafs_error *error)
{
    struct file_reader reader = {((const struct open_origin *)origin)->file, offset, 0};
    size_t received = 0;
    return read_piece(&reader, bytes, length, &received, error);
}

/* A file that the image holds already is read twice, which spares the scratch file a copy of it. */
static bool store_large(struct spool *spool, const struct scanned_file *file,
                        const struct origin *origin, uint64_t *content, gammafs_error *error)
{
    struct open_origin again = {{sizeof again, read_open_file, path_of_open_file}, file};
    return spool_find_stream(spool, read_piece, skip_hole, &(struct file_reader){.file = file},
                             &again.origin, content, error) &&
           (*content != CONTENT_NONE ||
            spool_store_stream(spool, read_piece, skip_hole, &(struct file_reader){.file = file},
                               origin, content, error));
}

/* Stores as many bytes as the file had when it was opened. */
static bool store_content(struct file_scanner *scanner, const struct import_request *request,
                          const struct scanned_file *file, bool decompress, uint64_t *content,
                          gammafs_error *error)
{
    struct file_reader reader = {.file = file};
    size_t length = 0;
    if (scanner->piece == NULL)
        scanner->piece = allocate(SPOOL_PIECE_BYTES, 1, error);
    if (scanner->piece == NULL || (file->status.st_size == 0 && !check_empty(file, error)))
        return false;
    struct spool *spool = request->collection->spool;
    struct file_origin found;
    const struct origin *origin = find_origin(spool, file, &found);
    if (decompress)
        decompress_store(request, file->path, read_piece, &reader, content, error);
    else if (file->status.st_size > SPOOL_PIECE_BYTES)
        store_large(spool, file, origin, content, error);
    else if (read_piece(&reader, scanner->piece, SPOOL_PIECE_BYTES, &length, error))
        spool_store_bytes(spool, scanner->piece, length, origin, content, error);
    return !failed(error);
}

/*
 * A file that has grown may have been rewritten too. So it is stored once more: the spool gives the
 * same content number only for the same bytes. The file's size is judged after that, since an
 * append moves the mtime a moment before the size.
 */
bool file_scanner_content(struct file_scanner *scanner, const struct import_request *request,
                          const struct scanned_file *file, bool decompress, uint64_t *content,
                          gammafs_error *error)
{
    if (!store_content(scanner, request, file, decompress, content, error))
        return false;
    if (find_change(file, error) == FILE_UNCHANGED)
        return true;
    uint64_t again = CONTENT_NONE;
    if (failed(error) || !store_content(scanner, request, file, decompress, &again, error))
        return false;
    if (again != *content || find_change(file, error) != FILE_LONGER)
        return fail_changed(error, file->path);
    import_report_omission(request, OMITTED_DATA,
                           "%s: it grew while it was being read; what follows its first %" PRIu64
                           " bytes is left out",
                           file->path, (uint64_t)file->status.st_size);
    return true;
}

void file_scanner_free(struct file_scanner *scanner)
{
    free(scanner->piece);
    free(scanner->xattrs);
    buffer_free(&scanner->xattr_bytes);
}
