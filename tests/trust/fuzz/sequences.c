/*
 * The match finder in front of zstd's coder. The input is a depth of search, the lengths of a
 * dictionary and of a first frame, and a recipe for the text. One encoder takes both frames, and
 * zstd's own decoder must give each back.
 */
#include "text_index/frames/codec/codec.h"

#include "fuzz.h"
#include "trust/require.h"

enum {
    /* More than two blocks of zstd. */
    MOST_TEXT_BYTES = 300 << 10
};

static void try_frame(struct encoder *encoder, const struct frame_coding *coding,
                      gammafs_bytes frame)
{
    static ZSTD_DCtx *context = NULL;
    if (context == NULL)
        context = ZSTD_createDCtx();
    gammafs_error error = {0};
    struct buffer chunk = {0};
    uint8_t *bytes = exact_copy(frame);
    require(zstd_codec.encode(encoder, coding, FRAME_STRONG, (gammafs_bytes){bytes, frame.length},
                              &chunk, &error),
            "%s", error.message);
    memset(bytes, 0, frame.length);
    const size_t length =
        ZSTD_decompress_usingDict(context, bytes, frame.length, chunk.bytes + 1, chunk.length - 1,
                                  coding->dictionary.bytes, coding->dictionary.length);
    require(length == frame.length, "%s", ZSTD_getErrorName(length));
    require(memcmp(bytes, frame.bytes, length) == 0, "other bytes");
    free(bytes);
    buffer_free(&chunk);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    gammafs_bytes input = {data, size};
    const uint8_t depth = take_byte(&input);
    const struct frame_strength strengths[FRAME_EFFORTS] = {
        [FRAME_STRONG].depth = {1 + depth % MOST_CANDIDATES,
                                1 + depth / MOST_CANDIDATES % MOST_CANDIDATES}};
    const size_t dictionary_bytes = take_pair(&input);
    const size_t first_bytes = take_pair(&input);
    struct buffer text = {0};
    follow_recipe(input, MOST_TEXT_BYTES, &text);
    gammafs_bytes rest = buffer_bytes(&text);
    const gammafs_bytes dictionary = take_bytes(&rest, dictionary_bytes % text.length);
    uint8_t *own_dictionary = exact_copy(dictionary);
    const struct frame_coding coding = {.dictionary = {own_dictionary, dictionary.length},
                                        .strengths = strengths};
    struct encoder encoder = {0};
    try_frame(&encoder, &coding, take_bytes(&rest, 1 + first_bytes));
    if (rest.length > 0)
        try_frame(&encoder, &coding, rest);
    encoder_free(&encoder);
    free(own_dictionary);
    buffer_free(&text);
    return 0;
}
