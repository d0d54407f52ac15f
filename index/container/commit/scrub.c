/* Goes through the commits of a file in order, and compares each byte with what it should be. */
#include "container/commit/scrub.h"

#include "container/commit/mender.h"
#include "container/commit/rolling.h"
#include "support/file.h"
#include "support/memory.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    /* The blocks whose checksums are read at once. */
    BATCH_BLOCKS = 1024,
    BATCH_CHECKSUM_BYTES = BATCH_BLOCKS * BLOCK_CHECKSUM_BYTES,
    /* Far more than any damage has needed. Each pass but the last has mended something. */
    MOST_PASSES = 16
};

struct place {
    uint64_t start;
    uint64_t end;
    bool is_lost;
};

/* One pass over the file. */
struct scrub {
    struct image_file file;
    const struct job *job;
    bool writes;
    uint64_t writable_bytes; /* a pass that writes leaves the rest alone */
    struct file_state state;
    struct mender *mender;
    struct place place; /* the last one, which may yet grow */
    struct scrub_report report;
};

static void end_place(struct scrub *scrub)
{
    const struct place place = scrub->place;
    scrub->place = (struct place){0};
    if (place.end == 0)
        return;
    *(place.is_lost ? &scrub->report.lost_places : &scrub->report.mendable_places) += 1;
    if (!scrub->writes)
        job_notice(scrub->job, "%s: damaged image: bytes %" PRIu64 " to %" PRIu64 ", which %s",
                   scrub->file.name, place.start, place.end - 1,
                   place.is_lost ? "no parity can mend" : "its parity can mend");
    else if (!place.is_lost)
        job_notice(scrub->job, "%s: mended bytes %" PRIu64 " to %" PRIu64, scrub->file.name,
                   place.start, place.end - 1);
}

static void note_damage(struct scrub *scrub, struct place place)
{
    if (scrub->place.end == 0 || place.is_lost != scrub->place.is_lost ||
        place.start < scrub->place.start || place.start > scrub->place.end + BLOCK_MAX_BYTES) {
        end_place(scrub);
        scrub->place = place;
    }
    scrub->place.end = maximum(scrub->place.end, place.end);
}

/* Compares up to BLOCK_MAX_BYTES of the file with what they should be. */
static bool check_range(struct scrub *scrub, uint64_t offset, const uint8_t *right, size_t length,
                        gammafs_error *error)
{
    const struct image_file file = scrub->file;
    uint8_t stored[BLOCK_MAX_BYTES];
    bool is_whole = false;
    if (!file_read_what_remains(file.descriptor, file.name, stored, length, offset, &is_whole,
                                error))
        return false;
    size_t first = 0;
    size_t end = length;
    while (is_whole && first < end && stored[first] == right[first])
        first++;
    while (is_whole && first < end && stored[end - 1] == right[end - 1])
        end--;
    if (first == end || (scrub->writes && offset + end > scrub->writable_bytes))
        return true;
    note_damage(scrub, (struct place){offset + first, offset + end, false});
    return !scrub->writes || file_write_at(file.descriptor, file.name, right + first, end - first,
                                           offset + first, error);
}

/* `checksums` are the block's two stored ones. Both become right, unless the block is lost. */
static bool check_block(struct scrub *scrub, const struct commit *commit, uint64_t block,
                        uint8_t *const checksums[2], gammafs_error *error)
{
    const uint64_t offset = commit_block_offset(commit, block);
    const size_t length = commit_block_length(commit, block);
    uint8_t bytes[BLOCK_MAX_BYTES];
    bool is_right = false;
    if (!file_read_what_remains(scrub->file.descriptor, scrub->file.name, bytes, length, offset,
                                &is_right, error))
        return false;
    uint32_t checksum = commit_block_checksum(block, bytes, length);
    if (!is_right || (checksum != load_32(checksums[0]) && checksum != load_32(checksums[1]))) {
        if (!mender_read_block(scrub->mender, commit, block, bytes, &is_right, error))
            return false;
        if (!is_right) {
            note_damage(scrub, (struct place){offset, offset + length, true});
            return true;
        }
        checksum = commit_block_checksum(block, bytes, length);
        if (!check_range(scrub, offset, bytes, length, error))
            return false;
    }
    const little_32 stored = htole32(checksum);
    for (size_t copy = 0; copy < 2; copy++)
        memcpy(checksums[copy], &stored, sizeof stored);
    return true;
}

