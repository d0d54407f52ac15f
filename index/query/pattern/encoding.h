/* An encoding with one byte for each character that agrees with ASCII, such as Latin-1. */
#ifndef GAMMAFS_QUERY_PATTERN_ENCODING_H
#define GAMMAFS_QUERY_PATTERN_ENCODING_H

#include "support/memory.h"

struct encoding {
    uint32_t codes[UINT8_MAX + 1]; /* of each byte; U+FFFD for one that has no character */
};

/* `name` is one that iconv knows. Gives NULL for UTF-8 itself. The caller frees the encoding. */
bool encoding_load(const char *name, struct encoding **encoding, gammafs_error *error);
/* Appends the bytes as UTF-8. */
bool encoding_decode(const struct encoding *encoding, gammafs_bytes bytes, struct buffer *out,
                     gammafs_error *error);

#endif
