/* Sorts the keys of the candidates, and groups them by content. */
#include "query/lookup/groups.h"

#include "content/contents.h"
#include "query/lookup/line_pass.h"

#include <stdlib.h>

enum {
    /* More keys than this leave the processor's cache, and are worth starting the threads. */
    MOST_KEYS_IN_ONE_SORT = 1 << 16,
    BUCKET_BITS = 8,
    BUCKETS = 1 << BUCKET_BITS
};

/* The keys by their highest bits. */
struct buckets {
    uint64_t *keys;
    size_t ends[BUCKETS];
};

static bool sort_bucket(void *context, uint64_t bucket, uint32_t worker, gammafs_error *error)
{
    (void)worker;
    const struct buckets *buckets = context;
    const size_t start = bucket == 0 ? 0 : buckets->ends[bucket - 1];
    return numbers_sort(buckets->keys + start, buckets->ends[bucket] - start, error);
}

static bool sort_in_buckets(struct numbers *keys, const struct job *job, gammafs_error *error)
{
    struct buckets buckets = {.keys = allocate(keys->count, sizeof *buckets.keys, error)};
    if (buckets.keys == NULL)
        return false;
    uint64_t all_bits = 0;
    for (size_t index = 0; index < keys->count; index++)
        all_bits |= keys->values[index];
    const uint64_t shift = excess(bit_width(all_bits), BUCKET_BITS);
    size_t counts[BUCKETS] = {0};
    for (size_t index = 0; index < keys->count; index++)
        counts[keys->values[index] >> shift]++;
    for (size_t bucket = 1; bucket < BUCKETS; bucket++)
        buckets.ends[bucket] = buckets.ends[bucket - 1] + counts[bucket - 1];
    for (size_t index = 0; index < keys->count; index++)
        buckets.keys[buckets.ends[keys->values[index] >> shift]++] = keys->values[index];
    free(keys->values);
    *keys = (struct numbers){buckets.keys, keys->count, keys->count};
    return job_run(job, BUCKETS, sort_bucket, &buckets, error);
}

static bool sort_keys(struct numbers *keys, const struct job *job, gammafs_error *error)
{
    for (size_t index = 1; index < keys->count; index++) {
        if (keys->values[index - 1] > keys->values[index])
            return keys->count > MOST_KEYS_IN_ONE_SORT
                       ? sort_in_buckets(keys, job, error)
                       : numbers_sort(keys->values, keys->count, error);
    }
    return true;
}

/* Keeps a group for each content that has candidates and may have a file in the scope. */
static bool group_keys(struct candidates *candidates, const struct scope *scope,
                       gammafs_error *error)
{
    const struct contents *contents = scope->image->contents;
    const struct numbers *keys = &candidates->keys;
    const uint64_t most_groups = minimum(keys->count, contents_count(contents));
    candidates->groups = allocate(most_groups, sizeof *candidates->groups, error);
    if (candidates->groups == NULL)
        return false;
    uint64_t number = 0;
    for (size_t first = 0, end = 0; first < keys->count; first = end) {
        number =
            content_at(contents, keys->values[first] >> candidates->position_shift, number, error);
        struct content content;
        if (failed(error) || !content_get(contents, number, &content, error))
            return false;
        const uint64_t separator = content.text_start + content.text_length;
        while (end < keys->count && keys->values[end] >> candidates->position_shift <= separator)
            end++;
        if (end == first ||
            keys->values[first] >> candidates->position_shift < content.text_start ||
            candidates->group_count == most_groups)
            return fail_damaged(error, scope->image->container,
                                "the contents do not cover the text");
        if (file_set_add(candidates->files, number, error))
            candidates->groups[candidates->group_count++] =
                (struct group){number, (uint32_t)first, (uint32_t)(end - first), false};
    }
    return !failed(error) && file_set_finish(candidates->files, error);
}

/* Whether the keys may miss a match in a content. The caller checks `error`. */
static bool eludes_keys(enum candidate_kind kind, const struct content *content,
                        gammafs_error *error)
{
    if (kind == CANDIDATES_OF_LINES)
        return !line_pass_serves(content);
    /* The text of FASTA has the numbers of positions apart from the bases on their lines. */
    return kind == CANDIDATES_OF_WINDOWS && content->transform != NULL &&
           content->transform->functions->moved_start(content, error) < content->text_length;
}

/*
 * As group_keys(), but it also keeps contents without candidates: all of them in an inverted
 * search and in one of circles, and after a pass those that the pass does not serve.
 */
static bool group_every_content(struct candidates *candidates,
                                const struct candidate_request *request, gammafs_error *error)
{
    const struct contents *contents = request->scope->image->contents;
    struct numbers *keys = &candidates->keys;
    candidates->groups = allocate(contents_count(contents), sizeof *candidates->groups, error);
    /* A finder would take a NULL for the keys as the order to scan. */
    if (candidates->groups == NULL ||
        !reserve(&keys->values, &keys->capacity, 1, sizeof *keys->values, error))
        return false;
    for (uint64_t number = 0, end = 0; number < contents_count(contents); number++) {
        struct content content;
        if (!content_get(contents, number, &content, error))
            return false;
        const uint64_t first = end;
        const uint64_t separator = content.text_start + content.text_length;
        while (end < keys->count && keys->values[end] >> candidates->position_shift <= separator)
            end++;
        const bool is_scanned = eludes_keys(candidates->kind, &content, error);
        if ((end == first && !is_scanned && !request->plan->invert && !request->plan->circular) ||
            !file_set_add(candidates->files, number, error))
            continue;
        candidates->groups[candidates->group_count++] =
            (struct group){number, (uint32_t)first, (uint32_t)(end - first), is_scanned};
        candidates->first_untagged = is_scanned ? 0 : candidates->first_untagged;
    }
    return !failed(error) && file_set_finish(candidates->files, error);
}

bool groups_make(struct candidates *candidates, const struct candidate_request *request,
                 gammafs_error *error)
{
    if (!sort_keys(&candidates->keys, request->job, error) || !job_continues(request->job, error))
        return false;
    const struct plan *plan = request->plan;
    return plan->invert || plan->circular ||
                   (candidates->kind != CANDIDATES_OF_SEEDS && plan->matcher.unit != UNIT_RECORD)
               ? group_every_content(candidates, request, error)
               : group_keys(candidates, request->scope, error);
}
