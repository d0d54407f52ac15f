/* Reads the patterns of `search -f` from a file as people save it. */
#ifndef GAMMAFS_COMMAND_PATTERN_FILE_H
#define GAMMAFS_COMMAND_PATTERN_FILE_H

#include "gammafs.h"

/* Starts zeroed. It owns the bytes and the names of its patterns. */
struct pattern_list {
    gammafs_pattern *patterns;
    void **storage; /* the allocation behind each pattern */
    size_t count;
    size_t capacity;
    bool without_notes; /* say nothing of a file that may not hold what the user meant */
};

/* Each function reports its own failure on stderr. */

/* Appends a copy of a pattern without a name. */
bool pattern_list_add(struct pattern_list *list, const void *bytes, size_t length);
/*
 * Appends one pattern for each line that is not empty, or for each record of a FASTA file. The path
 * "-" is the standard input. With `primers` (--dna), white space is dropped. A file without any
 * pattern adds nothing, and is no failure.
 */
bool pattern_list_read(struct pattern_list *list, const char *path, bool primers);
void pattern_list_free(struct pattern_list *list);

#endif
