/* A compiled expression, for the files that implement regex.h. */
#ifndef GAMMAFS_QUERY_PATTERN_REGEX_PRIVATE_H
#define GAMMAFS_QUERY_PATTERN_REGEX_PRIVATE_H

#include "query/pattern/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

struct program {
    pcre2_code *code;
    bool native;           /* the JIT has compiled it */
    uint32_t least_length; /* of a subject that has a match */
};

/* What only an expression with `multiline` has. */
struct across_lines {
    struct regex_reach reach;
    struct regex_clue clue;
    struct regex *clue_regex;
};

struct regex {
    gammafs_bytes typed;
    gammafs_bytes expression; /* in the syntax of PCRE2: what was typed, or `translation` */
    struct buffer translation;
    struct pattern_options options;
    bool resumable;          /* a search that stops between two starts can go on in another call */
    bool skips_mark;         /* it sees the first line of a file without a byte-order mark */
    bool takes_return;       /* with `crlf`: it names a CR, so a line keeps the one at its end */
    struct program line;     /* runs on one line */
    struct program proposer; /* runs on many lines at once; there may be none */
    pcre2_code *longest;     /* finds the longest match of a POSIX expression, or NULL */
    bool refers_back;        /* a POSIX expression has a back reference */
    bool first_is_longest;   /* backtracking alone finds the longest match */
    struct regex_literals required;
    struct across_lines *across_lines; /* or NULL */
};

/* Frees the program's code, and makes the program own `code` instead, which may be NULL. */
void program_set(struct program *program, pcre2_code *code, bool native);
/* Appends an expression as one group. */
bool regex_append_group(struct buffer *out, gammafs_bytes source, gammafs_error *error);
/* Compiles `source` and then `tail`, under the options of the regex. */
pcre2_code *regex_compile(const struct regex *regex, gammafs_bytes source, const char *tail,
                          uint32_t options, gammafs_error *error);

/*
 * Appends a POSIX expression as one of PCRE2, within the syntax that regex_tokens.h knows.
 * Some faults, such as a range that runs backwards, are left for PCRE2 to find.
 */
bool posix_translate(gammafs_bytes expression, const struct pattern_options *options,
                     struct buffer *out, gammafs_error *error);

#endif
