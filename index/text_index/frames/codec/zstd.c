/* The codec for most frames: zstd, with the index's dictionary where there is one. */

#include "text_index/frames/codec/codec.h"

#include <stdlib.h>
#include <zdict.h>

/* The writer's state: the dictionary, prepared for each effort at which zstd itself parses. */
struct prepared_dictionaries {
    ZSTD_CDict *of_effort[FRAME_EFFORTS];
};

/* zstd picks a level's parameters by the length of the dictionary, but long frames need more
 * window. */
static ZSTD_CDict *prepare_dictionary(gammafs_bytes dictionary, int level, uint32_t frame_shift)
{
    ZSTD_compressionParameters parameters = ZSTD_getCParams(level, 0, dictionary.length);
    /* The fastest parser's table would forget most of the dictionary. */
    if (parameters.strategy == ZSTD_fast)
        parameters.hashLog =
            (unsigned)maximum(parameters.hashLog, bit_width(dictionary.length / 4));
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
        const struct frame_strength strength = coding->strengths[effort];
        if (strength.depth.short_grams != 0)
            continue;
        prepared->of_effort[effort] =
            prepare_dictionary(coding->dictionary, strength.zstd_level, coding->frame_shift);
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

/* An encoder's state: a parser, and a context that only codes what the parser found. */
struct sequence_coder {
    struct sequence_parser *parser;
    ZSTD_CCtx *context;
};

static void free_coder(void *state)
{
    struct sequence_coder *coder = state;
    sequence_parser_free(coder->parser);
    ZSTD_freeCCtx(coder->context);
    free(coder);
}

static bool check_result(size_t result, gammafs_error *error)
{
    return !ZSTD_isError(result) ||
           fail(error, GAMMAFS_ERROR_MEMORY, "cannot compress: %s", ZSTD_getErrorName(result));
}

static bool start_coder(struct sequence_coder *coder, gammafs_bytes dictionary,
                        gammafs_error *error)
{
    const struct {
        ZSTD_cParameter name;
        int value;
    } parameters[] = {
        {ZSTD_c_blockDelimiters, ZSTD_sf_explicitBlockDelimiters},
        {ZSTD_c_minMatch, LEAST_MATCH},
        /* From this level on, zstd gives recent offsets their short codes. */
        {ZSTD_c_compressionLevel, 10},
        /* From this strategy on, zstd chooses each table of codes by what it would cost. */
        {ZSTD_c_strategy, ZSTD_lazy},
        /* zstd's own search tables are never used, but would be set up for each frame. */
        {ZSTD_c_hashLog, ZSTD_HASHLOG_MIN},
        {ZSTD_c_chainLog, ZSTD_CHAINLOG_MIN},
        {ZSTD_c_useRowMatchFinder, ZSTD_ps_disable},
        {ZSTD_c_forceAttachDict, ZSTD_dictForceAttach},
        /* zstd cuts the window down to the frame and the dictionary. */
        {ZSTD_c_windowLog, ZSTD_WINDOWLOG_LIMIT_DEFAULT - 1},
        {ZSTD_c_dictIDFlag, 0}};
    coder->context = ZSTD_createCCtx();
    if (coder->context == NULL)
        return fail_memory(error);
    for (size_t index = 0; index < sizeof parameters / sizeof *parameters; index++)
        check_result(
            ZSTD_CCtx_setParameter(coder->context, parameters[index].name, parameters[index].value),
            error);
    if (failed(error) || !check_result(ZSTD_CCtx_loadDictionary_byReference(
                                           coder->context, dictionary.bytes, dictionary.length),
                                       error))
        return false;
    /* A trained dictionary starts with tables of codes, which no match may copy. */
    const size_t tables = ZDICT_getDictHeaderSize(dictionary.bytes, dictionary.length);
    if (!ZDICT_isError(tables))
        dictionary = (gammafs_bytes){dictionary.bytes + tables, dictionary.length - tables};
    coder->parser = sequence_parser_new(dictionary, error);
    return coder->parser != NULL;
}

static bool encode_sequences(struct codec_state *state, gammafs_bytes dictionary,
                             struct search_depth depth, gammafs_bytes frame, struct buffer *chunk,
                             gammafs_error *error)
{
    if (state->data == NULL) {
        *state = (struct codec_state){allocate_zeroed(1, sizeof(struct sequence_coder), error),
                                      free_coder};
        if (state->data == NULL || !start_coder(state->data, dictionary, error))
            return false;
    }
    const struct sequence_coder *coder = state->data;
    const size_t bound = ZSTD_compressBound(frame.length);
    size_t count = 0;
    const ZSTD_Sequence *sequences =
        sequence_parser_run(coder->parser, frame, depth, &count, error);
    if (sequences == NULL || !buffer_reserve(chunk, 1 + bound, error) ||
        !check_result(ZSTD_CCtx_reset(coder->context, ZSTD_reset_session_only), error))
        return false;
    const size_t size = ZSTD_compressSequences(coder->context, chunk->bytes + 1, bound, sequences,
                                               count, frame.bytes, frame.length);
    if (!check_result(size, error))
        return false;
    chunk->bytes[0] = FRAME_ZSTD;
    chunk->length = 1 + size;
    return true;
}

static bool encode(struct encoder *encoder, const struct frame_coding *coding,
                   enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                   gammafs_error *error)
{
    const struct frame_strength strength = coding->strengths[effort];
    const struct prepared_dictionaries *prepared = coding->states[FRAME_ZSTD].data;
    if (strength.depth.short_grams != 0)
        return encode_sequences(&encoder->frame_states[FRAME_ZSTD], coding->dictionary,
                                strength.depth, frame, chunk, error);
    return encode_zstd(encoder, FRAME_ZSTD, frame.bytes, frame.length, strength.zstd_level,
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
    /* The spare room keeps most later frames from costing another copy of the dictionary. */
    if (!buffer_reserve(buffer, dictionary.length + maximum(length, dictionary.length), error))
        return NULL;
    memcpy(buffer->bytes, dictionary.bytes, dictionary.length);
    window->dictionary = ZSTD_createDDict_byReference(buffer->bytes, dictionary.length);
    if (window->dictionary == NULL)
        return NULL; /* zstd does not tell a malformed dictionary from a lack of memory */
    window->original = dictionary.bytes;
    return window;
}

static const uint8_t *decode_in_place(struct decoder *decoder, gammafs_bytes dictionary,
                                      size_t length, gammafs_error *error)
{
    if (dictionary.length == 0)
        return decode_zstd(decoder, 1, length, error) && decoder->plain.length == length
                   ? decoder->plain.bytes
                   : NULL;
    const struct dictionary_window *window =
        open_window(&decoder->frame_states[FRAME_ZSTD], dictionary, length, error);
    if (window == NULL)
        return NULL;
    uint8_t *output = window->buffer.bytes + dictionary.length;
    return ZSTD_decompress_usingDDict(window->context, output, length, decoder->stored.bytes + 1,
                                      decoder->stored.length - 1, window->dictionary) == length
               ? output
               : NULL;
}

static bool decode(struct decoder *decoder, gammafs_bytes dictionary, const struct kernels *kernels,
                   uint8_t *bytes, size_t length, gammafs_error *error)
{
    (void)kernels;
    if (dictionary.length == 0)
        return ZSTD_decompressDCtx(decoder->context, bytes, length, decoder->stored.bytes + 1,
                                   decoder->stored.length - 1) == length;
    const uint8_t *output = decode_in_place(decoder, dictionary, length, error);
    if (output != NULL)
        memcpy(bytes, output, length);
    return output != NULL;
}

const struct frame_codec zstd_codec = {.number = FRAME_ZSTD,
                                       .uses_dictionary = true,
                                       .start_writing = start_writing,
                                       .size_to_beat = size_to_beat,
                                       .encode = encode,
                                       .decode = decode,
                                       .decode_in_place = decode_in_place};
