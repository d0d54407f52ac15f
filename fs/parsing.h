/* Helpers for the text that users give a mount, in options and in paths, and for its errors. */
#ifndef GAMMAFS_FS_PARSING_H
#define GAMMAFS_FS_PARSING_H

#include "gammafs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* `return fail(error, status, format, ...)`: as the library's own fail(), its value is false. */
#define fail(error, cause, ...)                           \
    ((error)->status = (cause), (error)->system_code = 0, \
     (void)snprintf((error)->message, sizeof(error)->message, __VA_ARGS__), false)
#define fail_memory(error) fail(error, GAMMAFS_ERROR_MEMORY, "out of memory")

static inline bool has_prefix(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Takes digits alone. A number too large for 64 bits becomes the largest. */
static inline bool parse_count(const char *digits, uint64_t *count)
{
    *count = strtoull(digits, NULL, 10);
    return digits[0] != '\0' && digits[strspn(digits, "0123456789")] == '\0';
}

/* A number from 0 to 100, such as "90", "99.5" or "80%". */
static inline bool parse_percentage(const char *text, double *value)
{
    char *end = NULL;
    *value = strtod(text, &end);
    return end > text && end == text + strspn(text, "0123456789.") && *value <= 100 &&
           (*end == '\0' || strcmp(end, "%") == 0);
}

/* Other programs take a threshold such as 0.9 as a fraction, which here would let all hits through.
 */
static inline bool looks_like_fraction(const char *text, double percentage)
{
    return percentage > 0 && percentage <= 1 && strchr(text, '.') != NULL &&
           strchr(text, '%') == NULL;
}

#endif
