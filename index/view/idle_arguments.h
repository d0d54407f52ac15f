/* The notes on the parts of a query that change nothing: a mode beside another, or a filter. */
#ifndef GAMMAFS_VIEW_IDLE_ARGUMENTS_H
#define GAMMAFS_VIEW_IDLE_ARGUMENTS_H

#include "query/scope/scope.h"

/* For a search that has ended. Appends each note and a NUL, as notes_gather() does. */
bool note_idle_arguments(const gammafs_query *query, struct scope *scope, struct buffer *notes,
                         gammafs_error *error);

#endif
