/* The globs of name filters. A glob with a '/' matches a path, and any other glob a name. */
#ifndef GAMMAFS_QUERY_SCOPE_GLOB_H
#define GAMMAFS_QUERY_SCOPE_GLOB_H

#include "support/memory.h"

/* Starts zeroed. */
struct glob {
    struct buffer components; /* of the glob, each followed by a NUL */
    bool matches_paths;       /* it matches a whole path, and not just the last name of one */
    bool names_directory;     /* it ended in a '/' */
};

typedef bool (*glob_visitor)(void *context, const char *text, gammafs_error *error);

/* Visits each glob that the braces in `text` stand for: "*.{c,h}" is "*.c" and "*.h". */
bool glob_expand(const char *text, glob_visitor visit, void *context, gammafs_error *error);

/* Free the glob after a failure too. */
bool glob_compile(struct glob *glob, const char *text, gammafs_error *error);
void glob_free(struct glob *glob);

/*
 * Whether the glob matches `path`, whose components are each followed by a NUL. A glob of paths
 * may start at the first component, or at the second, which is the top of a snapshot.
 */
bool glob_matches(const struct glob *glob, gammafs_bytes path);
/* The same for any of the directories above `path`. */
bool glob_matches_above(const struct glob *glob, gammafs_bytes path);
/* Whether the glob may match a path that ends in this name. */
bool glob_fits_name(const struct glob *glob, const char *name);
/* Appends a digit for each component of the glob, which tells whether it matches `name`. */
bool glob_append_class(const struct glob *glob, const char *name, struct buffer *digits,
                       gammafs_error *error);

#endif
