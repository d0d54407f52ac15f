/* How an expression is written, and what it is to match. */
#ifndef GAMMAFS_QUERY_PATTERN_REGEX_OPTIONS_H
#define GAMMAFS_QUERY_PATTERN_REGEX_OPTIONS_H

#include "query/pattern/case_table.h"
#include "query/pattern/encoding.h"

/* A character of a word in Unicode. Marks count, or many words of India would fall into pieces. */
#define UNICODE_WORD_CLASS "[\\w\\p{M}]"

enum regex_syntax {
    SYNTAX_PERL,
    SYNTAX_EXTENDED,
    SYNTAX_BASIC
};

struct regex_options {
    enum regex_syntax syntax;
    bool fold;
    bool word;
    bool whole_line;
    bool crlf;
    bool unicode;                    /* the expression is valid UTF-8, and matches characters */
    struct case_table *cases;        /* with `unicode` */
    const struct encoding *encoding; /* of the lines that are not UTF-8, or NULL */
};

#endif
