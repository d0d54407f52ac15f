/* Fills in a gammafs_error outside the library. */
#ifndef GAMMAFS_FS_FAILURE_H
#define GAMMAFS_FS_FAILURE_H

#include "gammafs.h"

#include <stdio.h>

/* `return refuse(error, status, format, ...)`: its value is false. */
#define refuse(error, cause, ...)                         \
    ((error)->status = (cause), (error)->system_code = 0, \
     (void)snprintf((error)->message, sizeof(error)->message, __VA_ARGS__), false)

#endif
