/* Drives a codec over the members of a compressed stream. */
#include "source/unpacker.h"

#include "support/bits.h"

#include <stdlib.h>

enum {
    INPUT_BYTES = 64 << 10,  /* the capacity of a pipe on Linux, so one read can empty it */
    MAX_STEP_BYTES = 1 << 30 /* zlib and libbz2 count in 32 bits */
};

struct unpacker {
    const char *name;
    content_reader read;
    void *context;
    const struct import_request *request;
    const struct codec *codec;
    void *state;
    const char *omitted[OMISSION_KINDS]; /* the last that was reported */
    bool has_begun;
    bool in_member;
    bool needs_member;
    bool input_ended;
    struct codec_buffers buffers;
    uint8_t input[];
};

/* Reads until `wanted` bytes of input wait, or there is no more. */
static bool fill(struct unpacker *unpacker, size_t wanted, gammafs_error *error)
{
    struct codec_buffers *buffers = &unpacker->buffers;
    if (buffers->input_length == 0)
        buffers->input = unpacker->input;
    while (buffers->input_length < wanted && !unpacker->input_ended) {
        size_t received = 0;
        if (!unpacker->read(unpacker->context, unpacker->input + buffers->input_length,
                            INPUT_BYTES - buffers->input_length, &received, error))
            return false;
        buffers->input_length += received;
        unpacker->input_ended = received == 0;
    }
    return true;
}

static bool choose_codec(struct unpacker *unpacker, const struct codec *codec, gammafs_error *error)
{
    if (!fill(unpacker, CODEC_MAGIC_BYTES, error))
        return false;
    if (codec == NULL)
        codec = codec_recognise(unpacker->input, unpacker->buffers.input_length);
    if (codec == NULL)
        return true;
    unpacker->codec = codec;
    unpacker->state = allocate_zeroed(1, codec->state_bytes, error);
    return unpacker->state != NULL &&
           (codec->load == NULL || codec->load(unpacker->state, unpacker->name, error));
}

struct unpacker *unpacker_new(const struct import_request *request, const char *name,
                              const struct codec *codec, content_reader read, void *context,
                              gammafs_error *error)
{
    struct unpacker *unpacker = allocate(1, sizeof *unpacker + INPUT_BYTES, error);
    if (unpacker == NULL)
        return NULL;
    *unpacker =
        (struct unpacker){.name = name, .read = read, .context = context, .request = request};
    if (choose_codec(unpacker, codec, error))
        return unpacker;
    unpacker_free(unpacker);
    return NULL;
}

void unpacker_free(struct unpacker *unpacker)
{
    if (unpacker == NULL)
        return;
    if (unpacker->in_member)
        unpacker->codec->end(unpacker->state);
    free(unpacker->state);
    free(unpacker);
}

bool unpacker_is_compressed(const struct unpacker *unpacker)
{
    return unpacker->codec != NULL;
}

static bool fail_stream(const struct unpacker *unpacker, const char *what, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s %s data", unpacker->name, what,
                unpacker->codec->name);
}

/* Zeros between members and after the last are padding, as tapes and xz leave it. */
static bool begin_member(struct unpacker *unpacker, gammafs_error *error)
{
    struct codec_buffers *buffers = &unpacker->buffers;
    while (unpacker->has_begun && buffers->input_length > 0 && *buffers->input == 0) {
        buffers->input++;
        buffers->input_length--;
    }
    unpacker->has_begun = true;
    if (buffers->input_length == 0)
        return true;
    unpacker->in_member = unpacker->codec->begin(unpacker->state);
    return unpacker->in_member || fail_memory(error);
}

static void report_omitted(struct unpacker *unpacker)
{
    enum omission kind = OMITTED_METADATA;
    const char *what =
        unpacker->codec->omitted != NULL ? unpacker->codec->omitted(unpacker->state, &kind) : NULL;
    if (what == NULL || what == unpacker->omitted[kind])
        return;
    unpacker->omitted[kind] = what;
    import_report_omission(unpacker->request, kind, "%s: %s is left out", unpacker->name, what);
}

static bool continue_member(struct unpacker *unpacker, gammafs_error *error)
{
    const struct codec_buffers before = unpacker->buffers;
    const enum codec_result result = unpacker->codec->step(unpacker->state, &unpacker->buffers);
    if (result == CODEC_CORRUPT)
        return fail_stream(unpacker, "corrupt", error);
    if (result == CODEC_OUT_OF_MEMORY)
        return fail_memory(error);
    if (result == CODEC_IN_MEMBER) {
        const bool starved = before.input_length == 0 && before.output == unpacker->buffers.output;
        return !starved || fail_stream(unpacker, "truncated", error);
    }
    report_omitted(unpacker);
    unpacker->codec->end(unpacker->state);
    unpacker->in_member = false;
    unpacker->needs_member = result == CODEC_MEMBER_ENDED_NOT_LAST;
    return true;
}

static bool pass_on(struct unpacker *unpacker, uint8_t *bytes, size_t capacity, size_t *received,
                    gammafs_error *error)
{
    struct codec_buffers *buffers = &unpacker->buffers;
    if (buffers->input_length == 0)
        return unpacker->input_ended ||
               unpacker->read(unpacker->context, bytes, capacity, received, error);
    *received = minimum(capacity, buffers->input_length);
    memcpy(bytes, buffers->input, *received);
    buffers->input += *received;
    buffers->input_length -= *received;
    return true;
}

bool unpacker_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                   gammafs_error *error)
{
    struct unpacker *unpacker = context;
    struct codec_buffers *buffers = &unpacker->buffers;
    *received = 0;
    if (unpacker->codec == NULL)
        return pass_on(unpacker, bytes, capacity, received, error);
    buffers->output = bytes;
    buffers->output_length = minimum(capacity, MAX_STEP_BYTES);
    while (buffers->output == bytes) {
        if (!job_continues(unpacker->request->job, error) || !fill(unpacker, 1, error))
            return false;
        if (!unpacker->in_member && buffers->input_length == 0)
            return !unpacker->needs_member || fail_stream(unpacker, "truncated", error);
        if (!(unpacker->in_member ? continue_member(unpacker, error)
                                  : begin_member(unpacker, error)))
            return false;
    }
    *received = (size_t)(buffers->output - bytes);
    return true;
}
