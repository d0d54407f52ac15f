#include "import/decoder.h"

#include "import/codec.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    INPUT_BYTES = 64 << 10,
    MAX_STEP_BYTES = 1 << 30
};

struct decoder {
    const char *name;
    content_reader read;
    void *context;
    const struct job *job;
    const struct codec *codec;
    void *state;
    bool in_member;
    bool needs_member;
    bool input_ended;
    struct codec_buffers buffers;
    uint8_t input[];
};

/* Reads until `wanted` bytes of input wait, or there is no more. */
static bool fill(struct decoder *decoder, size_t wanted, gammafs_error *error)
{
    struct codec_buffers *buffers = &decoder->buffers;
    if (buffers->input_length == 0)
        buffers->input = decoder->input;
    while (buffers->input_length < wanted && !decoder->input_ended) {
        size_t received = 0;
        if (!decoder->read(decoder->context, decoder->input + buffers->input_length,
                           INPUT_BYTES - buffers->input_length, &received, error))
            return false;
        buffers->input_length += received;
        decoder->input_ended = received == 0;
    }
    return true;
}

static bool choose_codec(struct decoder *decoder, gammafs_error *error)
{
    if (!fill(decoder, CODEC_MAGIC_BYTES, error))
        return false;
    const struct codec *codec = codec_recognise(decoder->input, decoder->buffers.input_length);
    if (codec == NULL)
        return true;
    decoder->codec = codec;
    decoder->state = allocate_zeroed(1, codec->state_bytes, error);
    return decoder->state != NULL &&
           (codec->load == NULL || codec->load(decoder->state, decoder->name, error));
}

struct decoder *decoder_new(const char *name, content_reader read, void *context,
                            const struct job *job, gammafs_error *error)
{
    struct decoder *decoder = allocate(1, sizeof *decoder + INPUT_BYTES, error);
    if (decoder == NULL)
        return NULL;
    *decoder = (struct decoder){.name = name, .read = read, .context = context, .job = job};
    if (choose_codec(decoder, error))
        return decoder;
    decoder_free(decoder);
    return NULL;
}

void decoder_free(struct decoder *decoder)
{
    if (decoder == NULL)
        return;
    if (decoder->in_member)
        decoder->codec->end(decoder->state);
    free(decoder->state);
    free(decoder);
}

bool decoder_is_compressed(const struct decoder *decoder)
{
    return decoder->codec != NULL;
}

static bool fail_stream(const struct decoder *decoder, const char *what, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s %s data", decoder->name, what,
                decoder->codec->name);
}

/* Zeros between members and after the last are padding, as tapes and xz leave it. */
static bool begin_member(struct decoder *decoder, gammafs_error *error)
{
    struct codec_buffers *buffers = &decoder->buffers;
    for (; buffers->input_length > 0 && *buffers->input == 0; buffers->input_length--)
        buffers->input++;
    if (buffers->input_length == 0)
        return true;
    decoder->in_member = decoder->codec->begin(decoder->state);
    return decoder->in_member || fail_memory(error);
}

static bool continue_member(struct decoder *decoder, gammafs_error *error)
{
    const struct codec_buffers before = decoder->buffers;
    const enum codec_result result = decoder->codec->step(decoder->state, &decoder->buffers);
    if (result == CODEC_CORRUPT)
        return fail_stream(decoder, "corrupt", error);
    if (result == CODEC_OUT_OF_MEMORY)
        return fail_memory(error);
    if (result == CODEC_GOES_ON) {
        const bool starved = before.input_length == 0 && before.output == decoder->buffers.output;
        return !starved || fail_stream(decoder, "truncated", error);
    }
    decoder->codec->end(decoder->state);
    decoder->in_member = false;
    decoder->needs_member = result == CODEC_MEMBER_ENDED_NOT_LAST;
    return true;
}

static bool pass_on(struct decoder *decoder, uint8_t *bytes, size_t capacity, size_t *received,
                    gammafs_error *error)
{
    struct codec_buffers *buffers = &decoder->buffers;
    if (buffers->input_length == 0)
        return decoder->input_ended ||
               decoder->read(decoder->context, bytes, capacity, received, error);
    *received = minimum(capacity, buffers->input_length);
    memcpy(bytes, buffers->input, *received);
    buffers->input += *received;
    buffers->input_length -= *received;
    return true;
}

bool decoder_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                  gammafs_error *error)
{
    struct decoder *decoder = context;
    struct codec_buffers *buffers = &decoder->buffers;
    *received = 0;
    if (decoder->codec == NULL)
        return pass_on(decoder, bytes, capacity, received, error);
    buffers->output = bytes;
    buffers->output_length = minimum(capacity, MAX_STEP_BYTES);
    while (buffers->output == bytes) {
        if (!job_continues(decoder->job, error) || !fill(decoder, 1, error))
            return false;
        if (!decoder->in_member && buffers->input_length == 0)
            return !decoder->needs_member || fail_stream(decoder, "truncated", error);
        if (!(decoder->in_member ? continue_member(decoder, error) : begin_member(decoder, error)))
            return false;
    }
    *received = (size_t)(buffers->output - bytes);
    return true;
}
