/* What the files that drive PCRE2 share. */
#ifndef GAMMAFS_QUERY_REGEX_STATE_H
#define GAMMAFS_QUERY_REGEX_STATE_H

#include "query/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

struct program {
    pcre2_code *code;
    bool native;
};

struct regex {
    gammafs_bytes typed;
    gammafs_bytes expression; /* in the syntax of PCRE2: what was typed, or `translation` */
    struct buffer translation;
    struct regex_options options;
    bool resumable; /* a search that stops between two starts can go on in another call */
    struct program line;
    struct program proposer; /* runs on many lines at once; there may be none */
    pcre2_code *longest;     /* of a POSIX expression */
    bool refers_back;
    bool first_is_longest; /* backtracking alone finds the longest match */
    struct regex_literals required;
};

struct regex_scratch {
    const struct job *job; /* or NULL */
    pcre2_match_data *data;
    pcre2_match_context *line_context;
    pcre2_match_context *proposal_context;
    pcre2_jit_stack *stack; /* made when the small default one runs out */
    int *workspace;         /* of PCRE2's automaton */
    size_t workspace_count;
    struct regex_span valid; /* a stretch of the current line that is known to be UTF-8 */
};

/* Compiles `source` and then `tail`, in the modes of the regex. */
pcre2_code *regex_compile(const struct regex *regex, gammafs_bytes source, const char *tail,
                          uint32_t options, gammafs_error *error);
/* False, with `error` set, for a result of PCRE2 that is neither a match nor the lack of one. */
bool regex_check_result(int result, gammafs_error *error);

bool regex_prepare_longest(struct regex *regex, gammafs_error *error);
/* regex_match() without backtracking, for a POSIX expression without back references. */
bool regex_match_steadily(const struct regex *regex, struct regex_scratch *scratch,
                          gammafs_bytes line, size_t from, struct regex_span *span,
                          gammafs_error *error);

#endif
