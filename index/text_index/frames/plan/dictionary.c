/* Trains a dictionary on samples of the literal bytes, and tries whether it pays. */

/* For the trainer that takes its parameters, which the shared library has exported since 1.3.6. */
#define ZDICT_STATIC_LINKING_ONLY

#include "text_index/frames/plan/frame_plan.h"

#include <stdlib.h>
#include <zdict.h>
#include <zstd_errors.h>

enum {
    /* Short samples let the trainer see many different files. */
    SAMPLE_BYTES = 4096,
    /* Below four frames, a dictionary cannot earn its own size. */
    LEAST_TRAINING_BYTES = 256 << 10,
    /* Training runs on one thread, in time that follows its samples. */
    MOST_TRAINING_BYTES = 6 << 20,
    /* The dictionary consists of segments of this length, chosen by their grams of 6 bytes. */
    SEGMENT_BYTES = 256,
    GRAM_BYTES = 6,
    /* The trainer counts the grams at every fifth place, and so runs several times as fast. */
    ACCELERATION = 4,
    /* A page of bases is taken where short spans copy it this many times over. */
    LEAST_COPIES = 128,
    /* This many frames are compressed with and without the dictionary, to see whether it pays. */
    TRIAL_FRAMES = 8
};

/* Lists the short pointer spans, sorted: each as the start of its source's page plus its length. */
static bool list_copies(const struct spans *spans, struct numbers *copies, gammafs_error *error)
{
    for (const struct span *span = spans->items; span < spans->items + spans->count; span++) {
        const uint64_t length = span[1].start - span->start;
        if (span->source < spans_text_length(spans) && length < SAMPLE_BYTES &&
            !numbers_push(copies, span->source / SAMPLE_BYTES * SAMPLE_BYTES + length, error))
            return false;
    }
    return numbers_sort(copies->values, copies->count, error);
}

/*
 * zstd's trainer would give scraps of bases, while copies want a whole genome in one piece. So this
 * takes the pages of bases that are copied most, where those copies outweigh all literal bytes.
 */
static bool take_copied_pages(const struct literal_text *literals, size_t capacity,
                              struct buffer *dictionary, gammafs_error *error)
{
    const uint64_t text_length = spans_text_length(literals->spans);
    struct numbers copies = {0};
    uint64_t all_copied = 0;
    bool taken = list_copies(literals->spans, &copies, error);
    for (size_t index = 0; taken && index < copies.count && dictionary->length < capacity;) {
        const uint64_t start = copies.values[index] / SAMPLE_BYTES * SAMPLE_BYTES;
        uint64_t copied = 0;
        for (; index < copies.count && copies.values[index] < start + SAMPLE_BYTES; index++)
            copied += copies.values[index] - start;
        if (copied < (uint64_t)LEAST_COPIES * SAMPLE_BYTES)
            continue;
        uint8_t room[SAMPLE_BYTES];
        const size_t length = minimum(SAMPLE_BYTES, text_length - start);
        const gammafs_bytes page = {text_fetch(literals->text, start, length, room), length};
        if (frame_count_bases(page) < page.length / 2)
            continue;
        all_copied += copied;
        /* zstd tells a trained dictionary by its first bytes. A zero marks this one as plain. */
        taken = (dictionary->length > 0 || append_bytes(dictionary, "", 1, error)) &&
                append_bytes(dictionary, page.bytes, page.length, error);
    }
    if (all_copied < spans_literal_bytes(literals->spans))
        dictionary->length = 0;
    numbers_free(&copies);
    return taken;
}

bool dictionary_is_genome(gammafs_bytes dictionary)
{
    return dictionary.length > 0 && dictionary.bytes[0] == 0;
}

static void train_on_samples(const uint8_t *samples, const size_t *sizes, size_t count,
                             size_t capacity, struct buffer *dictionary, gammafs_error *error)
{
    const ZDICT_fastCover_params_t parameters = {
        .k = SEGMENT_BYTES, .d = GRAM_BYTES, .accel = ACCELERATION};
    const size_t size = ZDICT_trainFromBuffer_fastCover(dictionary->bytes, capacity, samples, sizes,
                                                        (unsigned)count, parameters);
    if (ZSTD_getErrorCode(size) == ZSTD_error_memory_allocation)
        fail_memory(error);
    dictionary->length = ZDICT_isError(size) ? 0 : size;
}

