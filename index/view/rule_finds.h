/*
 * Tells which named expressions found a line of a history or a log, and the line's number. Those
 * views compare lines by path and text alone, so this searches the file of a row once more.
 */
#ifndef GAMMAFS_VIEW_RULE_FINDS_H
#define GAMMAFS_VIEW_RULE_FINDS_H

#include "view/printer.h"

struct rule_finds;

/* Whether the rows of this search name their rules: it prints JSON, and has a named expression. */
bool rule_finds_are_shown(const struct printer *printer);
struct rule_finds *rule_finds_new(const struct printer *printer, gammafs_error *error);
void rule_finds_free(struct rule_finds *finds);

/* Searches a file of a snapshot, unless its content is the one that was searched last. */
bool rule_finds_open(struct rule_finds *finds, const struct snapshot *snapshot, gammafs_bytes path,
                     gammafs_error *error);

struct rule_find {
    const char *name; /* or NULL */
    uint64_t line;    /* the first in the file that has the text, from 1 */
};

/* Gives the rules that found a row's text in that file, in the query's order; false past the last.
 */
bool rule_finds_get(const struct rule_finds *finds, gammafs_bytes text, size_t index,
                    struct rule_find *find);

#endif
