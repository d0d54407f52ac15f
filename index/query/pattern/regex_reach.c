/*
 * Parses an expression, adds up what its parts may take, and writes its clue on the way.
 *
 * The parts that may take a newline cut a sequence into runs. The clue starts at the first run that
 * looks rare, and lets each later run match at the end of the line instead: `if\s+return` gives
 * about `if(?:\s+|\s*$)(?:return|$)`. What only narrows a match may be left out of a clue.
 */
#include "query/pattern/regex_reach.h"

#include "support/bits.h"
#include "support/utf8.h"

#include <stdio.h>

enum {
    MOST_DEPTH = 32,
    /* A run is rated by the characters that it must take. Three literal ones make it rare. */
    CLASS_RARITY = 1,
    LITERAL_RARITY = 4,
    ENOUGH_RARITY = 12
};

#define RUN_OPENER "(?:"
#define RUN_CLOSER "|$)"

/* What is known of a part of the expression. */
struct extent {
    uint64_t bytes;
    uint64_t core_bytes;
    uint64_t breaks;
    uint64_t breaks_before_clue;
    uint64_t rarity; /* of the run at which its clue starts */
};

struct flags {
    bool folds;
    bool dot_takes_newline;
};

/* After a failure, which stays in `error`, the parser goes on to the end. */
struct reach_parser {
    struct tokenizer tokenizer;
    struct tokenizer before_token;
    struct token token; /* the next one */
    const struct pattern_options *options;
    struct flags flags;
    bool has_changed_case; /* a flag has, so each run of the clue says whether it folds */
    bool has_other_flags;
    bool is_lost; /* the syntax is unknown */
    struct regex_reach *reach;
    struct buffer *clue; /* or NULL */
    gammafs_error *error;
};

static uint64_t bounded_sum(uint64_t first, uint64_t second)
{
    return first > UNBOUNDED - second ? UNBOUNDED : first + second;
}

static uint64_t bounded_product(uint64_t first, uint64_t second)
{
    return first > 0 && second > UNBOUNDED / first ? UNBOUNDED : first * second;
}

static struct token advance(struct reach_parser *parser)
{
    const struct token token = parser->token;
    parser->before_token = parser->tokenizer;
    token_next(&parser->tokenizer, &parser->token);
    parser->is_lost |=
        parser->token.kind == TOKEN_UNKNOWN || bytes_start_with(parser->token.source, "\\G");
    if (parser->is_lost)
        parser->token.kind = TOKEN_END;
    return token;
}

/* ---- Writing the clue ---- */

static void write_bytes(struct reach_parser *parser, gammafs_bytes bytes)
{
    if (parser->clue != NULL)
        append_bytes(parser->clue, bytes.bytes, bytes.length, parser->error);
}

static void write_text(struct reach_parser *parser, const char *text)
{
    write_bytes(parser, bytes_of(text));
}

static size_t written(const struct reach_parser *parser)
{
    return parser->clue != NULL ? parser->clue->length : 0;
}

static void erase(struct reach_parser *parser, size_t from, size_t to)
{
    struct buffer *clue = parser->clue;
    if (clue == NULL || from >= to || to > clue->length)
        return;
    memmove(clue->bytes + from, clue->bytes + to, clue->length - to);
    clue->length -= to - from;
}

static void write_case(struct reach_parser *parser)
{
    if (parser->has_changed_case)
        write_text(parser, parser->flags.folds ? "(?i)" : "(?-i)");
}

/* A character is written by its code, since its source may have been quoted. */
static void write_operand(struct reach_parser *parser, const struct token *operand)
{
    char code[sizeof "\\x{FFFFFFFF}"];
    (void)snprintf(code, sizeof code, "\\x{%" PRIX32 "}", operand->members[0]);
    const bool is_single = operand->kind == TOKEN_CHARACTER && operand->member_count == 1;
    write_bytes(parser, is_single ? bytes_of(code) : operand->source);
}

static void write_repetition(struct reach_parser *parser, struct repetition times)
{
    char text[64] = "";
    if (times.most == UNBOUNDED)
        (void)snprintf(text, sizeof text, "{%" PRIu64 ",}", times.least);
    else if (times.least != 1 || times.most != 1)
        (void)snprintf(text, sizeof text, "{%" PRIu64 ",%" PRIu64 "}", times.least, times.most);
    write_text(parser, text);
    /* A lazy repeat stays lazy, because that is quicker where its author chose it. */
    write_text(parser, text[0] != '\0' && times.is_lazy ? "?" : "");
}

