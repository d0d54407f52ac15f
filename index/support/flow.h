/* The answer of a callback that may end its caller's loop early without that being a failure. */
#ifndef GAMMAFS_SUPPORT_FLOW_H
#define GAMMAFS_SUPPORT_FLOW_H

#include <stdbool.h>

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
