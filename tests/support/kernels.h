/* For the tests that are not about one set of kernels. */
#ifndef GAMMAFS_TESTS_KERNELS_H
#define GAMMAFS_TESTS_KERNELS_H

#include "kernels/kernels.h"

static inline const struct kernels *best_kernels(void)
{
    gammafs_error error = {0};
    return kernels_select(GAMMAFS_KERNELS_AUTO, &error);
}

#endif