/* The line may end before an operand that takes newlines has matched often enough. */
static void write_breaking_operand(struct reach_parser *parser, const struct token *operand,
                                   struct repetition times)
{
    if (operand->kind == TOKEN_CHARACTER && operand->member_count == 1) {
        write_text(parser, times.least > 0 ? "$" : "");
        return;
    }
    write_text(parser, "(?:");
    write_operand(parser, operand);
    write_repetition(parser, times);
    if (times.least > 0) {
        write_text(parser, "|");
        write_operand(parser, operand);
        write_repetition(parser, (struct repetition){.most = times.most});
        write_text(parser, "$");
    }
    write_text(parser, ")");
}

/* ---- Atoms ---- */

static struct repetition take_repetition(struct reach_parser *parser)
{
    if (parser->token.kind < TOKEN_OPTIONAL)
        return (struct repetition){.least = 1, .most = 1};
    const struct token quantifier = advance(parser);
    return token_repetition(&quantifier);
}

static bool is_back_reference(const struct token *operand)
{
    return operand->kind == TOKEN_WILDCARD && bytes_start_with(operand->source, "\\") &&
           is_one_of(operand->source.bytes[1], "123456789");
}

/* Lets any line be free that has only bytes which the tokens from `first` on may take. */
static void add_free_bytes(struct reach_parser *parser, struct tokenizer first)
{
    bool *free_bytes = parser->reach->free_bytes;
    for (struct token token;
         first.position < parser->before_token.position && token_next(&first, &token);) {
        if ((token.kind == TOKEN_CHARACTER || token.kind == TOKEN_WILDCARD) &&
            !token_add_bytes(&token, first.unicode, true, BYTE_VALUES, free_bytes))
            memset(free_bytes, true, BYTE_VALUES);
    }
    if (first.unicode)
        memset(free_bytes + ASCII_END, true, BYTE_VALUES - ASCII_END);
}

static bool takes_newline(const struct reach_parser *parser, const struct token *operand)
{
    if (!parser->options->multiline)
        return false;
    if (operand->kind == TOKEN_WILDCARD && bytes_start_with(operand->source, "."))
        return parser->flags.dot_takes_newline;
    bool takes[BYTE_VALUES] = {0};
    return (operand->takes_newline || operand->sees_subject) &&
           (!token_add_bytes(operand, parser->options->unicode, false, '\n' + 1, takes) ||
            takes['\n']);
}

/* The extent of a part, which starts at the token after `first`, with its quantifier. */
static struct extent repeat(struct reach_parser *parser, struct tokenizer first, struct extent once,
                            struct repetition times)
{
    const bool loops = times.most == UNBOUNDED && once.breaks > 0;
    if (loops)
        add_free_bytes(parser, first);
    return (struct extent){
        .bytes = bounded_product(once.bytes, times.most),
        .core_bytes = times.least == 1 ? once.core_bytes : bounded_product(once.bytes, times.least),
        /* Of the lines that end in a loop, all but the first are free. */
        .breaks = loops ? 1 : bounded_product(once.breaks, times.most),
        .rarity = once.rarity * minimum(times.least, once.breaks > 0 ? 1 : ENOUGH_RARITY)};
}

/* A part of a sequence. */
struct item {
    struct extent extent;
    uint64_t least_bytes; /* as `bytes`, if the part is repeated as seldom as it may be */
};

static struct item item_of(struct extent once, struct extent repeated, struct repetition times)
{
    return (struct item){repeated, bounded_product(once.bytes, times.least)};
}

static struct item parse_operand(struct reach_parser *parser)
{
    const struct tokenizer first = parser->before_token;
    const struct token operand = advance(parser);
    struct repetition times = take_repetition(parser);
    const bool refers_back = is_back_reference(&operand);
    struct extent once = {.bytes = parser->options->unicode ? UTF8_MAX_BYTES : 1,
                          .breaks = refers_back ? parser->options->multiline
                                                : takes_newline(parser, &operand)};
    /* \R and \X take several characters. */
    if (operand.sees_subject)
        once.bytes = bytes_start_with(operand.source, "\\R") ? UTF8_MAX_BYTES : UNBOUNDED;
    once.core_bytes = once.bytes;
    if (refers_back) {
        times = (struct repetition){.most = UNBOUNDED};
        write_text(parser, ".*");
    } else if (once.breaks > 0) {
        write_breaking_operand(parser, &operand, times);
    } else {
        once.rarity = operand.kind == TOKEN_CHARACTER ? LITERAL_RARITY : CLASS_RARITY;
        write_operand(parser, &operand);
        write_repetition(parser, times);
    }
    return item_of(once, repeat(parser, first, once, times), times);
}

