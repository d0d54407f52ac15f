/* Has the matcher test the primary lines of the text, and makes keys of those that it names. */
#include "query/lookup/line_pass.h"

#include "content/contents.h"
#include "text_index/locate/lines.h"

#include <stdlib.h>

enum {
    /* A scan reads this much in the time that it takes to gather the line at the end of a span. */
    SPAN_BYTES = 192,
    /* The candidates keep up to a million matching lines, if those are short. */
    MOST_LINE_BITS = 20,
    MOST_KEPT_LINE_BYTES = 1024,
    /* The first lines may be unlike the rest, so the pass goes on to this fraction of its keys. */
    PROBATION_DIVISOR = 8
};

static gammafs_info info_of(const struct candidate_request *request)
{
    gammafs_info info;
    gammafs_get_info(request->scope->image, &info);
    return info;
}

static uint64_t weigh(const struct candidate_request *request, uint64_t bytes)
{
    return bytes / 100 * request->tuning->line_pass_percent;
}

uint64_t line_pass_least_cost(const struct candidate_request *request)
{
    const gammafs_info info = info_of(request);
    return weigh(request, info.literal_bytes + info.spans * SPAN_BYTES);
}

uint64_t line_pass_cost(const struct candidate_request *request, uint64_t enough,
                        gammafs_error *error)
{
    const struct plan *plan = request->plan;
    if (plan->matcher.name_lines == NULL || plan->sequences_only)
        return UINT64_MAX;
    const struct contents *contents = request->scope->image->contents;
    const uint64_t least = line_pass_least_cost(request);
    for (uint64_t number = 0, bytes = 0; least + weigh(request, bytes) <= enough; number++) {
        if (number == contents_count(contents))
            return least + weigh(request, bytes);
        struct content content;
        if (!content_get(contents, number, &content, error))
            break;
        if (!line_pass_serves(&content) && !(plan->skips_binary && content.binary))
            bytes += content.text_length;
    }
    return UINT64_MAX;
}

struct line_pass {
    const struct candidate_request *request;
    const struct numbers *terms;
    struct line_pass_budget budget;
    uint64_t literal_bytes; /* about as many bytes as the whole pass tests */
    struct candidates *candidates;
    pthread_mutex_t lines_lock; /* guards the lines of the candidates */
    _Atomic uint64_t tested_bytes;
    _Atomic uint64_t named_lines;
    void *scratches[JOB_MAX_THREADS]; /* the matcher's */
};

/* One block, while the matcher names its lines. */
struct tested_block {
    struct line_pass *pass;
    gammafs_bytes lines;
    struct chosen_lines *chosen;
};

/* Gives 1 plus the number of the first of `lines` among those of the candidates, or 0. */
static uint64_t keep_line(struct line_pass *pass, gammafs_bytes lines, gammafs_error *error)
{
    struct candidates *candidates = pass->candidates;
    const uint8_t *end = memchr(lines.bytes, '\n', minimum(lines.length, MOST_KEPT_LINE_BYTES));
    uint64_t number = 0;
    pthread_mutex_lock(&pass->lines_lock);
    const bool is_kept = end != NULL &&
                         candidates->lines.bytes.length < pass->request->tuning->template_bytes &&
                         interner_count(&candidates->lines) + 1 <
                             power_of_two(candidates->position_shift - candidates->tag_bits) &&
                         interner_add(&candidates->lines, lines.bytes,
                                      (size_t)(end - lines.bytes) + 1, &number, error);
    pthread_mutex_unlock(&pass->lines_lock);
    return is_kept ? number + 1 : 0;
}

/* The tag of a chosen line is all that its keys have below their positions. */
static bool choose_line(void *context, struct named_line line, gammafs_error *error)
{
    const struct tested_block *block = context;
    const gammafs_bytes rest = {block->lines.bytes + line.start, block->lines.length - line.start};
    const uint64_t kept = keep_line(block->pass, rest, error);
    return !failed(error) && numbers_push(&block->chosen->starts, line.start, error) &&
           numbers_push(&block->chosen->tags, kept << block->pass->candidates->tag_bits | line.term,
                        error);
}

static bool test_lines(void *context, uint32_t thread, gammafs_bytes lines,
                       struct chosen_lines *chosen, gammafs_error *error)
{
    struct line_pass *pass = context;
    const struct plan *plan = pass->request->plan;
    if (pass->scratches[thread] == NULL)
        pass->scratches[thread] = allocate_zeroed(1, plan->matcher.scratch_bytes, error);
    const struct line_block block = {.plan = plan,
                                     .job = pass->request->job,
                                     .terms = pass->terms,
                                     .scratch = pass->scratches[thread],
                                     .lines = lines,
                                     .take = choose_line,
                                     .context = &(struct tested_block){pass, lines, chosen}};
    if (block.scratch == NULL || !plan->matcher.name_lines(&block, error))
        return false;
    pass->tested_bytes += lines.length;
    pass->named_lines += chosen->starts.count;
    return true;
}

