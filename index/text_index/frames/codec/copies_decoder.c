/* Decodes a frame of copies, which may be hostile. */
#include "text_index/frames/codec/copies.h"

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

/* A frame that is being decoded. */
struct reading {
    struct stream streams[COPY_STREAMS];
    size_t dictionary_length;
    size_t length;
    size_t done;
    /* The last step: */
    const uint8_t *new_bytes;
    uint64_t gap;
    uint64_t count;
    uint64_t distance;
};

static bool has_step(const struct reading *reading)
{
    return reading->streams[COPY_GAPS].next < reading->streams[COPY_GAPS].end;
}

static size_t new_bytes_left(const struct reading *reading)
{
    return (size_t)(reading->streams[COPY_NEW_BYTES].end - reading->streams[COPY_NEW_BYTES].next);
}

static inline bool read_step(struct reading *reading)
{
    struct stream *streams = reading->streams;
    uint64_t source = 0;
    if (!read_number(&streams[COPY_GAPS], &reading->gap) ||
        !read_number(&streams[COPY_LENGTHS], &reading->count) ||
        !read_number(&streams[COPY_SOURCES], &source))
        return false;
    reading->count += LEAST_COPY_BYTES;
    if (source != 0)
        reading->distance =
            excess(reading->dictionary_length + reading->done + reading->gap + 1, source);
    if (reading->gap > new_bytes_left(reading) ||
        reading->gap + reading->count > reading->length - reading->done || reading->distance == 0)
        return false;
    reading->new_bytes = streams[COPY_NEW_BYTES].next;
    streams[COPY_NEW_BYTES].next += reading->gap;
    reading->done += reading->gap + reading->count;
    return true;
}

bool copies_decode(struct decoder *decoder, gammafs_bytes dictionary, uint8_t *bytes, size_t length,
                   gammafs_error *error)
{
    struct reading reading = {.dictionary_length = dictionary.length, .length = length};
    if (!open_streams(decoder, length, reading.streams, error))
        return false;
    while (has_step(&reading)) {
        if (!read_step(&reading))
            return false;
        const size_t target = reading.done - reading.count;
        memcpy(bytes + target - reading.gap, reading.new_bytes, reading.gap);
        copy_bytes(dictionary, bytes, dictionary.length + target - reading.distance, target,
                   reading.count);
    }
    if (new_bytes_left(&reading) != length - reading.done)
        return false;
    memcpy(bytes + reading.done, reading.streams[COPY_NEW_BYTES].next, length - reading.done);
    return true;
}

bool copies_list(struct decoder *decoder, size_t dictionary_length, size_t length,
                 struct buffer *list, gammafs_error *error)
{
    struct reading reading = {.dictionary_length = dictionary_length, .length = length};
    if (!open_streams(decoder, length, reading.streams, error))
        return false;
    const uint8_t *new_bytes = reading.streams[COPY_NEW_BYTES].next;
    const size_t new_length = new_bytes_left(&reading);
    /* Each copy has a byte or more of this stream. */
    const size_t most = (size_t)(reading.streams[COPY_GAPS].end - reading.streams[COPY_GAPS].next);
    if (!reserve(&list->bytes, &list->capacity,
                 sizeof(struct copy_list) + (most + 2) * sizeof(struct copy_step) + new_length, 1,
                 error))
        return false;
    struct copy_list *made = (void *)list->bytes;
    struct copy_step *step = made->steps;
    while (has_step(&reading)) {
        const size_t start = reading.done;
        if (!read_step(&reading))
            return false;
        *step++ = (struct copy_step){(uint32_t)start, (uint32_t)(reading.new_bytes - new_bytes),
                                     (uint32_t)reading.distance};
    }
    *step++ = (struct copy_step){(uint32_t)reading.done,
                                 (uint32_t)(new_length - new_bytes_left(&reading)), 0};
    made->count = (uint32_t)(step - made->steps);
    *step++ = (struct copy_step){(uint32_t)length, (uint32_t)new_length, 0};
    memcpy(step, new_bytes, new_length);
    list->length = (size_t)((uint8_t *)step - list->bytes) + new_length;
    return new_bytes_left(&reading) == length - reading.done;
}
