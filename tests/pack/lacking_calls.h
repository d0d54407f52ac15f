/* Plays a file system that lacks some calls, through the linker's --wrap. */
#ifndef GAMMAFS_TESTS_LACKING_CALLS_H
#define GAMMAFS_TESTS_LACKING_CALLS_H

#include <stdint.h>

enum lack {
    LACKS_TMPFILE = 1 << 0,
    LACKS_LINKS = 1 << 1,
    LACKS_NOREPLACE = 1 << 2,
    LACKS_FLOCK = 1 << 3,
    LACKS_FCHMOD = 1 << 4,
    LACKS_CHOWN = 1 << 5,
    LACKS_XATTRS = 1 << 6,
    LACKS_FSYNC = 1 << 7,
    LACKS_FALLOCATE = 1 << 8,
    LACKS_REWRITING = 1 << 9, /* of a file that is an image already */
    LACKS_MAPPING = 1 << 10,  /* of files in `lacking.directory` */
    LACKS_ALL = (1 << 11) - 1
};

extern struct lacking {
    uint32_t calls;
    int code; /* their errno */
    const char *directory;
} lacking;

#endif
