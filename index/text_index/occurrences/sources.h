/*
 * Secondary occurrences (section 3.2). The array R holds the sources by start. A predecessor search
 * and range maxima over their ends find those that hold an occurrence, and each gives one copy.
 */
#ifndef GAMMAFS_TEXT_INDEX_OCCURRENCES_SOURCES_H
#define GAMMAFS_TEXT_INDEX_OCCURRENCES_SOURCES_H

#include "container/table_sink.h"
#include "text_index/tree/gamma_tree.h"

enum {
    /* SOURCES_FAN_OUT to this power exceeds any count. */
    SOURCES_MAX_TIERS = 16,
    /* Threads share the sink under a lock, which a batch of this size makes negligible. */
    OCCURRENCE_BATCH = 1024
};

enum source_table {
    SOURCES_STARTS,
    SOURCES_LENGTHS,   /* in leaves */
    SOURCES_TARGETS,   /* 2 × the pointer span's start in leaves, + 1 if it is copied in turn */
    SOURCES_DIRECTORY, /* the sources before each multiple of 2^directory_shift */
    SOURCES_REACHES,   /* the greatest end up to and in each group of SOURCES_FAN_OUT */
    SOURCES_MAXIMA,    /* the greatest end in each group, in each group of those, and so on */
    SOURCE_TABLES
};

/* The sources of one segment. If the image lacks the tables, the first occurrence derives them. */
struct sources {
    const struct gamma_tree *tree;
    struct sources *later; /* those of the next segment, or NULL */
    struct column tables[SOURCE_TABLES];
    uint32_t directory_shift;
    uint64_t tier_offsets[SOURCES_MAX_TIERS];
    bool is_stored;
    _Atomic(void *) only_chunks[SOURCE_TABLES]; /* a derived table is a column of one chunk */
    atomic_bool is_ready;
    _Atomic bool is_being_derived;
    pthread_mutex_t lock;
    struct numbers derived[SOURCE_TABLES];
};

bool sources_write(const struct spans *spans, uint64_t earlier_length,
                   const struct table_sink *sink, gammafs_error *error);

/* `sources` starts zeroed. */
bool sources_open(struct sources *sources, const struct gamma_tree *tree, gammafs_error *error);
void sources_close(struct sources *sources);
/* Derives the tables, unless they are stored or already derived. */
bool sources_prepare(struct sources *sources, gammafs_error *error);
/* Whether a thread is deriving this or a later segment's tables, so sources_follow() may block. */
bool sources_are_busy(const struct sources *sources);

/* One thread's buffer of occurrences. `flush` passes them on, and empties `positions`. */
struct occurrences {
    uint64_t length; /* of the pattern */
    enum flow (*flush)(struct occurrences *occurrences, gammafs_error *error);
    size_t count;
    uint64_t positions[OCCURRENCE_BATCH];
};

/*
 * Reports an occurrence in the whole text, and every copy of it and of its copies. `sources` are
 * those of the first segment.
 */
enum flow sources_follow(struct sources *sources, uint64_t position,
                         struct occurrences *occurrences, gammafs_error *error);

#endif
