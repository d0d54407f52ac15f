/* Creates one file, link or device of an image on disk, and removes it again if that fails. */
#include "restore/save.h"

#include "collection/sparse.h"
#include "support/bits.h"
#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    BUFFER_BYTES = 1 << 20, /* not measured: enough to make the cost of a write() call small */
    HOLE_BYTES = 4096       /* the usual block of ext4, XFS and Btrfs, and so their least hole */
};

/* An entry on its way to the disk. */
struct pending_entry {
    struct entry_writer *writer;
    gammafs_entry entry;
    struct metadata metadata;
    int directory;
    struct entry_name name;
    int original_directory; /* -1 unless it is to be a hard link */
    struct entry_name original_name;
    char link_target[CATALOG_MAX_TARGET + 1];
    int descriptor;      /* of a regular file, or -1 */
    uint64_t data_start; /* the run between two holes that is being written */
    uint64_t data_end;
};

/* ---- Content ---- */

static bool is_hole(const uint8_t *bytes, size_t length)
{
    return length == HOLE_BYTES && sparse_is_zero(bytes, length);
}

static bool write_sparse(const struct pending_entry *pending, const uint8_t *bytes, size_t length,
                         uint64_t offset, gammafs_error *error)
{
    size_t start = 0;
    for (size_t block = 0; block < length; block += HOLE_BYTES) {
        if (!is_hole(bytes + block, minimum(HOLE_BYTES, length - block)))
            continue;
        if (!file_write_at(pending->descriptor, pending->name.text, bytes + start, block - start,
                           offset + start, error))
            return false;
        start = block + HOLE_BYTES;
    }
    return file_write_at(pending->descriptor, pending->name.text, bytes + start, length - start,
                         offset + start, error);
}

static bool write_part(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct pending_entry *pending = context;
    struct extraction *extraction = pending->writer->extraction;
    struct entry_writer *writer =
        pending->writer->owns_all_threads ? &extraction->writers[worker] : pending->writer;
    if (writer->buffer == NULL)
        writer->buffer = allocate(BUFFER_BYTES, 1, error);
    const uint64_t offset = pending->data_start + index * BUFFER_BYTES;
    size_t length = 0;
    if (writer->buffer == NULL ||
        gammafs_read(extraction->image, pending->entry, offset, writer->buffer,
                     minimum(BUFFER_BYTES, pending->data_end - offset), &length,
                     error) != GAMMAFS_OK)
        return false;
    job_progress(&extraction->job, "extracting",
                 atomic_fetch_add(&extraction->saved_bytes, length) + length,
                 extraction->total_bytes);
    return write_sparse(pending, writer->buffer, length, offset, error);
}

static bool write_content(struct pending_entry *pending, gammafs_error *error)
{
    /* A file with holes or of whole blocks may end in a hole, which no write would reach. */
    const gammafs_stat *stat = &pending->metadata.stat;
    if (stat->size > 0 && (stat->size % HOLE_BYTES == 0 || stat->hole_bytes > 0) &&
        ftruncate(pending->descriptor, (off_t)stat->size) != 0)
        return fail_system(error, errno, "cannot set its size");
    struct extraction *extraction = pending->writer->extraction;
    struct job job = extraction->job;
    if (!pending->writer->owns_all_threads)
        job.threads = 1;
    atomic_fetch_add(&extraction->saved_bytes, stat->hole_bytes);
    for (uint64_t offset = 0; offset < stat->size; offset = pending->data_end) {
        pending->data_end = stat->size;
        if ((stat->hole_bytes > 0 &&
             gammafs_find_data(extraction->image, pending->entry, offset, &pending->data_start,
                               &pending->data_end, error) != GAMMAFS_OK) ||
            !job_run(&job, divide_up(pending->data_end - pending->data_start, BUFFER_BYTES),
                     write_part, pending, error))
            return false;
    }
    return true;
}

/* ---- Names ---- */

/* The catalog refuses a target that is empty, too long or holds a NUL. */
static bool read_link_target(struct pending_entry *pending, gammafs_error *error)
{
    gammafs_bytes target;
    if (gammafs_get_link_target(pending->writer->extraction->image, pending->entry, &target,
                                error) != GAMMAFS_OK)
        return false;
    memcpy(pending->link_target, target.bytes, target.length);
    pending->link_target[target.length] = '\0';
    return true;
}

static bool prepare(struct pending_entry *pending, gammafs_entry original, gammafs_error *error)
{
    struct entry_writer *writer = pending->writer;
    if (!metadata_read(writer->extraction->image, pending->entry, &pending->metadata, error))
        return false;
    pending->directory = open_path_to_parent(&writer->path, pending->entry, &pending->name, error);
    if (original != GAMMAFS_ROOT)
        pending->original_directory =
            open_path_to_parent(&writer->original_path, original, &pending->original_name, error);
    return !failed(error) &&
           (!S_ISLNK(pending->metadata.stat.mode) || read_link_target(pending, error));
}

