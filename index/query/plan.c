/* Checks a query, removes repeated patterns, and compiles the rest. */
#include "query/plan.h"

#include "support/bits.h"

#include <stdlib.h>

static bool check_modes(const gammafs_query *query, gammafs_error *error)
{
    const uint32_t known =
        GAMMAFS_MODE_NOCASE | GAMMAFS_MODE_REGEX | GAMMAFS_MODE_DNA | GAMMAFS_MODE_WORD;
    const bool dna = (query->modes & GAMMAFS_MODE_DNA) != 0;
    if ((query->modes & ~known) != 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown search mode");
    if (dna && (query->modes & (GAMMAFS_MODE_REGEX | GAMMAFS_MODE_WORD)) != 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "a DNA search takes no regular expression, and knows no words");
    if (!dna && query->mismatches > 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "mismatches need a DNA search");
    if (query->mismatches > GAMMAFS_MAX_MISMATCHES)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "at most %d mismatches are allowed",
                    GAMMAFS_MAX_MISMATCHES);
    for (size_t index = 0; index < query->filter_count; index++) {
        const gammafs_name_filter *filter = &query->filters[index];
        if (filter->glob == NULL || (uint32_t)filter->kind > GAMMAFS_FILTER_EXCLUDE_DIRECTORY)
            return fail(error, GAMMAFS_ERROR_ARGUMENT, "a name filter lacks its glob or its kind");
    }
    return true;
}

static bool check_patterns(const gammafs_query *query, gammafs_error *error)
{
    if (query->pattern_count > MAX_PATTERNS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%zu patterns: the limit is %d",
                    query->pattern_count, MAX_PATTERNS);
    for (size_t index = 0; index < query->pattern_count; index++) {
        const size_t length = query->patterns[index].length;
        if (length == 0)
            return fail(error, GAMMAFS_ERROR_PATTERN, "the pattern is empty");
        if (length > GAMMAFS_MAX_PATTERN)
            return fail(error, GAMMAFS_ERROR_LIMIT, "a pattern of %zu bytes: the limit is %zu MiB",
                        length, GAMMAFS_MAX_PATTERN >> 20);
    }
    return true;
}

/* 0 for terms that find the same hits under the same name. */
static int compare_meanings(const struct plan *plan, const struct term *one,
                            const struct term *other)
{
    if (one->text.length != other->text.length)
        return one->text.length > other->text.length ? -1 : 1;
    const int order =
        literal_compare(one->text, other->text, plan->dna || (plan->fold && !plan->regex));
    if (order != 0)
        return order;
    return strcmp(one->name == NULL ? "" : one->name, other->name == NULL ? "" : other->name);
}

static int compare_terms(const void *first, const void *second, void *plan)
{
    const struct term *one = first;
    const struct term *other = second;
    const int order = compare_meanings(plan, one, other);
    return order != 0 ? order : (one->index > other->index) - (one->index < other->index);
}

static bool list_terms(struct plan *plan, const gammafs_query *query, gammafs_error *error)
{
    plan->terms = allocate(query->pattern_count, sizeof *plan->terms, error);
    if (plan->terms == NULL)
        return false;
    for (size_t index = 0; index < query->pattern_count; index++) {
        const gammafs_pattern *pattern = &query->patterns[index];
        plan->terms[index] = (struct term){
            .text = {pattern->bytes, pattern->length}, .name = pattern->name, .index = index};
    }
    qsort_r(plan->terms, query->pattern_count, sizeof *plan->terms, compare_terms, plan);
    for (size_t index = 0; index < query->pattern_count; index++) {
        if (index == 0 ||
            compare_meanings(plan, &plan->terms[plan->term_count - 1], &plan->terms[index]) != 0)
            plan->terms[plan->term_count++] = plan->terms[index];
    }
    return true;
}

static bool compile_term(const struct plan *plan, const gammafs_query *query, struct term *term,
                         gammafs_error *error)
{
    if (plan->regex)
        term->regex = regex_new(term->text, plan->fold, plan->word, error);
    if (plan->dna)
        term->primer = primer_new(&query->patterns[term->index], query->mismatches, error);
    term->has_lower_case = has_lower_case(term->text);
    return !failed(error);
}

bool has_lower_case(gammafs_bytes text)
{
    for (size_t index = 0; index < text.length; index++) {
        if ((uint8_t)(text.bytes[index] - 'a') < 26)
            return true;
    }
    return false;
}

bool plan_build(struct plan *plan, const gammafs_query *query, gammafs_error *error)
{
    *plan = (struct plan){.fold = (query->modes & GAMMAFS_MODE_NOCASE) != 0,
                          .word = (query->modes & GAMMAFS_MODE_WORD) != 0,
                          .regex = (query->modes & GAMMAFS_MODE_REGEX) != 0,
                          .dna = (query->modes & GAMMAFS_MODE_DNA) != 0,
                          .sequences_only = (query->modes & GAMMAFS_MODE_DNA) != 0,
                          .max_lines = query->max_lines};
    if (!check_modes(query, error) || !check_patterns(query, error) ||
        !list_terms(plan, query, error))
        return false;
    for (size_t index = 0; index < plan->term_count; index++) {
        if (!compile_term(plan, query, &plan->terms[index], error))
            return false;
    }
    return true;
}

bool plan_prepare(struct plan *plan, const struct kernels *kernels, size_t first_scanned,
                  gammafs_error *error)
{
    plan->first_scanned = first_scanned;
    literal_set_free(plan->literals);
    plan->literals = NULL;
    for (size_t index = 0; plan->regex && index < plan->term_count; index++) {
        if (!regex_accelerate(plan->terms[index].regex, index >= first_scanned, error))
            return false;
    }
    const size_t count = plan->term_count - first_scanned;
    if (plan->regex || plan->dna || count == 0)
        return true;
    gammafs_bytes *literals = allocate(count, sizeof *literals, error);
    if (literals == NULL)
        return false;
    for (size_t index = 0; index < count; index++)
        literals[index] = plan->terms[first_scanned + index].text;
    plan->literals = literal_set_new(kernels, literals, count, plan->fold, error);
    free(literals);
    return plan->literals != NULL;
}

void plan_free(struct plan *plan)
{
    for (size_t index = 0; index < plan->term_count; index++) {
        regex_free(plan->terms[index].regex);
        if (plan->terms[index].primer != NULL)
            primer_free(plan->terms[index].primer);
    }
    free(plan->terms);
    literal_set_free(plan->literals);
    *plan = (struct plan){0};
}

gammafs_status gammafs_check_query(const gammafs_query *query, gammafs_error *error)
{
    error_clear(error);
    struct plan plan;
    plan_build(&plan, query, error);
    plan_free(&plan);
    return error->status;
}
