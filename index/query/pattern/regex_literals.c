/* Parses an expression, and derives for each part the strings that it matches or needs. */
#include "query/pattern/regex_literals.h"

#include "query/pattern/regex_tokens.h"
#include "support/bits.h"

enum {
    /* These three bound the stack, and the strings that a class or an alternation multiplies to. */
    MAX_DEPTH = 32,
    MAX_PRODUCT = 16,
    MAX_ALTERNATIVES = 1024,
    /* Longer literals are no more selective. */
    MAX_LENGTH = 128,
    ENOUGH_LENGTH = 32
};

/* What is known of a part of the expression. */
struct facts {
    struct strings whole; /* all that it can match; no string when that is not known */
    struct regex_literals required;
};

/* After a failure, which stays in `error`, the parser's functions go on with fewer strings. */
struct literal_parser {
    struct tokenizer tokenizer;
    struct token token;
    bool fold; /* a flag has turned on caseless matching */
    bool lost; /* the syntax is unknown or wrong, so no literal is certain */
    gammafs_error *error;
};

gammafs_bytes strings_get(const struct strings *strings, size_t index)
{
    const size_t start = index == 0 ? 0 : strings->ends.values[index - 1];
    const size_t length = strings->ends.values[index] - start;
    return (gammafs_bytes){length == 0 ? NULL : strings->bytes.bytes + start, length};
}

void strings_free(struct strings *strings)
{
    buffer_free(&strings->bytes);
    numbers_free(&strings->ends);
}

void strings_add(struct strings *strings, gammafs_bytes string, gammafs_error *error)
{
    if (append_bytes(&strings->bytes, string.bytes, string.length, error))
        numbers_push(&strings->ends, strings->bytes.length, error);
}

void strings_multiply(struct strings *heads, const struct strings *tails, gammafs_error *error)
{
    /* A single string grows in place, or a long pattern would take quadratic time. */
    if (heads->ends.count == 1 && tails->ends.count == 1) {
        append_bytes(&heads->bytes, tails->bytes.bytes, tails->bytes.length, error);
        heads->ends.values[0] = heads->bytes.length;
        return;
    }
    struct strings product = {0};
    for (size_t head = 0; head < heads->ends.count; head++) {
        const gammafs_bytes start = strings_get(heads, head);
        for (size_t tail = 0; tail < tails->ends.count; tail++)
            if (append_bytes(&product.bytes, start.bytes, start.length, error))
                strings_add(&product, strings_get(tails, tail), error);
    }
    strings_free(heads);
    *heads = product;
}

static void strings_add_all(struct strings *strings, const struct strings *more,
                            gammafs_error *error)
{
    for (size_t index = 0; index < more->ends.count; index++)
        strings_add(strings, strings_get(more, index), error);
}

/*
 * Rates a set of strings: long strings are rare, and each string costs a search. Gives 0 for a set
 * that rules nothing out.
 */
static uint64_t selectivity(const struct strings *strings)
{
    uint64_t shortest = strings->ends.count == 0 ? 0 : ENOUGH_LENGTH;
    for (size_t index = 0; index < strings->ends.count; index++)
        shortest = minimum(shortest, strings_get(strings, index).length);
    if (shortest == 0)
        return 0;
    return 1 + excess(4 * shortest, 3 * (uint64_t)bit_width(strings->ends.count - 1));
}

void regex_literals_free(struct regex_literals *literals)
{
    for (size_t index = 0; index < REGEX_MAX_CHOICES; index++)
        strings_free(&literals->choices[index]);
    literals->choice_count = 0;
}

/* Keeps `choice` if it is among the best, and leaves it empty. */
static void offer(struct regex_literals *literals, struct strings *choice)
{
    for (size_t index = 0; index < REGEX_MAX_CHOICES; index++) {
        if (selectivity(choice) <= selectivity(&literals->choices[index]))
            continue;
        const struct strings worse = literals->choices[index];
        literals->choices[index] = *choice;
        literals->choice_count = maximum(literals->choice_count, index + 1);
        *choice = worse;
    }
    strings_free(choice);
}

static void facts_free(struct facts *facts)
{
    strings_free(&facts->whole);
    regex_literals_free(&facts->required);
}

/* Forgets `whole`, whose strings become the required literals if the part has none yet. */
static void settle(struct facts *facts)
{
    if (facts->required.choice_count == 0)
        offer(&facts->required, &facts->whole);
    strings_free(&facts->whole);
}

static void advance(struct literal_parser *parser)
{
    token_next(&parser->tokenizer, &parser->token);
    parser->fold |= parser->token.folds;
    parser->lost |= parser->token.kind == TOKEN_UNKNOWN || failed(parser->error);
    if (parser->lost)
        parser->token.kind = TOKEN_END;
}

static struct facts parse_alternatives(struct literal_parser *parser, uint32_t depth);

