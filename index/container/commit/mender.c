/*
 * A block is mended from its stripe. Where that has lost too much, or a commit's records and
 * checksums are gone too, the rolling parity is the last resort, since it needs the whole file.
 */
#include "container/commit/mender.h"

#include "container/commit/parity.h"
#include "container/commit/rolling.h"
#include "support/interner.h"

#include <stdlib.h>

struct mender {
    struct image_file file;
    struct file_state state;
    const struct job *job;
    struct commit *commits;
    size_t commit_count;
    size_t commit_capacity;
    struct rolling_sums *sums; /* of the whole file; NULL until they are needed */
    struct interner lost;      /* the offsets of blocks that could not be mended */

    /* The stripe that was mended last, since a reader often needs a block for several chunks. */
    const struct commit *commit; /* or NULL */
    struct stripe stripe;
    struct damaged_stripe damaged;
    struct buffer blocks;
    gammafs_error *error; /* of the call that is under way, for the checks that parity.c makes */
};

static bool has_rolling(const struct mender *mender)
{
    return mender->state.newest.rolling_offset != 0;
}

static bool load_sums(struct mender *mender, gammafs_error *error)
{
    if (mender->sums != NULL)
        return true;
    struct rolling_sums *sums = allocate_zeroed(1, sizeof *sums, error);
    if (sums != NULL && rolling_add_file(sums, mender->file, &mender->state, mender->job, error))
        mender->sums = sums;
    else
        free(sums);
    return mender->sums != NULL;
}

/* ---- Finding the commits ---- */

/* False without an error unless the record at `offset` is that of the commit that ends at `end`. */
static bool read_record(const struct mender *mender, const struct rolling_sums *sums,
                        uint64_t offset, uint64_t end, struct commit *commit, gammafs_error *error)
{
    uint8_t record[COMMIT_RECORD_BYTES];
    if (!image_file_read(mender->file, record, sizeof record, offset, error))
        return false;
    if (sums != NULL)
        rolling_apply(sums, offset, record, sizeof record);
    return commit_decode_at(record, offset, commit) && commit->end == end;
}

/*
 * Finds the commit that ends at `end`, or else the last one before it. `scanned` keeps the result
 * of the last scan, which holds for every later call until the walk has passed it.
 */
static bool find_commit_before(struct mender *mender, uint64_t end, struct commit *scanned,
                               struct commit *commit, gammafs_error *error)
{
    const uint64_t closing = end - COMMIT_RECORD_BYTES;
    /* The first commit is usually the largest, so a scan through it would take longest. */
    if (read_record(mender, NULL, closing, end, commit, error) ||
        read_record(mender, NULL, FIRST_COMMIT_OFFSET, end, commit, error))
        return !failed(error);
    if (failed(error) ||
        (scanned->end > end &&
         !file_scan_for_commit(mender->file, &mender->state, end, mender->job, scanned, error)))
        return false;
    if (scanned->end < end && has_rolling(mender) && load_sums(mender, error) &&
        read_record(mender, mender->sums, closing, end, commit, error))
        return true;
    *commit = *scanned;
    return !failed(error);
}

static bool find_commits(struct mender *mender, gammafs_error *error)
{
    struct commit commit = mender->state.newest;
    struct commit scanned = commit;
    while (commit.end != 0) {
        if (!reserve(&mender->commits, &mender->commit_capacity, mender->commit_count + 1,
                     sizeof commit, error))
            return false;
        mender->commits[mender->commit_count++] = commit;
        if (commit.start == FIRST_COMMIT_OFFSET)
            break;
        if (!find_commit_before(mender, commit.start, &scanned, &commit, error))
            return false;
    }
    return true;
}

struct mender *mender_new(struct image_file file, const struct file_state *state,
                          const struct job *job, gammafs_error *error)
{
    struct mender *mender = allocate_zeroed(1, sizeof *mender, error);
    if (mender == NULL)
        return NULL;
    mender->file = file;
    mender->state = *state;
    mender->job = job;
    if (find_commits(mender, error))
        return mender;
    mender_free(mender);
    return NULL;
}

void mender_free(struct mender *mender)
{
    if (mender == NULL)
        return;
    free(mender->commits);
    free(mender->sums);
    interner_free(&mender->lost);
    buffer_free(&mender->blocks);
    free(mender);
}

const struct commit *mender_commits(const struct mender *mender, size_t *count)
{
    *count = mender->commit_count;
    return mender->commits;
}

/* ---- Blocks and stripes ---- */

static bool read_block(const struct mender *mender, const struct commit *commit, uint64_t block,
                       uint8_t *bytes, gammafs_error *error)
{
    const size_t length = commit_block_length(commit, block);
    memset(bytes + length, 0, commit->block_bytes - length);
    return image_file_read(mender->file, bytes, length, commit_block_offset(commit, block), error);
}

/* Either copy of the block's checksum will do, as it is stored or as the rolling parity has it. */
static bool has_its_checksum(const struct mender *mender, const struct commit *commit,
                             uint64_t block, const uint8_t *bytes, gammafs_error *error)
{
    const size_t length = commit_block_length(commit, block);
    for (size_t index = length; index < commit->block_bytes; index++)
        if (bytes[index] != 0)
            return false;
    const uint32_t checksum = commit_block_checksum(block, bytes, length);
    for (size_t copy = 0; copy < 2; copy++) {
        const uint64_t offset = commit->checksum_offsets[copy] + block * BLOCK_CHECKSUM_BYTES;
        uint8_t stored[BLOCK_CHECKSUM_BYTES];
        if (!image_file_read(mender->file, stored, sizeof stored, offset, error))
            return false;
        if (load_32(stored) == checksum)
            return true;
        if (mender->sums != NULL)
            rolling_apply(mender->sums, offset, stored, sizeof stored);
        if (load_32(stored) == checksum)
            return true;
    }
    return false;
}

