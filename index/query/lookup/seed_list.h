/* A seed is a string or a primer that the index looks up, and that every match of its term holds.
 */
#ifndef GAMMAFS_QUERY_LOOKUP_SEED_LIST_H
#define GAMMAFS_QUERY_LOOKUP_SEED_LIST_H

#include "image/image.h"
#include "query/pattern/plan.h"
#include "text_index/tree/origins.h"

/* The contents in which the occurrences of a seed count. */
enum seed_domain {
    SEED_EVERYWHERE,
    SEED_PLAIN,
    SEED_TRANSFORMED
};

struct seed {
    gammafs_bytes text;
    const struct primer *primer; /* or NULL */
    const struct gene *gene;     /* of that primer, or NULL */
    bool fold;
    enum seed_domain domain;
    uint64_t tag; /* the number of its term */
    /* The literals that stand on the line of every match, or NULL, and the choice that it is of. */
    const struct regex_literals *required;
    size_t choice;
};

struct seed_list {
    struct seed *seeds;
    size_t count;
    size_t capacity;
    /* The text of the transformed contents, ascending, where they have seeds of their own. */
    struct interval_list transformed;
    /* Plain contents too were searched in either case, though the query does not fold. */
    bool folds_plain;
};

/* In how many ways the index can serve every term: none, one, or a few for a single regex. */
size_t seed_choices(const struct plan *plan, const struct gammafs_image *image);

/*
 * Lists the seeds of every term. Of the literals that a regex requires, it takes those that are the
 * `rank`th rarest, below seed_choices(). `list` starts zeroed. Free it after a failure too.
 */
bool seed_list_build(struct seed_list *list, const struct plan *plan,
                     const struct gammafs_image *image, size_t rank, gammafs_error *error);
void seed_list_free(struct seed_list *list);

/* Whether an occurrence of the seed at this position of the text counts. */
bool seed_counts_at(const struct seed_list *list, const struct seed *seed, uint64_t position);
/* Starts `frames` as those in which the seed may lie on a matching line. Free it after a failure
 * too. */
bool seed_propose_frames(const struct seed *seed, struct text_index *index,
                         struct frame_set *frames, gammafs_error *error);

#endif
