/* Checks a query, settles its options, and turns its patterns into sorted and distinct terms. */
#include "query/pattern/plan.h"

#include "query/pattern/literal_set.h"
#include "query/pattern/regex.h"
#include "support/bits.h"
#include "support/memory.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    KNOWN_MODES = 2 * GAMMAFS_MODE_MESSAGES - 1,
    /* Each spelling is a lookup. This many cover five or six letters of Russian or Greek. */
    MOST_SPELLINGS = 256,
    /* Many patterns share that budget, but each keeps enough for two letters of any script. */
    LEAST_SPELLINGS = MAX_CASES * MAX_CASES,
    /* With more spellings than this in all, even gigabytes of text are scanned and not looked up.
     */
    MOST_SPELT_TERMS = 1 << 15,
    /* A rest of up to this length is quick to compare, even if that is done at each offset. */
    SHORT_REST = 64
};

/* ---- Checks ---- */

static bool check_genome_modes(const gammafs_query *query, gammafs_error *error)
{
    const bool edits = query_has_mode(query, GAMMAFS_MODE_EDITS);
    const bool amplicons = query_has_mode(query, GAMMAFS_MODE_AMPLICONS);
    const bool screens = query_has_mode(query, GAMMAFS_MODE_SCREEN);
    const char *cause = NULL;
    if ((edits || amplicons) && !query_has_mode(query, GAMMAFS_MODE_DNA))
        cause = "edits and amplicons need a DNA search";
    else if (query_has_mode(query, GAMMAFS_MODE_SCREEN | GAMMAFS_MODE_CIRCULAR) &&
             !query_has_mode(query, GAMMAFS_MODE_DNA))
        cause = "an identity, a coverage and circular records need a DNA search";
    else if (screens && (edits || amplicons || query->mismatches > 0))
        cause = "a search by identity and coverage takes no mismatches, edits or amplicons";
    else if (edits && query->mismatches > 0)
        cause = "choose mismatches or edits: edits include substitutions";
    else if ((!edits && query->edits > 0) || (!amplicons && query->max_length > 0))
        cause = "a number of edits, or a length of amplicons, needs a search for those";
    else if (amplicons && query->pattern_count % 2 != 0)
        cause = "amplicons need pairs of primers: a forward one, then a reverse one";
    else if (amplicons && query->max_lines > 0)
        cause = "a search for amplicons takes no limit of lines; did you mean mismatches?";
    else if (query_has_mode(query, GAMMAFS_MODE_SEQUENCE) &&
             (query->encoding != NULL ||
              query_has_mode(query,
                             GAMMAFS_MODE_WORD | GAMMAFS_MODE_INVERT | GAMMAFS_MODE_UNICODE)))
        cause = "a search of sequences knows no words, no inversion, no Unicode and no encoding";
    else if (query_has_mode(query, GAMMAFS_MODE_SEQUENCE) &&
             query_has_mode(query, GAMMAFS_MODE_LINE) && !query_has_mode(query, EXPRESSION_MODES))
        cause = "only a regular expression can ask for a whole sequence";
    return cause == NULL || fail(error, GAMMAFS_ERROR_ARGUMENT, "%s", cause);
}

static bool check_modes(const gammafs_query *query, gammafs_error *error)
{
    const bool dna = query_has_mode(query, GAMMAFS_MODE_DNA);
    if (query_has_mode(query, ~(uint32_t)KNOWN_MODES))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "unknown search mode");
    if (query_has_mode(query, GAMMAFS_MODE_MESSAGES) &&
        (dna || query_has_mode(query, GAMMAFS_MODE_SEQUENCE)))
        return fail(error, GAMMAFS_ERROR_ARGUMENT, MESSAGES_HOLD_NO_SEQUENCES);
    if (__builtin_popcount(query->modes & EXPRESSION_MODES) > 1)
        return fail(error, GAMMAFS_ERROR_ARGUMENT, "choose one syntax of regular expressions");
    if (dna && query_has_mode(query, EXPRESSION_MODES | GAMMAFS_MODE_WORD))
        return fail(error, GAMMAFS_ERROR_ARGUMENT,
                    "a DNA search takes no regular expression, and knows no words");
    if (dna &&
        (query->encoding != NULL ||
         query_has_mode(query, GAMMAFS_MODE_LINE | GAMMAFS_MODE_INVERT | GAMMAFS_MODE_UNICODE)))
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
        if (length == 0 && !query_has_mode(query, EXPRESSION_MODES))
            return fail(error, GAMMAFS_ERROR_PATTERN, "the pattern is empty");
        if (length > GAMMAFS_MAX_PATTERN)
            return fail(error, GAMMAFS_ERROR_LIMIT, "a pattern of %zu bytes: the limit is %zu MiB",
                        length, GAMMAFS_MAX_PATTERN >> 20);
    }
    return true;
}

