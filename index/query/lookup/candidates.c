/* Chooses between the index and a scan, and groups occurrences by content and by file. */
#include "query/lookup/candidates.h"

#include "catalog/shared.h"
#include "content/contents.h"
#include "query/lookup/seed_list.h"
#include "query/lookup/seeds.h"
#include "support/bits.h"
#include "text_index/text_index.h"

#include <stdlib.h>

enum {
    /* What a scan gets through in the time that one occurrence takes, and one line of a regex. */
    BYTES_PER_OCCURRENCE = 64,
    BYTES_PER_LINE = 512,
    /* A literal of a regex gives way to the next one at this fraction of the limit. */
    TRIAL_DIVISOR = 4,
    /* A search for any one hit first tries a few hundred occurrences. */
    SAMPLE_DIVISOR = 1024,
    /* Up to here the lookups are quick whatever the scope. */
    FEW_TERMS = 16
};

/* A primer may have to be tried on every frame, and a scan reads only those of its files. */
static bool scan_is_cheaper(const struct candidate_request *request, uint64_t bytes)
{
    const struct plan *plan = request->plan;
    const uint64_t lookup_bytes = request->tuning->lookup_bytes;
    const bool one_pass = !plan->regex && !plan->dna;
    if (one_pass && plan->term_count > FEW_TERMS && bytes < plan->term_count * lookup_bytes)
        return true;
    gammafs_info info;
    gammafs_get_info(request->scope->image, &info);
    if (bytes == info.text_bytes)
        return false;
    return bytes < lookup_bytes || (plan->dna && bytes < info.literal_bytes / 8);
}

/* A scan needs no search structure, and fails only at a file that it cannot read. */
static bool index_has_opened(const struct candidate_request *request)
{
    gammafs_error damage;
    error_clear(&damage);
    if (text_index_is_searchable(request->scope->image->index, &damage))
        return true;
    job_notice(request->job, "%s; the search reads the files instead of the index", damage.message);
    return false;
}

static uint64_t occurrence_limit(const struct candidate_request *request, uint64_t bytes)
{
    const struct plan *plan = request->plan;
    if (request->sample)
        return request->tuning->least_occurrence_limit / SAMPLE_DIVISOR;
    uint64_t limit = bytes / (plan->regex ? BYTES_PER_LINE : BYTES_PER_OCCURRENCE);
    limit = minimum(limit, request->tuning->most_occurrence_limit);
    /* These are scanned for one at a time. */
    if (plan->regex || plan->dna)
        limit *= plan->term_count;
    return minimum(maximum(limit, request->tuning->least_occurrence_limit),
                   request->tuning->most_occurrence_limit);
}

static bool try_choices(const struct candidate_request *request, size_t choices, uint64_t limit,
                        struct candidates *candidates, gammafs_error *error)
{
    for (size_t choice = 0; choice < choices && !candidates->found; choice++) {
        if (!seeds_locate(request, choice, limit, candidates, error))
            return false;
        candidates->found = candidates->whole || request->sample;
    }
    return true;
}

/* A literal of a regex may be frequent within its few frames, so each gets a short trial first. */
static bool locate_rarest(const struct candidate_request *request, uint64_t limit,
                          struct candidates *candidates, gammafs_error *error)
{
    const size_t choices = seed_choices(request->plan, request->scope->image);
    return (choices < 2 ||
            try_choices(request, choices, limit / TRIAL_DIVISOR, candidates, error)) &&
           try_choices(request, choices, limit, candidates, error);
}

static bool add_files(struct candidates *candidates, const struct scope *scope, uint64_t content,
                      gammafs_error *error)
{
    const struct contents *contents = scope->image->contents;
    uint64_t index = 0;
    uint64_t end = 0;
    if (!content_files(contents, content, &index, &end, error))
        return false;
    for (; index < end && !failed(error); index++) {
        const gammafs_entry entry = content_file(contents, index, error);
        if (entry >= scope->end)
            break;
        if (entry >= scope->first)
            numbers_push(&candidates->files.listed,
                         entry << candidates->files.group_bits | candidates->group_count, error);
    }
    /* Each file has one content; ranges that overlap could otherwise ask for any amount. */
    if (candidates->files.listed.count > excess(scope->end, scope->first))
        return fail_damaged(error, scope->image->container, "contents share a file");
    return !failed(error);
}