/* Whether lines match so often that the rest of the pass and its keys cost well over a scan. */
static bool is_hopeless(const struct line_pass *pass)
{
    const uint64_t text_bytes = text_index_length(pass->request->scope->image->index);
    const double rest =
        (double)excess(pass->literal_bytes, pass->tested_bytes) / (double)(pass->literal_bytes + 1);
    const double affordable = (double)pass->budget.scan_keys * (1 - pass->budget.share * rest);
    return (double)pass->candidates->keys.count > affordable / PROBATION_DIVISOR &&
           (double)pass->named_lines * (double)text_bytes >
               1.5 * affordable * (double)pass->tested_bytes;
}

static enum flow take_lines(void *context, uint64_t tag, const uint64_t *positions, size_t count,
                            gammafs_error *error)
{
    const struct line_pass *pass = context;
    struct candidates *candidates = pass->candidates;
    struct numbers *keys = &candidates->keys;
    const size_t taken = minimum(count, excess(pass->budget.most_keys, keys->count));
    if (!reserve(&keys->values, &keys->capacity, keys->count + taken, sizeof *keys->values, error))
        return FLOW_FAILED;
    for (size_t index = 0; index < taken; index++)
        keys->values[keys->count++] = positions[index] << candidates->position_shift | tag;
    if (tag % power_of_two(candidates->tag_bits) == pass->request->plan->term_count)
        candidates->first_untagged = minimum(candidates->first_untagged, pass->terms->values[0]);
    return taken < count || is_hopeless(pass) ? FLOW_STOP : FLOW_CONTINUE;
}

/* Moves the positions of the keys up, to leave room for the numbers of lines. */
static void widen_keys(struct candidates *candidates, uint64_t text_length)
{
    const uint32_t tag_bits = candidates->tag_bits;
    const uint32_t old_shift = candidates->position_shift;
    candidates->position_shift =
        (uint32_t)minimum(tag_bits + MOST_LINE_BITS, 64 - bit_width(text_length | 1));
    for (size_t index = 0; index < candidates->keys.count; index++) {
        uint64_t *key = &candidates->keys.values[index];
        *key = *key >> old_shift << candidates->position_shift | *key % power_of_two(tag_bits);
    }
}

enum line_pass_end line_pass_run(const struct candidate_request *request,
                                 const struct numbers *terms, struct line_pass_budget budget,
                                 struct candidates *candidates, gammafs_error *error)
{
    struct plan *plan = request->plan;
    const struct gammafs_image *image = request->scope->image;
    struct line_pass pass = {.request = request,
                             .terms = terms,
                             .budget = budget,
                             .literal_bytes = info_of(request).literal_bytes,
                             .candidates = candidates,
                             .lines_lock = PTHREAD_MUTEX_INITIALIZER};
    widen_keys(candidates, text_index_length(image->index));
    const size_t seed_keys = candidates->keys.count;
    gammafs_search_stats stats = *request->stats;
    bool has_long_lines = false;
    const struct line_request lines = {.job = request->job,
                                       .block_bytes = request->tuning->window_bytes,
                                       .most_cut_bytes = budget.most_cut_bytes,
                                       .has_long_lines = &has_long_lines,
                                       .test = test_lines,
                                       .sink = take_lines,
                                       .context = &pass,
                                       .stats = &stats};
    candidates->whole =
        plan->matcher.prepare_lines(plan, request->scope->image->kernels, terms, error) &&
        locate_lines(image->index, &lines, error) == FLOW_CONTINUE;
    candidates->found = candidates->whole || (request->sample && !failed(error) && !has_long_lines);
    candidates->kind = CANDIDATES_OF_LINES;
    if (has_long_lines)
        candidates->keys.count = seed_keys;
    if (candidates->whole)
        *request->stats = stats;
    for (uint32_t thread = 0; thread < request->job->threads; thread++) {
        if (pass.scratches[thread] != NULL)
            plan->matcher.free_scratch(pass.scratches[thread]);
        free(pass.scratches[thread]);
    }
    pthread_mutex_destroy(&pass.lines_lock);
    /* The damage may lie outside the scope, and a scan names each file that it cannot read. */
    if (error->status == GAMMAFS_ERROR_DAMAGED)
        error_clear(error);
    return has_long_lines && !failed(error) ? LINE_PASS_MET_LONG_LINES : LINE_PASS_ENDED;
}
