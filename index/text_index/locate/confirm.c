/* Compares candidates with the text, and with fingerprints once near misses grow dear. */
#include "text_index/locate/confirm.h"

#include "text_index/tree/fingerprint.h"

#include <stdlib.h>

enum {
    /* Up to this length a candidate is read whole, at once, onto the stack. */
    SHORT_PATTERN = 256,
    /* The candidates that are sorted together: 2 MB for each thread. */
    BATCH = 1 << 18,
    /*
     * Each batch reads the text under its candidates anew, at least a pattern's length of it. The
     * batch of a long pattern therefore grows with it, up to 64 MB.
     */
    LARGEST_BATCH = 1 << 23,
    /* Reads double in length up to a frame, so a mismatch wastes at most half the bytes read. */
    LONGEST_READ = 1 << 16,
    /* Reading this much costs about as much as a fingerprint from the tree. */
    FINGERPRINT_WORTH_BYTES = 4096
};

/* The pattern's Z-array, which is made at its first use. */
static const uint32_t *overlaps_of(struct confirm_pattern *pattern, gammafs_error *error)
{
    uint32_t *known = atomic_load(&pattern->overlaps);
    if (known != NULL)
        return known;
    uint32_t *overlaps = allocate(pattern->length, sizeof *overlaps, error);
    if (overlaps == NULL)
        return NULL;
    overlaps[0] = (uint32_t)pattern->length;
    for (size_t shift = 1, box = 0, box_end = 0; shift < pattern->length; shift++) {
        size_t agreed = shift < box_end ? minimum(box_end - shift, overlaps[shift - box]) : 0;
        if (shift + agreed >= box_end) {
            agreed += common_prefix(pattern->bytes + agreed, pattern->bytes + shift + agreed,
                                    pattern->length - shift - agreed, pattern->fold);
            box = shift;
            box_end = shift + agreed;
        }
        overlaps[shift] = (uint32_t)agreed;
    }
    if (atomic_compare_exchange_strong(&pattern->overlaps, &known, overlaps))
        return overlaps;
    free(overlaps);
    return known;
}

/* What one pass over sorted candidates knows from the earlier ones. */
struct sweep {
    const struct fingerprints *fingerprints; /* or NULL */
    uint64_t fingerprint;                    /* of the pattern */
    uint64_t matched_start;                  /* a prefix of the pattern stands from here */
    uint64_t matched_end;
    uint64_t held_start; /* the confirmer's `text` holds the text from here */
    uint64_t held_end;
};

/*
 * Raises `*agreed` to the bytes of the pattern that stand at `position`. A read may go on up to
 * `read_end`, for the sake of the next candidates.
 */
static bool extend_match(struct confirmer *confirmer, struct sweep *sweep, uint64_t position,
                         uint64_t read_end, size_t *agreed, gammafs_error *error)
{
    const struct confirm_pattern *pattern = confirmer->pattern;
    struct buffer *text = &confirmer->text;
    for (size_t step = SHORT_PATTERN; *agreed < pattern->length;) {
        const uint64_t next = position + *agreed;
        if (next < sweep->held_start || next >= sweep->held_end) {
            const size_t length = minimum(step, read_end - next);
            if (!buffer_reserve(text, length, error) ||
                !gamma_tree_extract(pattern->index->tree, next, length, text->bytes, error))
                return false;
            sweep->held_start = next;
            sweep->held_end = next + length;
            step = minimum(2 * step, LONGEST_READ);
        }
        const size_t part = minimum(sweep->held_end - next, pattern->length - *agreed);
        const size_t same = common_prefix(text->bytes + (next - sweep->held_start),
                                          pattern->bytes + *agreed, part, pattern->fold);
        *agreed += same;
        if (same < part)
            break;
    }
    return true;
}

/*
 * Counts the bytes that a near miss read in vain. The thread that takes the sum past the length of
 * the text derives the fingerprints for all threads.
 */
static bool count_waste(const struct confirm_pattern *pattern, uint64_t bytes, gammafs_error *error)
{
    struct text_index *index = pattern->index;
    if (pattern->fold || bytes < FINGERPRINT_WORTH_BYTES)
        return true;
    const uint64_t before = atomic_fetch_add(&index->wasted_bytes, bytes);
    if (before > text_index_length(index) || before + bytes <= text_index_length(index))
        return true;
    struct fingerprints *derived =
        fingerprints_derive(index->tree, karp_rabin_random_base(), pattern->job, error);
    if (derived == NULL)
        atomic_store(&index->wasted_bytes, 0);
    else
        atomic_store(&index->fingerprints, derived);
    return derived != NULL;
}

