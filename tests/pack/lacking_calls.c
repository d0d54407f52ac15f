/* Fails the calls that a test has named in `lacking`, and passes the others on. */
#include "lacking_calls.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

struct lacking lacking;

static bool lacks(enum lack call)
{
    if ((lacking.calls & call) == 0)
        return false;
    errno = lacking.code;
    return true;
}

static bool path_contains(int file, const char *part)
{
    char link[PATH_MAX];
    char path[PATH_MAX] = {0};
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && strstr(path, part) != NULL;
}

static bool is_in_directory(int file)
{
    return lacking.directory != NULL && path_contains(file, strrchr(lacking.directory, '/'));
}

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming,bugprone-macro-*) */
#define WRAP(type, name, call, parameters, arguments)      \
    type __real_##name parameters;                         \
    type __wrap_##name parameters                          \
    {                                                      \
        return lacks(call) ? -1 : __real_##name arguments; \
    }

/* clang-format off */
WRAP(int, link, LACKS_LINKS, (const char *from, const char *to), (from, to))
WRAP(int, linkat, LACKS_LINKS,
     (int source, const char *from, int target, const char *to, int flags),
     (source, from, target, to, flags))
WRAP(int, renameat2, LACKS_NOREPLACE,
     (int source, const char *from, int target, const char *to, unsigned flags),
     (source, from, target, to, flags))
WRAP(int, flock, LACKS_FLOCK, (int file, int operation), (file, operation))
WRAP(int, fchmod, LACKS_FCHMOD, (int file, mode_t mode), (file, mode))
WRAP(int, fchown, LACKS_CHOWN, (int file, uid_t user, gid_t group), (file, user, group))
WRAP(ssize_t, fgetxattr, LACKS_XATTRS, (int file, const char *name, void *value, size_t size),
     (file, name, value, size))
WRAP(int, fsync, LACKS_FSYNC, (int file), (file))
WRAP(int, fallocate64, LACKS_FALLOCATE, (int file, int mode, off_t at, off_t length),
     (file, mode, at, length))
/* clang-format on */

int __real_open64(const char *path, int flags, ...);

int __wrap_open64(const char *path, int flags, ...)
{
    const bool nameless = (flags & O_TMPFILE) == O_TMPFILE;
    va_list arguments;
    va_start(arguments, flags);
    const mode_t mode = nameless || (flags & O_CREAT) != 0 ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return nameless && lacks(LACKS_TMPFILE) ? -1 : __real_open64(path, flags, mode);
}

ssize_t __real_pwrite64(int file, const void *bytes, size_t length, off_t at);

ssize_t __wrap_pwrite64(int file, const void *bytes, size_t length, off_t at)
{
    if ((lacking.calls & LACKS_REWRITING) != 0 && path_contains(file, "image.gamma") &&
        lacks(LACKS_REWRITING))
        return -1;
    return __real_pwrite64(file, bytes, length, at);
}

void *__real_mmap64(void *place, size_t length, int protection, int flags, int file, off_t at);

void *__wrap_mmap64(void *place, size_t length, int protection, int flags, int file, off_t at)
{
    if (file >= 0 && is_in_directory(file) && lacks(LACKS_MAPPING))
        return MAP_FAILED;
    return __real_mmap64(place, length, protection, flags, file, at);
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming,bugprone-macro-*) */
