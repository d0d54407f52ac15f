/*
 * Splits a PCRE2 expression into tokens, for the analyses that speed a search up. It knows the
 * common syntax only, and calls the rest TOKEN_UNKNOWN, after which an analysis must give up.
 */
#ifndef GAMMAFS_QUERY_PATTERN_REGEX_TOKENS_H
#define GAMMAFS_QUERY_PATTERN_REGEX_TOKENS_H

#include "gammafs.h"

enum token_kind {
    TOKEN_END,
    TOKEN_UNKNOWN,
    TOKEN_CHARACTER, /* one of `members` */
    TOKEN_WILDCARD,  /* a class, a dot or a back reference: bytes that are not listed */
    TOKEN_ASSERTION, /* takes no byte: ^, $, \b, \K or a change of flags */
    TOKEN_GROUP,
    TOKEN_LOOKAROUND,
    TOKEN_CLOSE,
    TOKEN_OR,
    /* The quantifiers come last. */
    TOKEN_OPTIONAL,  /* ? */
    TOKEN_ANY_TIMES, /* a quantifier with a minimum of 0 */
    TOKEN_SOME_TIMES /* a quantifier with a minimum of at least 1 */
};

enum {
    TOKEN_MAX_MEMBERS = 4,
    BYTE_VALUES = 256
};

struct token {
    enum token_kind kind;
    gammafs_bytes source; /* expression[start, end) */
    size_t start;
    size_t end;
    uint32_t members[TOKEN_MAX_MEMBERS]; /* bytes, or in Unicode the codes of characters */
    size_t member_count;
    bool takes_newline; /* it may match a newline */
    bool sees_subject;  /* it may mean something else when the subject is more than one line */
    bool ends_line;     /* it is $, \z or \Z */
    bool folds;         /* it may turn on caseless matching */
};

/* Starts zeroed, except for `expression` and `unicode`. */
struct tokenizer {
    gammafs_bytes expression;
    bool unicode; /* the expression is valid UTF-8, and is read a character at a time */
    size_t position;
    bool quoted; /* between \Q and \E */
};

/* Reads the next token. False, with TOKEN_END, at the end of the expression. */
bool token_next(struct tokenizer *tokenizer, struct token *token);

#define UNBOUNDED UINT64_MAX

struct repetition {
    uint64_t least;
    uint64_t most; /* or UNBOUNDED */
    bool is_lazy;
};

struct repetition token_repetition(const struct token *quantifier);
/*
 * Marks the bytes that a character or a wildcard may take, at least those below `end`, and in
 * Unicode only those of ASCII. A dot takes every byte. False for a back reference.
 */
bool token_add_bytes(const struct token *operand, bool unicode, bool may_fold, size_t end,
                     bool takes[BYTE_VALUES]);

#endif
