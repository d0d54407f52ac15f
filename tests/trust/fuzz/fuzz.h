/* What every fuzz target has in common. A target aborts when the library breaks a promise. */
#ifndef GAMMAFS_TESTS_TRUST_FUZZ_H
#define GAMMAFS_TESTS_TRUST_FUZZ_H

#include "support/bits.h"

#include "gammafs.h"

/* NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Takes the first byte off `input`; 0 once it is empty. */
static inline uint8_t take_byte(gammafs_bytes *input)
{
    if (input->length == 0)
        return 0;
    input->length--;
    return *input->bytes++;
}

#endif
