/* The patterns of a search, with their names and where they were read. */
#ifndef GAMMAFS_COMMAND_PATTERNS_PATTERN_LIST_H
#define GAMMAFS_COMMAND_PATTERNS_PATTERN_LIST_H

#include "gammafs.h"

#include <string.h>

struct pattern_origin {
    const char *file; /* NULL for the command line */
    size_t line;
    bool has_row_for_pair; /* its column gave it its direction, so its partner has its name */
};

/* Starts zeroed. It owns the bytes and the names of its patterns. */
struct pattern_list {
    gammafs_pattern *patterns;
    void **storage; /* the allocation behind each pattern */
    struct pattern_origin *origins;
    size_t count;
    size_t capacity;
    bool without_notes; /* say nothing of a file that may not hold what the user meant */
    bool wants_pairs;   /* so a table must tell forward primers from reverse ones */
};

static inline gammafs_bytes bytes_of_text(const char *text)
{
    return (gammafs_bytes){(const uint8_t *)text, strlen(text)};
}

/* Each function reports its own failure on stderr. This one is always false. */
bool report_no_memory(void);

/* Appends a copy of a pattern. An empty name is none. */
bool pattern_list_add(struct pattern_list *list, gammafs_bytes pattern, gammafs_bytes name,
                      struct pattern_origin origin);
/* The same after gammafs_normalise_primer(). One from a file is checked, to name its line. */
bool pattern_list_add_primer(struct pattern_list *list, gammafs_bytes primer, gammafs_bytes name,
                             struct pattern_origin origin);
void pattern_list_free(struct pattern_list *list);

#endif
