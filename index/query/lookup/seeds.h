/*
 * A seed is what the index looks up for a term: a string or a pattern that every match holds. The
 * matcher names the seeds, and this module fits them to the text of an image.
 */
#ifndef GAMMAFS_QUERY_LOOKUP_SEEDS_H
#define GAMMAFS_QUERY_LOOKUP_SEEDS_H

#include "content/oriented.h"
#include "image/image.h"
#include "query/pattern/plan.h"
#include "query/pattern/regex_literals.h"
#include "text_index/tree/origins.h"

/* The contents in which the occurrences of a seed count. */
enum seed_domain {
    SEED_EVERYWHERE,
    SEED_PLAIN,
    SEED_TRANSFORMED
};

/* A matcher sets `tag`, and one of `text`, `required` and `locate`. */
struct seed {
    uint64_t tag; /* the number of the seed's term, as the keys of the candidates have it */
    gammafs_bytes text;
    /* Choices of literals. The seed list has a seed with `text` for each string of one choice. */
    const struct regex_literals *required;
    /* Gives the request's sink the positions in the text at or near which the term may match. */
    enum flow (*locate)(struct sequences sequences, const void *context,
                        const struct locate_request *request, gammafs_error *error);
    const void *context;
    bool fold;        /* the ASCII letters of the strings may stand in either case */
    bool spans_lines; /* the choices of `required` may lie on different lines */
    /* If not 0, the term matches only in a record whose sequence has at least this length. */
    uint64_t least_sequence;

    /* The seed list sets these. */
    enum seed_domain domain;
    size_t choice; /* of `required`, to which `text` belongs */
};

struct seed_list {
    struct seed *seeds;
    size_t count;
    size_t capacity;
    /* The text of the transformed contents, ascending, if those have seeds of their own. */
    struct interval_list transformed;
    /* Some seeds fold case in plain contents too, though the query does not. */
    bool folds_plain;
};

/*
 * How many different seed lists are worth a trial: 0 if the index cannot serve every term, a few
 * for a single expression with several choices of literals, and otherwise 1.
 */
size_t seed_list_ranks(const struct plan *plan, const struct gammafs_image *image);
/*
 * For a matcher with one seed for each term: marks the terms that the index cannot look up, and
 * counts them.
 */
size_t seed_list_mark_unseeded(const struct plan *plan, const struct gammafs_image *image,
                               bool *terms);
/*
 * Lists the seeds of every term, except those marked in `left_out`, which may be NULL. Of the
 * choices of an expression, rank 0 takes the rarest, rank 1 the next, and so on. `list` starts
 * zeroed. Free it after a failure too.
 */
bool seed_list_build(struct seed_list *list, const struct plan *plan,
                     const struct gammafs_image *image, size_t rank, const bool *left_out,
                     gammafs_error *error);
void seed_list_free(struct seed_list *list);

/* Whether an occurrence of the seed at this position of the text lies in the seed's domain. */
bool seed_counts_at(const struct seed_list *list, const struct seed *seed, uint64_t position);
/*
 * Sets `frames` to the literal frames in which the seed's text may lie on a matching line. Free
 * them after a failure too.
 */
bool seed_propose_frames(const struct seed *seed, struct text_index *index,
                         struct frame_set *frames, gammafs_error *error);

#endif
