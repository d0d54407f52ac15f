/* The bytes of image files, as the tests of the container change them. Failures abort. */
#ifndef GAMMAFS_TESTS_CONTAINER_FILES_H
#define GAMMAFS_TESTS_CONTAINER_FILES_H

#include "support/collect.h"
#include "support/random.h"
#include "trust/parts.h"

void fill_with_noise(uint8_t *bytes, size_t length, struct random *random);
/* Makes `bytes` the whole content of a file. */
void replace_content(int descriptor, const struct buffer *bytes);
/* Gives an image of one commit the rolling parity, which otherwise only a large one gets. */
void give_rolling_parity(int descriptor);

#endif
