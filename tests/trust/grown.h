/* The sample after it has grown, with every part of the format that small files would not reach. */
#ifndef GAMMAFS_TESTS_TRUST_GROWN_H
#define GAMMAFS_TESTS_TRUST_GROWN_H

#include "parts.h"

enum {
    GROWN_SEGMENTS = 3
};

/*
 * After sample_write(), gives an image of `source` and of two commits, r1 and r2, as shared trees.
 * Its later segments point into the earlier ones. Some segments store their sources and some do
 * not, some frame has several slices, some frame consists of copies, a sequence is flipped, and a
 * file has a hole. It aborts if one of those no longer holds, so that no test loses its reach
 * unnoticed.
 */
struct parts grown_parts(void);

#endif
