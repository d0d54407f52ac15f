/* Drives a codec over the members of a compressed stream. */
#include "source/compression/decompressor.h"

#include "support/bits.h"
#include "support/library.h"

#include <stdlib.h>

enum {
    INPUT_BYTES = 64 << 10,  /* the capacity of a pipe on Linux, so one read can empty it */
    MAX_STEP_BYTES = 1 << 30 /* zlib and libbz2 count in 32 bits */
};

struct decompressor {
    const char *name;
    content_reader read;
    void *context;
    const struct import_request *request;
    const struct codec *codec;
    void *state;
    const char *omitted[OMISSION_KINDS]; /* the last notice of each kind, so as not to repeat it */
    bool has_begun;
    bool in_member;
    bool needs_member;
    bool input_ended;
    struct codec_buffers buffers;
    uint8_t input[];
};

/* Reads until the buffer holds `wanted` bytes of input, or the input ends. */
static bool fill(struct decompressor *decompressor, size_t wanted, gammafs_error *error)
{
    struct codec_buffers *buffers = &decompressor->buffers;
    if (buffers->input_length == 0)
        buffers->input = decompressor->input;
    while (buffers->input_length < wanted && !decompressor->input_ended) {
        size_t received = 0;
        if (!decompressor->read(decompressor->context, decompressor->input + buffers->input_length,
                                INPUT_BYTES - buffers->input_length, &received, error))
            return false;
        buffers->input_length += received;
        decompressor->input_ended = received == 0;
    }
    return true;
}

static bool choose_codec(struct decompressor *decompressor, const struct codec *codec,
                         gammafs_error *error)
{
    if (!fill(decompressor, COMPRESSION_MAGIC_BYTES, error))
        return false;
    const enum compression kind = compression_recognise(
        (gammafs_bytes){decompressor->input, decompressor->buffers.input_length});
    if (codec == NULL && compression_is_common(kind))
        codec = codec_of(kind);
    if (codec == NULL)
        return true;
    decompressor->codec = codec;
    decompressor->state = allocate_zeroed(1, codec->state_bytes, error);
    return decompressor->state != NULL &&
           (codec->soname == NULL || library_load(codec->soname, codec->functions,
                                                  decompressor->state, decompressor->name, error));
}

struct decompressor *decompressor_new(const struct import_request *request, const char *name,
                                      const struct codec *codec, content_reader read, void *context,
                                      gammafs_error *error)
{
    struct decompressor *decompressor = allocate(1, sizeof *decompressor + INPUT_BYTES, error);
    if (decompressor == NULL)
        return NULL;
    *decompressor =
        (struct decompressor){.name = name, .read = read, .context = context, .request = request};
    if (choose_codec(decompressor, codec, error))
        return decompressor;
    decompressor_free(decompressor);
    return NULL;
}

void decompressor_free(struct decompressor *decompressor)
{
    if (decompressor == NULL)
        return;
    if (decompressor->in_member)
        decompressor->codec->end(decompressor->state);
    free(decompressor->state);
    free(decompressor);
}

bool decompressor_is_compressed(const struct decompressor *decompressor)
{
    return decompressor->codec != NULL;
}

static bool fail_stream(const struct decompressor *decompressor, const char *what,
                        gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_INPUT, "%s: %s %s data", decompressor->name, what,
                decompressor->codec->name);
}

/* Zeros between members and after the last are padding, as tapes and xz leave it. */
static bool begin_member(struct decompressor *decompressor, gammafs_error *error)
{
    struct codec_buffers *buffers = &decompressor->buffers;
    while (decompressor->has_begun && buffers->input_length > 0 && *buffers->input == 0) {
        buffers->input++;
        buffers->input_length--;
    }
    decompressor->has_begun = true;
    if (buffers->input_length == 0)
        return true;
    decompressor->in_member = decompressor->codec->begin(decompressor->state);
    return decompressor->in_member || fail_memory(error);
}

static void report_omitted(struct decompressor *decompressor)
{
    enum omission kind = OMITTED_METADATA;
    const char *what = decompressor->codec->omitted != NULL
                           ? decompressor->codec->omitted(decompressor->state, &kind)
                           : NULL;
    if (what == NULL || what == decompressor->omitted[kind])
        return;
    decompressor->omitted[kind] = what;
    import_report_omission(decompressor->request, kind, "%s: %s is left out", decompressor->name,
                           what);
}

static bool continue_member(struct decompressor *decompressor, gammafs_error *error)
{
    const struct codec_buffers before = decompressor->buffers;
    const enum codec_result result =
        decompressor->codec->step(decompressor->state, &decompressor->buffers);
    if (result == CODEC_CORRUPT)
        return fail_stream(decompressor, "corrupt", error);
    if (result == CODEC_OUT_OF_MEMORY)
        return fail_memory(error);
    if (result == CODEC_IN_MEMBER) {
        const bool starved =
            before.input_length == 0 && before.output == decompressor->buffers.output;
        return !starved || fail_stream(decompressor, "truncated", error);
    }
    report_omitted(decompressor);
    decompressor->codec->end(decompressor->state);
    decompressor->in_member = false;
    decompressor->needs_member = result == CODEC_MEMBER_ENDED_NOT_LAST;
    return true;
}

static bool pass_on(struct decompressor *decompressor, uint8_t *bytes, size_t capacity,
                    size_t *received, gammafs_error *error)
{
    struct codec_buffers *buffers = &decompressor->buffers;
    if (buffers->input_length == 0)
        return decompressor->input_ended ||
               decompressor->read(decompressor->context, bytes, capacity, received, error);
    *received = minimum(capacity, buffers->input_length);
    memcpy(bytes, buffers->input, *received);
    buffers->input += *received;
    buffers->input_length -= *received;
    return true;
}

bool decompressor_read(void *context, uint8_t *bytes, size_t capacity, size_t *received,
                       gammafs_error *error)
{
    struct decompressor *decompressor = context;
    struct codec_buffers *buffers = &decompressor->buffers;
    *received = 0;
    if (decompressor->codec == NULL)
        return pass_on(decompressor, bytes, capacity, received, error);
    buffers->output = bytes;
    buffers->output_length = minimum(capacity, MAX_STEP_BYTES);
    while (buffers->output == bytes) {
        if (!job_continues(decompressor->request->job, error) || !fill(decompressor, 1, error))
            return false;
        if (!decompressor->in_member && buffers->input_length == 0)
            return !decompressor->needs_member || fail_stream(decompressor, "truncated", error);
        if (!(decompressor->in_member ? continue_member(decompressor, error)
                                      : begin_member(decompressor, error)))
            return false;
    }
    *received = (size_t)(buffers->output - bytes);
    return true;
}
