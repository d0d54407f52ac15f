/*
 * The codec for frames of bases that repeat. With four letters, short matches are everywhere and
 * worth nothing, and zstd finds the long ones among them only at its slowest levels. This codec
 * looks for long copies alone, and leaves their numbers and the bytes between them to zstd.
 */
#include "text_index/frames/codec/codec.h"

#include <stdlib.h>

enum {
    HASHED_BYTES = 16,
    STRIDE = 8,
    /* A bucket holds a string's first place, perhaps in the dictionary, and its latest places. */
    WAYS = 4,
    /* A copy from a new place costs about 5 bytes, and a base a quarter of one. */
    LEAST_NEW_COPY = 24,
    /* A copy from a new place must reach this much further than one at the last distance. */
    NEW_COPY_MARGIN = 96,
    /* The longer no copy was found, the more bytes are skipped. A copy extends back over them. */
    SKIP_DIVISOR = 256,
    MOST_SKIPPED = 96,
    /* Where less than 1/16 of a frame is copied, 2 bits a base do as well. */
    LEAST_COPIED_DIVISOR = 16,
    /* A longer stream is mostly bases, on which a high level of zstd only takes time. */
    MOST_STRONG_BYTES = 32 << 10,
    /*
     * Decoding the frame is quicker than more lookups in its outline. This also bounds the stack.
     */
    MOST_LOOKUPS = 512
};

/* ---- Encoding: a greedy parse, whose copies a hash table of every eighth string proposes ---- */

struct copy {
    size_t start;
    size_t end;
    size_t distance;
};

struct copy_parser {
    const uint8_t *window; /* the dictionary, and then the frame */
    size_t length;
    uint32_t (*table)[WAYS]; /* positions plus 1 */
    uint32_t table_shift;
    size_t indexed;
    struct copy last;
    struct buffer streams[COPY_STREAMS];
};

static uint32_t *bucket_at(const struct copy_parser *parser, size_t position)
{
    const uint8_t *bytes = parser->window + position;
    const uint64_t factor = UINT64_C(0x9E3779B97F4A7C15);
    const uint64_t front = load_64(bytes) * factor;
    return parser
        ->table[(front ^ front >> 32 ^ load_64(bytes + 8)) * factor >> (64 - parser->table_shift)];
}

static void index_up_to(struct copy_parser *parser, size_t end)
{
    for (; parser->indexed + HASHED_BYTES <= end; parser->indexed += STRIDE) {
        uint32_t *bucket = bucket_at(parser, parser->indexed);
        for (size_t way = WAYS - 1; way > 1; way--)
            bucket[way] = bucket[way - 1];
        bucket[bucket[0] != 0] = (uint32_t)parser->indexed + 1;
    }
}

/* The copy at some distance that holds `position`, or ends there. */
static struct copy extend(const struct copy_parser *parser, size_t position, size_t distance)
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

/* Ranks copies; 0 rules one out. Starting a byte earlier is worth ending 16 bytes later. */
static uint64_t worth(const struct copy_parser *parser, struct copy copy)
{
    const bool goes_on = copy.distance == parser->last.distance;
    if (copy.end - copy.start < (goes_on ? LEAST_COPY_BYTES : LEAST_NEW_COPY))
        return 0;
    return copy.end + 16 * (parser->length - copy.start) + (goes_on ? NEW_COPY_MARGIN : 0);
}

static void try_position(const struct copy_parser *parser, size_t position, struct copy *best)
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
    return append_bytes(stream, bytes, varint_write(bytes, value), error);
}

static bool take_copy(struct copy_parser *parser, struct copy copy, gammafs_error *error)
{
    const struct copy last = parser->last;
    struct buffer *streams = parser->streams;
    parser->last = copy;
    return append_number(&streams[COPY_GAPS], copy.start - last.end, error) &&
           append_number(&streams[COPY_LENGTHS], copy.end - copy.start - LEAST_COPY_BYTES, error) &&
           append_number(&streams[COPY_SOURCES],
                         copy.distance == last.distance ? 0 : copy.start - copy.distance + 1,
                         error) &&
           append_bytes(&streams[COPY_NEW_BYTES], parser->window + last.end, copy.start - last.end,
                        error);
}

