/* Checks a query, settles its modes, and compiles its patterns. */
#include "query/pattern/plan.h"

#include "query/pattern/pattern_traits.h"
#include "query/pattern/zero_traits.h"
#include "support/append.h"
#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    EXPRESSION_MODES = GAMMAFS_MODE_REGEX | GAMMAFS_MODE_EXTENDED | GAMMAFS_MODE_BASIC,
    KNOWN_MODES = 2 * GAMMAFS_MODE_CRLF - 1,
    /* About the longest product of an ordinary PCR. */
    DEFAULT_PRODUCT_LENGTH = 5000
};

static bool has_mode(const gammafs_query *query, uint32_t modes)
{
    return (query->modes & modes) != 0;
}

static bool check_genome_modes(const gammafs_query *query, gammafs_error *error)
{
    const bool edits = has_mode(query, GAMMAFS_MODE_EDITS);
    const bool amplicons = has_mode(query, GAMMAFS_MODE_AMPLICONS);
    const char *cause = NULL;
    if ((edits || amplicons) && !has_mode(query, GAMMAFS_MODE_DNA))
        cause = "edits and amplicons need a DNA search";
    else if (edits && query->mismatches > 0)
        cause = "choose mismatches or edits: edits include substitutions";
    else if ((!edits && query->edits > 0) || (!amplicons && query->max_length > 0))
        cause = "a number of edits, or a length of amplicons, needs a search for those";
    else if (amplicons && query->pattern_count % 2 != 0)
        cause = "amplicons need pairs of primers: a forward one, then a reverse one";
    else if (amplicons && query->max_lines > 0)
        cause = "a search for amplicons takes no limit of lines; did you mean mismatches?";
    else if (has_mode(query, GAMMAFS_MODE_SEQUENCE) &&
             (query->encoding != NULL ||
              has_mode(query, GAMMAFS_MODE_WORD | GAMMAFS_MODE_INVERT | GAMMAFS_MODE_UNICODE)))
        cause = "a search of sequences knows no words, no inversion, no Unicode and no encoding";
    else if (has_mode(query, GAMMAFS_MODE_SEQUENCE) && has_mode(query, GAMMAFS_MODE_LINE) &&
             !has_mode(query, EXPRESSION_MODES))
        cause = "only a regular expression can ask for a whole sequence";
    return cause == NULL || fail(error, GAMMAFS_ERROR_ARGUMENT, "%s", cause);
}

static bool check_modes(const gammafs_query *query, gammafs_error *error)
{
    const bool dna = has_mode(query, GAMMAFS_MODE_DNA);
    if (has_mode(query, ~(uint32_t)KNOWN_MODES))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown search mode");
    if (__builtin_popcount(query->modes & EXPRESSION_MODES) > 1)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "choose one syntax of regular expressions");
    if (dna && has_mode(query, EXPRESSION_MODES | GAMMAFS_MODE_WORD))
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "a DNA search takes no regular expression, and knows no words");
    if (dna && (query->encoding != NULL ||
                has_mode(query, GAMMAFS_MODE_LINE | GAMMAFS_MODE_INVERT | GAMMAFS_MODE_UNICODE)))
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "a DNA search knows no lines, no Unicode and no encoding");
    if (!dna && query->mismatches > 0)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "mismatches need a DNA search");
    if (query->mismatches > GAMMAFS_MAX_MISMATCHES)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "at most %d mismatches are allowed",
                    GAMMAFS_MAX_MISMATCHES);
    for (size_t index = 0; index < query->filter_count; index++) {
        const gammafs_name_filter *filter = &query->filters[index];
        if (filter->glob == NULL || (uint32_t)filter->kind > GAMMAFS_FILTER_GLOB)
            return fail(error, GAMMAFS_ERROR_ARGUMENT, "a name filter lacks its glob or its kind");
    }
    return check_genome_modes(query, error);
}

static bool check_patterns(const gammafs_query *query, gammafs_error *error)
{
    if (query->pattern_count > MAX_PATTERNS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%zu patterns: the limit is %d",
                    query->pattern_count, MAX_PATTERNS);
    for (size_t index = 0; index < query->pattern_count; index++) {
        const size_t length = query->patterns[index].length;
        if (length == 0 && !has_mode(query, EXPRESSION_MODES))
            return fail(error, GAMMAFS_ERROR_PATTERN, "the pattern is empty");
        if (length > GAMMAFS_MAX_PATTERN)
            return fail(error, GAMMAFS_ERROR_LIMIT, "a pattern of %zu bytes: the limit is %zu MiB",
                        length, GAMMAFS_MAX_PATTERN >> 20);
    }
    return true;
}

