/* Compresses frames on all threads, a batch at a time, while one task writes the batch before. */
#include "text_index/frames/plan/frame_plan.h"

#include <stdlib.h>

enum {
    /* A batch is compressed between two starts of the threads. Its chunks wait in memory. */
    BATCH_FRAMES = 256,
    BATCH_BYTES = 12 << 20
};

struct batch {
    uint64_t first_frame;
    uint64_t count;
    struct buffer chunks[BATCH_FRAMES];
};

struct compression {
    const struct literal_text *literals;
    const struct frame_plan *plan;
    struct writer *writer;
    uint8_t *codecs;
    struct encoder encoders[JOB_MAX_THREADS];
    struct buffer plain[JOB_MAX_THREADS];
    struct buffer encoded[JOB_MAX_THREADS];
    struct batch current;
    struct batch finished;
};

static bool compress_frame(struct compression *work, uint64_t index, uint32_t worker,
                           gammafs_error *error)
{
    const struct frame_plan *plan = work->plan;
    const uint64_t frame = work->current.first_frame + index;
    struct buffer *plain = &work->plain[worker];
    struct buffer *encoded = &work->encoded[worker];
    return literal_text_frame(work->literals, &plan->layout, frame, plain, error) &&
           frame_encode(&work->encoders[worker], &plan->coding, plan->efforts.bytes[frame],
                        buffer_bytes(plain), encoded, error) &&
           append_buffer(&work->current.chunks[index], encoded, error);
}

static bool write_finished(struct compression *work, gammafs_error *error)
{
    for (uint64_t index = 0; index < work->finished.count; index++) {
        struct buffer *chunk = &work->finished.chunks[index];
        work->codecs[work->finished.first_frame + index] = chunk->bytes[0];
        if (!writer_chunk(work->writer, chunk->bytes, chunk->length, error))
            return false;
        buffer_free(chunk);
    }
    return true;
}

static bool batch_task(void *context, uint64_t task, uint32_t worker, gammafs_error *error)
{
    struct compression *work = context;
    const uint64_t writing_tasks = work->finished.count > 0;
    return task < writing_tasks ? write_finished(work, error)
                                : compress_frame(work, task - writing_tasks, worker, error);
}

static uint64_t batch_frames(const struct compression *work, uint64_t first_frame)
{
    const struct frame_layout *layout = &work->plan->layout;
    const uint64_t most = minimum(BATCH_FRAMES, layout->frame_count - first_frame);
    const uint64_t room = minimum(work->literals->job->memory / 8,
                                  (uint64_t)BATCH_BYTES * work->literals->job->threads);
    uint64_t count = 0;
    for (uint64_t bytes = 0; count < most && bytes <= room; count++)
        bytes += layout->frame_lengths[first_frame + count];
    return count;
}

static bool compress_frames(struct compression *work, gammafs_error *error)
{
    const struct job *job = work->literals->job;
    for (uint64_t first = 0;; first += work->finished.count) {
        job_progress(job, "compressing", first, work->plan->layout.frame_count);
        work->current.first_frame = first;
        work->current.count = batch_frames(work, first);
        if (work->current.count == 0)
            return write_finished(work, error);
        if (!job_run(job, (work->finished.count > 0) + work->current.count, batch_task, work,
                     error))
            return false;
        work->finished = work->current;
        work->current = (struct batch){0};
    }
}

bool literals_write(const struct literal_text *literals, const struct frame_plan *plan,
                    struct writer *writer, uint8_t *codecs, gammafs_error *error)
{
    struct compression *work = allocate_zeroed(1, sizeof *work, error);
    if (work == NULL)
        return false;
    work->literals = literals;
    work->plan = plan;
    work->writer = writer;
    work->codecs = codecs;
    const bool written =
        writer_begin_chunks(writer, SECTION_LITERALS_FRAMES, error) && compress_frames(work, error);
    for (size_t index = 0; index < JOB_MAX_THREADS; index++) {
        encoder_free(&work->encoders[index]);
        buffer_free(&work->plain[index]);
        buffer_free(&work->encoded[index]);
    }
    for (size_t index = 0; index < BATCH_FRAMES; index++) {
        buffer_free(&work->current.chunks[index]);
        buffer_free(&work->finished.chunks[index]);
    }
    free(work);
    return written;
}