static uint64_t block_at_place(const struct mender *mender, uint32_t place)
{
    const struct stripe *stripe = &mender->stripe;
    return place < stripe->data_count
               ? stripe->first_data + place * mender->commit->stripes
               : stripe->first_parity + (place - stripe->data_count) * mender->commit->stripes;
}

static uint8_t *bytes_at_place(const struct mender *mender, uint32_t place)
{
    return mender->blocks.bytes + (size_t)place * mender->commit->block_bytes;
}

static bool is_right_at_place(void *context, uint32_t place)
{
    const struct mender *mender = context;
    return has_its_checksum(mender, mender->commit, block_at_place(mender, place),
                            bytes_at_place(mender, place), mender->error);
}

/* Reads a block of the stripe, and mends it by the rolling parity if that makes it right. */
static bool load_place(struct mender *mender, uint32_t place, gammafs_error *error)
{
    const uint64_t block = block_at_place(mender, place);
    uint8_t *bytes = bytes_at_place(mender, place);
    if (!read_block(mender, mender->commit, block, bytes, error))
        return false;
    bool is_right = is_right_at_place(mender, place);
    if (!is_right && mender->sums != NULL) {
        const uint64_t offset = commit_block_offset(mender->commit, block);
        const size_t length = commit_block_length(mender->commit, block);
        rolling_apply(mender->sums, offset, bytes, length);
        is_right = is_right_at_place(mender, place);
        if (!is_right)
            rolling_apply(mender->sums, offset, bytes, length);
    }
    mender->damaged.is_wrong[place] = !is_right;
    return !failed(error);
}

static bool mend_stripe(struct mender *mender, const struct parity_code *code, bool *is_whole,
                        gammafs_error *error)
{
    const uint32_t count = mender->stripe.data_count + mender->commit->strength;
    for (uint32_t place = 0; place < count; place++)
        if (!load_place(mender, place, error))
            return false;
    if (!parity_mend(code, &mender->damaged, error))
        return false;
    *is_whole = memchr(mender->damaged.is_wrong, true, count) == NULL;
    return !failed(error);
}

static bool load_stripe(struct mender *mender, const struct commit *commit, struct stripe stripe,
                        gammafs_error *error)
{
    const uint32_t count = stripe.data_count + commit->strength;
    mender->commit = commit;
    mender->stripe = stripe;
    mender->error = error;
    struct parity_code *code = parity_code_new(commit->strength, mender->file.name, error);
    bool loaded = code != NULL &&
                  buffer_reserve(&mender->blocks, (uint64_t)count * commit->block_bytes, error);
    mender->damaged = (struct damaged_stripe){.blocks = mender->blocks.bytes,
                                              .block_bytes = commit->block_bytes,
                                              .data_count = stripe.data_count,
                                              .is_right = is_right_at_place,
                                              .context = mender};
    bool is_whole = false;
    loaded = loaded && mend_stripe(mender, code, &is_whole, error);
    if (loaded && !is_whole && has_rolling(mender) && mender->sums == NULL)
        loaded = load_sums(mender, error) && mend_stripe(mender, code, &is_whole, error);
    free(code);
    for (uint32_t place = 0; loaded && place < count; place++) {
        const uint64_t offset = commit_block_offset(commit, block_at_place(mender, place));
        loaded = !mender->damaged.is_wrong[place] ||
                 interner_number(&mender->lost, &offset, sizeof offset, error) != INTERNER_ABSENT;
    }
    if (!loaded)
        mender->commit = NULL;
    return loaded;
}

bool mender_read_block(struct mender *mender, const struct commit *commit, uint64_t block,
                       uint8_t *bytes, bool *is_right, gammafs_error *error)
{
    const uint64_t offset = commit_block_offset(commit, block);
    if (!read_block(mender, commit, block, bytes, error))
        return false;
    *is_right = has_its_checksum(mender, commit, block, bytes, error);
    if (failed(error) || *is_right || commit->strength == 0 ||
        interner_find(&mender->lost, &offset, sizeof offset) != INTERNER_ABSENT)
        return !failed(error);
    const struct stripe stripe = commit_stripe_of(commit, block);
    if ((mender->commit != commit || mender->stripe.first_parity != stripe.first_parity) &&
        !load_stripe(mender, commit, stripe, error))
        return false;
    *is_right = !mender->damaged.is_wrong[stripe.place];
    if (*is_right)
        memcpy(bytes, bytes_at_place(mender, stripe.place), commit->block_bytes);
    return true;
}

bool mender_read(struct mender *mender, uint8_t *bytes, size_t length, uint64_t offset,
                 gammafs_error *error)
{
    const struct commit *commit = mender->commits;
    while (commit + 1 < mender->commits + mender->commit_count && commit->start > offset)
        commit++;
    if (offset < commit->data_offset || offset + length > commit->data_offset + commit->data_bytes)
        return image_file_read(mender->file, bytes, length, offset, error);
    for (size_t done = 0, step = 0; done < length; done += step) {
        const uint64_t position = offset + done - commit->data_offset;
        const size_t skipped = position % commit->block_bytes;
        uint8_t block[BLOCK_MAX_BYTES];
        bool is_right = false;
        if (!mender_read_block(mender, commit, position / commit->block_bytes, block, &is_right,
                               error))
            return false;
        step = minimum(length - done, commit->block_bytes - skipped);
        memcpy(bytes + done, block + skipped, step);
    }
    return true;
}
