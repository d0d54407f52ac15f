/* The patterns of a search, with their names and where they were read. */
#ifndef GAMMAFS_COMMAND_PATTERNS_PATTERN_LIST_H
#define GAMMAFS_COMMAND_PATTERNS_PATTERN_LIST_H

#include "gammafs.h"

struct pattern_origin {
    const char *file; /* NULL for the command line */
    size_t line;
    bool has_row_for_pair; /* a table's row holds the whole pair, a column for each direction */
};

/* Starts zeroed. It owns the bytes and the names of its patterns. */
struct pattern_list {
    gammafs_pattern *patterns;
    void **storage; /* the allocation behind each pattern */
    struct pattern_origin *origins;
    size_t count;
    size_t capacity;
    bool without_notes; /* -s: no notes on a file that may not hold what the user meant */
    bool wants_pairs;   /* --amplicons: a table must tell forward primers from reverse ones */
};

/* These two report a failure, and return false. The functions below report their failures. */
bool report_no_memory(void);
bool fail_at_line(const char *file, size_t line, const char *cause);

/* Appends a copy of a pattern. An empty name is none. */
bool pattern_list_add(struct pattern_list *list, gammafs_bytes pattern, gammafs_bytes name,
                      struct pattern_origin origin);
/* Appends a primer as IUPAC letters. One from a file is checked here, to name its line. */
bool pattern_list_add_primer(struct pattern_list *list, gammafs_bytes primer, gammafs_bytes name,
                             struct pattern_origin origin);
void pattern_list_free(struct pattern_list *list);

#endif
