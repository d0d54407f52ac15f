/* Chooses a codec for a frame, encodes it, and decodes it. */

/* For dictionaries by reference and with parameters, which the shared library has long exported. */
#define ZSTD_STATIC_LINKING_ONLY

#include "text_index/frames/codec/codec.h"

#include "text_index/frames/codec/copies.h"

enum {
    /* A frame that zstd cannot shrink by a part in this many is stored as it is. */
    LEAST_SAVING = 32,
    /* A few vectors. Most such runs of a genome hold nothing else. */
    BASES_AT_ONCE = 128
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

bool frame_coding_start(struct frame_coding *coding, const int levels[FRAME_EFFORTS],
                        uint32_t frame_shift, gammafs_bytes dictionary, gammafs_error *error)
{
    *coding = (struct frame_coding){.dictionary = dictionary};
    memcpy(coding->levels, levels, sizeof coding->levels);
    for (size_t index = 0; dictionary.length > 0 && index < FRAME_EFFORTS; index++) {
        coding->dictionaries[index] =
            prepare_dictionary(dictionary, coding->levels[index], frame_shift);
        if (coding->dictionaries[index] == NULL)
            return fail_memory(error);
    }
    return true;
}

void frame_coding_free(struct frame_coding *coding)
{
    for (size_t index = 0; index < FRAME_EFFORTS; index++) {
        ZSTD_freeCDict(coding->dictionaries[index]);
        coding->dictionaries[index] = NULL;
    }
}

void frame_pack_bases(const uint8_t *bytes, size_t length, uint8_t *packed)
{
    const size_t whole = length / 4;
    /* The product gathers the four codes in its top byte. */
    for (size_t index = 0; index < whole; index++)
        packed[index] =
            (uint8_t)((load_32(bytes + 4 * index) >> 1 & 0x03030303) * 0x01041040U >> 24);
    if (length % 4 != 0)
        packed[whole] = 0;
    for (size_t offset = 4 * whole; offset < length; offset++)
        packed[whole] |= (uint8_t)(base_code(bytes[offset]) << offset % 4 * 2);
}

size_t frame_count_bases(gammafs_bytes frame)
{
    enum {
        RUN_BYTES = 224
    };
    size_t bases = 0;
    /* A count of one byte lets the compiler take a whole vector at a time. */
    for (size_t start = 0; start < frame.length; start += RUN_BYTES) {
        const uint8_t *bytes = frame.bytes + start;
        uint8_t count = 0;
        for (size_t offset = 0; offset < minimum(RUN_BYTES, frame.length - start); offset++)
            count = (uint8_t)(count + ((bytes[offset] == 'A') | (bytes[offset] == 'C') |
                                       (bytes[offset] == 'G') | (bytes[offset] == 'T')));
        bases += count;
    }
    return bases;
}

/* Each run of other bytes as the bases before it, its length, and its bytes. */
static bool list_exceptions(const uint8_t *bytes, size_t length, struct buffer *list,
                            gammafs_error *error)
{
    list->length = 0;
    for (size_t start = 0, previous = 0; start < length; start++) {
        while (start % BASES_AT_ONCE == 0 && start + BASES_AT_ONCE < length &&
               frame_count_bases((gammafs_bytes){bytes + start, BASES_AT_ONCE}) == BASES_AT_ONCE)
            start += BASES_AT_ONCE;
        if (is_base(bytes[start]))
            continue;
        size_t end = start;
        while (end < length && !is_base(bytes[end]))
            end++;
        uint8_t numbers[2 * VARINT_MAX_BYTES];
        size_t used = varint_write(numbers, start - previous);
        used += varint_write(numbers + used, end - start);
        if (!buffer_append(list, numbers, used, error) ||
            !buffer_append(list, bytes + start, end - start, error))
            return false;
        start = previous = end;
    }
    return true;
}

static bool encode_bases(struct encoder *encoder, int level, const uint8_t *bytes, size_t length,
                         struct buffer *chunk, gammafs_error *error)
{
    const size_t packed = 1 + divide_up(length, 4);
    if (!reserve(&chunk->bytes, &chunk->capacity, packed, 1, error) ||
        !list_exceptions(bytes, length, &encoder->plain, error))
        return false;
    chunk->bytes[0] = FRAME_BASES;
    chunk->length = packed;
    frame_pack_bases(bytes, length, chunk->bytes + 1);
    return encoder->plain.length == 0 ||
           (encode_zstd(encoder, 0, encoder->plain.bytes, encoder->plain.length, level, NULL,
                        &encoder->trial, error) &&
            buffer_append(chunk, encoder->trial.bytes + 1, encoder->trial.length - 1, error));
}

bool frame_encode(struct encoder *encoder, const struct frame_coding *coding,
                  enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                  gammafs_error *error)
{
    const int level = coding->levels[effort];
    struct buffer *trial = &encoder->trial;
    const size_t others = frame.length - frame_count_bases(frame);
    if (others <= frame.length / 2) {
        if (!copies_encode(encoder, level, coding->dictionary, frame, chunk, error))
            return false;
        if (chunk->length > 0 && chunk->length < frame.length / 4 - frame.length / LEAST_SAVING)
            return true;
    }
    if (others <= frame.length / 4)
        return encode_bases(encoder, level, frame.bytes, frame.length, chunk, error);
    if (!encode_raw(FRAME_RAW, frame.bytes, frame.length, chunk, error) ||
        !encode_zstd(encoder, FRAME_ZSTD, frame.bytes, frame.length, level,
                     coding->dictionaries[effort], trial, error))
        return false;
    if (trial->length + chunk->length / LEAST_SAVING < chunk->length) {
        const struct buffer loser = *chunk;
        *chunk = *trial;
        *trial = loser;
    }
    return true;
}

static bool apply_exceptions(const uint8_t *cursor, const uint8_t *end, uint8_t *bytes,
                             size_t length)
{
    for (size_t offset = 0; cursor < end;) {
        uint64_t gap = 0;
        uint64_t count = 0;
        if (!varint_read(&cursor, end, &gap) || !varint_read(&cursor, end, &count) ||
            gap > length - offset || count > length - offset - gap ||
            count > (size_t)(end - cursor))
            return false;
        memcpy(bytes + offset + gap, cursor, count);
        cursor += count;
        offset += gap + count;
    }
    return true;
}

static bool decode_bases(struct decoder *decoder, const struct kernels *kernels, uint8_t *bytes,
                         size_t length, gammafs_error *error)
{
    const struct buffer *stored = &decoder->stored;
    const size_t packed = 1 + divide_up(length, 4);
    if (stored->length < packed)
        return false;
    kernels->unpack_bases(stored->bytes + 1, length, bytes);
    if (stored->length == packed)
        return true;
    /* At most a quarter of the bytes are exceptions, each with two numbers of up to 3 bytes. */
    const size_t most = 2 * length;
    if (!reserve(&decoder->plain.bytes, &decoder->plain.capacity, most, 1, error))
        return false;
    const size_t size = ZSTD_decompressDCtx(decoder->context, decoder->plain.bytes, most,
                                            stored->bytes + packed, stored->length - packed);
    return !ZSTD_isError(size) &&
           apply_exceptions(decoder->plain.bytes, decoder->plain.bytes + size, bytes, length);
}

/*
 * zstd copies a match fastest where the dictionary lies right before the output, since the two are
 * then one window. That takes a quarter off the time of a frame.
 */
static bool decode_behind_dictionary(struct decoder *decoder, gammafs_bytes dictionary,
                                     uint8_t *bytes, size_t length, gammafs_error *error)
{
    struct buffer *window = &decoder->window;
    if (decoder->dictionary_source != dictionary.bytes ||
        window->capacity < dictionary.length + length) {
        ZSTD_freeDDict(decoder->dictionary);
        decoder->dictionary = NULL;
        decoder->dictionary_source = NULL;
        if (!reserve(&window->bytes, &window->capacity, dictionary.length + length, 1, error))
            return false;
        memcpy(window->bytes, dictionary.bytes, dictionary.length);
        decoder->dictionary = ZSTD_createDDict_byReference(window->bytes, dictionary.length);
        if (decoder->dictionary == NULL)
            return false; /* zstd does not tell a malformed dictionary from a lack of memory */
        decoder->dictionary_source = dictionary.bytes;
    }
    uint8_t *output = window->bytes + dictionary.length;
    if (ZSTD_decompress_usingDDict(decoder->context, output, length, decoder->stored.bytes + 1,
                                   decoder->stored.length - 1, decoder->dictionary) != length)
        return false;
    memcpy(bytes, output, length);
    return true;
}

bool frame_decode(struct decoder *decoder, gammafs_bytes dictionary, const struct kernels *kernels,
                  uint8_t *bytes, size_t length, gammafs_error *error)
{
    const struct buffer *stored = &decoder->stored;
    if (stored->length == 0)
        return false;
    if (stored->bytes[0] == FRAME_BASES)
        return decode_bases(decoder, kernels, bytes, length, error);
    if (stored->bytes[0] == FRAME_COPIES)
        return copies_decode(decoder, dictionary, bytes, length, error);
    if (stored->bytes[0] == FRAME_ZSTD && dictionary.length > 0)
        return decode_behind_dictionary(decoder, dictionary, bytes, length, error);
    if (stored->bytes[0] == FRAME_ZSTD)
        return ZSTD_decompressDCtx(decoder->context, bytes, length, stored->bytes + 1,
                                   stored->length - 1) == length;
    if (stored->bytes[0] != FRAME_RAW || stored->length - 1 != length)
        return false;
    memcpy(bytes, stored->bytes + 1, length);
    return true;
}
