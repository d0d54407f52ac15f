/* A greedy parse into long copies, which a hash table of every eighth string proposes. */
#include "text_index/frames/codec/copies.h"

#include "format/text_index.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    HASHED_BYTES = 16,
    STRIDE = 8,
    /* The first place of a string, which the dictionary may hold, and its latest ones. */
    WAYS = 4,
    /* A copy from a new place costs about 5 bytes, and a base a quarter of one. */
    LEAST_NEW_COPY = 24,
    /* Such a copy must reach this much further than one that goes on as the last did. */
    NEW_COPY_MARGIN = 96,
    /* The longer nothing was found, the more is skipped. A copy reaches back over that. */
    SKIP_DIVISOR = 256,
    MOST_SKIPPED = 96,
    /* Where less than this part of a frame is copied, 2 bits a base do as well. */
    LEAST_COPIED_DIVISOR = 16,
    /* More new bytes than this are mostly bases, on which a high level only takes time. */
    MOST_STRONG_BYTES = 32 << 10
};

struct copy {
    size_t start;
    size_t end;
    size_t distance;
};

struct parser {
    const uint8_t *window; /* the dictionary, and then the frame */
    size_t length;
    uint32_t (*table)[WAYS]; /* positions plus 1 */
    uint32_t table_shift;
    size_t indexed;
    struct copy last;
    struct buffer streams[COPY_STREAMS];
};

static uint32_t *bucket_at(const struct parser *parser, size_t position)
{
    const uint8_t *bytes = parser->window + position;
    const uint64_t factor = UINT64_C(0x9E3779B97F4A7C15);
    const uint64_t front = load_64(bytes) * factor;
    return parser
        ->table[(front ^ front >> 32 ^ load_64(bytes + 8)) * factor >> (64 - parser->table_shift)];
}

static void index_up_to(struct parser *parser, size_t end)
{
    for (; parser->indexed + HASHED_BYTES <= end; parser->indexed += STRIDE) {
        uint32_t *bucket = bucket_at(parser, parser->indexed);
        for (size_t way = WAYS - 1; way > 1; way--)
            bucket[way] = bucket[way - 1];
        bucket[bucket[0] != 0] = (uint32_t)parser->indexed + 1;
    }
}

/* The copy at some distance that holds `position`, or ends there. */
static struct copy extend(const struct parser *parser, size_t position, size_t distance)
{
    const uint8_t *window = parser->window;
    struct copy copy = {position, position, distance};
    while (copy.start > maximum(parser->last.end, distance) &&
           window[copy.start - 1] == window[copy.start - 1 - distance])
        copy.start--;
    copy.end += common_prefix(window + position, window + position - distance,
                              parser->length - position, false);
    return copy;
}

/* A new byte costs about as much as 16 more bytes of a copy save. */
static uint64_t worth(const struct parser *parser, struct copy copy)
{
    const bool goes_on = copy.distance == parser->last.distance;
    if (copy.end - copy.start < (goes_on ? LEAST_COPY_BYTES : LEAST_NEW_COPY))
        return 0;
    return copy.end + 16 * (parser->length - copy.start) + (goes_on ? NEW_COPY_MARGIN : 0);
}

static void try_position(const struct parser *parser, size_t position, struct copy *best)
{
    const uint32_t *bucket = bucket_at(parser, position);
    for (size_t way = 0; way <= WAYS; way++) {
        const size_t distance = way == 0               ? parser->last.distance
                                : bucket[way - 1] == 0 ? 0
                                                       : position + 1 - bucket[way - 1];
        if (distance == 0 || (distance == best->distance && position < best->end) ||
            load_64(parser->window + position) != load_64(parser->window + position - distance))
            continue;
        const struct copy copy = extend(parser, position, distance);
        if (worth(parser, copy) > worth(parser, *best))
            *best = copy;
    }
}

static bool append_number(struct buffer *stream, uint64_t value, gammafs_error *error)
{
    uint8_t bytes[VARINT_MAX_BYTES];
    return buffer_append(stream, bytes, varint_write(bytes, value), error);
}

static bool take_copy(struct parser *parser, struct copy copy, gammafs_error *error)
{
    const struct copy last = parser->last;
    struct buffer *streams = parser->streams;
    parser->last = copy;
    return append_number(&streams[COPY_GAPS], copy.start - last.end, error) &&
           append_number(&streams[COPY_LENGTHS], copy.end - copy.start - LEAST_COPY_BYTES, error) &&
           append_number(&streams[COPY_SOURCES],
                         copy.distance == last.distance ? 0 : copy.start - copy.distance + 1,
                         error) &&
           buffer_append(&streams[COPY_NEW_BYTES], parser->window + last.end, copy.start - last.end,
                         error);
}

static bool parse(struct parser *parser, gammafs_error *error)
{
    const size_t end = excess(parser->length + 1, HASHED_BYTES);
    for (size_t position = parser->last.end; position < end;) {
        struct copy best = {0};
        index_up_to(parser, position);
        /* Of this many positions, one lines up with each string that the table holds. */
        for (const size_t stop = minimum(end, position + STRIDE + 1); position < stop; position++)
            try_position(parser, position, &best);
        if (best.end == 0) {
            position += minimum((position - parser->last.end) / SKIP_DIVISOR, MOST_SKIPPED);
            continue;
        }
        if (!take_copy(parser, best, error))
            return false;
        position = maximum(best.end, parser->indexed);
    }
    return buffer_append(&parser->streams[COPY_NEW_BYTES], parser->window + parser->last.end,
                         parser->length - parser->last.end, error);
}

static bool write_streams(struct encoder *encoder, int level, const struct buffer *streams,
                          struct buffer *chunk, gammafs_error *error)
{
    const uint8_t codec = FRAME_COPIES;
    struct buffer part = {0};
    bool written = buffer_append(chunk, &codec, 1, error);
    for (size_t stream = 0; stream < COPY_NEW_BYTES; stream++)
        written = written && append_number(chunk, streams[stream].length, error);
    for (const struct buffer *stream = streams; stream < streams + COPY_STREAMS; stream++)
        written = written &&
                  encode_zstd(encoder, 0, stream->bytes, stream->length,
                              stream->length > MOST_STRONG_BYTES ? 1 : level, NULL, &part, error) &&
                  buffer_append(chunk, part.bytes + 1, part.length - 1, error);
    buffer_free(&part);
    return written;
}

bool copies_encode(struct encoder *encoder, int level, gammafs_bytes dictionary,
                   gammafs_bytes frame, struct buffer *chunk, gammafs_error *error)
{
    struct buffer *window = &encoder->plain;
    chunk->length = window->length = 0;
    if (!buffer_append(window, dictionary.bytes, dictionary.length, error) ||
        !buffer_append(window, frame.bytes, frame.length, error))
        return false;
    struct parser parser = {.window = window->bytes,
                            .length = window->length,
                            .table_shift = bit_width(window->length / STRIDE / 2 + 1),
                            .last = {.end = dictionary.length}};
    parser.table = allocate_zeroed(power_of_two(parser.table_shift), sizeof *parser.table, error);
    const bool encoded = parser.table != NULL && parse(&parser, error) &&
                         (parser.streams[COPY_NEW_BYTES].length >=
                              frame.length - frame.length / LEAST_COPIED_DIVISOR ||
                          write_streams(encoder, level, parser.streams, chunk, error));
    free(parser.table);
    for (size_t stream = 0; stream < COPY_STREAMS; stream++)
        buffer_free(&parser.streams[stream]);
    return encoded;
}
