/*
 * Lets Criterion run under ThreadSanitizer. Its sandbox maps memory at 0x200000000000 plus
 * rand_r() times 16 MiB, and gives up after a few tries. ThreadSanitizer reserves nearly all of
 * that range, but leaves the program 0x550000000000 and up, where executables start at 0x5555....
 */
#include <stdlib.h>

enum {
    FIRST_FREE_STEP = (0x550000000000 - 0x200000000000) >> 24,
    FREE_STEPS = 0x5000
};

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's is reserved. */
int rand_r(unsigned int *seed)
{
    *seed += 1;
    return FIRST_FREE_STEP + (int)(*seed % FREE_STEPS);
}