static bool parse(struct copy_parser *parser, gammafs_error *error)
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
    return append_bytes(&parser->streams[COPY_NEW_BYTES], parser->window + parser->last.end,
                        parser->length - parser->last.end, error);
}

static bool write_streams(struct encoder *encoder, int level, const struct buffer *streams,
                          struct buffer *chunk, gammafs_error *error)
{
    const uint8_t codec = FRAME_COPIES;
    bool written = append_bytes(chunk, &codec, 1, error);
    for (size_t stream = 0; stream < COPY_NEW_BYTES; stream++)
        written = written && append_number(chunk, streams[stream].length, error);
    for (const struct buffer *stream = streams; stream < streams + COPY_STREAMS; stream++)
        written = written &&
                  append_zstd(encoder, stream->bytes, stream->length,
                              stream->length > MOST_STRONG_BYTES ? 1 : level, NULL, chunk, error);
    return written;
}

/* The chunk must be smaller than the 2 bits a byte that the codec for bases takes. */
static size_t size_to_beat(size_t length, size_t bases)
{
    return length - bases <= length / 2 ? length / 4 - length / CODEC_SAVING_DIVISOR : 0;
}

static bool encode(struct encoder *encoder, const struct frame_coding *coding,
                   enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                   gammafs_error *error)
{
    const gammafs_bytes dictionary = coding->dictionary;
    struct buffer *window = &encoder->plain;
    chunk->length = window->length = 0;
    if (!append_bytes(window, dictionary.bytes, dictionary.length, error) ||
        !append_bytes(window, frame.bytes, frame.length, error))
        return false;
    struct copy_parser parser = {.window = window->bytes,
                                 .length = window->length,
                                 .table_shift = bit_width(window->length / STRIDE / 2 + 1),
                                 .last = {.end = dictionary.length}};
    parser.table = allocate_zeroed(power_of_two(parser.table_shift), sizeof *parser.table, error);
    const bool encoded = parser.table != NULL && parse(&parser, error) &&
                         (parser.streams[COPY_NEW_BYTES].length >=
                              frame.length - frame.length / LEAST_COPIED_DIVISOR ||
                          write_streams(encoder, coding->strengths[effort].zstd_level,
                                        parser.streams, chunk, error));
    free(parser.table);
    for (size_t stream = 0; stream < COPY_STREAMS; stream++)
        buffer_free(&parser.streams[stream]);
    return encoded;
}

/* ---- Decoding a chunk, which may be hostile ---- */

struct copy_cursor {
    const uint8_t *next;
    const uint8_t *end;
};

/*
 * Decompresses the streams. They fit in twice the frame's length, since the numbers of a copy take
 * at most 12 bytes, and a copy stands for at least 8.
 */
static bool open_streams(struct decoder *decoder, size_t length, struct copy_cursor *streams,
                         gammafs_error *error)
{
    const uint8_t *cursor = decoder->stored.bytes + 1;
    const uint8_t *end = decoder->stored.bytes + decoder->stored.length;
    uint64_t lengths[COPY_NEW_BYTES];
    for (size_t stream = 0; stream < COPY_NEW_BYTES; stream++)
        if (!varint_read(&cursor, end, &lengths[stream]))
            return false;
    if (!decode_zstd(decoder, (size_t)(cursor - decoder->stored.bytes), 2 * length, error))
        return false;
    struct copy_cursor rest = {decoder->plain.bytes, decoder->plain.bytes + decoder->plain.length};
    for (size_t stream = 0; stream < COPY_NEW_BYTES; stream++) {
        if (lengths[stream] > (size_t)(rest.end - rest.next))
            return false;
        streams[stream] = (struct copy_cursor){rest.next, rest.next + lengths[stream]};
        rest.next += lengths[stream];
    }
    streams[COPY_NEW_BYTES] = rest;
    return true;
}

