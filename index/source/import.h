/* Reads a source of any kind into a collection: a directory, an archive or a git repository. */
#ifndef GAMMAFS_SOURCE_IMPORT_H
#define GAMMAFS_SOURCE_IMPORT_H

#include "collection/collection.h"

struct import_request {
    const gammafs_source *source;
    struct collection *collection;
    collection_node root;   /* the directory that receives the source's content */
    const char *image_path; /* left out where it lies inside the source; may be NULL */
    const struct job *job;
};

/* A git revision whose folder exists already is refused with GAMMAFS_ERROR_EXISTS. */
bool import_source(const struct import_request *request, gammafs_error *error);

/*
 * Tells the user of something in the source that the image will not hold, and counts it in the
 * collection for `verify --against`. The message names the source or the file, and what is left
 * out. Several threads may call it at once.
 */
__attribute__((format(printf, 3, 4))) void
import_report_omission(const struct import_request *request, enum omission kind, const char *format,
                       ...);

#endif
