/* Decodes a frame of copies, which may be hostile. */
#include "text_index/tree/copies.h"

#include "format/text_index.h"
#include "support/bits.h"

struct stream {
    const uint8_t *next;
    const uint8_t *end;
};

/* The numbers of a copy take at most 12 bytes, and it stands for at least 8. */
static bool open_streams(struct decoder *decoder, size_t length, struct stream *streams,
                         gammafs_error *error)
{
    const uint8_t *cursor = decoder->stored.bytes + 1;
    const uint8_t *end = decoder->stored.bytes + decoder->stored.length;
    uint64_t lengths[COPY_NEW_BYTES];
    for (size_t stream = 0; stream < COPY_NEW_BYTES; stream++)
        if (!varint_read(&cursor, end, &lengths[stream]))
            return false;
    if (!reserve(&decoder->plain.bytes, &decoder->plain.capacity, 2 * length, 1, error))
        return false;
    const size_t size = ZSTD_decompressDCtx(decoder->context, decoder->plain.bytes, 2 * length,
                                            cursor, (size_t)(end - cursor));
    if (ZSTD_isError(size))
        return false;
    struct stream rest = {decoder->plain.bytes, decoder->plain.bytes + size};
    for (size_t stream = 0; stream < COPY_NEW_BYTES; stream++) {
        if (lengths[stream] > (size_t)(rest.end - rest.next))
            return false;
        streams[stream] = (struct stream){rest.next, rest.next + lengths[stream]};
        rest.next += lengths[stream];
    }
    streams[COPY_NEW_BYTES] = rest;
    return true;
}

static bool read_number(struct stream *stream, uint64_t *value)
{
    return varint_read(&stream->next, stream->end, value) && *value <= UINT32_MAX;
}

/* `source` counts through the dictionary and on into the frame. A copy may overlap itself. */
static void copy_bytes(gammafs_bytes dictionary, uint8_t *bytes, size_t source, size_t target,
                       size_t length)
{
    const size_t end = target + length;
    const size_t front = minimum(length, excess(dictionary.length, source));
    if (front > 0)
        memcpy(bytes + target, dictionary.bytes + source, front);
    source = excess(source, dictionary.length);
    for (target += front; target < end; target += length) {
        length = minimum(end - target, target - source);
        memcpy(bytes + target, bytes + source, length);
    }
}

bool copies_decode(struct decoder *decoder, gammafs_bytes dictionary, uint8_t *bytes, size_t length,
                   gammafs_error *error)
{
    struct stream streams[COPY_STREAMS];
    if (!open_streams(decoder, length, streams, error))
        return false;
    struct stream *between = &streams[COPY_NEW_BYTES];
    size_t done = 0;
    for (uint64_t distance = 0; streams[COPY_GAPS].next < streams[COPY_GAPS].end;) {
        uint64_t gap = 0;
        uint64_t count = 0;
        uint64_t source = 0;
        if (!read_number(&streams[COPY_GAPS], &gap) ||
            !read_number(&streams[COPY_LENGTHS], &count) ||
            !read_number(&streams[COPY_SOURCES], &source))
            return false;
        count += LEAST_COPY_BYTES;
        const uint64_t position = dictionary.length + done + gap;
        distance = source == 0 ? distance : excess(position + 1, source);
        if (gap > (size_t)(between->end - between->next) || gap + count > length - done ||
            distance == 0)
            return false;
        memcpy(bytes + done, between->next, gap);
        between->next += gap;
        copy_bytes(dictionary, bytes, position - distance, done + gap, count);
        done += gap + count;
    }
    if ((size_t)(between->end - between->next) != length - done)
        return false;
    memcpy(bytes + done, between->next, length - done);
    return true;
}
