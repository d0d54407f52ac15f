/* Reads a range of an archive wherever it is kept, and buffers a stream for look-ahead. */
#include "source/archive/common/bytes.h"

#include "collection/sparse.h"
#include "support/bits.h"
#include "support/file.h"

#include <stdlib.h>

enum {
    /* Not measured: enough for a read to cost little beside its bytes, and within an L2 cache. */
    BUFFER_BYTES = 256 << 10
};

bool byte_stream_peek(struct byte_stream *stream, size_t wanted, gammafs_bytes *bytes,
                      gammafs_error *error)
{
    if (stream->buffer == NULL)
        stream->buffer = allocate(BUFFER_BYTES, 1, error);
    if (stream->buffer == NULL)
        return false;
    while (stream->end - stream->start < wanted && !stream->ended) {
        memmove(stream->buffer, stream->buffer + stream->start, stream->end - stream->start);
        stream->end -= stream->start;
        stream->start = 0;
        size_t received = 0;
        if (!stream->read(stream->context, stream->buffer + stream->end, BUFFER_BYTES - stream->end,
                          &received, error))
            return false;
        stream->end += received;
        stream->ended = received == 0;
    }
    *bytes = (gammafs_bytes){stream->buffer + stream->start, stream->end - stream->start};
    return true;
}

void byte_stream_consume(struct byte_stream *stream, size_t length)
{
    stream->start += length;
    stream->position += length;
}

bool byte_stream_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                      gammafs_error *error)
{
    gammafs_bytes next;
    if (!byte_stream_peek(context, 1, &next, error))
        return false;
    *received = minimum(capacity, next.length);
    memcpy(bytes, next.bytes, *received);
    byte_stream_consume(context, *received);
    return true;
}

bool byte_stream_drain(struct byte_stream *stream, bool *only_zeros, gammafs_error *error)
{
    *only_zeros = true;
    gammafs_bytes next;
    while (byte_stream_peek(stream, 1, &next, error) && next.length > 0) {
        *only_zeros = *only_zeros && sparse_is_zero(next.bytes, next.length);
        byte_stream_consume(stream, next.length);
    }
    return !failed(error);
}

void byte_stream_free(struct byte_stream *stream)
{
    free(stream->buffer);
}

bool archive_file_read_at(const struct archive_file *file, uint64_t offset, void *bytes,
                          size_t length, size_t *received, gammafs_error *error)
{
    if (file->collection == NULL)
        return file_read_at(file->descriptor, file->name, bytes, length, offset, received, error);
    *received = minimum(length, excess(file->size, offset));
    return collection_read_content(file->collection, file->content, offset, *received, bytes,
                                   error);
}