/*
 * Whether so many of the sorted candidates overlap the first that one read, which serves them all,
 * costs less than a fingerprint for each.
 */
static bool are_crowded(const uint64_t *positions, size_t count, size_t length)
{
    const size_t enough = length / FINGERPRINT_WORTH_BYTES;
    return enough < count && positions[enough] - positions[0] < length;
}

/* Confirms the first of `count` sorted candidates. */
static enum flow confirm(struct confirmer *confirmer, struct sweep *sweep,
                         const uint64_t *positions, size_t count, gammafs_error *error)
{
    struct confirm_pattern *pattern = confirmer->pattern;
    const uint64_t position = positions[0];
    size_t agreed = 0;
    if (position < sweep->matched_end) {
        const uint32_t *overlaps = overlaps_of(pattern, error);
        agreed = sweep->matched_end - position;
        if (overlaps == NULL || overlaps[position - sweep->matched_start] < agreed)
            return flow_after(overlaps != NULL);
    } else if (sweep->fingerprints != NULL && !are_crowded(positions, count, pattern->length)) {
        /* Fingerprints that differ prove a difference. Equal ones prove nothing. */
        uint64_t found = 0;
        if (!fingerprint_range(sweep->fingerprints, position, pattern->length, &found, error))
            return FLOW_FAILED;
        confirmer->rejected_by_fingerprint += found != sweep->fingerprint;
        if (found != sweep->fingerprint)
            return FLOW_CONTINUE;
    }
    const size_t known = agreed;
    const bool has_neighbour = count > 1 && positions[1] - position < SHORT_PATTERN;
    const uint64_t read_end = positions[has_neighbour ? count - 1 : 0] + pattern->length;
    if (!extend_match(confirmer, sweep, position, read_end, &agreed, error))
        return FLOW_FAILED;
    sweep->matched_start = position;
    sweep->matched_end = position + agreed;
    return agreed == pattern->length ? confirmer->accept(confirmer->context, position, error)
                                     : flow_after(count_waste(pattern, agreed - known, error));
}

enum flow confirmer_flush(struct confirmer *confirmer, gammafs_error *error)
{
    const struct confirm_pattern *pattern = confirmer->pattern;
    const size_t count = confirmer->pending.count;
    confirmer->pending.count = 0;
    if (count == 0)
        return FLOW_CONTINUE;
    if (!numbers_sort(confirmer->pending.values, count, error))
        return FLOW_FAILED;
    struct sweep sweep = {0};
    if (!pattern->fold && pattern->length > FINGERPRINT_WORTH_BYTES)
        sweep.fingerprints = atomic_load(&pattern->index->fingerprints);
    if (sweep.fingerprints != NULL)
        sweep.fingerprint =
            bulk_karp_rabin_extend(&sweep.fingerprints->hasher, 0, pattern->bytes, pattern->length);
    enum flow flow = FLOW_CONTINUE;
    for (size_t index = 0; flow == FLOW_CONTINUE && index < count; index++) {
        if (index % 64 == 0 && !job_continues(pattern->job, error))
            return FLOW_FAILED;
        flow = confirm(confirmer, &sweep, confirmer->pending.values + index, count - index, error);
    }
    return flow;
}

enum flow confirmer_propose(void *context, uint64_t position, gammafs_error *error)
{
    struct confirmer *confirmer = context;
    const struct confirm_pattern *pattern = confirmer->pattern;
    if (pattern->length > SHORT_PATTERN) {
        if (!numbers_push(&confirmer->pending, position, error))
            return FLOW_FAILED;
        const size_t batch = minimum(maximum(BATCH, pattern->length), LARGEST_BATCH);
        return confirmer->pending.count < batch ? FLOW_CONTINUE : confirmer_flush(confirmer, error);
    }
    uint8_t text[SHORT_PATTERN];
    if (!gamma_tree_extract(pattern->index->tree, position, pattern->length, text, error))
        return FLOW_FAILED;
    if (common_prefix(text, pattern->bytes, pattern->length, pattern->fold) < pattern->length)
        return FLOW_CONTINUE;
    return confirmer->accept(confirmer->context, position, error);
}

void confirmer_free(struct confirmer *confirmer)
{
    numbers_free(&confirmer->pending);
    buffer_free(&confirmer->text);
}