static bool check_batch(struct scrub *scrub, const struct commit *commit, uint64_t first,
                        gammafs_error *error)
{
    const size_t count = minimum(BATCH_BLOCKS, commit->block_count - first);
    const size_t length = count * BLOCK_CHECKSUM_BYTES;
    const uint64_t skipped = first * BLOCK_CHECKSUM_BYTES;
    uint8_t checksums[2][BATCH_CHECKSUM_BYTES];
    for (size_t copy = 0; copy < 2; copy++)
        if (!image_file_read(scrub->file, checksums[copy], length,
                             commit->checksum_offsets[copy] + skipped, error))
            return false;
    for (size_t index = 0; index < count; index++) {
        const size_t place = index * BLOCK_CHECKSUM_BYTES;
        if (!job_continues(scrub->job, error) ||
            !check_block(scrub, commit, first + index,
                         (uint8_t *[]){checksums[0] + place, checksums[1] + place}, error))
            return false;
    }
    for (size_t copy = 0; copy < 2; copy++)
        if (!check_range(scrub, commit->checksum_offsets[copy] + skipped, checksums[copy], length,
                         error))
            return false;
    return true;
}

static bool check_commit(struct scrub *scrub, const struct commit *commit, gammafs_error *error)
{
    /* No parity brings back that much, and a record must not cause more work than its file. */
    if (commit->end > 2 * scrub->state.file_bytes + BLOCK_MAX_BYTES) {
        note_damage(scrub, (struct place){scrub->state.file_bytes, commit->end, true});
        return true;
    }
    if (!check_range(scrub, commit->start, commit->record, COMMIT_RECORD_BYTES, error))
        return false;
    for (uint64_t first = 0; first < commit->block_count; first += BATCH_BLOCKS) {
        job_progress(scrub->job, "checking parity", commit_block_offset(commit, first),
                     scrub->state.newest.end);
        if (!check_batch(scrub, commit, first, error))
            return false;
    }
    return check_range(scrub, commit->end - COMMIT_RECORD_BYTES, commit->record,
                       COMMIT_RECORD_BYTES, error);
}

static bool check_start(struct scrub *scrub, gammafs_error *error)
{
    if (!scrub->state.is_start_damaged)
        return true;
    uint8_t start[FIRST_COMMIT_OFFSET];
    file_start_fill(&scrub->state.newest, start);
    if (scrub->state.is_header_intact)
        memcpy(start, scrub->state.start, sizeof(struct disk_header));
    return check_range(scrub, 0, start, sizeof start, error);
}

static bool check_commits(struct scrub *scrub, gammafs_error *error)
{
    if (!file_state_read(scrub->file, &scrub->state, error))
        return false;
    if (!scrub->state.has_commit)
        return fail(error, GAMMAFS_ERROR_DAMAGED,
                    "%s: damaged image: no record of its newest commit is left", scrub->file.name);
    scrub->mender = mender_new(scrub->file, &scrub->state, scrub->job, error);
    if (scrub->mender == NULL)
        return false;
    size_t count = 0;
    const struct commit *commits = mender_commits(scrub->mender, &count);
    bool checked = check_start(scrub, error);
    for (uint64_t end = FIRST_COMMIT_OFFSET; checked && count-- > 0; end = commits[count].end) {
        if (commits[count].start > end)
            note_damage(scrub, (struct place){end, commits[count].start, true});
        checked = check_commit(scrub, &commits[count], error);
    }
    end_place(scrub);
    mender_free(scrub->mender);
    return checked;
}

/* ---- The rolling parity, and what follows the last commit ---- */

static bool is_settled(const struct file_state *state)
{
    return state->file_bytes == state->newest.end;
}

/* All other bytes must be right, so that what is left in the sums is the parity's own error. */
static bool check_rolling_with(struct scrub *scrub, struct rolling_sums *sums, gammafs_error *error)
{
    const struct commit *newest = &scrub->state.newest;
    struct file_state later;
    if (!rolling_add_file(sums, scrub->file, &scrub->state, scrub->job, error) ||
        !file_state_read(scrub->file, &later, error))
        return false;
    /* An append that did not finish may have left the parity behind, which is no damage. */
    if (!is_settled(&scrub->state))
        return !scrub->writes || rolling_update(sums, scrub->file, newest->rolling_offset, error);
    /* An append that began meanwhile may have changed the parity while it was added up. */
    if (later.file_bytes != scrub->state.file_bytes || rolling_is_zero(sums))
        return true;
    for (uint64_t done = 0; done < ROLLING_PARITY_BYTES; done += BLOCK_MAX_BYTES) {
        const uint64_t offset = newest->rolling_offset + done;
        uint8_t bytes[BLOCK_MAX_BYTES];
        if (!image_file_read(scrub->file, bytes, sizeof bytes, offset, error))
            return false;
        rolling_apply(sums, offset, bytes, sizeof bytes);
        if (!check_range(scrub, offset, bytes, sizeof bytes, error))
            return false;
    }
    end_place(scrub);
    return true;
}

