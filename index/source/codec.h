/*
 * gzip, xz, zstd and bzip2 behind one interface, each on its own library. libarchive would read
 * them all, but it checks neither the CRC nor the length of a gzip member.
 */
#ifndef GAMMAFS_SOURCE_CODEC_H
#define GAMMAFS_SOURCE_CODEC_H

#include "support/error.h"

enum {
    CODEC_MAGIC_BYTES = 10
};

/* A step moves both pointers on. Each length fits in 32 bits. */
struct codec_buffers {
    uint8_t *input;
    size_t input_length;
    uint8_t *output;
    size_t output_length;
};

enum codec_result {
    CODEC_GOES_ON,
    CODEC_MEMBER_ENDED,
    CODEC_MEMBER_ENDED_NOT_LAST, /* the format demands another */
    CODEC_CORRUPT,
    CODEC_OUT_OF_MEMORY
};

struct codec {
    const char *name;
    size_t state_bytes; /* the state starts zeroed */
    bool (*load)(void *state, const char *source, gammafs_error *error);
    /* Starts a member. False when memory is short; otherwise end() must follow. */
    bool (*begin)(void *state);
    enum codec_result (*step)(void *state, struct codec_buffers *buffers);
    void (*end)(void *state);
};

/* The codec of a file that starts with these bytes, or NULL. */
const struct codec *codec_recognise(const uint8_t *bytes, size_t length);

#endif
