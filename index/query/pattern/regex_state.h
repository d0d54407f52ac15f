/* What the files that drive PCRE2 share. */
#ifndef GAMMAFS_QUERY_PATTERN_REGEX_STATE_H
#define GAMMAFS_QUERY_PATTERN_REGEX_STATE_H

#include "query/pattern/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

/* What `$` becomes where a line keeps its CR. */
#define BEFORE_RETURN "(?=\\r?$)"

struct program {
    pcre2_code *code;
    bool native;
    uint32_t least_length; /* of a subject that has a match */
};

struct regex {
    gammafs_bytes typed;
    gammafs_bytes expression; /* in the syntax of PCRE2: what was typed, or `translation` */
    struct buffer translation;
    struct regex_options options;
    bool resumable;    /* a search that stops between two starts can go on in another call */
    bool skips_mark;   /* it sees the first line of a file without a byte-order mark */
    bool takes_return; /* with `crlf`: it names a CR, so a line keeps the one at its end */
    struct program line;
    struct program proposer; /* runs on many lines at once; there may be none */
    pcre2_code *longest;     /* of a POSIX expression */
    bool refers_back;
    bool first_is_longest; /* backtracking alone finds the longest match */
    struct regex_literals required;
};

/* A longest run of valid UTF-8 in a text. */
struct valid_part {
    gammafs_bytes text;
    size_t start;
    size_t end;
};

struct regex_scratch {
    const struct job *job; /* or NULL */
    pcre2_match_data *data;
    pcre2_match_context *line_context;
    pcre2_match_context *proposal_context;
    pcre2_jit_stack *stack; /* made when the small default one runs out */
    int *workspace;         /* of PCRE2's automaton */
    size_t workspace_count;
    struct valid_part valid_in_line;
    struct valid_part valid_in_lines; /* of a proposal */
};

/* What one call of PCRE2 sees of a text. */
struct subject {
    gammafs_bytes bytes;
    size_t offset; /* in the text */
    uint32_t options;
};

/*
 * The whole text, or in Unicode the valid UTF-8 around a position that is not inside a character.
 * PCRE2's automaton takes nothing else, and its JIT matches past the end of anything else.
 */
struct subject regex_subject_at(const struct regex *regex, struct valid_part *known,
                                gammafs_bytes text, size_t position);

/* Takes `code`, which may be NULL, and frees the code that the program had. */
void program_set(struct program *program, pcre2_code *code, bool native);
/* Appends an expression as one group. */
bool regex_append_group(struct buffer *out, gammafs_bytes source, gammafs_error *error);
/* Sets `skips_mark` and `takes_return`, and rewrites the anchors of `expression` where needed. */
bool regex_fit_edges(struct regex *regex, gammafs_error *error);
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