static bool read_number(struct copy_cursor *stream, uint64_t *value)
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

/* Reads the steps of a frame. A step is some new bytes, and then a copy. */
struct step_reader {
    struct copy_cursor streams[COPY_STREAMS];
    size_t dictionary_length;
    size_t length;
    size_t done;
    /* The step that was read last: */
    const uint8_t *new_bytes;
    uint64_t gap;
    uint64_t count;
    uint64_t distance;
};

static bool has_step(const struct step_reader *reader)
{
    return reader->streams[COPY_GAPS].next < reader->streams[COPY_GAPS].end;
}

static size_t new_bytes_left(const struct step_reader *reader)
{
    return (size_t)(reader->streams[COPY_NEW_BYTES].end - reader->streams[COPY_NEW_BYTES].next);
}

static inline bool read_step(struct step_reader *reader)
{
    struct copy_cursor *streams = reader->streams;
    uint64_t source = 0;
    if (!read_number(&streams[COPY_GAPS], &reader->gap) ||
        !read_number(&streams[COPY_LENGTHS], &reader->count) ||
        !read_number(&streams[COPY_SOURCES], &source))
        return false;
    reader->count += LEAST_COPY_BYTES;
    if (source != 0)
        reader->distance =
            excess(reader->dictionary_length + reader->done + reader->gap + 1, source);
    if (reader->gap > new_bytes_left(reader) ||
        reader->gap + reader->count > reader->length - reader->done || reader->distance == 0)
        return false;
    reader->new_bytes = streams[COPY_NEW_BYTES].next;
    streams[COPY_NEW_BYTES].next += reader->gap;
    reader->done += reader->gap + reader->count;
    return true;
}

static bool decode(struct decoder *decoder, gammafs_bytes dictionary, const struct kernels *kernels,
                   uint8_t *bytes, size_t length, gammafs_error *error)
{
    (void)kernels;
    struct step_reader reader = {.dictionary_length = dictionary.length, .length = length};
    if (!open_streams(decoder, length, reader.streams, error))
        return false;
    while (has_step(&reader)) {
        if (!read_step(&reader))
            return false;
        const size_t target = reader.done - reader.count;
        memcpy(bytes + target - reader.gap, reader.new_bytes, reader.gap);
        copy_bytes(dictionary, bytes, dictionary.length + target - reader.distance, target,
                   reader.count);
    }
    if (new_bytes_left(&reader) != length - reader.done)
        return false;
    memcpy(bytes + reader.done, reader.streams[COPY_NEW_BYTES].next, length - reader.done);
    return true;
}

/* ---- The outline: a read follows each copy back to where its bytes are stored ---- */

/* A step of a frame: some new bytes, and then a copy up to the next step. */
struct copy_step {
    uint32_t start;     /* in the frame */
    uint32_t new_start; /* among the new bytes */
    uint32_t distance;  /* of the copy */
};

/*
 * A frame as the list of its steps. After the `count` steps comes one that marks the end of the
 * frame, and then come the new bytes.
 */
struct copy_outline {
    uint32_t count;
    struct copy_step steps[];
};

static bool make_outline(struct decoder *decoder, size_t dictionary_length, size_t length,
                         struct buffer *outline, gammafs_error *error)
{
    struct step_reader reader = {.dictionary_length = dictionary_length, .length = length};
    if (!open_streams(decoder, length, reader.streams, error))
        return false;
    const uint8_t *new_bytes = reader.streams[COPY_NEW_BYTES].next;
    const size_t new_length = new_bytes_left(&reader);
    /* Each copy has a byte or more of this stream. */
    const size_t most = (size_t)(reader.streams[COPY_GAPS].end - reader.streams[COPY_GAPS].next);
    if (!buffer_reserve(outline,
                        sizeof(struct copy_outline) + (most + 2) * sizeof(struct copy_step) +
                            new_length,
                        error))
        return false;
    struct copy_outline *made = (void *)outline->bytes;
    struct copy_step *step = made->steps;
    while (has_step(&reader)) {
        const size_t start = reader.done;
        if (!read_step(&reader))
            return false;
        *step++ = (struct copy_step){(uint32_t)start, (uint32_t)(reader.new_bytes - new_bytes),
                                     (uint32_t)reader.distance};
    }
    *step++ = (struct copy_step){(uint32_t)reader.done,
                                 (uint32_t)(new_length - new_bytes_left(&reader)), 0};
    made->count = (uint32_t)(step - made->steps);
    *step++ = (struct copy_step){(uint32_t)length, (uint32_t)new_length, 0};
    memcpy(step, new_bytes, new_length);
    outline->length = (size_t)((uint8_t *)step - outline->bytes) + new_length;
    return new_bytes_left(&reader) == length - reader.done;
}

