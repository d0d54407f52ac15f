/* The spellings of the options of `gammafs search`, and the reading of one after another. */
#ifndef GAMMAFS_COMMAND_SEARCH_FLAGS_H
#define GAMMAFS_COMMAND_SEARCH_FLAGS_H

#include <stdbool.h>
#include <stdint.h>

/* An option with a letter is known by that. */
enum {
    OPTION_SUMMARY = 256,
    OPTION_HISTORY,
    OPTION_LOG,
    OPTION_JSON,
    OPTION_BED,
    OPTION_RECORDS,
    OPTION_VIMGREP,
    OPTION_ESCAPED,
    OPTION_UNICODE,
    OPTION_NO_UNICODE,
    OPTION_CRLF,
    OPTION_ENCODING,
    OPTION_DNA,
    OPTION_MISMATCHES,
    OPTION_EDITS,
    OPTION_SEQUENCE,
    OPTION_AMPLICONS,
    OPTION_MAX_LENGTH,
    OPTION_UNDER,
    OPTION_SNAPSHOTS,
    OPTION_INCLUDE,
    OPTION_EXCLUDE,
    OPTION_EXCLUDE_DIRECTORY,
    OPTION_WITH_TEXT,
    OPTION_COLOUR,
    OPTION_STATS,
    OPTION_KEEP_CASE,
    OPTION_LINE_BUFFERED,
    OPTION_NUMBER, /* -NUM */
    OPTION_HELP,
    OPTION_COUNT
};

/* Starts zeroed. */
struct flag_reader {
    uint64_t number;       /* of OPTION_NUMBER, which comes once for each digit */
    bool in_number;        /* the next digit adds to it */
    const char *long_name; /* of the last option, or NULL if it was given by its letter */
};

/* As getopt_long(). */
int search_next_flag(int count, char **arguments, struct flag_reader *reader);
/* Reports what search_next_flag() gave '?' or ':' for, and returns the exit status. */
int search_refuse_flag(int result, char *const *arguments);

#endif
