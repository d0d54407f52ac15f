/* Folds ranges of a file into the sums of the rolling parity, and writes those sums. */
#include "container/commit/rolling.h"

#include "support/file.h"
#include "support/memory.h"

#include <stdlib.h>

enum {
    /* An update writes in pieces, so that a small commit changes few pages of the file. */
    UPDATE_BYTES = 4096
};
static_assert(ROLLING_PARITY_BYTES % UPDATE_BYTES == 0, "an update has whole pieces");

/* How many of `length` bytes from `offset` on come before the remainders start again. */
static size_t unbroken(uint64_t offset, uint64_t length)
{
    return minimum(length, ROLLING_PARITY_BYTES - offset % ROLLING_PARITY_BYTES);
}

static void exclusive_or(uint8_t *restrict target, const uint8_t *restrict source, size_t length)
{
    size_t index = 0;
    for (; index + sizeof(uint64_t) <= length; index += sizeof(uint64_t))
        store_64(target + index, load_64(target + index) ^ load_64(source + index));
    for (; index < length; index++)
        target[index] ^= source[index];
}

void rolling_add(struct rolling_sums *sums, uint64_t offset, const uint8_t *bytes, size_t length)
{
    for (size_t done = 0, step = 0; done < length; done += step) {
        step = unbroken(offset + done, length - done);
        exclusive_or(sums->bytes + (offset + done) % ROLLING_PARITY_BYTES, bytes + done, step);
    }
}

void rolling_apply(const struct rolling_sums *sums, uint64_t offset, uint8_t *bytes, size_t length)
{
    for (size_t done = 0, step = 0; done < length; done += step) {
        step = unbroken(offset + done, length - done);
        exclusive_or(bytes + done, sums->bytes + (offset + done) % ROLLING_PARITY_BYTES, step);
    }
}

bool rolling_is_zero(const struct rolling_sums *sums)
{
    return sums->bytes[0] == 0 && memcmp(sums->bytes, sums->bytes + 1, sizeof sums->bytes - 1) == 0;
}

bool rolling_add_file(struct rolling_sums *sums, struct image_file file,
                      const struct file_state *state, const struct job *job, gammafs_error *error)
{
    const uint64_t end = minimum(state->newest.end, state->file_bytes);
    uint8_t *piece = allocate(ROLLING_PARITY_BYTES, 1, error);
    bool added = piece != NULL;
    for (uint64_t offset = FIRST_COMMIT_OFFSET; added && offset < end;
         offset += ROLLING_PARITY_BYTES) {
        const size_t length = minimum(ROLLING_PARITY_BYTES, end - offset);
        added = job_continues(job, error) && image_file_read(file, piece, length, offset, error);
        if (added)
            rolling_add(sums, offset, piece, length);
    }
    free(piece);
    return added;
}

bool rolling_update(const struct rolling_sums *sums, struct image_file file, uint64_t offset,
                    gammafs_error *error)
{
    static const uint8_t zeros[UPDATE_BYTES];
    for (const uint64_t end = offset + ROLLING_PARITY_BYTES; offset < end; offset += UPDATE_BYTES) {
        uint8_t bytes[UPDATE_BYTES] = {0};
        rolling_apply(sums, offset, bytes, sizeof bytes);
        if (memcmp(bytes, zeros, sizeof bytes) == 0)
            continue;
        if (!image_file_read(file, bytes, sizeof bytes, offset, error))
            return false;
        rolling_apply(sums, offset, bytes, sizeof bytes);
        if (!file_write_at(file.descriptor, file.name, bytes, sizeof bytes, offset, error))
            return false;
    }
    return true;
}