/* Takes the letters of (?i-s) or (?i-s: into the parser's flags. */
static void set_flags(struct reach_parser *parser, gammafs_bytes source)
{
    bool turns_on = true;
    for (size_t index = strlen("(?"); index + 1 < source.length; index++) {
        const uint8_t letter = source.bytes[index];
        turns_on &= letter != '-';
        if (letter == '^')
            parser->flags = (struct flags){0};
        if (letter == 'i')
            parser->flags.folds = turns_on;
        if (letter == 's')
            parser->flags.dot_takes_newline = turns_on;
        parser->has_changed_case |= is_one_of(letter, "i^");
        parser->has_other_flags |= !is_one_of(letter, "is-");
        parser->reach->sees_file |= is_one_of(letter, "m^");
    }
}

static struct item parse_assertion(struct reach_parser *parser)
{
    const struct token assertion = advance(parser);
    const gammafs_bytes source = assertion.source;
    const bool sees_returns = parser->options->crlf;
    if (bytes_start_with(source, "(?")) {
        set_flags(parser, source);
        write_case(parser);
        return (struct item){0};
    }
    parser->reach->sees_file |= assertion.sees_subject;
    /* \K moves the start of a match, so the bytes before that start do not bound the attempt. */
    if (bytes_start_with(source, "\\K"))
        return (struct item){.extent.bytes = UNBOUNDED};
    if (assertion.ends_line)
        write_text(parser, sees_returns ? "(?![^\\r])" : "$");
    else if (bytes_start_with(source, "^") || bytes_start_with(source, "\\A"))
        write_text(parser, sees_returns ? "(?<![^\\r])" : "^");
    else
        write_bytes(parser, source);
    return (struct item){0};
}

static struct extent parse_alternatives(struct reach_parser *parser, uint32_t depth);

/* Parses up to the closing parenthesis, which also ends the flags that were set inside. */
static struct extent parse_inside(struct reach_parser *parser, const struct token *opener,
                                  uint32_t depth)
{
    const struct flags outer = parser->flags;
    if (opener->source.bytes[opener->source.length - 1] == ':')
        set_flags(parser, opener->source);
    parser->is_lost |= depth == MOST_DEPTH;
    const struct extent inside =
        parser->is_lost ? (struct extent){0} : parse_alternatives(parser, depth + 1);
    parser->is_lost |= advance(parser).kind != TOKEN_CLOSE;
    parser->flags = outer;
    return inside;
}

static struct item parse_group(struct reach_parser *parser, uint32_t depth)
{
    const struct tokenizer first = parser->before_token;
    const struct token opener = advance(parser);
    write_text(parser, "(?:");
    const struct extent once = parse_inside(parser, &opener, depth);
    write_text(parser, ")");
    const struct repetition times = take_repetition(parser);
    struct repetition within_line = times;
    within_line.least = once.breaks > 0 ? minimum(times.least, 1) : times.least;
    write_repetition(parser, within_line);
    return item_of(once, repeat(parser, first, once, times), times);
}

/* The clue keeps a lookaround only as it was typed, and if it means the same within a line. */
static struct item parse_lookaround(struct reach_parser *parser, uint32_t depth)
{
    const size_t start = written(parser);
    const struct token opener = advance(parser);
    const struct extent inside = parse_inside(parser, &opener, depth);
    const gammafs_bytes source = {opener.source.bytes,
                                  parser->before_token.position - opener.start};
    erase(parser, start, written(parser));
    if (take_repetition(parser).least > 0 && inside.breaks == 0 && !parser->options->crlf &&
        !parser->reach->sees_file && !parser->has_other_flags)
        write_bytes(parser, source);
    parser->reach->looks_behind_line |= inside.breaks > 0 && bytes_start_with(source, "(?<");
    return (struct item){.extent = {.bytes = inside.bytes, .breaks = inside.breaks}};
}

static struct item parse_item(struct reach_parser *parser, uint32_t depth)
{
    switch (parser->token.kind) {
    case TOKEN_GROUP:
        return parse_group(parser, depth);
    case TOKEN_LOOKAROUND:
        return parse_lookaround(parser, depth);
    case TOKEN_ASSERTION:
        return parse_assertion(parser);
    default:
        parser->is_lost |= parser->token.kind >= TOKEN_OPTIONAL;
        return parse_operand(parser);
    }
}

/* ---- Sequences and alternatives ---- */

/* A core may lack the repeats at both ends of a sequence, so far as those are optional. */
struct core {
    uint64_t bytes;        /* if the sequence ends here */
    uint64_t bytes_so_far; /* if a part follows that is not optional */
};

static void extend_core(struct core *core, const struct item *item)
{
    const bool is_first = core->bytes_so_far == 0;
    if (item->least_bytes > 0)
        core->bytes =
            is_first ? item->extent.core_bytes : bounded_sum(core->bytes_so_far, item->least_bytes);
    core->bytes_so_far =
        is_first ? item->least_bytes : bounded_sum(core->bytes_so_far, item->extent.bytes);
}

