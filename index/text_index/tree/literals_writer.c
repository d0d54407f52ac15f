/* Trains a dictionary on samples of the literal bytes, and compresses frames on all threads. */
#include "text_index/tree/literals_writer.h"

#include <stdlib.h>
#include <zdict.h>
#include <zstd_errors.h>

enum {
    /* Compressed between two starts of the threads: at most 8 MiB of chunks. */
    BATCH_FRAMES = 128,
    /* Short samples let the trainer see many different files. */
    SAMPLE_BYTES = 4096,
    /* Below four frames, a dictionary cannot earn its own size. */
    LEAST_TRAINING_BYTES = 256 << 10,
    /* Training runs on one thread, in time that follows its samples. */
    MOST_TRAINING_BYTES = 5 << 20,
    /* Every fresh process decodes the dictionary before its first frame. */
    DICTIONARY_BYTES = 192 << 10,
    /* Compressed with and without the dictionary, to see whether it pays. */
    TRIAL_FRAMES = 8,
    /* It is read whole, so it takes the largest chunks. */
    DICTIONARY_CHUNK_SHIFT = 17
};

struct compression {
    const struct literal_text *literals;
    struct buffer dictionary_bytes;
    struct frame_dictionary dictionary;
    uint64_t first_frame;
    struct encoder encoders[JOB_MAX_THREADS];
    struct buffer plain[JOB_MAX_THREADS];
    struct buffer chunks[BATCH_FRAMES];
};

static void gather(const struct literal_text *literals, uint64_t offset, size_t length,
                   uint8_t *bytes)
{
    const struct spans *spans = literals->spans;
    size_t index = 0;
    for (size_t high = spans->count; index < high;) {
        const size_t middle = index + (high - index) / 2;
        if (spans->items[middle + 1].literal <= offset)
            index = middle + 1;
        else
            high = middle;
    }
    for (; length > 0; index++) {
        const struct span *span = &spans->items[index];
        const size_t part = minimum(length, span[1].literal - offset);
        job_relieve(literals->job, index);
        memcpy(bytes, literals->text + span->start + (offset - span->literal), part);
        bytes += part;
        offset += part;
        length -= part;
    }
}

bool literal_text_frame(const struct literal_text *literals, uint64_t frame, struct buffer *bytes,
                        gammafs_error *error)
{
    const size_t length =
        frame_length(spans_literal_bytes(literals->spans), literals->frame_shift, frame);
    if (!reserve(&bytes->bytes, &bytes->capacity, length, 1, error))
        return false;
    gather(literals, frame << literals->frame_shift, length, bytes->bytes);
    bytes->length = length;
    return true;
}

/* Leaves `dictionary` empty where the samples teach nothing. */
static bool train(const struct literal_text *literals, struct buffer *dictionary,
                  gammafs_error *error)
{
    const uint64_t length = spans_literal_bytes(literals->spans);
    const size_t count = minimum(length, MOST_TRAINING_BYTES) / SAMPLE_BYTES;
    const size_t capacity = minimum(DICTIONARY_BYTES, length / 16);
    uint8_t *samples = allocate(count, SAMPLE_BYTES, error);
    size_t *sizes = allocate(count, sizeof *sizes, error);
    if (samples != NULL && sizes != NULL &&
        reserve(&dictionary->bytes, &dictionary->capacity, capacity, 1, error)) {
        /* The trainer tests on its last samples, so four sweeps each cover the whole text. */
        for (size_t index = 0; index < count; index++) {
            const uint64_t place = index * 4 % count + (count % 2 == 0 ? index * 4 / count : 0);
            gather(literals, minimum(place * (length / count), length - SAMPLE_BYTES), SAMPLE_BYTES,
                   samples + index * SAMPLE_BYTES);
            sizes[index] = SAMPLE_BYTES;
        }
        const size_t size =
            ZDICT_trainFromBuffer(dictionary->bytes, capacity, samples, sizes, (unsigned)count);
        if (ZSTD_getErrorCode(size) == ZSTD_error_memory_allocation)
            fail_memory(error);
        dictionary->length = ZDICT_isError(size) ? 0 : size;
    }
    free(samples);
    free(sizes);
    return !failed(error);
}

/* The size of all frames at the quick level, from a few of them. */
static uint64_t estimate_size(struct compression *work, gammafs_error *error)
{
    const uint64_t frames = literal_text_frames(work->literals);
    const uint64_t trials = minimum(frames, TRIAL_FRAMES);
    uint64_t size = 0;
    for (uint64_t trial = 0; trial < trials; trial++) {
        if (!literal_text_frame(work->literals, (2 * trial + 1) * frames / (2 * trials),
                                work->plain, error) ||
            !frame_encode(work->encoders, &work->dictionary, false, work->plain->bytes,
                          work->plain->length, work->chunks, error))
            return 0;
        size += work->chunks->length;
    }
    return size * frames / maximum(trials, 1);
}

static bool choose_dictionary(struct compression *work, gammafs_error *error)
{
    struct buffer *bytes = &work->dictionary_bytes;
    if (spans_literal_bytes(work->literals->spans) < LEAST_TRAINING_BYTES)
        return true;
    const uint64_t without = estimate_size(work, error);
    if (failed(error) || !train(work->literals, bytes, error) ||
        !frame_dictionary_start(&work->dictionary, bytes->bytes, bytes->length, error))
        return false;
    /* A dictionary is stored at about a third of its length. */
    if (estimate_size(work, error) + bytes->length / 3 >= without) {
        frame_dictionary_free(&work->dictionary);
        bytes->length = 0;
    }
    return !failed(error);
}

static bool copy_dictionary(struct compression *work, const struct literals *base,
                            gammafs_error *error)
{
    const uint64_t length = base->dictionary_bytes.count;
    const uint8_t *bytes = column_bytes(&base->dictionary_bytes, 0, length, error);
    return bytes != NULL && buffer_append(&work->dictionary_bytes, bytes, length, error) &&
           frame_dictionary_start(&work->dictionary, bytes, length, error);
}

static bool copy_frames(struct compression *work, const struct literals *base,
                        struct writer *writer, uint8_t *codecs, gammafs_error *error)
{
    struct buffer *chunk = work->chunks;
    const uint64_t whole = excess(base->length, FRAME_OVERLAP) >> base->frame_shift;
    for (; work->first_frame < whole; work->first_frame++) {
        if (!container_read_chunk(base->container, base->frames, work->first_frame, chunk, error) ||
            !writer_chunk(writer, chunk->bytes, chunk->length, error))
            return false;
        codecs[work->first_frame] = chunk->length == 0 ? FRAME_RAW : chunk->bytes[0];
    }
    return true;
}

static bool compress_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    struct compression *work = context;
    struct buffer *plain = &work->plain[worker];
    return literal_text_frame(work->literals, work->first_frame + index, plain, error) &&
           frame_encode(&work->encoders[worker], &work->dictionary, true, plain->bytes,
                        plain->length, &work->chunks[index], error);
}

static bool compress_frames(struct compression *work, struct writer *writer, uint8_t *codecs,
                            gammafs_error *error)
{
    const struct job *job = work->literals->job;
    const uint64_t frames = literal_text_frames(work->literals);
    for (; work->first_frame < frames; work->first_frame += BATCH_FRAMES) {
        job_progress(job, "compressing", work->first_frame, frames);
        const uint64_t count = minimum(BATCH_FRAMES, frames - work->first_frame);
        if (!job_run(job, count, compress_task, work, error))
            return false;
        for (uint64_t index = 0; index < count; index++) {
            const struct buffer *chunk = &work->chunks[index];
            codecs[work->first_frame + index] = chunk->bytes[0];
            if (!writer_chunk(writer, chunk->bytes, chunk->length, error))
                return false;
        }
    }
    return true;
}

bool literals_write(const struct literal_text *literals, const struct literals *base,
                    struct writer *writer, uint8_t *codecs, gammafs_error *error)
{
    struct compression *work = allocate_zeroed(1, sizeof *work, error);
    if (work == NULL)
        return false;
    work->literals = literals;
    const bool written =
        (base != NULL ? copy_dictionary(work, base, error) : choose_dictionary(work, error)) &&
        writer_bytes(writer, SECTION_LITERALS_DICTIONARY, work->dictionary_bytes.bytes,
                     work->dictionary_bytes.length, DICTIONARY_CHUNK_SHIFT, error) &&
        writer_begin_chunks(writer, SECTION_LITERALS_FRAMES, error) &&
        (base == NULL || copy_frames(work, base, writer, codecs, error)) &&
        compress_frames(work, writer, codecs, error);
    for (size_t index = 0; index < JOB_MAX_THREADS; index++) {
        encoder_free(&work->encoders[index]);
        buffer_free(&work->plain[index]);
    }
    for (size_t index = 0; index < BATCH_FRAMES; index++)
        buffer_free(&work->chunks[index]);
    frame_dictionary_free(&work->dictionary);
    buffer_free(&work->dictionary_bytes);
    free(work);
    return written;
}
