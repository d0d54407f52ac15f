/* Brings a file into a known state, appends a commit, and takes it back if that fails. */
#include "container/commit/append.h"

#include "container/commit/scrub.h"
#include "support/bits.h"
#include "support/file.h"
#include "support/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

enum {
    LARGEST_FOLIO_BYTES = 2 << 20
};

/*
 * Sums that go into the rolling parity must come from sound bytes, or the parity would vouch for
 * the damage. An append that follows a finished one adds only its own.
 */
static bool prepare_file(const struct commit *base, const struct commit *commit, bool is_damaged,
                         struct commit_target target, struct rolling_sums *sums,
                         gammafs_error *error)
{
    const struct image_file file = target.file;
    struct file_state state;
    if (!file_state_read(file, &state, error))
        return false;
    if (!state.has_commit || commit_checksum(&state.newest) != commit_checksum(base))
        return fail(error, GAMMAFS_ERROR_INPUT, "%s: another program has changed it meanwhile",
                    file.name);
    const bool may_be_stale = base->rolling_offset != 0 && state.file_bytes > base->end;
    if (!is_damaged && !state.is_start_damaged && state.file_bytes >= base->end && !may_be_stale &&
        !commit_holds_rolling(commit))
        return scrub_drop_tail(file, &state, target.job, error);
    struct scrub_report report;
    if (!scrub_repair(file, target.job, &report, error))
        return false;
    if (report.lost_places > 0)
        return fail(error, GAMMAFS_ERROR_DAMAGED,
                    "%s: damaged image: its parity cannot mend all of it; run `gammafs repair`",
                    file.name);
    state.file_bytes = base->end;
    return !commit_holds_rolling(commit) || rolling_add_file(sums, file, &state, target.job, error);
}

/* The mark is the first byte of a record, so it reads as the start of another append. */
static bool write_mark(struct image_file file, uint64_t offset, gammafs_error *error)
{
    return file_write_at(file.descriptor, file.name, COMMIT_MAGIC, 1, offset, error);
}

/*
 * The page cache may hold a file in folios of up to 2 MiB, and a write of one byte makes its whole
 * folio dirty. A range that is dropped from the cache first comes back in pages.
 */
static void drop_cached(struct image_file file, uint64_t offset, uint64_t length)
{
    const uint64_t start = offset - offset % LARGEST_FOLIO_BYTES;
    const uint64_t end = divide_up(offset + length, LARGEST_FOLIO_BYTES) * LARGEST_FOLIO_BYTES;
    (void)posix_fadvise(file.descriptor, (off_t)start, (off_t)(end - start), POSIX_FADV_DONTNEED);
}

static bool start_writing(const struct commit *base, struct image_file file, gammafs_error *error)
{
    drop_cached(file, 0, FIRST_COMMIT_OFFSET);
    drop_cached(file, base->end - 1, 1);
    if (base->rolling_offset != 0)
        drop_cached(file, base->rolling_offset, ROLLING_PARITY_BYTES);
    return write_mark(file, base->end, error);
}

/* The ways in which the mounts of object stores refuse to change a file. */
static bool is_refusal(const gammafs_error *error)
{
    const int code = error->system_code;
    return code == EOPNOTSUPP || code == ENOSYS || code == EPERM || code == EINVAL ||
           code == ESPIPE;
}

/* Gives the space back. The failure to report is the one that led here. */
static void take_back(const struct commit *base, struct image_file file)
{
    gammafs_error ignored;
    error_clear(&ignored);
    bool is_switched = false;
    /* A write that failed may still have changed a part of the first slot. */
    if (file_start_switch(file, base, &is_switched, &ignored))
        file_truncate(file.descriptor, file.name, base->end, &ignored);
}

static bool write_and_switch(const struct commit *base, const struct commit *commit,
                             struct commit_target target, struct commit_data data,
                             struct rolling_sums *sums, gammafs_error *error)
{
    const struct image_file file = target.file;
    const bool updates_rolling = commit->rolling_offset != 0 && !commit_holds_rolling(commit);
    bool is_switched = false;
    gammafs_error cause;
    error_clear(&cause);
    if (commit_write(commit, target, data, sums, &cause) && write_mark(file, commit->end, &cause) &&
        file_sync(file.descriptor, file.name, &cause) && job_continues(target.job, &cause) &&
        file_start_switch(file, commit, &is_switched, &cause) &&
        (!updates_rolling || (rolling_update(sums, file, commit->rolling_offset, &cause) &&
                              file_sync(file.descriptor, file.name, &cause))) &&
        file_truncate(file.descriptor, file.name, commit->end, &cause))
        return true;
    /* Readers may have opened the new state, so it cannot be taken back. */
    if (is_switched)
        return fail_system(error, cause.system_code,
                           "%s: the new image is in place, but a crash may bring back the old one: "
                           "cannot write",
                           file.name);
    take_back(base, file);
    return fail_with(error, &cause);
}

enum flow commit_append(const struct commit *base, const struct commit *commit, bool is_damaged,
                        struct commit_target target, struct commit_data data, gammafs_error *error)
{
    struct rolling_sums *sums = allocate_zeroed(1, sizeof *sums, error);
    if (sums == NULL)
        return FLOW_FAILED;
    gammafs_error cause;
    error_clear(&cause);
    enum flow flow = FLOW_STOP;
    if (prepare_file(base, commit, is_damaged, target, sums, &cause) &&
        start_writing(base, target.file, &cause))
        flow = flow_after(write_and_switch(base, commit, target, data, sums, error));
    else if (!is_refusal(&cause))
        flow = flow_after(fail_with(error, &cause));
    free(sums);
    return flow;
}
