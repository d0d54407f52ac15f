/* Stands between the library and the system, through the linker's --wrap. */
#include "faults.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

static _Atomic int64_t mappings;

int64_t live_mappings(void)
{
    return mappings;
}

static bool fails(enum fault fault, int code)
{
    const bool strikes = fault_strikes(fault);
    if (strikes)
        errno = code;
    return strikes;
}

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming,bugprone-macro-*) */
#define WRAP(type, name, fault, code, parameters, arguments)      \
    type __real_##name parameters;                                \
    type __wrap_##name parameters                                 \
    {                                                             \
        return fails(fault, code) ? -1 : __real_##name arguments; \
    }

/* clang-format off */
WRAP(ssize_t, pread64, FAULT_READ, ESTALE, (int file, void *bytes, size_t length, off_t at),
     (file, bytes, length, at))
WRAP(ssize_t, pwrite64, FAULT_WRITE, ENOSPC, (int file, const void *bytes, size_t length, off_t at),
     (file, bytes, length, at))
WRAP(int, ftruncate64, FAULT_WRITE, ENOSPC, (int file, off_t length), (file, length))
WRAP(int, fsync, FAULT_SYNC, EIO, (int file), (file))
WRAP(int, rename, FAULT_RENAME, EIO, (const char *from, const char *to), (from, to))
WRAP(int, renameat2, FAULT_RENAME, EIO,
     (int source, const char *from, int target, const char *to, unsigned flags),
     (source, from, target, to, flags))
WRAP(int, linkat, FAULT_RENAME, EIO,
     (int source, const char *from, int target, const char *to, int flags),
     (source, from, target, to, flags))
/* clang-format on */

int __real_openat64(int folder, const char *path, int flags, ...);

static int open_unless_failed(int folder, const char *path, int flags, va_list arguments)
{
    const bool nameless = (flags & O_TMPFILE) == O_TMPFILE;
    /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): both callers start it. */
    const mode_t mode = nameless || (flags & O_CREAT) != 0 ? va_arg(arguments, mode_t) : 0;
    if ((nameless && fails(FAULT_NAMELESS, EOPNOTSUPP)) || fails(FAULT_OPEN, ENFILE))
        return -1;
    return __real_openat64(folder, path, flags, mode);
}

int __wrap_openat64(int folder, const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    const int file = open_unless_failed(folder, path, flags, arguments);
    va_end(arguments);
    return file;
}

int __wrap_open64(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    const int file = open_unless_failed(AT_FDCWD, path, flags, arguments);
    va_end(arguments);
    return file;
}

void *__real_mmap64(void *place, size_t length, int protection, int flags, int file, off_t at);
int __real_munmap(void *place, size_t length);

void *__wrap_mmap64(void *place, size_t length, int protection, int flags, int file, off_t at)
{
    if (fails(FAULT_ALLOCATION, ENOMEM))
        return MAP_FAILED;
    place = __real_mmap64(place, length, protection, flags, file, at);
    mappings += place != MAP_FAILED && (flags & MAP_FIXED) == 0;
    return place;
}

int __wrap_munmap(void *place, size_t length)
{
    mappings--;
    return __real_munmap(place, length);
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming,bugprone-macro-*) */
