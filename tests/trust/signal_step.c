/* Linked into a copy of the command: raises $SIGNAL just before its write, sync or rename $STEP. */
#include "faults.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>

static long setting(const char *name)
{
    const char *value = getenv(name);
    return value == NULL ? 0 : strtol(value, NULL, 10);
}

bool fault_strikes(enum fault fault)
{
    static _Atomic long steps;
    if (fault == FAULT_NAMELESS)
        return setting("NO_TMPFILE") != 0;
    if ((fault == FAULT_WRITE || fault == FAULT_SYNC || fault == FAULT_RENAME) &&
        ++steps == setting("STEP"))
        (void)raise((int)setting("SIGNAL"));
    return false;
}
