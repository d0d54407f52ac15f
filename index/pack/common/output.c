/* Writes an image as a file without a name, and links or renames it into place at the end. */
#include "pack/common/output.h"

#include "collection/spool.h"
#include "support/bits.h"
#include "support/file.h"
#include "support/raw_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <time.h>
#include <unistd.h>
#include <xxhash.h>

/* ---- The writers' lock ---- */

/* Writers of one image take turns. Readers need no lock, because no commit ever changes. */

/* What a writer does on a file system without flock(). */
enum lock_need {
    LOCK_REQUIRED,   /* the writer fails, because it could undo another's work */
    LOCK_IF_POSSIBLE /* the writer goes on, because it reads nothing of the old image */
};

enum {
    RETRY_NANOSECONDS = 20000000 /* 20 ms: too short for a person to notice, and no load */
};

/* Polls for the lock, so that the observer can cancel the wait. */
static bool wait_for_lock(int descriptor, const char *name, enum lock_need need,
                          const struct job *job, bool *announced, gammafs_error *error)
{
    while (flock(descriptor, LOCK_EX | LOCK_NB) != 0) {
        if (errno == ENOSYS || errno == EOPNOTSUPP || errno == ENOLCK || errno == EINVAL)
            return need == LOCK_REQUIRED &&
                   fail_system(error, errno,
                               "%s: two writers could undo each other's work here, so change a "
                               "copy on another file system; this one has no flock",
                               name);
        if (errno != EWOULDBLOCK && errno != EINTR)
            return fail_system(error, errno, "%s: cannot lock", name);
        if (!*announced)
            job_advise(job, "%s: waiting for another writer to finish", name);
        *announced = true;
        if (!job_continues(job, error))
            return false;
        nanosleep(&(struct timespec){.tv_nsec = RETRY_NANOSECONDS}, NULL);
    }
    return true;
}

/*
 * NFS grants an exclusive lock only on a file that is open for writing, while the mount of an
 * object store may refuse to read such a file.
 */
static int open_to_lock(const char *path)
{
    uint8_t byte = 0;
    const int descriptor = open(path, O_RDWR | O_CLOEXEC | O_NONBLOCK);
    if (descriptor >= 0) {
        if (pread(descriptor, &byte, 1, 0) >= 0)
            return descriptor;
        close(descriptor);
    } else if (errno == ENFILE || errno == ENOMEM) {
        /* A passing shortage must not turn an append into a copy of the whole image. */
        return -1;
    }
    return open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
}

/*
 * Opens and locks the image at `path`, and starts again if another writer has replaced it
 * meanwhile. The lock lasts until the descriptor closes. Gives -1 on failure, and also, without an
 * error, if a lock that is not required cannot be had.
 */
static int lock_image(const char *path, const char *name, enum lock_need need,
                      const struct job *job, gammafs_error *error)
{
    bool announced = false;
    while (!failed(error)) {
        const int descriptor = open_to_lock(path);
        if (descriptor < 0) {
            fail_system(error, errno, "%s: cannot open", name);
            break;
        }
        struct stat held;
        struct stat named;
        const bool is_locked = wait_for_lock(descriptor, name, need, job, &announced, error);
        if (is_locked) {
            if (fstat(descriptor, &held) != 0 || stat(path, &named) != 0)
                fail_system(error, errno, "%s", name);
            else if (held.st_dev == named.st_dev && held.st_ino == named.st_ino)
                return descriptor;
        }
        close(descriptor);
        /* With the lock and no failure, the writer before this one has replaced the image. */
        if (!is_locked)
            break;
    }
    return -1;
}

/* ---- The place of scratch files ---- */

/*
 * Scratch files go beside the image, unless its file system cannot serve them. The mount of an
 * object store may only stream a file out, and not let the writer read or map it. One small file
 * shows which is the case.
 */

/* 0, or the errno of the call that failed. */
static int write_and_read_back(int descriptor)
{
    uint8_t byte = 0;
    size_t received = 0;
    int code = raw_file_write_at(descriptor, &byte, 1, 0);
    if (code == 0)
        code = raw_file_read_at(descriptor, &byte, 1, 0, &received);
    if (code != 0)
        return code;
    void *page = mmap(NULL, 1, PROT_READ, MAP_SHARED, descriptor, 0);
    if (page == MAP_FAILED)
        return errno;
    munmap(page, 1);
    return 0;
}

