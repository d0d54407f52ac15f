/* Preloaded into `extract`: a file system that gives a file at most MAX_LINKS names. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved */
__attribute__((visibility("default"))) int linkat(int old_directory, const char *old_name,
                                                  int directory, const char *name, int flags)
{
    const char *text = getenv("MAX_LINKS");
    const unsigned long limit = text != NULL ? strtoul(text, NULL, 10) : 1;
    struct stat status;
    if (fstatat(old_directory, old_name, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return -1;
    if (status.st_nlink < limit)
        return (int)syscall(SYS_linkat, old_directory, old_name, directory, name, flags);
    errno = limit == 1 ? EPERM : EMLINK;
    return -1;
}
