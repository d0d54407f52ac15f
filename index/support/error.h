/*
 * Failures inside the library. An internal function returns false and fills `error`. The first
 * failure stays, so a hot loop may read on with zeros and test failed() once.
 */
#ifndef GAMMAFS_SUPPORT_ERROR_H
#define GAMMAFS_SUPPORT_ERROR_H

#include "gammafs.h"

/* Every public function starts with this. */
static inline void error_clear(gammafs_error *error)
{
    error->status = GAMMAFS_OK;
    error->system_code = 0;
    error->message[0] = '\0';
}

static inline bool failed(const gammafs_error *error)
{
    return error->status != GAMMAFS_OK;
}

void error_set(gammafs_error *error, gammafs_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4), cold));
/* Appends ": " and the description of the errno value `code`. */
void error_set_system(gammafs_error *error, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4), cold));

/* Makes `cause` the failure, unless there is an earlier one. Always false. */
static inline bool fail_with(gammafs_error *error, const gammafs_error *cause)
{
    if (!failed(error))
        *error = *cause;
    return false;
}

static inline bool error_result(void)
{
    return false;
}

/* `return fail(...)`: macros, so that the compiler and the analyser see that the value is false. */
#define fail(...) (error_set(__VA_ARGS__), error_result())
#define fail_system(...) (error_set_system(__VA_ARGS__), error_result())
#define fail_memory(error) fail(error, GAMMAFS_ERROR_MEMORY, "out of memory")
#define fail_cancelled(error) fail(error, GAMMAFS_ERROR_CANCELLED, "cancelled")

/* The answer of a callback that may end its caller's loop early without that being a failure. */
enum flow {
    FLOW_CONTINUE = 1,
    FLOW_STOP,  /* nothing more is wanted, and the error is untouched */
    FLOW_FAILED /* the error says why */
};

/* The flow after a step that can fail but never asks to stop. */
static inline enum flow flow_after(bool succeeded)
{
    return succeeded ? FLOW_CONTINUE : FLOW_FAILED;
}

#endif