/* A file that is still being streamed out would come back after unlink(), so it is closed first. */
static int try_named_file(int descriptor, const char *path)
{
    int code = write_and_read_back(descriptor);
    if (code == 0)
        code = unlink(path) == 0 ? write_and_read_back(descriptor) : errno;
    close(descriptor);
    if (code != 0)
        unlink(path);
    return code;
}

static bool is_shortage(int code)
{
    return code == ENOSPC || code == EDQUOT || code == EFBIG || code == ENOMEM;
}

/* Gives `directory`, or with a notice the temporary directory. NULL on failure. */
static const char *choose_scratch_directory(const char *directory, const struct job *job,
                                            gammafs_error *error)
{
    /* A file system that has nameless files has the rest too. */
    int descriptor = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (descriptor >= 0) {
        close(descriptor);
        return directory;
    }
    int code = errno;
    if (raw_file_lacks_nameless(code)) {
        char *path = NULL;
        if (asprintf(&path, "%s/.gammafs-XXXXXX", directory) < 0) {
            fail_memory(error);
            return NULL;
        }
        descriptor = mkostemp(path, O_CLOEXEC);
        code = descriptor < 0 ? errno : try_named_file(descriptor, path);
        free(path);
    }
    if (code == 0)
        return directory;
    if (descriptor < 0 || is_shortage(code)) {
        fail_system(error, code, "%s: cannot create a temporary file", directory);
        return NULL;
    }
    job_advise(job, "%s: cannot read a file back while it is written, so scratch files go to %s",
               directory, spool_default_directory());
    return spool_default_directory();
}

/* ---- Creating and publishing the file ---- */

#define ACCESS_LIST "system.posix_acl_access"

enum {
    DESCRIPTOR_PATH_BYTES = sizeof "/proc/self/fd/2147483647"
};

/* The ways in which file systems say that they lack a call. Linux has EPERM for links and modes. */
static bool is_unsupported(int code)
{
    return code == EOPNOTSUPP || code == ENOSYS || code == EINVAL || code == EPERM;
}

static bool fail_exists(const struct image_output *output, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_EXISTS, "%s: already exists; --force replaces it",
                output->name);
}

/* A writer that holds the lock always takes the same name. Any other writer draws a random one. */
static char *choose_temporary_path(const struct image_output *output, gammafs_error *error)
{
    const char *name = basename(output->path);
    uint64_t tag = XXH3_64bits(name, strlen(name));
    char *path = NULL;
    if (output->locked < 0 && getrandom(&tag, sizeof tag, 0) < 0)
        tag ^= mix((uint64_t)gettid());
    if (asprintf(&path, "%s/.gammafs-%016" PRIx64, output->directory, tag) < 0) {
        fail_memory(error);
        return NULL;
    }
    return path;
}

/* Only a killed writer can have left a file under the temporary name that goes with the lock. */
static void remove_abandoned_file(const struct image_output *output, gammafs_error *error)
{
    char *path = choose_temporary_path(output, error);
    if (path != NULL)
        unlink(path);
    free(path);
}

/* Sets `output->locked`, which stays negative if there is no lock to be had. */
static void take_lock(struct image_output *output, enum lock_need need, const struct job *job,
                      gammafs_error *error)
{
    output->locked = lock_image(output->path, output->name, need, job, error);
    if (output->locked >= 0)
        remove_abandoned_file(output, error);
}

static bool resolve_path(struct image_output *output, const char *path, gammafs_error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0) {
        if (errno != ENOENT || output->kind == OUTPUT_REVISION || *basename(path) == '\0')
            return fail_system(error, errno, "%s", path);
        output->path = strdup(path);
        return output->path != NULL || fail_memory(error);
    }
    if (stat(path, &status) != 0)
        return fail_system(error, errno, "%s", path);
    if (!S_ISREG(status.st_mode))
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: is %s, and an image is a regular file", path,
                    S_ISDIR(status.st_mode) ? "a directory" : "a special file");
    if (output->kind == OUTPUT_NEW)
        return fail_exists(output, error);
    output->path = realpath(path, NULL);
    return output->path != NULL || fail_system(error, errno, "%s", path);
}

