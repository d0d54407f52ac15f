/* The codec for most frames: zstd, with the index's dictionary where there is one. */

/* For dictionaries by reference and with parameters, which the shared library has long exported. */
#define ZSTD_STATIC_LINKING_ONLY

#include "text_index/frames/codec/codec.h"

#include <stdlib.h>

/* The writer's state: the dictionary, prepared for the level of each effort. */
struct prepared_dictionaries {
    ZSTD_CDict *of_effort[FRAME_EFFORTS];
};

/*
 * zstd picks a level's parameters by the length of the dictionary. Its optimal parser does as
 * well in less time without matches of 3 bytes, and long frames need a longer window.
 */
static ZSTD_CDict *prepare_dictionary(gammafs_bytes dictionary, int level, uint32_t frame_shift)
{
    ZSTD_compressionParameters parameters = ZSTD_getCParams(level, 0, dictionary.length);
    if (parameters.strategy < ZSTD_btopt)
        return ZSTD_createCDict(dictionary.bytes, dictionary.length, level);
    if (parameters.strategy == ZSTD_btopt) {
        parameters.searchLog = 4;
        parameters.minMatch = 4;
        parameters.targetLength = 64;
    }
    parameters.windowLog = (unsigned)maximum(parameters.windowLog, frame_shift + 3);
    return ZSTD_createCDict_advanced(dictionary.bytes, dictionary.length, ZSTD_dlm_byRef,
                                     ZSTD_dct_auto, parameters, ZSTD_defaultCMem);
}

static void free_dictionaries(void *state)
{
    struct prepared_dictionaries *prepared = state;
    for (size_t effort = 0; effort < FRAME_EFFORTS; effort++)
        ZSTD_freeCDict(prepared->of_effort[effort]);
    free(prepared);
}

static bool start_writing(const struct frame_coding *coding, struct codec_state *state,
                          gammafs_error *error)
{
    if (coding->dictionary.length == 0)
        return true;
    struct prepared_dictionaries *prepared = allocate_zeroed(1, sizeof *prepared, error);
    if (prepared == NULL)
        return false;
    *state = (struct codec_state){prepared, free_dictionaries};
    for (size_t effort = 0; effort < FRAME_EFFORTS; effort++) {
        prepared->of_effort[effort] =
            prepare_dictionary(coding->dictionary, coding->levels[effort], coding->frame_shift);
        if (prepared->of_effort[effort] == NULL)
            return fail_memory(error);
    }
    return true;
}

static size_t size_to_beat(size_t length, size_t bases)
{
    (void)bases;
    const size_t raw = 1 + length;
    return raw - raw / CODEC_SAVING_DIVISOR;
}

static bool encode(struct encoder *encoder, const struct frame_coding *coding,
                   enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                   gammafs_error *error)
{
    const struct prepared_dictionaries *prepared = coding->states[FRAME_ZSTD].data;
    return encode_zstd(encoder, FRAME_ZSTD, frame.bytes, frame.length, coding->levels[effort],
                       prepared == NULL ? NULL : prepared->of_effort[effort], chunk, error);
}

/*
 * A decoder's state: a copy of the dictionary, with room behind it for a frame. zstd copies a match
 * fastest where dictionary and output are one window. That takes a quarter off a frame's time.
 */
struct dictionary_window {
    struct buffer buffer;
    /* After a chunk of a table, a shared context would take the dictionary for cold, and be slower.
     */
    ZSTD_DCtx *context;
    ZSTD_DDict *dictionary;  /* refers to the start of `buffer` */
    const uint8_t *original; /* the dictionary that was copied, or NULL */
};

static void free_window(void *state)
{
    struct dictionary_window *window = state;
    ZSTD_freeDDict(window->dictionary);
    ZSTD_freeDCtx(window->context);
    buffer_free(&window->buffer);
    free(window);
}

/* Gives the decoder's window, with room for a frame of `length` bytes, or NULL. */
static struct dictionary_window *open_window(struct codec_state *state, gammafs_bytes dictionary,
                                             size_t length, gammafs_error *error)
{
    if (state->data == NULL)
        *state = (struct codec_state){allocate_zeroed(1, sizeof(struct dictionary_window), error),
                                      free_window};
    struct dictionary_window *window = state->data;
    if (window == NULL)
        return NULL;
    if (window->context == NULL)
        window->context = ZSTD_createDCtx();
    if (window->context == NULL) {
        fail_memory(error);
        return NULL;
    }
    struct buffer *buffer = &window->buffer;
    if (window->original == dictionary.bytes && buffer->capacity >= dictionary.length + length)
        return window;
    ZSTD_freeDDict(window->dictionary);
    window->dictionary = NULL;
    window->original = NULL;
    if (!buffer_reserve(buffer, dictionary.length + length, error))
        return NULL;
    memcpy(buffer->bytes, dictionary.bytes, dictionary.length);
    window->dictionary = ZSTD_createDDict_byReference(buffer->bytes, dictionary.length);
    if (window->dictionary == NULL)
        return NULL; /* zstd does not tell a malformed dictionary from a lack of memory */
    window->original = dictionary.bytes;
    return window;
}

static bool decode(struct decoder *decoder, gammafs_bytes dictionary, const struct kernels *kernels,
                   uint8_t *bytes, size_t length, gammafs_error *error)
{
    (void)kernels;
    const gammafs_bytes code = {decoder->stored.bytes + 1, decoder->stored.length - 1};
    if (dictionary.length == 0)
        return ZSTD_decompressDCtx(decoder->context, bytes, length, code.bytes, code.length) ==
               length;
    const struct dictionary_window *window =
        open_window(&decoder->frame_states[FRAME_ZSTD], dictionary, length, error);
    if (window == NULL)
        return false;
    uint8_t *output = window->buffer.bytes + dictionary.length;
    if (ZSTD_decompress_usingDDict(window->context, output, length, code.bytes, code.length,
                                   window->dictionary) != length)
        return false;
    memcpy(bytes, output, length);
    return true;
}

const struct frame_codec zstd_codec = {.number = FRAME_ZSTD,
                                       .uses_dictionary = true,
                                       .start_writing = start_writing,
                                       .size_to_beat = size_to_beat,
                                       .encode = encode,
                                       .decode = decode};
