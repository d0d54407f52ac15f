/*
 * The codec of copies. The first byte picks what the rest is: a chunk, the streams of a chunk
 * before zstd, or a recipe for a frame. Streams must decode as a byte-by-byte model says, and a
 * frame must come back as it was.
 */
#include "text_index/frames/codec/codec.h"

#include "format/text_index.h"
#include "fuzz.h"
#include "trust/require.h"

enum input_kind {
    INPUT_CHUNK,
    INPUT_STREAMS,
    INPUT_RECIPE,
    INPUT_KINDS
};

enum {
    MOST_FRAME_BYTES = 1 << 16,
    OUTLINE_BYTES_PER_COPY = 12
};

static struct encoder encoder;
static struct decoder decoder;

/* The outline of a chunk must be sound just where the chunk is, and give the same bytes. */
static void check_outline(gammafs_bytes dictionary, size_t length, const uint8_t *frame)
{
    gammafs_error error = {0};
    struct buffer outline = {0};
    require(copies_codec.make_outline(&decoder, dictionary.length, length, &outline, &error) ==
                (frame != NULL),
            "the outline and the frame differ in soundness");
    void *exact = exact_copy((gammafs_bytes){outline.bytes, outline.length});
    for (uint64_t turn = 0; frame != NULL && turn < 16; turn++) {
        const size_t offset = mix(length + turn) % length;
        const size_t part = minimum(length - offset, 1 + mix(offset) % power_of_two(turn));
        uint8_t *bytes = malloc(maximum(part, 1));
        /* A read may give up, but not one that has too few bytes to follow so many copies. */
        require(copies_codec.read_outline(exact, dictionary, offset, part, bytes)
                    ? memcmp(bytes, frame + offset, part) == 0
                    : part * (outline.length / OUTLINE_BYTES_PER_COPY) > 256,
                "other bytes from the outline at %zu", offset);
        free(bytes);
    }
    free(exact);
    buffer_free(&outline);
}

/* Whether the chunk decodes. Unless `expected` is NULL, it must then give those bytes. */
static bool decodes(gammafs_bytes chunk, gammafs_bytes dictionary, size_t length,
                    const uint8_t *expected)
{
    gammafs_error error = {0};
    uint8_t *frame = malloc(length);
    uint8_t *own_dictionary = exact_copy(dictionary);
    decoder.stored = (struct buffer){exact_copy(chunk), chunk.length, chunk.length};
    const bool decoded = copies_codec.decode(
        &decoder, (gammafs_bytes){own_dictionary, dictionary.length}, NULL, frame, length, &error);
    require(!failed(&error), "%s", error.message);
    require(!decoded || expected == NULL || memcmp(frame, expected, length) == 0, "other bytes");
    check_outline((gammafs_bytes){own_dictionary, dictionary.length}, length,
                  decoded ? frame : NULL);
    buffer_free(&decoder.stored);
    buffer_free(&decoder.plain);
    free(own_dictionary);
    free(frame);
    return decoded;
}

static bool take_number(gammafs_bytes *stream, uint64_t *value)
{
    const uint8_t *end = stream->bytes + stream->length;
    const bool taken = varint_read(&stream->bytes, end, value);
    stream->length = (size_t)(end - stream->bytes);
    return taken && *value <= UINT32_MAX;
}

/* Appends to the dictionary in `window` what the streams stand for, as far as they are sound. */
static bool expand(gammafs_bytes *streams, struct buffer *window)
{
    gammafs_bytes *between = &streams[COPY_NEW_BYTES];
    for (uint64_t distance = 0; streams[COPY_GAPS].length > 0;) {
        uint64_t gap = 0;
        uint64_t count = 0;
        uint64_t source = 0;
        if (!take_number(&streams[COPY_GAPS], &gap) ||
            !take_number(&streams[COPY_LENGTHS], &count) ||
            !take_number(&streams[COPY_SOURCES], &source) || gap > between->length ||
            window->length + count > MOST_FRAME_BYTES)
            return false;
        append(window, take_bytes(between, gap).bytes, gap);
        if (source > window->length || (source == 0 && distance == 0))
            return false;
        distance = source == 0 ? distance : window->length - (source - 1);
        for (count += LEAST_COPY_BYTES; count > 0; count--)
            append(window, &(uint8_t){window->bytes[window->length - distance]}, 1);
    }
    append(window, between->bytes, between->length);
    return true;
}

