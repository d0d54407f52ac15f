/* Reads a source of any kind into a collection: directories, archives, files or git revisions. */
#ifndef GAMMAFS_SOURCE_IMPORT_H
#define GAMMAFS_SOURCE_IMPORT_H

#include "source/common/request.h"

/* Refuses a description that makes no sense, with GAMMAFS_ERROR_ARGUMENT. */
bool source_check(const gammafs_source *source, gammafs_error *error);
/* Refuses a source that is the file at `image_path` itself. */
bool source_check_is_not(const gammafs_source *source, const char *image_path,
                         gammafs_error *error);

/*
 * Puts the content of the source into the request's root, as `pack` reads a source. A git revision
 * whose folder exists already is passed over if `tags` or `commits` has chosen it, and is otherwise
 * refused with GAMMAFS_ERROR_EXISTS.
 */
bool import_source(const struct import_request *request, gammafs_error *error);
/* Makes the source a new child of the request's root, as `add` reads it: see import_children(). */
bool import_as_children(const struct import_request *request, const char *name,
                        gammafs_error *error);
/* For children.c: reads one of the paths of a source, within a call of the two functions above. */
bool import_part(const struct import_request *request, gammafs_error *error);

/* Whether the source is a regular file and no archive, and so becomes one entry. */
bool source_is_one_file(const struct import_request *request, bool *is_one_file,
                        gammafs_error *error);

#endif
