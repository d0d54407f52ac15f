/* Encodes and decodes one chunk of a column. */
#ifndef GAMMAFS_CONTAINER_CODEC_H
#define GAMMAFS_CONTAINER_CODEC_H

#include "format/text_index.h"
#include "support/memory.h"

#include <pthread.h>
#include <zstd.h>

/* What a codec of frames keeps between calls. Zeroed, it holds nothing. */
struct codec_state {
    void *data;
    void (*release)(void *data);
};

void codec_states_free(struct codec_state states[FRAME_CODECS]);

/* An encoder or a decoder is the state of one thread, and starts zeroed. */
struct encoder {
    ZSTD_CCtx *context;
    struct buffer plain;
    struct buffer trial;
    size_t zstd_price;                             /* see writer_set_zstd_price() */
    struct codec_state frame_states[FRAME_CODECS]; /* by the number of the codec */
};

struct decoder {
    ZSTD_DCtx *context;
    struct buffer stored;
    struct buffer plain;
    struct buffer numbers; /* the decoded numbers of a chunk, until all prove sound */
    struct codec_state frame_states[FRAME_CODECS]; /* by the number of the codec */
    pthread_t user;                                /* the last one */
    struct decoder *next;
};

void encoder_free(struct encoder *encoder);
void decoder_free(struct decoder *decoder);

/* Appends a zstd frame to `chunk`. A dictionary brings its own level. */
bool append_zstd(struct encoder *encoder, const uint8_t *bytes, size_t length, int level,
                 const ZSTD_CDict *dictionary, struct buffer *chunk, gammafs_error *error);
/* Replaces `chunk` with the byte `codec` and a zstd frame. */
bool encode_zstd(struct encoder *encoder, uint8_t codec, const uint8_t *bytes, size_t length,
                 int level, const ZSTD_CDict *dictionary, struct buffer *chunk,
                 gammafs_error *error);
/* Replaces `chunk` with the byte `codec` and the bytes as they are. */
bool encode_raw(uint8_t codec, const uint8_t *bytes, size_t length, struct buffer *chunk,
                gammafs_error *error);

/* Each replaces `chunk` with the encoding that serves best. */
bool encode_bytes(struct encoder *encoder, const uint8_t *bytes, size_t count, struct buffer *chunk,
                  gammafs_error *error);
bool encode_numbers(struct encoder *encoder, const uint64_t *values, size_t count,
                    struct buffer *chunk, gammafs_error *error);

/*
 * Decodes decoder->stored into `count` values of `width` bytes. Sets `error` only for a lack of
 * memory. A malformed chunk gives false alone, and the caller, who knows its name, reports it.
 */
bool decode_chunk(struct decoder *decoder, void *values, size_t count, uint32_t width,
                  gammafs_error *error);

/*
 * Replaces decoder->plain with the zstd frames that fill decoder->stored from `offset` on. They may
 * give up to `most` bytes. Fails as decode_chunk() does.
 */
bool decode_zstd(struct decoder *decoder, size_t offset, size_t most, gammafs_error *error);

/* LEB128. `bytes` has room for VARINT_MAX_BYTES. */
enum {
    VARINT_MAX_BYTES = 10
};

static inline size_t varint_write(uint8_t *bytes, uint64_t value)
{
    size_t length = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[length++] = (uint8_t)(value | 0x80);
    bytes[length++] = (uint8_t)value;
    return length;
}

static inline bool varint_read(const uint8_t **cursor, const uint8_t *end, uint64_t *value)
{
    *value = 0;
    for (uint32_t shift = 0; *cursor < end && shift < 64; shift += 7) {
        const uint8_t byte = *(*cursor)++;
        *value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

#endif
