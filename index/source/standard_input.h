/* --stdin-name: the standard input as one file, such as a database dump. */
#ifndef GAMMAFS_SOURCE_STANDARD_INPUT_H
#define GAMMAFS_SOURCE_STANDARD_INPUT_H

#include "source/common/request.h"

/* The name that the source gives its standard input, or NULL if a stream is a tar. */
static inline const char *source_stdin_name(const gammafs_source *source)
{
    return source->extension != NULL ? source->extension->stdin_name : NULL;
}

/* Refuses a name that no file can have, and one for a source other than "-". */
bool standard_input_check(const gammafs_source *source, gammafs_error *error);
/* Stores the file in the request's root, which gets the file's owner and time. */
bool import_standard_input(const struct import_request *request, gammafs_error *error);

#endif