static bool check_rolling(struct scrub *scrub, gammafs_error *error)
{
    if (scrub->state.newest.rolling_offset == 0)
        return true;
    struct rolling_sums *sums = allocate_zeroed(1, sizeof *sums, error);
    const bool checked = sums != NULL && check_rolling_with(scrub, sums, error);
    free(sums);
    return checked;
}

/* An append starts with a record, and what a power cut loses of it reads as zeros. */
static bool check_length(struct scrub *scrub, gammafs_error *error)
{
    const uint64_t end = scrub->state.newest.end;
    const uint64_t length = excess(scrub->state.file_bytes, end);
    uint8_t bytes[sizeof COMMIT_MAGIC - 1];
    if (is_settled(&scrub->state) || !image_file_read(scrub->file, bytes, sizeof bytes, end, error))
        return !failed(error);
    bool is_append = length > 0;
    for (size_t index = 0; index < sizeof bytes; index++)
        is_append &= bytes[index] == 0 || bytes[index] == (uint8_t)COMMIT_MAGIC[index];
    scrub->report.mendable_places += length > 0 && !is_append;
    /* The mark alone may outlive a finished append, since its removal is not synced. */
    if (is_append && length > 1)
        job_notice(scrub->job,
                   "%s: ends with %" PRIu64 " bytes of a change that was not finished when the "
                   "file was read or copied; they are no part of the image",
                   scrub->file.name, length);
    else if (!is_append)
        job_notice(scrub->job,
                   "%s: damaged image: the file has %" PRIu64 " bytes, and should have %" PRIu64,
                   scrub->file.name, scrub->state.file_bytes, end);
    return true;
}

bool scrub_check(struct image_file file, const struct job *job, struct scrub_report *report,
                 gammafs_error *error)
{
    struct scrub scrub = {.file = file, .job = job};
    const bool checked = check_commits(&scrub, error) &&
                         (scrub.report.mendable_places + scrub.report.lost_places > 0 ||
                          !is_settled(&scrub.state) || check_rolling(&scrub, error)) &&
                         check_length(&scrub, error);
    *report = scrub.report;
    return checked;
}

bool scrub_drop_tail(struct image_file file, const struct file_state *state, const struct job *job,
                     gammafs_error *error)
{
    bool is_switched = false;
    if (!file_start_switch(file, &state->newest, &is_switched, error))
        return false;
    if (state->file_bytes <= state->newest.end)
        return true;
    /* One byte is only the mark of an append that has reached the file whole. */
    if (state->file_bytes > state->newest.end + 1)
        job_notice(job, "%s: dropped %" PRIu64 " bytes that followed its last finished change",
                   file.name, state->file_bytes - state->newest.end);
    return file_truncate(file.descriptor, file.name, state->newest.end, error) &&
           file_sync(file.descriptor, file.name, error);
}

bool scrub_repair(struct image_file file, const struct job *job, struct scrub_report *report,
                  gammafs_error *error)
{
    *report = (struct scrub_report){0};
    struct file_state state;
    if (!file_state_read(file, &state, error))
        return false;
    /* A file that is cut short grows only if it can become whole, so that it stays recognisable. */
    uint64_t writable = state.file_bytes;
    struct scrub scrub;
    /* A mended place takes its error out of the rolling sums, which may help another. */
    for (uint32_t pass = 1;; pass++) {
        scrub =
            (struct scrub){.file = file, .job = job, .writes = true, .writable_bytes = writable};
        if (!check_commits(&scrub, error))
            return false;
        const bool has_written = scrub.report.mendable_places > 0;
        report->mendable_places += scrub.report.mendable_places;
        report->lost_places = scrub.report.lost_places;
        if (has_written && !file_sync(file.descriptor, file.name, error))
            return false;
        if (report->lost_places == 0 && writable < state.newest.end)
            writable = state.newest.end;
        else if (!has_written)
            break;
        if (pass == MOST_PASSES)
            return fail(error, GAMMAFS_ERROR_DAMAGED,
                        "%s: damaged image: its disk does not keep what is written to it; repair a "
                        "copy on another disk",
                        file.name);
    }
    if (report->lost_places > 0)
        return true;
    if (!check_rolling(&scrub, error) || !file_sync(file.descriptor, file.name, error))
        return false;
    report->mendable_places += scrub.report.mendable_places;
    return scrub_drop_tail(file, &scrub.state, job, error);
}
