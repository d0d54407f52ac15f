/*
 * A nondeterministic automaton for several expressions, in Thompson's construction. It is relaxed:
 * it matches in every line in which an expression does, and may match in others.
 */
#ifndef GAMMAFS_QUERY_PATTERN_NFA_H
#define GAMMAFS_QUERY_PATTERN_NFA_H

#include "query/pattern/regex.h"
#include "query/pattern/regex_tokens.h"
#include "support/interner.h"

/* What an assertion sees on one side of its place. The edge of the text counts as a newline. */
enum neighbour {
    NEIGHBOUR_NEWLINE,
    NEIGHBOUR_RETURN,
    NEIGHBOUR_WORD,
    NEIGHBOUR_OTHER,
    NEIGHBOUR_COUNT
};

static inline uint32_t neighbours_bit(enum neighbour before, enum neighbour after)
{
    return UINT32_C(1) << (before * NEIGHBOUR_COUNT + after);
}

/* A step leads to the one after it, unless its kind says otherwise. */
struct nfa_step {
    enum {
        STEP_BYTE,   /* takes a byte of the set with the number `value` */
        STEP_ASSERT, /* `value` has the neighbours_bit() of each place where it holds */
        STEP_FORK,   /* also leads `value` steps on, or back */
        STEP_JUMP,   /* leads only there */
        STEP_MATCH   /* leads nowhere: the member `value` has matched */
    } kind;
    int32_t value;
};

/* What the automaton runs on, where that is not the lines as the files have them. */
struct nfa_text {
    bool lacks_context;     /* the bytes beside a match are unknown, so every assertion holds */
    bool may_be_upper_case; /* where the file has lower case */
    bool may_lack_spaces;   /* that the file has */
};

/* Starts zeroed, except for `text`. */
struct nfa {
    struct nfa_text text;
    struct nfa_step *steps;
    size_t count;
    size_t capacity;
    struct numbers starts;     /* the first step of each expression */
    struct interner byte_sets; /* each is bool[BYTE_VALUES], and lacks the newline */
};

/*
 * False for an expression with a back reference or rare syntax, and once the automaton is too
 * large. It then matches as it did before. The caller checks `error`.
 */
bool nfa_add(struct nfa *nfa, const struct regex *regex, size_t member, gammafs_error *error);
void nfa_free(struct nfa *nfa);

#endif
