/* Checks for the test programs that run without Criterion. */
#ifndef GAMMAFS_TESTS_TRUST_REQUIRE_H
#define GAMMAFS_TESTS_TRUST_REQUIRE_H

#include <stdio.h>
#include <stdlib.h>

/* Aborts unless `condition` holds, with a message in printf's form. */
#define require(condition, ...)                                                     \
    ((condition) ? (void)0                                                          \
                 : (fprintf(stderr, "%s:%d: %s: ", __FILE__, __LINE__, #condition), \
                    fprintf(stderr, __VA_ARGS__), fputc('\n', stderr), abort()))

#endif
