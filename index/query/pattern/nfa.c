/*
 * Builds the automaton from the tokens of an expression. What only narrows a match, such as a
 * lookaround or a possessive quantifier, is left out.
 */
#include "query/pattern/nfa.h"

#include "query/pattern/regex_private.h"
#include "support/bits.h"
#include "support/utf8.h"

#include <stdlib.h>

enum {
    MOST_STEPS = 16 << 10,
    MOST_DEPTH = 32,
    /* Larger counts rule out few more lines, and multiply the states of the prefilter. */
    LARGEST_MINIMUM = 64,
    WIDEST_RANGE = 16,
    /* Sets of neighbours. */
    AT_NEWLINE = 1 << NEIGHBOUR_NEWLINE,
    AT_RETURN = 1 << NEIGHBOUR_RETURN,
    AT_WORD = 1 << NEIGHBOUR_WORD,
    AT_ANY = (1 << NEIGHBOUR_COUNT) - 1,
    AT_NO_WORD = AT_ANY - AT_WORD
};

/* Its functions give false both on a failure and for what the automaton cannot hold. */
struct nfa_builder {
    struct nfa *nfa;
    const struct regex *regex;
    struct tokenizer tokenizer;
    struct token token; /* the next one */
    bool may_fold;      /* letters may match in either case from here on */
    gammafs_error *error;
};

/* ---- Steps ---- */

static bool make_room(struct nfa_builder *builder, size_t count)
{
    struct nfa *nfa = builder->nfa;
    return nfa->count + count <= MOST_STEPS &&
           reserve(&nfa->steps, &nfa->capacity, nfa->count + count, sizeof *nfa->steps,
                   builder->error);
}

/* Forks and jumps are relative, so the steps of a whole part may move. */
static bool insert(struct nfa_builder *builder, size_t place, struct nfa_step step)
{
    struct nfa *nfa = builder->nfa;
    if (!make_room(builder, 1))
        return false;
    memmove(nfa->steps + place + 1, nfa->steps + place, (nfa->count++ - place) * sizeof step);
    nfa->steps[place] = step;
    return true;
}

static bool append(struct nfa_builder *builder, struct nfa_step step)
{
    return insert(builder, builder->nfa->count, step);
}

/* ---- Sets of bytes ---- */

static bool append_byte_set(struct nfa_builder *builder, bool takes[BYTE_VALUES])
{
    takes['\n'] = false;
    const uint32_t set =
        interner_number(&builder->nfa->byte_sets, takes, BYTE_VALUES, builder->error);
    return set != INTERNER_ABSENT && append(builder, (struct nfa_step){STEP_BYTE, (int32_t)set});
}

static bool append_operand(struct nfa_builder *builder, const struct token *token)
{
    const struct nfa_text *text = &builder->nfa->text;
    bool takes[BYTE_VALUES] = {0};
    if (token->sees_subject || !token_add_bytes(token, builder->regex->options.unicode,
                                                builder->may_fold, BYTE_VALUES, takes))
        return false;
    for (size_t letter = 'a'; text->may_be_upper_case && letter <= 'z'; letter++)
        takes[letter ^ 0x20] |= takes[letter];
    const bool may_be_missing = text->may_lack_spaces && (takes[' '] || takes['\t'] || takes['\r']);
    return (!may_be_missing || append(builder, (struct nfa_step){STEP_FORK, 2})) &&
           append_byte_set(builder, takes);
}

/* ---- Assertions ---- */

/* The places between two sets of neighbours. */
static uint32_t between(uint32_t befores, uint32_t afters)
{
    uint32_t places = 0;
    for (enum neighbour before = 0; before < NEIGHBOUR_COUNT; before++) {
        for (enum neighbour after = 0; after < NEIGHBOUR_COUNT; after++)
            places |= (befores >> before & afters >> after & 1) * neighbours_bit(before, after);
    }
    return places;
}

static uint32_t line_ends(const struct regex *regex)
{
    return between(AT_ANY, regex->options.crlf ? AT_NEWLINE | AT_RETURN : AT_NEWLINE);
}

static uint32_t places_of(const struct regex *regex, const struct token *assertion)
{
    const uint32_t word_edges = between(AT_WORD, AT_NO_WORD) | between(AT_NO_WORD, AT_WORD);
    if (assertion->ends_line)
        return line_ends(regex);
    if (bytes_start_with(assertion->source, "^") || bytes_start_with(assertion->source, "\\A"))
        return between(AT_NEWLINE, AT_ANY);
    if (bytes_start_with(assertion->source, "\\b"))
        return word_edges;
    return between(AT_ANY, AT_ANY) - (bytes_start_with(assertion->source, "\\B") ? word_edges : 0);
}

static bool append_assertion(struct nfa_builder *builder, uint32_t places)
{
    if (builder->nfa->text.lacks_context)
        places = between(AT_ANY, AT_ANY);
    return append(builder, (struct nfa_step){STEP_ASSERT, (int32_t)places});
}

/* ---- Repetition ---- */

/* Large counts are left open. */
static struct repetition repetition_of(const struct token *quantifier)
{
    const struct repetition times = token_repetition(quantifier);
    const bool is_small =
        times.least <= LARGEST_MINIMUM && times.most - times.least <= WIDEST_RANGE;
    return (struct repetition){.least = minimum(times.least, LARGEST_MINIMUM),
                               .most = is_small ? times.most : UNBOUNDED};
}

