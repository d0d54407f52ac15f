/* The table of codecs, the trials that choose one for a frame, and the raw codec that ends them. */
#include "text_index/frames/codec/codec.h"

static size_t raw_size_to_beat(size_t length, size_t bases)
{
    (void)length;
    (void)bases;
    return SIZE_MAX;
}

static bool raw_encode(struct encoder *encoder, const struct frame_coding *coding,
                       enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                       gammafs_error *error)
{
    (void)encoder;
    (void)coding;
    (void)effort;
    return encode_raw(FRAME_RAW, frame.bytes, frame.length, chunk, error);
}

static bool raw_decode(struct decoder *decoder, gammafs_bytes dictionary,
                       const struct kernels *kernels, uint8_t *bytes, size_t length,
                       gammafs_error *error)
{
    (void)dictionary;
    (void)kernels;
    (void)error;
    if (decoder->stored.length - 1 != length)
        return false;
    memcpy(bytes, decoder->stored.bytes + 1, length);
    return true;
}

static const struct frame_codec raw_codec = {.number = FRAME_RAW,
                                             .size_to_beat = raw_size_to_beat,
                                             .encode = raw_encode,
                                             .decode = raw_decode};

/* In the order in which the writer tries them. */
static const struct frame_codec *const codecs[FRAME_CODECS] = {&copies_codec, &bases_codec,
                                                               &zstd_codec, &raw_codec};

const struct frame_codec *frame_codec_of(const struct buffer *chunk)
{
    for (size_t index = 0; chunk->length > 0 && index < FRAME_CODECS; index++)
        if (codecs[index]->number == chunk->bytes[0])
            return codecs[index];
    return NULL;
}

bool frame_coding_start(struct frame_coding *coding,
                        const struct frame_strength strengths[FRAME_EFFORTS], uint32_t frame_shift,
                        gammafs_bytes dictionary, gammafs_error *error)
{
    *coding = (struct frame_coding){
        .dictionary = dictionary, .strengths = strengths, .frame_shift = frame_shift};
    for (size_t index = 0; index < FRAME_CODECS; index++) {
        const struct frame_codec *codec = codecs[index];
        if (codec->start_writing != NULL &&
            !codec->start_writing(coding, &coding->states[codec->number], error))
            return false;
    }
    return true;
}

void frame_coding_free(struct frame_coding *coding)
{
    codec_states_free(coding->states);
}

bool frame_encode(struct encoder *encoder, const struct frame_coding *coding,
                  enum frame_effort effort, gammafs_bytes frame, struct buffer *chunk,
                  gammafs_error *error)
{
    const size_t bases = frame_count_bases(frame);
    for (size_t index = 0; index < FRAME_CODECS; index++) {
        const size_t limit = codecs[index]->size_to_beat(frame.length, bases);
        if (limit == 0)
            continue;
        if (!codecs[index]->encode(encoder, coding, effort, frame, chunk, error))
            return false;
        if (chunk->length > 0 && chunk->length < limit)
            break;
    }
    return true;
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
    size_t start = 0;
    /* With a fixed length and a counter of one byte, the compiler takes whole vectors. */
    for (; start + RUN_BYTES <= frame.length; start += RUN_BYTES) {
        uint8_t count = 0;
        for (size_t offset = 0; offset < RUN_BYTES; offset++) {
            const uint8_t byte = frame.bytes[start + offset];
            /* A and C differ in one bit. Four plain comparisons would become a scalar bit test. */
            count = (uint8_t)(count + ((byte | 2) == 'C') + (byte == 'G') + (byte == 'T'));
        }
        bases += count;
    }
    for (; start < frame.length; start++)
        bases += is_base(frame.bytes[start]);
    return bases;
}
