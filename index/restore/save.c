#include "restore/save.h"

#include "support/bits.h"
#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    PIECE_BYTES = 1 << 20,
    HOLE_BYTES = 4096
};

/* An entry on its way to the disk. */
struct draft {
    struct saver *saver;
    gammafs_entry entry;
    gammafs_stat stat;
    int directory;
    struct entry_name name;
    int original_directory; /* -1 unless it is a hard link */
    struct entry_name original_name;
    char link_target[PATH_MAX];
    int descriptor; /* of a regular file, or -1 */
};

/* ---- Content ---- */

static bool is_hole(const uint8_t *bytes, size_t length)
{
    return length == HOLE_BYTES && bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0;
}

static bool write_sparse(const struct draft *draft, const uint8_t *bytes, size_t length,
                         uint64_t offset, gammafs_error *error)
{
    size_t start = 0;
    for (size_t block = 0; block < length; block += HOLE_BYTES) {
        if (!is_hole(bytes + block, minimum(HOLE_BYTES, length - block)))
            continue;
        if (!file_write_at(draft->descriptor, draft->name.text, bytes + start, block - start,
                           offset + start, error))
            return false;
        start = block + HOLE_BYTES;
    }
    return file_write_at(draft->descriptor, draft->name.text, bytes + start, length - start,
                         offset + start, error);
}

static bool write_piece(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    const struct draft *draft = context;
    struct extraction *extraction = draft->saver->extraction;
    struct saver *saver = draft->saver->is_alone ? &extraction->savers[worker] : draft->saver;
    if (saver->piece == NULL)
        saver->piece = allocate(PIECE_BYTES, 1, error);
    size_t length = 0;
    if (saver->piece == NULL ||
        gammafs_read(extraction->image, draft->entry, index * PIECE_BYTES, saver->piece,
                     PIECE_BYTES, &length, error) != GAMMAFS_OK)
        return false;
    job_progress(&extraction->job, "extracting",
                 atomic_fetch_add(&extraction->saved_bytes, length) + length,
                 extraction->total_bytes);
    return write_sparse(draft, saver->piece, length, index * PIECE_BYTES, error);
}

static bool write_content(struct draft *draft, gammafs_error *error)
{
    /* Only a file of whole blocks can end in a hole, which no write would reach. */
    if (draft->stat.size > 0 && draft->stat.size % HOLE_BYTES == 0 &&
        ftruncate(draft->descriptor, (off_t)draft->stat.size) != 0)
        return fail_system(error, errno, "cannot set its size");
    struct job job = draft->saver->extraction->job;
    if (!draft->saver->is_alone)
        job.threads = 1;
    return job_run(&job, divide_up(draft->stat.size, PIECE_BYTES), write_piece, draft, error);
}

/* ---- Names ---- */

static bool read_link_target(struct draft *draft, gammafs_error *error)
{
    gammafs_bytes target;
    if (gammafs_get_link_target(draft->saver->extraction->image, draft->entry, &target, error) !=
        GAMMAFS_OK)
        return false;
    if (target.length == 0 || target.length >= PATH_MAX ||
        memchr(target.bytes, 0, target.length) != NULL)
        return fail(error, GAMMAFS_ERROR_LIMIT, "no symlink can have its target");
    memcpy(draft->link_target, target.bytes, target.length);
    draft->link_target[target.length] = '\0';
    return true;
}

static bool prepare(struct draft *draft, gammafs_entry original, gammafs_error *error)
{
    struct saver *saver = draft->saver;
    if (gammafs_get_stat(saver->extraction->image, draft->entry, &draft->stat, error) != GAMMAFS_OK)
        return false;
    draft->directory = cursor_approach(&saver->cursor, draft->entry, &draft->name, error);
    if (original != GAMMAFS_ROOT)
        draft->original_directory =
            cursor_approach(&saver->original_cursor, original, &draft->original_name, error);
    return !failed(error) && (!S_ISLNK(draft->stat.mode) || read_link_target(draft, error));
}

/* Each of these calls fails where the name exists, even as a symlink. */
static bool create(struct draft *draft, const char *name)
{
    const mode_t private = S_IRUSR | S_IWUSR;
    if (draft->original_directory >= 0)
        return linkat(draft->original_directory, draft->original_name.text, draft->directory, name,
                      0) == 0;
    if (S_ISLNK(draft->stat.mode))
        return symlinkat(draft->link_target, draft->directory, name) == 0;
    if (!S_ISREG(draft->stat.mode))
        return mknodat(draft->directory, name, (draft->stat.mode & S_IFMT) | private,
                       draft->stat.device) == 0;
    draft->descriptor =
        openat(draft->directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, private);
    return draft->descriptor >= 0;
}

static bool complete(struct draft *draft, const char *name, gammafs_error *error)
{
    struct extraction *extraction = draft->saver->extraction;
    if (draft->original_directory >= 0)
        return true;
    if (draft->descriptor < 0)
        return metadata_apply(extraction->image, draft->entry, &draft->stat,
                              (struct destination){draft->directory, name}, &extraction->losses,
                              error);
    const bool written =
        write_content(draft, error) &&
        metadata_apply(extraction->image, draft->entry, &draft->stat,
                       (struct destination){draft->descriptor, NULL}, &extraction->losses, error);
    return (close(draft->descriptor) == 0 || fail_system(error, errno, "cannot write")) && written;
}

/* The old file stays until the new one is whole. A directory gives way only when it is empty. */
static bool replace(struct draft *draft, gammafs_error *error)
{
    const int directory = draft->directory;
    char spare[64];
    (void)snprintf(spare, sizeof spare, ".gammafs-%d-%" PRIu64, getpid(), draft->entry);
    if (!create(draft, spare))
        return fail_system(error, errno, "cannot create its replacement");
    const bool replaced =
        complete(draft, spare, error) &&
        (renameat(directory, spare, directory, draft->name.text) == 0 ||
         (errno == EISDIR && unlinkat(directory, draft->name.text, AT_REMOVEDIR) == 0 &&
          renameat(directory, spare, directory, draft->name.text) == 0) ||
         fail_system(error, errno, "cannot replace it"));
    if (!replaced)
        unlinkat(directory, spare, 0);
    return replaced;
}

bool save_entry(struct saver *saver, gammafs_entry entry, gammafs_entry original,
                gammafs_error *error)
{
    struct draft draft = {
        .saver = saver, .entry = entry, .original_directory = -1, .descriptor = -1};
    if (!prepare(&draft, original, error))
        return false;
    if (!create(&draft, draft.name.text)) {
        if (errno != EEXIST)
            return fail_system(error, errno, "cannot create it");
        return saver->extraction->overwrite ? replace(&draft, error) : fail_exists(error);
    }
    if (complete(&draft, draft.name.text, error))
        return true;
    unlinkat(draft.directory, draft.name.text, 0);
    return false;
}
