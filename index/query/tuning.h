/* The sizes that steer a search. They change its cost, and never its result. */
#ifndef GAMMAFS_QUERY_TUNING_H
#define GAMMAFS_QUERY_TUNING_H

#include <stdint.h>

struct tuning {
    /* The index gives way to a scan past a number of occurrences that lies between these. */
    uint64_t least_occurrence_limit;
    uint64_t most_occurrence_limit;
    uint64_t lookup_bytes;   /* a scan reads this much in the time of one long lookup */
    uint64_t window_bytes;   /* scanned at once */
    uint64_t task_bytes;     /* the least work worth a thread's turn */
    uint64_t template_bytes; /* the most that the templates of one batch hold */
    uint64_t cache_bytes;    /* the most that is kept for equal files further on */
    /* The pass over the distinct lines counts with this share of its cost, so 0 forces it. */
    uint64_t line_pass_percent;
};

#endif
