/* Builds strings in a buffer. */
#ifndef GAMMAFS_SUPPORT_APPEND_H
#define GAMMAFS_SUPPORT_APPEND_H

#include "support/memory.h"

#include <string.h>

/* buffer_append() without a call, for the few bytes that each hit adds. */
static inline bool append_bytes(struct buffer *out, const void *bytes, size_t length,
                                gammafs_error *error)
{
    if (length >= out->capacity - out->length)
        return buffer_append(out, bytes, length, error);
    if (length > 0)
        memcpy(out->bytes + out->length, bytes, length);
    out->length += length;
    return true;
}

static inline bool append_text(struct buffer *out, const char *text, gammafs_error *error)
{
    return append_bytes(out, text, strlen(text), error);
}

static inline bool append_byte(struct buffer *out, char byte, gammafs_error *error)
{
    return append_bytes(out, &byte, 1, error);
}

static inline bool append_buffer(struct buffer *out, const struct buffer *more,
                                 gammafs_error *error)
{
    return append_bytes(out, more->bytes, more->length, error);
}

static inline gammafs_bytes buffer_bytes(const struct buffer *buffer)
{
    return (gammafs_bytes){buffer->bytes, buffer->length};
}

static inline gammafs_bytes bytes_of(const char *text)
{
    return (gammafs_bytes){(const uint8_t *)text, strlen(text)};
}

#endif
