/*
 * How far an attempt to match can look from its start, in bytes and in lines. That tells which part
 * of a file has to be read around a candidate.
 */
#ifndef GAMMAFS_QUERY_PATTERN_REGEX_REACH_H
#define GAMMAFS_QUERY_PATTERN_REGEX_REACH_H

#include "query/pattern/options.h"
#include "query/pattern/regex_tokens.h"
#include "support/memory.h"

/* Each number is an upper bound, and UNBOUNDED where there is none or the syntax is unknown. */
struct regex_reach {
    uint64_t bytes;      /* that an attempt takes, with those of its lookarounds */
    uint64_t core_bytes; /* of a part of each match that matches too, if assertions are left out */

    /* The rest is for expressions across lines. */
    uint64_t breaks; /* the newlines that an attempt takes, apart from those of free lines */
    uint64_t breaks_before_clue; /* the same, from the start of a match to the line of its clue */
    /* What repeats such as \s+ take. A line is free if it has only these bytes, its newline too. */
    bool free_bytes[BYTE_VALUES];
    bool has_free_lines_only; /* as after (?s).* */
    bool looks_behind_line;
    bool sees_file; /* it may test for an end of the file */
};

void regex_reach_measure(gammafs_bytes expression, const struct pattern_options *options,
                         struct regex_reach *reach);

/* The clue of an expression across lines matches within one of the lines that each match touches.
 */
struct regex_clue {
    struct buffer expression; /* for PCRE2. It is empty, and so matches any line, at worst */
    struct pattern_options options;
};

/* As regex_reach_measure(), and writes the clue, which starts zeroed. */
bool regex_reach_find_clue(gammafs_bytes expression, const struct pattern_options *options,
                           struct regex_reach *reach, struct regex_clue *clue,
                           gammafs_error *error);

#endif
