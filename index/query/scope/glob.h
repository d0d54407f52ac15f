/*
 * The globs of name filters. A glob with a '/' matches a path, and any other glob a name.
 *
 * A path is matched one name at a time, so an entry costs the same at any depth. Each directory has
 * a state: a byte for each component of the glob, which is 1 if that component may match next.
 */
#ifndef GAMMAFS_QUERY_SCOPE_GLOB_H
#define GAMMAFS_QUERY_SCOPE_GLOB_H

#include "support/memory.h"

/* Starts zeroed. */
struct glob {
    struct buffer components; /* of the glob, each followed by a NUL */
    size_t last_component;    /* its offset in `components` */
    size_t state_bytes;       /* 0 unless it matches paths */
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
 * Turns the state of a directory into that of its child `name`. With `is_top`, the glob may also
 * start inside that child. The first state is that of a top entered from a state of zeros.
 */
void glob_enter(const struct glob *glob, uint8_t *state, const char *name, bool is_top);
/* Whether the glob matches the child `name` of a directory with that state. */
bool glob_matches(const struct glob *glob, const uint8_t *state, const char *name);

#endif
