/* The files that a query covers: a subtree, less what its name filters leave out. */
#ifndef GAMMAFS_QUERY_SCOPE_H
#define GAMMAFS_QUERY_SCOPE_H

#include "image/image.h"
#include "query/glob.h"

/* A filter of the query, or one alternative of the braces in it. */
struct rule {
    struct glob glob;
    uint32_t kind;
    bool is_negated; /* of GAMMAFS_FILTER_GLOB */
};

struct scope {
    const struct gammafs_image *image;
    gammafs_entry base; /* the directory that paths are relative to */
    gammafs_entry first;
    gammafs_entry end;
    struct rule *rules;
    size_t rule_count;
    size_t rule_capacity;
    bool needs_paths;   /* some glob looks at more than a name */
    struct buffer path; /* of the entry that the filters are asked about */
    /* The last directory that the filters were asked about, and their answer. */
    gammafs_entry directory;
    bool directory_admitted;
};

/* A scope without filters. That of a file is the file alone, under its own name. */
bool scope_open(struct scope *scope, const struct gammafs_image *image, gammafs_entry under,
                gammafs_error *error);
/* Adds the query's filters. Free them after a failure too. */
bool scope_add_filters(struct scope *scope, const gammafs_query *query, gammafs_error *error);
void scope_free_filters(struct scope *scope);
/* Whether the filters let a file of the scope through. The caller checks `error`. */
bool scope_admits(struct scope *scope, gammafs_entry entry, gammafs_error *error);
/* The bytes that a scan of the scope reads, or those of the whole text where that is not cheap. */
uint64_t scope_bytes(const struct scope *scope, gammafs_error *error);

#endif