static struct facts parse_atom(struct literal_parser *parser, uint32_t depth)
{
    const struct token token = parser->token;
    struct facts facts = {0};
    const bool opens = token.kind == TOKEN_GROUP || token.kind == TOKEN_LOOKAROUND;
    parser->lost |= token.kind >= TOKEN_OPTIONAL || (opens && depth == MAX_DEPTH);
    advance(parser);
    if (opens && !parser->lost) {
        facts = parse_alternatives(parser, depth + 1);
        parser->lost |= parser->token.kind != TOKEN_CLOSE;
        advance(parser);
    }
    if (token.kind == TOKEN_LOOKAROUND || token.kind == TOKEN_ASSERTION) {
        facts_free(&facts);
        strings_add(&facts.whole, bytes_of(""), parser->error);
    }
    for (size_t index = 0; token.kind == TOKEN_CHARACTER && index < token.member_count; index++) {
        const uint8_t byte = (uint8_t)token.members[index];
        strings_add(&facts.whole, (gammafs_bytes){&byte, 1}, parser->error);
    }
    return facts;
}

static struct facts parse_repeat(struct literal_parser *parser, uint32_t depth)
{
    struct facts facts = parse_atom(parser, depth);
    for (; parser->token.kind >= TOKEN_OPTIONAL; advance(parser)) {
        if (parser->token.kind == TOKEN_SOME_TIMES) {
            settle(&facts);
        } else if (parser->token.kind == TOKEN_OPTIONAL && facts.whole.ends.count > 0) {
            regex_literals_free(&facts.required);
            strings_add(&facts.whole, bytes_of(""), parser->error);
        } else {
            facts_free(&facts);
        }
    }
    return facts;
}

/* Adjacent parts whose strings are known. */
struct known_run {
    struct strings strings;
    struct strings best; /* the most selective prefix: `size[ab]?` is best found as `size` */
};

static bool run_has_room(const struct known_run *run, const struct strings *next)
{
    const size_t count = run->strings.ends.count;
    if (count == 0 || next->ends.count == 0)
        return next->ends.count > 0;
    return (count == 1 || next->ends.count == 1 || count * next->ends.count <= MAX_PRODUCT) &&
           run->strings.bytes.length < count * MAX_LENGTH;
}

static void run_extend(struct known_run *run, const struct strings *next, gammafs_error *error)
{
    if (run->strings.ends.count == 0)
        strings_add(&run->strings, bytes_of(""), error);
    strings_multiply(&run->strings, next, error);
    if (selectivity(&run->strings) > selectivity(&run->best)) {
        strings_free(&run->best);
        strings_add_all(&run->best, &run->strings, error);
    }
}

static struct facts parse_sequence(struct literal_parser *parser, uint32_t depth)
{
    struct facts facts = {0};
    struct known_run run = {0};
    bool unbroken = true;
    strings_add(&run.strings, bytes_of(""), parser->error);
    while (parser->token.kind != TOKEN_END && parser->token.kind != TOKEN_OR &&
           parser->token.kind != TOKEN_CLOSE) {
        struct facts part = parse_repeat(parser, depth);
        if (!run_has_room(&run, &part.whole)) {
            unbroken = false;
            offer(&facts.required, &run.best);
            strings_free(&run.strings);
        }
        if (part.whole.ends.count > 0)
            run_extend(&run, &part.whole, parser->error);
        for (size_t index = 0; part.whole.ends.count == 0 && index < REGEX_MAX_CHOICES; index++)
            offer(&facts.required, &part.required.choices[index]);
        facts_free(&part);
    }
    offer(&facts.required, &run.best);
    if (unbroken)
        facts.whole = run.strings;
    else
        strings_free(&run.strings);
    return facts;
}

/* A union is known only when both of its sides are. */
static void unite(struct strings *strings, const struct strings *more, gammafs_error *error)
{
    if (strings->ends.count > 0 && more->ends.count > 0 &&
        strings->ends.count + more->ends.count <= MAX_ALTERNATIVES)
        strings_add_all(strings, more, error);
    else
        strings_free(strings);
}

static struct facts parse_alternatives(struct literal_parser *parser, uint32_t depth)
{
    struct facts facts = parse_sequence(parser, depth);
    while (parser->token.kind == TOKEN_OR) {
        advance(parser);
        struct facts other = parse_sequence(parser, depth);
        unite(&facts.whole, &other.whole, parser->error);
        struct strings either = facts.required.choices[0];
        facts.required.choices[0] = (struct strings){0};
        regex_literals_free(&facts.required);
        unite(&either, &other.required.choices[0], parser->error);
        offer(&facts.required, &either);
        facts_free(&other);
    }
    return facts;
}

bool regex_literals_extract(gammafs_bytes expression, struct regex_literals *literals,
                            gammafs_error *error)
{
    struct literal_parser parser = {.tokenizer = {.expression = expression}, .error = error};
    advance(&parser);
    struct facts facts = parse_alternatives(&parser, 0);
    strings_free(&facts.whole);
    *literals = facts.required;
    literals->fold = parser.fold;
    if (parser.lost || parser.token.kind != TOKEN_END || failed(error))
        regex_literals_free(literals);
    return !failed(error);
}
