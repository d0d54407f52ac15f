/* Fills in a gammafs_error outside the library, as the library's own fail() does inside it. */
#ifndef GAMMAFS_FS_FAILURE_H
#define GAMMAFS_FS_FAILURE_H

#include "gammafs.h"

#include <stdio.h>

/* `return fail(error, status, format, ...)`: its value is false. */
#define fail(error, cause, ...)                           \
    ((error)->status = (cause), (error)->system_code = 0, \
     (void)snprintf((error)->message, sizeof(error)->message, __VA_ARGS__), false)

#endif
