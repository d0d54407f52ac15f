/*
 * String attractors (Definition 1), and the one interface through which any compressor gives one.
 * The Γ-tree sees positions and, as hints, copies. It never sees the compressor.
 */
#ifndef GAMMAFS_TEXT_INDEX_ATTRACTOR_ATTRACTOR_H
#define GAMMAFS_TEXT_INDEX_ATTRACTOR_ATTRACTOR_H

#include "kernels/kernels.h"
#include "support/job.h"
#include "text_index/text/text.h"

/* The text from `start` up to `end` also stands at `source`, which lies before `start`. */
struct text_copy {
    uint64_t start;
    uint64_t end;
    uint64_t source;
};

/* Copies may overlap, but none holds another, so both their starts and their ends ascend. */
struct copies {
    struct text_copy *items;
    size_t count;
    size_t capacity;
    /* The compressor looked for copies of this length and more. 0 if it does not tell of any. */
    uint64_t least_length;
};

struct attractor {
    struct interval *intervals; /* ascending; none is empty, and no two touch */
    size_t count;
    size_t capacity;
    uint64_t size;        /* γ */
    struct copies copies; /* optional hints, which spare the tree its search for sources */
};

/* Adds positions. `start` is not below that of any interval added before. */
bool attractor_add(struct attractor *attractor, uint64_t start, uint64_t end, gammafs_error *error);
void attractor_free(struct attractor *attractor);

/*
 * A copy of some text of earlier segments, placed before the text of a new segment, so that the new
 * text can point into it.
 */
struct reference {
    uint64_t start;
    uint64_t length;
    uint64_t origin; /* its position in the whole text */
};

struct references {
    struct reference *items; /* by start; no two touch */
    size_t count;
    size_t capacity;
};

/* The reference that holds the whole range, or NULL. */
const struct reference *reference_holding(const struct references *references, uint64_t start,
                                          uint64_t length);

struct attractor_request {
    struct text text; /* in pieces only for `stream` */
    /* Only for `stream`: its positions, from here on, extend any attractor of the text before. */
    uint64_t start;
    /* where a copy may have its source before `start`; NULL for anywhere */
    const struct references *references;
    const char *path; /* the FILE of KIND:FILE, or NULL */
    const struct job *job;
    const struct kernels *kernels;
    /* Only for `stream`: at least this many bytes lie between the places where it looks for copies.
     */
    uint32_t landmark_spacing;
    /* Only for `stream`: its tables never grow, so it looks ever more rarely as new text comes. */
    bool keeps_tables_small;
};

struct position_set;

struct attractor_producer {
    const char *name;
    bool takes_file;
    /* The heap bytes that the producer needs, as far as the length of the text tells. */
    uint64_t (*memory_needed)(uint64_t text_length);
    /* A producer has one of these two: it finds its positions in any order, or from left to right.
     */
    bool (*find_positions)(const struct attractor_request *request, struct position_set *set,
                           gammafs_error *error);
    bool (*find_intervals)(const struct attractor_request *request, struct attractor *attractor,
                           gammafs_error *error);
};

/* Runs a producer. `attractor` starts zeroed, and is to be freed after a failure too. */
bool attractor_produce(const struct attractor_producer *producer,
                       const struct attractor_request *request, struct attractor *attractor,
                       gammafs_error *error);

/* Refuses an unknown KIND or an unreadable FILE, before any work. NULL means "auto". */
bool attractor_check_kind(const char *kind, gammafs_error *error);
/*
 * Gives the producer for `kind` on a text of this length, with "auto" resolved, and sets `*path` to
 * the FILE of KIND:FILE. Gives NULL if the producer needs more than `memory`, and `error` says how
 * much.
 */
const struct attractor_producer *attractor_choose(const char *kind, uint64_t text_length,
                                                  uint64_t memory, const char **path,
                                                  gammafs_error *error);

#endif
