/* The files that a query covers: a subtree or some of its snapshots, less what filters leave out.
 */
#ifndef GAMMAFS_QUERY_SCOPE_SCOPE_H
#define GAMMAFS_QUERY_SCOPE_SCOPE_H

#include "catalog/snapshots.h"
#include "image/image.h"
#include "query/scope/glob.h"

/* A filter of the query, or one alternative of the braces in it. */
struct rule {
    struct glob glob;
    uint32_t kind;
    bool is_negated; /* of GAMMAFS_FILTER_GLOB */
    size_t filter;   /* its index in the query */
};

/* What a filter is known to match in the scope. */
enum filter_reach {
    FILTER_MATCHES_NOTHING,
    FILTER_MATCHES_WRONG_TYPE, /* only directories where it takes files, or the reverse */
    FILTER_MATCHES
};

struct scope {
    const struct gammafs_image *image;
    gammafs_entry base; /* the directory that paths are relative to */
    gammafs_entry first;
    gammafs_entry end;
    /* The parts of [first, end) that it has, ascending. That is `whole`, until it is narrowed. */
    struct entry_range *ranges;
    size_t range_count;
    struct entry_range whole;
    uint64_t entries;           /* in those ranges */
    bool spans_shared_trees;    /* more than one, so their pieces are likely to repeat */
    struct snapshots snapshots; /* empty until a search needs them */
    struct rule *rules;
    size_t rule_count;
    size_t rule_capacity;
    enum filter_reach *filter_reaches; /* for each filter of the query */
    bool needs_paths;                  /* some glob looks at more than a name */
    struct buffer path;                /* of the entry that the filters are asked about */
    /* The last directory that the filters were asked about, and their answer. */
    gammafs_entry directory;
    bool directory_admitted;
};

/* A scope without filters. That of a file is the file alone, under its own name. */
bool scope_open(struct scope *scope, const struct gammafs_image *image, gammafs_entry under,
                gammafs_error *error);
/* Adds the query's filters. After this or the next, free the scope, after a failure too. */
bool scope_add_filters(struct scope *scope, const gammafs_query *query, gammafs_error *error);
/* Drops the snapshots that are neither selected nor a baseline. The rest are then in path order. */
bool scope_narrow(struct scope *scope, gammafs_error *error);
void scope_free(struct scope *scope);

static inline bool scope_is_narrowed(const struct scope *scope)
{
    return scope->ranges != &scope->whole;
}

/* The first entry of the ranges from `entry` on, or the end of the scope. */
gammafs_entry scope_next_entry(const struct scope *scope, gammafs_entry entry);
/* Whether the filters let a file of the scope through. The caller checks `error`. */
bool scope_admits(struct scope *scope, gammafs_entry entry, gammafs_error *error);
/* The same for whether they let a search into a directory. */
bool scope_admits_directory(struct scope *scope, gammafs_entry directory, gammafs_error *error);
/*
 * Completes `filter_reaches`, since a search asks only about the files that may have hits. In a
 * large scope, a filter counts as matching if each of its components fits some name of the image.
 */
bool scope_try_filters(struct scope *scope, gammafs_error *error);
/* Appends digits that are equal for two names if no filter can tell them apart in a path. */
bool scope_append_class(const struct scope *scope, gammafs_bytes name, struct buffer *digits,
                        gammafs_error *error);
/* The bytes that a scan of the scope reads, or those of the whole text where that is not cheap. */
uint64_t scope_bytes(const struct scope *scope, gammafs_error *error);

#endif
