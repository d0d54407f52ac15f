/* Finds the literals that every match of a PCRE2 expression must contain. */
#ifndef GAMMAFS_QUERY_PATTERN_REGEX_LITERALS_H
#define GAMMAFS_QUERY_PATTERN_REGEX_LITERALS_H

#include "support/memory.h"

enum {
    /* More than the literals of nearly any expression that a person types. */
    REGEX_MAX_CHOICES = 8
};

/* Byte strings, one after another. */
struct strings {
    struct buffer bytes;
    struct numbers ends; /* one for each string */
};

gammafs_bytes strings_get(const struct strings *strings, size_t index);
/* The caller checks `error`. */
void strings_add(struct strings *strings, gammafs_bytes string, gammafs_error *error);
/* Replaces `heads` by every head followed by every tail. The caller checks `error`. */
void strings_multiply(struct strings *heads, const struct strings *tails, gammafs_error *error);
void strings_free(struct strings *strings);

/*
 * A choice is a set of strings, none of them empty. A line in which the expression matches holds at
 * least one string of each choice, so the index may look up any one choice. The choice that looks
 * most selective comes first. An expression that the analysis cannot follow has no choice.
 */
struct regex_literals {
    struct strings choices[REGEX_MAX_CHOICES];
    size_t choice_count;
    bool fold; /* the strings may stand in either case */
};

/* Takes any bytes, a valid expression or not, and fails for lack of memory only. */
bool regex_literals_extract(gammafs_bytes expression, struct regex_literals *literals,
                            gammafs_error *error);
void regex_literals_free(struct regex_literals *literals);

#endif
