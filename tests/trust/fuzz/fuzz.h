/* What the fuzz targets have in common. A target aborts when the library breaks a promise. */
#ifndef GAMMAFS_TESTS_TRUST_FUZZ_H
#define GAMMAFS_TESTS_TRUST_FUZZ_H

#include "support/bits.h"
#include "support/memory.h"

#include "gammafs.h"
#include "support/collect.h"

/* NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Each takes its result off the start of `input`. An empty input gives zeros, or no bytes. */
uint8_t take_byte(gammafs_bytes *input);
size_t take_pair(gammafs_bytes *input);
gammafs_bytes take_bytes(gammafs_bytes *input, size_t most);
/* The newline is taken too, but is no part of the result. */
gammafs_bytes take_line(gammafs_bytes *input);
/* The same as a string, which the caller frees. */
char *take_string(gammafs_bytes *input);

void append(struct buffer *buffer, const void *bytes, size_t length);
/* Allocates the exact size, so that a sanitizer sees a step outside it. */
uint8_t *exact_copy(gammafs_bytes bytes);
/* A gammafs_write_function that only reads each byte, for the sanitizers. */
bool read_output(void *context, const void *bytes, size_t length);

/*
 * Fills an empty `text` with about `most` bytes at the most, and at least one. Each step of the
 * recipe adds a few bytes as they are, drawn bases, or a copy of earlier bytes.
 */
void follow_recipe(gammafs_bytes recipe, size_t most, struct buffer *text);

/* Opens a golden image of format 3, for one thread. */
gammafs_image *open_golden(const char *name);

#endif