static bool choose_characters(struct plan *plan, const gammafs_query *query, gammafs_error *error)
{
    if (query->encoding != NULL && !encoding_load(query->encoding, &plan->encoding, error))
        return false;
    if (query->encoding == NULL && !has_mode(query, GAMMAFS_MODE_UNICODE)) {
        plan->unicode = has_mode(query, GAMMAFS_MODE_DETECT_UNICODE) && !plan->sequences_only &&
                        (plan->fold || plan->word || plan->regex) && patterns_need_unicode(query);
        return true;
    }
    plan->unicode = true;
    for (size_t index = 0; index < query->pattern_count; index++) {
        const gammafs_pattern *pattern = &query->patterns[index];
        if (!utf8_is_valid((gammafs_bytes){pattern->bytes, pattern->length}))
            return fail(error, GAMMAFS_ERROR_PATTERN,
                        "pattern %zu is not UTF-8, as it must be with Unicode or an encoding",
                        index + 1);
    }
    return true;
}

static enum regex_syntax syntax_of(const gammafs_query *query)
{
    if (has_mode(query, GAMMAFS_MODE_EXTENDED))
        return SYNTAX_EXTENDED;
    return has_mode(query, GAMMAFS_MODE_BASIC) ? SYNTAX_BASIC : SYNTAX_PERL;
}

static bool compile_term(struct plan *plan, const gammafs_query *query, struct term *term,
                         gammafs_error *error)
{
    const struct regex_options options = {.syntax = syntax_of(query),
                                          .fold = plan->fold,
                                          .word = plan->word,
                                          .whole_line = plan->whole_line,
                                          .crlf = plan->crlf,
                                          .unicode = plan->unicode,
                                          .cases = &plan->cases,
                                          .encoding = plan->encoding};
    if (plan->regex)
        term->regex = regex_new(term->text, &options, error);
    if (plan->dna)
        term->primer = primer_new(term->pattern, query->mismatches, error);
    if (term->primer != NULL && has_mode(query, GAMMAFS_MODE_EDITS))
        term->gene = gene_new(term->primer, term->pattern->name, query->edits, error);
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
    const bool invert = has_mode(query, GAMMAFS_MODE_INVERT);
    *plan = (struct plan){
        .fold = has_mode(query, GAMMAFS_MODE_NOCASE),
        .word = has_mode(query, GAMMAFS_MODE_WORD),
        .whole_line = has_mode(query, GAMMAFS_MODE_LINE),
        .crlf = has_mode(query, GAMMAFS_MODE_CRLF),
        .invert = invert,
        .skips_binary = has_mode(query, GAMMAFS_MODE_SKIP_BINARY),
        .regex = has_mode(query, EXPRESSION_MODES),
        .posix = syntax_of(query) != SYNTAX_PERL,
        .dna = has_mode(query, GAMMAFS_MODE_DNA),
        .sequences_only = has_mode(query, GAMMAFS_MODE_DNA | GAMMAFS_MODE_SEQUENCE),
        .amplicons = has_mode(query, GAMMAFS_MODE_AMPLICONS),
        .max_product_length = query->max_length > 0 ? query->max_length : DEFAULT_PRODUCT_LENGTH,
        .max_lines = invert ? 0 : query->max_lines,
        .max_inverted_lines = query->max_lines};
    if (!check_modes(query, error) || !check_patterns(query, error))
        return false;
    plan->by_record = has_mode(query, plan->regex ? GAMMAFS_MODE_SEQUENCE : GAMMAFS_MODE_EDITS);
    if (has_mode(query, GAMMAFS_MODE_EDITS))
        plan->memo = memo_new(error);
    if (has_mode(query, GAMMAFS_MODE_SMART_CASE))
        plan->fold |= patterns_are_lower_case(query, plan->regex, error);
    if (failed(error) || !choose_characters(plan, query, error) ||
        !plan_list_terms(plan, query, error))
        return false;
    for (size_t index = 0; index < plan->term_count; index++) {
        if (!compile_term(plan, query, &plan->terms[index], error))
            return false;
    }
    zero_traits_find(plan);
    if (plan->unicode && plan->word && !plan->regex)
        plan->word_class = regex_new(bytes_of(UNICODE_WORD_CLASS),
                                     &(struct regex_options){.unicode = true}, error);
    return !failed(error);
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
        gene_free(plan->terms[index].gene);
        if (plan->terms[index].primer != NULL)
            primer_free(plan->terms[index].primer);
    }
    free(plan->terms);
    memo_free(plan->memo);
    free(plan->encoding);
    case_table_free(&plan->cases);
    regex_free(plan->word_class);
    buffer_free(&plan->spellings);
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
