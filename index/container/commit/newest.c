/* Finds the newest commit of a file, and switches the file to another. */
#include "container/commit/newest.h"

#include "support/bits.h"
#include "support/file.h"
#include "support/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <xxhash.h>

enum {
    /* Large enough that system calls cost nothing beside the search for a record. */
    SCAN_BYTES = 256 << 10
};

bool image_file_read(struct image_file file, void *bytes, size_t length, uint64_t offset,
                     gammafs_error *error)
{
    bool is_whole = false;
    return file_read_what_remains(file.descriptor, file.name, bytes, length, offset, &is_whole,
                                  error);
}

static size_t slot_offset(size_t slot)
{
    return sizeof(struct disk_header) + slot * COMMIT_RECORD_BYTES;
}

void file_start_fill(const struct commit *commit, uint8_t *bytes)
{
    struct disk_header header = {.version = htole32(FORMAT_VERSION)};
    memcpy(header.magic, FORMAT_MAGIC, sizeof header.magic);
    header.header_checksum =
        htole64(XXH3_64bits(&header, offsetof(struct disk_header, header_checksum)));
    memcpy(bytes, &header, sizeof header);
    for (size_t slot = 0; slot < COMMIT_SLOTS; slot++)
        memcpy(bytes + slot_offset(slot), commit->record, COMMIT_RECORD_BYTES);
}

/*
 * Only a commit that ends the file counts, or one that a writer's mark follows. Any other could be
 * what is left of a longer image.
 */
static bool find_last_record(struct image_file file, struct file_state *state, gammafs_error *error)
{
    uint8_t tail[COMMIT_RECORD_BYTES + 1];
    if (state->file_bytes < FIRST_COMMIT_OFFSET + sizeof tail)
        return true;
    if (!image_file_read(file, tail, sizeof tail, state->file_bytes - sizeof tail, error))
        return false;
    for (size_t mark = 0; mark <= 1 && !state->has_commit; mark++)
        state->has_commit = commit_decode(tail + 1 - mark, &state->newest) &&
                            state->newest.end + mark == state->file_bytes;
    if (!state->has_commit)
        state->newest = (struct commit){0};
    return true;
}

/* False without an error unless a commit starts at `offset`. */
static bool read_opening_record(struct image_file file, const struct file_state *state,
                                uint64_t offset, struct commit *commit, gammafs_error *error)
{
    uint8_t record[COMMIT_RECORD_BYTES];
    return offset + sizeof record <= state->file_bytes &&
           image_file_read(file, record, sizeof record, offset, error) &&
           commit_decode(record, commit) && commit->start == offset;
}

/*
 * A writer drops an unfinished commit before it appends, so a commit that another follows was
 * finished. Slots that name an earlier one are stale, as in a copy made by `rsync --append`.
 */
static bool pass_stale_slots(struct image_file file, struct file_state *state, gammafs_error *error)
{
    struct commit next;
    struct commit following;
    for (bool are_stale = false;
         read_opening_record(file, state, state->newest.end, &next, error) &&
         (read_opening_record(file, state, next.end, &following, error) ||
          (are_stale && next.end == state->file_bytes));
         are_stale = true) {
        state->newest = next;
        state->is_start_damaged = true;
    }
    return !failed(error);
}

static bool read_state_once(struct image_file file, struct file_state *state, gammafs_error *error)
{
    *state = (struct file_state){0};
    struct stat status;
    /* The length is taken last, since a writer extends the file before it switches the slots. */
    if (!image_file_read(file, state->start, sizeof state->start, 0, error))
        return false;
    if (fstat(file.descriptor, &status) != 0)
        return fail_system(error, errno, "%s: cannot read", file.name);
    state->file_bytes = (uint64_t)status.st_size;
    const size_t sealed = offsetof(struct disk_header, header_checksum);
    state->is_header_intact = load_64(state->start + sealed) == XXH3_64bits(state->start, sealed) &&
                              memcmp(state->start, FORMAT_MAGIC, sizeof FORMAT_MAGIC - 1) == 0;
    state->may_have_commits =
        !state->is_header_intact ||
        load_32(state->start + offsetof(struct disk_header, version)) == FORMAT_VERSION;
    if (!state->may_have_commits)
        return true;
    size_t intact = 0;
    for (size_t slot = 0; slot < COMMIT_SLOTS; slot++) {
        struct commit commit;
        if (commit_decode(state->start + slot_offset(slot), &commit) &&
            (intact++ == 0 || commit.start > state->newest.start))
            state->newest = commit;
    }
    state->has_commit = intact > 0;
    if (intact == 0 && !find_last_record(file, state, error))
        return false;
    /* A slot that a power cut has torn is no damage. The file is then longer than its commit. */
    const size_t torn = state->file_bytes > state->newest.end;
    state->is_start_damaged =
        state->has_commit && (!state->is_header_intact || intact + torn < COMMIT_SLOTS);
    return !state->has_commit || pass_stale_slots(file, state, error);
}

bool file_state_read(struct image_file file, struct file_state *state, gammafs_error *error)
{
    /* A slot also looks damaged if it is read while a writer switches it. */
    return read_state_once(file, state, error) &&
           (!state->is_start_damaged || read_state_once(file, state, error));
}

bool file_scan_for_commit(struct image_file file, const struct file_state *state, uint64_t end,
                          const struct job *job, struct commit *commit, gammafs_error *error)
{
    uint8_t *bytes = allocate(SCAN_BYTES + COMMIT_RECORD_BYTES, 1, error);
    bool is_found = false;
    uint64_t high = minimum(end, state->file_bytes);
    while (!is_found && high > FIRST_COMMIT_OFFSET && bytes != NULL) {
        const uint64_t low = maximum(excess(high, SCAN_BYTES), FIRST_COMMIT_OFFSET);
        if (!job_continues(job, error) ||
            !image_file_read(file, bytes, high - low + COMMIT_RECORD_BYTES, low, error))
            break;
        const uint8_t *place = bytes + (high - low);
        while (!is_found &&
               (place = memrchr(bytes, COMMIT_MAGIC[0], (size_t)(place - bytes))) != NULL)
            is_found = commit_decode_at(place, low + (uint64_t)(place - bytes), commit) &&
                       commit->end <= end;
        high = low;
    }
    free(bytes);
    if (!is_found)
        *commit = (struct commit){0};
    return !failed(error);
}

bool file_start_switch(struct image_file file, const struct commit *commit, bool *is_switched,
                       gammafs_error *error)
{
    uint8_t start[FIRST_COMMIT_OFFSET];
    if (!image_file_read(file, start, sizeof start, 0, error))
        return false;
    for (size_t slot = 0; slot < COMMIT_SLOTS; slot++) {
        if (memcmp(start + slot_offset(slot), commit->record, COMMIT_RECORD_BYTES) == 0)
            continue;
        if (!file_write_at(file.descriptor, file.name, commit->record, COMMIT_RECORD_BYTES,
                           slot_offset(slot), error))
            return false;
        *is_switched = true;
        if (!file_sync(file.descriptor, file.name, error))
            return false;
    }
    return true;
}