static bool mark_shared_files(struct candidates *candidates, const struct scope *scope,
                              gammafs_error *error)
{
    const struct gammafs_image *image = scope->image;
    struct candidate_files *files = &candidates->files;
    files->count = excess(scope->end, scope->first);
    files->pieces = allocate_zeroed(catalog_piece_count(image->catalog), 1, error);
    files->contents = allocate_zeroed(contents_count(image->contents), 1, error);
    struct numbers pending = {0};
    bool going = files->pieces != NULL && files->contents != NULL;
    for (size_t group = 0; going && group < candidates->group_count; group++) {
        const uint64_t content = candidates->groups[group].content;
        files->contents[content] = 1;
        going = catalog_mark_pieces(image->catalog, content, files->pieces, &pending, error);
    }
    numbers_free(&pending);
    return going;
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
    bool has_shared_files = false;
    for (size_t first = 0, end = 0; first < keys->count; first = end) {
        number = content_at(contents, keys->values[first] >> candidates->tag_bits, number, error);
        struct content content;
        if (failed(error) || !content_get(contents, number, &content, error))
            return false;
        const uint64_t separator = content.text_start + content.text_length;
        while (end < keys->count && keys->values[end] >> candidates->tag_bits <= separator)
            end++;
        if (end == first || keys->values[first] >> candidates->tag_bits < content.text_start ||
            candidates->group_count == most_groups)
            return fail_damaged(error, scope->image->container,
                                "the contents do not cover the text");
        const size_t files = candidates->files.listed.count;
        if (!add_files(candidates, scope, number, error))
            return false;
        const bool is_shared = content_shared_end(contents, number, error) != 0;
        has_shared_files |= is_shared;
        if (is_shared || candidates->files.listed.count > files)
            candidates->groups[candidates->group_count++] =
                (struct group){number, (uint32_t)first, (uint32_t)(end - first)};
    }
    candidates->files.count = candidates->files.listed.count;
    return !failed(error) && (!has_shared_files || mark_shared_files(candidates, scope, error));
}

static bool sort_unless_ascending(struct numbers *numbers, gammafs_error *error)
{
    for (size_t index = 1; index < numbers->count; index++) {
        if (numbers->values[index - 1] > numbers->values[index])
            return numbers_sort(numbers->values, numbers->count, error);
    }
    return true;
}

bool candidates_find(const struct candidate_request *request, struct candidates *candidates,
                     gammafs_error *error)
{
    const struct scope *scope = request->scope;
    const uint64_t bytes = scope_bytes(scope, error);
    const uint64_t limit = occurrence_limit(request, bytes);
    const uint64_t most_groups = minimum(limit, contents_count(scope->image->contents));
    *candidates = (struct candidates){.tag_bits = bit_width(request->plan->term_count),
                                      .files.group_bits = bit_width(most_groups)};
    const bool keys_fit =
        bit_width(text_index_length(scope->image->index)) + candidates->tag_bits <= 64 &&
        bit_width(scope->end) + candidates->files.group_bits <= 64;
    if (!failed(error) && keys_fit && !scan_is_cheaper(request, bytes) && index_has_opened(request))
        locate_rarest(request, limit, candidates, error);
    if (failed(error) || !candidates->found) {
        candidates_free(candidates);
        return !failed(error);
    }
    return sort_unless_ascending(&candidates->keys, error) && job_continues(request->job, error) &&
           group_keys(candidates, scope, error) &&
           sort_unless_ascending(&candidates->files.listed, error);
}

uint64_t candidates_key(const struct candidates *candidates, uint64_t content)
{
    if (!candidates->found)
        return content;
    size_t low = 0;
    for (size_t high = candidates->group_count; high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        if (candidates->groups[middle].content <= content)
            low = middle;
        else
            high = middle;
    }
    return low;
}

void candidates_free(struct candidates *candidates)
{
    numbers_free(&candidates->keys);
    numbers_free(&candidates->files.listed);
    free(candidates->files.pieces);
    free(candidates->files.contents);
    free(candidates->groups);
    *candidates = (struct candidates){0};
}
