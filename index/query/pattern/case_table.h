/*
 * Which characters are one letter in several cases. The answers come from PCRE2, so fixed patterns,
 * expressions and the strings that the index looks up cannot disagree.
 */
#ifndef GAMMAFS_QUERY_PATTERN_CASE_TABLE_H
#define GAMMAFS_QUERY_PATTERN_CASE_TABLE_H

#include "support/memory.h"

enum {
    MAX_CASES = 4 /* as of Θ, θ, ϑ and ϴ */
};

struct cases {
    uint32_t codes[MAX_CASES]; /* ascending */
    uint32_t count;
};

/* Starts zeroed, and learns the letters that it is asked about. */
struct case_table {
    struct buffer alphabet; /* in UTF-8, every character that may have another case */
    uint16_t *letter_of;    /* for each code: 0, or 1 plus its place in `letters` */
    struct cases *letters;
    size_t count;
    size_t capacity;
};

/* Gives the character and its other cases, and remembers them for case_table_key(). */
bool case_table_learn(struct case_table *table, uint32_t code, struct cases *cases,
                      gammafs_error *error);
/* Two characters have the same key just if they are one letter. One of them must have been learnt.
 */
uint32_t case_table_key(const struct case_table *table, uint32_t code);
void case_table_free(struct case_table *table);

#endif
