/* gammafs unmount: ends a mount, also one whose daemon is gone. */
#include "command.h"
#include "mount/mount_point.h"

#include <errno.h>
#include <getopt.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

static const char help[] =
    "Usage: gammafs unmount [OPTION]... MOUNTPOINT\n"
    "End a mount. A temporary image goes with it.\n"
    "\n"
    "  -z, --lazy   detach a mount that is in use; it ends with its last user\n"
    "  -h, --help   show this help\n";

static const char busy_cure[] = "if it is in use, leave it and close its files, or give --lazy";

/* Ordinary users unmount through libfuse's helper, which prints the cause of a failure. */
static int run_fusermount(const char *path, char *resolved, bool lazy)
{
    char program[] = "fusermount3";
    char plain_flags[] = "-u";
    char lazy_flags[] = "-uz";
    char *const arguments[] = {program, lazy ? lazy_flags : plain_flags, resolved, NULL};
    pid_t child;
    const int failure = posix_spawnp(&child, program, NULL, NULL, arguments, environ);
    if (failure != 0)
        return report_failure("cannot run %s: %s; it is in the package fuse3", program,
                              strerror(failure));
    int status = 0;
    if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) == child && status == 0)
        return EXIT_SUCCESS;
    return report_failure("cannot unmount %s; %s", path, busy_cure);
}

static int unmount(const char *path, bool lazy)
{
    char resolved[PATH_MAX];
    if (!mount_point_resolve(path, resolved))
        return EXIT_FAILURE;
    if (!mount_point_is_gammafs(resolved))
        return report_failure("%s: no gammafs image is mounted here", path);
    if (umount2(resolved, UMOUNT_NOFOLLOW | (lazy ? MNT_DETACH : 0)) == 0)
        return EXIT_SUCCESS;
    if (errno == EPERM)
        return run_fusermount(path, resolved, lazy);
    return report_failure("cannot unmount %s: %s; %s", path, strerror(errno), busy_cure);
}

int command_unmount(int count, char **arguments)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'},
        {"lazy", no_argument, NULL, 'z'},
        {NULL, 0, NULL, 0},
    };
    bool lazy = false;
    int option;
    while ((option = getopt_long(count, arguments, ":hz", options, NULL)) != -1) {
        if (option == 'h')
            return print_help(help);
        if (option != 'z')
            return report_bad_option("unmount", option, arguments);
        lazy = true;
    }
    if (count - optind != 1)
        return report_usage("unmount", "expected one MOUNTPOINT");
    return unmount(arguments[optind], lazy);
}