/* The file system has no hard links, or no more for this file, or the names lie on two of them. */
static bool cannot_link(int code)
{
    return code == EPERM || code == ENOTSUP || code == ENOSYS || code == EMLINK || code == EXDEV;
}

/* Each of these calls fails where the name exists, even as a symlink. */
static bool create(struct pending_entry *pending, const char *name)
{
    const mode_t private = S_IRUSR | S_IWUSR;
    if (pending->original_directory >= 0) {
        if (linkat(pending->original_directory, pending->original_name.text, pending->directory,
                   name, 0) == 0)
            return true;
        if (!cannot_link(errno))
            return false;
        pending->original_directory = -1;
    }
    if (S_ISLNK(pending->metadata.stat.mode))
        return symlinkat(pending->link_target, pending->directory, name) == 0;
    if (!S_ISREG(pending->metadata.stat.mode))
        return mknodat(pending->directory, name, (pending->metadata.stat.mode & S_IFMT) | private,
                       pending->metadata.stat.device) == 0;
    pending->descriptor =
        openat(pending->directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, private);
    return pending->descriptor >= 0;
}

static bool complete(struct pending_entry *pending, const char *name, gammafs_error *error)
{
    struct extraction *extraction = pending->writer->extraction;
    if (pending->original_directory >= 0)
        return true;
    const bool is_open = pending->descriptor >= 0;
    const struct destination destination = {is_open ? pending->descriptor : pending->directory,
                                            is_open ? NULL : name};
    const bool written = (!is_open || write_content(pending, error)) &&
                         metadata_apply(extraction->image, pending->entry, &pending->metadata,
                                        destination, &extraction->losses, error);
    return (!is_open || close(pending->descriptor) == 0 ||
            fail_system(error, errno, "cannot write")) &&
           written;
}

/* The old file stays until the new one is whole. A directory gives way only when it is empty. */
static bool replace(struct pending_entry *pending, gammafs_error *error)
{
    const int directory = pending->directory;
    char temporary[64];
    (void)snprintf(temporary, sizeof temporary, ".gammafs-%d-%" PRIu64, getpid(), pending->entry);
    if (!create(pending, temporary))
        return fail_system(error, errno, "cannot create its replacement");
    const bool replaced =
        complete(pending, temporary, error) &&
        (renameat(directory, temporary, directory, pending->name.text) == 0 ||
         (errno == EISDIR && unlinkat(directory, pending->name.text, AT_REMOVEDIR) == 0 &&
          renameat(directory, temporary, directory, pending->name.text) == 0) ||
         fail_system(error, errno, "cannot replace it"));
    if (!replaced)
        unlinkat(directory, temporary, 0);
    return replaced;
}

static bool save(struct pending_entry *pending, gammafs_error *error)
{
    if (!create(pending, pending->name.text)) {
        if (errno != EEXIST)
            return fail_system(error, errno, "cannot create it");
        return pending->writer->extraction->overwrite ? replace(pending, error)
                                                      : fail_exists(error);
    }
    if (complete(pending, pending->name.text, error))
        return true;
    unlinkat(pending->directory, pending->name.text, 0);
    return false;
}

void report_lost_attributes(struct extraction *extraction, gammafs_entry entry,
                            const struct metadata *metadata)
{
    /* The file system counts the links anew. */
    const uint32_t lost = metadata->stat.lost & ~(uint32_t)GAMMAFS_LOST_LINK_COUNT;
    if (lost == 0)
        return;
    const bool is_private = (lost & GAMMAFS_LOST_ACCESS) != 0 && !S_ISLNK(metadata->stat.mode);
    char text[LOST_TEXT_BYTES];
    describe_lost(is_private ? "saved as private, without its" : "saved without its", lost, text);
    findings_add(&extraction->incomplete, entry, text, &metadata->damage);
}

bool save_entry(struct entry_writer *writer, gammafs_entry entry, gammafs_entry *original,
                gammafs_error *error)
{
    struct pending_entry pending = {
        .writer = writer, .entry = entry, .original_directory = -1, .descriptor = -1};
    if (!prepare(&pending, *original, error) || !save(&pending, error))
        return false;
    report_lost_attributes(writer->extraction, entry, &pending.metadata);
    if (pending.original_directory < 0) {
        writer->extraction->losses.hard_links += *original != GAMMAFS_ROOT;
        *original = entry;
    }
    return true;
}
