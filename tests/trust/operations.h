/* What faults_test.c interrupts. An operation allocates nothing itself, outside the library. */
#ifndef GAMMAFS_TESTS_TRUST_OPERATIONS_H
#define GAMMAFS_TESTS_TRUST_OPERATIONS_H

#include "gammafs.h"

#define IMAGE_FOLDER "images"
#define IMAGE_PATH IMAGE_FOLDER "/image.gamma"

struct operation {
    const char *name;
    bool needs_image;
    bool writes;
    /* Gives a hash of all that it read or found. */
    uint64_t (*run)(gammafs_error *error);
    const char *preparation; /* a shell command that writes its source, or NULL */
};

/* Writes what the operation needs into the working directory. */
const struct operation *operation_prepare(const char *name);
/* After a run without a fault, aborts unless it took the path that it is meant to test. */
void operation_check(const struct operation *operation);

#endif