static bool ends_sequence(const struct token *token)
{
    return token->kind == TOKEN_END || token->kind == TOKEN_OR || token->kind == TOKEN_CLOSE;
}

/* Parses up to and with the next part that may take a newline, and gives the rarity of that run. */
static uint64_t parse_run(struct reach_parser *parser, uint32_t depth, struct extent *sequence,
                          struct core *core)
{
    uint64_t rarity = 0;
    write_case(parser);
    while (!ends_sequence(&parser->token)) {
        const struct item item = parse_item(parser, depth);
        sequence->bytes = bounded_sum(sequence->bytes, item.extent.bytes);
        sequence->breaks = bounded_sum(sequence->breaks, item.extent.breaks);
        rarity = minimum(rarity + item.extent.rarity, ENOUGH_RARITY);
        extend_core(core, &item);
        if (item.extent.breaks > 0)
            break;
    }
    return rarity;
}

/* Inside a group the clue starts at the first run, since it must join what stands before. */
static struct extent parse_sequence(struct reach_parser *parser, uint32_t depth)
{
    const size_t start = written(parser);
    struct extent sequence = {0};
    struct core core = {0};
    sequence.rarity = parse_run(parser, depth, &sequence, &core);
    while (!ends_sequence(&parser->token)) {
        const uint64_t breaks_before = sequence.breaks;
        write_text(parser, RUN_OPENER);
        const size_t run_start = written(parser);
        const uint64_t rarity = parse_run(parser, depth, &sequence, &core);
        if (depth > 0 || rarity <= sequence.rarity) {
            write_text(parser, RUN_CLOSER);
            continue;
        }
        erase(parser, start, run_start);
        sequence.rarity = rarity;
        sequence.breaks_before_clue = breaks_before;
    }
    sequence.core_bytes = core.bytes;
    return sequence;
}

static struct extent parse_alternatives(struct reach_parser *parser, uint32_t depth)
{
    struct extent all = parse_sequence(parser, depth);
    while (parser->token.kind == TOKEN_OR) {
        advance(parser);
        write_text(parser, "|");
        const struct extent other = parse_sequence(parser, depth);
        all = (struct extent){.bytes = maximum(all.bytes, other.bytes),
                              .core_bytes = maximum(all.core_bytes, other.core_bytes),
                              .breaks = maximum(all.breaks, other.breaks),
                              .breaks_before_clue =
                                  maximum(all.breaks_before_clue, other.breaks_before_clue),
                              .rarity = minimum(all.rarity, other.rarity)};
    }
    return all;
}

static void parse(gammafs_bytes expression, const struct pattern_options *options,
                  struct regex_reach *reach, struct buffer *clue, gammafs_error *error)
{
    struct reach_parser parser = {
        .tokenizer = {.expression = expression, .unicode = options->unicode},
        .options = options,
        .flags.folds = options->fold,
        .reach = reach,
        .clue = clue,
        .error = error};
    *reach = (struct regex_reach){0};
    advance(&parser);
    struct extent whole = parse_alternatives(&parser, 0);
    if (parser.is_lost || parser.token.kind != TOKEN_END) {
        whole = (struct extent){UNBOUNDED, UNBOUNDED, UNBOUNDED, UNBOUNDED, 0};
        memset(reach->free_bytes, true, BYTE_VALUES);
        erase(&parser, 0, written(&parser));
    }
    reach->bytes = whole.bytes;
    reach->core_bytes = whole.core_bytes;
    reach->breaks = whole.breaks;
    reach->breaks_before_clue = whole.breaks_before_clue;
    reach->has_free_lines_only = memchr(reach->free_bytes, false, BYTE_VALUES) == NULL;
}

void regex_reach_measure(gammafs_bytes expression, const struct pattern_options *options,
                         struct regex_reach *reach)
{
    parse(expression, options, reach, NULL, NULL);
}

bool regex_reach_find_clue(gammafs_bytes expression, const struct pattern_options *options,
                           struct regex_reach *reach, struct regex_clue *clue, gammafs_error *error)
{
    parse(expression, options, reach, &clue->expression, error);
    /* -w and -x hold for a clue that starts where the match does. */
    const bool has_same_edges = reach->breaks_before_clue == 0 && !options->crlf;
    clue->options = *options;
    clue->options.syntax = SYNTAX_PERL;
    clue->options.multiline = clue->options.crlf = false;
    clue->options.word &= has_same_edges;
    clue->options.whole_line &= has_same_edges;
    return !failed(error);
}
