/* Writes an image as a file without a name, and links or renames it into place at the end. */
#include "pack/output.h"

#include "collection/spool.h"
#include "pack/lock.h"
#include "support/bits.h"
#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>
#include <xxhash.h>

#define ACCESS_LIST "system.posix_acl_access"

enum {
    DESCRIPTOR_PATH_BYTES = sizeof "/proc/self/fd/2147483647"
};

static bool fail_exists(const struct output *output, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_EXISTS, "%s: already exists; --force replaces it",
                output->name);
}

static bool resolve_path(struct output *output, const char *path, gammafs_error *error)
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

bool output_prepare(struct output *output, enum output_kind kind, const char *path,
                    const struct job *job, gammafs_error *error)
{
    output->kind = kind;
    if (kind == OUTPUT_NAMELESS) {
        output->name = output->directory = strdup(spool_default_directory());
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
        output->locked = lock_image(output->path, path, job, error);
    return !failed(error);
}

/*
 * A writer that holds the lock always takes the same name, and so clears away what a killed one
 * left. Any other draws a name.
 */
static char *choose_temporary_path(const struct output *output, gammafs_error *error)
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
    if (output->locked >= 0)
        unlink(path);
    return path;
}

static const char *descriptor_path(int descriptor, char path[DESCRIPTOR_PATH_BYTES])
{
    (void)snprintf(path, DESCRIPTOR_PATH_BYTES, "/proc/self/fd/%d", descriptor);
    return path;
}

static bool open_output(struct output *output, mode_t mode, gammafs_error *error)
{
    char link[DESCRIPTOR_PATH_BYTES];
    output->descriptor = open(output->directory, O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    if (output->descriptor >= 0) {
        if (access(descriptor_path(output->descriptor, link), F_OK) == 0)
            return true;
        close(output->descriptor);
        output->descriptor = -1;
    } else if (errno != EOPNOTSUPP && errno != EISDIR) {
        return fail_system(error, errno, "%s: cannot create", output->name);
    }
    /* Without O_TMPFILE, or /proc to link it through, the file needs a name from the start. */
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

/* Whether the new file has the same access control list as the old one, or none like it. */
static bool inherit_access_list(const struct output *output)
{
    uint8_t list[4096];
    const ssize_t length = fgetxattr(output->locked, ACCESS_LIST, list, sizeof list);
    if (length >= 0)
        return fsetxattr(output->descriptor, ACCESS_LIST, list, (size_t)length, 0) == 0;
    if (errno == ENODATA)
        return fremovexattr(output->descriptor, ACCESS_LIST) == 0 || errno == ENODATA;
    return errno == ENOTSUP;
}

/* Nobody may read the new image who could not read the old one. */
static bool inherit_access(const struct output *output, bool is_private, gammafs_error *error)
{
    struct stat old;
    if (fstat(output->locked, &old) != 0)
        return fail_system(error, errno, "%s", output->name);
    mode_t mode = old.st_mode & (is_private ? S_IRWXU : ACCESSPERMS);
    const bool same_group = fchown(output->descriptor, old.st_uid, old.st_gid) == 0 ||
                            fchown(output->descriptor, (uid_t)-1, old.st_gid) == 0;
    if (!same_group || (!is_private && !inherit_access_list(output)))
        mode &= ~(mode_t)S_IRWXG | (mode & S_IRWXO) << 3;
    /* A file system without modes refuses, and the file stays as it was created. */
    if (fchmod(output->descriptor, mode) != 0 && errno != EPERM && errno != ENOTSUP)
        return fail_system(error, errno, "%s: cannot set its mode", output->name);
    return true;
}

bool output_create(struct output *output, bool is_private, gammafs_error *error)
{
    if (output->kind == OUTPUT_NAMELESS) {
        output->descriptor = file_open_scratch(output->directory, error);
        return output->descriptor >= 0;
    }
    const bool inherits = output->kind == OUTPUT_REVISION;
    return open_output(output, is_private || inherits ? 0600 : 0666, error) &&
           (!inherits || inherit_access(output, is_private, error));
}

static bool link_descriptor(const struct output *output, const char *path)
{
    char link[DESCRIPTOR_PATH_BYTES];
    return linkat(AT_FDCWD, descriptor_path(output->descriptor, link), AT_FDCWD, path,
                  AT_SYMLINK_FOLLOW) == 0;
}

static void forget_temporary_path(struct output *output)
{
    free(output->temporary_path);
    output->temporary_path = NULL;
}

/* Gives the file its name, unless something has it. False with errno set. */
static bool take_free_name(struct output *output)
{
    if (output->temporary_path == NULL)
        return link_descriptor(output, output->path);
    if (renameat2(AT_FDCWD, output->temporary_path, AT_FDCWD, output->path, RENAME_NOREPLACE) != 0)
        return (errno == EINVAL || errno == ENOSYS) &&
               link(output->temporary_path, output->path) == 0;
    forget_temporary_path(output);
    return true;
}

static bool replace(struct output *output, const struct job *job, gammafs_error *error)
{
    /* An `add` that is under way would publish the old content over this. */
    if (output->locked < 0 && access(output->path, R_OK) == 0)
        output->locked = lock_image(output->path, output->name, job, error);
    if (failed(error))
        return false;
    if (output->temporary_path == NULL) {
        output->temporary_path = choose_temporary_path(output, error);
        if (output->temporary_path == NULL)
            return false;
        if (!link_descriptor(output, output->temporary_path)) {
            fail_system(error, errno, "%s: cannot replace", output->name);
            forget_temporary_path(output);
            return false;
        }
    }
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
    const int code = fsync(descriptor) == 0 ? 0 : errno;
    close(descriptor);
    errno = code;
    return code == 0 || code == EINVAL;
}

bool output_publish(struct output *output, const struct job *job, gammafs_error *error)
{
    if (output->kind == OUTPUT_NAMELESS)
        return true;
    if (fsync(output->descriptor) != 0)
        return fail_system(error, errno, "%s: cannot write", output->name);
    if (!job_continues(job, error))
        return false;
    if (output->kind != OUTPUT_REVISION && take_free_name(output)) {
        if (sync_directory(output->directory))
            return true;
        fail_system(error, errno, "%s: cannot sync its directory", output->name);
        unlink(output->path);
        return false;
    }
    if (output->kind != OUTPUT_REVISION && errno != EEXIST)
        return fail_system(error, errno, "%s: cannot create", output->name);
    if (output->kind == OUTPUT_NEW)
        return fail_exists(output, error);
    return replace(output, job, error) &&
           (sync_directory(output->directory) ||
            fail_system(error, errno,
                        "%s: the new image is in place, but a crash may bring back the old one: "
                        "cannot sync its directory",
                        output->name));
}

void output_close(struct output *output)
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
