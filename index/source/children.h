/* Sources as new children of a directory: what `add` makes, and what several sources become. */
#ifndef GAMMAFS_SOURCE_CHILDREN_H
#define GAMMAFS_SOURCE_CHILDREN_H

#include "source/import.h"

/*
 * Makes each path or git revision of the source a child of the request's root, under its own name.
 * With a `name`, a single path or revision gets that name, and several become the children of a
 * folder of that name.
 *
 * A name that is taken is refused with GAMMAFS_ERROR_EXISTS. The exceptions are the revisions that
 * import_source() passes over, and the folder of a whole history, which takes the commits that it
 * lacks.
 */
bool import_children(const struct import_request *request, const char *name, gammafs_error *error);
/*
 * Whether the image's folder `name` is to take more commits or tags, which a revision's cannot. The
 * caller of import_children() then puts that folder into the collection first, and checks `error`.
 */
bool import_continues_history(const struct import_request *request, const char *name,
                              struct cursor *folder, gammafs_error *error);

#endif
