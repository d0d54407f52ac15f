/* Turns the patterns of a query into terms: spelt out where Unicode needs it, sorted and distinct.
 */
#include "query/pattern/plan.h"
#include "query/pattern/spelling.h"
#include "support/append.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    /* Each spelling is a lookup. This many cover five or six letters of Russian or Greek. */
    MOST_SPELLINGS = 256,
    /* Many patterns share that budget, but each keeps enough for two letters of any script. */
    LEAST_SPELLINGS = MAX_CASES * MAX_CASES
};

/* The longer first, and 0 for the same letters. */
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

/* 0 for terms that find the same hits under the same name. */
static int compare_meanings(const struct plan *plan, const struct term *one,
                            const struct term *other)
{
    if (one->text.length != other->text.length)
        return one->text.length > other->text.length ? -1 : 1;
    int order = literal_compare(one->text, other->text, plan->dna || (plan->fold && !plan->regex));
    if (order == 0)
        order = (int)one->is_encoded - (int)other->is_encoded;
    if (order == 0 && plan->unicode && !plan->regex)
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

struct term_list {
    struct plan *plan;
    const gammafs_query *query;
    size_t count;
    size_t capacity;
};

/* The buffer of spellings may still move, so these terms get only the lengths of their texts. */
static bool add_spellings(struct term_list *list, size_t index, const struct encoding *encoding,
                          gammafs_error *error)
{
    struct plan *plan = list->plan;
    const gammafs_pattern *pattern = &list->query->patterns[index];
    const size_t share = MOST_SPELLINGS / list->query->pattern_count;
    struct strings spellings = {0};
    gammafs_bytes rest;
    if (spell_prefix((gammafs_bytes){pattern->bytes, pattern->length},
                     plan->fold ? &plan->cases : NULL, encoding,
                     share > LEAST_SPELLINGS ? share : LEAST_SPELLINGS, &spellings, &rest, error) &&
        reserve(&plan->terms, &list->capacity, list->count + spellings.ends.count,
                sizeof *plan->terms, error))
        append_buffer(&plan->spellings, &spellings.bytes, error);
    for (size_t number = 0; number < spellings.ends.count && !failed(error); number++) {
        const gammafs_bytes text = strings_get(&spellings, number);
        plan->terms[list->count++] = (struct term){.text.length = text.length,
                                                   .pattern = pattern,
                                                   .index = index,
                                                   .rest_length = (uint32_t)rest.length,
                                                   .is_encoded = encoding != NULL};
    }
    strings_free(&spellings);
    return !failed(error);
}

static bool list_spellings(struct term_list *list, gammafs_error *error)
{
    struct plan *plan = list->plan;
    for (size_t index = 0; index < list->query->pattern_count; index++) {
        if (!add_spellings(list, index, NULL, error) ||
            (plan->encoding != NULL && !add_spellings(list, index, plan->encoding, error)))
            return false;
    }
    for (size_t index = 0, start = 0; index < list->count; index++) {
        plan->terms[index].text.bytes = plan->spellings.bytes + start;
        start += plan->terms[index].text.length;
    }
    return true;
}

static bool list_patterns(struct term_list *list, gammafs_error *error)
{
    struct plan *plan = list->plan;
    plan->terms = allocate(list->query->pattern_count, sizeof *plan->terms, error);
    for (; plan->terms != NULL && list->count < list->query->pattern_count; list->count++) {
        const gammafs_pattern *pattern = &list->query->patterns[list->count];
        plan->terms[list->count] = (struct term){
            .text = {pattern->bytes, pattern->length}, .pattern = pattern, .index = list->count};
    }
    return plan->terms != NULL;
}

bool plan_list_terms(struct plan *plan, const gammafs_query *query, gammafs_error *error)
{
    struct term_list list = {.plan = plan, .query = query};
    const bool spells = plan->unicode && !plan->regex && (plan->fold || plan->encoding != NULL);
    if (!(spells ? list_spellings(&list, error) : list_patterns(&list, error)))
        return false;
    if (list.count > 1)
        qsort_r(plan->terms, list.count, sizeof *plan->terms, compare_terms, plan);
    for (size_t index = 0; index < list.count; index++) {
        /* A primer may belong to several pairs. */
        if (index == 0 || plan->amplicons ||
            compare_meanings(plan, &plan->terms[plan->term_count - 1], &plan->terms[index]) != 0)
            plan->terms[plan->term_count++] = plan->terms[index];
    }
    return true;
}
