/*
 * Loads a shared library when it is needed. Linking Nettle, libarchive and edlib, with all that
 * they link in turn, would cost every search more time at start-up than the search itself takes.
 */
#ifndef GAMMAFS_SUPPORT_LIBRARY_H
#define GAMMAFS_SUPPORT_LIBRARY_H

#include "support/error.h"

/*
 * A user lists its functions once. Expanded with LIBRARY_POINTER, the list gives the members of
 * `table` below, and with LIBRARY_NAME it gives `names`.
 */
#define LIBRARY_POINTER(function) __typeof__(function) *(function);
#define LIBRARY_NAME(function) #function "\0"

/*
 * Fills `table`, a structure of function pointers. The library stays loaded, so there is nothing
 * to release and a second call is cheap. `source` is the file that needs it, or NULL.
 */
bool library_load(const char *soname, const char *names, void *table, const char *source,
                  gammafs_error *error);

#endif
