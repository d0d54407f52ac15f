/*
 * Secondary occurrences (section 3.2). The array R holds the sources by start. A predecessor search
 * and range maxima over their ends find those that hold an occurrence, and each gives one copy.
 */
#ifndef GAMMAFS_TEXT_INDEX_LOCATE_SOURCES_H
#define GAMMAFS_TEXT_INDEX_LOCATE_SOURCES_H

#include "container/table_sink.h"
#include "text_index/tree/gamma_tree.h"

enum {
    /* SOURCES_FAN_OUT to this power exceeds any count. */
    SOURCES_MAX_TIERS = 16,
    /* Threads share the sink under a lock, which a batch of this size makes negligible. */
    OCCURRENCE_BATCH = 1024
};

struct sources {
    const struct gamma_tree *tree;
    struct column starts;
    struct column lengths;   /* in leaves */
    struct column targets;   /* twice the start in leaves, plus 1 where a source overlaps it */
    struct column directory; /* the sources before each multiple of 2^directory_shift */
    struct column reaches;   /* the greatest end up to and in each group of SOURCES_FAN_OUT */
    struct column maxima;    /* the greatest end in each group, in each group of those, and so on */
    uint32_t directory_shift;
    uint64_t tier_offsets[SOURCES_MAX_TIERS];
};

bool sources_write(const struct spans *spans, const struct table_sink *sink, gammafs_error *error);
bool sources_open(struct sources *sources, const struct gamma_tree *tree, gammafs_error *error);

/* One thread's way out for occurrences. `flush` empties `positions`. */
struct occurrences {
    uint64_t length; /* of the pattern */
    enum flow (*flush)(struct occurrences *occurrences, gammafs_error *error);
    size_t count;
    uint64_t positions[OCCURRENCE_BATCH];
};

/* Reports an occurrence, and every copy of it and of its copies. */
enum flow sources_follow(const struct sources *sources, uint64_t position,
                         struct occurrences *occurrences, gammafs_error *error);

#endif