/* ---- The options that depend on the patterns ---- */

static bool names_property(gammafs_bytes text)
{
    for (size_t index = 0; index + 2 < text.length; index++) {
        if (text.bytes[index] == '\\' && (text.bytes[++index] | 0x20) == 'p' &&
            text.bytes[index + 1] == '{')
            return true;
    }
    return false;
}

/* Whether all patterns are UTF-8, and one goes beyond ASCII or uses PCRE2's \p{...}. */
static bool patterns_need_unicode(const gammafs_query *query)
{
    bool needed = false;
    for (size_t index = 0; index < query->pattern_count; index++) {
        const gammafs_bytes text = pattern_text(&query->patterns[index]);
        const bool is_plain = is_ascii(text);
        if (!is_plain && !utf8_is_valid(text))
            return false;
        needed |= !is_plain || (query_has_mode(query, GAMMAFS_MODE_REGEX) && names_property(text));
    }
    return needed;
}

/* The first alternative of an expression that skips escapes, named classes and names of groups. */
#define SKIP_SYNTAX                                                                        \
    "(?:\\\\(?:[pPxN]\\{[^}]*\\}|[pP].|x[[:xdigit:]]{2}|.)|\\[:[a-z]+:\\]|\\(\\?P?<\\w+>)" \
    "(*SKIP)(*F)|"

static bool any_pattern_matches(const gammafs_query *query, const char *expression,
                                gammafs_error *error)
{
    const struct pattern_options options = {.unicode = true};
    struct regex *regex = regex_new(bytes_of(expression), &options, error);
    struct regex_scratch *scratch = regex == NULL ? NULL : regex_scratch_new(NULL, error);
    struct regex_span span = {.start = REGEX_NO_MATCH};
    for (size_t index = 0; index < query->pattern_count && span.start == REGEX_NO_MATCH; index++) {
        if (scratch == NULL ||
            !regex_match(regex, scratch, pattern_text(&query->patterns[index]), 0, &span, error))
            break;
    }
    regex_scratch_free(scratch);
    regex_free(regex);
    return span.start != REGEX_NO_MATCH;
}

/*
 * The test of smart case: the patterns have a letter, and none in upper case. The letters of an
 * expression's syntax, as in \W, do not count. The caller checks `error`.
 */
static bool patterns_are_lower_case(const struct plan *plan, gammafs_error *error)
{
    const bool has_syntax = plan->matcher.language == LANGUAGE_EXPRESSION;
    return any_pattern_matches(plan->query, has_syntax ? SKIP_SYNTAX "\\p{Ll}" : "\\p{Ll}",
                               error) &&
           !any_pattern_matches(plan->query, has_syntax ? SKIP_SYNTAX "\\p{Lu}" : "\\p{Lu}", error);
}

/* Settles whether the patterns match bytes or characters, and in which encoding. */
static bool choose_characters(struct plan *plan, gammafs_error *error)
{
    const gammafs_query *query = plan->query;
    struct pattern_options *options = &plan->options;
    if (query->encoding == NULL && !query_has_mode(query, GAMMAFS_MODE_UNICODE)) {
        const bool could_matter =
            options->fold || options->word || plan->matcher.language == LANGUAGE_EXPRESSION;
        options->unicode = query_has_mode(query, GAMMAFS_MODE_DETECT_UNICODE) &&
                           !plan->sequences_only && could_matter && patterns_need_unicode(query);
        return true;
    }
    if (query->encoding != NULL && !encoding_load(query->encoding, &plan->encoding, error))
        return false;
    options->encoding = plan->encoding;
    options->unicode = true;
    for (size_t index = 0; index < query->pattern_count; index++) {
        if (!utf8_is_valid(pattern_text(&query->patterns[index])))
            return fail(error, GAMMAFS_ERROR_PATTERN,
                        "pattern %zu is not UTF-8, as it must be with Unicode or an encoding",
                        index + 1);
    }
    return true;
}

/* ---- Terms ---- */

bool has_lower_case(gammafs_bytes text)
{
    for (size_t index = 0; index < text.length; index++) {
        if ((uint8_t)(text.bytes[index] - 'a') < 26)
            return true;
    }
    return false;
}

