/* The files that a query covers: a subtree or some of its snapshots, less what filters refuse. */
#ifndef GAMMAFS_QUERY_SCOPE_SCOPE_H
#define GAMMAFS_QUERY_SCOPE_SCOPE_H

#include "catalog/fold.h"
#include "catalog/snapshots.h"
#include "image/image.h"

/* What a filter is known to match in the scope. */
enum filter_reach {
    FILTER_MATCHES_NOTHING,
    FILTER_MATCHES_WRONG_TYPE, /* only directories where it takes files, or the reverse */
    FILTER_MATCHES
};

/* It points into itself, so it cannot be copied. */
struct scope {
    const struct gammafs_image *image;
    gammafs_entry base; /* the directory that paths are relative to */
    gammafs_entry first;
    gammafs_entry end;
    /* The parts of [first, end) that the scope has, ascending: `whole`, until it is narrowed. */
    struct entry_range *ranges;
    size_t range_count;
    struct entry_range whole;
    uint64_t entries;      /* in those ranges */
    uint64_t most_bytes;   /* of the messages, or the contents that --and and --not have left */
    bool repeats_subtrees; /* as catalog_repeats_subtrees() */
    struct snapshots snapshots; /* empty until a search needs them */

    struct filter_rule *rules;
    size_t rule_count; /* 0 without filters */
    size_t rule_capacity;
    enum filter_reach *filter_reaches; /* for each filter of the query */
    struct path_classes classes;       /* with these, a fold takes only what the filters admit */
    /* The directories from the base down to the last entry that the filters were asked about. */
    struct filtered_directory *directories;
    size_t directory_count;
    size_t directory_capacity;
    struct buffer states; /* of the filters, in each of those directories */
    size_t state_bytes;   /* of one state; 0 if no glob looks at more than a name */
};

/* ---- The ranges (scope.c) ---- */

/*
 * Opens a scope without filters. The scope of a file is that file alone, under its own name. Only
 * a scope that was given filters or snapshots has to be freed, and then after a failure too.
 */
bool scope_open(struct scope *scope, const struct gammafs_image *image, gammafs_entry under,
                gammafs_error *error);
/* Drops the snapshots that are neither selected nor a baseline. The rest are then in path order. */
bool scope_narrow(struct scope *scope, gammafs_error *error);
void scope_free(struct scope *scope);

static inline bool scope_is_narrowed(const struct scope *scope)
{
    return scope->ranges != &scope->whole;
}

/* The first entry of the ranges from `entry` on, or the end of the scope. */
gammafs_entry scope_next_entry(const struct scope *scope, gammafs_entry entry);
/* The bytes that a scan of the scope reads. For a scope of many entries, an estimate. */
uint64_t scope_bytes(const struct scope *scope, gammafs_error *error);

/* ---- The snapshots that a query names (selection.c) ---- */

/* Whether the query leaves any snapshot out, by its `snapshots` or its `selection`. */
bool query_selects_snapshots(const gammafs_query *query);
/* Sorts the snapshots by release, and sets `is_selected`. */
bool query_select_snapshots(const struct gammafs_image *image, const gammafs_query *query,
                            struct snapshots *snapshots, gammafs_error *error);
/*
 * Narrows the scope, whose snapshots are listed, to those that the query selects, and with
 * `keeps_parents` their parents (image/lineage.h). Each term must select a snapshot, but dates
 * may leave none.
 */
bool scope_select_snapshots(struct scope *scope, const gammafs_query *query, bool keeps_parents,
                            gammafs_error *error);

/* ---- Name filters (filters.c) ---- */

bool scope_add_filters(struct scope *scope, const gammafs_query *query, gammafs_error *error);
/* A part of scope_free(). */
void scope_free_filters(struct scope *scope);
/* Whether the filters let a file of the scope through. The caller checks `error`. */
bool scope_admits(struct scope *scope, gammafs_entry entry, gammafs_error *error);
/* Whether an entry is a FASTA file that the scope admits. The caller checks `error`. */
bool scope_has_fasta(struct scope *scope, gammafs_entry entry, struct content *content,
                     gammafs_error *error);
/*
 * Completes `filter_reaches`, since a search asks only about the files that may have hits. In a
 * large scope, a filter counts as matching if each of its components fits some name of the image.
 */
bool scope_try_filters(struct scope *scope, gammafs_error *error);
/* Classes that apply the filters as `scope->classes` do, and also hold each file's path. */
struct path_classes scope_classes_with_paths(struct scope *scope);
/* From such a class, the path inside the snapshot, or "." for a file that is itself a snapshot. */
gammafs_bytes scope_path_in_class(gammafs_bytes class);

#endif
