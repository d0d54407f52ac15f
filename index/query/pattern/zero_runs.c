/* Bounds the zero bytes that a pattern can count. In doubt, the bound is infinite. */
#include "query/pattern/zero_runs.h"

#include "query/pattern/regex_tokens.h"
#include "support/bits.h"

enum {
    TOO_MANY = STUB_MARGIN_BYTES + 1,
    /* Groups nest less deeply in any expression that a person types. */
    MOST_DEPTH = 64
};

bool has_long_zero_run(gammafs_bytes text)
{
    size_t run = 0;
    for (size_t index = 0; text.length >= TOO_MANY && index < text.length && run < TOO_MANY;
         index++)
        run = text.bytes[index] == 0 ? run + 1 : 0;
    return run == TOO_MANY;
}

bool requires_long_zero_run(const struct regex_literals *required)
{
    for (size_t choice = 0; choice < required->choice_count; choice++)
        for (size_t index = 0; index < required->choices[choice].ends.count; index++)
            if (has_long_zero_run(strings_get(&required->choices[choice], index)))
                return true;
    return false;
}

/* Whether a token that matches one character may match a zero byte. */
static bool may_take_zero(const struct token *token)
{
    if (token->kind == TOKEN_CHARACTER) {
        bool takes = false;
        for (size_t member = 0; member < token->member_count; member++)
            takes |= token->members[member] == 0;
        return takes;
    }
    const gammafs_bytes source = token->source;
    for (size_t index = 0; index < source.length; index++) {
        const uint8_t byte = source.bytes[index];
        const uint8_t next = index + 1 < source.length ? source.bytes[index + 1] : 0;
        /* The named classes ascii and cntrl hold the zero byte, and so may any negated class. */
        const bool names_class = byte == ':' && index + 2 < source.length &&
                                 (next == 'c' || (next == 'a' && source.bytes[index + 2] == 's'));
        if (byte == 0 || byte == '^' || names_class || (byte == '.' && index == 0) ||
            (byte == '\\' && !is_one_of(next, "123456789dwshvRnrt.-[]\\/")))
            return true;
        index += byte == '\\';
    }
    return false;
}

/* The largest number in a quantifier, and at least 1. */
static uint64_t read_count(gammafs_bytes source, bool *is_bounded)
{
    uint64_t most = 1;
    uint64_t number = 0;
    *is_bounded = false;
    for (size_t index = 0; index < source.length && source.bytes[index] != '}'; index++) {
        *is_bounded = source.bytes[index] >= '0' && source.bytes[index] <= '9';
        number = *is_bounded ? minimum(10 * number + source.bytes[index] - '0', TOO_MANY) : 0;
        most = maximum(most, number);
    }
    return most;
}

struct zero_count {
    uint64_t sums[MOST_DEPTH]; /* the most zeros that each open group has matched so far */
    size_t depth;
    uint64_t last;  /* the part of the sum that a quantifier would repeat */
    bool is_single; /* that part is one character */
    bool refers_back;
};

/* `.*` takes a run of any length alike, but `(..)*` can tell an odd one from an even one. */
static void repeat_last(struct zero_count *count, gammafs_bytes quantifier)
{
    bool is_bounded = false;
    const uint64_t times = read_count(quantifier, &is_bounded);
    const uint64_t zeros = count->last * (is_bounded || count->is_single ? times : TOO_MANY);
    count->sums[count->depth] += zeros - count->last;
    count->last = zeros;
}

/* Adds a token to the count. False once the expression may count too many zeros. */
static bool count_token(struct zero_count *count, const struct token *token)
{
    const gammafs_bytes source = token->source;
    const bool is_single = token->kind == TOKEN_CHARACTER || token->kind == TOKEN_WILDCARD;
    if (is_single) {
        count->refers_back |= token->kind == TOKEN_WILDCARD && source.bytes[0] == '\\' &&
                              is_one_of(source.bytes[1], "123456789");
        count->last = may_take_zero(token);
        count->sums[count->depth] += count->last;
    } else if (token->kind == TOKEN_GROUP || token->kind == TOKEN_LOOKAROUND) {
        if (++count->depth == MOST_DEPTH)
            return false;
        count->last = count->sums[count->depth] = 0;
    } else if (token->kind == TOKEN_CLOSE && count->depth > 0) {
        count->last = count->sums[count->depth--];
        count->sums[count->depth] += count->last;
    } else if (token->kind == TOKEN_ANY_TIMES || token->kind == TOKEN_SOME_TIMES) {
        repeat_last(count, source);
    }
    count->is_single = is_single;
    return token->kind != TOKEN_UNKNOWN && count->sums[count->depth] < TOO_MANY;
}

bool may_count_many_zeros(gammafs_bytes expression, bool unicode)
{
    struct tokenizer tokenizer = {.expression = expression, .unicode = unicode};
    struct zero_count count = {0};
    for (struct token token; token_next(&tokenizer, &token);) {
        if (!count_token(&count, &token))
            return true;
    }
    return count.refers_back && count.sums[0] > 0;
}