/* Orders the rests of two terms by their letters in any case. A prefix comes last. */
static int compare_rests(const struct plan *plan, gammafs_bytes one, gammafs_bytes other)
{
    size_t first = 0;
    size_t second = 0;
    while (first < one.length && second < other.length) {
        const struct character mine = utf8_read(one, first);
        const struct character theirs = utf8_read(other, second);
        const uint32_t key = case_table_key(&plan->cases, mine.code);
        const uint32_t other_key = case_table_key(&plan->cases, theirs.code);
        if (key != other_key)
            return key < other_key ? -1 : 1;
        first += mine.length;
        second += theirs.length;
    }
    return (second < other.length) - (first < one.length);
}

/* Orders the longer term first. Gives 0 for terms that find the same hits under the same name. */
static int compare_meanings(const struct plan *plan, const struct term *one,
                            const struct term *other)
{
    if (one->text.length != other->text.length)
        return one->text.length > other->text.length ? -1 : 1;
    const enum pattern_language language = plan->matcher.language;
    const bool fold =
        language == LANGUAGE_BASES || (language == LANGUAGE_FIXED && plan->options.fold);
    int order = literal_compare(one->text, other->text, fold);
    if (order == 0)
        order = (int)one->is_encoded - (int)other->is_encoded;
    if (order == 0)
        order = compare_rests(plan, term_rest(one), term_rest(other));
    if (order != 0)
        return order;
    return strcmp(one->pattern->name == NULL ? "" : one->pattern->name,
                  other->pattern->name == NULL ? "" : other->pattern->name);
}

static int compare_terms(const void *first, const void *second, void *plan)
{
    const struct term *one = first;
    const struct term *other = second;
    const int order = compare_meanings(plan, one, other);
    return order != 0 ? order : (one->index > other->index) - (one->index < other->index);
}

/* The buffer of spellings may still move, so these terms get only the lengths of their texts. */
static bool add_spellings(struct plan *plan, size_t *capacity, size_t index,
                          const struct encoding *encoding, gammafs_error *error)
{
    const gammafs_pattern *pattern = &plan->query->patterns[index];
    const size_t most = maximum(MOST_SPELLINGS / plan->query->pattern_count, LEAST_SPELLINGS);
    struct strings spellings = {0};
    gammafs_bytes rest;
    if (spell_prefix(pattern_text(pattern), plan->options.fold ? &plan->cases : NULL, encoding,
                     most, &spellings, &rest, error) &&
        reserve(&plan->terms, capacity, plan->term_count + spellings.ends.count,
                sizeof *plan->terms, error))
        append_buffer(&plan->spellings, &spellings.bytes, error);
    for (size_t number = 0; number < spellings.ends.count && !failed(error); number++) {
        const gammafs_bytes text = strings_get(&spellings, number);
        plan->terms[plan->term_count++] = (struct term){.text.length = text.length,
                                                        .pattern = pattern,
                                                        .index = index,
                                                        .rest_length = (uint32_t)rest.length,
                                                        .is_encoded = encoding != NULL};
    }
    strings_free(&spellings);
    return !failed(error);
}

/*
 * Whether the spellings so far serve. Each occurrence of a spelling is compared with the rest of
 * its pattern, which can take quadratic time if the pattern repeats itself. The caller checks
 * `error`.
 */
static bool spellings_pay(struct plan *plan, gammafs_error *error)
{
    if (!plan->options.fold || plan->term_count == 0)
        return true;
    const struct term *last = &plan->terms[plan->term_count - 1];
    struct buffer folded = {0};
    const bool repeats = last->rest_length > SHORT_REST &&
                         fold_pattern(pattern_text(last->pattern), &plan->cases, &folded, error) &&
                         literal_is_repetitive(buffer_bytes(&folded), false);
    buffer_free(&folded);
    return !repeats && plan->term_count <= MOST_SPELT_TERMS;
}

/* Replaces the terms. As in add_spellings(), the new ones get only the lengths of their texts. */
static bool list_folded(struct plan *plan, size_t *capacity, gammafs_error *error)
{
    const gammafs_query *query = plan->query;
    const size_t readings = plan->encoding == NULL ? 1 : 2;
    plan->term_form = TERMS_FOLDED;
    plan->term_count = plan->spellings.length = 0;
    if (!reserve(&plan->terms, capacity, readings * query->pattern_count, sizeof *plan->terms,
                 error))
        return false;
    for (size_t number = 0; number < readings * query->pattern_count; number++) {
        const gammafs_pattern *pattern = &query->patterns[number / readings];
        const size_t start = plan->spellings.length;
        if (!fold_pattern(pattern_text(pattern), &plan->cases, &plan->spellings, error))
            return false;
        plan->terms[plan->term_count++] =
            (struct term){.text.length = plan->spellings.length - start,
                          .pattern = pattern,
                          .index = number / readings,
                          .is_encoded = number % readings != 0};
    }
    return true;
}