struct outline_walk {
    const struct copy_outline *outline;
    gammafs_bytes dictionary;
    uint32_t lookups;
};

/* The last step that starts at or before `offset`. */
static const struct copy_step *step_at(const struct copy_outline *outline, size_t offset)
{
    const struct copy_step *step = outline->steps;
    for (size_t count = outline->count; count > 1; count -= count / 2)
        step += step[count / 2].start <= offset ? count / 2 : 0;
    return step;
}

static bool read_frame(struct outline_walk *walk, size_t offset, size_t length, uint8_t *bytes);

/* `position` counts through the dictionary and on into the frame. */
static bool read_window(struct outline_walk *walk, size_t position, size_t length, uint8_t *bytes)
{
    const size_t front = minimum(length, excess(walk->dictionary.length, position));
    if (front > 0)
        memcpy(bytes, walk->dictionary.bytes + position, front);
    return front == length || read_frame(walk, excess(position, walk->dictionary.length),
                                         length - front, bytes + front);
}

/* A copy that overlaps itself repeats the `distance` bytes that lie before it. */
static bool read_copy(struct outline_walk *walk, size_t start, size_t distance, size_t inside,
                      size_t length, uint8_t *bytes)
{
    const size_t source = walk->dictionary.length + start - distance;
    const size_t phase = inside % distance;
    const size_t first = minimum(length, distance - phase);
    size_t done = minimum(length, distance);
    if (!read_window(walk, source + phase, first, bytes) ||
        !read_window(walk, source, done - first, bytes + first))
        return false;
    for (; done < length; done *= 2)
        memcpy(bytes + done, bytes, minimum(done, length - done));
    return true;
}

static bool read_frame(struct outline_walk *walk, size_t offset, size_t length, uint8_t *bytes)
{
    if (++walk->lookups > MOST_LOOKUPS)
        return false;
    const uint8_t *new_bytes = (const uint8_t *)(walk->outline->steps + walk->outline->count + 1);
    for (const struct copy_step *step = step_at(walk->outline, offset); length > 0; step++) {
        const size_t copy_start = step->start + (step[1].new_start - step->new_start);
        const size_t fresh = minimum(length, excess(copy_start, offset));
        const size_t part = minimum(length, step[1].start - offset);
        if (fresh > 0)
            memcpy(bytes, new_bytes + step->new_start + (offset - step->start), fresh);
        if (fresh < part && !read_copy(walk, copy_start, step->distance,
                                       offset + fresh - copy_start, part - fresh, bytes + fresh))
            return false;
        offset += part;
        bytes += part;
        length -= part;
    }
    return true;
}

static bool read_outline(const void *outline, gammafs_bytes dictionary, size_t offset,
                         size_t length, uint8_t *bytes)
{
    struct outline_walk walk = {outline, dictionary, 0};
    return read_frame(&walk, offset, length, bytes);
}

const struct frame_codec copies_codec = {.number = FRAME_COPIES,
                                         .uses_dictionary = true,
                                         .holds_bases = true,
                                         .size_to_beat = size_to_beat,
                                         .encode = encode,
                                         .decode = decode,
                                         .make_outline = make_outline,
                                         .read_outline = read_outline};
