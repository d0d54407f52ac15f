/* Formats the message of a failure. */
#include "support/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A long path must not push the cause out of the message, so a long message loses its middle. */
__attribute__((format(printf, 3, 0))) static void
format_message(char *message, size_t capacity, const char *format, va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    const int length = vsnprintf(message, capacity, format, arguments);
    char *whole = NULL;
    if (length >= 0 && (size_t)length >= capacity && vasprintf(&whole, format, again) == length) {
        const size_t tail = capacity / 2;
        memset(message + capacity - tail - 3, '.', 3);
        memcpy(message + capacity - tail, whole + (size_t)length + 1 - tail, tail);
        free(whole);
    }
    va_end(again);
}

void error_set(gammafs_error *error, gammafs_status status, const char *format, ...)
{
    if (failed(error))
        return;
    va_list arguments;
    va_start(arguments, format);
    format_message(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
    error->system_code = status == GAMMAFS_ERROR_MEMORY ? ENOMEM : 0;
}

void error_set_system(gammafs_error *error, int code, const char *format, ...)
{
    if (failed(error))
        return;
    char cause[128];
    va_list arguments;
    va_start(arguments, format);
    format_message(error->message, sizeof error->message - sizeof cause, format, arguments);
    va_end(arguments);
    const size_t used = strlen(error->message);
    (void)snprintf(error->message + used, sizeof error->message - used, ": %s",
                   strerror_r(code, cause, sizeof cause));
    error->status = code == ENOMEM ? GAMMAFS_ERROR_MEMORY : GAMMAFS_ERROR_SYSTEM;
    error->system_code = code;
}