static bool list_spellings(struct plan *plan, gammafs_error *error)
{
    plan->term_form = TERMS_SPELT;
    size_t capacity = 0;
    bool pays = true;
    for (size_t index = 0; pays && index < plan->query->pattern_count; index++)
        pays = add_spellings(plan, &capacity, index, NULL, error) && spellings_pay(plan, error) &&
               (plan->encoding == NULL ||
                add_spellings(plan, &capacity, index, plan->encoding, error));
    if (failed(error) || (!pays && !list_folded(plan, &capacity, error)))
        return false;
    for (size_t index = 0, start = 0; index < plan->term_count; index++) {
        plan->terms[index].text.bytes = plan->spellings.bytes + start;
        start += plan->terms[index].text.length;
    }
    return true;
}

static bool list_patterns(struct plan *plan, gammafs_error *error)
{
    const gammafs_query *query = plan->query;
    plan->terms = allocate(query->pattern_count, sizeof *plan->terms, error);
    for (size_t index = 0; plan->terms != NULL && index < query->pattern_count; index++) {
        const gammafs_pattern *pattern = &query->patterns[index];
        plan->terms[plan->term_count++] =
            (struct term){.text = pattern_text(pattern), .pattern = pattern, .index = index};
    }
    return plan->terms != NULL;
}

static bool list_terms(struct plan *plan, gammafs_error *error)
{
    const bool spells = plan->matcher.language == LANGUAGE_FIXED && plan->options.unicode &&
                        (plan->options.fold || plan->encoding != NULL);
    if (!(spells ? list_spellings(plan, error) : list_patterns(plan, error)))
        return false;
    if (plan->term_count > 1)
        qsort_r(plan->terms, plan->term_count, sizeof *plan->terms, compare_terms, plan);
    size_t kept = 0;
    for (size_t index = 0; index < plan->term_count; index++) {
        struct term term = plan->terms[index];
        term.has_lower_case = has_lower_case(term.text);
        /* Equal patterns that belong to different pairs are all needed. */
        if (kept == 0 || plan->matcher.pairs_patterns ||
            compare_meanings(plan, &plan->terms[kept - 1], &term) != 0)
            plan->terms[kept++] = term;
    }
    plan->term_count = kept;
    return true;
}

/* ---- The plan ---- */

static enum regex_syntax syntax_of(const gammafs_query *query)
{
    if (query_has_mode(query, GAMMAFS_MODE_EXTENDED))
        return SYNTAX_EXTENDED;
    return query_has_mode(query, GAMMAFS_MODE_BASIC) ? SYNTAX_BASIC : SYNTAX_PERL;
}

bool plan_build(struct plan *plan, const gammafs_query *query, struct matcher matcher,
                gammafs_error *error)
{
    *plan = (struct plan){.query = query,
                          .options = {.syntax = syntax_of(query),
                                      .fold = query_has_mode(query, GAMMAFS_MODE_NOCASE),
                                      .word = query_has_mode(query, GAMMAFS_MODE_WORD),
                                      .whole_line = query_has_mode(query, GAMMAFS_MODE_LINE),
                                      .crlf = query_has_mode(query, GAMMAFS_MODE_CRLF),
                                      .cases = &plan->cases},
                          .matcher = matcher,
                          .max_lines = query->max_lines,
                          .invert = query_has_mode(query, GAMMAFS_MODE_INVERT),
                          .skips_binary = query_has_mode(query, GAMMAFS_MODE_SKIP_BINARY),
                          .circular = query_has_mode(query, GAMMAFS_MODE_CIRCULAR),
                          .sequences_only =
                              query_has_mode(query, GAMMAFS_MODE_DNA | GAMMAFS_MODE_SEQUENCE)};
    if (!check_modes(query, error) || !check_patterns(query, error))
        return false;
    plan->options.multiline =
        query_has_mode(query, GAMMAFS_MODE_MULTILINE) && !plan->sequences_only;
    if (query_has_mode(query, GAMMAFS_MODE_SMART_CASE))
        plan->options.fold |= patterns_are_lower_case(plan, error);
    return !failed(error) && choose_characters(plan, error) && list_terms(plan, error) &&
           matcher.compile(plan, error);
}

bool plan_prepare(struct plan *plan, const struct kernels *kernels, size_t first_untagged,
                  gammafs_error *error)
{
    return plan->matcher.prepare == NULL ||
           plan->matcher.prepare(plan, kernels, first_untagged, error);
}

void plan_free(struct plan *plan)
{
    plan->matcher.free_compiled(plan);
    free(plan->terms);
    free(plan->encoding);
    case_table_free(&plan->cases);
    buffer_free(&plan->spellings);
}
