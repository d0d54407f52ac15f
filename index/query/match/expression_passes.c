/* Tells the lookup's passes which lines, and which windows, an expression may match in. */
#include "query/match/expressions.h"
#include "query/pattern/nfa.h"
#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

struct regex_set *expressions_make_set(const struct plan *plan, const struct kernels *kernels,
                                       const struct numbers *terms, gammafs_error *error)
{
    const size_t count = terms != NULL ? terms->count : plan->term_count;
    struct regex **regexes = allocate(count, sizeof(struct regex *), error);
    if (regexes == NULL)
        return NULL;
    for (size_t index = 0; index < count; index++)
        regexes[index] =
            regex_for_lines(plan->terms[terms != NULL ? terms->values[index] : index].compiled);
    struct regex_set *set = regex_set_new(kernels, regexes, count, error);
    free(regexes);
    return set;
}

bool expressions_start_scan(struct expression_scratch *scratch, struct regex_scan **scan,
                            const struct regex_set *set, const struct job *job,
                            gammafs_error *error)
{
    if (scratch->regex == NULL)
        scratch->regex = regex_scratch_new(job, error);
    if (*scan == NULL && scratch->regex != NULL)
        *scan = regex_scan_new(set, scratch->regex, job, error);
    return *scan != NULL;
}

/* ---- The pass over the distinct lines ---- */

bool expressions_prepare_lines(struct plan *plan, const struct kernels *kernels,
                               const struct numbers *terms, gammafs_error *error)
{
    struct expression_sets *sets = plan->compiled;
    regex_set_free(sets->pass);
    sets->pass = expressions_make_set(plan, kernels, terms, error);
    return sets->pass != NULL;
}

/* Names the line [start, end) of a block, unless the term is known not to match there. */
static bool name_if_matching(const struct line_block *block, size_t term, size_t start, size_t end,
                             gammafs_error *error)
{
    struct expression_scratch *scratch = block->scratch;
    const struct regex *regex = regex_for_lines(block->plan->terms[term].compiled);
    gammafs_bytes line = {block->lines.bytes + start, end - start};
    if (block->plan->options.encoding != NULL && !utf8_is_valid(line)) {
        scratch->decoded.length = 0;
        if (!encoding_decode(block->plan->options.encoding, line, &scratch->decoded, error))
            return false;
        line = buffer_bytes(&scratch->decoded);
    }
    const struct regex_span part = regex_part_of_line(regex, line, 0);
    struct regex_span span;
    const bool is_known =
        utf8_mark_length(line) == 0 &&
        regex_match(regex, scratch->regex, (gammafs_bytes){line.bytes, part.end}, 0, &span, error);
    if (error->status == GAMMAFS_ERROR_LIMIT)
        error_clear(error);
    return !failed(error) && ((is_known && span.start == REGEX_NO_MATCH) ||
                              block->take(block->context, (struct named_line){start, term}, error));
}

/* The start of the first line from `from` on that begins with a byte-order mark, or the end. */
static size_t next_marked_line(gammafs_bytes lines, size_t from)
{
    for (const uint8_t *found; (found = memchr(lines.bytes + from, 0xef, lines.length - from));
         from++) {
        from = (size_t)(found - lines.bytes);
        if ((from == 0 || found[-1] == '\n') &&
            utf8_mark_length((gammafs_bytes){found, lines.length - from}) > 0)
            return from;
    }
    return lines.length;
}

/* Tries every term on the lines with a byte-order mark, from `*marked` on, up to `last`. */
static bool name_marked_lines(const struct line_block *block, size_t *marked, size_t last,
                              gammafs_error *error)
{
    const gammafs_bytes lines = block->lines;
    while (*marked <= last) {
        const uint8_t *newline = memchr(lines.bytes + *marked, '\n', lines.length - *marked);
        const size_t end = (size_t)(newline - lines.bytes);
        for (size_t index = 0; index < block->terms->count; index++) {
            if (!name_if_matching(block, block->terms->values[index], *marked, end, error))
                return false;
        }
        *marked = next_marked_line(lines, end + 1);
    }
    return true;
}

bool expressions_name_lines(const struct line_block *block, gammafs_error *error)
{
    struct expression_scratch *scratch = block->scratch;
    const struct expression_sets *sets = block->plan->compiled;
    const gammafs_bytes lines = block->lines;
    if (!expressions_start_scan(scratch, &scratch->pass_scan, sets->pass, block->job, error) ||
        !regex_scan_start(scratch->pass_scan, lines, error))
        return false;
    size_t marked = next_marked_line(lines, 0);
    for (struct proposed_line line; regex_scan_next(scratch->pass_scan, &line, error);) {
        if (!name_marked_lines(block, &marked, line.start, error))
            return false;
        if (utf8_mark_length((gammafs_bytes){lines.bytes + line.start, line.end - line.start}) > 0)
            continue;
        for (size_t index = 0; index < line.members->count; index++) {
            const size_t term = block->terms->values[line.members->values[index]];
            if (!name_if_matching(block, term, line.start, line.end, error))
                return false;
        }
    }
    return !failed(error) && name_marked_lines(block, &marked, lines.length - 1, error);
}

/* ---- The pass over the distinct windows ---- */

size_t expressions_describe_windows(const struct plan *plan, struct nfa *nfa, gammafs_error *error)
{
    /* The automaton matches any byte beyond ASCII, so its characters have one byte each. */
    struct pattern_options options = plan->options;
    options.multiline = false;
    const uint64_t character_bytes = options.unicode ? UTF8_MAX_BYTES : 1;
    uint64_t length = 0;
    for (size_t term = 0; term < plan->term_count; term++) {
        const struct regex *regex = regex_for_lines(plan->terms[term].compiled);
        struct regex_reach reach;
        regex_reach_measure(regex_expression(regex), &options, &reach);
        if (reach.core_bytes == 0 || reach.core_bytes == UNBOUNDED ||
            !nfa_add(nfa, regex, term, error))
            return 0;
        length = maximum(length, reach.core_bytes / character_bytes);
    }
    return length;
}
