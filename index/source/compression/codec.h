/*
 * The common decompressors behind one interface, each on its own library. libarchive would read
 * them all, but it checks neither the CRC nor the length of a gzip member.
 */
#ifndef GAMMAFS_SOURCE_COMPRESSION_CODEC_H
#define GAMMAFS_SOURCE_COMPRESSION_CODEC_H

#include "collection/collection.h"
#include "support/compression.h"

/* step() advances both pointers, and shortens both lengths. Each length fits in 32 bits. */
struct codec_buffers {
    uint8_t *input;
    size_t input_length;
    uint8_t *output;
    size_t output_length;
};

enum codec_result {
    CODEC_IN_MEMBER,
    CODEC_MEMBER_ENDED,
    CODEC_MEMBER_ENDED_NOT_LAST, /* the format demands another */
    CODEC_CORRUPT,
    CODEC_OUT_OF_MEMORY
};

/* A compressed stream is one or more members, each of which is decoded on its own. */
struct codec {
    const char *name;
    size_t state_bytes; /* the state starts zeroed */
    /* For library_load(), which fills the table that starts the state. NULL if it is linked. */
    const char *soname;
    const char *functions;
    /* Starts a member. False when memory is short; otherwise end() must follow. */
    bool (*begin)(void *state);
    enum codec_result (*step)(void *state, struct codec_buffers *buffers);
    void (*end)(void *state);
    /* Describes what the member that just ended held beside its output, or gives NULL. Optional. */
    const char *(*omitted)(const void *state, enum omission *kind);
};

/* `kind` is one for which compression_is_common(), or lzma or deflate for a zip member. */
const struct codec *codec_of(enum compression kind);

#endif