bool output_prepare(struct image_output *output, enum output_kind kind, const char *path,
                    const struct job *job, gammafs_error *error)
{
    output->kind = kind;
    if (kind == OUTPUT_NAMELESS) {
        output->name = output->scratch_directory = output->directory =
            strdup(spool_default_directory());
        return output->directory != NULL || fail_memory(error);
    }
    if (path == NULL)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "the image needs a path");
    output->name = path;
    if (!resolve_path(output, path, error))
        return false;
    const char *slash = strrchr(output->path, '/');
    output->directory = slash == NULL
                            ? strdup(".")
                            : strndup(output->path, maximum((size_t)(slash - output->path), 1));
    if (output->directory == NULL)
        return fail_memory(error);
    if (kind == OUTPUT_REVISION)
        take_lock(output, LOCK_REQUIRED, job, error);
    if (!failed(error))
        output->scratch_directory = choose_scratch_directory(output->directory, job, error);
    return !failed(error);
}

static const char *descriptor_path(int descriptor, char path[DESCRIPTOR_PATH_BYTES])
{
    (void)snprintf(path, DESCRIPTOR_PATH_BYTES, "/proc/self/fd/%d", descriptor);
    return path;
}

static bool open_named(struct image_output *output, mode_t mode, gammafs_error *error)
{
    char *path = choose_temporary_path(output, error);
    if (path == NULL)
        return false;
    output->descriptor = open(path, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, mode);
    if (output->descriptor >= 0) {
        output->temporary_path = path;
        return true;
    }
    fail_system(error, errno, "%s: cannot create", output->name);
    free(path);
    return false;
}

