/*
 * Cuts a commit's data into blocks as it passes, and gathers their checksums and parity. The file
 * is never read or written out of order, since the mount of an object store may allow neither.
 */
#include "container/commit/stream.h"

#include "container/commit/parity.h"
#include "support/file.h"

#include <stdlib.h>

enum {
    /* Large enough that system calls cost nothing beside the copy. */
    WRITE_BYTES = 1 << 20
};

struct commit_stream {
    const struct commit *commit;
    struct commit_target target;
    struct rolling_sums *sums;
    uint64_t offset; /* of `unwritten` in the file */
    struct buffer unwritten;

    uint64_t block; /* the number of the data block that is being filled */
    size_t filled;
    uint8_t bytes[BLOCK_MAX_BYTES];
    little_32 *checksums;

    struct parity_code *code; /* or NULL, in a commit without parity */
    uint8_t *group_parity;
    struct spill parity; /* of the groups that are complete */
};

static bool flush(struct commit_stream *stream, gammafs_error *error)
{
    const struct commit_target *target = &stream->target;
    const struct buffer piece = stream->unwritten;
    stream->offset += piece.length;
    stream->unwritten.length = 0;
    return job_continues(target->job, error) &&
           file_write_at(target->file.descriptor, target->file.name, piece.bytes, piece.length,
                         stream->offset - piece.length, error);
}

static bool put(void *context, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    struct commit_stream *stream = context;
    if (stream->commit->rolling_offset != 0)
        rolling_add(stream->sums, stream->offset + stream->unwritten.length, bytes, length);
    return append_bytes(&stream->unwritten, bytes, length, error) &&
           (stream->unwritten.length < WRITE_BYTES || flush(stream, error));
}

static bool start(struct commit_stream *stream, gammafs_error *error)
{
    const struct commit *commit = stream->commit;
    stream->checksums = allocate(commit->block_count, sizeof *stream->checksums, error);
    if (stream->checksums == NULL)
        return false;
    if (commit->strength > 0) {
        stream->code = parity_code_new(commit->strength, stream->target.file.name, error);
        stream->group_parity =
            allocate_zeroed(commit->stripes * commit->strength, commit->block_bytes, error);
        if (stream->code == NULL || stream->group_parity == NULL)
            return false;
    }
    uint8_t header[FIRST_COMMIT_OFFSET];
    file_start_fill(commit, header);
    stream->offset = commit->start == sizeof header ? 0 : commit->start;
    return (stream->offset > 0 || append_bytes(&stream->unwritten, header, sizeof header, error)) &&
           put(stream, commit->record, sizeof commit->record, error);
}

static uint64_t next_parity_block(const struct commit_stream *stream)
{
    return stream->commit->data_blocks + stream->parity.length / stream->commit->block_bytes;
}

static bool end_group(struct commit_stream *stream, gammafs_error *error)
{
    const struct commit *commit = stream->commit;
    for (uint64_t index = 0; index < commit->stripes * commit->strength; index++) {
        uint8_t *bytes = stream->group_parity + index * commit->block_bytes;
        const uint64_t block = next_parity_block(stream);
        stream->checksums[block] =
            htole32(commit_block_checksum(block, bytes, commit->block_bytes));
        if (!spill_append(&stream->parity, bytes, commit->block_bytes, error))
            return false;
        memset(bytes, 0, commit->block_bytes);
    }
    return true;
}

static bool end_block(struct commit_stream *stream, gammafs_error *error)
{
    const struct commit *commit = stream->commit;
    const uint64_t block = stream->block++;
    stream->checksums[block] = htole32(commit_block_checksum(block, stream->bytes, stream->filled));
    memset(stream->bytes + stream->filled, 0, commit->block_bytes - stream->filled);
    stream->filled = 0;
    if (stream->code == NULL)
        return true;
    const struct stripe stripe = commit_stripe_of(commit, block);
    const uint64_t first = stripe.first_parity - next_parity_block(stream);
    uint8_t *parity[STRIPE_MAX_STRENGTH];
    for (uint32_t row = 0; row < commit->strength; row++)
        parity[row] = stream->group_parity + (first + row * commit->stripes) * commit->block_bytes;
    parity_add(stream->code, stripe.place, stream->bytes, commit->block_bytes, parity);
    return (stream->block % commit->group_blocks != 0 && stream->block < commit->data_blocks) ||
           end_group(stream, error);
}

static bool fail_length(const struct commit_stream *stream, gammafs_error *error)
{
    return fail(error, GAMMAFS_ERROR_DAMAGED, "%s: damaged image: its chunks do not add up",
                stream->target.file.name);
}

static bool take_data(void *context, const uint8_t *bytes, size_t length, gammafs_error *error)
{
    struct commit_stream *stream = context;
    for (size_t done = 0; done < length;) {
        if (stream->block == stream->commit->data_blocks)
            return fail_length(stream, error);
        const size_t whole = commit_block_length(stream->commit, stream->block);
        const size_t step = minimum(length - done, whole - stream->filled);
        memcpy(stream->bytes + stream->filled, bytes + done, step);
        stream->filled += step;
        done += step;
        if (stream->filled == whole && !end_block(stream, error))
            return false;
    }
    return put(stream, bytes, length, error);
}

/* The rolling parity makes the sums zero, those of the closing record that follows it included. */
static bool put_rolling(struct commit_stream *stream, gammafs_error *error)
{
    const struct commit *commit = stream->commit;
    const size_t turn = commit->rolling_offset % ROLLING_PARITY_BYTES;
    rolling_add(stream->sums, commit->end - COMMIT_RECORD_BYTES, commit->record,
                COMMIT_RECORD_BYTES);
    return append_bytes(&stream->unwritten, stream->sums->bytes + turn, ROLLING_PARITY_BYTES - turn,
                        error) &&
           append_bytes(&stream->unwritten, stream->sums->bytes, turn, error);
}

/* Writes all that follows the data. */
static bool finish(struct commit_stream *stream, gammafs_error *error)
{
    const struct commit *commit = stream->commit;
    const uint8_t *checksums = (const uint8_t *)stream->checksums;
    const size_t checksum_bytes = commit->block_count * BLOCK_CHECKSUM_BYTES;
    return (stream->block == commit->data_blocks || fail_length(stream, error)) &&
           put(stream, checksums, checksum_bytes, error) &&
           (stream->code == NULL || (spill_drain(&stream->parity, put, stream, error) &&
                                     put(stream, checksums, checksum_bytes, error))) &&
           (!commit_holds_rolling(commit) || put_rolling(stream, error)) &&
           put(stream, commit->record, sizeof commit->record, error) && flush(stream, error);
}

bool commit_write(const struct commit *commit, struct commit_target target, struct commit_data data,
                  struct rolling_sums *sums, gammafs_error *error)
{
    struct commit_stream stream = {
        .commit = commit,
        .target = target,
        .sums = sums,
        .parity = {.directory = target.scratch_directory, .name = target.file.name}};
    const bool written = start(&stream, error) &&
                         data.give(data.context, take_data, &stream, error) &&
                         finish(&stream, error);
    buffer_free(&stream.unwritten);
    spill_free(&stream.parity);
    free(stream.checksums);
    free(stream.code);
    free(stream.group_parity);
    return written;
}

bool commit_write_first(const struct commit *commit, struct commit_target target,
                        struct commit_data data, gammafs_error *error)
{
    struct rolling_sums *sums = allocate_zeroed(1, sizeof *sums, error);
    const bool written = sums != NULL && commit_write(commit, target, data, sums, error);
    free(sums);
    return written;
}