/* Repeats the steps from `first` on: the copies come after them, and then take their place. */
static bool repeat(struct nfa_builder *builder, size_t first, struct repetition times)
{
    struct nfa *nfa = builder->nfa;
    const size_t length = nfa->count - first;
    const bool loops = times.most == UNBOUNDED;
    for (uint64_t copy = 0; copy < (loops ? maximum(times.least, 1) : times.most); copy++) {
        const struct nfa_step bypass = {STEP_FORK, (int32_t)length + 1};
        if ((copy >= times.least && !append(builder, bypass)) || !make_room(builder, length + 1))
            return false;
        memcpy(nfa->steps + nfa->count, nfa->steps + first, length * sizeof *nfa->steps);
        nfa->count += length;
    }
    nfa->count -= length;
    if (length > 0)
        memmove(nfa->steps + first, nfa->steps + first + length,
                (nfa->count - first) * sizeof *nfa->steps);
    return !loops || append(builder, (struct nfa_step){STEP_FORK, -(int32_t)length});
}

/* ---- The parser ---- */

static struct token advance(struct nfa_builder *builder)
{
    const struct token token = builder->token;
    builder->may_fold |= token.folds;
    token_next(&builder->tokenizer, &builder->token);
    return token;
}

static bool add_alternatives(struct nfa_builder *builder, uint32_t depth);

static bool add_atom(struct nfa_builder *builder, uint32_t depth)
{
    const struct token token = advance(builder);
    if (token.kind == TOKEN_CHARACTER || token.kind == TOKEN_WILDCARD)
        return append_operand(builder, &token);
    if (token.kind == TOKEN_ASSERTION)
        return append_assertion(builder, places_of(builder->regex, &token));
    const size_t first = builder->nfa->count;
    if ((token.kind != TOKEN_GROUP && token.kind != TOKEN_LOOKAROUND) || depth == MOST_DEPTH ||
        !add_alternatives(builder, depth + 1))
        return false;
    if (token.kind == TOKEN_LOOKAROUND)
        builder->nfa->count = first;
    return advance(builder).kind == TOKEN_CLOSE;
}

static bool add_sequence(struct nfa_builder *builder, uint32_t depth)
{
    const struct token *next = &builder->token;
    while (next->kind != TOKEN_END && next->kind != TOKEN_OR && next->kind != TOKEN_CLOSE) {
        const size_t first = builder->nfa->count;
        if (!add_atom(builder, depth))
            return false;
        if (next->kind < TOKEN_OPTIONAL)
            continue;
        const struct token quantifier = advance(builder);
        if (!repeat(builder, first, repetition_of(&quantifier)))
            return false;
    }
    return true;
}

static bool add_alternatives(struct nfa_builder *builder, uint32_t depth)
{
    struct nfa *nfa = builder->nfa;
    const size_t first = nfa->count;
    if (!add_sequence(builder, depth))
        return false;
    while (builder->token.kind == TOKEN_OR) {
        advance(builder);
        const size_t jump = nfa->count + 1;
        if (!insert(builder, first, (struct nfa_step){STEP_FORK, (int32_t)(jump + 1 - first)}) ||
            !append(builder, (struct nfa_step){STEP_JUMP, 0}) || !add_sequence(builder, depth))
            return false;
        nfa->steps[jump].value = (int32_t)(nfa->count - jump);
    }
    return true;
}

/* In Unicode the sets hold only ASCII, so any other byte counts as a match. */
static bool add_beyond_ascii(struct nfa_builder *builder, struct nfa_step match)
{
    bool takes[BYTE_VALUES] = {0};
    for (size_t value = ASCII_END; value < BYTE_VALUES; value++)
        takes[value] = true;
    return append(builder, (struct nfa_step){STEP_FORK, 3}) && append_byte_set(builder, takes) &&
           append(builder, match);
}

bool nfa_add(struct nfa *nfa, const struct regex *regex, size_t member, gammafs_error *error)
{
    const struct pattern_options *options = &regex->options;
    struct nfa_builder builder = {
        .nfa = nfa,
        .regex = regex,
        .tokenizer = {.expression = regex->expression, .unicode = options->unicode},
        .may_fold = options->fold,
        .error = error};
    const uint32_t outside = options->word ? AT_NO_WORD : AT_ANY;
    const uint32_t starts = between(options->whole_line ? AT_NEWLINE : outside, AT_ANY);
    const uint32_t ends = options->whole_line ? line_ends(regex) : between(AT_ANY, outside);
    const struct nfa_step match = {STEP_MATCH, (int32_t)member};
    const size_t first = nfa->count;
    advance(&builder);
    if ((!options->unicode || add_beyond_ascii(&builder, match)) &&
        append_assertion(&builder, starts) && add_alternatives(&builder, 0) &&
        builder.token.kind == TOKEN_END && append_assertion(&builder, ends) &&
        append(&builder, match) && numbers_push(&nfa->starts, first, error))
        return true;
    nfa->count = first;
    return false;
}

void nfa_free(struct nfa *nfa)
{
    free(nfa->steps);
    numbers_free(&nfa->starts);
    interner_free(&nfa->byte_sets);
}
