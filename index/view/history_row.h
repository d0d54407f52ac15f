/* A row of a history or a log: fields with tabs between them, or the members of a JSON object. */
#ifndef GAMMAFS_VIEW_HISTORY_ROW_H
#define GAMMAFS_VIEW_HISTORY_ROW_H

#include "view/matching_lines.h"
#include "view/printer.h"

/* The colours of git log. */
#define COLOUR_SNAPSHOT "\033[33m\033[K"
#define COLOUR_CAME "\033[32m\033[K"
#define COLOUR_WENT "\033[31m\033[K"

bool row_begin(struct printer *printer, gammafs_error *error);
/* A field that is escaped as a path is. `key` is its name in JSON. */
bool row_add_name(struct printer *printer, const char *key, gammafs_bytes name, const char *colour,
                  gammafs_error *error);
/* A field that holds no tab or newline even in output that is separated by NUL. */
bool row_add_detail(struct printer *printer, const char *key, gammafs_bytes detail,
                    gammafs_error *error);
/*
 * Ends the row with the path and the text of a set that is one line, which `holder` has. In JSON, a
 * row is repeated for each named expression that finds the line.
 */
bool row_end(struct printer *printer, uint64_t set, const struct snapshot *holder,
             gammafs_error *error);

#endif
