/* The calls that a test can make fail. The linker sends them through system_calls.c. */
#ifndef GAMMAFS_TESTS_TRUST_FAULTS_H
#define GAMMAFS_TESTS_TRUST_FAULTS_H

#include <stdbool.h>
#include <stdint.h>

enum fault {
    FAULT_ALLOCATION,         /* the heap and mappings */
    FAULT_FOREIGN_ALLOCATION, /* inside a library that we use */
    FAULT_READ,               /* with an error that is no sign of a bad sector */
    FAULT_WRITE,
    FAULT_SYNC,
    FAULT_RENAME, /* and link */
    FAULT_OPEN,
    FAULT_NAMELESS, /* O_TMPFILE, which some file systems lack */
    FAULT_CANCEL,   /* no call: the observer asks to stop */
    FAULT_COUNT
};

/* Each program that is linked so defines this. True fails the call that is about to be made. */
bool fault_strikes(enum fault fault);

/* What the process holds. Under AddressSanitizer the blocks count as 0, and it finds the leaks. */
int64_t live_heap_blocks(void);
int64_t live_mappings(void);

#endif