/* Without O_TMPFILE, or /proc to link it through, the file needs a name from the start. */
static bool open_nameless(struct image_output *output, mode_t mode, gammafs_error *error)
{
    char link[DESCRIPTOR_PATH_BYTES];
    output->descriptor = open(output->directory, O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    if (output->descriptor >= 0) {
        if (access(descriptor_path(output->descriptor, link), F_OK) == 0)
            return true;
        close(output->descriptor);
        output->descriptor = -1;
    } else if (!raw_file_lacks_nameless(errno)) {
        return fail_system(error, errno, "%s: cannot create", output->name);
    }
    return open_named(output, mode, error);
}

/* Copies the old image's access control list, or its lack of one. False if that fails. */
static bool inherit_access_list(const struct image_output *output)
{
    uint8_t list[4096];
    const ssize_t length = fgetxattr(output->locked, ACCESS_LIST, list, sizeof list);
    if (length >= 0)
        return fsetxattr(output->descriptor, ACCESS_LIST, list, (size_t)length, 0) == 0;
    if (errno == ENODATA)
        return fremovexattr(output->descriptor, ACCESS_LIST) == 0 || errno == ENODATA ||
               errno == ENOTSUP;
    return errno == ENOTSUP || errno == ENOSYS;
}

/* Nobody may read the new image who could not read the old one. */
static bool inherit_access(struct image_output *output, gammafs_error *error)
{
    struct stat old;
    struct stat created;
    if (fstat(output->locked, &old) != 0 || fstat(output->descriptor, &created) != 0)
        return fail_system(error, errno, "%s", output->name);
    mode_t mode = old.st_mode & (output->is_private ? S_IRWXU : ACCESSPERMS);
    const bool same_group = fchown(output->descriptor, old.st_uid, old.st_gid) == 0 ||
                            created.st_gid == old.st_gid ||
                            fchown(output->descriptor, (uid_t)-1, old.st_gid) == 0;
    if (!same_group || (!output->is_private && !inherit_access_list(output)))
        mode &= ~(mode_t)S_IRWXG | (mode & S_IRWXO) << 3;
    output->mode = mode;
    /* A file system without modes refuses, and the file stays as it was created. */
    return fchmod(output->descriptor, mode) == 0 || is_unsupported(errno) ||
           fail_system(error, errno, "%s: cannot set its mode", output->name);
}

static bool create(struct image_output *output, bool needs_name, gammafs_error *error)
{
    const bool inherits = output->kind == OUTPUT_REVISION;
    output->mode = output->is_private || inherits ? 0600 : 0666;
    return (needs_name ? open_named(output, output->mode, error)
                       : open_nameless(output, output->mode, error)) &&
           (!inherits || inherit_access(output, error));
}

bool output_create(struct image_output *output, bool is_private, gammafs_error *error)
{
    output->is_private = is_private;
    if (output->kind != OUTPUT_NAMELESS)
        return create(output, false, error);
    output->descriptor = file_open_scratch(output->directory, error);
    return output->descriptor >= 0;
}

/*
 * An append shows in every name of the file, and to everybody who has it open. So a copy is made
 * for other hard links, and for private entries unless the file was already kept for such entries.
 */
static bool may_append(const struct image_output *output, bool is_private)
{
    struct stat status;
    return output->kind == OUTPUT_REVISION &&
           (fcntl(output->locked, F_GETFL) & O_ACCMODE) == O_RDWR &&
           fstat(output->locked, &status) == 0 && status.st_nlink == 1 &&
           (!is_private || (output->was_private && (status.st_mode & (S_IRWXG | S_IRWXO)) == 0));
}

bool output_write(struct image_output *output, struct writer *writer, bool is_private,
                  uint64_t *image_bytes, gammafs_error *error)
{
    const enum flow appending = may_append(output, is_private)
                                    ? writer_append(writer, output->locked, image_bytes, error)
                                    : FLOW_STOP;
    output->is_appended = appending == FLOW_CONTINUE;
    return appending != FLOW_STOP
               ? output->is_appended
               : output_create(output, is_private, error) &&
                     writer_finish(writer, output->descriptor, image_bytes, error);
}

/*
 * Syncs the file. One that has a name is closed too, since an object store may only then receive
 * it, or fail.
 */
static bool finish_file(struct image_output *output, const struct job *job, gammafs_error *error)
{
    if (!file_sync(output->descriptor, output->name, error))
        return false;
    if (output->temporary_path != NULL) {
        const bool is_closed = close(output->descriptor) == 0;
        output->descriptor = -1;
        if (!is_closed)
            return fail_system(error, errno, "%s: cannot write", output->name);
    }
    return job_continues(job, error);
}

/* Without hard links a nameless file can never get a name, so a named copy takes its place. */
static bool copy_to_named(struct image_output *output, const struct job *job, gammafs_error *error)
{
    const int nameless = output->descriptor;
    output->descriptor = -1;
    uint8_t *bytes = allocate(SPOOL_PIECE_BYTES, 1, error);
    bool copied = bytes != NULL && create(output, true, error);
    size_t length = SPOOL_PIECE_BYTES;
    for (uint64_t offset = 0; copied && length == SPOOL_PIECE_BYTES; offset += length)
        copied = job_continues(job, error) &&
                 file_read_at(nameless, output->name, bytes, SPOOL_PIECE_BYTES, offset, &length,
                              error) &&
                 file_write_at(output->descriptor, output->name, bytes, length, offset, error);
    free(bytes);
    close(nameless);
    return copied && finish_file(output, job, error);
}

static bool link_descriptor(const struct image_output *output, const char *path)
{
    char link[DESCRIPTOR_PATH_BYTES];
    return linkat(AT_FDCWD, descriptor_path(output->descriptor, link), AT_FDCWD, path,
                  AT_SYMLINK_FOLLOW) == 0;
}

static void forget_temporary_path(struct image_output *output)
{
    free(output->temporary_path);
    output->temporary_path = NULL;
}

/*
 * Takes the name with an empty file, which only one writer can create, and renames the image over
 * that file. Other writers wait for the empty file's lock, where there are locks. False with errno
 * set.
 */
static bool rename_over_placeholder(const struct image_output *output)
{
    const int placeholder = open(output->path, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
    if (placeholder < 0)
        return false;
    (void)flock(placeholder, LOCK_EX | LOCK_NB);
    const int code = rename(output->temporary_path, output->path) == 0 ? 0 : errno;
    if (code != 0)
        unlink(output->path);
    close(placeholder);
    errno = code;
    return code == 0;
}

/* Moves the file from its temporary name to its own, unless something has that. Sets errno. */
static bool rename_to_free_name(struct image_output *output)
{
    if (renameat2(AT_FDCWD, output->temporary_path, AT_FDCWD, output->path, RENAME_NOREPLACE) !=
        0) {
        if (!is_unsupported(errno))
            return false;
        if (link(output->temporary_path, output->path) == 0)
            return true;
        /* Any error may mean that there are no hard links: the mounts of rclone give EIO. */
        if (errno == EEXIST || !rename_over_placeholder(output))
            return false;
    }
    forget_temporary_path(output);
    return true;
}

/* Gives the file its name. False without an error where something else has it. */
static bool take_free_name(struct image_output *output, const struct job *job, gammafs_error *error)
{
    if (output->temporary_path == NULL) {
        if (link_descriptor(output, output->path))
            return true;
        if (is_unsupported(errno) && !copy_to_named(output, job, error))
            return false;
    }
    if (output->temporary_path != NULL && rename_to_free_name(output))
        return true;
    if (errno != EEXIST)
        fail_system(error, errno, "%s: cannot create", output->name);
    return false;
}

static bool take_temporary_name(struct image_output *output, const struct job *job,
                                gammafs_error *error)
{
    output->temporary_path = choose_temporary_path(output, error);
    if (output->temporary_path == NULL)
        return false;
    if (link_descriptor(output, output->temporary_path))
        return true;
    const int code = errno;
    forget_temporary_path(output);
    return is_unsupported(code) ? copy_to_named(output, job, error)
                                : fail_system(error, code, "%s: cannot replace", output->name);
}

static bool replace(struct image_output *output, const struct job *job, gammafs_error *error)
{
    /* An `add` that is under way would publish the old content over this. */
    if (output->locked < 0 && access(output->path, R_OK) == 0)
        take_lock(output, LOCK_IF_POSSIBLE, job, error);
    if (failed(error) ||
        (output->temporary_path == NULL && !take_temporary_name(output, job, error)))
        return false;
    if (rename(output->temporary_path, output->path) != 0)
        return fail_system(error, errno, "%s: cannot replace", output->name);
    forget_temporary_path(output);
    return true;
}

/* False with errno set. A directory that cannot be read, or synced at all, is left as it is. */
static bool sync_directory(const char *directory)
{
    const int descriptor = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return errno == EACCES;
    const int code = raw_file_sync(descriptor);
    close(descriptor);
    errno = code;
    return code == 0;
}

/* A new image that is not private has whatever mode the umask or the file system gives it. */
static void report_lost_mode(const struct image_output *output, const struct job *job)
{
    struct stat status;
    if (stat(output->path, &status) != 0)
        return;
    const mode_t mode = status.st_mode & ACCESSPERMS;
    if (output->is_private && (mode & (S_IRWXG | S_IRWXO)) != 0)
        job_notice(job, "%s: holds private files, but its file system gives it mode %04o",
                   output->name, mode);
    else if (output->kind == OUTPUT_REVISION && mode != output->mode)
        job_notice(job, "%s: has mode %04o, since its file system refuses to set %04o",
                   output->name, mode, output->mode);
}

static bool put_in_place(struct image_output *output, const struct job *job, gammafs_error *error)
{
    if (output->kind != OUTPUT_REVISION && take_free_name(output, job, error)) {
        if (sync_directory(output->directory))
            return true;
        fail_system(error, errno, "%s: cannot sync its directory", output->name);
        unlink(output->path);
        return false;
    }
    if (failed(error))
        return false;
    if (output->kind == OUTPUT_NEW)
        return fail_exists(output, error);
    return replace(output, job, error) &&
           (sync_directory(output->directory) ||
            fail_system(error, errno,
                        "%s: the new image is in place, but a crash may bring back the old one: "
                        "cannot sync its directory",
                        output->name));
}

bool output_publish(struct image_output *output, const struct job *job, gammafs_error *error)
{
    if (output->kind == OUTPUT_NAMELESS || output->is_appended)
        return true;
    if (!finish_file(output, job, error) || !put_in_place(output, job, error))
        return false;
    report_lost_mode(output, job);
    return true;
}

void output_close(struct image_output *output)
{
    if (output->temporary_path != NULL)
        unlink(output->temporary_path);
    if (output->descriptor >= 0)
        close(output->descriptor);
    if (output->locked >= 0)
        close(output->locked);
    free(output->temporary_path);
    free(output->path);
    free(output->directory);
    *output = OUTPUT_UNPREPARED;
}
