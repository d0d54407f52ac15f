/* How the patterns of a query are written, and what they are to match. */
#ifndef GAMMAFS_QUERY_PATTERN_OPTIONS_H
#define GAMMAFS_QUERY_PATTERN_OPTIONS_H

#include "query/pattern/unicode.h"

/* A character of a word in Unicode. Combining marks count, as Indic scripts write vowels so. */
#define UNICODE_WORD_CLASS "[\\w\\p{M}]"

/* The last two are those of POSIX, in which the longest of the leftmost matches counts. */
enum regex_syntax {
    SYNTAX_PERL,
    SYNTAX_EXTENDED,
    SYNTAX_BASIC
};

struct pattern_options {
    enum regex_syntax syntax; /* of an expression */
    bool fold;                /* letters match in either case */
    bool word;                /* a match has no character of a word next to it */
    bool whole_line;
    bool multiline; /* an expression sees a whole file, and a match selects each line it touches */
    bool crlf;      /* a CR at the end of a line is no part of the line */
    bool unicode;   /* the pattern is valid UTF-8, and matches characters */
    struct case_table *cases;        /* learns the pattern's letters, with `unicode` */
    const struct encoding *encoding; /* of the lines that are not UTF-8, or NULL */
};

#endif
