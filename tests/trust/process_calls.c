/* Fails the calls that start a child process, through the linker's --wrap. They count as opens. */
#include "faults.h"

#include <errno.h>
#include <spawn.h>

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */
int __real_socketpair(int domain, int type, int protocol, int ends[2]);
int __real_memfd_create(const char *name, unsigned flags);
__typeof__(posix_spawnp) __real_posix_spawnp;

static int fail_open(void)
{
    errno = ENFILE;
    return -1;
}

int __wrap_socketpair(int domain, int type, int protocol, int ends[2])
{
    return fault_strikes(FAULT_OPEN) ? fail_open()
                                     : __real_socketpair(domain, type, protocol, ends);
}

int __wrap_memfd_create(const char *name, unsigned flags)
{
    return fault_strikes(FAULT_OPEN) ? fail_open() : __real_memfd_create(name, flags);
}

int __wrap_posix_spawnp(pid_t *pid, const char *file, const posix_spawn_file_actions_t *actions,
                        const posix_spawnattr_t *attributes, char *const *arguments,
                        char *const *environment)
{
    return fault_strikes(FAULT_OPEN)
               ? EAGAIN
               : __real_posix_spawnp(pid, file, actions, attributes, arguments, environment);
}
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */
