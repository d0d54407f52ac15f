/* Compresses frames on all threads, a batch at a time. */
#include "text_index/frames/plan/frame_plan.h"

#include <stdlib.h>

enum {
    /* A batch is compressed between two starts of the threads. Its chunks wait in memory. */
    BATCH_FRAMES = 256,
    BATCH_BYTES = 24 << 20
};

struct compression {
    const struct literal_text *literals;
    const struct frame_plan *plan;
    uint64_t first_frame;
    struct encoder encoders[JOB_MAX_THREADS];
    struct buffer plain[JOB_MAX_THREADS];
    struct buffer encoded[JOB_MAX_THREADS];
    struct buffer chunks[BATCH_FRAMES];
};

static bool compress_task(void *context, uint64_t index, uint32_t worker, gammafs_error *error)
{
    struct compression *work = context;
    const struct frame_plan *plan = work->plan;
    const uint64_t frame = work->first_frame + index;
    struct buffer *plain = &work->plain[worker];
    struct buffer *encoded = &work->encoded[worker];
    return literal_text_frame(work->literals, &plan->layout, frame, plain, error) &&
           frame_encode(&work->encoders[worker], &plan->coding, plan->efforts.bytes[frame],
                        (gammafs_bytes){plain->bytes, plain->length}, encoded, error) &&
           append_bytes(&work->chunks[index], encoded->bytes, encoded->length, error);
}

static uint64_t batch_frames(const struct compression *work)
{
    const struct frame_layout *layout = &work->plan->layout;
    const uint64_t most = minimum(BATCH_FRAMES, layout->frame_count - work->first_frame);
    const uint64_t room = minimum(work->literals->job->memory / 4,
                                  (uint64_t)BATCH_BYTES * work->literals->job->threads);
    uint64_t count = 0;
    for (uint64_t bytes = 0; count < most && bytes <= room; count++)
        bytes += layout->frame_lengths[work->first_frame + count];
    return count;
}

static bool compress_frames(struct compression *work, struct writer *writer, uint8_t *codecs,
                            gammafs_error *error)
{
    const struct job *job = work->literals->job;
    const uint64_t frames = work->plan->layout.frame_count;
    while (work->first_frame < frames) {
        job_progress(job, "compressing", work->first_frame, frames);
        const uint64_t count = batch_frames(work);
        if (!job_run(job, count, compress_task, work, error))
            return false;
        for (struct buffer *chunk = work->chunks; chunk < work->chunks + count; chunk++) {
            codecs[work->first_frame++] = chunk->bytes[0];
            if (!writer_chunk(writer, chunk->bytes, chunk->length, error))
                return false;
            buffer_free(chunk);
        }
    }
    return true;
}

bool literals_write(const struct literal_text *literals, const struct frame_plan *plan,
                    struct writer *writer, uint8_t *codecs, gammafs_error *error)
{
    struct compression *work = allocate_zeroed(1, sizeof *work, error);
    if (work == NULL)
        return false;
    work->literals = literals;
    work->plan = plan;
    const bool written = writer_begin_chunks(writer, SECTION_LITERALS_FRAMES, error) &&
                         compress_frames(work, writer, codecs, error);
    for (size_t index = 0; index < JOB_MAX_THREADS; index++) {
        encoder_free(&work->encoders[index]);
        buffer_free(&work->plain[index]);
        buffer_free(&work->encoded[index]);
    }
    for (size_t index = 0; index < BATCH_FRAMES; index++)
        buffer_free(&work->chunks[index]);
    free(work);
    return written;
}