/* Leaves `dictionary` empty where the samples teach nothing. */
static bool train(const struct literal_text *literals, const struct frame_policy *policy,
                  struct buffer *dictionary, gammafs_error *error)
{
    const uint64_t length = spans_literal_bytes(literals->spans);
    const size_t capacity = minimum(policy->dictionary_bytes, length / 16);
    const size_t count = minimum(length, MOST_TRAINING_BYTES) / SAMPLE_BYTES;
    uint8_t *samples = allocate(count, SAMPLE_BYTES, error);
    size_t *sizes = allocate(count, sizeof *sizes, error);
    if (samples != NULL && sizes != NULL && buffer_reserve(dictionary, capacity, error)) {
        for (size_t index = 0; index < count; index++) {
            literal_text_gather(literals, index * (length / count), SAMPLE_BYTES,
                                samples + index * SAMPLE_BYTES);
            sizes[index] = SAMPLE_BYTES;
        }
        /* From samples that are mostly bases, the trainer would take only useless scraps. */
        if (frame_count_bases((gammafs_bytes){samples, count * SAMPLE_BYTES}) <
            count * SAMPLE_BYTES / 4 * 3)
            train_on_samples(samples, sizes, count, capacity, dictionary, error);
    }
    free(samples);
    free(sizes);
    return !failed(error);
}

/* Estimates what all literal bytes compress to at the quick level, from a few frames' worth. */
static uint64_t estimate_size(const struct literal_text *literals,
                              const struct frame_policy *policy, gammafs_bytes dictionary,
                              gammafs_error *error)
{
    const uint64_t length = spans_literal_bytes(literals->spans);
    const size_t part = minimum(power_of_two(policy->frame_shift), length);
    const uint64_t trials = minimum(length / part, TRIAL_FRAMES);
    struct frame_coding coding;
    struct encoder encoder = {0};
    struct buffer chunk = {0};
    uint8_t *bytes = allocate(part, 1, error);
    uint64_t size = 0;
    const struct frame_strength quick = policy->strengths[FRAME_QUICK];
    const struct frame_strength strengths[FRAME_EFFORTS] = {quick, quick, quick, quick};
    bool tried = frame_coding_start(&coding, strengths, 0, dictionary, error) && bytes != NULL;
    for (uint64_t trial = 0; tried && trial < trials; trial++) {
        literal_text_gather(literals, (length - part) / (2 * trials) * (2 * trial + 1), part,
                            bytes);
        tried = frame_encode(&encoder, &coding, FRAME_QUICK, (gammafs_bytes){bytes, part}, &chunk,
                             error);
        size += chunk.length;
    }
    frame_coding_free(&coding);
    encoder_free(&encoder);
    buffer_free(&chunk);
    free(bytes);
    return size / maximum(trials, 1) * (length / part);
}

bool dictionary_train(const struct literal_text *literals, const struct frame_policy *policy,
                      struct buffer *dictionary, gammafs_error *error)
{
    if (spans_literal_bytes(literals->spans) < LEAST_TRAINING_BYTES ||
        policy->dictionary_bytes == 0)
        return true;
    if (!take_copied_pages(literals, policy->dictionary_bytes, dictionary, error) ||
        dictionary->length > 0)
        return !failed(error);
    const uint64_t without = estimate_size(literals, policy, (gammafs_bytes){0}, error);
    if (failed(error) || !train(literals, policy, dictionary, error))
        return false;
    /* A dictionary is stored at about a third of its length. */
    const gammafs_bytes trained = {dictionary->bytes, dictionary->length};
    if (estimate_size(literals, policy, trained, error) + trained.length / 3 >= without)
        dictionary->length = 0;
    return !failed(error);
}