static void try_streams(gammafs_bytes input)
{
    const gammafs_bytes dictionary = take_bytes(&input, take_byte(&input));
    uint8_t header[1 + COPY_NEW_BYTES] = {FRAME_COPIES};
    for (size_t stream = 0; stream < COPY_NEW_BYTES; stream++)
        header[1 + stream] = take_byte(&input) % 128;
    gammafs_error error = {0};
    struct buffer body = {0};
    struct buffer chunk = {0};
    require(encode_zstd(&encoder, 0, input.bytes, input.length, 1, NULL, &body, &error), "%s",
            error.message);
    append(&chunk, header, sizeof header);
    append(&chunk, body.bytes + 1, body.length - 1);
    const size_t plain_bytes = input.length;
    const bool fits = (size_t)header[1] + header[2] + header[3] <= plain_bytes;
    gammafs_bytes streams[COPY_STREAMS];
    for (size_t stream = 0; stream < COPY_STREAMS; stream++)
        streams[stream] =
            take_bytes(&input, stream < COPY_NEW_BYTES ? header[1 + stream] : SIZE_MAX);
    struct buffer window = {0};
    append(&window, dictionary.bytes, dictionary.length);
    const bool is_sound = expand(streams, &window) && fits;
    const size_t made = window.length - dictionary.length;
    for (size_t length = maximum(excess(made, 1), 1); length <= made + 1; length++) {
        const bool is_right = is_sound && length == made && plain_bytes <= 2 * length;
        require(decodes((gammafs_bytes){chunk.bytes, chunk.length}, dictionary, length,
                        is_right ? window.bytes + dictionary.length : NULL) == is_right,
                "the model says %d for %zu bytes", is_right, length);
    }
    buffer_free(&window);
    buffer_free(&chunk);
    buffer_free(&body);
}

static void try_round_trip(gammafs_bytes input)
{
    const size_t split = take_pair(&input);
    struct buffer window = {0};
    follow_recipe(input, MOST_FRAME_BYTES, &window);
    const gammafs_bytes dictionary = {window.bytes, split % window.length};
    const gammafs_bytes frame = {window.bytes + dictionary.length,
                                 window.length - dictionary.length};
    gammafs_error error = {0};
    struct buffer chunk = {0};
    const struct frame_strength strengths[FRAME_EFFORTS] = {[FRAME_QUICK] = {.zstd_level = 1}};
    const struct frame_coding coding = {.dictionary = dictionary, .strengths = strengths};
    require(copies_codec.encode(&encoder, &coding, FRAME_QUICK, frame, &chunk, &error), "%s",
            error.message);
    require(chunk.length == 0 || decodes((gammafs_bytes){chunk.bytes, chunk.length}, dictionary,
                                         frame.length, frame.bytes),
            "its own chunk is refused");
    buffer_free(&encoder.plain);
    buffer_free(&chunk);
    buffer_free(&window);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (decoder.context == NULL)
        decoder.context = ZSTD_createDCtx();
    require(decoder.context != NULL, "no memory");
    gammafs_bytes input = {data, size};
    const enum input_kind kind = take_byte(&input) % INPUT_KINDS;
    if (kind == INPUT_STREAMS) {
        try_streams(input);
    } else if (kind == INPUT_RECIPE) {
        try_round_trip(input);
    } else {
        const size_t length = 1 + take_pair(&input);
        const gammafs_bytes dictionary = take_bytes(&input, take_byte(&input));
        if (input.length > 0)
            decodes(input, dictionary, length, NULL);
    }
    return 0;
}
